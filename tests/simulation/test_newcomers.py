"""Rules as they are first written, and replays as they are first asked for."""

from pathlib import Path

import polars as pl

import eoq_framework as eoqf

COSTS = {"ordering_cost": 50, "holding_cost": 2, "lead_time": "1 week"}
SALES = pl.DataFrame(
    {"sku": "A", "week": [f"2025-W{n:02}" for n in range(1, 21)], "sold": [20, 30] * 10}
)


class Capped(eoqf.Rule):
    name = "capped"
    decisions = (eoqf.Decision("low"), eoqf.Decision("top"))

    def bounds(self, p):
        return {"top": (0, 40)}

    def order(self, p, d, stock):
        return eoqf.where(stock.position <= d.low, eoqf.maximum(d.top - stock.position, 0), 0)


class Cover(eoqf.Rule):
    name = "cover"
    decisions = (eoqf.Decision("factor"),)

    def order(self, p, d, stock):
        return eoqf.where(stock.position <= d.factor * p.demand_rate * p.lead_time, 70, 0)


def test_bounds_on_one_decision_leave_the_other_free():
    found = eoqf.solve(Capped)
    assert (found.decisions["top"], found.on_bound) == (40, {"top": "upper"})


def test_a_factor_that_was_taken_for_a_level_is_mentioned():
    assert "factor was taken as a level of stock" in eoqf.solve(Cover).notes[0]


def test_a_spread_beside_poisson_demand_is_mentioned():
    both = {"demand_distribution": "poisson", "demand_sd": 100, "reorder_point": 20}
    found = eoqf.solve("min-max", overrides=both | {"order_up_to": 93})
    assert "demand_sd is not used" in found.notes[0]


def test_rounded_orders_are_named_as_a_cause_of_the_gap():
    slow = {"demand_rate": 730, "demand_distribution": "poisson", "backorder_cost": 100}
    found = eoqf.simulate("periodic-review", COSTS | slow | {"min_order_quantity": 300}, years=500)
    assert any("Each order is rounded" in note for note in found.notes)


def test_planning_again_drops_an_old_replay():
    items = pl.DataFrame({"sku": ["A"], "reorder point": [40], "order quantity": [200]})
    replayed = eoqf.plan(items, COSTS, history=SALES, replay=True)
    assert {"replay_plan_cost", "replay_today_cost"} <= {*replayed.columns}
    assert not [name for name in eoqf.plan(replayed, COSTS).columns if "replay" in name]


def test_half_of_todays_settings_is_an_error_that_names_the_rest(cli):
    SALES.write_csv("sales.csv")
    Path("items.csv").write_text("sku,Min,Top,order cost,holding cost\nA,40,200,50,2\n")
    asked = "items.csv", "--history", "sales.csv", "-o", "-", "--column", "reorder_point=Min"
    assert "order_up_to=HEADER" in cli("simulate", *asked, code=2).stderr


def test_the_report_of_a_rule_leaves_out_the_slow_curve_of_service():
    page = eoqf.report(policies=["min-max"], overrides={"reorder_point": 20, "order_up_to": 93})
    assert "Use min-max" in page
    assert "level of service would cost" not in page
