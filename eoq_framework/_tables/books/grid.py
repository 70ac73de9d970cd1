"""Lays out the cells below a sheet's header as the columns of a table."""

import bisect
import datetime
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind
from ..._format.numbers import counted
from ..header import HEADER_SEARCH, title_notes
from ..limits import check_columns, check_scatter, check_unpacking
from ..table import Chunk, Original, Table, as_text, positional
from .number_formats import label_of, shows_percent
from .sheet import GENERAL, Sheet, Value

Row = dict[int, str]
"""Texts by column."""

RECALCULATE = (
    "recalculate the whole workbook (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), and "
    "save it"
)
"""The advice for formulas without values. Merely saving in LibreOffice keeps their zeros."""
_EMPTY_COLUMNS_KEPT = 100
"""Up to this many empty columns are kept. If there are more, as before a far-off cell, none is."""


def top_rows(sheet: Sheet) -> list[Row]:
    """The rows among which the header is looked for."""
    rows: list[Row] = [{} for _ in range(HEADER_SEARCH)]
    for column, values in sorted(sheet.values.items()):
        for line in values.keys() & range(1, HEADER_SEARCH + 1):
            text, is_number = str(values[line]), isinstance(values[line], float)
            rows[line - 1][column] = text.removesuffix(".0") if is_number else text
    return [row if any(map(str.strip, row.values())) else {} for row in rows]


def table_in(sheet: Sheet, top: Sequence[Row], packed: int) -> Table:
    """The table below the last row of `top`. `packed` is the size of the file."""
    *above, header = top
    header_at = len(top)
    bottoms: dict[int, dict[int, int]] = defaultdict(dict)
    for span in sheet.merged:
        if span.top > header_at and span.top in sheet.values[span.left]:
            bottoms[span.left][span.top] = span.bottom
        elif span.top < header_at <= span.bottom and span.left in above[span.top - 1]:
            header[span.left] = above[span.top - 1].pop(span.left)

    filled = {
        column: [line for line, value in values.items() if line > header_at and _is_filled(value)]
        for column, values in sheet.values.items()
    }
    lines = sorted(set().union(*filled.values()))
    columns = [
        column for column in sorted(filled) if filled[column] or header.get(column, "").strip()
    ]
    if columns[-1] - len(columns) <= _EMPTY_COLUMNS_KEPT:
        columns = list(range(1, columns[-1] + 1))
    check_columns(len(columns))
    check_scatter(len(lines), len(columns), sum(map(len, filled.values())))

    values, formats = [], []
    for column in columns:
        sources = list(_through_merged_cells(lines, bottoms[column])) if bottoms[column] else lines
        cells, codes = sheet.values[column], sheet.formats[column]
        values.append([cells.get(line) for line in sources])
        formats.append([codes.get(line, GENERAL) for line in sources])
    # The file stores a text once, however many cells show it, so a small file can grow here.
    check_unpacking(packed, sum(len(v) for cells in values for v in cells if isinstance(v, str)))

    titles = _titles(sheet, above, columns)
    return Table.of(
        [header.get(column, "") for column in columns],
        _chunk(values, formats, lines),
        above=titles,
        notes=[*title_notes(titles, "row", header_at), *_unseen(sheet, lines, header_at)],
    )


def _is_filled(value: Value) -> bool:
    return not isinstance(value, str) or bool(value.strip())


def _through_merged_cells(lines: Sequence[int], bottoms: Mapping[int, int]) -> Iterator[int]:
    """The line whose value each line shows. `bottoms` maps a merged cell's top line to its last."""
    top = bottom = 0
    for line in lines:
        if line > bottom:
            top, bottom = line, bottoms.get(line, line)
        yield top


def _titles(sheet: Sheet, above: Sequence[Row], columns: list[int]) -> list[list[str]]:
    """The rows above the header, in which a merged cell gives its text to each of its columns."""
    beside = sorted(set().union(*above).difference(columns))
    for span in sheet.merged:
        if span.top <= len(above) and (text := above[span.top - 1].get(span.left)):
            start, end = (bisect.bisect(columns, edge) for edge in (span.left, span.right))
            above[span.top - 1].update(dict.fromkeys(columns[start:end], text))
    return [[row.get(column, "") for column in columns + beside] for row in above]


def _chunk(values: list[list[Value | None]], formats: list[list[str]], lines: list[int]) -> Chunk:
    """The table's rows, from the values and the number formats of each column."""
    columns, originals = [], []
    exact, percent = {}, {}
    for index, (cells, codes) in enumerate(zip(values, formats, strict=True)):
        numbers = pl.Series([c if isinstance(c, float) else None for c in cells], dtype=pl.Float64)
        shown = pl.Series(codes, dtype=pl.String)
        # A cell means what it shows: 14 in the format 0" days" is read as the text "14 days".
        labels = shown.replace({code: label_of(code) for code in set(codes)})
        is_labelled = (labels != "") & numbers.is_not_null()
        kinds = {type(cell) for cell in cells if cell is not None}
        if len(kinds) != 1 or is_labelled.any():
            others = [None if c is None or isinstance(c, float) else _as_text(c) for c in cells]
            column = (as_text(numbers) + labels).fill_null(pl.Series(others, dtype=pl.String))
            if float in kinds:
                exact[index] = numbers.set(is_labelled, None)
        elif kinds == {float} and ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all():
            column = numbers.cast(pl.Int64)
        else:
            column = pl.Series(cells)
        if any(in_percent := list(map(shows_percent, cells, codes))):
            percent[index] = np.array(in_percent)
        columns.append(column)
        dates_only = column.dtype == pl.Datetime and not (column.dt.time().to_physical() > 0).any()
        originals.append(Original(np.array(cells, object), shown, dates_only))
    rows = np.array(lines, np.int64)
    return Chunk(positional(columns), rows, exact=exact, percent=percent, originals=originals)


def _as_text(cell: Value) -> str:
    text = str(cell)
    return text.removesuffix(" 00:00:00") if isinstance(cell, datetime.datetime) else text


def _unseen(sheet: Sheet, lines: Sequence[int], header_at: int) -> Iterator[Diagnostic]:
    """Notes on hidden rows and uncalculated formulas, which look different in a spreadsheet."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    hidden = [
        line
        for rows in sheet.hidden
        for line in lines[
            bisect.bisect_left(lines, rows.start) : bisect.bisect(lines, rows.stop - 1)
        ]
    ]
    if hidden:
        text = f"the plan includes {counted(len(hidden), 'hidden row')}, from row {min(hidden)}"
        hint = "to leave out what is hidden or filtered, copy the visible rows to another sheet"
        yield Diagnostic(Kind.AMBIGUOUS, text, hint, "row", min(hidden))
    if formulas := [(line, column) for line, column in sheet.uncalculated if line >= header_at]:
        address = xl_rowcol_to_cell(*(number - 1 for number in formulas[0]))
        text = f"the sheet has {counted(len(formulas), 'formula')} that no program has calculated"
        yield Diagnostic(Kind.MISSING, f"{text}, from cell {address}", RECALCULATE, "cell", address)
