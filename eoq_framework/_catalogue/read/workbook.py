"""Finds the table in an xlsx workbook."""

import bisect
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from openpyxl.worksheet.cell_range import CellRange

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._format.numbers import counted
from ..._inputs.values import is_blank
from .limits import check_columns, check_scatter, check_unpacking
from .number_formats import shows_percent
from .sheets import Book, Row, Sheet
from .source import HEADER_SEARCH, Score, Source, damaged, header_row, passed_over, typed_chunk

_BLANK = None, ""
_EMPTY_COLUMNS_KEPT = 100


def read_workbook(file: BinaryIO, wanted: str | None, score: Score) -> Source:
    try:
        book = Book(file)
        titles = book.visible or list(book.sheets) if wanted is None else [_named(wanted, book)]
        fits = {title: header_row(_top(Sheet(book, title)), score) for title in titles}
        title = max(titles, key=lambda title: fits[title][0][0])
        (_, labels), index = fits[title]
        if not labels:
            fault = f"the sheet {title!r} is empty, or has no header in {HEADER_SEARCH} rows"
            mend = "move its table up, or choose another with ", Option("sheet")
            raise InputError(Diagnostic(Kind.MISSING, fault, mend, "sheet", title))
        sheet = Sheet(book, title)
        rows = dict(sheet.rows())
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise damaged("xlsx workbook", error) from error
    source = _table(sheet, rows, index + 1, book.package.packed)
    other = Option("sheet"), " chooses another"
    chosen = Diagnostic(Kind.AMBIGUOUS, f"reading the sheet {title!r}", other, "sheet", title)
    return replace(source, notes=[chosen] * (len(titles) > 1) + list(source.notes))


def _named(wanted: str, book: Book) -> str:
    numbered = {str(number): title for number, title in enumerate(book.sheets, 1)}
    known = numbered | {title.strip().casefold(): title for title in book.sheets}
    if wanted.strip().casefold() not in known:
        fault, mend = f"there is no sheet {wanted!r}", f"choose from {', '.join(book.sheets)}"
        raise InputError(Diagnostic(Kind.UNKNOWN, fault, mend, "sheet", wanted))
    return known[wanted.strip().casefold()]


def _top(sheet: Sheet) -> list[list[str]]:
    rows = dict(itertools.takewhile(lambda pair: pair[0] <= HEADER_SEARCH, sheet.rows()))
    return [_texts(row := rows.get(line, {}), row) for line in range(1, HEADER_SEARCH + 1)]


def _texts(row: Row, columns: Iterable[int]) -> list[str]:
    return [str(row[column][0]) if column in row else "" for column in columns]


def _table(sheet: Sheet, rows: dict[int, Row], header_at: int, packed: int) -> Source:
    *above, header = (rows.pop(line, {}) for line in range(1, header_at + 1))
    lines = sorted(rows)
    spans = _disjoint(sheet.merged)
    for span in spans:
        first, column = span.min_row, span.min_col - 1
        if first < header_at <= span.max_row and column in above[first - 1]:
            header[column] = above[first - 1].pop(column)
    columns, beside = _columns([header, *rows.values()], above)
    check_columns(len(columns))
    check_scatter(len(rows), len(columns), sum(map(len, rows.values())))
    _fill_downwards(spans, rows, lines)
    _fill_across(spans, above, columns)

    originals = [[rows[line].get(column, _BLANK) for line in lines] for column in columns]
    # A text is stored once, however many cells show it.
    check_unpacking(packed, sum(len(v) for cells in originals for v, _ in cells if type(v) is str))
    shown = (np.array([shows_percent(*cell) for cell in cells], bool) for cells in originals)
    chunk = replace(
        typed_chunk([[v for v, _ in cells] for cells in originals], np.array(lines, np.int64)),
        percent={index: mask for index, mask in enumerate(shown) if mask.any()},
        originals=originals,
    )
    titles = [_texts(row, columns + beside) for row in above]
    return Source(
        _texts(header, columns),
        lambda: iter([chunk]),
        lambda: len(lines),
        place="row",
        above=titles,
        notes=[*passed_over(titles, "row", header_at), *_unseen(sheet, header_at)],
    )


def _columns(table: Sequence[Row], above: Sequence[Row]) -> tuple[list[int], list[int]]:
    """The table's columns, and the others that have text above it.

    A few empty columns keep their place. Thousands before one far-away cell do not.
    """
    used: set[int] = set()
    for row in table:
        if not used.issuperset(row):
            used.update(column for column, (value, _) in row.items() if not is_blank(value))
    width = max(used) + 1
    columns = sorted(used if width - len(used) > _EMPTY_COLUMNS_KEPT else range(width))
    return columns, sorted(set().union(*above).difference(columns))


def _disjoint(spans: Iterable[CellRange]) -> list[CellRange]:
    """Only a damaged file has merged cells that overlap, and each would cost a pass of the rows."""
    kept, ends = [], dict[int, int]()
    for span in sorted(spans, key=lambda span: span.min_row):
        if span.min_row > ends.get(span.min_col, 0):
            kept.append(span)
            ends[span.min_col] = span.max_row
    return kept


def _fill_downwards(spans: Iterable[CellRange], rows: Mapping[int, Row], lines: list[int]) -> None:
    for span in spans:
        if cell := rows.get(span.min_row, {}).get(span.min_col - 1):
            start, end = (bisect.bisect(lines, line) for line in (span.min_row, span.max_row))
            for line in lines[start:end]:
                rows[line][span.min_col - 1] = cell


def _fill_across(spans: Iterable[CellRange], above: Sequence[Row], columns: list[int]) -> None:
    texts = [(s, above[s.min_row - 1].get(s.min_col - 1)) for s in spans if s.min_row <= len(above)]
    for span, cell in texts:
        if cell:
            start, end = (bisect.bisect_left(columns, at) for at in (span.min_col, span.max_col))
            above[span.min_row - 1].update(dict.fromkeys(columns[start:end], cell))


def _unseen(sheet: Sheet, header_at: int) -> Iterator[Diagnostic]:
    """Where what is read differs from what Excel shows."""
    if hidden := [line for line in sheet.hidden if line > header_at]:
        yield Diagnostic(
            Kind.AMBIGUOUS,
            f"the plan includes {counted(len(hidden), 'hidden row')}, from row {hidden[0]}",
            "to leave out what is hidden or filtered, copy the visible rows to another sheet",
            "row",
            hidden[0],
        )
    if unsolved := [address for line, address in sheet.uncalculated if line >= header_at]:
        yield Diagnostic(
            Kind.MISSING,
            f"the sheet has {counted(len(unsolved), 'formula')} that no program has calculated, "
            f"from cell {unsolved[0]}",
            "recalculate the workbook in Excel or LibreOffice, and save it",
            "cell",
            unsolved[0],
        )
