"""Writes a plan to a file: the table's own columns, those that were added, and the results."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from .._policy import keys
from .._tables.numbers import read_numbers, tiers_with_points, with_points
from .._tables.writing import Column, Worksheet, check_fits, number_format_for, write_table
from .added_columns import respelled, with_mark
from .issues import Level, rows_at
from .plan import Part, Plan, Planner
from .replay import COUNTS
from .result_names import column_name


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
    planner, headers = plan.planner, plan.planner.columns.headers
    check_fits(kind, lambda: plan.source.row_count, len(headers))
    parts = iter(parts)
    first, whole = next(parts), _in_whole_numbers(planner)
    formats = {column.name: number_format_for(column) for column in first.results}
    for name, own in (shown_as or {}).items():
        if own == "#,##0":
            whole.add(planner.columns.result_name(name))
        else:
            formats[planner.columns.result_name(name)] = own
    in_percent = {
        cells.input.index
        for key, cells in first.solved.items.cells.items()
        if key in planner.columns.inputs and cells.field.numeric and not cells.input.unit.percent
        if cells.column.dtype == pl.String and cells.column.str.contains("%").any()
    }

    def columns(part: Part) -> list[Column]:
        originals = part.solved.items.chunk.originals
        numbers = _texts_as_numbers(planner, part) if kind == "xlsx" else {}
        found = []
        if kind == "csv-semicolon":
            kept = _with_decimal_commas(planner, part)
        else:
            kept = kept_columns(planner, part, planner.columns.plan_mark)
        for index, cells in kept.items():
            original = originals[index] if originals and index not in planner.added else None
            found.append(
                Column(
                    cells, "0.00%" if index in in_percent else None, numbers.get(index), original
                )
            )
        for result in part.results:
            if result.name in whole:
                is_whole = (result % 1 == 0).fill_null(False).cast(pl.UInt32)
                shown = pl.Series([formats[result.name], "#,##0"])[is_whole]
                found.append(Column(result, shown, trim_zeros=True))
            else:
                found.append(Column(result, formats[result.name]))
        return found

    everything = map(columns, itertools.chain([first], parts))
    write_table(
        target, kind, [*headers.values(), *first.results.columns], everything, sheets=sheets
    )


def kept_columns(planner: Planner, part: Part, mark: str) -> dict[int, pl.Series]:
    """The columns before the results, changed only where a reader would mistake them."""
    items = part.solved.items
    chunk = items.chunk
    columns = {index: chunk.frame.to_series(index) for index in planner.columns.headers}
    for index in (index for index in columns if planner.added.get(index)):
        columns[index] = with_mark(columns[index], mark)
    for key, given in planner.columns.inputs.items():
        cells = columns[given.index]
        is_text = cells.dtype == pl.String and given.index not in chunk.exact
        if is_text and (given.mark, mark) == (",", "."):
            if given.field.numeric:
                cells = with_points(cells)
            elif given.field.tiered:
                cells = tiers_with_points(cells)
        # Without its format, 22% would be 0.22: wrong under a header in percent, or as money.
        if given.index in chunk.percent and (given.unit.percent or not given.field.takes_percent):
            rows = np.flatnonzero(chunk.percent[given.index])
            cells = (
                cells.cast(pl.String).clone().scatter(rows, items.cells[key].scenario_values(rows))
            )
        columns[given.index] = cells
    return columns


def _with_decimal_commas(planner: Planner, part: Part) -> dict[int, pl.Series]:
    """The same columns for a CSV file in which every number has a decimal comma."""
    columns, chunk = kept_columns(planner, part, ","), part.solved.items.chunk
    for cells in part.solved.items.cells.values():
        index = cells.input.index
        if columns[index].dtype != pl.String or planner.added.get(index):
            continue
        if cells.input.mark == "." or cells.column.dtype != pl.String:
            columns[index] = respelled(columns[index], ".", ",")
        elif index in chunk.exact:
            # A workbook's real numbers have points, whatever its texts have.
            commas = respelled(columns[index], ".", ",")
            columns[index] = columns[index].zip_with(chunk.exact[index].is_null(), commas)
    return columns


def _texts_as_numbers(planner: Planner, part: Part) -> dict[int, pl.Series]:
    """For a workbook: the text cells of each column of numbers that can be stored as numbers."""
    items, found = part.solved.items, {}
    # Without their money signs, rows that are invalid for them would pass when planned again.
    sound = ~rows_at(items.issues, len(items), Level.ERROR)
    for index, has_numbers in planner.added.items():
        if has_numbers and (column := items.chunk.frame.to_series(index)).dtype.is_float():
            found[index] = column
    for key, cells in items.cells.items():
        given, is_extra = cells.input, key not in planner.columns.inputs
        if not given.field.numeric or cells.column.dtype != pl.String:
            continue
        # Under a header that says percent, 3% must not turn into 0.03.
        percent = given.field.takes_percent and not (given.unit.percent or is_extra)
        numbers, _ = read_numbers(
            items.chunk, given.index, given.mark, percent_allowed=percent, in_percent=False
        )
        kept = (
            ~cells.column.str.contains(r"[\pL\p{Sc}]").fill_null(False).to_numpy()
            if is_extra
            else sound
        )
        found[given.index] = pl.Series(
            np.where(kept & np.isfinite(numbers), numbers, np.nan), nan_to_null=True
        )
    return found


def _in_whole_numbers(planner: Planner) -> set[str]:
    """The result columns that come in whole numbers or in packs, under some policy."""
    columns, names = planner.columns, set()
    for spec in columns.specs:
        is_stepped = "whole_decisions" in spec.hooks
        names |= {name for name, own in spec.decisions.items() if own.integer or is_stepped}
        if keys.PACK_SIZE in spec.order_terms.keys() & columns.given_keys(spec):
            names.add(keys.ORDER_QUANTITY)
    if keys.ORDER_QUANTITY in names:
        names.add(keys.ORDER_NOW)
    counts = [f"replay_{side}_{name}" for side in ("plan", "today") for name in COUNTS]
    return set(map(columns.result_name, [*map(column_name, names), *counts]))
