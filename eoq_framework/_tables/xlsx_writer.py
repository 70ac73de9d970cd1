"""Writes sheets with XlsxWriter, each under a header that is bold, frozen and has filters."""

import functools
import io
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from .._errors import Diagnostic, InputError, Kind
from .table import Original, as_scalars

MAX_ROWS = 1_048_575
_MAX_COLUMNS, _MAX_TEXT, _EXACT_DIGITS = 16_384, 32_767, 15
_NARROWEST, _WIDEST, _WIDTH_SAMPLE = 14, 60, 200
_NANOSECONDS_A_DAY = 86_400 * 10**9
_DAYS_BEFORE_1970, _LAST_DAY = 25_569, 2_958_465
_DATE, _DATE_AND_TIME = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"
_LOCAL_DATES = {"mm-dd-yy": 14, "m/d/yy h:mm": 22}
"""Excel's numbers for the formats that show a date as the reader's country writes it.

Every other format is written out, so that a $ does not turn into the reader's own currency.
"""

Cell = tuple[float | bool | str | None, str | None]
"""A value of one of the types that Excel has, and its number format."""


@dataclass(frozen=True)
class Column:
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
    parts: Iterator[list[Column]]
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


def _too_large(fault: str) -> InputError:
    mend = "write the plan as .csv or .parquet"
    return InputError(Diagnostic(Kind.CONFLICT, fault, mend, "output", "xlsx"))


def write_xlsx(sheets: Sequence[Worksheet], scratch: str) -> memoryview:
    """The file's bytes. The rows wait in the folder `scratch`, and are packed at the end."""
    import xlsxwriter

    packed = io.BytesIO()
    options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
    book = xlsxwriter.Workbook(packed, options)

    @functools.cache
    def style(shown: str | None, is_bold: bool) -> Any:
        looks: dict[str, Any] = {"bold": True, "bg_color": "#EEF4F9"} if is_bold else {}
        looks |= {"num_format": _LOCAL_DATES.get(shown, shown)} if shown else {}
        return book.add_format(looks) if looks else None

    heading = book.add_format({"bold": True, "bottom": 1})
    for own in sheets:
        _fill(book.add_worksheet(own.title), own, style, heading)
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
    return packed.getbuffer()


def _fill(sheet: Any, own: Worksheet, style: Callable[..., Any], heading: Any) -> None:
    headers = own.headers
    for index, header in enumerate(headers):
        _write_text(sheet, 0, index, header, heading)

    row, widths = 0, [max(len(header) + 4, _NARROWEST) for header in headers]
    for part in own.parts:
        for cells in zip(*map(_cells, part), strict=True):
            is_bold = row in own.bold
            plain = style(None, is_bold)
            row += 1
            if row > MAX_ROWS:
                check_size(row, len(headers))
            for index, (value, shown) in enumerate(cells):
                # Each type has its own call, since `write` would take "=1+1" for a formula.
                if isinstance(value, str):
                    _write_text(sheet, row, index, value, plain)
                elif isinstance(value, bool):
                    sheet.write_boolean(row, index, value, plain)
                elif value is not None:
                    sheet.write_number(row, index, _InFull(value), style(shown, is_bold))
                elif is_bold:
                    sheet.write_blank(row, index, None, plain)
            if row <= _WIDTH_SAMPLE:
                widths = [max(w, _width(*cell)) for w, cell in zip(widths, cells, strict=True)]
        for index, column in enumerate(part):
            widths[index] = max(widths[index], _widest_number(column))

    for index, width in enumerate(widths):
        sheet.set_column(index, index, min(width, _WIDEST))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, row, len(headers) - 1)


class _InFull(float):
    """A float that is written with all its digits. XlsxWriter would round it to 16."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).removesuffix(".0")


def _write_text(sheet: Any, row: int, index: int, text: str, *style: Any) -> None:
    if len(text) > _MAX_TEXT:
        raise _too_large(
            f"row {row}, column {index + 1} has {len(text):,} characters, and an Excel cell holds "
            f"{_MAX_TEXT:,}"
        )
    sheet.write_string(row, index, text, *style)


def _width(value: Any, shown: str | None) -> int:
    """The characters that a cell needs. A number without them is shown as ####."""
    if not isinstance(value, float) or not shown:
        return len(value) + 1 if isinstance(value, str) else 0
    if digits := re.fullmatch(r"(?:#,##)?0(?:\.(0+))?", shown):
        return min(len(f"{-value:,.{len(digits[1] or '')}f}"), 24) + 1
    return max(len(shown), len(_DATE_AND_TIME)) + 1 if "y" in shown and shown != _DATE else 0


def _widest_number(column: Column) -> int:
    if not column.values.dtype.is_float() or not isinstance(column.number_format, str):
        return 0
    return _width(column.values.abs().max(), column.number_format)


def _cells(column: Column) -> Iterator[Cell]:
    """Each cell from the first of the column's layers that has it."""
    layers, texts = [], column.values
    if original := column.original:
        formats = original.formats.replace("General", None)
        for layer in original.layers:
            if layer.dtype.is_float():
                # A barcode among decimals would else be shown as 4E+12.
                whole = (layer % 1 == 0) & (layer.abs() < 2**53)
                layers += _layers(layer, formats.fill_null(_where(whole, "0")))
            elif layer.dtype != pl.String:
                layers += _layers(layer, formats)
    if column.numbers is not None:
        layers += _layers(column.numbers, column.number_format)
    layers += _layers(texts, column.number_format)

    cells = [zip(values, _each(shown), strict=False) for values, shown in layers]
    if len(cells) == 1:
        return cells[0]
    return (
        next((cell for cell in choices if cell[0] is not None), (None, None))
        for choices in zip(*cells, strict=True)
    )


Formats = pl.Series | str | None


def _each(formats: Formats) -> Iterator[str | None]:
    return iter(formats) if isinstance(formats, pl.Series) else itertools.repeat(formats)


def _where(condition: pl.Series, values: pl.Series | str) -> pl.Series:
    return pl.select(pl.when(condition).then(pl.lit(values))).to_series()


def _or(own: Formats, usual: Formats) -> Formats:
    if isinstance(own, pl.Series):
        return own if usual is None else own.fill_null(usual)
    return own or usual


def _layers(column: pl.Series, formats: Formats) -> list[tuple[pl.Series, Formats]]:
    """A column as Excel's floats, truths and texts. What a float would misstate becomes text."""
    kind = column.dtype
    if kind.is_float():
        numbers, unfit = column.fill_nan(None), column.is_infinite()
    elif kind.is_numeric():
        digits = column.cast(pl.String).str.replace(r"\.0*$|(\..*[1-9])0+$", "$1")
        numbers = digits.cast(pl.Float64)
        figures = digits.str.replace(".", "", literal=True).str.strip_chars_start("-0")
        unfit = figures.str.len_bytes() > _EXACT_DIGITS
        scale = getattr(kind, "scale", 0)
        formats = _or(formats, f"{0:.{scale}f}" if scale <= 6 else None)
    elif kind in (pl.Date, pl.Datetime):
        # Excel has no time zones and no days before 1900, and it has a 29 February 1900.
        days = column.cast(pl.Date).to_physical() + _DAYS_BEFORE_1970
        time = column.dt.time().to_physical() if kind == pl.Datetime else days * 0
        numbers = days - (days < 61).cast(pl.Int32) + time / _NANOSECONDS_A_DAY
        unfit = ~days.is_between(2, _LAST_DAY) | bool(getattr(kind, "time_zone", None))
        formats = _or(formats, _where(time > 0, _DATE_AND_TIME).fill_null(_DATE))
        if unfit.any():
            column = column.cast(pl.String).str.replace(r"\.0+\b", "")
    elif kind == pl.Duration:
        numbers, formats = column.dt.total_days(fractional=True), _or(formats, "[h]:mm:ss")
        column, unfit = column.dt.to_string(), numbers.abs() >= 999_999_999
    elif kind == pl.Time:
        return [(column.to_physical() / _NANOSECONDS_A_DAY, _or(formats, "hh:mm:ss"))]
    else:
        return [(column if kind == pl.Boolean else as_scalars(column).cast(pl.String), None)]
    texts = [(_where(unfit, column.cast(pl.String)), None)] if unfit.any() else []
    return [*texts, (numbers.cast(pl.Float64), formats)]
