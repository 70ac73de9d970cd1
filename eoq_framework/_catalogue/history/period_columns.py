"""Finds the columns of a table that has one for each month, week or day."""

import functools
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._format.numbers import series
from ..._inputs.words import Words, listed, split
from ..._tables.dates import UNREADABLE, Dates, Spelt, moment, read_dates, spelt
from ..headers.headings import Heading
from ..headers.units import unit_words
from ..sides.tables import Side
from ..sides.words import words_for
from .periods import first_days, months_of


class PeriodColumns(NamedTuple):
    columns: list[int]
    dates: Dates
    words: Words
    """What their headers say beside the date."""


def _parted(header: str) -> tuple[Spelt, Words]:
    """A header's date, and its other words."""
    date = spelt(header)
    if not (date.month or date.unit) and date.others:
        date = spelt(" ".join(split(header)))  # As in SalesJan.
    return date._replace(others=()), date.others


@functools.lru_cache(maxsize=4096)
def is_period_header(header: str) -> bool:
    date, _ = _parted(header)
    found = moment(date, "", "dmy") or moment(date, "", "mdy")
    return found is not None and found.grain != "year"


def _text(date: Spelt, year: str) -> str:
    """The date alone, with any year that stands above it."""
    if date.dotted:
        return ".".join(date.numbers)
    parts = list(date.numbers)
    if date.month:
        name = "jan feb mar apr may jun jul aug sep oct nov dec".split()[date.month - 1]
        parts.insert(0, name)
    elif date.unit and len(parts) < 3:
        parts.insert(date.counter, date.unit)
    alone = len(date.numbers) == (0 if date.month else 1 if date.unit else -1)
    return "/".join([year, *parts] if year and alone else parts)


def _groups(headings: dict[int, Heading]) -> dict[tuple[Words, Words], dict[int, str]]:
    """By the other words of the header, and by those above it."""
    groups: dict[tuple[Words, Words], dict[int, str]] = {}
    for index, heading in headings.items():
        if is_period_header(heading.header):
            date, own = _parted(heading.header)
            above = split(" ".join([*heading.upper, *(heading.beside or (0, ""))[1:]]))
            year = next((word for word in above if len(word) == 4 and word[:2] == "20"), "")
            labels = tuple(word for word in above if word != year)
            groups.setdefault((own, labels), {})[index] = _text(date, year)
    return {words: group for words, group in groups.items() if _is_a_run(group.values())}


def _is_a_run(texts: Collection[str]) -> bool:
    """W1, W2 and so on are. D1 and D2 may be sizes, and sales over 1, 3 and 6 months overlap."""
    dates = list(map(spelt, texts))
    if not all(date.unit and len(date.numbers) == 1 for date in dates):
        return len(dates) > 1
    counts = [int(date.numbers[0]) for date in dates]
    steps = [abs(after - before) == 1 or after < 2 for before, after in pairwise(counts)]
    alike = len({date.unit for date in dates}) == 1
    return len(dates) > 3 and alike and all(steps) and not any(date.counter for date in dates)


def _rank(own: Words, above: Words) -> int | None:
    """Sales go before a forecast. `None` for what is no demand, such as stock."""
    words = {*own, *above}
    if words & (words_for("not_demand") | listed("money", "currencies", "percent")):
        return None
    kinds = "demand", "sold", "quantities", "sales", "forecasts"
    if not set(own) <= words_for(*kinds, "beside_quantities") | unit_words():
        return None
    if words & words_for("forecasts"):
        return 3
    return 0 if words & words_for(*kinds[:3]) else 1 if words & words_for("sales") else 2


def period_columns(
    side: Side, headings: dict[int, Heading], wanted: str | None, order: str | None
) -> PeriodColumns | None:
    """`wanted` has words of the headers that are meant."""
    groups = _groups(headings)
    if wanted:
        ranks = {key: 0 for key in groups if set(_parted(wanted)[1]) <= {*key[0], *key[1]}}
    else:
        ranks = {key: rank for key in groups if (rank := _rank(*key)) is not None}
    best = [key for key in ranks if ranks[key] == min(ranks.values())]
    if not best:
        return None
    found = [_read(side, groups[key], (*key[0], *key[1]), order) for key in best]
    if len(found) > 1:
        firsts = [repr(side.headers[own.columns[0]]) for own in found]
        fault = f"{side.name} has several runs of columns by date, from {series(firsts)}"
        word = " ".join(found[0].words) or "WORD"
        mend = "choose one by its words, as in ", Option("history_columns", word, "quantity")
        raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, "history_columns"))
    return found[0] if len(found[0].columns) > 1 else None


def _read(side: Side, group: dict[int, str], words: Words, order: str | None) -> PeriodColumns:
    """Columns of a longer period than the rest, such as Q1 after March, are sums."""
    dates = read_dates(list(group.values()), "", order, f"the header of {side.name}")
    columns = np.array(list(group))
    kept = dates.days != UNREADABLE
    for index in _misread(group, columns[~kept].tolist(), dates):
        fault = f"the header {side.headers[index]!r} of {side.name} is not a date like the others"
        mend = "write all of them alike, and with their years"
        raise InputError(Diagnostic(Kind.UNREADABLE, fault, mend, "history", side.headers[index]))
    days = dates.days[kept]
    if not dates.dated and len(days):
        days = _in_sequence(days, dates.grain)
    elif len(np.unique(days)) < len(days):
        order_of = np.argsort(days, kind="stable")
        twice = columns[kept][order_of[np.flatnonzero(np.diff(days[order_of]) == 0)[0] + 1]]
        fault = f"{side.name} has two columns for the date {side.headers[twice]!r}"
        raise InputError(Diagnostic(Kind.CONFLICT, fault, "rename or delete one", "history"))
    return PeriodColumns(columns[kept].tolist(), dates._replace(days=days), words)


def _misread(group: dict[int, str], left_out: Collection[int], dates: Dates) -> Iterator[int]:
    for index in left_out:
        found = moment(spelt(group[index]), "", "dmy")
        if not found or found.grain == dates.grain or found.grain in ("day", "week"):
            yield index


def _in_sequence(days: np.ndarray, grain: str) -> np.ndarray:
    """Without years, each column is the period after the one to its left."""
    if grain == "month" and len(np.unique(days)) == len(days) and (np.diff(days) < 0).sum() > 1:
        return days  # A pivot table has sorted the names.
    steps = np.arange(len(days))
    if grain in ("day", "week"):
        return np.asarray(days[0] + steps * (7 if grain == "week" else 1))
    return first_days(months_of(days[:1]) + steps * (3 if grain == "quarter" else 1))
