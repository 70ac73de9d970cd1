"""Reads xlsx and xlsm, also as Strict Open XML, with the calamine crate in the Rust core.

Three things that calamine does not give are looked up in the XML: which rows are hidden, whether
the workbook waits to be calculated, and the digits of a whole number too long for a float.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np

from ..._core import Xlsx
from ..limits import check_columns
from .number_formats import REGIONAL, apply_formats
from .sheet import Cells, Holds, Merged, Sheet, column_letters, iso_time

_ALL_ROWS = 2**32 - 1
_NOT_UTF8 = re.compile(rb"(?i)\xff\xfe|\xfe\xff|<\?xml[^>]*encoding=.(?!utf)")
_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_ROW_NUMBER = re.compile(rb"""\sr\s*=\s*["'](\d+)""")
_HIDDEN = re.compile(rb"""hidden\s*=\s*["'](?:1|true)""")
_FORMULA = re.compile(rb"[<:]f[\s>/]")
_LONG_NUMBER = re.compile(rb"""\sr=["']([A-Z]+\d+)["'][^<]*<(?:\w+:)?v>(-?\d{16,})<""")


class XlsxBook:
    def __init__(self, content: bytes, archive: ZipFile) -> None:
        if any(_in_another_encoding(archive, name) for name in archive.namelist()):
            archive = ZipFile(io.BytesIO(content := _repacked_as_utf8(archive)))
        self._archive = archive
        self._names = {_normal(name): name for name in archive.namelist()}
        main = main_part(archive)
        links, book = _links(archive, main), ElementTree.fromstring(self._read(main))
        self._book = Xlsx(content)
        sheets = self._book.sheets()
        self.titles = [title for title, has_cells, _ in sheets if has_cells]
        self.visible = [title for title, has_cells, visible in sheets if has_cells and visible]

        self._parts = {}
        for (title, _, _), sheet in zip(sheets, book.iterfind(".//{*}sheet"), strict=True):
            link = next(value for name, value in sheet.items() if name.endswith("}id"))
            self._parts[title] = links[link][1]
        # Programs that cannot calculate store 0 for each formula, and leave one of these signs.
        self._awaits_calculation = any(
            settings.get("fullCalcOnLoad") in ("1", "true")
            or {settings.get("calcOnSave"), settings.get("calcCompleted")} & {"0", "false"}
            for settings in book.iterfind("{*}calcPr")
        )

    def _read(self, part: str) -> bytes:
        if part not in self._names:
            raise ValueError(f"it has no {part}")
        return self._archive.read(self._names[part])

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        found = self._book.cells(title, rows or _ALL_ROWS)
        check_columns(int(found["columns"].max(initial=0)))
        formats = [REGIONAL.get(n, c) if c == "General" else c for n, c in found["formats"]]
        styles = np.minimum(found["styles"], len(formats))
        cells = Cells(found["rows"], found["columns"], found["kinds"], found["values"], styles)
        # A formula that gives "" shows a blank, and must not make its column one of text.
        empty = [index for index, text in enumerate(found["texts"]) if not text]
        is_text = np.isin(cells.kinds, (Holds.TEXT, Holds.ISO_TEXT))
        cells = cells.at(~(is_text & np.isin(cells.values, empty)))
        sheet = Sheet(cells, found["texts"], [*formats, "General"])
        for place in np.flatnonzero(cells.kinds == Holds.ISO_TEXT):
            text = sheet.texts[int(cells.values[place])]
            cells.kinds[place], cells.values[place] = iso_time(text)
        if rows is None:
            markup = self._read(self._parts[title])
            sheet.merged = [Merged(*span) for span in self._book.merged(title)]
            sheet.hidden = list(_hidden_rows(markup)) if _HIDDEN.search(markup) else []
            _keep_long_numbers(sheet, markup)
            if _FORMULA.search(markup):
                _mark_uncalculated(sheet, self._book.bare_formulas(title, self._awaits_calculation))
        return apply_formats(sheet, from_1904=found["from_1904"])


def _in_another_encoding(archive: ZipFile, name: str) -> bool:
    if not name.endswith(".xml"):
        return False
    with archive.open(name) as part:
        return bool(_NOT_UTF8.match(part.read(100)))


def _repacked_as_utf8(archive: ZipFile) -> bytes:
    """The format also allows UTF-16, which calamine does not read."""
    packed = io.BytesIO()
    with ZipFile(packed, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            if _in_another_encoding(archive, name):
                part = ElementTree.tostring(ElementTree.fromstring(part), "utf-8")
            copy.writestr(name, part)
    return packed.getvalue()


def main_part(archive: ZipFile) -> str:
    """The name of the part that lists the sheets."""
    return dict(_links(archive, "").values()).get("officeDocument", "xl/workbook.xml")


def _links(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that this one refers to, by the link's id."""
    folder, base = posixpath.split(part)
    listing = _normal(f"{folder}/_rels/{base}.rels")
    return {
        link.get("Id", ""): (
            posixpath.basename(link.get("Type", "")),
            _normal(posixpath.join(folder, link.get("Target", ""))),
        )
        for name in archive.namelist()
        if _normal(name) == listing
        for link in ElementTree.fromstring(archive.read(name))
    }


def _normal(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def _hidden_rows(markup: bytes) -> Iterator[tuple[int, int]]:
    line = 0
    for attributes in _ROW.findall(markup):
        number = _ROW_NUMBER.search(attributes)
        line = int(number[1]) if number else line + 1
        if _HIDDEN.search(attributes):
            yield line, line


def _keep_long_numbers(sheet: Sheet, markup: bytes) -> None:
    """A code of 20 digits becomes text, so as not to lose its last ones."""
    cells = sheet.cells
    long = np.flatnonzero((cells.kinds == Holds.NUMBER) & (np.abs(cells.values) >= 2**53))
    if len(long):
        digits = {address.decode(): own.decode() for address, own in _LONG_NUMBER.findall(markup)}
        texts = [digits.get(f"{column_letters(cells.columns[at])}{cells.rows[at]}") for at in long]
        sheet.put_texts(long[[text is not None for text in texts]], list(filter(None, texts)))


def _mark_uncalculated(sheet: Sheet, formulas: list[tuple[int, int, str]]) -> None:
    """Each such cell holds its formula as text, so that it cannot pass for a blank or for 0."""
    sheet.uncalculated = [(row, column) for row, column, _ in formulas]
    added = Cells.of([n for row, column in sheet.uncalculated for n in (row, column, 0, 0, 0)])
    old = sheet.cells
    kept = old.at(~np.isin(old.rows << 32 | old.columns, added.rows << 32 | added.columns))
    sheet.cells = Cells._make(np.append(added[at], kept[at]) for at in range(len(added)))
    sheet.put_texts(np.arange(len(formulas)), [f"={text}" for _, _, text in formulas])
