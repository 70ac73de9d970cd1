import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from support import ROOT
from support.discounts import as_texts, random_items, with_stockpyl

POLICY = "quantity-discounts"
ITEM = {"demand_rate": 1200, "ordering_cost": 50, "holding_rate": 0.2}
INCREMENTAL = {
    "demand_rate": 2000,
    "ordering_cost": 150,
    "holding_rate": 0.3,
    "price_breaks": "0: 10; 100: 9.5; 600: 9.2",
    "discount_type": "incremental",
}
CASES = pl.read_csv(ROOT / "tests/data/discount_optima.csv")


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize(
    ("overrides", "order", "cost"),
    [({}, 1000, 90828), ({"pack_size": 144}, 1008, 90833.21829), (INCREMENTAL, 742.108, 20482.719)],
)
def test_worked_examples(overrides, order, cost, backend):
    found = eoqf.solve(POLICY, overrides=overrides, backend=backend)
    assert found.order_quantity == pytest.approx(order, abs=5e-4)
    assert found.cost == pytest.approx(cost, abs=5e-4)


@pytest.mark.parametrize("prove", [False, True])
def test_optima_by_enumeration(prove):
    found = eoqf.solve_many(POLICY, CASES, prove=prove)
    assert -found.profit == pytest.approx(CASES["cost"].to_numpy(), rel=1e-10)
    assert found.order_quantity.tolist() == CASES["best_size"].to_list()
    assert found.proved.tolist() == [prove] * len(CASES)


def test_a_plan_has_the_same_optima():
    planned = eoqf.plan(CASES.drop("policy", "cost"), prove=True)
    assert planned["optimal_order_quantity"].to_list() == CASES["best_size"].to_list()
    assert planned["proved"].all()


@pytest.mark.parametrize("kind", ["all-units", "incremental"])
@pytest.mark.parametrize("as_text", [False, True])
def test_against_stockpyl(kind, as_text):
    items = random_items(3000)
    orders, costs = np.array(with_stockpyl(items, kind)()).T
    if as_text:
        items["price_breaks"] = as_texts(items["price_breaks"])
    found = eoqf.solve_many(POLICY, {**items, "discount_type": kind})
    assert -found.profit == pytest.approx(costs, rel=1e-12)
    assert found.order_quantity == pytest.approx(orders, rel=1e-9)


def test_a_holding_cost_does_not_follow_the_price():
    item = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 2}
    [found] = eoqf.compare({**item, "price_breaks": "0: 10; 500: 9"})
    assert (found.policy, found.order_quantity) == (POLICY, 500)
    assert found.cost_terms == pytest.approx({"purchase": 10800, "ordering": 120, "holding": 500})
    assert found.outputs == {"unit_price": 9}


@pytest.mark.parametrize("kind", ["all-units", "incremental"])
def test_a_first_break_is_a_minimum_order_unless_there_is_no_demand(kind):
    items = {**ITEM, "demand_rate": [1200, 0], "price_breaks": "500: 9", "discount_type": kind}
    for terms in {}, {"pack_size": 20, "min_order_quantity": 100}:
        found = eoqf.solve_many(POLICY, items | terms)
        assert found.order_quantity.tolist() == [500, 0]
        assert found.profit == pytest.approx([-11370, 0])


def test_a_price_that_rises_is_pointed_out():
    found = eoqf.solve(POLICY, {**ITEM, "price_breaks": "0: 10; 100: 11"})
    assert found.order_quantity < 100
    assert found.cost == pytest.approx(12000 + 600 + 100)
    assert "rises at 100 units" in found.notes[0]


def test_holding_is_needed_in_one_form():
    with pytest.raises(eoqf.InputError, match="holding_rate is missing; add it, or a holding_cost"):
        eoqf.compare({"demand_rate": 1200, "ordering_cost": 50, "price_breaks": "0: 10"})


def test_the_family_follows_the_price_breaks():
    item = {**ITEM, "unit_cost": 10}
    assert eoqf.compare(item).family == "eoq"
    assert eoqf.compare({**item, "price_breaks": "0: 10; 500: 9"}).family == POLICY


def test_it_passes_its_check():
    assert {finding.outcome for finding in eoqf.check(POLICY, cases=8).findings} == {"passed"}


def test_sensitivity_moves_all_prices_together():
    [effect] = (e for e in eoqf.sensitivity(POLICY).effects if e.parameter == "price_breaks")
    assert (effect.low, effect.high) == (9, 11)
    assert -effect.profit_high == pytest.approx(1.1 * (89100 + 1188) + 540)
