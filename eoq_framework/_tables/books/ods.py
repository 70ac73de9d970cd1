"""Reads an OpenDocument spreadsheet, whose cells state their type and the text that they show."""

import re
import threading
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from ..limits import check_columns, check_unpacking
from .markup import Markup, Mask, Places, Spans, parents
from .ods_text import CELL_TAGS, shown_texts
from .package import Package
from .sheet import DAY, Cells, Holds, Merged, Sheet, Texts, moment, together

_CELL_BYTES = 16
"""What a repeated cell counts for, against the limit of unpacking."""
_ERROR = r"^(?:#[A-Z/]+[0!?]*|Err:[0-9]+)$"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_OTHER_TYPES = "boolean", "date", "time"


class _Block(NamedTuple):
    markup: Markup
    tags: Places
    """Those of its cells."""
    shown: pl.Series
    drawn: Mask


class OdsBook:
    """All sheets are in one part. Here their rows are counted on from one sheet to the next."""

    def __init__(self, package: Package) -> None:
        self._package, self._texts = package, Texts()
        self._styles: dict[str, int] = defaultdict(lambda: len(self._styles), General=0)
        self._unseen_styles: set[str] = set()
        self._tops: dict[str, int] = {}
        self._rows = self._unpacked = 0
        self._hidden: list[tuple[int, int]] = []
        self._merged: list[Merged] = []
        self._uncalculated: list[tuple[int, int]] = []
        self.visible: list[str] = []
        self._counting = threading.Lock()
        blocks = map(self._with_texts, package.blocks("content.xml", "table:table-row"))
        self._cells = together(map(self._read, blocks))
        self.titles = [title for title in self._tops if title]

    @property
    def packed(self) -> int:
        return self._package.packed

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        top = self._tops[title]
        end = [*self._tops.values(), self._rows][list(self._tops).index(title) + 1]
        cells = self._cells.at(slice(*np.searchsorted(self._cells.rows, [top, end], "right")))
        # Only a style tells a time of day from a duration, but a column is of one kind.
        timed = cells.kinds == Holds.DURATION
        long = cells.columns[timed & ((cells.values < 0) | (cells.values >= DAY))]
        kinds = np.where(timed & ~np.isin(cells.columns, long), Holds.TIME_OF_DAY, cells.kinds)
        return Sheet(
            cells._replace(rows=cells.rows - top, kinds=kinds.astype(np.uint8)),
            self._texts,
            list(self._styles),
            [(first - top, last - top) for first, last in self._hidden if top < first <= end],
            [Merged(a - top, b, c - top, d) for a, b, c, d in self._merged if top < a <= end],
            [(row - top, column) for row, column in self._uncalculated if top < row <= end],
        )

    def _with_texts(self, block: Markup) -> _Block:
        """The part of the work that needs no earlier block, and so runs on another thread."""
        tags = np.sort(np.append(*map(block.find, CELL_TAGS)))
        return _Block(block, tags, *shown_texts(block, tags, self._count))

    def _read(self, prepared: _Block) -> Cells:
        block, tags = prepared.markup, prepared.tags
        rows = block.find("table:table-row")
        heights = block.attribute(rows, "table:number-rows-repeated").integers(1)
        above = np.cumsum([self._rows, *heights])
        self._note_sheets(block, rows, above)
        self._rows = int(above[-1])
        hidden = np.flatnonzero(
            block.attribute(rows, "table:visibility").equal("collapse", "filter")
        )
        self._hidden += zip((above[hidden] + 1).tolist(), above[hidden + 1].tolist(), strict=True)

        owners = parents(rows, tags)
        widths = block.attribute(tags, "table:number-columns-repeated").integers(1)
        before = np.cumsum(widths) - widths
        columns = before - before[np.searchsorted(owners, owners)] + 1
        kinds, values, styles = (np.zeros(len(tags), kind) for kind in (np.uint8, float, np.int32))
        cells = Cells(above[owners] + 1, columns, kinds, values, styles)
        self._fill(cells, *prepared)

        down, across = (
            block.attribute(tags, f"table:number-{way}-spanned").integers(1) - 1
            for way in ("rows", "columns")
        )
        corners = np.array([cells.rows, columns, cells.rows + down, columns + across])
        self._merged += map(Merged._make, corners[:, down + across > 0].T.tolist())
        filled = kinds != Holds.NOTHING
        return self._repeated(cells.at(filled), heights[owners][filled], widths[filled])

    def _note_sheets(self, block: Markup, rows: Places, above: Places) -> None:
        styles, looks = block.find("style:style"), block.find("style:table-properties")
        unseen = looks[block.attribute(looks, "table:display").equal("false")]
        self._unseen_styles.update(
            block.attribute(styles[parents(styles, unseen)], "style:name").texts()
        )
        tables = block.find("table:table")
        named = block.records(tables, "table:name", "table:style-name")
        for (title, style), top in zip(named, above[np.searchsorted(rows, tables)], strict=True):
            self._tops.setdefault(title, int(top))
            self.visible += [title] * bool(title and style not in self._unseen_styles)

    def _fill(
        self, cells: Cells, block: Markup, tags: Places, shown: pl.Series, drawn: Mask
    ) -> None:
        def stated(name: str, places: Places) -> Spans:
            return block.attribute(tags[places], name)

        types = block.attribute(tags, "office:value-type")
        computed = block.attribute(tags, "table:formula").lengths > 0
        bare = (shown == "").to_numpy()
        failed = _matching(shown, _ERROR, among=computed)
        failed |= block.attribute(tags, "calcext:value-type").equal("error")

        numeric = np.flatnonzero(types.equal("float", "percentage", "currency") & ~failed)
        stored = stated("office:value", numeric)
        finite = np.isfinite(numbers := stored.numbers())
        # A stored NaN must not pass for a blank.
        odd = ~finite & (stored.lengths > 0)
        self._texts.put(cells, numeric[odd], stored[odd].texts())
        numeric, numbers = numeric[finite], numbers[finite]
        cells.kinds[numeric], cells.values[numeric] = Holds.NUMBER, numbers
        self._format_numbers(cells, numeric, shown.gather(numeric), types[numeric])
        priced = numeric[types[numeric].equal("currency")]
        codes = stated("office:currency", priced).texts()
        cells.styles[priced] = [self._styles["#,##0.00" + f" [${c}]" * bool(c)] for c in codes]

        truths, dated, timed = (np.flatnonzero(types.equal(t) & ~failed) for t in _OTHER_TYPES)
        cells.kinds[truths] = Holds.TRUTH
        cells.values[truths] = stated("office:boolean-value", truths).is_on()
        cells.kinds[dated] = Holds.MOMENT
        cells.values[dated] = [*map(moment, stated("office:date-value", dated).texts())]
        cells.kinds[timed] = Holds.DURATION
        cells.values[timed] = [*map(_duration, stated("office:time-value", timed).texts())]

        strings = block.attribute(tags, "office:string-value")
        worded = np.flatnonzero((cells.kinds == Holds.NOTHING) & ~bare)
        self._texts.put(cells, worded, shown.gather(worded))
        worded = np.flatnonzero((cells.kinds == Holds.NOTHING) & (strings.lengths > 0))
        self._texts.put(cells, worded, strings[worded].texts())
        zero = (cells.values == 0) & (cells.kinds != Holds.TEXT)
        # A program that calculates also stores what the cell shows, if only an empty paragraph.
        unsolved = np.flatnonzero(computed & ~drawn & zero & ~types.equal("string"))
        formulas = stated("table:formula", unsolved).texts().str.replace(r"^(?:\w+:)?=?", "=")
        self._texts.put(cells, unsolved, formulas)
        self._uncalculated += zip(*(a[unsolved].tolist() for a in cells[:2]), strict=True)

    def _format_numbers(self, cells: Cells, places: Places, shown: pl.Series, types: Spans) -> None:
        """The text decides where there is one, since a style may depend on the value."""
        percent: Mask = types.equal("percentage")
        if len(signed := shown.str.contains("%", literal=True).arg_true().to_numpy()):
            digits = shown.gather(signed).str.replace_all("[^0-9.,]", "")
            size = digits.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
            values = np.abs(cells.values[places[signed]])
            scaled, plain = np.abs(size - 100 * values), np.abs(size - values)
            percent[signed] = np.where(size > 0, scaled < plain, percent[signed])
        percent &= ~_matching(shown, "^[^%]*[0-9][^%]*$", among=percent)
        cells.styles[places[percent]] = self._styles["0.00%"]
        padded = shown.str.contains("^0[0-9]+$").arg_true().to_numpy()
        padded = padded[shown.gather(padded).cast(float).to_numpy() == cells.values[places[padded]]]
        self._texts.put(cells, places[padded], shown.gather(padded))

    def _repeated(self, cells: Cells, heights: Places, widths: Places) -> Cells:
        check_columns(int((cells.columns + widths).max(initial=1)) - 1)
        counts = heights * widths
        self._count(_CELL_BYTES * int(counts.sum(dtype=float)))
        if (counts == 1).all():
            return cells
        cells = cells.at(np.repeat(np.arange(len(counts)), counts))
        copies = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        down, right = np.divmod(copies, np.repeat(widths, counts))
        cells = cells._replace(rows=cells.rows + down, columns=cells.columns + right)
        return cells.at(np.argsort(cells.rows, kind="stable"))

    def _count(self, size: int) -> None:
        with self._counting:
            self._unpacked += size
        check_unpacking(self.packed, self._unpacked)


def _matching(texts: pl.Series, pattern: str, among: Mask) -> Mask:
    return among & texts.str.contains(pattern).to_numpy() if among.any() else among.copy()


def _duration(text: str) -> float:
    if not (parts := _DURATION.fullmatch(text)):
        raise ValueError(f"{text!r} is no time")
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    return round(1000 * (((days * 24 + hours) * 60 + minutes) * 60 + seconds)) * (
        -1 if parts[1] else 1
    )
