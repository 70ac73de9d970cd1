"""Made-up sales histories, and a replay written apart from the product's."""

import datetime

import numpy as np
import polars as pl

MONDAY = datetime.date(2023, 1, 2)
WEEKLY = {
    "lead_time": "2 weeks",
    "holding_cost": 10.4,
    "lost_sale_cost": 1,
    "holding_charge": "end",
}
"""A unit costs 0.2 for a week on the shelf."""


def seasonal_sales(items, weeks, seed=0, swing=0.6):
    """A row for each week. All items share a season, and differ in size a hundredfold."""
    rng = np.random.default_rng(seed)
    season = 1 + swing * np.sin(2 * np.pi * np.arange(weeks) / 52)
    rates = season[:, None] * np.exp(rng.uniform(np.log(0.5), np.log(50), items))
    return rng.poisson(rates * rng.gamma(8, 1 / 8, rates.shape)).astype(float)


def names(count):
    return [f"item {number}" for number in range(count)]


def date_of(period, days=7):
    return MONDAY + datetime.timedelta(days * period)


def history_of(sold, in_stock=None, days=7):
    """The long table of a matrix with a row for each period."""
    sold = np.asarray(sold, float)
    periods, items = sold.shape
    table = pl.DataFrame(
        {
            "item": np.tile(names(items), periods),
            "date": np.repeat(np.datetime64(MONDAY) + days * np.arange(periods), items),
            "quantity": sold.ravel(),
        }
    )
    return table if in_stock is None else table.with_columns(in_stock=np.ravel(in_stock))


def items_of(count, **columns):
    return pl.DataFrame({"item": names(count), **columns})


def replay(sold, wanted, first, lead, *, warm_up=4, waiting=False, review=1):
    """One item's closing stock, unmet demand and orders from the period `first` on.

    `wanted(period, position)` is the order.
    """
    net, pipeline, rows = 0.0, [0.0] * lead, []
    for period in range(first - warm_up, len(sold)):
        is_review = (period - first + warm_up) % review == 0
        pipeline.append(wanted(period, net + sum(pipeline)) if is_review else 0.0)
        order, net = pipeline[-1], net + pipeline.pop(0)
        unmet = max(sold[period] - max(net, 0), 0)
        net -= sold[period] - (0 if waiting else unmet)
        rows.append((net, unmet, order))
    return np.array(rows[warm_up:]).T
