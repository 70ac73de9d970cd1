"""Decimal separators: which one a table's columns have, and how cells are given the other.

As in pandas, `decimal` is "." or ",". Each table has its own, so what goes from one to another
is respelled with points, and the writer respells it once more for the plan.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, diagnostics_of
from .._inputs.source import Source, as_text, numbers_in
from .._policy import keys
from .._tables.numbers import DECIMALS, decimal_separator
from .._tables.table import Chunk
from .cells import Input, tier_texts
from .request import Request


class Separators(NamedTuple):
    table: str
    extras: str
    """The extra keys' columns may show a mark where the others are all whole, and so show none."""
    plan: str
    """It is a point, unless the plan would show its commas to whoever reads it next."""
    unsure: dict[str, Diagnostic]
    """The extra keys whose columns cannot be read, since their mark stays open."""


def find_separators(
    source: Source,
    kept: Collection[int],
    inputs: Collection[Input],
    extras: Collection[Input],
    sales: Collection[int],
    given: str | None,
) -> Separators:
    """Asks the inputs and any month columns, and then the rest of the `kept` columns."""
    inputs, extras = (
        [own for own in both if not source.headings[own.index].has_points]
        for both in (inputs, extras)
    )

    def ask(numbers: Mapping[int, str], large: list[int], tiered: list[int]) -> tuple[str, bool]:
        others = {i: source.headers[i] for i in kept if i not in {*numbers, *source.added}}
        return decimal_separator(source.table, numbers, large, others, given, tiered)

    def is_text(own: Input) -> bool:
        return source.cells(own.index).dtype == pl.String

    def has_separator(own: Input) -> bool:
        columns = (chunk.frame.to_series(own.index) for chunk in source.table.chunks())
        return any(column.str.contains(r"\d[.,]\d+\PL*$").any() for column in columns)

    sales = [index for index in sales if index not in source.added]
    numbers = {own.index: own.header for own in inputs if own.field.numeric or own.field.tiered}
    numbers |= {index: source.headers[index] for index in sales}
    decimal, is_evident = ".", True
    if given or not source.punctuated.isdisjoint(numbers):
        rates = [own.index for own in inputs if own.field.dimension.yearly and own.is_quantity]
        tiered = [own.index for own in inputs if own.field.tiered]
        decimal, is_evident = ask(numbers, [*rates, *sales], tiered)

    of_extras, of_plan, unsure = decimal, decimal if is_evident else ".", {}
    marked = [
        own for own in extras if not given and own.index in source.punctuated and is_text(own)
    ]
    if marked := list(filter(has_separator, marked)):
        counts = [own.index for own in marked if not own.field.dimension.timed]
        try:
            of_extras, _ = ask({own.index: own.header for own in marked}, counts, [])
        except InputError as error:
            names = [own.field.name for own in marked if decimal == "."]
            unsure = dict.fromkeys(names, diagnostics_of(error)[0]._replace(key="decimal"))
    # Where only the extras have decimals, their commas are the plan's too.
    texts = (source.cells(own.index) for own in inputs if is_text(own))
    if of_extras != decimal and not any(column.str.contains("[.,]").any() for column in texts):
        of_plan = ","
    return Separators(decimal, of_extras, of_plan, unsure)


def separator_of(
    source: Source, request: Request, quantities: Collection[int] = (), others: Collection[int] = ()
) -> str:
    """A table's mark before its family is known, by its likely inputs and some other columns."""
    fields = dict(enumerate(map(request.field_of, source.headings)))
    numeric = {index: field.name for index, field in fields.items() if field and field.numeric}
    demands = [index for index, key in numeric.items() if key == keys.DEMAND_RATE]
    columns = sorted({*numeric, *quantities, *others})
    return source.decimal_separator(columns, [*demands, *quantities], request.decimal)


def to_read_with(inputs: Mapping[str, Input], source: Source, decimal: str) -> dict[str, Input]:
    """The inputs with the mark of each: the table's, unless the column has one of its own."""
    found = dict(inputs)
    for key, given in inputs.items():
        if not source.headings[given.index].has_points:
            found[key] = replace(
                given, decimal=_column_separator(source.sample, given.index, decimal)
            )
    return found


def _column_separator(chunk: Chunk, index: int, decimal: str) -> str:
    """The table's mark, or the other if the column has only that, in cells such as "1,5 weeks".

    In a workbook the numbers are stored without a mark, so such cells may be all that shows one.
    """
    text, [other] = chunk.frame.to_series(index), DECIMALS.keys() - {decimal}
    if text.dtype != pl.String:
        return decimal
    text = text.filter(chunk.exact[index].is_null()) if index in chunk.exact else text
    if text.str.contains(rf"\d[{decimal}]\d").any():
        return decimal
    text = text.filter(text.str.contains(other, literal=True))
    is_sure = (measures(text, other) & ~measures(text, decimal)).any()
    # A bare 1,200 is no less likely for one mistyped cell.
    return other if is_sure and np.isinf(numbers_in(text, decimal)).all() else decimal


def measures(text: pl.Series, decimal: str) -> pl.Series:
    """Which cells have a number with a separator and then a unit, as "1,5 weeks" has."""
    numbers = text.str.extract(r"^\s*(\d+[.,][\d.,]*\d)\s*[\pL/]")
    if not numbers.count():
        return numbers.is_not_null()
    return pl.Series(
        np.isfinite(numbers_in(numbers, decimal)) & np.isinf(numbers_in(text, decimal))
    )


def in_points(chunk: Chunk, index: int, decimal: str) -> pl.Series:
    """A column of numbers or tiers as its cells show, with decimal points and any % of a format."""
    column = tier_texts(chunk.frame.to_series(index))
    if column.dtype == pl.Float32 or column.dtype.is_decimal():
        column = column.cast(pl.String).cast(pl.Float64)  # By way of its digits, 0.3 stays 0.3.
    if column.dtype == pl.Duration or (column.dtype.is_numeric() and index not in chunk.percent):
        return column
    text = as_text(column).str.strip_chars().replace("", None)
    stored = column.cast(pl.Float64) if column.dtype.is_numeric() else chunk.exact.get(index)
    text = respelled(text, _column_separator(chunk, index, decimal), ".")
    if stored is not None:
        text = as_text(stored).fill_null(text)
        if index in chunk.percent:
            percentages = as_text((stored * 100).round_sig_figs(15)) + "%"
            text = percentages.zip_with(pl.Series(chunk.percent[index]), text)
    return text


def written_with(cells: pl.Series, decimal: str) -> pl.Series:
    """An added column for a plan with this mark, which must read the same next time."""
    cells = tier_texts(cells)
    if cells.dtype == pl.String or (decimal == "," and cells.dtype.is_float()):
        return respelled(as_text(cells), ".", decimal)
    return cells


def respelled(text: pl.Series, old: str, new: str) -> pl.Series:
    """Cells with another mark. A number gets a form that no reader takes for thousands."""
    if not text.str.contains(r"[.,\s'’]\d").any():
        return text
    [other] = DECIMALS.keys() - {old}
    is_number = pl.Series(np.isfinite(numbers_in(text, old))) | measures(text, old)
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
