"""Writes a plan to a file: the table's own columns, those that were added, and the results.

A plan may be planned again, so each of its cells must then read as it does now.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from .._inputs.source import numbers_at
from .._policy import keys
from .._tables.numbers import tiers_with_points, with_points
from .._tables.writing import OutputColumn, Worksheet, check_fits, number_format_for, write_table
from .cells import Cells
from .column_map import ColumnMap
from .decimals import measures, respelled, written_with
from .issues import Level, at_level, rows_of
from .items import Items
from .plan import Plan
from .replay import COUNTS
from .result_columns import column_name
from .solving import Part

_WHOLE = "#,##0"


def write_plan(
    plan: Plan,
    parts: Iterable[Part],
    target: str,
    kind: str,
    sheets: Sequence[Worksheet | str] = ("plan",),
    shown_as: Mapping[str, str] | None = None,
) -> None:
    """`parts` are the plan's own, perhaps wrapped in a progress bar. See `write_table`.

    `shown_as` has number formats for some results. One without decimals is for whole numbers only.
    """
    columns, parts = plan.planner.columns, iter(parts)
    check_fits(kind, lambda: plan.source.row_count, len(columns.headers))
    # The first part settles the number formats for all.
    first = next(parts)
    usual = {result.name: number_format_for(result) for result in first.results}
    special = dict.fromkeys(_in_whole_numbers(columns), _WHOLE) | dict(shown_as or {})
    special = {columns.result_name(name): shown for name, shown in special.items()}
    formats = {
        cells.input.index: "0.00%"
        for key, cells in first.items.cells.items()
        if key in columns.inputs and cells.field.numeric and not cells.input.percent
        if cells.column.dtype == pl.String and cells.column.str.contains("%").any()
    }

    def written(part: Part) -> Iterator[OutputColumn]:
        originals = part.items.chunk.originals
        numbers = _texts_as_numbers(part.items) if kind == "xlsx" else {}
        for index, cells in _kept_columns(part.items, kind == "csv-semicolon").items():
            original = originals[index] if originals and index not in columns.added else None
            yield OutputColumn(cells, formats.get(index), numbers.get(index), original)
        for result in part.results:
            if special.get(result.name) == _WHOLE:
                is_whole = (result % 1 == 0).fill_null(False).cast(pl.UInt32)
                yield OutputColumn(
                    result, pl.Series([usual[result.name], _WHOLE])[is_whole], trim_zeros=True
                )
            else:
                yield OutputColumn(result, special.get(result.name, usual[result.name]))

    everything = (list(written(part)) for part in itertools.chain([first], parts))
    headers = [*columns.headers.values(), *first.results.columns]
    write_table(target, kind, headers, everything, sheets=sheets)


def _in_whole_numbers(columns: ColumnMap) -> list[str]:
    """The result columns that come in whole numbers or in packs, under some policy."""
    names = set()
    for spec in columns.specs:
        is_stepped = "whole_decisions" in spec.hooks
        names |= {name for name, field in spec.decisions.items() if field.integer or is_stepped}
        if keys.PACK_SIZE in spec.order_terms.keys() & columns.given_keys(spec):
            names.add(keys.ORDER_QUANTITY)
    if keys.ORDER_QUANTITY in names:
        names.add(keys.ORDER_NOW)
    return [*map(column_name, names), *COUNTS]


def _kept_columns(items: Items, all_commas: bool) -> dict[int, pl.Series]:
    """The columns before the results, changed only where a reader would mistake them.

    With `all_commas`, they are for a CSV file in which every number has a decimal comma.
    """
    chunk, added = items.chunk, items.columns.added
    decimal = "," if all_commas else items.columns.output_decimal
    columns = {index: chunk.frame.to_series(index) for index in items.columns.headers}
    columns |= {
        index: written_with(columns[index], decimal) for index in columns if added.get(index)
    }
    for key, cells in items.cells.items():
        if not added.get(index := cells.input.index):
            columns[index] = _own_input(cells, decimal, key in items.columns.inputs)
            has_points = cells.input.decimal == "." or cells.column.dtype != pl.String
            if all_commas and has_points and columns[index].dtype == pl.String:
                columns[index] = respelled(columns[index], ".", ",")
    # Among texts, a workbook's real numbers have points, whatever the texts have.
    for index in chunk.exact.keys() & columns.keys() if all_commas else ():
        is_text = chunk.exact[index].is_null() | columns[index].str.contains(",", literal=True)
        columns[index] = columns[index].zip_with(is_text, respelled(columns[index], ".", ","))
    return columns


def _own_input(cells: Cells, decimal: str, is_for_optimum: bool) -> pl.Series:
    """One of the table's own columns of numbers, for a plan with this decimal separator."""
    column, given, chunk = cells.column, cells.input, cells.chunk
    if column.dtype == pl.String and given.decimal == ",":
        to_points = is_for_optimum and decimal == "." and given.index not in chunk.exact
        if given.field.numeric:
            # The next reader may find no comma but in "1.200 per month", which must stay 1200.
            plain = respelled(column, ",", "." if to_points else ",")
            column = plain.zip_with(
                measures(column, ","), with_points(column) if to_points else column
            )
        elif given.field.tiered and to_points:
            column = tiers_with_points(column)
    # Without its format, 22% would be 0.22: wrong under a header in percent, or as money.
    if (
        is_for_optimum
        and given.index in chunk.percent
        and (given.percent or not given.field.takes_percent)
    ):
        rows = np.flatnonzero(chunk.percent[given.index])
        column = column.cast(pl.String).clone().scatter(rows, cells.scenario_values(rows))
    return column


def _texts_as_numbers(items: Items) -> dict[int, pl.Series]:
    """For a workbook: the cells that are held as text, and can be stored as numbers."""
    chunk, found = items.chunk, {}
    for index, has_numbers in items.columns.added.items():
        column = chunk.frame.to_series(index)
        if has_numbers and (column.dtype.is_float() or column.dtype == pl.String):
            numbers = column.cast(pl.Float64, strict=False)
            found[index] = numbers.set(~numbers.is_finite().fill_null(True), None)
        elif index in chunk.exact:
            found[index] = chunk.exact[index]
    # Without their money signs, rows that are invalid for them would pass when planned again.
    sound = ~rows_of(at_level(items.issues, Level.ERROR), len(items))
    for key, cells in items.cells.items():
        given, is_extra = cells.input, key in items.columns.extras
        if given.field.numeric and cells.column.dtype == pl.String:
            # Under a header that says percent, 3% must not turn into 0.03.
            percent = given.field.takes_percent and not (given.percent or is_extra)
            read = numbers_at(chunk, given.index, given.decimal, percent)
            is_bare = ~cells.column.str.contains(r"[\pL\p{Sc}]").fill_null(False).to_numpy()
            kept = np.isfinite(read) & (is_bare if is_extra else sound)
            found[given.index] = pl.Series(np.where(kept, read, np.nan), nan_to_null=True)
    return found
