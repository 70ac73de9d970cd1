"""Reads a Dask DataFrame as a `Table`, one partition at a time. Dask is imported by its user."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from .frames import frame_table
from .table import Chunk, Table, as_scalars, positional


def is_dask(table: Any) -> bool:
    return hasattr(table, "map_partitions") and getattr(table, "ndim", 0) == 2


@dataclass(frozen=True)
class PartitionReader:
    """Reads any partition with the same column types, whatever cells it happens to hold."""

    types: list[pl.DataType]

    def __call__(self, partition: Any, start: int) -> Chunk:
        """`start` is the number of rows in the partitions before this one."""
        chunk = frame_table(partition).whole()
        columns = [
            column if column.dtype == dtype else as_scalars(column).cast(dtype)
            for column, dtype in zip(chunk.frame, self.types, strict=True)
        ]
        return Chunk(positional(columns), start + chunk.lines)


class DaskPartitions:
    """A Dask DataFrame's partitions, which are computed again for each pass over its rows."""

    def __init__(self, frame: Any) -> None:
        self.frame = frame.optimize()  # This settles the number of partitions.
        self.delayed = self.frame.to_delayed(optimize_graph=False)
        example = frame_table(frame._meta_nonempty)
        self.headers = example.headers
        self.reader = PartitionReader(example.whole().frame.dtypes)
        self._lengths: list[int] = []

    def table(self) -> Table:
        return Table(self.headers, self._chunks, "row")

    def _chunks(self) -> Iterator[Chunk]:
        lengths: list[int] = []
        for number, partition in enumerate(self.delayed, 1):
            chunk = self.reader(partition.compute(), sum(lengths))
            lengths.append(chunk.frame.height)
            yield Chunk(chunk.frame, chunk.lines, number / len(self.delayed))
        self._lengths = lengths

    def starts(self) -> list[int]:
        """The number of rows before each partition."""
        lengths = self._lengths or [chunk.frame.height for chunk in self._chunks()]
        return [0, *itertools.accumulate(lengths[:-1])]
