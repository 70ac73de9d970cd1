"""Reads a column of dates as people and programs spell them."""

import datetime
import functools
import itertools
import re
import tomllib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .text import folded

Days = NDArray[np.int64]
"""Counted from 1 January 1970."""
UNREADABLE = -(10**9)
TIME = r"(?:[Tt]|[\s,_]+)\d{1,2}[:h]\d\d.*$"
"""Matches a time of day and any zone. Both are dropped: a sale belongs to the day as written."""

_EPOCH = datetime.date(1970, 1, 1)
_NO_YEAR = 2001
"""Stands in for a year that is not given. It starts on a Monday."""
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Moment(NamedTuple):
    """The day, week, month, quarter or year that one date names."""

    day: int
    """The first of its period."""
    grain: str
    dated: bool = True
    """False for a month without a year, or for a period that is only counted."""


class Dates(NamedTuple):
    """The first day of each date of a column, or `UNREADABLE`."""

    days: Days
    grain: str = "day"
    dated: bool = True
    order: str = ""
    """Such as "day first", if the dates could have been read in another order."""


class Spelt(NamedTuple):
    """The pieces of a date."""

    numbers: tuple[str, ...]
    month: int = 0
    unit: str = ""
    """The period that it names, as in W03."""
    counter: int = -1
    """The index in `numbers` of the one that follows that name."""
    dotted: bool = False
    others: tuple[str, ...] = ()


@functools.cache
def _calendar() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("calendar.toml").read_text("utf-8"))


def _words(text: str) -> list[str]:
    """The entries of a list. An umlaut may be typed as two letters."""
    spelt_out = text.translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"}))
    return folded(f"{text} {spelt_out}").split()


@functools.cache
def month_numbers() -> dict[str, int]:
    """The number of each name of a month."""
    return {word: n for n, text in enumerate(_calendar()["months"], 1) for word in _words(text)}


@functools.cache
def period_names() -> dict[str, str]:
    """For each word such as "KW", the period that it names."""
    return {word: name for name, text in _calendar()["periods"].items() for word in _words(text)}


@functools.cache
def _fillers() -> frozenset[str]:
    return frozenset(_words(_calendar()["fillers"]))


def spelt(text: str) -> Spelt:
    """Takes a date apart, and drops its time of day."""
    text = re.sub(TIME, "", folded(text[:100]).strip())
    text = re.sub(r"^(\d{5,})[.,]\d+$|^(\d{1,4})\.0$|^(\d{8})t\d{4,6}z?$", r"\1\2\3", text)
    text = re.sub(r"\bw/[ec]\b", "", text)
    numbers: list[str] = []
    others = []
    month, unit, counter = 0, "", -1
    for token in re.findall(r"[^\W\d_]+|[0-9]+|[%$€£]", text):
        if token.isascii() and token.isdecimal():
            numbers.append(token)
        elif token in month_numbers() and not month:
            month = month_numbers()[token]
        elif token in period_names():
            if period_names()[token] != "year":
                unit, counter = period_names()[token], len(numbers)
        elif token not in _fillers():
            others.append(token)
    dotted = bool(re.search(r"\d\. ?\d+\. ?\d", text))
    return Spelt(tuple(numbers), month, unit, counter, dotted, tuple(others))


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 70 else 1900)


def _day(year: int, month: int | str, day: int | str) -> Moment:
    return Moment((datetime.date(year, int(month), int(day)) - _EPOCH).days, "day")


def _numbered(unit: str, number: int, year: int | None) -> Moment:
    """The period with this number in its year. Week 53 of a year of 52 is week 1 of the next."""
    if unit in ("day", "week"):
        if year and (unit == "day" or number > 53):
            raise ValueError(number)
        first = (datetime.date.fromisocalendar(year or _NO_YEAR, 1, 1) - _EPOCH).days
        return Moment(first + (number - 1) * (7 if unit == "week" else 1), unit, bool(year))
    years, month = divmod((number - 1) * {"month": 1, "quarter": 3}[unit], 12)
    if year and years:
        raise ValueError(number)
    return Moment(_day((year or _NO_YEAR) + years, month + 1, 1).day, unit, bool(year))


def _with_month_name(month: int, numbers: Sequence[str], order: str) -> Moment:
    if len(numbers) < 2:
        return _numbered("month", month, _year(numbers[0]) if numbers else None)
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
    day, year = numbers[::-1] if year_first else numbers
    return _day(_year(year), month, day)


def _of_one_number(digits: str, unit: str, order: str) -> Moment:
    number = int(digits)
    if len(digits) in (8, 12, 14):
        if digits[:2] in ("19", "20") and int(digits[4:6]) <= 12:
            return _day(int(digits[:4]), digits[4:6], digits[6:8])
        return _of_three_numbers((digits[:2], digits[2:4], digits[4:]), order)
    if len(digits) == 6 and digits[:2] in ("19", "20"):
        return _numbered(unit if unit == "week" else "month", int(digits[4:]), int(digits[:4]))
    if len(digits) == 5 and 20_000 < number < 80_000:
        return Moment(number - 25_569, "day")  # A spreadsheet's serial number.
    if len(digits) in (10, 13) and digits[0] in "12":
        return Moment(int(digits[:10]) // 86_400, "day")  # Unix time.
    if len(digits) == 4 and 1900 < number < 2200 and unit != "day":
        return Moment(_day(number, 1, 1).day, "year")
    if len(digits) > 4 or not unit:
        raise ValueError(digits)
    return _numbered(unit, number, None)


def _of_three_numbers(numbers: Sequence[str], order: str) -> Moment:
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    return _day(_year(parts["y"]), parts["m"], parts["d"])


def moment(date: Spelt, unit: str, order: str) -> Moment | None:
    """A date's period. `unit` is what a bare number counts, and `order` that of 01/02/03."""
    numbers = date.numbers
    unit = date.unit or unit
    try:
        if date.others or not (numbers or date.month):
            return None
        if date.month:
            return _with_month_name(date.month, numbers, order)
        if len(numbers) == 1:
            return _of_one_number(numbers[0], unit, order)
        if len(numbers) == 2:
            long = [len(number) == 4 for number in numbers]
            if any(long):
                year, count = numbers if long[0] else numbers[::-1]
            elif date.unit:
                year, count = numbers if date.counter == 1 else numbers[::-1]
            elif unit == "month" and int(numbers[1]) > 12:
                count, year = numbers
            else:
                return None
            return _numbered(unit if unit not in ("", "day") else "month", int(count), _year(year))
        if date.unit == "week" and date.counter == 1 and len(numbers[2]) == 1:
            monday = _numbered("week", int(numbers[1]), _year(numbers[0])).day
            return Moment(monday + int(numbers[2]) - 1, "day")
        return _of_three_numbers(numbers, order)
    except (ValueError, OverflowError, KeyError):
        return None


def read_dates(
    texts: Sequence[str], unit: str, order: str | None, where: str, pieces: Sequence[Spelt] = ()
) -> Dates:
    """Reads a column's distinct texts, in the order in which they first appear.

    Together they decide how each is read. `where` names the column in messages. A caller that has
    taken the texts apart already gives their `pieces`.
    """
    dates = _without_bare_days(list(pieces or map(spelt, texts)))
    if unit != "week" and _count_weeks(dates):
        unit = "week"
    orders = [order] if order else list(_ORDERS)
    readings = {name: [moment(date, unit, name) for date in dates] for name in orders}
    if not order and not _may_have_year_first(dates):
        pairs = zip(dates, readings["dmy"], readings["ymd"], strict=True)
        readings["ymd"] = [dmy if date.month else ymd for date, dmy, ymd in pairs]
    order = order or _likely_order(texts, dates, readings, where)
    moments = _with_swaps_undone(texts, dates, readings[order], where)
    kinds = Counter((m.grain, m.dated) for m in moments if m)
    grain, dated = max(kinds, key=kinds.__getitem__, default=("day", True))
    days = [m.day if m and (m.grain, m.dated) == (grain, dated) else UNREADABLE for m in moments]
    if grain == "week" and not dated:
        days = _over_new_year(days)
    open_order = any(len(d.numbers) == 3 and len(d.numbers[0]) < 4 for d in dates)
    return Dates(np.array(days, np.int64), grain, dated, _ORDERS[order] if open_order else "")


def _without_bare_days(dates: list[Spelt]) -> list[Spelt]:
    """Makes days without a year unreadable, as in 23-Jan, 24-Jan. Otherwise Jan-25 is a month."""
    short = [d for d in dates if d.month and len(d.numbers) == 1 and len(d.numbers[0]) < 4]
    if len({date.numbers for date in short}) <= len({date.month for date in short}):
        return dates
    return [Spelt(()) if date in short else date for date in dates]


def _may_have_year_first(dates: Sequence[Spelt]) -> bool:
    """Whether 25-Jan-01 may start with its year: its last number varies too much for a year."""
    named = [date.numbers for date in dates if date.month and len(date.numbers) == 2]
    return len({numbers[1] for numbers in named if len(numbers[1]) < 4}) >= 25


def _with_swaps_undone(
    texts: Sequence[str], dates: Sequence[Spelt], moments: list[Moment | None], where: str
) -> list[Moment | None]:
    """Repairs a column that a spreadsheet of another country has half converted.

    Where the month comes first, it takes 01/04/2025 for 4 January and leaves 13/04/2025 as text.
    So no real date has a day over 12, and no text could have been read the other way round.
    """
    # The numbers of 2025-W37-1 are no day and month.
    full = [i for i, d in enumerate(dates) if moments[i] and len(d.numbers) == 3 and not d.unit]
    converted = [i for i in full if len(dates[i].numbers[0]) == 4]
    unconverted = [i for i in full if len(dates[i].numbers[0]) < 4]
    if (
        min(len(converted), len(unconverted)) < 3
        or any(int(dates[i].numbers[2]) > 12 for i in converted)
        or any(max(map(int, dates[i].numbers[:2])) <= 12 for i in unconverted)
    ):
        return moments
    repaired = list(moments)
    for i in converted:
        year, day, month = dates[i].numbers
        repaired[i] = _day(int(year), month, day)
    before, after = (np.ptp([m.day for m in reading if m]) for reading in (moments, repaired))
    changed = [(old, new) for old, new in zip(moments, repaired, strict=True) if old != new]
    if after > before or not changed:
        return moments
    old, new = (iso(m.day) for m in changed[0] if m)
    text = (
        f"{where} mixes texts such as {texts[unconverted[0]]!r} with dates whose day and month a "
        f"spreadsheet seems to have swapped, so {old} is read as {new}"
    )
    hint = "if that is wrong, write all its dates in one way"
    warn(Diagnostic(Kind.AMBIGUOUS, text, hint, "date_order", old))
    return repaired


def _over_new_year(days: list[int]) -> list[int]:
    """Weeks without a year that run 40 to 52 and then 1 to 13 are of two years."""
    first_week = _numbered("week", 1, None).day
    weeks = [(day - first_week) // 7 + 1 for day in days if day != UNREADABLE]
    start = weeks[0]
    falls = [(one, two) for one, two in itertools.pairwise(weeks) if two < start <= one]
    if not falls or max(weeks) not in (52, 53) or falls[0][0] < 50 or falls[0][1] > 3:
        return days
    if weeks[-1] >= start:
        return days
    new_year = first_week + 7 * (start - 1)
    return [day + 7 * max(weeks) if UNREADABLE < day < new_year else day for day in days]


def _count_weeks(dates: Sequence[Spelt]) -> bool:
    """Whether the dates count weeks. 2025-37 and 202537 must, and beside them so does 2025-03."""
    plain = ("".join(sorted(d.numbers, key=len, reverse=True)) for d in dates if len(d.numbers) < 3)
    counts = [int(text[4:]) for text in plain if re.fullmatch(r"(19|20)\d\d\d\d", text)]
    return sum(12 < count <= 53 for count in counts) > max(2, len(counts) / 5)


def _likely_order(
    texts: Sequence[str],
    dates: Sequence[Spelt],
    readings: dict[str, list[Moment | None]],
    where: str,
) -> str:
    """The order of day, month and year that reads most dates. Raises if that stays ambiguous."""
    days = {order: [m.day for m in moments if m] for order, moments in readings.items()}
    most = max(map(len, days.values()))
    orders = [order for order in days if len(days[order]) == most]
    if not most or all(readings[order] == readings[orders[0]] for order in orders):
        return orders[0]
    spans = {order: max(days[order]) - min(days[order]) for order in orders}
    if "ymd" in orders and 2 * spans["ymd"] >= min(s for o, s in spans.items() if o != "ymd"):
        orders.remove("ymd")
    if "dmy" in orders and "mdy" in orders and any(date.dotted for date in dates):
        orders.remove("mdy")
    first, *others = orders
    for other in others:
        for text, one, two in zip(texts, readings[first], readings[other], strict=True):
            if one and two and one != two:
                reason = f"{text!r} in {where} may be {iso(one.day)} or {iso(two.day)}"
                hint = (
                    "add ",
                    Option("date_order", first),
                    " for the first reading or ",
                    Option("date_order", other),
                    " for the second",
                )
                reason += ", and the other dates do not show which"
                raise InputError(Diagnostic(Kind.AMBIGUOUS, reason, hint, "date_order", text))
    return first


def iso(day: int) -> str:
    return str(np.datetime64(int(day), "D"))
