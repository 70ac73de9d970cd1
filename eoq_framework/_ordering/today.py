"""What the user says about today and later: the open orders, and a forecast of their own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._catalogue.key_columns import choose_key, match_items, no_key
from .._demand.layout import header_score
from .._demand.periods import period_of
from .._demand.rows import date_texts, quantities_in
from .._errors import Diagnostic, InputError, Kind, Option
from .._inputs.item_keys import Indices, index_in, is_total, item_rank, keys_of
from .._inputs.source import Source, as_text, open_auxiliary
from .._inputs.words import listed, words_of
from .._problem.rows import Floats
from .._tables.dates import UNREADABLE, Days, read_dates
from .._tables.table import joined
from .reading import Catalogue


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
    """The orders that are yet to come. The day of one without a due date is `UNREADABLE`."""
    return _read(catalogue, table, "open_orders", None)


def read_forecast(catalogue: Catalogue, table: Any, column: str | None) -> Dated:
    """A long table of item, date and forecast, such as statsforecast's."""
    found = _read(catalogue, table, "forecast", column)
    days, counts = np.unique(found.days, return_counts=True)
    own, theirs = catalogue.timeline.period, period_of(days, counts)
    if len(days) > 1 and theirs.per_year < own.per_year:
        text = f"the forecast is by {theirs.name}, and the history by {own.name}"
        hint = "add up the history alike, with ", Option("period", theirs.unit)
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "forecast"))
    if not (periods_ahead(catalogue, found.days) >= 0).any():
        text = (
            f"the forecast has no row for an item after the history, which is {catalogue.timeline}"
        )
        raise InputError(Diagnostic(Kind.MISSING, text, "check its items and dates", "forecast"))
    return found


def _read(catalogue: Catalogue, table: Any, option: str, named: str | None) -> Dated:
    plan, request = catalogue.plan, catalogue.plan.planner.columns.request
    if not catalogue.timeline.dated:
        text = Option(option), " has dates, and the history's periods have none"
        raise InputError(Diagnostic(Kind.CONFLICT, text, "give the history's dates a year", option))
    name = f"the {option.replace('_', ' ')}"
    with open_auxiliary(table, name, header_score, lambda _: False, request.encoding) as source:
        date = _column(source, f"{option}_dates", "date", ())
        quantity = _quantity_column(source, option, date, named)
        if not source.row_count:
            return Dated(np.empty(0, np.intp), np.empty(0, np.int64), np.empty(0))
        if (key := choose_key(plan.source, source, request, [date, quantity])) is None:
            raise no_key(plan.source, source)
        rows = joined(list(source.chunks()))
        theirs = keys_of(rows, key.other)
        amounts = quantities_in(
            rows, quantity, source.decimal_mark([quantity], [quantity], request.decimal)
        )
        texts = date_texts(rows.frame.to_series(date))
        is_row = ~is_total(theirs, bare=True) & ~(np.isnan(amounts) & (texts == "").to_numpy())
        distinct = theirs.filter(is_row).unique(maintain_order=True)
        matching = match_items(plan.source, source, key, distinct, is_history=True, is_partial=True)

        dates = texts.filter(is_row).unique(maintain_order=True)
        where = f"{source.headers[date].strip()!r} of {source.name}"
        known = read_dates(dates.to_list(), "", request.dates.date_order, where)
        days = np.where(
            is_row & known.dated,
            np.append(known.days, UNREADABLE)[index_in(dates, texts)],
            UNREADABLE,
        )
        has_no_date = (days == UNREADABLE) & ((texts != "").to_numpy() | (option == "forecast"))
        for column, bad, hint in (
            (
                quantity,
                ~(np.isfinite(amounts) & ((amounts >= 0) | (option == "forecast"))),
                "it must be a number, 0 or more",
            ),
            (date, has_no_date, "write a date with its year, such as 2025-01-31"),
        ):
            for row in np.flatnonzero(bad & is_row)[:1].tolist():
                cell = as_text(rows.frame.to_series(column))[row] or ""
                place = f"{source.at(int(rows.lines[row]))}: {source.headers[column].strip()}"
                refusal = Diagnostic(Kind.BAD_VALUE, f"{place} = {cell[:40]!r}", hint, option, cell)
                raise InputError(refusal)
        for row, fault in rows.faults.items():
            raise InputError(f"{source.at(int(rows.lines[row]))}: {fault.worded(request.spell)}")

    ours = pl.concat(
        [keys_of(part.solved.items.chunk, key.own) for part in catalogue.parts]
    ).gather(catalogue.rows)
    pairs = pl.DataFrame({"item": np.arange(len(ours)), "match": index_in(matching.keys, ours)})
    match = np.append(matching.items, -1)[index_in(distinct, theirs)]
    found = pl.DataFrame({"match": match, "day": days, "quantity": np.maximum(amounts, 0.0)})
    found = found.filter(is_row & (match >= 0)).join(pairs, "match")
    return Dated(*(found[name].to_numpy() for name in ("item", "day", "quantity")))


def _quantity_column(source: Source, option: str, date: int, named: str | None) -> int:
    if named is not None:
        if (index := source.find(named)) is None:
            raise source.no_such_column(named, Option("forecast_column", named))
        return index
    if option != "forecast":
        return _column(source, "open_orders_quantities", "quantity", [date])
    # A forecast's column may bear the name of its model, beside those of its intervals.
    others = [
        index
        for index, header in enumerate(source.headers)
        if index != date and item_rank(header) is None and header.strip()
        if listed("not_forecasts").isdisjoint(words_of(header))
        if not np.isinf(quantities_in(source.sample, index, ".")).all()
    ]
    telling = [
        i
        for i in others
        if not listed("forecast_quantities").isdisjoint(words_of(source.headers[i]))
    ]
    if len(found := telling or others) != 1:
        text = (
            f"{source.name} has no one column that is seen to be the forecast ({source.listing()})"
        )
        raise InputError(
            Diagnostic(
                Kind.AMBIGUOUS, text, ("name it with ", Option("forecast_column")), "forecast"
            )
        )
    return found[0]


def _column(source: Source, words: str, role: str, taken: Sequence[int]) -> int:
    """The one column whose header has a word of that list, or else of the next best list."""
    for vocabulary in (listed(words), listed(f"{words}_at_a_pinch")):
        found = [
            index
            for index, header in enumerate(source.headers)
            if index not in taken and not vocabulary.isdisjoint(words_of(header))
            if listed(f"not_{words}").isdisjoint(words_of(header))
        ]
        if len(found) == 1:
            return found[0]
        if found:
            break
    name = "due" if words == "open_orders_dates" else role
    text = f"{source.name} has no one column that is seen to be its {role} ({source.listing()})"
    raise InputError(
        Diagnostic(Kind.MISSING, text, f"give just one column the header {name}", role)
    )
