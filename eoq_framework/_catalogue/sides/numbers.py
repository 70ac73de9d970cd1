"""Reads numbers with the decimal mark of one table, and writes them with that of another."""

from collections.abc import Collection

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import InputError, diagnostics_of
from ..._problem.rows import Floats
from ..._tables.numbers import MARKS, decimal_mark, read_numbers
from ..._tables.table import Chunk, positional
from .tables import Side, about

_GROUPS = r"[\s'’]"


def mark_of(
    side: Side, columns: Collection[int], quantities: Collection[int], given: str | None
) -> str:
    """`given` may be meant for another table, so it yields to cells that only the other reads."""
    if given:
        [other] = MARKS.keys() - {given}
        unread = [
            np.isinf([numbers(side.sample, index, mark) for index in columns])
            for mark in (given, other)
        ]
        return other if (unread[0] > unread[1]).any() > (unread[1] > unread[0]).any() else given
    headers = dict(enumerate(side.headers))
    inputs = {index: headers.pop(index) for index in columns}
    try:
        return decimal_mark(side.source, side.sample, inputs, quantities, headers, None, ())[0]
    except InputError as error:
        raise InputError(*(about(side.name, d) for d in diagnostics_of(error))) from error


def numbers(chunk: Chunk, index: int, mark: str, percent: bool = True) -> Floats:
    """NaN for a blank, and infinity for what is no number."""
    return read_numbers(chunk, index, mark, percent_allowed=percent, in_percent=False)[0]


def numbers_in(cells: pl.Series, mark: str, percent: bool = True) -> Floats:
    return numbers(Chunk(positional([cells]), np.arange(len(cells))), 0, mark, percent)


def one_column(chunk: Chunk, index: int, rows: NDArray[np.intp] | None = None) -> Chunk:
    """Some cells of a column, as a chunk of their own."""
    chosen = slice(None) if rows is None else rows
    return Chunk(
        positional([chunk.frame.to_series(index)[chosen]]),
        chunk.lines[chosen],
        progress=0.0,
        exact={0: chunk.exact[index][chosen]} if index in chunk.exact else {},
        percent={0: chunk.percent[index][chosen]} if index in chunk.percent else {},
    )


def as_text(values: pl.Series) -> pl.Series:
    text = values.fill_nan(None) if values.dtype.is_float() else values
    text = text.cast(pl.String)
    return text.str.strip_suffix(".0") if values.dtype.is_float() else text


def remarked(text: pl.Series, old: str, new: str) -> pl.Series:
    """The numbers with another mark, and in a form that no reader takes for thousands.

    Signs of money and percent stay, as do the cells that are no numbers.
    """
    readable = np.isfinite(numbers_in(text, old))
    [group] = MARKS.keys() - {old}
    plain = (
        text.str.replace_all(rf"(\d)(?:[{group}]|{_GROUPS})(\d\d)", "$1$2")
        .str.replace_all(rf"(\d)(?:[{group}]|{_GROUPS})(\d\d)", "$1$2")
        .str.replace(rf"(^|\D)([1-9]\d{{0,2}}[{old}]\d{{3}})(\D|$)", "${1}${2}0${3}")
        .str.replace(rf"[{old}](\d)", new + "$1")
    )
    return plain.zip_with(pl.Series(readable), text)


def in_mark(values: Floats, mark: str) -> pl.Series:
    """Numbers for a table with this mark, so that its plan reads the same when planned again."""
    column = pl.Series(values, dtype=pl.Float64, nan_to_null=True)
    return column if mark == "." else remarked(as_text(column), ".", mark)
