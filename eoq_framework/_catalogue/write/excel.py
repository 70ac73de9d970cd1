"""Writes a plan as an xlsx workbook: chooses the type and the number format of each cell."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

import numpy as np
import polars as pl

from ..planner import Part, Planner
from ..read.numbers import read_numbers
from ..read.source import Original
from .flat import kept_columns
from .sheet_cells import Layer, layers_of, where
from .sheet_file import Columns, packed, too_large

MAX_ROWS = 1_048_575
_MAX_COLUMNS, _MAX_TEXT = 16_384, 32_767


def check_fits(planner: Planner) -> None:
    rows, columns = planner.source.count_rows(), len(planner.schema.kept)
    if rows > MAX_ROWS or columns > _MAX_COLUMNS - 100:
        fault = (
            f"the table has {rows:,} rows and {columns:,} columns, and an Excel sheet holds "
            f"{MAX_ROWS:,} and {_MAX_COLUMNS:,}"
        )
        raise too_large(fault)


def write_workbook(file: BinaryIO, planner: Planner, parts: Iterable[Part]) -> None:
    """It is packed in memory, since a pipe cannot go back to fill in the sizes."""
    parts = iter(parts)
    first, own = next(parts), planner.schema.kept
    names = [*own.values(), *first.results.columns]
    for number, name in enumerate(names, 1):
        _check_text(name, 0, number)
    in_percent, types = set(_typed_in_percent(planner, first)), first.cells.chunk.frame.dtypes
    patterns = {i: "0.00%" if i in in_percent else _decimal_pattern(types[i]) for i in own}
    result_patterns = {column.name: _pattern(column) for column in first.results}

    def layered() -> Iterator[tuple[int, Columns]]:
        row = 1
        for part in itertools.chain([first], parts):
            columns = list(_own_columns(planner, part, patterns))
            for column in part.results:
                shown = result_patterns[column.name]
                stepped = column.name in planner.stepped
                columns.append(
                    [*layers_of(column, _if_whole(column, "#,##0", shown) if stepped else shown)]
                )
            _check_texts(columns, row)
            row += part.cells.length
            yield part.cells.length, columns

    file.write(packed("plan", names, planner.source.count_rows(), layered()))


def _own_columns(
    planner: Planner, part: Part, patterns: dict[int, str | None]
) -> Iterator[Sequence[Layer]]:
    """Cells that were numbers, or were read as plain numbers, become numbers; the rest stay."""
    originals, numbers = part.cells.chunk.originals, _typed_numbers(planner, part)
    for index, column in kept_columns(planner, part).items():
        layers: list[Layer] = []
        if originals:
            layers += _as_stored(originals[index])
            texts = [layer for layer in originals[index].layers if layer.dtype == pl.String]
            column = where(texts[0].is_not_null(), column) if texts else pl.Series(dtype=pl.Null)
        if index in numbers and len(column):
            unread = numbers[index].is_null()
            layers.append(Layer(where(column.is_not_null(), numbers[index]), patterns[index]))
            column = where(unread, column)
        if column.null_count() < len(column):
            layers += layers_of(column, patterns[index])
        yield layers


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


def _as_stored(original: Original) -> Iterator[Layer]:
    """A workbook's numbers and dates keep their formats."""
    formats = original.formats.replace("General", None).gather(original.styles)
    for layer in original.layers:
        if layer.dtype.is_float():
            # A barcode among decimals would else be shown as 4E+12.
            yield from layers_of(layer, formats.fill_null(_if_whole(layer, "0", None)))
        elif layer.dtype != pl.String:
            yield from layers_of(layer, formats)


def _if_whole(column: pl.Series, whole: str, other: str | None) -> pl.Series:
    exact = (column % 1 == 0) & (column.abs() < 2**53)
    return pl.Series([other, whole]).gather(exact.fill_null(False).cast(pl.UInt32))


def _check_texts(columns: Columns, first_row: int) -> None:
    for column, layers in enumerate(columns, 1):
        for texts in (layer.values for layer in layers if layer.values.dtype == pl.String):
            for row in np.flatnonzero(texts.str.len_bytes().to_numpy() > _MAX_TEXT).tolist():
                _check_text(texts[row], first_row + row, column)


def _check_text(text: str, row: int, column: int) -> None:
    if len(text) > _MAX_TEXT:
        raise too_large(
            f"row {row}, column {column} has {len(text):,} characters, and an Excel cell holds "
            f"{_MAX_TEXT:,}"
        )


def _typed_in_percent(planner: Planner, part: Part) -> Iterator[int]:
    for given in part.cells.inputs.values():
        text = part.cells.chunk.frame.to_series(given.index)
        usable = given.index in planner.numeric and not given.unit.percent
        if usable and text.dtype == pl.String and text.str.contains("%").any():
            yield given.index


def _decimal_pattern(kind: pl.DataType) -> str | None:
    usual = isinstance(kind, pl.Decimal) and kind.scale <= 6
    return f"{0:.{getattr(kind, 'scale', 0)}f}" if usual else None


def _pattern(column: pl.Series) -> str | None:
    """Two decimals, or enough for four digits of a typical value."""
    typical = column.abs().median() if column.dtype.is_float() else "text"
    if isinstance(typical, str):
        return None
    decimals = (
        3 - math.floor(math.log10(typical)) if isinstance(typical, float) and typical > 0 else 4
    )
    return "#,##0." + "0" * min(max(decimals, 2), 10)
