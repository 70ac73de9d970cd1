"""Writes sheets with XlsxWriter, each under a header that is bold, frozen and has filters."""

import datetime
import functools
import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from .._errors import Diagnostic, InputError, Kind
from .table import Original, as_scalars

MAX_ROWS = 1_048_575
_MAX_COLUMNS, _MAX_TEXT, _EXACT_DIGITS = 16_384, 32_767, 15
_NARROWEST, _WIDEST, _WIDTH_SAMPLE = 14, 60, 200
_COLUMNS_ON_A_PAGE = 12
"""A sheet with no more than these is printed one page wide."""
_DAY, _DAY_ZERO = datetime.timedelta(1), datetime.datetime(1899, 12, 30)
_DATE, _DATE_AND_TIME = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"
_LOCAL_DATES = {"mm-dd-yy": 14, "m/d/yy h:mm": 22}
"""Excel's numbers for the formats that show a date as the reader's country writes it.

Every other format is written out, so that a $ does not turn into the reader's own currency.
"""

Cell = tuple[float | bool | str | None, str | None]
"""A value of one of the types that Excel has, and its number format."""


@dataclass(frozen=True)
class OutputColumn:
    """Some cells to write, with what a kind of file may need to know about them."""

    values: pl.Series
    number_format: pl.Series | str | None = None
    """For xlsx: the number format of each cell, or of all."""
    numbers: pl.Series | None = None
    """For xlsx: the numbers to store in place of texts. Where it is null, the text stays."""
    original: Original | None = None
    """The workbook's column that the values come from, whose types and formats an xlsx keeps."""
    trim_zeros: bool = False
    """For CSV: whether to write 12 for 12.0."""


@dataclass(frozen=True)
class Worksheet:
    """One sheet to write. Each of its `parts` has some rows of every column."""

    title: str
    headers: Sequence[str]
    parts: Iterator[list[OutputColumn]]
    bold: frozenset[int] = frozenset()
    """The rows to set off, such as totals, counted from 0 below the header."""


def number_format_for(column: pl.Series) -> str | None:
    """A format for floats: two decimals, or enough for four digits of a typical value."""
    if not column.dtype.is_float():
        return None
    typical = column.filter(column.is_finite()).abs().median()
    positive = isinstance(typical, float) and typical > 0
    decimals = 3 - math.floor(math.log10(typical)) if positive else 4  # type: ignore[arg-type]
    return "#,##0." + "0" * min(max(decimals, 2), 10)


def check_size(rows: int, columns: int) -> None:
    # Some columns are left for the results.
    if rows > MAX_ROWS or columns > _MAX_COLUMNS - 100:
        raise _too_large(
            f"the table has {rows:,} rows and {columns:,} columns, and an Excel sheet holds "
            f"{MAX_ROWS:,} and {_MAX_COLUMNS:,}"
        )


def _too_large(text: str) -> InputError:
    hint = "write the plan as .csv or .parquet"
    return InputError(Diagnostic(Kind.CONFLICT, text, hint, "output", "xlsx"))


def write_xlsx(sheets: Sequence[Worksheet], scratch: str) -> memoryview:
    """The file's bytes. The rows wait in the folder `scratch`, and are packed at the end."""
    import xlsxwriter

    packed = io.BytesIO()
    options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
    book = xlsxwriter.Workbook(packed, options)

    heading = book.add_format({"bold": True, "bottom": 1})

    @functools.cache
    def style(is_bold: bool, shown: str | None) -> Any:
        looks: dict[str, Any] = {"bold": True, "bg_color": "#EEF4F9"} if is_bold else {}
        looks |= {"num_format": _LOCAL_DATES.get(shown, shown)} if shown else {}
        return book.add_format(looks) if looks else None

    for content in sheets:
        sheet = book.add_worksheet(content.title)
        _write_row(sheet, 0, [(header, None) for header in content.headers], lambda _: heading)
        _fill(sheet, content, style)
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
    return packed.getbuffer()


def _fill(sheet: Any, content: Worksheet, style: Callable[[bool, str | None], Any]) -> None:
    row, widths = 0, [max(len(header) + 4, _NARROWEST) for header in content.headers]
    for part in content.parts:
        for cells in zip(*map(_cells, part), strict=True):
            row += 1
            check_size(row, 0)
            _write_row(sheet, row, cells, functools.partial(style, row - 1 in content.bold))
            if row <= _WIDTH_SAMPLE:
                widths = [max(w, _width(*cell)) for w, cell in zip(widths, cells, strict=True)]
        for index, column in enumerate(part):
            if column.values.dtype.is_float() and isinstance(column.number_format, str):
                largest = column.values.abs().max()
                widths[index] = max(widths[index], _width(largest, column.number_format))
    for index, width in enumerate(widths):
        sheet.set_column(index, index, min(width, _WIDEST))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, row, len(widths) - 1)
    sheet.set_landscape()
    sheet.repeat_rows(0)
    if len(widths) <= _COLUMNS_ON_A_PAGE:
        sheet.fit_to_pages(1, 0)


def _write_row(sheet: Any, row: int, cells: Sequence[Cell], style: Callable[..., Any]) -> None:
    """Each type has its own call, since `write` would take "=1+1" for a formula."""
    for index, (value, shown) in enumerate(cells):
        if isinstance(value, float):
            sheet.write_number(row, index, _InFull(value), style(shown))
        elif not isinstance(value, str):
            sheet.write(row, index, value, style(None))
        elif len(value) <= _MAX_TEXT:
            sheet.write_string(row, index, value, style(None))
        else:
            where = f"row {row}, column {index + 1} has {len(value):,} characters"
            raise _too_large(f"{where}, and an Excel cell holds {_MAX_TEXT:,}")


class _InFull(float):
    """A float that is written with all its digits. XlsxWriter would round it to 16."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).removesuffix(".0")


def _width(value: Any, shown: str | None) -> int:
    """The characters that a cell needs. A number without them is shown as ####."""
    if not isinstance(value, float) or not shown:
        return len(value) + 1 if isinstance(value, str) else 0
    if digits := re.fullmatch(r"(?:#,##)?0(?:\.(0+))?", shown):
        return min(len(f"{-value:,.{len(digits[1] or '')}f}"), 24) + 1
    return max(len(shown), len(_DATE_AND_TIME)) + 1 if "y" in shown and shown != _DATE else 0


def _cells(column: OutputColumn) -> Iterator[Cell]:
    """A workbook's own cell comes first, unless it is text; then a number; then the value."""
    values, shown = _python_values(column.values), column.number_format
    formats = shown.to_list() if isinstance(shown, pl.Series) else [shown] * len(values)
    if column.numbers is not None:
        values = [v if n is None else n for v, n in zip(values, column.numbers, strict=True)]
    if original := column.original:
        pairs = zip(original.values, original.formats.replace("General", None), strict=True)
        for row, (value, own_format) in enumerate(pairs):
            if value is not None and not isinstance(value, str):
                # A barcode would else be shown as 4E+12.
                is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
                values[row], formats[row] = int(value) if is_whole else value, own_format
    return map(_stored, values, formats)


def _python_values(column: pl.Series) -> list[Any]:
    """With text for a time zone, a day before 1900 and whatever else Excel has no type for."""
    if column.dtype not in (pl.Date, pl.Datetime):
        return (column if column.dtype == pl.Duration else as_scalars(column)).to_list()
    has_zone = bool(getattr(column.dtype, "time_zone", None))
    unfit = ~column.dt.year().is_between(1900, 9999).fill_null(False) | has_zone
    times = column.set(unfit, None).cast(pl.Datetime("us"))
    texts = column.cast(pl.String).str.replace(r"\.0+\b", "")
    return [time or text for time, text in zip(times, texts, strict=True)]


def _stored(value: Any, shown: str | None) -> Cell:
    """A value as Excel stores it, with a format for it. What a float would misstate is text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value), shown
    if isinstance(value, (int, Decimal)) and not isinstance(value, bool):
        text = f"{Decimal(value):f}"
        whole, _, decimals = text.partition(".")
        if len((whole + decimals.rstrip("0")).lstrip("-0")) > _EXACT_DIGITS:
            return text, None
        return float(value), shown or (f"{0:.{len(decimals)}f}" if len(decimals) <= 6 else None)
    if isinstance(value, datetime.datetime):
        if value.year < 1900:
            return str(value), None
        days = (value - _DAY_ZERO) / _DAY
        # Excel counts a 29 February 1900.
        return days - (days < 61), shown or (_DATE_AND_TIME if days % 1 else _DATE)
    if isinstance(value, datetime.time):
        return (datetime.datetime.combine(_DAY_ZERO, value) - _DAY_ZERO) / _DAY, shown or "hh:mm:ss"
    if isinstance(value, datetime.timedelta):
        return value / _DAY, shown or "[h]:mm:ss"
    return value, None
