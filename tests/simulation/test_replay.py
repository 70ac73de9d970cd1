"""The replay of a history, against a plain loop."""

import datetime

import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from support import toml

WEEKS = [datetime.date(2024, 1, 1) + datetime.timedelta(weeks=week) for week in range(40)]
SALES = {
    name: np.random.default_rng(mean).poisson(mean, len(WEEKS)) * 7.0
    for name, mean in (("A", 9), ("B", 2), ("C", 30))
}
HISTORY = pl.concat(
    pl.DataFrame({"sku": name, "week": WEEKS, "units sold": units}) for name, units in SALES.items()
)
ONLY_C = HISTORY.filter(sku="C")
COSTS = {"ordering_cost": 40, "holding_cost": 3, "backorder_cost": 25}
ITEMS = {
    "sku": ["C", "A", "B"],
    "Lead time (days)": [14, 3, 0],
    "ROP": [300, 20, 5],
    "Order qty": [500, 150, 60],
}


def by_hand(sales, days, low, lot=None, high=None):
    """Day by day, twice through the weeks, of which the second time counts."""
    net = position = 0.0
    coming, rows = [0.0] * days, []
    for demand in np.tile(np.repeat(sales / 7, 7), 2):
        order = 0.0
        while position + order <= low:
            order += lot or high - position
        coming.append(order)
        before = net + coming.pop(0)
        net, position = before - demand, position + order - demand
        held, waiting = max(before, 0) + max(net, 0), max(-before, 0) + max(-net, 0)
        rows.append((order > 0, held / 2, waiting / 2, min(demand, max(-net, 0))))
    orders, held, waiting, short = np.array(rows[len(rows) // 2 :]).T
    return {
        "orders": orders.sum(),
        "fill_rate": 1 - short.sum() / sales.sum(),
        "cost": 40 * 364 * orders.mean() + 3 * held.mean() + 25 * waiting.mean(),
        "stock": held.mean(),
    }


def assert_fares(found, expected):
    for name, value in expected.items():
        assert found(name) == pytest.approx(value, rel=1e-9), name


def test_one_item_under_the_plan_and_today():
    scenario = COSTS | {"lead_time": "14 days", "reorder_point": 100, "order_quantity": 150}
    found = eoqf.simulate("r-q", scenario, history=HISTORY, item="a")
    moments = {"demand_rate": 52 * SALES["A"].mean(), "demand_sd": 52**0.5 * SALES["A"].std(ddof=1)}
    best = eoqf.solve("r-q", COSTS | moments | {"lead_time": "14 days"}).decisions
    assert found.decisions == pytest.approx(best)
    assert found.demand == "history"
    assert found.orders == pytest.approx(moments["demand_rate"] / best["order_quantity"], rel=0.005)
    assert_fares(found.replay["plan"].get, by_hand(SALES["A"], 14, *best.values()))
    assert_fares(found.replay["today"].get, by_hand(SALES["A"], 14, 100, 150))


def test_stock_outs_are_counted_once_a_cycle():
    """Two weeks sell more than the 70 units that are in stock at their start."""
    sales = np.array([70, 140, 70, 70, 210, 70, 0, 70.0])
    history = pl.DataFrame({"week": WEEKS[:8], "units sold": sales})
    pins = {"order_up_to": 70, "review_period": "1 week"}
    found = eoqf.simulate("order-up-to", COSTS, overrides=pins, history=history).replay
    assert list(found) == ["plan"]
    assert (found["plan"]["stock_outs"], found["plan"]["orders"]) == (2, 7)
    assert found["plan"]["units_short"] == pytest.approx(210)


@pytest.mark.parametrize("policy", ["eoq", "r-q"])
def test_a_catalogue(policy):
    items, costs = pl.DataFrame(ITEMS), COSTS | {"service_level": 0.9}
    plan = eoqf.plan(items, costs, history=HISTORY, replay=True, policies=policy)
    for row in plan.iter_rows(named=True):
        past = SALES[row["sku"]], row["Lead time (days)"]
        assert row["optimal_order_quantity"] != row["Order qty"]
        for who, levels in (
            ("today", (row["ROP"], row["Order qty"])),
            ("plan", (row["optimal_reorder_point"], row["optimal_order_quantity"])),
        ):
            found = {n.removeprefix(f"replay_{who}_"): value for n, value in row.items()}
            assert_fares(found.get, by_hand(*past, *levels))


def test_the_command_totals_the_items_that_have_both_settings(cli, cli_json, tmp_path):
    HISTORY.write_csv("sales.csv")
    items = {"sku": ["C", "A", "B"], "Lead time (days)": [14, 3, 0]}
    pl.DataFrame(items | {"low": ["300", "?", "5"], "high": [800, 170, 65]}).write_csv("items.csv")
    (tmp_path / "costs.toml").write_text(toml(COSTS))
    options = ["--history", "sales.csv", "--scenario", "costs.toml", "-o", "replay.csv"]
    options += ["--column", "reorder_point=low", "--column", "order_up_to=high"]
    summary = cli_json("simulate", "r-q", "items.csv", *options)
    today = [by_hand(SALES["C"], 14, 300, high=800), by_hand(SALES["B"], 0, 5, high=65)]
    assert (summary["items"], summary["replayed"]) == (3, 2)
    assert summary["replay"]["today"]["cost"] == pytest.approx(sum(own["cost"] for own in today))
    written = pl.read_csv("replay.csv")
    assert written["replay_today_orders"].to_list() == [
        today[0]["orders"],
        None,
        today[1]["orders"],
    ]
    assert written["replay_plan_orders"].null_count() == 0
    assert "no past to replay" in cli("simulate", "items.csv", "-o", "x.csv", code=2).stderr


@pytest.mark.parametrize(
    ("headers", "second"),
    [(("Min", "Max"), "high"), (("ROP", "Max stock"), "high"), (("Min", "Reorder Qty"), "lot")],
)
def test_settings_under_the_headers_of_stock_systems(headers, second):
    items = pl.DataFrame({"sku": "C", "Lead time (days)": 14, headers[0]: 300, headers[1]: [800]})
    with pytest.warns(eoqf.EoqfWarning, match=f"taken from '{headers[0]}' as reorder_point"):
        plan = eoqf.plan(items, COSTS, history=ONLY_C, policies=["r-q"], replay=True)
    expected = by_hand(SALES["C"], 14, 300, **{second: 800})
    assert plan["replay_today_cost"][0] == pytest.approx(expected["cost"])
    assert plan["optimal_order_quantity"][0] != 800


@pytest.mark.parametrize("headers", [["Min"], ["Min", "Min stock", "Max"]])
def test_settings_are_not_guessed_from_half_a_rule_or_from_rivals(headers):
    items = pl.DataFrame({"sku": ["C"], "Lead time (days)": 14} | dict.fromkeys(headers, 300))
    with pytest.warns(eoqf.EoqfWarning, match="no settings of today"):
        plan = eoqf.plan(items, COSTS, history=ONLY_C, policies=["r-q"], replay=True)
    assert "replay_today_cost" not in plan.columns


@pytest.mark.parametrize(("item", "text"), [(None, "3 items: A, B, C"), ("Z", "has no 'Z'")])
def test_the_item_must_be_known(item, text):
    with pytest.raises(eoqf.InputError, match=text):
        eoqf.simulate("eoq", COSTS, history=HISTORY, item=item)
