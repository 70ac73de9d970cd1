"""Questions quantities whose decimal mark may part thousands, whatever other columns show."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind
from ..._problem.rows import Mask
from ..cells import Cells
from ..row_diagnostic import SLOT, RowDiagnostic

_SAMPLE = 200


def marks_for_thousands(cells: Cells, items: Mask) -> Iterator[RowDiagnostic]:
    """As in 1.200 and 14.500 beside 800: no program that writes 800 pads the others with zeros."""
    group = rf"^\s*[1-9]\d{{0,2}}[{cells.mark}]\d{{3}}\s*$"
    for name in cells.typed:
        given, dimension = cells.inputs[name], cells.fields[name].dimension
        if dimension.monetary or dimension.fraction or given.unit.multiple != 1:
            continue
        written = cells.chunk.frame.to_series(given.index).gather(np.flatnonzero(items[:_SAMPLE]))
        top = [cell for cell in written.to_list() if isinstance(cell, str)]
        marked = [cell for cell in top if cells.mark in cell]
        if (
            written.dtype == pl.String
            and 0 < len(marked) < len(top)
            and all(re.match(group, cell) for cell in marked)
            and any(cell.rstrip().endswith("0") for cell in marked)
        ):
            text = cells.chunk.frame.to_series(given.index).gather(np.arange(cells.length))
            rows = np.flatnonzero(text.str.contains(group).fill_null(False).to_numpy())
            fault = f"{given.header} = {SLOT} is read as a decimal, like the table's other numbers"
            mend = f"if {cells.mark!r} parts thousands in this column, take it out"
            yield RowDiagnostic(
                rows, Diagnostic(Kind.AMBIGUOUS, fault, mend, name), [cells.shown(name, rows)]
            )
