"""The columns in which a plan shows the demand that it took from a history."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ..._problem.rows import Floats
from ..request import Request
from ..sides.numbers import in_mark
from .periods import Period

KEYS = "demand_rate", "demand_sd"
_HEADERS = (
    r"demand_per_year_from_(history|columns)",
    r"demand_sd_per_year_from_(history|columns)",
    r"(?:days|weeks|months|quarters|years|periods)_in_(history|columns)",
)


def earlier(headers: Sequence[str]) -> dict[int, int]:
    """In a table that is itself a plan: the column of the demand (0), spread (1) and count (2)."""
    return {
        which: index
        for which, pattern in enumerate(_HEADERS)
        for index, header in enumerate(headers)
        if re.fullmatch(pattern, header.strip())
    }


def prefer(headers: Sequence[str], request: Request) -> None:
    """These columns go before any of the table's own, and no title changes their unit."""
    found = earlier(headers)
    for which, key in enumerate(KEYS):
        if which in found:
            request.added[key], request.added_units[key] = headers[found[which]], "ones per year"


class Derived(NamedTuple):
    places: dict[int, int]
    headers: dict[int, str]
    mark: str

    @classmethod
    def after(
        cls, headers: Sequence[str], origin: str, period: Period, mark: str, demand: bool = True
    ) -> "Derived":
        """Those of an earlier plan are replaced."""
        periods = f"{period.unit}s" if period.length == 1 else "periods"
        names = "demand_per_year_from", "demand_sd_per_year_from", f"{periods}_in"
        places, free = earlier(headers), iter(range(len(headers), len(headers) + 3))
        places |= {n: next(free) for n in range(not demand, 3) if n not in places}
        return cls(places, {at: f"{names[n]}_{origin}" for n, at in places.items()}, mark)

    def columns(self, demand: Floats, spread: Floats, counts: Floats) -> dict[int, pl.Series]:
        """Twelve digits hide the rounding of sums, and are far more than the data have."""
        rounded = (pl.Series(own).round_sig_figs(12).to_numpy() for own in (demand, spread))
        whole = pl.Series(counts, nan_to_null=True).cast(pl.Int64)
        found = [*(in_mark(np.asarray(own), self.mark) for own in rounded), whole]
        return {at: found[which] for which, at in self.places.items()}
