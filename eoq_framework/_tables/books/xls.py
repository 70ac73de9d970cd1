"""Reads Excel 97-2003 with xlrd, the one library that gives its errors and number formats too."""

import io
import itertools

import numpy as np
import xlrd

from .number_formats import BUILT_IN, REGIONAL, apply_formats
from .sheet import Cells, Holds, Merged, Sheet, Texts

_KINDS = np.zeros(7, np.uint8)
_KINDS[[xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE]] = Holds.NUMBER
_KINDS[xlrd.XL_CELL_BOOLEAN] = Holds.TRUTH
_LOCAL_DATE = 14
_SIGNED_BY_XLWT = b"\x5c\x00\x70\x00None"


class XlsBook:
    def __init__(self, content: bytes) -> None:
        self.packed, self._from_script = len(content), _SIGNED_BY_XLWT in content
        # Its warnings would go to standard output, where the plan may be.
        self._book = book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.titles: list[str] = book.sheet_names()
        self.visible = [page.name for page in book.sheets() if not page.visibility]
        codes = {key: own.format_str for key, own in book.format_map.items() if own.format_str}
        codes = REGIONAL | codes | {_LOCAL_DATE: BUILT_IN[_LOCAL_DATE]}
        self._formats = [*(codes.get(xf.format_key, "General") for xf in book.xf_list), "General"]

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        page, flat = self._book.sheet_by_name(title), itertools.chain.from_iterable
        lines = range(min(page.nrows, rows or page.nrows))
        widths = np.array([page.row_len(line) for line in lines], np.intp)
        types = np.fromiter(flat(map(page.row_types, lines)), np.uint8)
        stored = np.fromiter(flat(map(page.row_values, lines)), object)
        down = np.repeat(np.arange(len(lines)), widths)
        across = np.arange(len(types)) - np.repeat(np.cumsum(widths) - widths, widths)
        styles = np.fromiter(map(page.cell_xf_index, down.tolist(), across.tolist()), np.int32)
        kinds, values, texts = _KINDS[types], np.zeros(len(types)), Texts()
        values[kinds > 0] = stored[kinds > 0]
        cells = Cells(down + 1, across + 1, kinds, values, styles.clip(0, len(self._formats) - 1))

        worded = np.flatnonzero(types == xlrd.XL_CELL_TEXT)
        texts.put(cells, worded, stored[worded].tolist())
        failed = np.flatnonzero((types == xlrd.XL_CELL_ERROR) | ~np.isfinite(values))
        errors = [xlrd.error_text_from_code.get(code, "#NUM!") for code in stored[failed]]
        texts.put(cells, failed, errors)
        # Only a formula gives an empty text. xlwt stores that for every one.
        unsolved = worded[(stored[worded] == "") & (self._from_script)]
        texts.put(cells, unsolved, ["=…"] * len(unsolved))
        sheet = Sheet(
            cells.at(kinds != Holds.NOTHING),
            texts,
            self._formats,
            [(line + 1, line + 1) for line, row in page.rowinfo_map.items() if row.hidden],
            [Merged(top + 1, left + 1, end, right) for top, end, left, right in page.merged_cells],
            [(int(cells.rows[place]), int(cells.columns[place])) for place in unsolved],
        )
        return apply_formats(sheet, from_1904=bool(self._book.datemode))
