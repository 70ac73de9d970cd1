"""Lays a history's dates on a row of periods, and says what it leaves out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._errors import Diagnostic, InputError, Kind, Option, Wording, warn
from ..._format.numbers import counted, series
from ..._problem.rows import Floats, Mask
from ..._tables.dates import UNREADABLE, Dates, Days, iso, moment, spelt
from ..sides.options import SideOptions
from .periods import Period, is_month_end, months_of, spacing, weekdays
from .strays import stray_dates

_LONGEST = 40_000


@dataclass(frozen=True)
class Timeline:
    period: Period
    numbers: Days
    """Of the periods that count, in order."""
    of_date: Days
    """For each date, the place of its period; -1 if it is left out."""
    dates: Dates
    strays: Mask
    """The dates that are left out for lying far from the rest."""

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def labels(self) -> list[str]:
        return [self.period.label(d, self.dates) for d in self.period.starts(self.numbers).tolist()]

    def worded(self) -> str:
        span = f" from {self.labels[0]} to {self.labels[-1]}" * self.dates.dated
        return counted(len(self), self.period.name) + span

    def question_ends(self, totals: Floats, name: str) -> None:
        """A row for a month does not say whether the month was over, but its size may."""
        if self.period.unit == "day" or len(self) < 4:
            return
        for end, option, step in ((-1, "until", -1), (0, "since", 1)):
            others = np.delete(totals, end)[::step][:12]
            usual = np.median(others)
            if 0 <= totals[end] < min(0.6 * usual, 0.75 * others.min()):
                fault = (
                    f"{name} has only {totals[end] / usual:.0%} of the usual quantity in "
                    f"{self.labels[end]}, which is counted as a whole {self.period.name}"
                )
                cut = Option(option, self.labels[end + step])
                advice = "if it is part-filled, leave it out"
                mend = (advice, " with ", cut) if self.dates.dated else advice
                warn(Diagnostic(Kind.AMBIGUOUS, fault, mend, option, self.labels[end]))


def lay_out(
    dates: Dates,
    rows: Days,
    options: SideOptions,
    name: str,
    where: Callable[[int], str],
    *,
    wide: bool,
) -> Timeline:
    """`rows` counts the quantities of each date, and `where` says where a date first stands."""
    if wide and rows.any():
        # An empty column between others is a period without sales.
        filled = dates.days[rows > 0]
        rows = rows + ((dates.days > filled.min()) & (dates.days < filled.max()) & (rows == 0))
    dates = _in_one_run(dates)
    kept = (dates.days != UNREADABLE) & (rows > 0)
    kept &= _between(dates, options)
    if not kept.any():
        given = [Option(own, text) for own in ("since", "until") if (text := getattr(options, own))]
        fault = f"{name} has no row with a date and a quantity" + " in that span" * bool(given)
        mend: Wording = ("check ", given[0]) if given else "check that it is the right file"
        raise InputError(Diagnostic(Kind.MISSING, fault, mend, "history"))
    strays = stray_dates(dates, rows, kept, options, where)
    kept &= ~strays
    days, places = np.unique(dates.days[kept], return_inverse=True)
    weights = np.bincount(places, rows[kept]).astype(np.int64)
    own = spacing(days, weights) if dates.grain == "day" else Period(dates.grain)
    period = _chosen(own, dates, days, options, name)
    first, last = period.numbers(days[[0, -1]]).tolist()
    if wide and period.unit == "day" and not options.period and 4 * len(days) < last - first:
        fault = f"the dates in the header of {name} are far apart, and in no even steps"
        mend = "if each column is one day's sales, add ", Option("period", "day")
        raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, "period"))
    if last - first > _LONGEST:
        fault = f"the dates of {name} run from {iso(days[0])} to {iso(days[-1])}"
        mend = "mend them, or choose a span with ", Option("since"), " and ", Option("until")
        raise InputError(Diagnostic(Kind.BAD_VALUE, fault, mend, "history"))
    numbers = _whole(np.arange(first, last + 1), period, own, dates, days, name)
    of_day = period.numbers(np.where(kept, dates.days, days[0]))
    if wide and period == own and period.per_year <= 12:
        # A month that has no column was not asked about, which is not to say that it sold nothing.
        numbers = np.intersect1d(numbers, of_day)
    of_date = np.where(kept & np.isin(of_day, numbers), np.searchsorted(numbers, of_day), -1)
    timeline = Timeline(period, numbers, of_date, dates, strays)
    _mention_gaps(timeline, days, name)
    return timeline


def _in_one_run(dates: Dates) -> Dates:
    """October to March, without years, are six months and not twelve."""
    readable = dates.days != UNREADABLE
    if dates.dated or dates.grain != "month" or not readable.any():
        return dates
    months = np.unique(months_of(dates.days[readable]))
    gaps = np.diff(months, append=months[0] + 12)
    if np.ptp(months) != 11 or gaps.max() < 4:
        return dates
    early = readable & (months_of(dates.days) <= months[gaps.argmax()])
    return dates._replace(days=dates.days + 365 * early)


def _between(dates: Dates, options: SideOptions) -> Mask:
    inside = np.ones(len(dates.days), bool)
    for name, text in (("since", options.since), ("until", options.until)):
        if text is None:
            continue
        date = spelt(text)
        found = moment(date, "", "dmy")
        if not found or found != moment(date, "", "mdy") or found.dated != dates.dated:
            mend = "write it as 2025-01-31 or 2025-01" if dates.dated else "the dates have no year"
            raise InputError(Diagnostic(Kind.BAD_VALUE, (Option(name, text),), mend, name, text))
        period = Period(found.grain)
        after = period.starts(period.numbers(np.array([found.day])) + 1)[0]
        inside &= dates.days >= found.day if name == "since" else dates.days < after
    return inside


def _chosen(own: Period, dates: Dates, days: Days, options: SideOptions, name: str) -> Period:
    wanted = options.period
    if wanted is None and len(days) == 1 and dates.grain == "day":
        fault = f"{name} has the one date {iso(days[0])}, which does not show how long it covers"
        raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, ("add ", Option("period")), "period"))
    if wanted is None or wanted == own.name:
        return own
    if dates.grain != "day" and (dates.grain, wanted) != ("month", "quarter"):
        unfit = Option("period", wanted), f": {name} is by {dates.grain}, which cannot be recut so"
        raise InputError(Diagnostic(Kind.CONFLICT, unfit, "drop the option", "period", wanted))
    return Period(wanted)


def _whole(numbers: Days, period: Period, own: Period, dates: Dates, days: Days, name: str) -> Days:
    """Without a first or last period that the dates cover only in part."""
    if period.per_year >= own.per_year or len(days) == 1:
        ends = is_month_end(days)
        late = days[-1] - period.starts(numbers[-1:])[0] > 24
        cut = own.unit == "month" and len(days) > 2 and ends[:-1].all() and not (ends[-1] or late)
        parts = [-1] * bool(cut)
    else:
        edges = own.numbers(period.starts(np.array([numbers[0], numbers[-1] + 1])))
        steps = np.concatenate([edges[:1] - 1, own.numbers(days), edges[1:]])
        if own.unit == "day" and len(days) > 9:
            # A day of the week on which nothing is ever sold is not missed.
            week = np.isin(np.arange(7), weekdays(days)).tolist()
            on = steps.astype("datetime64[D]")
            missed = np.busday_count(on[:-1] + 1, on[1:], weekmask=week)
        else:
            missed = np.diff(steps) - 1
        usual = np.quantile(missed[1:-1], 0.95)
        parts = [end for end in (0, -1) if missed[end] > usual]
    if not parts:
        return numbers
    labels = [period.label(day, dates) for day in period.starts(numbers[parts]).tolist()]
    span = f"{name} runs from {iso(days[0])} to {iso(days[-1])}"
    if len(parts) >= len(numbers):
        fault, mend = f"{span}, which is no whole {period.name}", ("drop ", Option("period"))
        raise InputError(Diagnostic(Kind.CONFLICT, fault, mend, "period", period.name))
    which = f"{period.name}{'s' * (len(parts) > 1)} of {series(labels)}"
    fault = f"{span}, so the part-filled {which} {'are' if parts[1:] else 'is'} left out"
    warn(Diagnostic(Kind.UNUSED, fault, key="period"))
    return np.delete(numbers, parts)


def _mention_gaps(timeline: Timeline, days: Days, name: str) -> None:
    period = timeline.period
    filled = np.unique(timeline.of_date[timeline.of_date >= 0])
    gaps = np.diff(filled) - 1
    longest = int(gaps.argmax()) if len(gaps) else 0
    if len(gaps) > 2 and gaps[longest] >= max(
        0.1 * len(timeline), period.per_year / 13, 5 * (np.median(gaps) + 0.6)
    ):
        first, last = timeline.labels[filled[longest] + 1], timeline.labels[filled[longest + 1] - 1]
        fault = f"{name} has no row from {first} to {last}, which counts as a time without sales"
        mend = "if rows are missing or misdated, choose a span with ", Option("since")
        warn(Diagnostic(Kind.AMBIGUOUS, fault, (*mend, " or ", Option("until")), "history"))
    elif period.unit == "day" and timeline.dates.dated and len(days) > 9:
        closed = [day for n, day in ((5, "Saturday"), (6, "Sunday")) if n not in weekdays(days)]
        if closed and len(days) > len(timeline) / 2:
            fault = (
                f"{name} has no row on a {' or '.join(closed)}; these count as days without "
                "sales, which leaves the demand right and widens its spread"
            )
            warn(Diagnostic(Kind.AMBIGUOUS, fault, (Option("period", "week"), " avoids that")))
