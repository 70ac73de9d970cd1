"""Finds the date, quantity and item columns of a history that has a row for each sale or period."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._format.numbers import series
from ..._inputs.words import listed, split
from ..._tables.dates import Moment, moment, period_names, spelt
from ..._tables.table import is_opaque
from ..headers.units import unit_words
from ..sides.key_columns import is_place, item_rank
from ..sides.numbers import as_text, numbers_in
from ..sides.tables import Side
from ..sides.words import words_for

_TOP, _TRIED = 2000, 30
_GRAINS = ["day", "week", "month", "quarter", "year"]


class DateColumns(NamedTuple):
    columns: list[int]
    """One, or the year and then its parts."""
    unit: str
    """The period that a bare number in the last one counts."""


def _unit(header: str) -> str:
    """The shortest period that a header names."""
    named = [period_names().get(word) for word in split(header) if len(word) > 1]
    return next((grain for grain in _GRAINS if grain in named), "")


def _names_a_date(header: str) -> bool:
    words = split(header)
    return any(word in words_for("dates") or word.endswith(("datum", "date")) for word in words)


def _top(side: Side, index: int) -> pl.Series:
    column = side.sample.frame.to_series(index).head(_TOP)
    if is_opaque(column):
        return pl.Series(dtype=pl.String)
    texts = as_text(column).drop_nulls().unique(maintain_order=True)
    return texts.filter(texts.str.strip_chars() != "")


def _usual_moment(side: Side, index: int) -> Moment | None:
    """One of the column's dates, if it mostly holds dates."""
    header, texts = side.headers[index], _top(side, index).head(_TRIED)
    unit = _unit(header)
    # Codes and amounts look like 20250131 or 45000 too.
    coded = item_rank(header) is not None or texts.str.contains(r"^(?:\w*|\d+[.,]\d+)$").all()
    if coded and not (unit or _names_a_date(header)):
        return None
    dates = map(spelt, texts)
    # 2025-37 is a week, though a bare 37 is one only under such a header.
    weekly = "week" if texts.str.contains(r"^20\d\d\D?\d\d$").all() else unit
    ways = (unit, "dmy"), (unit, "mdy"), (unit, "ymd"), (weekly, "dmy")
    read = [m for d in dates if (m := next(filter(None, (moment(d, *way) for way in ways)), None))]
    return read[len(read) // 2] if read and 2 * len(read) >= len(texts) else None


def named(side: Side, role: str, given: str) -> list[int]:
    """The columns that an option names, with commas between them."""
    headers = [given] if side.called(given) is not None or role != "date" else given.split(",")
    for header in headers:
        if side.called(header) is None:
            raise side.lacks(header, Option("history_columns", given, role))
    return [index for header in headers if (index := side.called(header)) is not None]


def date_columns(side: Side, given: str | None) -> DateColumns | None:
    if given:
        columns = named(side, "date", given)
        columns.sort(key=lambda index: -_GRAINS.index(_unit(side.headers[index]) or "day"))
        return DateColumns(columns, _unit(side.headers[columns[-1]]))
    found = {
        index: own
        for index, header in enumerate(side.headers)
        if quantity_rank(header) is None and (own := _usual_moment(side, index))
    }

    def fit(index: int) -> tuple[bool, int, bool, bool]:
        words = set(split(side.headers[index]))
        of_a_sale = bool(words & words_for("sale_dates")) or words <= words_for("dates")
        grain = _GRAINS.index(found[index].grain)
        return len(_top(side, index)) < 2, grain, not of_a_sale, not _names_a_date(" ".join(words))

    if whole := [index for index, own in found.items() if own.dated and own.grain != "year"]:
        best = min(whole, key=fit)
        if not fit(best)[0] or len(found) == len(whole):
            return DateColumns([best], _unit(side.headers[best]))
    allowed = {
        *period_names(),
        *listed("id_headers", "articles"),
        *words_for("dates", "sale_dates"),
    }
    allowed |= {"fiscal", "calendar", "iso"}
    parts = {
        own.grain: index
        for index, own in reversed(found.items())
        if index not in whole and set(split(side.headers[index])) <= allowed
    }
    for grains in ("year month day", "year week", "year month", "year quarter"):
        if parts.keys() >= set(grains.split()):
            return DateColumns([parts[grain] for grain in grains.split()], grains.split()[-1])
    if whole:
        return DateColumns([best], _unit(side.headers[best]))
    # Without a year, a day of the month is no date.
    lone = [g for g in _GRAINS if g in parts and not (g == "day" and len(parts) > 1)]
    return DateColumns([parts[lone[0]]], lone[0]) if lone else None


def quantity_rank(header: str) -> int | None:
    """0 for the surest header of a quantity sold; `None` for one of something else."""
    words = set(split(header))
    kinds = "demand", "sold", "quantities", "sales", "forecasts"
    known = words_for(*kinds, "beside_quantities") | unit_words()
    if not words <= known or words & listed("money", "currencies", "percent"):
        return None
    demand, sold, quantity, sales, forecast = (bool(words & words_for(kind)) for kind in kinds)
    ranks = [demand, sold or (sales and quantity), quantity, sales, forecast]
    return 4 if forecast else ranks.index(True) if any(ranks) else None


def _holds_numbers(side: Side, index: int) -> bool:
    texts = _top(side, index)
    read = np.isfinite(numbers_in(texts, ".")) | np.isfinite(numbers_in(texts, ","))
    return bool(2 * read.sum() >= len(texts) > 0)


def quantity_column(
    side: Side, given: str | None, taken: Collection[int], is_input: Callable[[str], bool]
) -> int:
    if given:
        return named(side, "quantity", given)[0]
    free = {i: h for i, h in enumerate(side.headers) if i not in taken}
    ranks = {i: rank for i, h in free.items() if (rank := quantity_rank(h)) is not None}
    ranks = {i: rank for i, rank in ranks.items() if _holds_numbers(side, i)} or ranks
    best = [index for index in ranks if ranks[index] == min(ranks.values())]
    best = [index for index in best if len(split(free[index])) == 1] or best
    barred = words_for("not_demand") | listed("money", "currencies", "id_headers")
    best = best or [
        index
        for index, header in free.items()
        if item_rank(header) is None and not (is_input(header) or is_place(header))
        if barred.isdisjoint(split(header)) and _holds_numbers(side, index)
    ]
    if len(best) == 1:
        return best[0]
    if best:
        fault = f"{series(repr(free[i]) for i in best[:5])} may each be the quantity in {side.name}"
    else:
        fault = f"{side.name} has no column of quantities (the headers are {side.listing()})"
    mend = "name it with ", Option("history_columns", "HEADER", "quantity")
    raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, "history_columns"))


def item_columns(side: Side, taken: Collection[int], is_input: Callable[[str], bool]) -> list[int]:
    """For a history without a table of items. Without such a column, it is of one item."""
    free = {i: h for i, h in enumerate(side.headers) if i not in taken}
    ranks = {i: rank for i, h in free.items() if (rank := item_rank(h)) is not None}
    if sure := [index for index in ranks if ranks[index] < 2]:
        return [min(sure, key=ranks.__getitem__)]
    labels = [
        index
        for index, header in free.items()
        if not is_input(header) and len(_top(side, index)) and not _usual_moment(side, index)
        if not _holds_numbers(side, index) or listed("id_headers").intersection(split(header))
    ]
    labels = [index for index in labels if not is_place(free[index])] or labels
    if len(labels) > 1:
        fault = f"{series(repr(free[i]) for i in labels[:5])} may each name the item in {side.name}"
        mend = "choose with ", Option("key", "HEADER")
        raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, "key"))
    return labels
