"""Columns as a CSV file should show them."""

import io
from collections.abc import Sequence

import polars as pl

from ..._format import escape
from ..messages import Messages, Phrase, concatenated
from ..pasting import Kinds, Piece, Spans
from ..read.block import Block
from ..read.source import positional
from ..result_columns import ResultColumn, Words


def records(columns: Sequence[pl.Series], delimiter: str) -> Spans:
    """Each row's cells, of whatever types, with the delimiter between them."""
    text = io.BytesIO()
    positional(columns).write_csv(text, separator=delimiter)
    return Block(text.getvalue(), delimiter).records()


def result_cells(column: ResultColumn, delimiter: str) -> Piece:
    if isinstance(column, Words):
        cells = [_cell([word], delimiter) for word in (*column.words, "")]
        return Kinds(column.codes, column.codes, cells)
    return records([column], delimiter) if isinstance(column, pl.Series) else column


def message_cells(messages: Messages, delimiter: str) -> Piece:
    kinds, places, phrases = messages.by_kind()
    return Kinds(kinds, places, [_cell(own, delimiter) for own in phrases])


def _cell(phrases: Sequence[Phrase], delimiter: str) -> list[Piece]:
    """Inert, and quoted where necessary. The fixed phrases mostly decide both for all rows."""
    fixed = [phrase for phrase in phrases if isinstance(phrase, str)]
    is_quoted = not {delimiter, *'"\r\n'}.isdisjoint(text := "".join(fixed))
    if len(fixed) == len(phrases):
        text = escape.spreadsheet(text)
        return _in_quotes([text]) if is_quoted else [text.encode()]
    first, texts = phrases[0], (phrase for phrase in phrases if isinstance(phrase, pl.Series))
    is_inert = isinstance(first, str) and first[:1].isalnum()
    if is_quoted and is_inert and not any(own.str.contains('"').any() for own in texts):
        return _in_quotes(phrases)
    return [records([inert(concatenated(phrases))], delimiter)]


def _in_quotes(phrases: Sequence[Phrase]) -> list[Piece]:
    def piece(phrase: Phrase) -> Piece:
        if isinstance(phrase, str):
            return phrase.replace('"', '""').encode()
        return Spans.of(phrase) if isinstance(phrase, pl.Series) else phrase

    return [b'"', *map(piece, phrases), b'"']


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
