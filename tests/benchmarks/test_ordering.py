"""Ordering on real sales, out of sample, and the speed of a replay.

The real sales are not part of the project. Set EOQF_DATA to a folder with `vn2.parquet`,
`jewelry.parquet`, `carparts.parquet` and `online-retail.parquet`. The page on ordering has
their sources.
"""

import datetime
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework._ordering.reading import read_frames
from eoq_framework._ordering.replay import Replay, Window
from support.memory import EOQF_WITH_PEAK
from support.sales import WEEKLY, history_of, items_of, seasonal_sales

pytestmark = pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")

WINDOWS = {
    "vn2": ("2023-04-17", 52, 52),
    "jewelry": ("1999-09-13", 39, 52),
    "carparts": ("2001-01-01", 15, 12),
}
"""The first period that is scored, how many are, and how many make a year."""


def data(name):
    if not (folder := os.environ.get("EOQF_DATA")):
        pytest.skip("EOQF_DATA is not set")
    return Path(folder, f"{name}.parquet")


def costs(holding, lost, fixed=0, pack=1, year=52):
    keys = {"holding_cost": holding * year, "lost_sale_cost": lost, "ordering_cost": fixed}
    return keys | {"lead_time": 2 / year, "pack_size": pack, "holding_charge": "end"}


@pytest.mark.parametrize(
    ("name", "prices", "four_periods", "reference"),
    [
        ("vn2", (0.2, 1), 50_114.6, 38_053),
        ("vn2", (0.2, 4, 3), None, 102_634),
        ("jewelry", (0.2, 1), 724_081.2, 225_478),
        ("jewelry", (0.2, 4, 60, 12), None, 850_527),
        ("carparts", (0.05, 1), 8_043.8, 7_662),
    ],
)
def test_costs(fact, name, prices, four_periods, reference):
    """The expected costs are those of a separate implementation in NumPy."""
    start, periods, year = WINDOWS[name]
    keys, history = costs(*prices, year=year), data(name)
    found = eoqf.backtest(None, keys, history=history, start=start)
    totals = {own.policy: round(-own.profit * periods / year) for own in found.results}
    fact(f"{name} {prices}: {totals}")
    assert totals["projected-stock"] <= 1.02 * reference
    if four_periods:
        pinned = {"policies": "moving-average", "overrides": {"cover": 4}}
        fixed = eoqf.backtest(None, keys, history=history, start=start, **pinned)
        assert -fixed["moving-average"].profit * periods / year == pytest.approx(
            four_periods, abs=0.1
        )


@pytest.mark.parametrize(
    ("name", "margin"), [("vn2", 0.015), ("jewelry", 0.03), ("carparts", 0.03)]
)
@pytest.mark.parametrize("goal", [0.9, 0.95, 0.98])
def test_fill_rates(fact, name, margin, goal):
    start, _, year = WINDOWS[name]
    keys = {"lead_time": 2 / year, "fill_rate": goal}
    found = eoqf.backtest(None, keys, history=data(name), start=start, policies="projected-stock")
    fact(
        f"{name}, asked for {goal}: "
        + ", ".join(f"{r.policy} {r.fill_rate:.1%}" for r in found.results)
    )
    assert found["projected-stock"].fill_rate >= goal - margin


@pytest.mark.parametrize("lost", [1, 4])
def test_without_an_earlier_year(fact, lost):
    options = {"policies": ["projected-stock", "moving-average"], "overrides": {"window": 8}}
    history, keys = data("online-retail"), costs(0.2, lost)
    found = eoqf.backtest(None, keys, history=history, period="week", start="2011-09-05", **options)
    totals = {own.policy: round(-own.profit * 13 / 52) for own in found.results}
    fact(f"online-retail (0.2, {lost}): {totals}")
    assert totals["projected-stock"] <= 0.87 * totals["static-plan"]


def shop(sales, start, sees_only_its_own_sales):
    """The cost of calling `order` each week, from an empty shelf four weeks before the start."""
    sales = sales.sort("date", "item")
    dates, names = sales["date"].unique().sort(), sales["item"].unique().sort()
    demand = sales["quantity"].to_numpy().reshape(len(dates), -1).astype(float)
    was_known = (
        sales["in_stock"].to_numpy().reshape(demand.shape) > 0
        if "in_stock" in sales
        else demand >= 0
    )
    sold, in_stock, first = (
        demand.copy(),
        was_known.copy(),
        dates.index_of(datetime.date.fromisoformat(start)),
    )
    shelf, coming, total, settings = np.zeros(len(names)), [np.zeros(len(names))] * 2, 0.0, {}
    for week in range(first - 4, len(dates)):
        history = sales.with_columns(quantity=sold.ravel(), in_stock=in_stock.ravel()).head(
            week * len(names)
        )
        due = [dates[week] + datetime.timedelta(7 * ahead) for ahead in (0, 1)]
        open_orders = pl.concat(
            pl.DataFrame({"item": names, "quantity": units, "due": day})
            for units, day in zip(coming, due, strict=True)
        )
        stock, pins = (
            pl.DataFrame({"item": names, "on_hand": shelf}),
            settings if (week - first + 4) % 13 else {},
        )
        orders = eoqf.order(
            stock, costs(0.2, 1), history=history, open_orders=open_orders, overrides=pins
        )
        settings, shelf = orders.settings, shelf + coming[0]
        coming, served = (
            [coming[1], orders["order_now"].to_numpy()],
            np.minimum(shelf, demand[week]),
        )
        shelf = shelf - served
        total += (week >= first) * np.sum(was_known[week] * (0.2 * shelf + demand[week] - served))
        if sees_only_its_own_sales and week >= first - 2:
            sold[week], in_stock[week] = served, was_known[week] & (shelf > 0)
    return total


@pytest.mark.parametrize("name", ["vn2", "jewelry"])
def test_learning_from_its_own_stock_outs(fact, name):
    """Settings are tuned again each quarter."""
    sales = pl.read_parquet(data(name))
    full, own = (shop(sales, WINDOWS[name][0], blind) for blind in (False, True))
    fact(f"{name} by weekly calls of order: {full:,.0f}; on its own sales {own / full - 1:+.1%}")
    assert own <= 1.05 * full


def test_a_replayed_step_against_numba(duel, size):
    numba = pytest.importorskip("numba", exc_type=ImportError)
    count, weeks, power, factor = size(5000, 40), 104, 0.6, 0.9674215661017 + 0.25
    history = history_of(seasonal_sales(count, weeks))
    catalogue, _ = read_frames(None, WEEKLY, history, {"policies": "projected-stock"}, None, None)
    [method], sold = catalogue.methods, catalogue.assortment.sales.quantities
    outlook = method.outlook(catalogue.assortment, 0, weeks)(method.forecaster.usual)
    replay = Replay(method.spec, catalogue.assortment, Window(4, 8, weeks), 1)

    @numba.njit(fastmath=True)
    def by_hand(sold, level, season, spread):
        cost, shelf, first, second = np.zeros((4, sold.shape[1]))
        for week in range(4, weeks):
            for item in range(sold.shape[1]):
                rate = level[week, item]
                left = max(shelf[item] + first[item] - rate * season[week, item], 0.0)
                left = max(left + second[item] - rate * season[week + 1, item], 0.0)
                needed = rate * season[week + 2, item]
                safety = factor * spread[week, item] * needed**power * 3**0.5
                order = max(np.floor(needed + safety - left + 0.5), 0.0)
                net = shelf[item] + first[item] - sold[week, item]
                shelf[item], first[item], second[item] = max(net, 0.0), second[item], order
                cost[item] += (week >= 8) * (0.2 * max(net, 0.0) + max(-net, 0.0))
        return cost

    tables = outlook.forecasts.level, outlook.forecasts.season, outlook.forecasts.spread
    runners = {
        "Numba, by hand": lambda: by_hand(sold, *tables),
        "eoqf": lambda: replay.sums(["cost"], [0.25], outlook)["cost"],
    }
    theirs, ours = duel(
        "a replayed period of projected-stock, one thread", runners, count * (weeks - 4)
    )
    assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("count", [12_500, 50_000])
def test_order_against_batch(duel, size, fact, tmp_path, count):
    count = size(count, count // 500)
    history_of(seasonal_sales(count, 104)).write_csv(sales := tmp_path / "sales.csv")
    items_of(count, on_hand=20, ordering_cost=2).write_csv(items := tmp_path / "items.csv")
    shared = [
        items,
        "--history",
        sales,
        "-o",
        tmp_path / "out.csv",
        "--set=holding_cost=10",
        "--set=lead_time=2 weeks",
    ]

    def peak(command, *keys):
        line = [sys.executable, "-c", EOQF_WITH_PEAK, command, *map(str, shared), *keys]
        return subprocess.run(line, capture_output=True, text=True, check=True).stderr

    runners = {
        "batch --history": lambda: peak("batch"),
        "order": lambda: peak("order", "--set=lost_sale_cost=1"),
    }
    _, said = duel(f"{count:,} items by 104 weeks, for an item", runners, count, rounds=1)
    assert pl.read_csv(tmp_path / "out.csv")["order_now"].is_not_null().all()
    fact(f"order, {count:,} items: {int(said.split()[-1]) / 1e9:.2f} GB at most")
