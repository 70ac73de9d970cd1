"""Reads an OpenDocument spreadsheet, whose cells state their type and the text that they show.

calamine reads 24% as a bare 0.24, and gives no currencies, merged cells or hidden rows for this
format. The walk over the XML that finds those has the values at hand, so it reads them too.
"""

import datetime
import itertools
import re
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ..limits import check_columns, check_unpacking
from .number_formats import label_of
from .sheet import GENERAL, Merged, Sheet, Value, iso_time, time_of_day

_CELL_BYTES = 16
"""The size that each copy of a repeated cell adds to the workbook's unpacked size."""
_CELL_TAGS = "table:table-cell", "table:covered-table-cell"
_SPACING = {"text:line-break": "\n", "text:tab": "\t", "text:s": " "}
_ERROR = re.compile(r"#[A-Z/]+[0!?]*|Err:[0-9]+")
_CODE = re.compile("0[0-9]+")
_LABELLED = re.compile(r'[-\d\s.,]*\d(\s*[^-\d\s.,"][^"]*)')


class OdsBook:
    def __init__(self, content: IO[bytes], packed: int) -> None:
        self._packed, self._unpacked = packed, 0
        self._sheets: dict[str, Sheet] = {}
        self._hidden_styles: set[str | None] = set()
        self._sheet, self._row = Sheet(), 1
        self.visible: list[str] = []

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
        if any(child.get("table:display") == "false" for child in style):
            self._hidden_styles.add(style.get("style:name"))

    def _end_sheet(self, table: Element) -> None:
        for column in self._sheet.values.values():
            # Times of day are stored as durations. A column holds times if all are under 24 hours.
            times = {r: time_of_day(v) for r, v in column.items() if type(v) is datetime.timedelta}
            if all(times.values()):
                column.update((row, time) for row, time in times.items() if time)
        if title := table.get("table:name"):
            self._sheets.setdefault(title, self._sheet)
            if table.get("table:style-name", "") not in self._hidden_styles:
                self.visible.append(title)
        self._sheet, self._row = Sheet(), 1

    def _read_row(self, row: Element) -> None:
        sheet = self._sheet
        top, left = self._row, 1
        rows = range(top, top + _count(row, "table:number-rows-repeated"))
        if row.get("table:visibility") in ("collapse", "filter"):
            sheet.hidden.append(rows)
        for cell in (cell for cell in row if cell.tag in _CELL_TAGS):
            columns = range(left, left + _count(cell, "table:number-columns-repeated"))
            down = _count(cell, "table:number-rows-spanned") - 1
            across = _count(cell, "table:number-columns-spanned") - 1
            if down or across:
                sheet.merged.append(Merged(top, left, top + down, left + across))
            # A comment or a drawing has paragraphs too, but they lie deeper than the cell's own.
            paragraphs = ["".join(self._text(child)) for child in cell if child.tag == "text:p"]
            value, shown = _content(cell, "\n".join(paragraphs))
            # A program that calculates also stores what the cell shows, if only an empty paragraph.
            formula = cell.get("table:formula")
            if formula and not (paragraphs or value or cell.get("office:value-type") == "string"):
                value = re.sub(r"^(?:\w+:)?=?", "=", formula)
                sheet.uncalculated.append((top, left))
            if value != "":
                check_columns(columns.stop - 1)
                self._unpack(_CELL_BYTES * len(rows) * len(columns))
                for line, column in itertools.product(rows, columns):
                    sheet.put(line, column, value, shown)
            left = columns.stop
        self._row = rows.stop

    def _text(self, element: Element) -> Iterator[str]:
        yield element.text or ""
        for child in element:
            if child.tag in _SPACING:
                self._unpack(times := _count(child, "text:c"))
                yield _SPACING[child.tag] * times
            else:
                yield from self._text(child)
            yield child.tail or ""

    def _unpack(self, size: int) -> None:
        self._unpacked += size
        check_unpacking(self._packed, self._unpacked)


def _count(element: Element, attribute: str) -> int:
    if (count := int(element.get(attribute) or 1)) < 0:
        raise ValueError(f"{count} is no count")
    return count


def _content(cell: Element, text: str) -> tuple[Value, str]:
    """The value and the number format of a cell that shows this text."""
    kind = cell.get("office:value-type")
    if cell.get("calcext:value-type") == "error" or (
        cell.get("table:formula") and _ERROR.fullmatch(text)
    ):
        kind = "string"
    if kind in ("float", "percentage", "currency") and (stored := cell.get("office:value")):
        if _CODE.fullmatch(text) and float(text) == float(stored):
            return text, GENERAL
        return float(stored), _format_of(cell, float(stored), text)
    if kind == "boolean":
        return cell.get("office:boolean-value") in ("1", "true"), GENERAL
    if kind in ("date", "time"):
        return iso_time(cell.get(f"office:{kind}-value", "")), GENERAL
    return text or cell.get("office:string-value", ""), GENERAL


def _format_of(cell: Element, value: float, text: str) -> str:
    """A number's format, inferred from the text it shows, since a style may depend on the value."""
    kind = cell.get("office:value-type")
    if kind == "currency":
        code = cell.get("office:currency")
        return f"#,##0.00 [${code}]" if code else "#,##0.00"
    is_percent = kind == "percentage" and ("%" in text or not re.search("[0-9]", text))
    digits = re.search(r"[0-9]+(?:[.,][0-9]+)?", text) if "%" in text else None
    if digits and (size := float(digits[0].replace(",", "."))):
        is_percent = abs(size - 100 * abs(value)) < abs(size - abs(value))
    if is_percent:
        return "0.00%"
    if not (labelled := _LABELLED.fullmatch(text)):
        return GENERAL
    shown = f'General"{labelled[1]}"'
    return shown if label_of(shown) else GENERAL
