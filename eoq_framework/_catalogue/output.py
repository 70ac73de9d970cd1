"""Chooses what a plan's file holds: the table's own columns, and then the results."""

import itertools
from collections.abc import Iterable

import numpy as np
import polars as pl

from .._tables.numbers import read_numbers, tiers_with_points, with_points
from .._tables.writing import Column, check_fits, number_format_for, write_table
from .planner import Part, Planner


def write_plan(planner: Planner, parts: Iterable[Part], target: str, kind: str) -> None:
    own = planner.schema.kept
    check_fits(kind, planner.source.count_rows, len(own))
    parts = iter(parts)
    first = next(parts)
    formats = {column.name: number_format_for(column) for column in first.results}
    in_percent = _typed_in_percent(planner, first)

    def columns(part: Part) -> list[Column]:
        originals = part.cells.chunk.originals
        numbers = _typed_numbers(planner, part) if kind == "xlsx" else {}
        found = [
            Column(
                cells,
                "0.00%" if index in in_percent else None,
                numbers.get(index),
                originals[index] if originals else None,
            )
            for index, cells in _kept_columns(planner, part).items()
        ]
        for result in part.results:
            shown = formats[result.name]
            if result.name in planner.stepped:
                whole = (result % 1 == 0).fill_null(False).cast(pl.UInt32)
                found.append(Column(result, pl.Series([shown, "#,##0"])[whole], trim_zeros=True))
            else:
                found.append(Column(result, shown))
        return found

    headers = [*own.values(), *first.results.columns]
    write_table(target, kind, headers, map(columns, itertools.chain([first], parts)))


def _kept_columns(planner: Planner, part: Part) -> dict[int, pl.Series]:
    """The input's own columns, changed only where a reader of the plan would mistake them."""
    chunk, rewrite = part.cells.chunk, planner.mark == "," and not planner.mark_is_evident
    columns = {index: chunk.frame.to_series(index) for index in planner.schema.kept}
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


def _typed_numbers(planner: Planner, part: Part) -> dict[int, pl.Series]:
    # Without their money signs, rows that are invalid for them would pass when planned again.
    chunk, sound, found = part.cells.chunk, np.ones(part.cells.length, bool), {}
    for fault in part.cells.faults:
        sound[fault.rows] = False
    for name, given in part.cells.inputs.items():
        if given.index in planner.numeric and chunk.frame.dtypes[given.index] == pl.String:
            # Under a header that says percent, 3% must not turn into 0.03.
            takes_percent = planner.fields[name].takes_percent and not given.unit.percent
            numbers, _ = read_numbers(
                chunk, given.index, planner.mark, percent_allowed=takes_percent, in_percent=False
            )
            kept = np.where(sound & np.isfinite(numbers), numbers, np.nan)
            found[given.index] = pl.Series(kept, nan_to_null=True)
    extras = planner.schema.extras
    for given in extras.inputs.values():
        if (text := chunk.frame.to_series(given.index)).dtype == pl.String:
            numbers, _ = read_numbers(
                chunk, given.index, extras.mark, percent_allowed=False, in_percent=False
            )
            bare = ~text.str.contains(r"[\pL\p{Sc}]").fill_null(False).to_numpy()
            kept = np.where(bare & np.isfinite(numbers), numbers, np.nan)
            found[given.index] = pl.Series(kept, nan_to_null=True)
    return found


def _typed_in_percent(planner: Planner, part: Part) -> set[int]:
    found = set()
    for given in part.cells.inputs.values():
        text = part.cells.chunk.frame.to_series(given.index)
        usable = given.index in planner.numeric and not given.unit.percent
        if usable and text.dtype == pl.String and text.str.contains("%").any():
            found.add(given.index)
    return found
