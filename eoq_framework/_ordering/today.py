"""What the user says about today and later: the open orders, and a forecast of their own."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._catalogue.key_columns import choose_key, match_items, no_key
from .._demand.layout import header_score
from .._demand.periods import period_of
from .._demand.rows import date_texts, quantities_in
from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._format.numbers import series
from .._inputs.item_keys import Indices, index_in, is_total, item_rank, keys_of
from .._inputs.source import Source, as_text, open_auxiliary
from .._inputs.words import listed, mentions, words_of
from .._problem.rows import Floats, Mask
from .._tables.dates import UNREADABLE, Days, read_dates
from .._tables.table import joined
from .reading import Catalogue

_A_QUANTITY = "it must be a number, 0 or more"
_A_DATE = "write a date with its year, such as 2025-01-31"


class Dated(NamedTuple):
    """Quantities by item and day. A row's item is an index into the assortment."""

    items: Indices
    days: Days
    quantities: Floats


def first_day(catalogue: Catalogue) -> int:
    """Today: the first day after the history's last full period, counted from 1970."""
    timeline = catalogue.timeline
    return int(timeline.period.starts(timeline.numbers[-1:] + 1)[0])


def periods_ahead(catalogue: Catalogue, days: Days) -> Indices:
    """In which period each day falls; 0 is the one that starts today."""
    timeline = catalogue.timeline
    return np.asarray(timeline.period.numbers(days) - timeline.numbers[-1] - 1, np.intp)


def read_open_orders(catalogue: Catalogue, table: Any) -> Dated:
    """What is yet to come of each order. The day of one without a due date is `UNREADABLE`."""
    with _opened(catalogue, table, "open_orders") as source:
        date = _column(source, "open_orders_dates", "due", ())
        quantity = _column(source, "open_orders_quantities", "quantity", [date])
        lines = _Lines(catalogue, source, "open_orders", date, quantity)
        lines.wanted &= ~_is_closed(lines)
        amounts = lines.amounts(quantity)
        lines.require(quantity, np.isfinite(amounts) & (amounts >= 0), _A_QUANTITY)
        if not mentions(source.headers[quantity], "open_orders_quantities"):
            amounts = amounts - _received(lines, quantity)
        days = lines.days()
        lines.require(date, (days != UNREADABLE) | (lines.dates == "").to_numpy(), _A_DATE)
        return lines.by_item(days, amounts)


def read_forecast(catalogue: Catalogue, table: Any, column: str | None) -> Dated:
    """A long table of item, date and forecast, such as statsforecast's."""
    with _opened(catalogue, table, "forecast") as source:
        date = _column(source, "forecast_dates", "date", ())
        quantity = _forecast_column(source, date, column)
        lines = _Lines(catalogue, source, "forecast", date, quantity)
        amounts, days = lines.amounts(quantity), lines.days()
        lines.require(quantity, np.isfinite(amounts), "it must be a number")
        lines.require(date, days != UNREADABLE, _A_DATE)
        forecast = lines.by_item(days, amounts)
    days, counts = np.unique(forecast.days, return_counts=True)
    ours, theirs = catalogue.timeline.period, period_of(days, counts)
    if len(days) > 1 and theirs.per_year < ours.per_year:
        text = f"the forecast is by {theirs.name}, and the history by {ours.name}"
        hint = "add up the history alike, with ", Option("period", theirs.unit)
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "forecast"))
    if not (periods_ahead(catalogue, forecast.days) >= 0).any():
        text = (
            f"the forecast has no row for an item after the history, which is {catalogue.timeline}"
        )
        raise InputError(Diagnostic(Kind.MISSING, text, "check its items and dates", "forecast"))
    return forecast


def _opened(catalogue: Catalogue, table: Any, option: str) -> AbstractContextManager[Source]:
    if not catalogue.timeline.dated:
        text = Option(option), " has dates, and the history's periods have none"
        raise InputError(Diagnostic(Kind.CONFLICT, text, "give the history's dates a year", option))
    name = f"the {option.replace('_', ' ')}"
    return open_auxiliary(table, name, header_score, lambda _: False, catalogue.request.encoding)


class _Lines:
    """The rows of a table of items, dates and quantities. Only the `wanted` ones count."""

    def __init__(
        self, catalogue: Catalogue, source: Source, option: str, date: int, quantity: int
    ) -> None:
        self.catalogue, self.source, self.option, self.date = catalogue, source, option, date
        self.request = catalogue.request
        self.rows = joined(list(source.chunks())) if source.row_count else source.sample
        self.dates = date_texts(self.rows.frame.to_series(date))
        self.key = choose_key(catalogue.plan.source, source, self.request, [date, quantity])
        self.wanted = ~(np.isnan(self.amounts(quantity)) & (self.dates == "").to_numpy())
        if self.key is not None:
            self.wanted &= ~is_total(keys_of(self.rows, self.key.other), bare=True)
        elif source.row_count:
            raise no_key(catalogue.plan.source, source)
        if self.rows.errors:
            row, error = next(iter(self.rows.errors.items()))
            raise InputError(f"{self._place(row)}: {error.worded(self.request.spell)}")

    def amounts(self, column: int) -> Floats:
        decimal = self.source.decimal_separator([column], [column], self.request.decimal)
        return quantities_in(self.rows, column, decimal)

    def days(self) -> Days:
        distinct = self.dates.filter(self.wanted).unique(maintain_order=True)
        where = f"{self.source.headers[self.date].strip()!r} of {self.source.name}"
        known = read_dates(distinct.to_list(), "", self.request.dates.date_order, where)
        days = np.append(known.days, UNREADABLE)[index_in(distinct, self.dates)]
        return np.where(self.wanted & known.dated, days, UNREADABLE)

    def require(self, column: int, is_good: Mask, hint: str) -> None:
        """Refuses the first wanted row whose cell in that column is not good."""
        if len(bad := np.flatnonzero(self.wanted & ~is_good)):
            row = int(bad[0])
            cell = as_text(self.rows.frame.to_series(column))[row] or ""
            text = f"{self._place(row)}: {self.source.headers[column].strip()} = {cell[:40]!r}"
            raise InputError(Diagnostic(Kind.BAD_VALUE, text, hint, self.option, cell))

    def by_item(self, days: Days, amounts: Floats) -> Dated:
        """The wanted rows of the catalogue's items. A negative amount counts as none."""
        if self.key is None or not self.wanted.any():
            return Dated(np.empty(0, np.intp), np.empty(0, np.int64), np.empty(0))
        catalogue, key = self.catalogue, self.key
        theirs = keys_of(self.rows, key.other)
        distinct = theirs.filter(self.wanted).unique(maintain_order=True)
        matching = match_items(catalogue.plan.source, self.source, key, distinct, merging=True)
        ours = pl.concat([keys_of(part.items.chunk, key.own) for part in catalogue.parts])
        matches = index_in(matching.keys, ours.gather(catalogue.rows))
        pairs = pl.DataFrame({"item": np.arange(len(matches)), "match": matches})
        match = np.append(matching.items, -1)[index_in(distinct, theirs)]
        rows = pl.DataFrame({"match": match, "day": days, "quantity": np.maximum(amounts, 0.0)})
        rows = rows.filter(self.wanted & (match >= 0)).join(pairs, "match")
        return Dated(*(rows[name].to_numpy() for name in ("item", "day", "quantity")))

    def _place(self, row: int) -> str:
        return self.source.at(int(self.rows.lines[row]))


def _is_closed(lines: _Lines) -> Mask:
    """The lines whose status says that nothing more will come. The user is told which."""
    closed = np.zeros(len(lines.wanted), bool)
    for index, header in enumerate(lines.source.headers):
        if not mentions(header, "order_status") or mentions(header, "not_order_status"):
            continue
        cells = as_text(lines.rows.frame.to_series(index)).fill_null("").str.strip_chars()
        states = [
            state
            for state in cells.filter(lines.wanted).unique(maintain_order=True)
            if mentions(state, "cancelled") or mentions(state, "closed_orders")
            if not mentions(state, "not_closed_orders")
        ]
        if states:
            closed |= cells.is_in(states).to_numpy()
            which = f"{header.strip()} = {series(map(repr, states))}"
            warn(f"the lines of {lines.source.name} with {which} do not count as on order")
    return closed


def _received(lines: _Lines, ordered: int) -> Floats:
    """What has come of each line already, and so is in the stock on hand."""
    source = lines.source
    columns = [
        index
        for index, header in enumerate(source.headers)
        if index not in (ordered, lines.date) and mentions(header, "received_quantities")
        if not mentions(header, "not_received_quantities")
    ]
    if not columns:
        return np.zeros(len(lines.wanted))
    hint = "give the quantity that is yet to come a column with the header open"
    if len(columns) > 1:
        text = f"{source.name} has several columns of what was received ({source.listing()})"
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, "open_orders"))
    amounts = np.nan_to_num(lines.amounts(columns[0]), posinf=-1.0)
    lines.require(columns[0], amounts >= 0, f"{_A_QUANTITY}; or {hint}")
    return amounts


def _forecast_column(source: Source, date: int, named: str | None) -> int:
    if named is not None:
        if (index := source.find(named)) is None:
            raise source.no_such_column(named, Option("forecast_column", named))
        return index
    # A forecast's column may bear the name of its model, beside those of its intervals.
    others = [
        index
        for index, header in enumerate(source.headers)
        if index != date and item_rank(header) is None and header.strip()
        if listed("not_forecasts").isdisjoint(words_of(header))
        if not np.isinf(quantities_in(source.sample, index, ".")).all()
    ]
    forecast_words = listed("forecast_quantities")
    telling = [i for i in others if not forecast_words.isdisjoint(words_of(source.headers[i]))]
    candidates = telling or others
    if len(candidates) != 1:
        text = (
            f"{source.name} has no one column that is seen to be the forecast ({source.listing()})"
        )
        hint = "name it with ", Option("forecast_column")
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, "forecast"))
    return candidates[0]


def _column(source: Source, words: str, name: str, taken: Sequence[int]) -> int:
    """The one column whose header has a word of that list, or else of the next best list."""
    for vocabulary in (listed(words), listed(f"{words}_at_a_pinch")):
        matches = [
            index
            for index, header in enumerate(source.headers)
            if index not in taken and not vocabulary.isdisjoint(words_of(header))
            if listed(f"not_{words}").isdisjoint(words_of(header))
        ]
        if len(matches) == 1:
            return matches[0]
        if matches:
            break
    role = "due date" if name == "due" else name
    text = f"{source.name} has no one column that is seen to be its {role} ({source.listing()})"
    hint = f"give just one column the header {name}"
    raise InputError(Diagnostic(Kind.MISSING, text, hint, name))
