"""Reads Excel 97-2003 with xlrd, since calamine gives no number formats or hidden rows for it."""

import io

import xlrd

from .number_formats import REGIONAL, apply_formats
from .sheet import Cells, Holds, Merged, Sheet

_KINDS = {
    xlrd.XL_CELL_NUMBER: Holds.NUMBER,
    xlrd.XL_CELL_DATE: Holds.NUMBER,
    xlrd.XL_CELL_BOOLEAN: Holds.TRUTH,
    xlrd.XL_CELL_TEXT: Holds.TEXT,
    xlrd.XL_CELL_ERROR: Holds.TEXT,
}
_LOCAL_DATE = {14: "mm-dd-yy"}
_SIGNED_BY_XLWT = b"\x5c\x00\x70\x00None"


class XlsBook:
    def __init__(self, content: bytes) -> None:
        self._from_script = _SIGNED_BY_XLWT in content
        # Its warnings would go to standard output, where the plan may be.
        self._book = book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.titles: list[str] = book.sheet_names()
        self.visible = [page.name for page in book.sheets() if not page.visibility]
        codes = {key: own.format_str for key, own in book.format_map.items() if own.format_str}
        codes = REGIONAL | codes | _LOCAL_DATE
        self._formats = [*(codes.get(xf.format_key, "General") for xf in book.xf_list), "General"]

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        page = self._book.sheet_by_name(title)
        sheet, records = Sheet(Cells.of([]), [], self._formats), list[float]()
        for row in range(1, min(page.nrows, rows or page.nrows) + 1):
            for column, cell in enumerate(page.row(row - 1), 1):
                if cell.ctype not in _KINDS:
                    continue
                value = cell.value
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code.get(value, "#NUM!")
                elif value == "" and self._from_script:
                    # Only a formula gives an empty text, and xlwt stores that for every one.
                    value = "=…"
                    sheet.uncalculated.append((row, column))
                if isinstance(value, str):
                    sheet.texts.append(value)
                    value = len(sheet.texts) - 1
                style = min(cell.xf_index, len(self._formats) - 1)
                records += row, column, _KINDS[cell.ctype], value, style
        sheet.cells = Cells.of(records)
        sheet.hidden = [(n + 1, n + 1) for n, row in page.rowinfo_map.items() if row.hidden]
        sheet.merged = [
            Merged(top + 1, left + 1, bottom, right)
            for top, bottom, left, right in page.merged_cells
        ]
        return apply_formats(sheet, from_1904=bool(self._book.datemode))
