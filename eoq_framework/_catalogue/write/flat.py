"""Writes a plan as CSV, TSV or Parquet, a part at a time."""

import queue
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import BinaryIO

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from ..._format.files import save_so_far, write_all
from ..background import Background
from ..pasting import Piece, Spans, pasted
from ..planner import Part, Planner
from ..read.numbers import as_scalars, tiers_with_points, with_points
from ..result_columns import as_series
from .csv_cells import (
    days_where_exact,
    inert,
    message_cells,
    records,
    result_cells,
    whole_where_exact,
)


def kept_columns(planner: Planner, part: Part) -> dict[int, pl.Series]:
    """The input's own columns, changed only where a reader of the plan would mistake them."""
    chunk, rewrite = part.cells.chunk, planner.mark == "," and not planner.mark_is_evident
    frame = chunk.verbatim.texts if chunk.verbatim else chunk.frame
    columns = {index: frame.to_series(index) for index in planner.schema.kept}
    for name, given in part.cells.inputs.items():
        cells = columns[given.index]
        text = cells.dtype == pl.String and given.index not in chunk.exact
        if text and rewrite and given.index in planner.numeric:
            cells = with_points(cells)
        elif text and rewrite and name in part.cells.tiers:
            cells = tiers_with_points(cells)
        # Without its format, 22% would be 0.22: wrong under a header in percent, or as money.
        if given.index in chunk.percent and (
            given.unit.percent or not planner.fields[name].takes_percent
        ):
            rows = np.flatnonzero(chunk.percent[given.index])
            cells = cells.cast(pl.String).clone().scatter(rows, part.cells.texts(name, rows))
        columns[given.index] = cells
    return columns


def write_delimited(
    file: BinaryIO, planner: Planner, parts: Iterable[Part], delimiter: str
) -> None:
    def write(part: Part, first: bool) -> None:
        if first:
            results = *part.columns, part.message_name
            names = [name or None for name in (*planner.schema.kept.values(), *results)]
            header = inert(pl.Series(names, dtype=pl.String)).to_frame().transpose()
            write_all(file, [header.write_csv(include_header=False, separator=delimiter).encode()])
        write_all(file, pasted(_row(planner, part, delimiter), part.cells.length, delimiter))
        if part.cells.chunk.progress < 1 and not saving.is_busy:
            saving.start(save_so_far, file)

    planner.prepare_for(delimiter)
    # Parts are solved, written and saved at the same time, each a step behind the next.
    with Background() as saving, Background() as writing:
        for number, part in enumerate(parts):
            writing.start(write, part, number == 0)


def _row(planner: Planner, part: Part, delimiter: str) -> list[Piece]:
    own = _own_lines(planner, part, delimiter) or records(_own_cells(planner, part), delimiter)
    results = (
        whole_where_exact(as_series(column)) if name in planner.stepped else column
        for name, column in part.columns.items()
    )
    cells = [result_cells(column, delimiter) for column in results]
    return [own, *cells, message_cells(part.messages, delimiter)]


def _own_lines(planner: Planner, part: Part, delimiter: str) -> Spans | None:
    """Copying a line costs a fraction of writing its cells."""
    chunk = part.cells.chunk
    if not chunk.verbatim or not planner.keeps_lines(chunk, delimiter):
        return None
    texts = (c for index, c in enumerate(chunk.frame) if index not in part.cells.plain)
    return chunk.verbatim.lines if all(inert(column) is column for column in texts) else None


def _own_cells(planner: Planner, part: Part) -> list[pl.Series]:
    kept = kept_columns(planner, part)
    if part.cells.chunk.originals:
        kept = {i: days_where_exact(whole_where_exact(c)) for i, c in kept.items()}
    return [c if i in part.cells.plain else inert(as_scalars(c)) for i, c in kept.items()]


def write_parquet(file: BinaryIO, planner: Planner, parts: Iterable[Part]) -> None:
    """Polars pulls frames from another thread, so that solving and Ctrl-C stay on this one."""
    parts = iter(parts)
    first = _named(planner, next(parts))
    handed: queue.Queue[Part | None] = queue.Queue(1)

    def supply(*_: object) -> Iterator[pl.DataFrame]:
        yield first
        while (part := handed.get()) is not None:
            yield _named(planner, part)

    def write() -> None:
        try:
            register_io_source(supply, schema=first.schema).sink_parquet(file)
        except pl.exceptions.ComputeError as error:
            raise OSError(str(error).rpartition("IO error: ")[2]) from error

    with ThreadPoolExecutor(1) as writer:
        writing = writer.submit(write)

        def hand(part: Part | None) -> None:
            while not writing.done():
                try:
                    return handed.put(part, timeout=0.05)
                except queue.Full:
                    continue
            return writing.result()

        try:
            for part in parts:
                hand(part)
        finally:
            hand(None)
        writing.result()


def _named(planner: Planner, part: Part) -> pl.DataFrame:
    names = _distinct(list(planner.schema.kept.values()), part.results.columns)
    return pl.DataFrame(dict(zip(names, kept_columns(planner, part).values(), strict=True))).hstack(
        part.results
    )


def _distinct(headers: Sequence[str], reserved: Sequence[str]) -> list[str]:
    """Parquet needs a name of its own for each column."""
    names: list[str] = []
    for position, header in enumerate(headers, 1):
        name = header
        while not name or name in names or (name != header and name in (*headers, *reserved)):
            name = f"{name or 'column'}_{position}"
        names.append(name)
    return names
