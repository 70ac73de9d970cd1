"""A user's program. Each step returns the values that it relies on."""

import datetime
import functools
import runpy
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure

import eoq_framework as eoqf
from eoq_framework.default_plugins import reordering
from eoq_framework.default_plugins.eoq import EOQ
from eoq_framework.default_plugins.reorder_rules import FixedQuantity, MinMax, OrderUpTo

ITEM = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4}
WEEKLY = dict(eoqf.Rule.example)
MEASURES = "profit service_level fill_rate stock orders"
STEPS = []


def step(function):
    @functools.wraps(function)
    def quietly():
        # A later release may warn of more, or in other words.
        with warnings.catch_warnings(action="ignore", category=eoqf.EoqfWarning):
            return function()

    STEPS.append(quietly)
    return function


def fields(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def brief(solution):
    assert not solution.profit_bound < solution.profit
    return fields(solution, "policy status profit cost decisions order_quantity outputs pinned")


def columns(batch):
    return fields(batch, "policy status profit order_quantity decisions outputs")


def measures(simulation):
    errors = " ".join(f"{name}_error" for name in MEASURES.split())
    return fields(simulation, f"policy demand {MEASURES} {errors} cost_terms term_errors")


def planned(frame):
    starts = ("optimal_", "profit", "policy", "status", "order_now", "demand_", "replay_")
    return {name: list(frame[name]) for name in frame.columns if name.startswith(starts)}


def plugin(file, name):
    return eoqf.policies(plugins=[f"plugins/{file}.py"])[name]


def outcomes(report):
    return sorted({finding.outcome for finding in report.findings} - {"skipped"})


@step
def functions():
    z = np.array([-2.0, 0.0, 0.5, 3.0])
    names = "normal_cdf normal_pdf normal_loss normal_second_loss normal_mills_ratio exprel2"
    return {
        **{name: getattr(eoqf, name)(z) for name in f"{names} floor ceil".split()},
        "quantile": eoqf.normal_quantile(0.95),
        "poisson": eoqf.poisson_cdf(3.5, 2.0),
        "integral": eoqf.integral(lambda t: t**2, 0, 3),
        "sum": eoqf.sum_over(4, lambda i: 2**i),
        "order_now": reordering.order_now(10, 250, 100),
    }


@step
def tiers():
    table = eoqf.Tiers("0: 10; 500: 9")
    return [table.at(499), table.at(500), table.total(600), table.first_break, len(table), *table]


@step
def constraints():
    budget = plugin("formulas", "budget")
    found = eoqf.solve(budget)
    assert found.proved
    many = eoqf.solve_many(budget, {**ITEM, "cash": [3000, 5000, 9000]}, prove=True)
    return {
        "one": {**brief(found), "constraints": found.constraints},
        "python": brief(eoqf.solve(budget, backend="python")),
        "guessed": brief(eoqf.solve(plugin("formulas", "quick-budget"), prove=False)),
        "many": {**columns(many), "proved": many.proved},
        "no room": eoqf.solve(budget, overrides={"cash": 100}).status,
        "checked": outcomes(eoqf.check(budget, cases=2)),
    }


@step
def integers_tiers_and_lists():
    freight = plugin("formulas", "freight")
    pieces = {"goods": "pieces", "freight": [[0, 4], [5000, 0]], "fees": [3, 4, 5]}
    tables = ["0: 40; 1000: 0", "0: 5", "0: 90; 700: 50; 2000: 0"]
    return {
        "instalments": brief(eoqf.solve(plugin("formulas", "instalments"))),
        "freight": brief(eoqf.solve(freight)),
        "pieces": brief(eoqf.solve(freight, overrides=pieces)),
        "from its inputs": brief(eoqf.solve(freight, eoqf.solve(freight, overrides=pieces).inputs)),
        "many": columns(eoqf.solve_many(freight, {**ITEM, "freight": tables})),
    }


@step
def other_plugins():
    names = ("stall", "scrapping", "reviewed", "taxed-discounts", "inspected-r-q")
    found = {name: brief(eoqf.solve(plugin("formulas", name))) for name in names}
    return {**found, "period": eoqf.solve(plugin("formulas", "stall")).period}


@step
def order_terms():
    terms = [{"min_order_quantity": 800}, {"max_order_quantity": 500}, {"pack_size": 144}]
    packed = eoqf.solve("model-i", free="cycle_length", overrides={"pack_size": 24})
    return {
        "eoq": [brief(eoqf.solve(EOQ, {**ITEM, **term})) for term in terms],
        "many": columns(eoqf.solve_many("eoq", {**ITEM, "pack_size": [0, 50, 144, 1000]})),
        "model-i": fields(packed, "status cost order_quantity"),
        "none": eoqf.solve(EOQ, {**ITEM, "pack_size": 144, "max_order_quantity": 100}).status,
    }


@step
def when_to_order():
    given = {"lead_time": datetime.timedelta(days=16), "demand_sd": "5 per day", "on_hand": 150}
    given |= {"service_level": "95%", "lead_time_sd": "2 days", "on_order": 20, "backorders": 5}
    names = ("eoq", "eoq-backorders", "epq", "quantity-discounts")
    found = {name: brief(eoqf.solve(name, overrides=given)) for name in names}
    days = np.array([7, 21], "timedelta64[D]")
    return {**found, "many": columns(eoqf.solve_many("eoq", {**ITEM, "lead_time": days}))}


@step
def uncertain_demand():
    normal = {**ITEM, "lead_time": "21 days", "demand_sd": 400}
    slow = {"demand_rate": 40, "ordering_cost": 25, "holding_cost": 6, "lead_time": 0.1}
    slow |= {"demand_distribution": "poisson"}
    goals = {"backorder_cost": 45, "service_level": 0.95, "fill_rate": 0.99}
    return {
        f"{name}, {kind}, {goal}": brief(eoqf.solve(name, {**item, goal: value}))
        for name, kind, item in (
            ("r-q", "normal", normal),
            ("r-q", "poisson", slow),
            ("periodic-review", "normal", normal),
        )
        for goal, value in goals.items()
    }


@step
def histories_and_joins():
    months = [f"2025-{month:02}" for month in range(1, 7)]
    sold = [90, 120, 100, 80, 110, 100, 12, 9, 14, 11, 10, 13]
    sales = pl.DataFrame({"sku": ["007"] * 6 + ["8"] * 6, "month": months * 2, "sold": sold})
    costs = {"ordering_cost": 50, "holding_cost": 2}
    items = pd.DataFrame({"sku": ["8", "007"], "order cost": [20, 50], "holding rate": [0.2, 0.25]})
    prices = pl.DataFrame({"part": ["007", "007", "8"], "from": [0, 500, 0], "price": [10, 9, 4]})
    joined = eoqf.plan(items.assign(demand=[300, 1200]), join=prices, key={"sku": "part"})
    assert isinstance(joined, pd.DataFrame)
    options = {"history_columns": {"quantity": "sold"}, "period": "month"}
    options |= {"since": "2025-02", "until": datetime.date(2025, 5, 31)}
    return {
        "alone": planned(eoqf.plan(history=sales, overrides=costs)),
        "cut": planned(eoqf.plan(history=sales.lazy(), overrides=costs, **options).collect()),
        "pandas": planned(eoqf.plan(items, {"unit_cost": 8}, history=sales.to_pandas())),
        "joined": {**planned(joined), "price_breaks": list(joined["price_breaks"])},
        "files": planned(
            eoqf.plan(
                pl.read_csv("items.csv", infer_schema=False),
                history="sales.csv",
                join=["prices.csv"],
            )
        ),
        "units": planned(
            eoqf.plan(pl.DataFrame({"demand": [100, 30]}), costs, units={"demand_rate": "month"})
        ),
    }


@step
def replays():
    items = pl.read_csv("shelves.csv", infer_schema=False)
    costs = {"ordering_cost": 45, "holding_cost": 4, "backorder_cost": 40}
    frame = eoqf.plan(items, costs, history="sales.csv", replay=True, policies=["r-q"])
    one = eoqf.simulate("r-q", "shelf.toml", history="sales.csv", item="00418", years=100)
    return {"plan": planned(frame), "one": one.replay}


@step
def simulated_rules():
    levels = {"reorder_point": 20, "order_up_to": 93}
    lumpy = {"demand_sd": 90, "lead_time_sd": "3 days"}
    leaving = {"backorder_fraction": 0.4, "lost_sale_cost": 9}
    runs = {
        "min-max": (MinMax, levels),
        "lumpy": (MinMax, levels | lumpy),
        "leaving": (MinMax, levels | leaving),
        "in packs": (MinMax, levels | {"pack_size": 25}),
        "fixed-quantity": (FixedQuantity, {"reorder_point": 18, "order_quantity": 70}),
        "order-up-to": (OrderUpTo, {"order_up_to": 95, "review_period": "7 weeks"}),
        "monthly": (plugin("rules", "monthly"), levels),
        "chase": (plugin("rules", "chase"), {"level": 33, "weight": 0.3}),
        "capped": (plugin("rules", "capped"), levels),
        "own names": (plugin("own_names", "moving-average"), {"level": 30, "holding_charge": 5}),
    }
    return {
        name: measures(eoqf.simulate(rule, WEEKLY, overrides=given, years=2000, seed=1))
        for name, (rule, given) in runs.items()
    }


@step
def steps_of_their_own():
    fresh, spoiling = plugin("rules", "fresh"), plugin("rules", "spoiling")
    best = eoqf.solve(fresh)
    return {
        "fresh": fields(best, "status profit profit_error proved"),
        "its batch": best.decisions["batch"],
        "spoiling": measures(eoqf.simulate(spoiling, overrides={"level": 25}, years=2000)),
        "checked": outcomes(eoqf.check(fresh, cases=1)),
    }


@step
def simulated_formulas():
    reviewed = plugin("formulas", "reviewed")
    found = eoqf.simulate("r-q", "bolts.toml", years=500, seed=2)
    assert found.to_dict() == eoqf.simulate("r-q", "bolts.toml", years=500, seed=2).to_dict()
    assert isinstance(eoqf.plot.simulation(found), Figure)
    return {
        "r-q": measures(found),
        "predicted": found.predicted,
        "path": dict.fromkeys(found.path, True),
        "model-i": measures(eoqf.simulate("model-i", years=200)),
        "reviewed": measures(eoqf.simulate(reviewed, overrides={"demand_sd": 300}, years=500)),
    }


@step
def optimised_rules():
    many = eoqf.solve_many("min-max", {**WEEKLY, "demand_rate": [200, 900]})
    with pytest.raises(eoqf.InputError):
        eoqf.profit_grid("min-max", reorder_point=[10, 20], order_up_to=[80, 90])
    return [
        {"status": status, "profit": profit, "profit_error": error}
        for status, profit, error in zip(many.status, many.profit, many.profit_error, strict=True)
    ]


@step
def plugins_keep_their_own_names():
    policy = runpy.run_path("plugins/own_names.py")["ProjectedStock"]
    table = {"supplier": [0, 40], "min_order_value": [500, 3], "shelf_life": [0.1, 2]}
    return {
        "by name": brief(eoqf.solve("projected-stock", plugins=["plugins/own_names.py"])),
        "many": columns(eoqf.solve_many(policy, {**ITEM, **table})),
        "plan": planned(eoqf.plan(pl.DataFrame(table, strict=False), ITEM, policies=[policy])),
    }
