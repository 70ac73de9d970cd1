"""Gathers a history's rows as numbers, in one pass: 16 bytes to a row, whatever else it has."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._problem.rows import Floats
from ..._tables.dates import TIME
from ..._tables.number_text import CURRENCY
from ..._tables.table import Chunk, Table, as_scalars
from ..sides.keys import Coder, key_texts
from ..sides.numbers import as_text, mark_of, numbers, one_column
from ..sides.tables import Side
from .columns import DateColumns

Codes = NDArray[np.uint32]


@dataclass
class Piece:
    """Some rows of a history."""

    items: Codes
    dates: Codes
    quantities: Floats
    """NaN for a blank, and infinity for what is unreadable."""
    lines: Sequence[int] | NDArray[np.int64]
    column: int
    """The one that has the quantities."""
    unread: dict[int, str] = field(default_factory=dict)
    """By row, the text of each quantity that is unreadable."""
    faults: dict[int, Diagnostic] = field(default_factory=dict)


@dataclass
class Sales:
    pieces: list[Piece]
    items: Coder
    days: Coder
    dates: list[str]
    """By code."""
    warnings: list[tuple[int, Diagnostic]]
    """The reader's, each with its line."""


def date_codes(chunk: Chunk, dates: DateColumns, coder: Coder) -> Codes:
    """Times are cut off first, which leaves few distinct texts."""
    columns = [as_scalars(chunk.frame.to_series(index)) for index in dates.columns]
    if len(columns) > 1:
        between = f" {dates.unit} " if len(columns) == 2 else " "
        parts = [as_text(column) for column in columns]
        return coder.codes(pl.select(pl.concat_str(parts, separator=between)).to_series())
    [column] = columns
    if column.dtype == pl.Datetime:
        column = column.dt.date()
    elif column.dtype.is_float():
        column = column.fill_nan(None)
        column = column.floor().zip_with(column > 20_000, column)
    if column.dtype != pl.String:
        distinct = column.unique()
        codes = coder.codes(as_text(distinct))
        return column.replace_strict(distinct, codes).to_numpy() if len(column) else codes
    if column.head(100).str.contains(":", literal=True).any():
        padded = r"^(?:\d{4}-\d\d-\d\d|\d\d[/.]\d\d[/.]\d{4})[T ]\d\d:"
        lengths = column.str.len_bytes()
        alike = lengths.min() == lengths.max() and column.head(100).str.contains(padded).all()
        column = column.str.slice(0, 11) if alike else column.str.replace(TIME, "")
    elif column.head(100).str.contains(r"^\d{5}[.,]\d").any():
        column = column.str.replace(r"^(\d{5})[.,]\d+$", "$1")
    return coder.codes(column)


def gather(
    side: Side,
    key: Sequence[int],
    dates: DateColumns | None,
    quantities: Sequence[int],
    decimal: str | None,
) -> Sales:
    """Without `dates`, each column of quantities is a date, whose code is its place among them."""
    items, days = Coder(), Coder()
    pieces, waiting, warnings = [], [], []
    for chunk in side.source.chunks():
        height, lines = chunk.frame.height, chunk.lines
        if not height:
            continue
        codes = items.codes(key_texts(chunk, key))
        run = range(lines[0], lines[-1] + 1)
        warnings += [(int(lines[row]), warning) for row, warning in chunk.warnings.items()]
        for place, index in enumerate(quantities):
            when = date_codes(chunk, dates, days) if dates else np.full(height, place, np.uint32)
            piece = Piece(codes, when, np.empty(0), run if len(run) == height else lines, index)
            piece.faults = dict(chunk.faults)
            pieces.append(piece)
            column = chunk.frame.to_series(index)
            whole = column.cast(pl.Int64, strict=False) if column.dtype == pl.String else column
            if whole.dtype.is_integer() and whole.null_count() == column.null_count():
                piece.quantities = whole.cast(pl.Float64).to_numpy()
            else:
                waiting.append((piece, one_column(chunk, index)))
    if waiting:
        _read_quantities(side, waiting, decimal)
    return Sales(pieces, items, days, days.distinct().to_list(), warnings)


def _read_quantities(side: Side, waiting: list[tuple[Piece, Chunk]], decimal: str | None) -> None:
    """Those that are not whole numbers wait until all are in, to show the decimal mark."""
    chunks = [chunk for _, chunk in waiting]
    header = side.headers[waiting[0][0].column]
    alone: Table = replace(side.source, headers=[header], chunks=lambda: iter(chunks))
    mark = mark_of(Side(side.name, alone, chunks[0]), [0], [0], decimal)
    for piece, chunk in waiting:
        piece.quantities = quantities_in(side, piece.column, chunk, 0, mark)
        rows = np.flatnonzero(np.isinf(piece.quantities))
        texts = as_scalars(chunk.frame.to_series().gather(rows)).cast(pl.String).str.head(40)
        piece.unread = dict(zip(rows.tolist(), texts, strict=True))


def quantities_in(side: Side, column: int, chunk: Chunk, index: int, mark: str) -> Floats:
    """The chunk has the side's `column` at `index`."""
    cells = chunk.frame.to_series(index)
    if cells.dtype != pl.String:
        return numbers(chunk, index, mark, percent=False)
    top = cells.head(1000)
    if len(money := top.filter(top.str.contains(rf"{CURRENCY} ?\d|\d ?\p{{Sc}}"))):
        fault = f"{side.headers[column]!r} in {side.name} is in money, as in {money[0][:30]!r}"
        mend = "name the units sold with ", Option("history_columns", "HEADER", "quantity")
        raise InputError(Diagnostic(Kind.CONFLICT, fault, mend, "history_columns", money[0]))
    found = numbers(chunk, index, mark, percent=False)
    if np.isinf(found).any():  # A report shows a zero as a dash.
        dashes = cells.str.contains(r"^\s*[-–—]\s*$").fill_null(False).to_numpy()
        return np.where(dashes, 0.0, found)
    return found
