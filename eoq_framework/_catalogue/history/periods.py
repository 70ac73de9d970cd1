"""The periods that a history may be kept by, and which of them some dates show."""

import datetime
from typing import NamedTuple

import numpy as np

from ..._inputs.words import PER_YEAR
from ..._tables.dates import Dates, Days, iso

_MONDAY = 4
"""The first one of 1970."""
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def months_of(days: Days) -> Days:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Days) -> Days:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def weekdays(days: Days) -> Days:
    """Monday is 0."""
    return (days - _MONDAY) % 7


class Period(NamedTuple):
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
        if self.unit in _MONTHS:
            return months_of(days) // _MONTHS[self.unit]
        return days if self.unit == "day" else (days - self.start) // (7 * self.length)

    def starts(self, numbers: Days) -> Days:
        if self.unit in _MONTHS:
            return first_days(numbers * _MONTHS[self.unit])
        return numbers if self.unit == "day" else self.start + numbers * 7 * self.length

    def label(self, day: int, dates: Dates) -> str:
        """Of the period that has this day."""
        date = datetime.date(1970, 1, 1) + datetime.timedelta(day)
        if not dates.dated:
            origin = np.array([day, np.datetime64("2001-01-01").astype(np.int64)])
            number, first = self.numbers(origin).tolist()
            return f"{self.unit} {number - first + 1}"
        if dates.grain == "week":
            return "{}-W{:02}".format(*date.isocalendar())
        if self.unit == "quarter":
            return f"{date.year}-Q{(date.month + 2) // 3}"
        return iso(day)[: {"month": 7, "year": 4}.get(self.unit, 10)]


def is_month_end(days: Days) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    return np.not_equal(months_of(days + 1), months_of(days))


def spacing(days: Days, rows: Days) -> Period:
    """What the distinct days, in order and each with so many rows, are dates of."""
    if len(days) < 2:
        return Period("day")
    months, gaps = months_of(days), np.diff(days)
    of_month = days - first_days(months)
    ends, firsts = is_month_end(days), of_month == 0
    one_each = bool((np.diff(months) > 0).all())
    if firsts.all() or ends.all():
        for unit, fewest in (("year", 3), ("quarter", 4)):
            if len(days) >= fewest and not (np.diff(months) % _MONTHS[unit]).any():
                return Period(unit)
        return Period("month")
    # A few corrections may be dated within the month.
    if any(own.sum() > 2 and rows[own].sum() >= 0.9 * rows.sum() for own in (firsts, ends)):
        return Period("month")
    if one_each and len(days) > 2 and (not np.ptp(of_month) or ends[:-1].all()):
        return Period("month")
    usual = int(np.bincount(weekdays(days)).argmax())
    if (weekdays(days) == usual).all() and (len(days) > 2 or gaps[0] == 7):
        if one_each and len(days) > 5 and set(gaps.tolist()) == {28, 35}:
            return Period("month")
        weeks = int(np.gcd.reduce(gaps)) // 7
        return Period("week", weeks if weeks in (2, 4) and len(days) > 5 else 1, int(days[0]))
    if one_each and len(days) > 3 and ((gaps > 24) & (gaps < 37)).all():
        return Period("month")
    # A holiday moves a weekly date by a day or two.
    if (weekdays(days) == usual).mean() >= 0.75 and len(days) > 5 and gaps.min() > 3:
        return Period("week", 1, _MONDAY + usual - 3)
    return Period("day")
