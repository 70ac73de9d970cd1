"""Where today's order starts from: the stock, what is on its way, and the demand to expect."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._catalogue.issues import SLOT, Issue, detail, note
from .._errors import Diagnostic, Kind, warn
from .._policy import keys
from .._policy.forecaster import Forecasts
from .._problem.rows import Floats, Mask
from .._tables.dates import UNREADABLE, iso
from .assortment import Assortment
from .reading import Catalogue
from .replay import Opening
from .results import OVERDUE
from .today import Dated, periods_ahead, read_forecast, read_open_orders

_RECENT = 13


@dataclass(frozen=True)
class Outset:
    """All that the user says about today, for each item of the assortment."""

    opening: Opening
    overdue: Floats
    """The units of its open orders that are past their date."""
    forecast: Dated | None
    has_own_demand: Mask
    """Whether a demand_rate or the user's forecast takes the place of its history."""
    issues: list[Issue]


def read_outset(
    catalogue: Catalogue, open_orders: Any, forecast: Any, forecast_column: str | None
) -> Outset:
    """`open_orders` and `forecast` are each a path, a frame or None."""
    assortment = catalogue.assortment
    listed = None if open_orders is None else read_open_orders(catalogue, open_orders)
    has_own_demand = ~np.isnan(catalogue.stated[keys.DEMAND_RATE])
    user_forecast = None
    if forecast is not None:
        user_forecast = read_forecast(catalogue, forecast, forecast_column)
        has_own_demand[user_forecast.items] = True

    on_hand, on_order, waiting = map(assortment.column, keys.STOCK)
    leaves = assortment.column(keys.BACKORDER_FRACTION) == 0
    text = "Its stock on hand is below 0, and is taken as 0."
    issues = [note(leaves & (on_hand < 0), text, flag="check-on-hand")]
    net = np.where(leaves, np.maximum(on_hand, 0.0), on_hand) - np.nan_to_num(waiting)
    pipeline, later, overdue = _arrivals(catalogue, listed, on_order, issues)
    return Outset(Opening(net, pipeline, later), overdue, user_forecast, has_own_demand, issues)


def _arrivals(
    catalogue: Catalogue, listed: Dated | None, on_order: Floats, issues: list[Issue]
) -> tuple[Floats, Floats, Floats]:
    """What is due in each period of the lead time, what is due after it, and what is overdue."""
    count = len(on_order)
    lead, review = catalogue.assortment.timing
    steps = np.floor(lead).astype(np.intp)
    pipeline = np.zeros((steps.max() + 1, count))
    later, overdue = np.zeros((2, count))
    undated = np.nan_to_num(on_order)
    if listed is not None:
        totals = np.bincount(listed.items, listed.quantities, count)
        differs = (abs(totals - on_order) > 1e-6 * totals) & ~np.isnan(on_order)
        text = f"Its open orders come to {SLOT} and its on_order to {SLOT}; the larger is counted."
        both = totals[differs], on_order[differs]
        issues.append(note(differs, text, *both, flag="check-on-order"))

        has_date = (listed.days != UNREADABLE) & (listed.quantities > 0)
        items, days, quantities = (column[has_date] for column in listed)
        undated = np.maximum(undated, totals) - np.bincount(items, quantities, count)
        due = periods_ahead(catalogue, days)
        is_early, is_late = due < steps[items], due >= np.ceil(lead + review)[items]
        np.add.at(pipeline, (np.maximum(due[is_early], 0), items[is_early]), quantities[is_early])
        np.add.at(later, items[~is_early & ~is_late], quantities[~is_early & ~is_late])
        np.add.at(overdue, items[due < 0], quantities[due < 0])
        for flag, kept, fate in (
            (OVERDUE, due < 0, f"overdue since {SLOT}, and is counted as arriving now"),
            ("due-later", is_late, f"due on {SLOT}, too late to count for today"),
        ):
            text = f"An open order of {SLOT} is {fate}."
            dates = list(map(iso, days[kept].tolist()))
            issues.append(note(items[kept], text, quantities[kept], dates, flag=flag))
    # What has no date is spread evenly over the lead time.
    pipeline += (np.arange(len(pipeline))[:, None] < steps) * (undated / np.maximum(steps, 1))
    # Within a lead time of under one period there is no pipeline, and all comes before the demand.
    later += np.where(steps == 0, undated + pipeline[0], 0.0)
    return pipeline, later, overdue


def with_short_reviews(catalogue: Catalogue) -> Assortment:
    """The items with their short review periods as stated. A replay rounds them up to a period."""
    assortment, stated = catalogue.assortment, catalogue.stated[keys.REVIEW_PERIOD]
    groups = []
    for group in assortment.groups:
        reviews = stated[group.rows]
        if (reviews < 0.9 * group.values[keys.TIME_STEP]).all():
            values = {**group.values, keys.REVIEW_PERIOD: float(reviews.max())}
            group = replace(group, values=values, recorded={})
        groups.append(group)
    return replace(assortment, groups=groups)


def todays_forecasts(
    catalogue: Catalogue, outset: Outset, forecasts: Forecasts | None, start: int
) -> Forecasts | None:
    """The forecasts, with the user's own demand where there is any. Adds to the outset's issues.

    `forecasts` are those of the periods from `start` on, or None for a rule that reads none.
    """
    has_any = outset.forecast is not None or outset.has_own_demand.any()
    if forecasts is None:
        if has_any:
            rule = catalogue.methods[0].spec.name
            text = f"{rule} reads no forecast, so the demand that was given is not used"
            warn(Diagnostic(Kind.UNUSED, text))
        return None
    outset.issues.extend(_doubts(catalogue, forecasts, ~outset.has_own_demand))
    if not has_any:
        return forecasts
    today = len(catalogue.timeline)
    user_demand = _own_demand(catalogue, outset, len(forecasts.season) - today)
    level = np.zeros((len(user_demand), today + 1, len(catalogue.assortment)))
    for step in range(len(user_demand)):
        level[step, start:] = forecasts._mean(step, slice(start, today + 1))
    level[:, today] = np.where(np.isnan(user_demand), level[:, today], user_demand)
    return replace(forecasts, level=level, season=np.broadcast_to(1.0, forecasts.season.shape))


def _own_demand(catalogue: Catalogue, outset: Outset, steps: int) -> Floats:
    """The user's demand in each of so many periods from today, and NaN where there is none."""
    assortment, per_year = catalogue.assortment, catalogue.assortment.sales.periods_per_year
    rates = catalogue.stated[keys.DEMAND_RATE] / per_year
    demand = np.full((steps, len(assortment)), math.nan)
    if (forecast := outset.forecast) is not None:
        ahead = periods_ahead(catalogue, forecast.days)
        kept = (ahead >= 0) & (ahead < steps)
        cells = ahead[kept], forecast.items[kept]
        demand[cells] = 0.0
        np.add.at(demand, cells, forecast.quantities[kept])
        years = assortment.column(keys.LEAD_TIME) + assortment.column(keys.REVIEW_PERIOD)
        needed = np.arange(steps)[:, None] < np.ceil(years * per_year - 1e-6)
        is_used = ~np.isnan(demand).all(axis=0) & np.isnan(rates)
        has_gaps = (np.isnan(demand) & needed).any(axis=0)
        text = "It is ordered on the forecast that was given."
        outset.issues.append(detail(is_used & ~has_gaps, text, flag="own-demand"))
        text = "The forecast that was given lacks some periods, which come from the history."
        outset.issues.append(note(is_used & has_gaps, text, flag="own-demand"))
    text = "It is ordered on its own demand_rate, and not on its history."
    outset.issues.append(note(~np.isnan(rates), text, flag="own-demand"))
    return np.where(np.isnan(rates), demand, rates)


def _doubts(catalogue: Catalogue, forecasts: Forecasts, is_forecast: Mask) -> Iterator[Issue]:
    """The items whose forecast rests on little, or has fallen far below what they sold of late."""
    sales, today = catalogue.assortment.sales, len(catalogue.timeline)
    has_sold = sales.quantities > 0
    text = "It has never sold, so nothing is forecast; give it a demand_rate if it will."
    yield note(is_forecast & ~has_sold.any(axis=0), text, flag="no-history")

    idle, periods = has_sold[::-1].argmax(axis=0), np.arange(today)[:, None]
    span = max(_RECENT, round(sales.periods_per_year / 4))
    lately = (periods < today - idle) & (periods >= today - idle - span)
    before = (sales.quantities * lately).sum(axis=0) / np.maximum(lately.sum(axis=0), 1)
    expected = forecasts._mean(0, slice(today, today + 1))[0]
    has_stopped = is_forecast & (idle > 1) & (before >= 1) & (expected < before / 10)
    text = (
        f"It has sold nothing for {SLOT} {catalogue.timeline.period.name}s, so its demand is taken "
        "to have ended. If it was out of stock, give the history a column in_stock."
    )
    yield note(has_stopped, text, idle[has_stopped], flag="stopped")
