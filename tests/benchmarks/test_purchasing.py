"""What the shared terms cost on real sales, out of sample, against the usual ways to meet them.

EOQF_DATA names a folder with vn2.parquet, jewelry.parquet and online-retail.parquet. Prices and
suppliers are invented. Every way of settling replays the same rule at the same settings.
"""

import datetime
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from eoq_framework._ordering import backtest, joint_replay
from eoq_framework._ordering.reading import read_frames
from eoq_framework._ordering.settling import Settled
from eoq_framework._ordering.tuning import tune

DATA = os.environ.get("EOQF_DATA")
pytestmark = [
    pytest.mark.skipif(not DATA, reason="EOQF_DATA names no folder of real sales"),
    pytest.mark.filterwarnings(
        "ignore:no item of the history has a row"
    ),  # The shop shut for a week.
]


def sales_of(name):
    table = pl.read_parquet(Path(DATA) / f"{name}.parquet")
    if name != "online-retail":
        return table
    week = pl.col("InvoiceDate").dt.truncate("1w").cast(pl.Date)
    table = table.filter(
        pl.col("Quantity").is_between(1, 9999),
        pl.col("StockCode").str.contains(r"^\d{5}"),
        week.is_between(datetime.date(2010, 12, 6), datetime.date(2011, 11, 28)),
    )
    by_week = table.group_by(item=pl.col("StockCode").str.to_uppercase(), date=week)
    return by_week.agg(quantity=pl.col("Quantity").sum()).sort("date", "item")


class Shop:
    """A set's items with invented terms, and the default rule as it was tuned before the window."""

    def __init__(self, name):
        self.name, sales, rng = name, sales_of(name), np.random.default_rng(0)
        items = sales.select(pl.first()).unique().sort(pl.first())
        price = np.exp(rng.normal(1.5, 0.8, len(items))).round(2)
        items = items.with_columns(
            supplier=np.char.add("S", rng.integers(len(items) // 15, size=len(items)).astype(str)),
            unit_cost=price,
            lost_sale_cost=price * rng.uniform(0.2, 1.0, len(items)),
            pack_size=rng.choice([1, 1, 6], len(items)),
        )
        keys = {"lead_time": "2 weeks", "holding_rate": "30%"}
        catalogue, _ = read_frames(items, keys, sales, {}, None, None, None)
        self.method = next(m for m in catalogue.methods if m.spec.name == "projected-stock")
        self.window = backtest.window_for(catalogue, None)
        self.assortment = catalogue.assortment.knowing(self.window.first_order)
        self.tuned = tune(self.method, self.assortment.before(self.window.first_order))
        self.terms = catalogue.terms_for(self.assortment)
        sold = self.assortment.sales.quantities
        self.weekly = self.terms.total(self.terms.items.value(sold.mean(axis=0)))
        """Each supplier's sales in a mean week, at cost."""
        self.spend = self.terms.items.value(sold[self.window.first_scored :].mean(axis=0)).sum()

    def cost(self, orders_of=None, **terms):
        with pytest.MonkeyPatch.context() as patch:
            if orders_of:
                patch.setattr(joint_replay, "settle", lambda *own: Settled(*[orders_of(*own)] * 6))
            given = replace(self.terms, **terms)
            run = backtest.replayed(self.method, self.tuned, self.assortment, self.window, given)
        return run.sums["cost"].sum()


@pytest.fixture(scope="module", params=["vn2", "jewelry", "online-retail"])
def shop(request):
    return Shop(request.param)


def even_cut(terms, needs):
    """The same share of every order, to the nearest pack, and as large a share as fits."""
    items, low, high = terms.items, 0.0, 2.0

    def cut(share):
        return np.minimum(items.lowered(share * needs.asked + items.step / 2), needs.asked)

    for _ in range(20):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if items.value(cut(middle)).sum() <= terms.budget else (low, middle)
        )
    return cut(low)


def wait_for_the_minimum(terms, needs):
    is_met = terms.meets_minimum(terms.total(terms.items.value(needs.asked)))
    return needs.asked * is_met[terms.items.supplier]


@pytest.mark.parametrize("share", [0.8, 1.0])
def test_a_budget_beats_an_even_cut(shop, share, fact):
    budget = share * shop.spend
    ratio = shop.cost(budget=budget) / shop.cost(even_cut, budget=budget)
    fact(f"{shop.name}, a budget of {share:.0%} of sales: {ratio:.3f} of an even cut's cost")
    assert ratio < 1


@pytest.mark.parametrize("weeks", [2, 6])
def test_filling_up_beats_waiting_for_the_minimum(shop, weeks, fact):
    minimum = weeks * shop.weekly
    ratio = shop.cost(minimum=minimum) / shop.cost(wait_for_the_minimum, minimum=minimum)
    fact(f"{shop.name}, minimums of {weeks} weeks' sales: {ratio:.3f} of the cost of waiting")
    assert ratio < 1


def test_sharing_an_order_cost_beats_ordering_whatever_is_due(shop, fact):
    charge = 0.05 * shop.weekly
    ratio = shop.cost(order_cost=charge) / shop.cost(
        lambda _, needs: needs.asked, order_cost=charge
    )
    fact(f"{shop.name}, an order cost of 5% of a week's sales: {ratio:.3f} of ordering when due")
    assert ratio < 1
