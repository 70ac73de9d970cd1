"""Reads Excel 97-2003 with xlrd, the one library that gives its errors and number formats too."""

import io
import itertools
from typing import Any

import numpy as np
import xlrd
from numpy.typing import NDArray

from .number_formats import BUILT_IN, REGIONAL, apply_formats
from .sheet import Cells, Holds, Merged, Sheet, Texts

_KINDS = np.zeros(7, np.uint8)
_KINDS[[xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE]] = Holds.NUMBER
_KINDS[xlrd.XL_CELL_BOOLEAN] = Holds.TRUTH


class XlsBook:
    def __init__(self, content: bytes) -> None:
        self.packed = len(content)
        # Its warnings would go to standard output, where the plan may be.
        self._book = book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        self.titles: list[str] = book.sheet_names()
        states = zip(self.titles, book._sheet_visibility, strict=True)
        self.visible = [title for title, hidden in states if not hidden]
        codes = BUILT_IN | REGIONAL
        codes |= {key: own.format_str for key, own in book.format_map.items() if own.format_str}
        self._formats = [*(codes.get(xf.format_key, "General") for xf in book.xf_list), "General"]

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        page = self._book.sheet_by_name(title)
        lines = range(min(page.nrows, rows or page.nrows))
        widths = np.array([page.row_len(line) for line in lines], np.intp)

        def flat(table: list[list[object]], kind: type) -> NDArray[Any]:
            return np.fromiter(itertools.chain.from_iterable(table), kind, int(widths.sum()))

        types, stored = flat(page._cell_types, np.uint8), flat(page._cell_values, object)
        styles = np.clip(flat(page._cell_xf_indexes, np.int32), 0, len(self._formats) - 1)
        columns = np.arange(len(types)) - np.repeat(np.cumsum(widths) - widths, widths) + 1
        kinds, values = _KINDS[types], np.zeros(len(types))
        values[kinds > 0] = stored[kinds > 0]
        cells, texts = Cells(np.repeat(lines, widths) + 1, columns, kinds, values, styles), Texts()
        worded, failed = (
            np.flatnonzero(types == t) for t in (xlrd.XL_CELL_TEXT, xlrd.XL_CELL_ERROR)
        )
        texts.put(cells, worded, stored[worded].tolist())
        texts.put(cells, failed, [xlrd.error_text_from_code.get(c, "#N/A") for c in stored[failed]])
        beyond = np.flatnonzero(~np.isfinite(values))
        texts.put(cells, beyond, ["#NUM!"] * len(beyond))
        sheet = Sheet(
            cells.at(kinds != Holds.NOTHING),
            texts,
            self._formats,
            sorted((n + 1, n + 1) for n, row in page.rowinfo_map.items() if row.hidden),
            [Merged(top + 1, left + 1, end, right) for top, end, left, right in page.merged_cells],
        )
        return apply_formats(sheet, from_1904=bool(self._book.datemode))
