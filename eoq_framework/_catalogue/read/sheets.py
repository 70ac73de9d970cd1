"""Reads the cells of a workbook's sheets that hold a value, and no others."""

import contextlib
from collections.abc import Iterator
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element

from openpyxl.formula.tokenizer import TokenizerError
from openpyxl.formula.translate import Translator, TranslatorError
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import column_index_from_string, get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601
from openpyxl.worksheet.cell_range import CellRange

from .number_formats import number_reader
from .package import Package, is_on, local, text_of, unescaped

Cell = tuple[Any, str]
"""A value and its number format."""
Row = dict[int, Cell]
"""By column, counting from 0."""


class Book:
    def __init__(self, file: BinaryIO) -> None:
        self.package = package = Package(file)
        main = dict(package.links("").values()).get("officeDocument", "xl/workbook.xml")
        settings = {local(record.tag): record for record in package.records(main)}
        links, absent = package.links(main), Element("absent")
        usual = [("styles", "xl/styles.xml"), ("sharedStrings", "xl/sharedstrings.xml")]
        parts = {kind: name for kind, name in [*usual, *links.values()] if name in package}

        self.sheets: dict[str, str] = {}
        """The part that holds each sheet, by title."""
        self.visible: list[str] = []
        for sheet in settings["sheets"]:
            entry = {local(name): value for name, value in sheet.attrib.items()}
            kind, part = links.get(entry.get("id", ""), ("", ""))
            if kind == "worksheet" and part in package and part not in self.sheets.values():
                self.sheets[title := unescaped(entry["name"])] = part
                self.visible += [title] * (entry.get("state", "visible") == "visible")

        shared = package.records(parts["sharedStrings"]) if "sharedStrings" in parts else ()
        self.strings = [text_of(string) for string in shared]
        from_1904 = is_on(settings.get("workbookPr", absent).get("date1904"))
        self.formats = self._formats(parts["styles"]) if "styles" in parts else {}
        self.readers = {
            shown: number_reader(shown, MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
            for shown in {"General", *self.formats.values()}
        }
        calculation = settings.get("calcPr", absent)
        self.awaits_calculation = is_on(calculation.get("fullCalcOnLoad")) or not all(
            is_on(calculation.get(flag, "1")) for flag in ("calcOnSave", "calcCompleted")
        )
        """Programs that cannot calculate store 0 for each formula, and leave this sign."""

    def _formats(self, part: str) -> dict[str, str]:
        """The number format of each style, by the number that cells call it."""
        lists = {local(record.tag): record for record in self.package.records(part)}
        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        codes |= {f.attrib["numFmtId"]: f.get("formatCode", "") for f in lists.get("numFmts", ())}
        return {
            str(number): codes.get(style.get("numFmtId", "0"), "General")
            for number, style in enumerate(lists.get("cellXfs", ()))
        }


class Sheet:
    """One pass over a sheet. The lists fill as its rows are read."""

    def __init__(self, book: Book, title: str) -> None:
        self._book, self._part = book, book.sheets[title]
        self._shared: dict[str | None, tuple[str, str]] = {}
        self.hidden: list[int] = []
        self.uncalculated: list[tuple[int, str]] = []
        """The row and address of each formula that has no result."""
        self.merged: list[CellRange] = []

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row that holds anything, with its number."""
        line, seen = 0, set[int]()
        for record in self._book.package.records(self._part, depth=2):
            tag = local(record.tag)
            if tag == "mergeCell":
                self.merged.append(CellRange(record.attrib["ref"]))
            elif tag == "row":
                line = int(float(record.get("r", line + 1)))
                row = self._row(record, line)
                if any(not isinstance(value, str) or value.strip() for value, _ in row.values()):
                    if line in seen:
                        raise ValueError(f"it has row {line} twice")
                    seen.add(line)
                    self.hidden += [line] * is_on(record.get("hidden"))
                    yield line, row

    def _row(self, record: Element, line: int) -> Row:
        book, row, column = self._book, {}, 0
        space = record.tag.removesuffix("row")
        value_tag, formula_tag, string_tag = f"{space}v", f"{space}f", f"{space}is"
        for cell in record:
            address = cell.get("r")
            column = (
                column_index_from_string(address.rstrip("0123456789")) if address else column + 1
            )
            if not len(cell):
                continue
            kind, stored = cell.get("t", "n"), cell.findtext(value_tag)
            shown = book.formats.get(cell.get("s", "0"), "General")
            formula = cell.find(formula_tag)
            value: Any
            if formula is not None and (value := self._unsolved(formula, cell, line, column)):
                shown = ""
            elif kind == "inlineStr" and (string := cell.find(string_tag)) is not None:
                value = text_of(string)
            elif not stored:
                continue
            elif kind == "n":
                value = book.readers[shown](stored)
            elif kind == "s":
                value = book.strings[int(stored)]
            elif kind == "b":
                value = is_on(stored)
            else:
                value = from_ISO8601(stored) if kind == "d" else unescaped(stored)
            row[column - 1] = value, shown
        return row

    def _unsolved(self, formula: Element, cell: Element, line: int, column: int) -> str | None:
        """The text of a formula that was never calculated, which must not pass for a blank or 0."""
        text, group = f"={formula.text or ''}", formula.get("si")
        if formula.text and group:
            self._shared[group] = text, f"{get_column_letter(column)}{line}"
        stored = cell.findtext(formula.tag[:-1] + "v")
        if stored in ("0", "0.0") and cell.get("t") not in ("s", "b"):
            calculated = not self._book.awaits_calculation
        else:
            calculated = bool(stored) or cell.get("t") in ("str", "inlineStr")
        if calculated:
            return None
        address = f"{get_column_letter(column)}{line}"
        self.uncalculated.append((line, address))
        if not formula.text and group in self._shared:
            with contextlib.suppress(TokenizerError, TranslatorError):
                return str(Translator(*self._shared[group]).translate_formula(address))
        return text
