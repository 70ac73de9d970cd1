"""One diagnostic for many rows, with slots for what differs between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, Spelling, Wording
from .._problem.rows import Floats, Mask

SLOT = "\ue000"
"""Stands in a diagnostic's words for the next of a row's values."""


@dataclass(frozen=True)
class RowDiagnostic:
    rows: NDArray[np.intp]
    diagnostic: Diagnostic
    values: Sequence[pl.Series] = ()
    """For each slot, a text for each of the rows."""

    def among(self, mask: Mask) -> "RowDiagnostic":
        kept = mask[self.rows]
        return RowDiagnostic(
            self.rows[kept], self.diagnostic, [v.filter(kept) for v in self.values]
        )

    def texts(self, spell: Spelling, ending: str = "") -> str | pl.Series:
        """One text for all the rows, or one for each."""
        last, *earlier = reversed(
            (self.diagnostic.worded(spell) + ending).rsplit(SLOT, len(self.values))
        )
        parts = [p for pair in zip(reversed(earlier), self.values, strict=True) for p in pair]
        return pl.select(pl.concat_str(map(pl.lit, [*parts, last]))).to_series() if parts else last

    def of_first_row(self, place: str) -> Diagnostic:
        values = (column[0] for column in self.values)
        fault, mend = (
            _filled(half, values) for half in (self.diagnostic.fault, self.diagnostic.mend)
        )
        return self.diagnostic._replace(fault=(place, *fault), mend=mend)


def _filled(wording: Wording, values: Iterator[str]) -> Wording:
    def fill(text: str) -> str:
        first, *rest = text.split(SLOT)
        return first + "".join(next(values, "") + piece for piece in rest)

    return tuple(fill(part) if isinstance(part, str) else part for part in wording)


def figures(numbers: Floats, digits: int = 12, mark: str = ".") -> pl.Series:
    """As they could be typed into the table."""
    text = pl.Series(numbers).round_sig_figs(digits).cast(pl.String).str.strip_suffix(".0")
    return text if mark == "." else text.str.replace(".", mark, literal=True)
