"""Lays a table's dates on a timeline, and warns of the dates and periods that it leaves out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Option, Wording, warn
from .._format.numbers import counted, series
from .._problem.rows import Floats, Mask
from .._tables.dates import UNREADABLE, Dates, Days, iso, moment, spelt
from .periods import Period, Timeline, is_month_end, months_of, period_of, weekdays

_CHOICES = {"period": ("day", "week", "month", "quarter"), "date_order": ("dmy", "mdy", "ymd")}
_ROLES = "item", "date", "quantity"
_MOST_PERIODS = 40_000
_FEWEST_DATES, _MOST_GAPS = 5, 20


@dataclass(frozen=True)
class HistoryOptions:
    """What the user says about a table of sales."""

    history_columns: Mapping[str, str] = field(default_factory=dict)
    period: str | None = None
    date_order: str | None = None
    since: str | None = None
    until: str | None = None

    def __post_init__(self) -> None:
        for name, known in _CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in known:
                option, hint = (Option(name, str(value)),), f"choose from {', '.join(known)}"
                raise InputError(Diagnostic(Kind.BAD_VALUE, option, hint, name, value))
        if unknown := self.history_columns.keys() - _ROLES:
            role = min(unknown)
            option = (Option("history_columns", self.history_columns[role], role),)
            hint = f"a history has the columns {', '.join(_ROLES)}"
            raise InputError(Diagnostic(Kind.BAD_VALUE, option, hint, "history_columns", role))

    @property
    def given(self) -> list[str]:
        """The names of the options that are set."""
        return [name for name, value in vars(self).items() if value]


class DatesOnTimeline(NamedTuple):
    """A timeline, and where each of a table's distinct dates lies on it."""

    timeline: Timeline
    periods: Days
    """The index of each date's period; -1 if the date is left out."""
    strays: Mask
    """The dates that are left out for lying far from the rest."""


def lay_out(
    dates: Dates,
    rows: Days,
    options: HistoryOptions,
    name: str,
    where: Callable[[int], str],
    *,
    wide: bool,
) -> DatesOnTimeline:
    """Chooses the period and the span of a history.

    `rows` counts the quantities of each date, `name` is the table's, and `where` says where a date
    first stands in it. A `wide` table has a column for each date.
    """
    if wide and rows.any():
        # An empty column between others is a period without sales.
        filled = dates.days[rows > 0]
        is_between = (dates.days > filled.min()) & (dates.days < filled.max())
        rows = np.where(is_between & (rows == 0), 1, rows)
    dates = _across_new_year(dates)
    kept = (dates.days != UNREADABLE) & (rows > 0) & _in_chosen_span(dates, options)
    if not kept.any():
        span = [Option(end, text) for end in ("since", "until") if (text := getattr(options, end))]
        text = f"{name} has no row with a date and a quantity{' in that span' if span else ''}"
        hint: Wording = ("check ", span[0]) if span else "check that it is the right file"
        raise InputError(Diagnostic(Kind.MISSING, text, hint, "history"))
    strays = _stray_dates(dates, rows, kept, options, where)
    kept &= ~strays
    days, inverse = np.unique(dates.days[kept], return_inverse=True)
    weights = np.bincount(inverse, rows[kept]).astype(np.int64)
    written = period_of(days, weights) if dates.grain == "day" else Period(dates.grain)
    period = _chosen_period(written, dates, days, options.period, name)
    first, last = period.numbers(days[[0, -1]]).tolist()
    if wide and period.unit == "day" and not options.period and 4 * len(days) < last - first:
        text = f"the dates in the header of {name} are far apart, and in no even steps"
        hint = "if each column is one day's sales, add ", Option("period", "day")
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, "period"))
    if last - first > _MOST_PERIODS:
        text = f"the dates of {name} run from {iso(days[0])} to {iso(days[-1])}"
        hint = "mend them, or choose a span with ", Option("since"), " and ", Option("until")
        raise InputError(Diagnostic(Kind.BAD_VALUE, text, hint, "history"))
    timeline = Timeline(period, np.arange(first, last + 1), dates.dated, dates.grain == "week")
    timeline = _without_part_periods(timeline, written, days, name)
    numbers = period.numbers(np.where(kept, dates.days, days[0]))
    if wide and period == written and period.per_year <= 12:
        # A month that has no column is unknown, so it must not count as one without sales.
        timeline = timeline.take(np.isin(timeline.numbers, numbers))
    kept &= np.isin(numbers, timeline.numbers)
    periods = np.where(kept, np.searchsorted(timeline.numbers, numbers), -1)
    _warn_of_gaps(timeline, np.unique(periods[kept]), days, name)
    _warn_of_empty_periods(timeline, np.bincount(periods[kept], rows[kept], len(timeline)), name)
    return DatesOnTimeline(timeline, periods, strays)


def warn_of_small_ends(timeline: Timeline, totals: Floats, name: str) -> None:
    """Warns of a first or last period that sold so little that it may be incomplete."""
    if timeline.period.unit == "day" or len(timeline) < 4:
        return
    for end, option, step in ((-1, "until", -1), (0, "since", 1)):
        others = np.delete(totals, end)[::step][:12]
        usual = np.median(others)
        if 0 <= totals[end] < min(0.6 * usual, 0.75 * others.min()):
            text = (
                f"{name} has only {totals[end] / usual:.0%} of the usual quantity in "
                f"{timeline.labels[end]}, which is counted as a whole {timeline.period.name}"
            )
            hint: Wording = "if it is part-filled, leave it out"
            if timeline.dated:
                hint = f"{hint} with ", Option(option, timeline.labels[end + step])
            warn(Diagnostic(Kind.AMBIGUOUS, text, hint, option, timeline.labels[end]))


def _across_new_year(dates: Dates) -> Dates:
    """Makes October to March, without years, six months and not twelve."""
    readable = dates.days != UNREADABLE
    if dates.dated or dates.grain != "month" or not readable.any():
        return dates
    months = np.unique(months_of(dates.days[readable]))
    gaps = np.diff(months, append=months[0] + 12)
    if np.ptp(months) != 11 or gaps.max() < 4:
        return dates
    next_year = readable & (months_of(dates.days) <= months[gaps.argmax()])
    return dates._replace(days=np.where(next_year, dates.days + 365, dates.days))


def _in_chosen_span(dates: Dates, options: HistoryOptions) -> Mask:
    inside = np.ones(len(dates.days), bool)
    for name, text in (("since", options.since), ("until", options.until)):
        if text is None:
            continue
        date = spelt(text)
        limit = moment(date, "", "dmy")
        if not limit or limit != moment(date, "", "mdy") or limit.dated != dates.dated:
            hint = "write it as 2025-01-31 or 2025-01" if dates.dated else "the dates have no year"
            raise InputError(Diagnostic(Kind.BAD_VALUE, (Option(name, text),), hint, name, text))
        period = Period(limit.grain)
        [after] = period.starts(period.numbers(np.array([limit.day])) + 1)
        inside &= dates.days >= limit.day if name == "since" else dates.days < after
    return inside


def _stray_dates(
    dates: Dates, rows: Days, kept: Mask, options: HistoryOptions, where: Callable[[int], str]
) -> Mask:
    """The few dates that lie far from the rest, and would thin out every item's demand."""
    days, inverse = np.unique(dates.days[kept], return_inverse=True)
    rows_before = np.concatenate([[0], np.cumsum(np.bincount(inverse, rows[kept]))])
    usual_gap = np.median(np.diff(days)) if len(days) > 1 else 0
    cuts = (np.flatnonzero(np.diff(days) > max(28, 6 * usual_gap)) + 1).tolist()
    # An end of the history that an option has chosen stays as it is.
    starts = [0] if options.since else [0, *cuts[:_MOST_GAPS]]
    ends = [len(days)] if options.until else [*cuts[-_MOST_GAPS:], len(days)]
    spans = [(start, end) for start in starts for end in ends if end - start >= _FEWEST_DATES]
    for start, end in sorted(spans, key=lambda span: span[1] - span[0]):
        first, last = days[start], days[end - 1]
        total = rows_before[-1]
        outside = total - rows_before[end] + rows_before[start]
        gaps = [days[i] - days[i - 1] for i in (start, end) if 0 < i < len(days)]
        # The more rows lie outside the span, the further off they must be.
        far = (last - first) / 4 if outside <= 0.01 * total else max(last - first, 180)
        if gaps and min(gaps) > far and outside <= max(0.1 * total, 1):
            strays: Mask = kept & ((dates.days < first) | (dates.days > last))
            example = int(strays.argmax())
            text = (
                f"{where(example)} is far from the other dates, which run from {iso(first)} to "
                f"{iso(last)}, so {counted(int(outside), 'such row')} "
                f"{'is' if outside == 1 else 'are'} left out"
            )
            is_early = dates.days[example] < first
            keep = Option("since", iso(days[0])) if is_early else Option("until", iso(days[-1]))
            warn(Diagnostic(Kind.AMBIGUOUS, text, ("mend the date, or keep it with ", keep)))
            return strays
    return np.zeros_like(kept)


def _chosen_period(
    written: Period, dates: Dates, days: Days, wanted: str | None, name: str
) -> Period:
    if wanted is None and len(days) == 1 and dates.grain == "day":
        text = f"{name} has the one date {iso(days[0])}, which does not show how long it covers"
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, ("add ", Option("period")), "period"))
    if wanted is None or wanted == written.name:
        return written
    if dates.grain != "day" and (dates.grain, wanted) != ("month", "quarter"):
        unfit = Option("period", wanted), f": {name} is by {dates.grain}, which cannot be recut so"
        raise InputError(Diagnostic(Kind.CONFLICT, unfit, "drop the option", "period", wanted))
    return Period(wanted)


def _without_part_periods(timeline: Timeline, written: Period, days: Days, name: str) -> Timeline:
    """Leaves out a first or last period that the dates cover only in part."""
    period, numbers = timeline.period, timeline.numbers
    if period.per_year >= written.per_year or len(days) == 1:
        # Dates at the ends of months, and then one in mid-month, show a month that is not over.
        ends = is_month_end(days)
        is_over = ends[-1] or days[-1] - period.starts(numbers[-1:])[0] > 24
        by_month_end = written.unit == "month" and len(days) > 2 and ends[:-1].all()
        partial = [-1] if by_month_end and not is_over else []
    else:
        edges = written.numbers(period.starts(np.array([numbers[0], numbers[-1] + 1])))
        steps = np.concatenate([edges[:1] - 1, written.numbers(days), edges[1:]])
        if written.unit == "day" and len(days) > 9:
            # A day of the week on which nothing is ever sold is not missed.
            open_days = np.isin(np.arange(7), weekdays(days)).tolist()
            dates = steps.astype("datetime64[D]")
            missed = np.busday_count(dates[:-1] + 1, dates[1:], weekmask=open_days)
        else:
            missed = np.diff(steps) - 1
        partial = [end for end in (0, -1) if missed[end] > np.quantile(missed[1:-1], 0.95)]
    if not partial:
        return timeline
    span = f"{name} runs from {iso(days[0])} to {iso(days[-1])}"
    if len(partial) >= len(timeline):
        text, hint = f"{span}, which is no whole {period.name}", ("drop ", Option("period"))
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "period", period.name))
    labels = series(timeline.labels[end] for end in partial)
    which = f"s of {labels} are" if len(partial) > 1 else f" of {labels} is"
    text = f"{span}, so the part-filled {period.name}{which} left out"
    warn(Diagnostic(Kind.UNUSED, text, key="period"))
    return timeline.take(~np.isin(numbers, numbers[partial]))


def _warn_of_gaps(timeline: Timeline, filled: Days, days: Days, name: str) -> None:
    """Warns of a long gap, or of empty weekends. `filled` indexes the periods that have a row."""
    period = timeline.period
    gaps = np.diff(filled) - 1
    if len(gaps) > 2 and gaps.max() >= max(
        0.1 * len(timeline), period.per_year / 13, 5 * (np.median(gaps) + 0.6)
    ):
        gap = int(gaps.argmax())
        first, last = timeline.labels[filled[gap] + 1], timeline.labels[filled[gap + 1] - 1]
        text = f"{name} has no row from {first} to {last}, which counts as a time without sales"
        hint = "if rows are missing or misdated, choose a span with ", Option("since")
        warn(Diagnostic(Kind.AMBIGUOUS, text, (*hint, " or ", Option("until")), "history"))
    elif period.unit == "day" and timeline.dated and len(days) > max(9, len(timeline) / 2):
        weekend = {5: "Saturday", 6: "Sunday"}
        if closed := [day for number, day in weekend.items() if number not in weekdays(days)]:
            text = (
                f"{name} has no row on a {' or '.join(closed)}; these count as days without "
                "sales, which leaves the demand right and widens its spread"
            )
            warn(Diagnostic(Kind.AMBIGUOUS, text, (Option("period", "week"), " avoids that")))


def _warn_of_empty_periods(timeline: Timeline, rows: NDArray[Any], name: str) -> None:
    """Warns of a rare week or month with no row, where the others have several each."""
    empty = np.flatnonzero(rows == 0)
    is_rare = 0 < len(empty) < max(len(timeline) / 10, 2)
    if is_rare and timeline.period.unit != "day" and np.median(rows) >= 3:
        labels = series(timeline.labels[index] for index in empty[:5])
        if len(empty) > 5:
            labels += ", ..."
        text = f"no item of {name} has a row in {labels}, which counts as a time without sales"
        hint = "if rows are missing, add them, or choose a span with ", Option("since")
        warn(Diagnostic(Kind.AMBIGUOUS, text, (*hint, " or ", Option("until")), "history"))
