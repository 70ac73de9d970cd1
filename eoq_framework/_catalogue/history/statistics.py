"""What quantities by period say of demand, and where that deserves a note."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import Diagnostic, Kind, Option
from ..._format.numbers import counted
from ..._problem.rows import Floats, Mask
from ..row_diagnostic import SLOT, RowDiagnostic, figures
from ..sides.keys import Places
from .timeline import Timeline

_FEW = 6
_STRONG, _SURE = 0.4, 3.0
"""A trend is strong if it moves by this share of the mean, and by this many standard errors."""
_BY_CHANCE = 0.001


class Statistics(NamedTuple):
    demand: Floats
    """In a year; 0 where returns exceed sales."""
    spread: Floats
    """Of a year's demand; NaN from one period."""
    net: Floats
    active: Places
    """The periods with sales."""
    first: Places
    last: Places
    trend: Floats
    """A fitted line's rise over the span, as a share of the mean; 0 if it may be chance."""
    totals: Floats
    """By period, of all the items."""

    @classmethod
    def joined(cls, parts: Sequence["Statistics"]) -> "Statistics":
        *columns, totals = zip(*parts, strict=True)
        return cls._make([*map(np.concatenate, columns), np.sum(totals, axis=0)])

    def of(self, items: Places) -> "Statistics":
        return Statistics._make([*(column[items] for column in self[:-1]), self.totals])


def statistics(quantities: Floats, per_year: float) -> Statistics:
    """`quantities` has a row for each item."""
    count, sold = quantities.shape[1], quantities > 0
    with np.errstate(all="ignore"):
        net = quantities.sum(axis=1)
        deviations = quantities - (net / count)[:, None]
        squares = np.einsum("ij,ij->i", deviations, deviations)
        moment = np.einsum("ij,j->i", quantities, _times(count))
    first, last = sold.argmax(axis=1), count - 1 - sold[:, ::-1].argmax(axis=1)
    active, totals = np.count_nonzero(sold, axis=1), quantities.sum(axis=0)
    return _of_sums(net, squares, moment, (active, first, last), totals, per_year)


def sparse_statistics(
    items: Places, periods: Places, quantities: Floats, shape: tuple[int, int], per_year: float
) -> Statistics:
    """The same from the cells that have a quantity, each given once."""
    height, count = shape
    with np.errstate(all="ignore"):
        net = np.bincount(items, quantities, height)
        mean, zeros = net / count, count - np.bincount(items, minlength=height)
        squares = np.bincount(items, (quantities - mean[items]) ** 2, height) + zeros * mean**2
        moment = np.bincount(items, quantities * _times(count)[periods], height)
    totals = np.bincount(periods, quantities, count)
    items, periods = items[quantities > 0], periods[quantities > 0]
    first, last = np.full(height, count - 1), np.zeros(height, np.intp)
    np.minimum.at(first, items, periods)
    np.maximum.at(last, items, periods)
    active = np.bincount(items, minlength=height)
    return _of_sums(net, squares, moment, (active, first, last), totals, per_year)


def _times(count: int) -> Floats:
    return np.arange(count, dtype=float) - (count - 1) / 2


def _of_sums(
    net: NDArray[Any],
    squares: NDArray[Any],
    moment: NDArray[Any],
    sold: tuple[Places, Places, Places],
    totals: NDArray[Any],
    per_year: float,
) -> Statistics:
    """`squares` sums the squared deviations, and `moment` each quantity times its centred time."""
    count = len(totals)
    with np.errstate(all="ignore"):
        slope = moment / (_times(count) ** 2).sum()
        errors = _SURE + (count > 30)  # Of many daily histories, some would pass by chance.
        sure = slope * moment * (count - 2) > errors**2 * (squares - slope * moment)
        trend = np.where(sure & (net > 0), slope * (count - 1) * count / net, 0.0)
        spread = np.sqrt(per_year * squares / (count - 1))
        return Statistics(np.maximum(net, 0) * per_year / count, spread, net, *sold, trend, totals)


def notes_on(
    found: Statistics, rows: Places, timeline: Timeline, labels: Sequence[str]
) -> Iterator[RowDiagnostic]:
    """At most one for each of the rows, which are those of `found`."""
    count, period = len(timeline), timeline.period.name
    left = np.ones(len(rows), bool)

    def note(chosen: Mask, fault: str, *values: Floats | Places, cut: str = "") -> RowDiagnostic:
        chosen = chosen & left
        left[chosen] = False
        texts = [
            pl.Series(labels).gather(own[chosen]) if cut and own.dtype.kind == "i" else
            figures(own[chosen].astype(float))
            for own in values
        ]  # fmt: skip
        mend = (Option("since"), f" {cut}") if cut and timeline.dates.dated else ""
        return RowDiagnostic(
            rows[chosen], Diagnostic(Kind.AMBIGUOUS, fault, mend, "history"), texts
        )

    yield note(found.net < 0, "its returns exceed its sales, so its demand is taken as 0")
    left &= found.net > 0
    if count < _FEW:
        rests = "its demand and spread rest" if count > 1 else "it has no spread: its demand rests"
        yield note(left, f"{rests} on only {counted(count, period)}")
        return
    few = f"it sold in only {SLOT} of {count:,} {period}s, too few for a sure demand and spread"
    yield note(found.active < _FEW, few, found.active)
    quiet = 1 - (found.active - 1) / np.maximum(found.last - found.first + 1, 1)
    shorten = "shortens the history"
    for idle, place, fault in (
        (found.first, found.first, f"it first sold in {SLOT}, and the {period}s before"),
        (count - 1 - found.last, found.last, f"it last sold in {SLOT}, and the {period}s after"),
    ):
        unlikely = (idle >= count / 5) & (np.minimum(quiet, 1) ** idle < _BY_CHANCE)
        yield note(unlikely, f"{fault} count as none sold", place, cut=shorten)
    for sign, verb in ((1, "rises"), (-1, "falls")):
        fault = (
            f"its demand has a strong trend: it {verb} by {SLOT}% of its mean over the history, "
            "and the plan takes the mean"
        )
        yield note(
            sign * found.trend > _STRONG, fault, np.rint(100 * abs(found.trend)), cut=shorten
        )
