"""Finds items that have a row for each date or price tier, where eoqf expects one in all."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option, Wording
from ..._inputs.words import listed, words_of
from ..._problem.rows import Mask
from ..._tables.table import Chunk, is_opaque
from ..headers.input import Input
from ..row_diagnostic import SLOT, RowDiagnostic

_DATE = (
    r"^\s*(?:(?:19|20)\d\d[-/.][01]?\d(?:[-/.]\d\d?\b.*)?|\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d\b.*)$"
)
_TIER_KEYS = "min_order_quantity", "max_order_quantity"
_BY_TIER: Wording = (
    "if these are price tiers, add this table to one of the items with ",
    Option("join", "FILE"),
    ", or give each item one row, with a column price_breaks such as '0: 10; 500: 9'",
)
_BY_DATE: Wording = (
    "if these are sales by date, give the table as ",
    Option("history", "FILE"),
    ", with or without a table of the items",
)


class Repeats:
    def __init__(
        self, inputs: Mapping[str, Input], bystanders: Mapping[int, str], sample: Chunk
    ) -> None:
        frame = sample.frame
        plain = {i: h for i, h in bystanders.items() if not is_opaque(frame[:, i])}
        words = {index: set(words_of(header)) for index, header in plain.items()}
        periods = {given.period_column[0] for given in inputs.values() if given.period_column}
        places = [index for index in plain if words[index] & listed("place_headers")]
        dates = [
            index
            for index in plain.keys() - periods
            if (words[index] & listed("date_headers") and "per" not in words[index])
            or _holds_dates(frame[:, index])
        ]
        tiers = {index: plain[index] for index in plain if words[index] & listed("tier_headers")}
        tiers |= {inputs[name].index: inputs[name].header for name in _TIER_KEYS if name in inputs}
        self.varying = {index: (header, _BY_TIER) for index, header in tiers.items()}
        self.varying |= {index: (plain[index], _BY_DATE) for index in sorted(dates)}
        rest = [index for index in plain if index not in self.varying and index not in places]
        named = [
            i
            for i in rest
            if words[i] & listed("item_headers")
            and words[i] <= listed("item_headers", "id_headers", "articles")
        ]
        self.labels = named or rest[:1]
        self.keys = [str(index) for index in (*self.labels, *places) if index not in self.varying]

    def check(self, chunk: Chunk, items: Mask) -> Iterator[RowDiagnostic]:
        if not (self.labels and self.varying):
            return
        label = chunk.frame.to_series(self.labels[0])
        if label.n_unique() == len(label):
            return
        repeated = items & label.is_not_null().to_numpy()
        for index, (header, mend) in self.varying.items():
            differs = chunk.frame.select(pl.col(str(index)).n_unique().over(self.keys) > 1)
            if len(rows := np.flatnonzero(repeated & differs.to_series().to_numpy())):
                fault = (
                    f"'{SLOT}' has a row for each {header.strip()!r}, and each is planned as an "
                    "item of its own"
                )
                names = label.gather(rows).cast(pl.String).str.head(60)
                yield RowDiagnostic(
                    rows, Diagnostic(Kind.AMBIGUOUS, fault, mend, value=header), [names]
                )
                repeated[rows] = False


def _holds_dates(column: pl.Series) -> bool:
    first = column.head(20).drop_nulls()
    if column.dtype != pl.String:
        return column.dtype in (pl.Date, pl.Datetime)
    return bool(len(first)) and first.str.contains(_DATE).all()
