"""The columns that a join or a history adds to the items.

They are added as numbers. A column with more than bare numbers, such as $4.50, 20% or "3 weeks",
keeps its cells as they are shown, with decimal points. Only the plan's writer respells them.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Protocol

import numpy as np
import polars as pl

from .._inputs.source import Heading, Source, as_text, numbers_in
from .._policy import keys
from .._tables.numbers import MARKS
from .._tables.table import Chunk
from .cells import tier_texts
from .column_matches import field_of
from .issues import Issue
from .request import Request


class Step(Protocol):
    """A join or a source of demand. It is plain data, so that it can be sent to a Dask worker."""

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        """The chunk with the step's columns, and what there is to say of its rows."""


def mark_of(
    source: Source, request: Request, quantities: Collection[int] = (), others: Collection[int] = ()
) -> str:
    """A table's decimal mark before its family is known, by its likely inputs and some others."""
    fields = {index: field_of(heading, request) for index, heading in enumerate(source.headings)}
    numeric = {index: field.name for index, field in fields.items() if field and field.numeric}
    demands = [index for index, key in numeric.items() if key == keys.DEMAND_RATE]
    columns = sorted({*numeric, *quantities, *others})
    return source.decimal_mark(columns, [*demands, *quantities], request.decimal)


def moved_heading(heading: Heading, has_points: bool) -> Heading:
    """The heading of a column in another table, which does not get the row of units."""
    if has_points and heading.lower and heading.lower not in heading.header:
        heading = replace(heading, header=f"{heading.header.strip()} ({heading.lower})")
    return replace(heading, lower="", has_points=has_points)


def in_points(chunk: Chunk, index: int, mark: str) -> pl.Series:
    """A column of numbers or tiers as its cells show, with decimal points and any % of a format."""
    column = tier_texts(chunk.frame.to_series(index))
    if column.dtype == pl.Float32 or column.dtype.is_decimal():
        column = column.cast(pl.String).cast(pl.Float64)  # By way of its digits, 0.3 stays 0.3.
    if column.dtype == pl.Duration or (column.dtype.is_numeric() and index not in chunk.percent):
        return column
    text = as_text(column).str.strip_chars().replace("", None)
    stored = column.cast(pl.Float64) if column.dtype.is_numeric() else chunk.exact.get(index)
    text = respelled(text, mark, ".")
    if stored is not None:
        text = as_text(stored).fill_null(text)
        if index in chunk.percent:
            percentages = as_text((stored * 100).round_sig_figs(15)) + "%"
            text = percentages.zip_with(pl.Series(chunk.percent[index]), text)
    return text


def typed(cells: pl.Series) -> pl.Series:
    """The column as numbers, if it has nothing but bare ones."""
    for kind in (pl.Int64, pl.Float64) if cells.dtype == pl.String else ():
        numbers = cells.cast(kind, strict=False)
        if numbers.null_count() == cells.null_count() and numbers.is_finite().all():
            return numbers
    return cells


def with_mark(cells: pl.Series, mark: str) -> pl.Series:
    """An added column for a plan with this decimal mark, which must read the same next time."""
    cells = tier_texts(cells)
    if cells.dtype == pl.String or (mark == "," and cells.dtype.is_float()):
        return respelled(as_text(cells), ".", mark)
    return cells


def respelled(text: pl.Series, old: str, new: str) -> pl.Series:
    """Cells with another decimal mark. A number gets a form that no reader takes for thousands."""
    if not text.str.contains(r"[.,\s'’]\d").any():
        return text
    [other] = MARKS.keys() - {old}
    is_number = pl.Series(np.isfinite(numbers_in(text, old)))
    grouping = rf"(\d)[{other}\s'’](\d\d)"
    plain = text.str.replace_all(grouping, "$1$2").str.replace_all(grouping, "$1$2")
    padded = plain.str.replace(rf"(^|\D)([1-9]\d{{0,2}}[{old}]\d{{3}})(\D|$)", "${1}${2}0${3}")
    text = padded.zip_with(is_number, text)
    if old == new:
        return text
    swapped = (
        text.str.replace_all(rf"[{old}](\d)", "\0$1")
        .str.replace_all(rf"[{other}](\d)", f"{old}$1")
        .str.replace_all("\0", new, literal=True)
    )
    # Lists and distributions have decimal points in any table.
    return swapped.zip_with(is_number | ~text.str.contains(r"[\[({]"), text)
