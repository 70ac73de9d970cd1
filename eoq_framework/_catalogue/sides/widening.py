"""Gives a table more columns, a chunk at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from ..._errors import Diagnostic
from ..._tables.table import Chunk
from ..row_diagnostic import RowDiagnostic
from .tables import Side


class Addition(NamedTuple):
    columns: Mapping[int, pl.Series]
    notes: Sequence[RowDiagnostic] = ()
    faults: Mapping[int, Diagnostic] = {}
    """The rows that are invalid, each with the one reason that is given for it."""


def widened(
    table: Side,
    headers: Mapping[int, str],
    addition: Callable[[Chunk], Addition],
    notes: Sequence[Diagnostic],
) -> Side:
    """`headers` has the place of each column: that of an old one, or the next after the last."""
    source, width = table.source, len(table.headers)
    both = dict(enumerate(source.headers)) | dict(headers)

    def widen(chunk: Chunk) -> Chunk:
        added = addition(chunk)
        return replace(
            chunk.with_columns(added.columns),
            row_notes=[*chunk.row_notes, *(note for note in added.notes if len(note.rows))],
            faults={**added.faults, **chunk.faults},
        )

    sample = widen(table.sample)

    def chunks() -> Iterator[Chunk]:
        rest = source.chunks()
        next(rest)
        yield sample
        yield from map(widen, rest)

    wider = replace(
        source,
        headers=[both[index] for index in range(len(both))],
        chunks=chunks,
        above=[[*row[:width], *[""] * (len(both) - width), *row[width:]] for row in source.above],
        notes=[*source.notes, *notes],
    )
    return Side(table.name, wider, sample)
