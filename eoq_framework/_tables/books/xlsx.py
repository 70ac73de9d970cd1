"""Reads xlsx and xlsm, also as Strict Open XML, with the calamine crate in the Rust core.

Three things that calamine does not give are looked up in the XML: which rows are hidden, whether
the workbook waits to be calculated, and the digits of a whole number too long for a float.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from xlsxwriter.utility import xl_cell_to_rowcol

from ..._core import Xlsx
from ..._errors import Diagnostic, InputError, Kind
from ..limits import check_columns
from .number_formats import REGIONAL, apply_formats
from .sheet import GENERAL, Merged, Sheet, iso_time

_ALL_ROWS = 2**32 - 1
_NOT_UTF8 = re.compile(rb"(?i)\xff\xfe|\xfe\xff|<\?xml[^>]*encoding=.(?!utf)")
_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_ROW_NUMBER = re.compile(rb"""\sr\s*=\s*["'](\d+)""")
_HIDDEN = re.compile(rb"""hidden\s*=\s*["'](?:1|true)""")
_FORMULA = re.compile(rb"[<:]f[\s>/]")
_LONG_NUMBER = re.compile(rb"""r=["']([A-Z]+\d+)["'][^<]*<(?:\w+:)?v>(-?\d{16,})<""")


class XlsxBook:
    def __init__(self, content: bytes) -> None:
        content = _in_utf8(content)
        self._archive = ZipFile(io.BytesIO(content))
        self._names = {_normal(name): name for name in self._archive.namelist()}
        main = dict(self._links("").values()).get("officeDocument", "xl/workbook.xml")
        if main.endswith(".bin"):
            text = "the table is a binary Excel workbook (xlsb)"
            raise InputError(Diagnostic(Kind.UNREADABLE, text, "save it as xlsx", "table", "xlsb"))
        links = self._links(main)
        book = ElementTree.fromstring(self._read(main))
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

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        sheet = Sheet()
        formats = {
            style: REGIONAL.get(number, code) if code == GENERAL else code
            for style, (number, code) in enumerate(self._book.formats(title))
        }

        def put(row: int, column: int, value: Any, style: int, is_iso: bool) -> None:
            if value != "":  # A formula that gives "" must not make its column one of text.
                shown = formats.get(style, GENERAL)
                sheet.put(row, column, iso_time(value) if is_iso else value, shown)

        self._book.read(title, rows or _ALL_ROWS, put)
        check_columns(max(sheet.values, default=0))
        if rows is None:
            markup = self._read(self._parts[title])
            if b"mergeCell" in markup:  # Asking for them reads the whole sheet again.
                sheet.merged = [Merged(*span) for span in self._book.merged(title)]
            sheet.hidden = list(_hidden_rows(markup))
            for address, digits in _LONG_NUMBER.findall(markup):
                row, column = (index + 1 for index in xl_cell_to_rowcol(address.decode()))
                if abs(int(digits)) >= 2**53:  # As text, a code keeps its last digits.
                    sheet.values[column][row] = digits.decode()
            if _FORMULA.search(markup):
                for formula in self._book.bare_formulas(title, self._awaits_calculation):
                    sheet.put_uncalculated(*formula)
        return apply_formats(sheet, from_1904=self._book.counts_from_1904())

    def _read(self, part: str) -> bytes:
        if part not in self._names:
            raise ValueError(f"it has no {part}")
        return self._archive.read(self._names[part])

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by the link's id."""
        folder, base = posixpath.split(part)
        listing = _normal(f"{folder}/_rels/{base}.rels")
        return {
            link.get("Id", ""): (
                posixpath.basename(link.get("Type", "")),
                _normal(posixpath.join(folder, link.get("Target", ""))),
            )
            for link in ElementTree.fromstring(self._read(listing))
        }


def _normal(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def _in_utf8(content: bytes) -> bytes:
    """The workbook with all its XML in UTF-8. The format allows UTF-16, and calamine does not."""
    archive, packed = ZipFile(io.BytesIO(content)), io.BytesIO()
    markup = [name for name in archive.namelist() if name.endswith(".xml")]
    if not (others := [name for name in markup if _NOT_UTF8.match(archive.open(name).read(100))]):
        return content
    with ZipFile(packed, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            if name in others:
                part = ElementTree.tostring(ElementTree.fromstring(part), "utf-8")
            copy.writestr(name, part)
    return packed.getvalue()


def _hidden_rows(markup: bytes) -> Iterator[range]:
    if not _HIDDEN.search(markup):
        return
    line = 0
    for attributes in _ROW.findall(markup):
        number = _ROW_NUMBER.search(attributes)
        line = int(number[1]) if number else line + 1
        if _HIDDEN.search(attributes):
            yield range(line, line + 1)
