"""Writes a plan as an xlsx workbook, in which text is never a formula."""

import datetime
import functools
import io
import math
import tempfile
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, BinaryIO

import polars as pl
import xlsxwriter

from ..._errors import InputError
from ..planner import Part, Planner
from ..read.numbers import read_numbers
from .flat import as_scalars, kept_columns

MAX_ROWS = 1_048_575
_MAX_COLUMNS, _MAX_TEXT = 16_384, 32_767
_EXACT_DIGITS = 15


def check_fits(planner: Planner) -> None:
    rows = planner.source.count_rows()
    if rows > MAX_ROWS or len(planner.schema.kept) > _MAX_COLUMNS - 100:
        raise InputError(
            f"the table has {rows:,} rows and {len(planner.schema.kept):,} columns, and an Excel "
            f"sheet holds {MAX_ROWS:,} and {_MAX_COLUMNS:,}; write the plan as .csv or .parquet"
        )


def write_workbook(file: BinaryIO, planner: Planner, parts: Iterable[Part]) -> None:
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(
            packed, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        )
        sheet, row = _Sheet(book), 0
        for part in parts:
            columns = [*_own_columns(planner, part), *(c.to_list() for c in part.results)]
            if not row:
                sheet.begin(planner, part, columns)
            formats, first = _own_formats(planner, part), row + 1
            for row, cells in enumerate(zip(*columns, strict=True), row + 1):  # noqa: B020
                for column, value in enumerate(cells):
                    if value is not None:
                        shown = formats[column][row - first] if column < len(formats) else None
                        sheet.write(row, column, value, shown)
        sheet.page.autofilter(0, 0, row, len(sheet.styles) - 1)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from error
    file.write(packed.getbuffer())


def _own_columns(planner: Planner, part: Part) -> list[list[Any]]:
    """Cells that were numbers, or were read as plain numbers, become numbers; the rest stay."""
    columns = {i: as_scalars(c).to_list() for i, c in kept_columns(planner, part).items()}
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
    for index in numbers.keys() & columns.keys():
        pairs = zip(numbers[index].tolist(), columns[index], strict=True)
        columns[index] = [number if math.isfinite(number) else cell for number, cell in pairs]
    for index in columns if part.cells.chunk.originals else ():
        both = zip(part.cells.chunk.originals[index], columns[index], strict=True)
        columns[index] = [cell if isinstance(old, str) else old for (old, _), cell in both]
    return list(columns.values())


def _own_formats(planner: Planner, part: Part) -> list[list[str | None]]:
    """A workbook's numbers and dates keep their formats."""
    originals = part.cells.chunk.originals
    return [
        [None if isinstance(value, str) else shown for value, shown in originals[index]]
        for index in (planner.schema.kept if originals else ())
    ]


def _typed_in_percent(planner: Planner, part: Part) -> Iterator[int]:
    for given in part.cells.inputs.values():
        text = part.cells.chunk.frame.to_series(given.index)
        usable = given.index in planner.numeric and not given.unit.percent
        if usable and text.dtype == pl.String and text.str.contains("%").any():
            yield given.index


class _Sheet:
    def __init__(self, book: Any) -> None:
        self.book, self.page = book, book.add_worksheet("plan")
        self.styles: list[Any] = []
        self.style = functools.cache(lambda pattern: book.add_format({"num_format": pattern}))

    def begin(self, planner: Planner, part: Part, columns: list[list[Any]]) -> None:
        """Sets each column's number format and width from its first rows, and writes the header."""
        own = planner.schema.kept
        shown_as_percent = set(_typed_in_percent(planner, part))
        patterns = ["0.00%" if index in shown_as_percent else None for index in own]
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

    def write(self, row: int, column: int, value: Any, shown: str | None) -> None:
        """`shown` is the number format that the cell had, if it came from a workbook."""
        own = self.style(shown) if shown and shown != "General" else None
        style = self.styles[column] if shown is None else own
        if isinstance(value, bool):
            self.page.write_boolean(row, column, value)
        elif isinstance(value, float) and not math.isinf(value):
            if value == value:
                self.page.write_number(row, column, value, style)
        elif (
            isinstance(value, (int, Decimal))
            and len(Decimal(value).as_tuple().digits) <= _EXACT_DIGITS
        ):
            style = style or (self.style("0") if isinstance(value, int) else None)
            self.page.write_number(row, column, value, style)
        elif pattern := _time_pattern(value):
            self.page.write_datetime(row, column, value, own or self.style(pattern))
        else:
            self._write_text(row, column, str(value))

    def _write_text(self, row: int, column: int, text: str, *style: Any) -> None:
        if len(text) > _MAX_TEXT:
            raise InputError(
                f"row {row}, column {column + 1} has {len(text):,} characters, and an Excel cell "
                f"holds {_MAX_TEXT:,}; write the plan as .csv or .parquet"
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take such text for its own markup.
            self.page.write_rich_string(row, column, text[:1], text[1:2], text[2:], *style)
        else:
            self.page.write_string(row, column, text, *style)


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
    if getattr(value, "tzinfo", None) or getattr(value, "year", 1900) < 1900:
        return None
    if isinstance(value, datetime.datetime) and value.time() != datetime.time():
        return "yyyy-mm-dd hh:mm:ss"
    if isinstance(value, datetime.date):
        return "yyyy-mm-dd"
    return "hh:mm:ss" if isinstance(value, datetime.time) else None
