"""Writes a plan as an xlsx workbook, in which text is never a formula."""

import contextlib
import datetime
import functools
import io
import math
import traceback
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, BinaryIO

import numpy as np
import polars as pl
import xlsxwriter

from ..._errors import Diagnostic, InputError, Kind
from ..._format.scratch import blaming_temporary_folder, scratch_folder
from ..planner import Part, Planner
from ..read.numbers import as_scalars, read_numbers
from .flat import kept_columns

MAX_ROWS = 1_048_575
_MAX_COLUMNS, _MAX_TEXT = 16_384, 32_767
_EXACT_DIGITS = 15
_OTHER_KINDS = "write the plan as .csv or .parquet"

Formats = dict[int, list[str | None]]
"""For some of the plan's columns, the cells that have a number format of their own."""


def check_fits(planner: Planner) -> None:
    rows, columns = planner.source.count_rows(), len(planner.schema.kept)
    if rows > MAX_ROWS or columns > _MAX_COLUMNS - 100:
        fault = (
            f"the table has {rows:,} rows and {columns:,} columns, and an Excel sheet holds "
            f"{MAX_ROWS:,} and {_MAX_COLUMNS:,}"
        )
        raise InputError(Diagnostic(Kind.CONFLICT, fault, _OTHER_KINDS, "output", "xlsx"))


def write_workbook(file: BinaryIO, planner: Planner, parts: Iterable[Part]) -> None:
    """It is packed in memory, so whatever fails before the last line is the scratch folder."""
    packed = io.BytesIO()
    with scratch_folder() as scratch, contextlib.closing(_Sheet(packed, scratch)) as sheet:
        for part in parts:
            columns = [*_own_columns(planner, part), *(c.to_list() for c in part.results)]
            with blaming_temporary_folder():
                if not sheet.styles:
                    sheet.begin(planner, part, columns)
                sheet.extend(columns, _own_formats(planner, part) | _whole_formats(planner, part))
        sheet.pack()
    file.write(packed.getbuffer())


def _own_columns(planner: Planner, part: Part) -> list[list[Any]]:
    """Cells that were numbers, or were read as plain numbers, become numbers; the rest stay."""
    columns = {i: _values(c) for i, c in kept_columns(planner, part).items()}
    numbers = {}
    for name, given in part.cells.inputs.items():
        text = part.cells.chunk.frame.to_series(given.index)
        if given.index in planner.numeric and text.dtype == pl.String:
            # Under a header that says percent, 3% must not turn into 0.03.
            numbers[given.index], _ = read_numbers(
                part.cells.chunk,
                given.index,
                planner.mark,
                percent_allowed=planner.fields[name].takes_percent and not given.unit.percent,
                in_percent=False,
            )
    # Without their money signs, rows that are invalid for them would pass when planned again.
    faulty = np.zeros(part.cells.length, bool)
    for fault in part.cells.faults:
        faulty[fault.rows] = True
    for index in numbers.keys() & columns.keys():
        pairs = zip(
            np.where(faulty, math.nan, numbers[index]).tolist(), columns[index], strict=True
        )
        columns[index] = [number if math.isfinite(number) else cell for number, cell in pairs]
    for index in columns if part.cells.chunk.originals else ():
        both = zip(part.cells.chunk.originals[index], columns[index], strict=True)
        columns[index] = [cell if isinstance(old, str) else old for (old, _), cell in both]
    return list(columns.values())


def _values(column: pl.Series) -> list[Any]:
    """Polars has dates and durations that Python has not; they are written as text."""
    if column.dtype == pl.Duration:
        beyond = (column.dt.total_days().abs() > datetime.timedelta.max.days - 1).any()
        return (column.dt.to_string() if beyond else column).to_list()
    if column.dtype in (pl.Date, pl.Datetime):
        years = column.dt.year()
        if not years.is_between(datetime.MINYEAR, datetime.MAXYEAR).all():
            return column.cast(pl.String).to_list()
    return as_scalars(column).to_list()


def _own_formats(planner: Planner, part: Part) -> Formats:
    """A workbook's numbers and dates keep their formats."""
    originals = part.cells.chunk.originals
    return {
        place: [None if isinstance(value, str) else shown for value, shown in originals[index]]
        for place, index in enumerate(planner.schema.kept if originals else ())
    }


def _whole_formats(planner: Planner, part: Part) -> Formats:
    return {
        place: ["#,##0" if whole else None for whole in column % 1 == 0]
        for place, column in enumerate(part.results, len(planner.schema.kept))
        if column.name in planner.stepped
    }


def _typed_in_percent(planner: Planner, part: Part) -> Iterator[int]:
    for given in part.cells.inputs.values():
        text = part.cells.chunk.frame.to_series(given.index)
        usable = given.index in planner.numeric and not given.unit.percent
        if usable and text.dtype == pl.String and text.str.contains("%").any():
            yield given.index


class _Sheet:
    def __init__(self, packed: BinaryIO, scratch: str) -> None:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        self.book = book = xlsxwriter.Workbook(packed, options)
        with blaming_temporary_folder():
            self.page = book.add_worksheet("plan")
        self.rows = 0
        self.styles: list[Any] = []
        self.style = functools.cache(lambda pattern: book.add_format({"num_format": pattern}))

    def begin(self, planner: Planner, part: Part, columns: list[list[Any]]) -> None:
        """Sets each column's number format and width from its first rows, and writes the header."""
        own = planner.schema.kept
        shown_as_percent = set(_typed_in_percent(planner, part))
        types = part.cells.chunk.frame.dtypes
        patterns = ["0.00%" if i in shown_as_percent else _decimal_pattern(types[i]) for i in own]
        patterns += [_pattern(column) for column in part.results]
        self.styles = [self.style(pattern) if pattern else None for pattern in patterns]
        bold = self.book.add_format({"bold": True, "bottom": 1})
        for column, name in enumerate([*own.values(), *part.results.columns]):
            texts = [
                len(str(cell)) for cell in columns[column][:200] if not isinstance(cell, float)
            ]
            self.page.set_column(column, column, min(max([len(name) + 3, 13, *texts]) + 1, 60))
            self._write_text(0, column, name, bold)
        self.page.freeze_panes(1, 0)

    def extend(self, columns: list[list[Any]], formats: Formats) -> None:
        for offset, cells in enumerate(zip(*columns, strict=True)):
            self.rows += 1
            for column, value in enumerate(cells):
                if value is not None:
                    shown = formats[column][offset] if column in formats else None
                    self.write(self.rows, column, value, shown)

    def pack(self) -> None:
        self.page.autofilter(0, 0, self.rows, len(self.styles) - 1)
        with blaming_temporary_folder():
            try:
                self.book.close()
            except xlsxwriter.exceptions.FileCreateError as error:
                # Its half-made archive is in the traceback, and must close before its buffer does.
                traceback.clear_frames(error.args[0].__traceback__)
                raise error.args[0] from None

    def close(self) -> None:
        """XlsxWriter leaves its scratch files open unless it finishes."""
        for scratch in (self.page.fh, self.page.row_data_fh):
            with contextlib.suppress(OSError):
                scratch.close()

    def write(self, row: int, column: int, value: Any, shown: str | None) -> None:
        """`shown` is the number format that the cell had, if it came from a workbook."""
        own = self.style(shown) if shown and shown != "General" else None
        style = self.styles[column] if shown is None else own
        if isinstance(value, bool):
            self.page.write_boolean(row, column, value)
        elif isinstance(value, float) and not math.isinf(value):
            if value == value:
                self.page.write_number(row, column, value, style)
        elif isinstance(value, (int, Decimal)) and _fits_a_float(value):
            style = style or (self.style("0") if isinstance(value, int) else None)
            self.page.write_number(row, column, value, style)
        elif pattern := _time_pattern(value):
            self.page.write_datetime(row, column, value, own or self.style(pattern))
        else:
            self._write_text(row, column, str(value))

    def _write_text(self, row: int, column: int, text: str, *style: Any) -> None:
        if len(text) > _MAX_TEXT:
            fault = (
                f"row {row}, column {column + 1} has {len(text):,} characters, and an Excel cell "
                f"holds {_MAX_TEXT:,}"
            )
            raise InputError(Diagnostic(Kind.CONFLICT, fault, _OTHER_KINDS, "output", "xlsx"))
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take such text for its own markup.
            self.page.write_rich_string(row, column, text[:1], text[1:2], text[2:], *style)
        else:
            self.page.write_string(row, column, text, *style)


def _fits_a_float(number: int | Decimal) -> bool:
    """Zeros that only pad a decimal column to its scale are no digits."""
    whole, _, fraction = f"{Decimal(number):f}".partition(".")
    return len((whole + fraction.rstrip("0")).lstrip("-0")) <= _EXACT_DIGITS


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


def _time_pattern(value: Any) -> str | None:
    """Excel has no time zones, and no days before 1900."""
    if isinstance(value, datetime.timedelta):
        return "[h]:mm:ss"
    if getattr(value, "tzinfo", None) or getattr(value, "year", 1900) < 1900:
        return None
    if isinstance(value, datetime.datetime) and value.time() != datetime.time():
        return "yyyy-mm-dd hh:mm:ss"
    if isinstance(value, datetime.date):
        return "yyyy-mm-dd"
    return "hh:mm:ss" if isinstance(value, datetime.time) else None
