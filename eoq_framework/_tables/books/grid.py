"""Lays out the cells below a sheet's header as the columns of a table."""

import bisect
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import Diagnostic, Kind
from ..._format.numbers import counted
from ..header import HEADER_SEARCH, title_notes
from ..limits import check_columns, check_scatter, check_unpacking, damaged
from ..table import Chunk, Original, Table, as_scalars, positional
from .number_formats import label_of, shown_as_percent
from .sheet import Cells, Holds, Merged, Sheet, column_letters, layers

Row = dict[int, str]
"""Texts by column."""
Lines = NDArray[np.int64]

RECALCULATE = (
    "recalculate the whole workbook (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), and "
    "save it"
)
"""The advice for formulas without values. To open and save it in LibreOffice keeps the zeros."""
_EMPTY_COLUMNS_KEPT = 100


def top_rows(sheet: Sheet) -> list[Row]:
    """The rows among which the header is looked for."""
    cells = sheet.cells.at((sheet.cells.rows > 0) & (sheet.cells.rows <= HEADER_SEARCH))
    rows: list[Row] = [{} for _ in range(HEADER_SEARCH)]
    texts = pl.Series(sheet.texts, dtype=pl.String)
    typed = zip(*(layer.to_list() for layer in layers(cells, texts)), strict=True)
    for line, column, own in zip(cells.rows.tolist(), cells.columns.tolist(), typed, strict=True):
        value = next(value for value in own if value is not None)
        text = str(value)
        rows[line - 1][column] = text.removesuffix(".0") if isinstance(value, float) else text
    return [row if any(map(str.strip, row.values())) else {} for row in rows]


def table_in(sheet: Sheet, top: Sequence[Row], packed: int) -> Table:
    """The table below the last row of `top`. `packed` is the size of the file."""
    (*above, header), header_at = top, len(top)
    spans = _disjoint(sheet.merged)
    for span in spans:
        if span.top < header_at <= span.bottom and span.left in above[span.top - 1]:
            header[span.left] = above[span.top - 1].pop(span.left)

    cells, texts = sheet.cells, pl.Series(sheet.texts, dtype=pl.String)
    worded = np.flatnonzero(cells.kinds == Holds.TEXT)
    own_texts = cells.values[worded].astype(np.intp)
    filled = cells.rows > header_at
    filled[worded] &= (texts.str.strip_chars_start() != "").to_numpy()[own_texts]
    lines = np.unique(cells.rows[filled])
    used = np.flatnonzero(np.bincount(cells.columns[filled])).tolist()
    columns = _columns({*used, *(column for column, text in header.items() if text.strip())})
    check_columns(len(columns))
    check_scatter(len(lines), len(columns), int(filled.sum()))
    _fill_across(spans, above, columns)
    grid = _grid(cells, lines, columns)
    _fill_downwards(spans, grid, lines, columns)

    # A text is stored once, however many cells show it.
    lengths = np.zeros(len(filled) + 1, np.uint32)
    lengths[worded] = texts.str.len_bytes().to_numpy()[own_texts]
    check_unpacking(packed, int(lengths[grid].sum(dtype=np.int64)))

    chunk = _chunk(sheet, texts, grid, lines)
    beside = sorted(set().union(*above).difference(columns))
    titles = [[row.get(column, "") for column in columns + beside] for row in above]
    return Table.of(
        [header.get(column, "") for column in columns],
        chunk,
        above=titles,
        notes=[*title_notes(titles, "row", header_at), *_unseen(sheet, lines, header_at)],
    )


def _columns(used: set[int]) -> list[int]:
    """A few empty columns keep their place. Thousands before one far-away cell do not."""
    width = max(used)
    return sorted(used if width - len(used) > _EMPTY_COLUMNS_KEPT else range(1, width + 1))


def _grid(cells: Cells, lines: Lines, columns: list[int]) -> NDArray[np.int32]:
    """By the table's column and row, the position among `cells`, or -1."""
    across = np.full(max(cells.columns.max(), columns[-1]) + 1, -1)
    across[columns] = np.arange(len(columns))
    across, down = across[cells.columns], np.searchsorted(lines, cells.rows)
    kept = np.flatnonzero((across >= 0) & (np.append(lines, -1)[down] == cells.rows))
    places = across[kept] * len(lines) + down[kept]
    grid = np.full(len(columns) * len(lines), -1, np.int32)
    grid[places] = kept
    if len(lost := kept[grid[places] != kept]):
        raise damaged("workbook", ValueError(f"it has row {cells.rows[lost[0]]} twice"))
    return grid.reshape(len(columns), len(lines))


def _chunk(sheet: Sheet, texts: pl.Series, grid: NDArray[np.int32], lines: Lines) -> Chunk:
    columns, originals, exact, percent = [], [], {}, {}
    formats = pl.Series(sheet.formats)
    labels = pl.Series([label_of(shown) or None for shown in sheet.formats], dtype=pl.String)
    for index, places in enumerate(grid):
        cells = sheet.cells.at(places)
        cells.kinds[places < 0] = Holds.NOTHING
        typed = layers(cells, texts)
        column = typed[0] if len(typed) == 1 else _as_text(typed, len(lines))
        # A cell means what it shows: 14 in the format 0" days" is read as the text "14 days".
        label = labels.gather(cells.styles).set(pl.Series(cells.kinds != Holds.NUMBER), None)
        if label.count():
            column = _as_text(typed, len(lines)) + label.fill_null("")
        if column.dtype == pl.String and typed and typed[0].dtype.is_numeric():
            exact[index] = typed[0].cast(pl.Float64).set(label.is_not_null(), None)
        if (shown := shown_as_percent(cells, sheet.formats)).any():
            percent[index] = shown
        columns.append(column)
        dates_only = column.dtype == pl.Datetime and not (column.dt.time().to_physical() > 0).any()
        originals.append(Original(typed, formats.gather(cells.styles), dates_only))
    return Chunk(positional(columns), lines, exact=exact, percent=percent, originals=originals)


def _as_text(typed: Iterable[pl.Series], length: int) -> pl.Series:
    """A column that mixes kinds, as one of text."""
    text = pl.repeat(None, length, dtype=pl.String, eager=True)
    for layer in typed:
        if layer.dtype == pl.Datetime:
            own = layer.dt.to_string("%F %T%.f").str.strip_suffix(" 00:00:00")
        elif layer.dtype == pl.Boolean:
            own = layer.cast(pl.String).str.to_titlecase()
        else:
            own = as_scalars(layer).cast(pl.String)
        text = text.fill_null(own.str.strip_suffix(".0") if layer.dtype.is_float() else own)
    return text


def _disjoint(spans: Iterable[Merged]) -> list[Merged]:
    """Only a damaged file has merged cells that overlap, and each would cost a pass of the rows."""
    kept, ends = [], dict[int, int]()
    for span in sorted(spans, key=lambda span: span.top):
        if span.top > ends.get(span.left, 0):
            kept.append(span)
            ends[span.left] = span.bottom
    return kept


def _fill_downwards(
    spans: Iterable[Merged], grid: NDArray[np.int32], lines: Lines, columns: list[int]
) -> None:
    """Gives a merged cell's value to each of its rows."""
    by_column = dict(zip(columns, grid, strict=True))
    for span in spans:
        if span.bottom > span.top and (column := by_column.get(span.left)) is not None:
            first, end = lines.searchsorted([span.top, span.bottom + 1])
            if first < end and lines[first] == span.top and column[first] >= 0:
                column[first:end] = column[first]


def _fill_across(spans: Iterable[Merged], above: Sequence[Row], columns: list[int]) -> None:
    """Gives the text of a merged cell above the header to each of its columns."""
    texts = [(span, above[span.top - 1].get(span.left)) for span in spans if span.top <= len(above)]
    for span, text in texts:
        if text:
            start, end = (bisect.bisect(columns, at) for at in (span.left, span.right))
            above[span.top - 1].update(dict.fromkeys(columns[start:end], text))


def _unseen(sheet: Sheet, lines: Lines, header_at: int) -> Iterator[Diagnostic]:
    """Notes on hidden rows and uncalculated formulas, which a spreadsheet shows otherwise."""
    starts, ends = np.searchsorted(lines, np.reshape(sheet.hidden, (-1, 2)) + np.arange(2)).T
    if count := int((ends - starts).sum()):
        first = int(lines[starts[ends > starts].min()])
        yield Diagnostic(
            Kind.AMBIGUOUS,
            f"the plan includes {counted(count, 'hidden row')}, from row {first}",
            "to leave out what is hidden or filtered, copy the visible rows to another sheet",
            "row",
            first,
        )
    if unsolved := [(line, column) for line, column in sheet.uncalculated if line >= header_at]:
        address = f"{column_letters(unsolved[0][1])}{unsolved[0][0]}"
        yield Diagnostic(
            Kind.MISSING,
            f"the sheet has {counted(len(unsolved), 'formula')} that no program has calculated, "
            f"from cell {address}",
            RECALCULATE,
            "cell",
            address,
        )
