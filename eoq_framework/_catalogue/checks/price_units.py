"""Questions a price that another column says is for many units, as ERP systems keep it."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option
from ..._inputs.words import as_written, phrase_of, words_of
from ..._problem.rows import Mask
from ..._tables.table import is_opaque
from ..cells import Cells
from ..row_diagnostic import SLOT, RowDiagnostic

_PRICES = "price_breaks", "unit_cost"
_COUNT = r"(?i)^\s*(?:per|pro|par|por|je|/)?\s*([0-9]+(?:[.,' ]000)*)(?:[.,]0{1,2})?\s*\pL*\.?\s*$"


def price_unit_columns(bystanders: Mapping[int, str]) -> dict[int, str]:
    known = {phrase_of(words_of(entry)) for entry in as_written("price_unit_headers")}
    return {i: h.strip() for i, h in bystanders.items() if phrase_of(words_of(h)) in known}


def prices_for_many(
    cells: Cells, items: Mask, columns: Mapping[int, str], used: set[str]
) -> Iterator[RowDiagnostic]:
    """It is not converted, since some systems give the price of one unit under such a header."""
    name = next((name for name in _PRICES if name in used and name in cells.inputs), None)
    if name is None or ((stated := cells.inputs[name].unit.stated) and stated.scale):
        return
    for index, header in columns.items():
        if is_opaque(column := cells.chunk.frame.to_series(index)):
            continue
        texts = column.cast(pl.String)
        counts = texts.str.extract(_COUNT)
        if (texts.str.contains("[0-9]") & counts.is_null()).filter(items).any():
            continue  # It holds prices.
        sizes = counts.str.replace_all("[^0-9]", "").cast(pl.Float64).to_numpy()
        rows = np.flatnonzero(items & (sizes > 1))
        fault = f"{cells.inputs[name].header} is read as the price of one unit, though {header} = "
        mend = (
            "if it is for that many, divide it, or where all rows are alike add ",
            Option("units", "per 100", name),
            " or the like; ",
            Option("units", "ones", name),
            " keeps it as it is",
        )
        diagnostic = Diagnostic(Kind.AMBIGUOUS, fault + SLOT, mend, name)
        yield RowDiagnostic(rows, diagnostic, [counts.gather(rows)])
