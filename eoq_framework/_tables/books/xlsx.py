"""Reads xlsx and xlsm, also as Strict Open XML, which differs only in its namespaces.

No library for workbooks serves. calamine makes an error a blank, gives no number formats, and
allocates the whole rectangle up to one far-away cell; openpyxl is slow, and gives a formula or its
value but not both.
"""

import contextlib
import re

import numpy as np
import polars as pl

from ..limits import check_columns
from .formulas import Formulas
from .markup import Markup, Mask, Places, Spans, joined, parents
from .number_formats import BUILT_IN, REGIONAL, apply_formats
from .package import Package
from .sheet import DAY, Cells, Holds, Merged, Sheet, Texts, column_number, moment, together

_ESCAPE = "_x([0-9A-Fa-f]{4})_"
_ADDRESS = re.compile(r"([A-Z]{1,3})\$?([0-9]{1,9})")


class XlsxBook:
    def __init__(self, package: Package, main: str) -> None:
        self.package, links = package, package.links(main)
        usual = [("styles", "xl/styles.xml"), ("sharedStrings", "xl/sharedstrings.xml")]
        parts = {kind: name for kind, name in [*usual, *links.values()] if name in package}
        book = package.whole(main)

        self._parts: dict[str, str] = {}
        self.visible: list[str] = []
        for title, link, state in book.records(book.find("sheet"), "name", ":id", "state"):
            kind, part = links.get(link, ("", ""))
            if kind == "worksheet" and part in package and part not in self._parts.values():
                self._parts[title := _unescaped(title)] = part
                self.visible += [title] * (state in ("", "visible"))
        self.titles = list(self._parts)

        self._from_1904 = bool(book.attribute(book.find("workbookPr"), "date1904").is_on().any())
        calculation = book.find("calcPr")
        self.awaits_calculation = book.attribute(
            calculation, "fullCalcOnLoad"
        ).is_on().any() or any(
            book.attribute(calculation, flag).equal("0", "false").any()
            for flag in ("calcOnSave", "calcCompleted")
        )
        """Programs that cannot calculate store 0 for each formula, and leave this sign."""
        blocks = package.blocks(parts["sharedStrings"], "si") if "sharedStrings" in parts else ()
        self.strings = Texts(*(_strings(block, block.find("si")) for block in blocks)).all()
        self.formats = [*(self._formats(parts["styles"]) if "styles" in parts else ()), "General"]
        """By the number of a cell's style. The last is for any that the workbook lacks."""

    @property
    def packed(self) -> int:
        return self.package.packed

    def _formats(self, part: str) -> list[str]:
        styles = self.package.whole(part)
        own, used = styles.find("numFmt"), styles.find("xf")
        own, used = own[styles.inside("numFmts", own)], used[styles.inside("cellXfs", used)]
        codes = BUILT_IN | REGIONAL
        codes |= {int(n): code for n, code in styles.records(own, "numFmtId", "formatCode")}
        return [codes.get(n, "General") for n in styles.attribute(used, "numFmtId").integers(0)]

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        reading, parts = _Reading(self), []
        with contextlib.closing(self.package.blocks(self._parts[title], "row")) as blocks:
            for block in blocks:
                parts.append(reading.cells(block))
                if rows and reading.line >= rows:
                    break
        marks = reading.hidden, reading.merged, reading.formulas.uncalculated
        sheet = Sheet(together(parts), reading.texts, self.formats, *marks)
        return apply_formats(sheet, from_1904=self._from_1904)


class _Reading:
    """One pass over a sheet. The lists fill as its blocks are read."""

    def __init__(self, book: XlsxBook) -> None:
        self._book, self.texts, self.line = book, Texts(book.strings), 0
        self.formulas = Formulas(self.texts, awaits_calculation=bool(book.awaits_calculation))
        self.hidden: list[tuple[int, int]] = []
        self.merged: list[Merged] = []

    def cells(self, block: Markup) -> Cells:
        for span in block.attribute(block.find("mergeCell"), "ref").texts():
            corners = [(int(row), column_number(name)) for name, row in _ADDRESS.findall(span)]
            self.merged.append(Merged(*corners[0], *corners[-1]))
        rows, tags = block.find("row"), block.find("c")
        numbered = np.nan_to_num(block.attribute(rows, "r").numbers()).astype(np.intp)
        lines = _counted_on(np.append(self.line, numbered), np.arange(len(rows) + 1) == 0)
        self.line, lines = int(lines[-1]), lines[1:]
        self.hidden += [(n, n) for n in lines[block.attribute(rows, "hidden").is_on()].tolist()]
        tags, owners, columns = _placed(block, rows, tags)
        check_columns(int(columns.max(initial=0)))

        count = len(tags)
        styles = np.minimum(block.attribute(tags, "s").integers(0), len(self._book.formats) - 1)
        kinds, values = np.zeros(count, np.uint8), np.zeros(count)
        cells = Cells(lines[owners], columns, kinds, values, styles)
        types, holders = block.attribute(tags, "t"), block.find("v")
        stored = block.content(holders).placed(parents(tags, holders), count)
        self._values(cells, types, stored)
        if len(inline := np.unique(parents(tags, block.find("is")))):
            self.texts.put(cells, inline, _strings(block, tags[inline]))
        if len(formulas := block.find("f")):
            self.formulas.mark(cells, formulas, parents(tags, formulas), types, stored)
        return cells.at(kinds != Holds.NOTHING)

    def _values(self, cells: Cells, types: Spans, stored: Spans) -> None:
        def of(*names: str) -> Places:
            return np.flatnonzero(types.equal(*names) & (stored.lengths > 0))

        numeric = np.flatnonzero(((types.lengths == 0) | types.equal("n")) & (stored.lengths > 0))
        cells.kinds[numeric], cells.values[numeric] = Holds.NUMBER, stored[numeric].numbers()
        # A stored NaN must not pass for a blank, and a long code must not lose its last digits.
        if len(odd := numeric[~(np.abs(cells.values[numeric]) < 2**53)]):
            texts = stored[odd].texts()
            kept = texts.str.contains("^-?[0-9]+$").to_numpy() | ~np.isfinite(cells.values[odd])
            self.texts.put(cells, odd[kept], texts.filter(kept))

        shared = of("s")
        cells.kinds[shared], cells.values[shared] = Holds.TEXT, stored[shared].integers(0)
        if cells.values[shared].max(initial=-1) >= len(self._book.strings):
            raise ValueError("a cell's text is missing")
        truths = of("b")
        cells.kinds[truths], cells.values[truths] = Holds.TRUTH, stored[truths].is_on()
        dated = of("d")
        for place, text in zip(dated, stored[dated].texts(), strict=True):
            if "-" in text[:10]:
                cells.kinds[place], cells.values[place] = Holds.MOMENT, moment(text)
            else:
                time = moment(f"1970-01-01T{text.removeprefix('T')}") % DAY
                cells.kinds[place], cells.values[place] = Holds.TIME_OF_DAY, time
        others = np.flatnonzero((cells.kinds == Holds.NOTHING) & (stored.lengths > 0))
        self.texts.put(cells, others, _all_unescaped(stored[others].texts()))


def _placed(block: Markup, rows: Places, tags: Places) -> tuple[Places, Places, Places]:
    """The cells that have content, each with its position among `rows` and its column."""
    filled = ~block.empty[tags]
    addresses = block.attribute(tags[filled], "r")
    if addresses.lengths.all():
        # Styled blanks may be most of a sheet, and count only before a cell without an address.
        owners = parents(rows, tags[filled])
        return tags[filled], owners, _columns(addresses, owners)
    owners = parents(rows, tags)
    return tags[filled], owners[filled], _columns(block.attribute(tags, "r"), owners)[filled]


def _columns(addresses: Spans, rows: Places) -> Places:
    numbers, lettered = np.zeros(len(rows), np.intp), np.flatnonzero(addresses.lengths)
    for offset in range(4):
        letters = (addresses.markup.bytes[addresses.starts[lettered] + offset] | 32) - ord("a")
        lettered, letters = lettered[letters < 26], letters[letters < 26]
        numbers[lettered] = 26 * numbers[lettered] + letters + 1
    firsts = np.diff(rows, prepend=-1) > 0
    return _counted_on(np.where(firsts & (numbers == 0), 1, numbers), firsts)


def _counted_on(numbers: Places, known: Mask) -> Places:
    """A cell or row may leave its number, here 0, to follow from the one before."""
    if numbers.all():
        return numbers
    places = np.arange(len(numbers))
    last = np.maximum.accumulate(places * (known | (numbers > 0)))
    return numbers.take(last) + (places - last)


def _strings(block: Markup, holders: Places) -> pl.Series:
    """The runs of each string joined, without its phonetic guide."""
    runs = block.find("t")
    runs = runs[~block.inside("rPh", runs)]
    texts = _all_unescaped(block.content(runs).texts())
    return joined(texts, parents(holders, runs), len(holders))


def _all_unescaped(texts: pl.Series) -> pl.Series:
    coded = texts.str.contains(_ESCAPE).arg_true()
    return texts.scatter(coded, [*map(_unescaped, texts.gather(coded))]) if len(coded) else texts


def _unescaped(text: str) -> str:
    """Excel writes a character that XML cannot hold as `_xHHHH_`, in units of UTF-16."""
    units = re.sub(_ESCAPE, lambda code: chr(int(code[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
