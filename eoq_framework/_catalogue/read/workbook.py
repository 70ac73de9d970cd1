"""Reads one sheet of an xlsx workbook."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import openpyxl
from openpyxl.worksheet.cell_range import CellRange

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._inputs.columns import is_blank
from .source import HEADER_SEARCH, Score, Source, header_row, padded, passed_over, typed_chunk


def read_workbook(file: BinaryIO, sheet: str | None, score: Score) -> Source:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return _read(file, sheet, score)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"the table is not a readable xlsx workbook ({error}); save it again"
        ) from error


def _read(file: BinaryIO, wanted: str | None, score: Score) -> Source:
    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    tops = {sheet.title: _top(sheet) for sheet in book.worksheets}
    fits = {title: header_row(top, score) for title, top in tops.items()}
    visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    title = (
        max(visible, key=lambda t: fits[t][0][0]) if wanted is None else _named(wanted, list(tops))
    )
    (_, labels), index = fits[title]
    if not labels:
        raise InputError(f"the sheet {title!r} is empty; choose another with --sheet")

    rows = dict(_rows(file, book[title], index + 2))
    header = [(text, "") for text in tops[title][index]]
    columns = list(itertools.zip_longest(header, *rows.values(), fillvalue=(None, "")))
    while len(columns) > 1 and all(is_blank(value) for value, _ in columns[-1]):
        columns.pop()
    originals = [column[1:] for column in columns]
    shown = (np.array([_shows_percent(*cell) for cell in cells], bool) for cells in originals)
    chunk = replace(
        typed_chunk([[v for v, _ in cells] for cells in originals], np.array(list(rows), np.int64)),
        percent={index: mask for index, mask in enumerate(shown) if mask.any()},
        originals=originals,
    )
    others = wanted is None and len(visible) > 1
    chosen = Diagnostic(
        Kind.AMBIGUOUS, f"reading the sheet {title!r}", (Option("sheet"), " chooses another")
    )
    return Source(
        [column[0][0] or "" for column in columns],
        lambda: iter([chunk]),
        lambda: len(rows),
        place="row",
        above=_merged_across(file, book[title], padded(tops[title][:index], len(columns))),
        notes=[chosen] * others + passed_over(tops[title][:index], "row", index + 1),
    )


def _merged_across(file: BinaryIO, sheet: Any, rows: list[list[str]]) -> list[list[str]]:
    markup = zipfile.ZipFile(file).read(sheet._worksheet_path)
    for cells in re.findall(rb'[<:]mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', markup):
        span = CellRange(cells.decode())
        for row in rows[span.min_row - 1 : span.min_row]:
            for column in range(span.min_col, min(span.max_col, len(row))):
                row[column] = row[span.min_col - 1]
    return rows


def _rows(file: BinaryIO, sheet: Any, first: int) -> Iterator[tuple[int, list[tuple[Any, str]]]]:
    """The number of each row that holds anything, and its cells' values and formats."""
    markup = zipfile.ZipFile(file).read(sheet._worksheet_path)
    # The second reading is spared if the sheet has no formulas.
    computed = re.search(rb"[<:]f[ >]", markup)
    formulas = _formulas(file, sheet.title, first) if computed else itertools.repeat(())
    merged, carried = _merged_downwards(markup), dict[int, tuple[int, tuple[Any, str]]]()
    for line, (cells, own) in enumerate(zip(sheet.iter_rows(min_row=first), formulas), first):  # noqa: B905
        row = [(_value(cell), cell.number_format or "") for cell in cells]
        for column, formula in enumerate(own):
            # A formula that was never calculated must not pass for a blank.
            if row[column][0] is None and formula is not None and cells[column].data_type != "str":
                row[column] = getattr(formula, "text", formula), ""
        if all(is_blank(value) for value, _ in row):
            continue
        carried |= {c: (last, row[c]) for c, last in merged.get(line, {}).items() if c < len(row)}
        for column, (last, cell) in carried.items():
            if line <= last:
                row += [(None, "")] * (column + 1 - len(row))
                row[column] = cell
        yield line, row


def _merged_downwards(markup: bytes) -> dict[int, dict[int, int]]:
    """The last row of each merged cell, by first row and column. Streaming openpyxl has none."""
    found: dict[int, dict[int, int]] = {}
    for cells in re.findall(rb'[<:]mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', markup):
        span = CellRange(cells.decode())
        found.setdefault(span.min_row, {})[span.min_col - 1] = span.max_row
    return found


def _named(wanted: str, titles: list[str]) -> str:
    numbered = {str(number): title for number, title in enumerate(titles, 1)}
    known = numbered | {title.strip().casefold(): title for title in titles}
    if wanted.strip().casefold() not in known:
        raise InputError(f"there is no sheet {wanted!r}; choose from {', '.join(titles)}")
    return known[wanted.strip().casefold()]


def _top(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs record too small a range.
    rows = itertools.islice(sheet.iter_rows(values_only=True), HEADER_SEARCH)
    return [["" if value is None else str(value) for value in row] for row in rows]


def _formulas(file: BinaryIO, title: str, first_row: int) -> Iterator[Any]:
    sheet: Any = openpyxl.load_workbook(file, read_only=True)[title]
    sheet.reset_dimensions()
    rows: Iterator[Any] = iter(sheet.iter_rows(min_row=first_row, values_only=True))
    return rows


def _value(cell: Any) -> Any:
    """An identifier that is a number shown with leading zeros keeps them."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _shows_percent(value: Any, shown: str) -> bool:
    # A quoted or escaped % is a mere label, and does not scale the number.
    return "%" in shown and type(value) in (int, float) and "%" in re.sub(r'".*?"|\\.', "", shown)
