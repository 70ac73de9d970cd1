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
from .._tables.table import Chunk, stripped
from .cells import Input, tier_texts
from .request import Request


class Separators(NamedTuple):
    table: str
    extras: str
    """That of the extra keys' columns, which may be the only ones that have decimals."""
    plan: str
    """The one to write: a comma only if the plan's inputs will show that when it is read again."""
    unsure: dict[str, Diagnostic]
    """The extra keys whose columns cannot be read, since their separator is ambiguous."""


def find_separators(
    source: Source,
    kept: Collection[int],
    inputs: Collection[Input],
    extras: Collection[Input],
    months: Collection[int],
    requested: str | None,
) -> Separators:
    """Goes by the inputs and any month columns, and failing those by the other `kept` columns."""
    inputs = [column for column in inputs if not source.headings[column.index].has_points]
    extras = [column for column in extras if not source.headings[column.index].has_points]

    def ask(numbers: Mapping[int, str], large: list[int], tiered: list[int]) -> tuple[str, bool]:
        others = {i: source.headers[i] for i in kept if i not in {*numbers, *source.added}}
        return decimal_separator(source.table, numbers, large, others, requested, tiered)

    def is_text(column: Input) -> bool:
        return source.cells(column.index).dtype == pl.String

    def has_separator(column: Input) -> bool:
        if column.index not in source.punctuated or not is_text(column):
            return False
        chunks = (chunk.frame.to_series(column.index) for chunk in source.table.chunks())
        return any(cells.str.contains(r"\d[.,]\d+\PL*$").any() for cells in chunks)

    months = [index for index in months if index not in source.added]
    numbers = {c.index: c.header for c in inputs if c.field.numeric or c.field.tiered}
    numbers |= {index: source.headers[index] for index in months}
    decimal, is_evident = ".", True
    if requested or not source.punctuated.isdisjoint(numbers):
        rates = [c.index for c in inputs if c.field.dimension.yearly and c.is_quantity]
        tiered = [column.index for column in inputs if column.field.tiered]
        decimal, is_evident = ask(numbers, [*rates, *months], tiered)

    of_extras, unsure = decimal, {}
    if not requested and (punctuated := list(filter(has_separator, extras))):
        counts = [column.index for column in punctuated if not column.field.dimension.timed]
        try:
            of_extras, _ = ask({column.index: column.header for column in punctuated}, counts, [])
        except InputError as error:
            names = [column.field.name for column in punctuated if decimal == "."]
            unsure = dict.fromkeys(names, diagnostics_of(error)[0]._replace(key="decimal"))
    of_plan = decimal if is_evident else "."
    # Where only the extras have decimals, their commas are the plan's too.
    texts = (source.cells(column.index) for column in inputs if is_text(column))
    if of_extras != decimal and not any(cells.str.contains("[.,]").any() for cells in texts):
        of_plan = ","
    return Separators(decimal, of_extras, of_plan, unsure)


def separator_of(
    source: Source, request: Request, quantities: Collection[int] = (), others: Collection[int] = ()
) -> str:
    """A table's separator before its family is known, by its likely inputs and some others."""
    fields = dict(enumerate(map(request.field_of, source.headings)))
    numeric = {index: field.name for index, field in fields.items() if field and field.numeric}
    demands = [index for index, key in numeric.items() if key == keys.DEMAND_RATE]
    columns = sorted({*numeric, *quantities, *others})
    return source.decimal_separator(columns, [*demands, *quantities], request.decimal)


def to_read_with(inputs: Mapping[str, Input], source: Source, decimal: str) -> dict[str, Input]:
    """The inputs with the separator of each: the table's, unless the column has its own."""
    updated = dict(inputs)
    for key, column in inputs.items():
        if not source.headings[column.index].has_points:
            separator = _column_separator(source.sample, column.index, decimal)
            updated[key] = replace(column, decimal=separator)
    return updated


def _column_separator(chunk: Chunk, index: int, decimal: str) -> str:
    """The table's separator, or the other if the column has only that, as in "1,5 weeks".

    A workbook stores numbers without a separator, so such cells may be all that shows one.
    """
    text = chunk.frame.to_series(index)
    [other] = DECIMALS.keys() - {decimal}
    if text.dtype != pl.String:
        return decimal
    text = text.filter(chunk.exact[index].is_null()) if index in chunk.exact else text
    if text.str.contains(rf"\d[{decimal}]\d").any():
        return decimal
    text = text.filter(text.str.contains(other, literal=True))
    is_sure = (measures(text, other) & ~measures(text, decimal)).any()
    # One mistyped cell must not change how a bare 1,200 in the same column is read.
    return other if is_sure and np.isinf(numbers_in(text, decimal)).all() else decimal


def measures(text: pl.Series, decimal: str) -> pl.Series:
    """Which cells have a number with a separator and then a unit, as "1,5 weeks" has."""
    numbers = text.str.extract(r"^\s*(\d+[.,][\d.,]*\d)\s*[\pL/]")
    if not numbers.count():
        return numbers.is_not_null()
    starts_with_number = np.isfinite(numbers_in(numbers, decimal))
    return pl.Series(starts_with_number & np.isinf(numbers_in(text, decimal)))


def in_points(chunk: Chunk, index: int, decimal: str) -> pl.Series:
    """A column of numbers or tiers as its cells show, with decimal points and any % of a format."""
    column = tier_texts(chunk.frame.to_series(index))
    if column.dtype == pl.Float32 or column.dtype.is_decimal():
        column = column.cast(pl.String).cast(pl.Float64)  # By way of its digits, 0.3 stays 0.3.
    if column.dtype == pl.Duration or (column.dtype.is_numeric() and index not in chunk.percent):
        return column
    text = stripped(as_text(column))
    stored = column.cast(pl.Float64) if column.dtype.is_numeric() else chunk.exact.get(index)
    text = respelled(text, _column_separator(chunk, index, decimal), ".")
    if stored is not None:
        text = as_text(stored).fill_null(text)
        if index in chunk.percent:
            percentages = as_text((stored * 100).round_sig_figs(15)) + "%"
            text = percentages.zip_with(pl.Series(chunk.percent[index]), text)
    return text


def written_with(cells: pl.Series, decimal: str) -> pl.Series:
    """An added column, spelled with the plan's separator so that it reads the same next time."""
    cells = tier_texts(cells)
    if cells.dtype == pl.String or (decimal == "," and cells.dtype.is_float()):
        return respelled(as_text(cells), ".", decimal)
    return cells


def respelled(text: pl.Series, old: str, new: str) -> pl.Series:
    """Cells with another separator. A number gets a form that no reader takes for thousands."""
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
