import math

import pytest

import eoq_framework as eoqf
from support import PAPER

ITEM = {"demand_rate": 4800, "ordering_cost": 30, "holding_rate": 0.2, "unit_cost": 4}
both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])


@both_back_ends
@pytest.mark.parametrize("policy", ["eoq", "eoq-backorders"])
@pytest.mark.parametrize(("zero", "limit"), [("unit_cost", "max_"), ("ordering_cost", "min_")])
def test_a_zero_cost_leaves_no_optimum(policy, zero, limit, backend):
    found = eoqf.solve(policy, ITEM | {"backorder_cost": 3, zero: 0}, backend=backend)
    assert found.status == "unbounded"
    assert math.isnan(found.order_quantity)
    assert math.isnan(found.profit)
    assert f"because {zero} is 0" in found.notes[0]
    assert f"set {limit}" in found.notes[0]


@both_back_ends
def test_a_real_limit_holds_it(backend):
    found = eoqf.solve("eoq", ITEM | {"unit_cost": 0, "max_order_quantity": 600}, backend=backend)
    assert (found.status, found.order_quantity, found.cost) == ("optimal", 600, 240)


@both_back_ends
@pytest.mark.parametrize("policy", ["eoq", "eoq-backorders"])
def test_no_demand_is_no_order(policy, backend):
    found = eoqf.solve(policy, ITEM | {"backorder_cost": 3, "demand_rate": 0}, backend=backend)
    assert (found.status, found.order_quantity, found.cost) == ("optimal", 0, 0)
    assert "no demand" in found.notes[0]


@pytest.mark.parametrize(("elasticity", "noted"), [(0.05, True), (2.5, False)])
def test_a_price_far_from_the_reference_is_noted(elasticity, noted):
    curve = {"demand_rate": 200, "reference_price": 50, "price_elasticity": elasticity}
    scenario = PAPER | {"market_potential": None, "price_sensitivity": None} | curve
    assert any("extrapolates" in note for note in eoqf.solve("model-i", scenario).notes) == noted
    assert ("extrapolates" in eoqf.report(scenario)) == noted
