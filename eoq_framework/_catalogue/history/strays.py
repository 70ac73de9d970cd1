"""Finds the few dates that lie far from the rest, and would thin out every item's demand."""

from collections.abc import Callable

import numpy as np

from ..._errors import Diagnostic, Kind, Option, warn
from ..._format.numbers import counted
from ..._problem.rows import Mask
from ..._tables.dates import Dates, Days, iso
from ..sides.options import SideOptions

_FEWEST_DATES, _MOST_GAPS = 5, 20


def _shortest_gap(length: int, outside: float, rows: float) -> float:
    """The days between a span and some rows outside it, beyond which those are strays."""
    if outside <= 0.01 * rows:
        return length / 4
    return max(length, 180) if outside <= max(0.1 * rows, 1) else np.inf


def stray_dates(
    dates: Dates, rows: Days, kept: Mask, options: SideOptions, where: Callable[[int], str]
) -> Mask:
    """An end of the history that an option has chosen stays as it is."""
    days, places = np.unique(dates.days[kept], return_inverse=True)
    before = np.concatenate([[0], np.cumsum(np.bincount(places, rows[kept]))])
    usual = np.median(np.diff(days)) if len(days) > 1 else 0
    cuts = (np.flatnonzero(np.diff(days) > max(28, 6 * usual)) + 1).tolist()
    starts = [0, *([] if options.since else cuts[:_MOST_GAPS])]
    ends = [*([] if options.until else cuts[-_MOST_GAPS:]), len(days)]
    spans = [(start, end) for start in starts for end in ends if end - start >= _FEWEST_DATES]
    for start, end in sorted(spans, key=lambda span: span[1] - span[0]):
        first, last = days[start], days[end - 1]
        outside = before[-1] - before[end] + before[start]
        gaps = [days[at] - days[at - 1] for at in (start, end) if 0 < at < len(days)]
        if gaps and min(gaps) > _shortest_gap(last - first, outside, before[-1]):
            strays: Mask = kept & ((dates.days < first) | (dates.days > last))
            one = int(strays.argmax())
            fault = (
                f"{where(one)} is far from the other dates, which run from {iso(first)} to "
                f"{iso(last)}, so {counted(int(outside), 'such row')} "
                f"{'is' if outside == 1 else 'are'} left out"
            )
            early = dates.days[one] < first
            keep = Option("since", iso(days[0])) if early else Option("until", iso(days[-1]))
            warn(Diagnostic(Kind.AMBIGUOUS, fault, ("mend the date, or keep it with ", keep)))
            return strays
    return np.zeros_like(kept)
