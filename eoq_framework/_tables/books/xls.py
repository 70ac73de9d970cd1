"""Reads Excel 97-2003 with xlrd, since calamine gives no number formats or hidden rows for it.

A formula that was never calculated can be told only in a file from xlwt, which stores an empty
text for each. Other libraries store 0 or leave no sign of themselves.
"""

import io

import xlrd

from .number_formats import REGIONAL, apply_formats
from .sheet import GENERAL, Merged, Sheet

_LOCAL_DATE = {14: "mm-dd-yy"}
_SIGNED_BY_XLWT = b"\x5c\x00\x70\x00None"


class XlsBook:
    def __init__(self, content: bytes) -> None:
        self._from_xlwt = _SIGNED_BY_XLWT in content
        # Its warnings would go to standard output, where the plan may be.
        self._book = book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.titles: list[str] = book.sheet_names()
        self.visible = [page.name for page in book.sheets() if not page.visibility]
        codes = {key: fmt.format_str for key, fmt in book.format_map.items() if fmt.format_str}
        codes = REGIONAL | codes | _LOCAL_DATE
        self._formats = {xf.xf_index: codes.get(xf.format_key, GENERAL) for xf in book.xf_list}

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        page = self._book.sheet_by_name(title)
        sheet = Sheet()
        for row in range(1, min(page.nrows, rows or page.nrows) + 1):
            for column, cell in enumerate(page.row(row - 1), 1):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    sheet.put(row, column, xlrd.error_text_from_code.get(cell.value, "#NUM!"))
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    sheet.put(row, column, bool(cell.value))
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and self._from_xlwt:
                    sheet.put_uncalculated(row, column, "…")
                elif cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    sheet.put(row, column, cell.value, self._formats.get(cell.xf_index, GENERAL))
        sheet.hidden = [range(n + 1, n + 2) for n, row in page.rowinfo_map.items() if row.hidden]
        sheet.merged = [
            Merged(top + 1, left + 1, bottom, right)
            for top, bottom, left, right in page.merged_cells
        ]
        return apply_formats(sheet, from_1904=bool(self._book.datemode))
