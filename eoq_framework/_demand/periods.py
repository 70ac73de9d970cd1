"""Days, weeks, months, quarters and years, and which of them a set of dates is kept by."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._format.numbers import counted
from .._inputs.words import PER_YEAR
from .._problem.rows import Mask
from .._tables.dates import Days, iso

_MONDAY = 4
"""The first Monday of 1970, in days from 1 January."""
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def months_of(days: Days) -> Days:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Days) -> Days:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def weekdays(days: Days) -> Days:
    """Monday is 0."""
    return (days - _MONDAY) % 7


def is_month_end(days: Days) -> Mask:
    return np.asarray(months_of(days + 1) != months_of(days))


class Period(NamedTuple):
    """A length of time by which sales are added up. Periods are numbered from 1970."""

    unit: str
    length: int = 1
    """In weeks, for a history that is kept by fortnight."""
    start: int = _MONDAY
    """A day on which a week begins."""

    @property
    def name(self) -> str:
        return self.unit if self.length == 1 else f"{self.length}-week period"

    @property
    def per_year(self) -> float:
        return PER_YEAR[self.unit] / self.length

    def numbers(self, days: Days) -> Days:
        """The number of the period that has each day."""
        if self.unit in _MONTHS:
            return months_of(days) // _MONTHS[self.unit]
        return days if self.unit == "day" else (days - self.start) // (7 * self.length)

    def starts(self, numbers: Days) -> Days:
        """The first day of each period."""
        if self.unit in _MONTHS:
            return first_days(numbers * _MONTHS[self.unit])
        return numbers if self.unit == "day" else self.start + numbers * 7 * self.length


@dataclass(frozen=True)
class Timeline:
    """The periods of a history, in order."""

    period: Period
    numbers: Days
    dated: bool = True
    """False for months without a year, and for periods that are only counted."""
    by_week_number: bool = False
    """Whether the table writes its dates as 2025-W05."""

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, kept: Mask) -> "Timeline":
        return replace(self, numbers=self.numbers[kept])

    @cached_property
    def labels(self) -> list[str]:
        """Each period's name, as `--since` and `--until` would take it."""
        if not self.dated:
            [first] = self.period.numbers(np.array(["2001-01-01"], "datetime64[D]").astype(int))
            return [f"{self.period.unit} {number - first + 1}" for number in self.numbers.tolist()]
        return [self._label(day) for day in self.period.starts(self.numbers).tolist()]

    def _label(self, day: int) -> str:
        date = datetime.date(1970, 1, 1) + datetime.timedelta(day)
        if self.by_week_number:
            return "{}-W{:02}".format(*date.isocalendar())
        if self.period.unit == "quarter":
            return f"{date.year}-Q{(date.month + 2) // 3}"
        return iso(day)[: {"month": 7, "year": 4}.get(self.period.unit, 10)]

    def __str__(self) -> str:
        count = counted(len(self), self.period.name)
        if not (self.dated and len(self)):
            return count
        return f"{count} from {self.labels[0]} to {self.labels[-1]}"


def period_of(days: Days, rows: Days) -> Period:
    """The period that distinct, sorted days stand for. `rows` counts the rows of each day."""
    if len(days) < 2:
        return Period("day")
    months = months_of(days)
    gaps = np.diff(days)
    day_of_month = days - first_days(months)
    ends, firsts = is_month_end(days), day_of_month == 0
    one_a_month = bool((np.diff(months) > 0).all())
    if firsts.all() or ends.all():
        for unit, fewest in (("year", 3), ("quarter", 4)):
            if len(days) >= fewest and not (np.diff(months) % _MONTHS[unit]).any():
                return Period(unit)
        return Period("month")
    # A few corrections may be dated within the month.
    if any(usual.sum() > 2 and rows[usual].sum() >= 0.9 * rows.sum() for usual in (firsts, ends)):
        return Period("month")
    if one_a_month and len(days) > 2 and (not np.ptp(day_of_month) or ends[:-1].all()):
        return Period("month")
    weekday = int(np.bincount(weekdays(days)).argmax())
    if (weekdays(days) == weekday).all() and (len(days) > 2 or gaps[0] == 7):
        if one_a_month and len(days) > 5 and set(gaps.tolist()) == {28, 35}:
            return Period("month")
        weeks = int(np.gcd.reduce(gaps)) // 7
        return Period("week", weeks if weeks in (2, 4) and len(days) > 5 else 1, int(days[0]))
    if one_a_month and len(days) > 3 and ((gaps > 24) & (gaps < 37)).all():
        return Period("month")
    # A holiday moves a weekly date by a day or two.
    if (weekdays(days) == weekday).mean() >= 0.75 and len(days) > 5 and gaps.min() > 3:
        return Period("week", 1, _MONDAY + weekday - 3)
    return Period("day")
