"""Reviews today's stock: how long each item lasts, what it is worth, and what needs attention."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from .._catalogue.issues import INVALID, Issue, Level, at_level, figures, messages
from .._inputs.item_keys import keys_of, shown
from .._policy import keys
from .._policy.forecaster import Forecasts
from .._problem.rows import Floats
from .outset import Outset
from .reading import Catalogue
from .replay import Opening
from .results import CHECK, DEAD, OVERDUE, OVERSTOCKED, RUNS_OUT
from .terms import Terms
from .today import first_day

SHOWN = (
    "order_value",
    "due",
    "stock_value",
    "abc_class",
    "days_of_cover",
    "runs_out",
    "exceptions",
)
"""The columns of the stock table that follow `order_now` in the result."""
_ABC = (0.80, 0.95)
_LONGEST_COVER = 3650
"""Days. Beyond it, neither the cover nor a run-out date is given."""
_NO_DOUBTS = (OVERDUE, "own-demand")
"""The flags of notes that are no reason to check the data."""


@dataclass(frozen=True)
class Projection:
    """Each item's stock from today on, if demand is as forecast."""

    demand: Floats
    """The forecast, with a row for each period. It is NaN once the item's next order arrives."""
    closing: Floats
    """The stock at the end of the same periods, with today's order."""
    rate: Floats
    """The mean demand of a period, until the item's own next order arrives."""
    short: Floats
    """The demand that finds no stock before today's order arrives."""
    lasts: Floats
    """The periods until it runs out, with its open orders and without today's."""
    lead: Floats

    @classmethod
    def of(
        cls, catalogue: Catalogue, forecasts: Forecasts, opening: Opening, order: Floats
    ) -> "Projection":
        assortment, today = catalogue.assortment, len(catalogue.timeline)
        lead, review = assortment.timing
        reach = np.ceil(lead) + review
        steps = np.arange(assortment.horizon)[:, None]
        demand = np.vstack([forecasts._mean(k, slice(today, today + 1)) for k in range(len(steps))])
        rate = (demand * (steps < reach)).sum(axis=0) / reach
        demand = np.where(steps < reach, demand, rate)
        arrivals = (steps == np.floor(lead)) * opening.later
        arrivals[: len(opening.pipeline)] += (
            opening.pipeline * (steps < np.floor(lead))[: len(opening.pipeline)]
        )

        leaving = 1 - assortment.column(keys.BACKORDER_FRACTION)
        net = without = opening.net  # The stock with today's order, and without it.
        short = np.zeros(len(lead))
        closing = np.empty(demand.shape)
        lasts = np.full(len(lead), math.inf)
        for step, (sold, arriving) in enumerate(zip(demand, arrivals, strict=True)):
            without = without + arriving
            runs_out = np.where(sold > without + 1e-9, step + _periods(without, sold), math.inf)
            lasts = np.minimum(lasts, runs_out)
            without = without - sold
            before = sold * np.clip(lead - step, 0, 1)
            unmet = np.maximum(before - np.maximum(net + arriving, 0), 0)
            delivery = np.where(step == np.floor(lead), np.nan_to_num(order), 0.0)
            net = net + arriving - before + leaving * unmet + delivery
            short = short + unmet
            after = sold - before
            net = net - after + leaving * np.maximum(after - np.maximum(net, 0), 0)
            closing[step] = net
        lasts = np.minimum(lasts, len(steps) + _periods(without, rate))
        demand, closing = (np.where(steps < reach, x, math.nan) for x in (demand, closing))
        return cls(demand, closing, rate, short, lasts, lead)


def _periods(stock: Floats, rate: Floats) -> Floats:
    """How long the stock lasts: for ever if nothing sells."""
    return np.where(rate > 1e-9, np.maximum(stock, 0) / np.maximum(rate, 1e-9), math.inf)


def stock_table(
    catalogue: Catalogue,
    terms: Terms,
    projection: Projection,
    order: Floats,
    reasons: Sequence[Issue],
) -> pl.DataFrame:
    """A row for each valid item. Money is null without a price, and dates without a calendar."""
    assortment, count = catalogue.assortment, len(order)
    per_year = assortment.sales.periods_per_year
    days = 7 if round(per_year) == 52 else 365 / per_year
    on_hand, price = np.maximum(assortment.column(keys.ON_HAND), 0), terms.items.prices[0]
    value = terms.items.value(order)
    sold = assortment.sales.quantities[-assortment.year :].sum(axis=0)

    def dates(ahead: Floats) -> pl.Series:
        is_known = (ahead <= _LONGEST_COVER) & catalogue.timeline.dated
        numbers = np.where(is_known, first_day(catalogue) + np.floor(ahead + 1e-6), math.nan)
        return pl.Series(numbers, nan_to_null=True).cast(pl.Int32).cast(pl.Date)

    def texts(labels: Any) -> pl.Series:
        cells = pl.Series([""] * count if labels is None else labels, dtype=pl.String)
        return cells.replace("", None)

    cover = days * _periods(on_hand, projection.rate)
    quantities = pl.Series(order, nan_to_null=True)
    columns = {
        "row": catalogue.rows,
        "item": assortment.sales.items,
        "name": texts(catalogue.names),
        "supplier": texts(terms.names).gather(terms.items.supplier),
        keys.ORDER_NOW: quantities,
        "price": np.where(order > 0, value / np.where(order > 0, order, 1), price).round(6),
        "order_value": value.round(2),
        "due": dates(np.where(order > 0, np.rint(days * projection.lead), math.inf)),
        keys.ON_HAND: on_hand,
        "stock_value": (on_hand * price).round(2),
        "sales_value": sold * price,
        "abc_class": _abc(sold if np.isnan(price).all() else np.nan_to_num(sold * price)),
        "days_of_cover": np.where(cover <= _LONGEST_COVER, cover, math.nan).round(1),
        "runs_out": dates(days * projection.lasts),
        "reason": messages(reasons, count, catalogue.request.spell),
    }
    return pl.DataFrame(columns, nan_to_null=True)


def _abc(sales: Floats) -> Any:
    """A for the items that make the first 80% of the sales, B for the next 15%, and C."""
    rank = np.argsort(-sales, kind="stable")
    before = np.empty(len(sales))
    before[rank] = np.cumsum(sales[rank]) - sales[rank]
    classes = np.searchsorted(np.multiply(_ABC, sales.sum()), before, side="right")
    return np.array(["A", "B", "C"])[classes]


def exception_table(
    catalogue: Catalogue,
    terms: Terms,
    stock: pl.DataFrame,
    projection: Projection,
    outset: Outset,
    issues: Sequence[Issue],
) -> pl.DataFrame:
    """What needs attention, worth most first. Its `value` is that of its `units` at cost."""
    sales, year = catalogue.assortment.sales, catalogue.assortment.year
    on_hand, price = stock[keys.ON_HAND].to_numpy(), terms.items.prices[0]
    period = catalogue.timeline.period.name
    is_dead = ~sales.quantities[-math.ceil(year / 2) :].any(axis=0) & ~outset.has_own_demand
    # An item out of season is not overstocked if last year's sales would clear it.
    usual = np.where(outset.has_own_demand, 0.0, sales.quantities[-year:].mean(axis=0))
    cover = np.where(np.isfinite(terms.items.cover), terms.items.cover, 1.0)
    excess = on_hand - np.maximum(projection.rate, usual) * sales.periods_per_year * cover

    span = min(math.ceil(year / 2), len(sales.quantities))
    kinds = {
        RUNS_OUT: (
            projection.short * ~catalogue.is_discontinued,
            "Demand will find no stock before an order of today can arrive.",
        ),
        OVERSTOCKED: (
            excess * ~is_dead,
            "More stock than will sell in " + figures((365 * cover).round()) + " days.",
        ),
        DEAD: (on_hand * is_dead, f"In stock, and nothing has sold for {span} {period}s."),
        OVERDUE: (outset.overdue, "An open order is past its due date; ask the supplier."),
    }
    is_whole = catalogue.assortment.column(keys.SMALLEST_UNIT) > 0
    kinds = {
        kind: (np.where(is_whole, x.round(), x.round(2)), text) for kind, (x, text) in kinds.items()
    }
    labels = stock.select("row", "item", "name", "supplier")
    tables = [
        labels.with_columns(
            kind=pl.lit(kind),
            units=units,
            value=(units * price).round(2),
            what=pl.lit(text),
        ).filter(units > 0)
        for kind, (units, text) in kinds.items()
    ]
    # A dead item is listed as such, and needs no note that it has stopped selling.
    issues = [i.among(~is_dead) if i.flag == "stopped" else i for i in issues]
    at_stake = pl.max_horizontal("order_value", "stock_value")
    doubts = pl.concat(_doubts(catalogue, issues)).join(
        stock.select("row", "name", "supplier", value=at_stake),
        "row",
        "left",
        maintain_order="left",
    )
    table = pl.concat([*tables, doubts.with_columns(kind=pl.lit(CHECK))], how="diagonal_relaxed")
    table = table.with_columns(pl.col("value").fill_nan(None))
    table = table.sort("value", "units", descending=True, nulls_last=True, maintain_order=True)
    return table.select("row", "kind", "item", "name", "supplier", "units", "value", "what")


def _doubts(catalogue: Catalogue, issues: Sequence[Issue]) -> Iterator[pl.DataFrame]:
    """The `row`, `item` and `what` of each row with a doubt or an error of its own."""
    of_table = catalogue.plan.planner.columns.warnings
    issues = [i for i in at_level(issues, *INVALID, Level.NOTE) if i.flag not in _NO_DOUBTS]
    for part, rows, of_order in catalogue.by_part(issues):
        doubts = at_level(part.issues, *INVALID, Level.WARNING)
        of_rows = [doubt for doubt in doubts if doubt.diagnostic not in of_table]
        table = {
            "row": rows,
            "item": shown(keys_of(part.items.chunk, catalogue.key_columns)),
            "what": messages([*of_rows, *of_order], len(rows), catalogue.request.spell),
        }
        yield pl.DataFrame(table).drop_nulls("what")
