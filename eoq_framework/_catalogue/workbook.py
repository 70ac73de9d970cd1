"""Reads one sheet of an xlsx workbook."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import openpyxl

from .._errors import InputError
from .._inputs.columns import is_blank
from .source import HEADER_SEARCH, Score, Source, header_row, typed_chunk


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
    (_, width), index = fits[title]
    if not width:
        raise InputError(f"the sheet {title!r} is empty; choose another with --sheet")

    headers, rows, lines = list(tops[title][index]), [], []
    percent: set[int] = set()
    both = zip(
        book[title].iter_rows(min_row=index + 2), _formulas(file, title, index + 2), strict=False
    )
    for line, (cells, formulas) in enumerate(both, index + 2):
        values = [_value(cell) for cell in cells]
        for column, formula in enumerate(formulas):
            # A formula that was never calculated must not pass for a blank.
            if values[column] is None and formula is not None and cells[column].data_type != "str":
                values[column] = getattr(formula, "text", formula)
        percent.update(i for i, cell in enumerate(cells) if _shows_percent(cell))
        if not all(map(is_blank, values)):
            rows.append(values)
            lines.append(line)
    columns = list(itertools.zip_longest(headers, *rows))
    while len(columns) > 1 and all(map(is_blank, columns[-1])):
        columns.pop()
    chunk = typed_chunk([column[1:] for column in columns], np.array(lines, np.int64))
    others = wanted is None and len(visible) > 1
    return Source(
        [column[0] or "" for column in columns],
        lambda: iter([chunk]),
        lambda: len(lines),
        place="row",
        percent_formatted=frozenset(percent),
        remarks=[f"reading the sheet {title!r}; --sheet chooses another"] if others else [],
    )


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
    """Each row's formulas. The second reading is spared if the workbook has none."""
    archive = zipfile.ZipFile(file)
    sheets = (name for name in archive.namelist() if "worksheets/" in name)
    if not any(re.search(rb"[<:]f[ >]", archive.read(name)) for name in sheets):
        return itertools.repeat(())
    sheet: Any = openpyxl.load_workbook(file, read_only=True)[title]
    sheet.reset_dimensions()
    rows: Iterator[Any] = iter(sheet.iter_rows(min_row=first_row, values_only=True))
    return rows


def _value(cell: Any) -> Any:
    """An identifier that is a number shown with leading zeros keeps them."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _shows_percent(cell: Any) -> bool:
    if not isinstance(cell.value, (int, float)):
        return False
    # A quoted or escaped % is a mere label, and does not scale the number.
    return "%" in (shown := cell.number_format or "") and "%" in re.sub(r'".*?"|\\.', "", shown)
