"""Reads an OpenDocument spreadsheet, whose cells state their type and the text that they show.

calamine gives no percentages, currencies, merged cells or hidden rows for this format. The walk
over the XML that finds those has the values at hand, so it reads them too.
"""

import math
import re
from array import array
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from ..limits import check_columns, check_unpacking
from .number_formats import label_of
from .sheet import DAY, Cells, Holds, Merged, Sheet, iso_time

_CELL_BYTES = 16
"""What a repeated cell counts for, against the limit of unpacking."""
_CELL_TAGS = "table:table-cell", "table:covered-table-cell"
_SPACING = {"text:line-break": "\n", "text:tab": "\t", "text:s": " "}
_ERROR = re.compile(r"#[A-Z/]+[0!?]*|Err:[0-9]+")
_NUMERIC = "float", "percentage", "currency"
_PERCENT = "0.00%"
_PLAIN_ATTRIBUTES = {"office:value-type", "office:value", "calcext:value-type", "table:style-name"}
_PLAIN_NUMBER = re.compile(r"-?[0-9.]{1,30} (?!0[0-9])[-0-9.,]+")
"""The stored value, and then the text."""

Content = tuple[Holds, float | str, str]
"""A cell's kind, its value or text, and its number format."""


class OdsBook:
    def __init__(self, content: IO[bytes], packed: int) -> None:
        self._packed, self._unpacked = packed, 0
        self._sheets: dict[str, Sheet] = {}
        self._hidden_styles: set[str | None] = set()
        self.visible: list[str] = []
        self._start_sheet()

        # Each row is read as soon as it is complete, and then dropped from the tree.
        tree, parser = TreeBuilder(), expat.ParserCreate()
        readers = {
            "style:style": self._read_style,
            "table:table-row": self._read_row,
            "table:table": self._end_sheet,
        }

        def end(tag: str) -> None:
            element = tree.end(tag)
            if tag in readers:
                readers[tag](element)
                element.clear()

        parser.StartElementHandler, parser.EndElementHandler = tree.start, end
        parser.CharacterDataHandler = tree.data
        parser.ParseFile(content)
        self.titles = list(self._sheets)

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        return self._sheets[title]

    def _read_style(self, style: Element) -> None:
        if any(own.get("table:display") == "false" for own in style):
            self._hidden_styles.add(style.get("style:name"))

    def _start_sheet(self) -> None:
        self._sheet = Sheet(Cells.of([]), [], [])
        self._records, self._styles, self._row = array("d"), {"General": 0}, 1

    def _end_sheet(self, table: Element) -> None:
        sheet, cells = self._sheet, Cells.of(self._records)
        # Only a style tells a time of day from a duration, but a column is of one kind.
        timed = cells.kinds == Holds.DURATION
        long = cells.columns[timed & ((cells.values < 0) | (cells.values >= DAY))]
        cells.kinds[timed & ~np.isin(cells.columns, long)] = Holds.TIME_OF_DAY
        sheet.cells, sheet.formats = cells, list(self._styles)
        if title := table.get("table:name"):
            self._sheets.setdefault(title, sheet)
            if table.get("table:style-name", "") not in self._hidden_styles:
                self.visible.append(title)
        self._start_sheet()

    def _read_row(self, row: Element) -> None:
        sheet, top, left = self._sheet, self._row, 1
        height = _count(row, "table:number-rows-repeated")
        if row.get("table:visibility") in ("collapse", "filter"):
            sheet.hidden.append((top, top + height - 1))
        for cell in (cell for cell in row if cell.tag in _CELL_TAGS):
            if height == 1 and _is_plain_number(cell):
                self._records.extend(
                    (top, left, Holds.NUMBER, float(cell.attrib["office:value"]), 0)
                )
                left += 1
                continue
            width = _count(cell, "table:number-columns-repeated")
            down = _count(cell, "table:number-rows-spanned") - 1
            across = _count(cell, "table:number-columns-spanned") - 1
            if down or across:
                sheet.merged.append(Merged(top, left, top + down, left + across))
            if content := self._content(cell, top, left):
                self._add(content, range(top, top + height), range(left, left + width))
            left += width
        self._row += height

    def _add(self, content: Content, rows: range, columns: range) -> None:
        kind, value, shown = content
        check_columns(columns.stop - 1)
        self._unpack(_CELL_BYTES * len(rows) * len(columns))
        if isinstance(value, str):
            self._sheet.texts.append(value)
            value = len(self._sheet.texts) - 1
        style = self._styles.setdefault(shown, len(self._styles))
        for row in rows:
            for column in columns:
                self._records.extend((row, column, kind, value, style))

    def _unpack(self, size: int) -> None:
        self._unpacked += size
        check_unpacking(self._packed, self._unpacked)

    def _content(self, cell: Element, row: int, column: int) -> Content | None:
        # A comment or a drawing has paragraphs too, but they lie deeper than the cell's own.
        paragraphs = [own for own in cell if own.tag == "text:p"]
        shown = "\n".join("".join(self._text(paragraph)) for paragraph in paragraphs)
        kind, formula = cell.get("office:value-type"), cell.get("table:formula")
        if cell.get("calcext:value-type") == "error" or (formula and _ERROR.fullmatch(shown)):
            kind = "string"

        content: Content | None = None
        if kind in _NUMERIC and cell.get("office:value"):
            content = _number(cell, shown)
        elif kind == "boolean":
            content = Holds.TRUTH, cell.get("office:boolean-value") in ("1", "true"), "General"
        elif kind in ("date", "time"):
            content = *iso_time(cell.get(f"office:{kind}-value", "")), "General"
        elif text := shown or cell.get("office:string-value"):
            content = Holds.TEXT, text, "General"

        # A program that calculates also stores what the cell shows, if only an empty paragraph.
        if formula and not paragraphs and kind != "string" and not (content and content[1]):
            self._sheet.uncalculated.append((row, column))
            return Holds.TEXT, re.sub(r"^(?:\w+:)?=?", "=", formula), "General"
        return content

    def _text(self, element: Element) -> Iterator[str]:
        yield element.text or ""
        for child in element:
            if child.tag in _SPACING:
                self._unpack(times := _count(child, "text:c"))
                yield _SPACING[child.tag] * times
            else:
                yield from self._text(child)
            yield child.tail or ""


def _is_plain_number(cell: Element) -> bool:
    """Whether it is a single cell that shows a bare number. Most are, and need no closer look."""
    return (
        cell.get("office:value-type") == "float"
        and _PLAIN_ATTRIBUTES.issuperset(cell.attrib)
        and len(cell) == 1
        and _PLAIN_NUMBER.fullmatch(f"{cell.get('office:value')} {cell[0].text}") is not None
        and len(cell[0]) == 0
    )


def _count(element: Element, attribute: str) -> int:
    if (count := int(element.get(attribute) or 1)) < 0:
        raise ValueError(f"{count} is no count")
    return count


def _number(cell: Element, shown: str) -> Content:
    """The text that a cell shows gives its format, since a style may depend on the value."""
    kind, stored = cell.get("office:value-type"), cell.get("office:value", "")
    value = float(stored)
    if not math.isfinite(value):
        return Holds.TEXT, stored, "General"
    if re.fullmatch("0[0-9]+", shown) and float(shown) == value:
        return Holds.TEXT, shown, "General"
    if kind == "currency":
        code = cell.get("office:currency")
        return Holds.NUMBER, value, f"#,##0.00 [${code}]" if code else "#,##0.00"
    is_percent = kind == "percentage" and ("%" in shown or not re.search("[0-9]", shown))
    digits = re.search(r"[0-9]+(?:[.,][0-9]+)?", shown) if "%" in shown else None
    if digits and (size := float(digits[0].replace(",", "."))):
        is_percent = abs(size - 100 * abs(value)) < abs(size - abs(value))
    if is_percent:
        return Holds.NUMBER, value, _PERCENT
    labelled = re.fullmatch(r'[-\d\s.,]*\d(\D[^"]*)', shown)
    if labelled and label_of(shown_as := f'General"{labelled[1]}"'):
        return Holds.NUMBER, value, shown_as
    return Holds.NUMBER, value, "General"
