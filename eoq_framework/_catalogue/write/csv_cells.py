"""Columns as a CSV file should show them."""

import re
from collections.abc import Sequence

import polars as pl

from ..._format import escape
from ..amounts import AMOUNTS
from ..messages import Piece, concatenated


def as_cells(delimiter: str, pieces: Sequence[Piece]) -> pl.Series:
    """Inert, and quoted where necessary. The fixed pieces mostly decide both for all rows."""
    special, first = f'[{delimiter}"\r\n]', pieces[0]
    varying = (piece for piece in pieces if not isinstance(piece, str) and piece.name != AMOUNTS)
    if (
        isinstance(first, str)
        and first[:1].isalnum()
        and any(re.search(special, piece) for piece in pieces if isinstance(piece, str))
        and not any(piece.str.contains('"', literal=True).any() for piece in varying)
    ):
        doubled = (
            piece.replace('"', '""') if isinstance(piece, str) else piece for piece in pieces
        )
        return concatenated(['"', *doubled, '"'])
    return quoted(inert(concatenated(pieces)), delimiter)


def quoted(texts: pl.Series, delimiter: str) -> pl.Series:
    if texts.dtype != pl.String:
        return texts
    if not (enclosed := texts.str.contains_any([delimiter, *'"\r\n'])).any():
        return texts
    wrapped = concatenated(['"', texts.str.replace_all('"', '""', literal=True), '"'])
    return wrapped.zip_with(enclosed, texts)


def whole_where_exact(column: pl.Series) -> pl.Series:
    """A barcode, or an order in packs, must not gain a .0 because other cells have decimals."""
    return column.cast(pl.String).str.strip_suffix(".0") if column.dtype.is_float() else column


def days_where_exact(column: pl.Series) -> pl.Series:
    """A workbook has one type for dates with and without a time."""
    timeless = column.dtype == pl.Datetime and (column.dt.time().to_physical() == 0).all()
    return column.cast(pl.Date) if timeless else column


def inert(column: pl.Series) -> pl.Series:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    if column.dtype != pl.String or column.null_count() == len(column):
        return column
    # Comparing rules out most columns, and is ten times quicker than matching.
    if not ((column < "0") | (column >= "\x85") | ((column >= "=") & (column < "A"))).any():
        return column
    if not (signed := column.str.contains(escape.FORMULA)).any():
        return column
    runs = signed & ~column.str.contains(escape.SIGNED_NUMBER)
    return pl.select(pl.when(runs).then("'" + column).otherwise(column)).to_series()
