"""Equalities hold however they are written, and a status says no more than is known."""

import numpy as np
import pytest
from scipy import optimize

import eoq_framework as eoqf
from eoq_framework import Constraint, Decision
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from support.policies import landscape

both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])

ARRANGEMENTS = {
    "equals 0": lambda q, need: [Constraint("balance", q - need, equals=0)],
    "equals a formula": lambda q, need: [Constraint("balance", q, equals=need)],
    "both limits": lambda q, need: [Constraint("balance", q - need, at_least=0, at_most=0)],
    "a ratio": lambda q, need: [Constraint("balance", q / need - 1, equals=0)],
    "a logarithm": lambda q, need: [Constraint("balance", eoqf.log(q / need), equals=0)],
    "two constraints": lambda q, need: [
        Constraint("enough", q - need, at_least=0),
        Constraint("no more", q - need, at_most=0),
    ],
}


def balanced(arrangement):
    class Balance(eoqf.Policy):
        name = "balance"
        Parameters = EOQParameters
        decisions = (Decision("Q", lower=1, upper=1e4), Decision("T", lower=0.01, upper=5))

        def costs(self, p, d):
            return {"ordering": p.ordering_cost / d.T, "purchase": 10 * d.Q / d.T, "holding": d.Q}

        def constraints(self, p, d):
            return ARRANGEMENTS[arrangement](d.Q, p.demand_rate * eoqf.expm1(0.2 * d.T) / 0.2)

    return Balance


def least_cost(demand):
    def cost(cycle):
        order = demand * np.expm1(0.2 * cycle) / 0.2
        return (100 + 10 * order) / cycle + order

    return optimize.minimize_scalar(cost, bounds=(0.01, 5), options={"xatol": 1e-10}).fun


@both_back_ends
@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_an_equality_holds_however_it_is_arranged(arrangement, backend):
    demand = np.linspace(700, 5000, 40 if backend == "rust" else 3)
    items = {"demand_rate": demand, "ordering_cost": 100, "holding_cost": 1}
    found = eoqf.solve_many(balanced(arrangement), items, backend=backend)
    assert set(found.status) == {"optimal"}
    assert -found.profit == pytest.approx(list(map(least_cost, demand)), rel=1e-8)


@both_back_ends
def test_the_optimum_meets_its_equality_when_it_is_pinned(backend):
    item, policy = (
        {"demand_rate": 700, "ordering_cost": 100, "holding_cost": 1},
        balanced("equals 0"),
    )
    found = eoqf.solve(policy, item, backend=backend)
    assert eoqf.solve(policy, item | found.decisions, backend=backend).status == "optimal"
    beside = found.decisions | {"Q": found.decisions["Q"] * (1 + 1e-8)}
    assert eoqf.solve(policy, item | beside, backend=backend).status == "infeasible"


@pytest.mark.parametrize("limits", [{}, {"equals": 1, "at_most": 2}])
def test_a_constraint_has_limits_or_is_an_equality(limits):
    with pytest.raises(eoqf.PolicyError, match="equals alone"):
        Constraint("room", 1.0, **limits)


SLOW = {"demand_rate": 2, "ordering_cost": 30, "holding_cost": 20, "lead_time": "7 days"}
SLOW |= {"demand_distribution": "poisson", "fill_rate": 0.98}


@both_back_ends
@pytest.mark.parametrize("terms", [{"pack_size": 24}, {"min_order_quantity": 24}], ids=str)
def test_the_cap_on_a_review_period_is_named(terms, backend):
    found = eoqf.solve("periodic-review", SLOW | terms, backend=backend)
    assert found.status == "infeasible"
    assert "the largest is 20, with review_period at its upper bound of 10" in found.notes[0]


class Shelf(EOQ):
    name = "shelf"

    def constraints(self, p, d):
        yield Constraint("shelf", 2 * d.order_quantity, at_most=300)
        yield Constraint("orders", p.demand_rate / d.order_quantity, at_most=p.ordering_cost)


def test_the_nearest_point_is_the_nearest_and_its_bound_is_named():
    [note] = eoqf.solve(Shelf, overrides={"min_order_quantity": 400}).notes
    assert "'shelf': the nearest has 800, which misses by 500" in note
    assert "(min_order_quantity = 400)" in note


def test_constraints_that_conflict_have_no_nearest_point():
    proved, unproved = (
        eoqf.solve(Shelf, overrides={"ordering_cost": 30}, prove=prove) for prove in (True, False)
    )
    assert proved.notes == ("No decisions meet the constraints 'shelf' and 'orders' together.",)
    assert unproved.notes[0].startswith("No point was found that meets the constraints")


def test_a_wide_gap_stands_beside_the_status():
    def cancelling(*x):
        return 1 + sum(1e6 * (v * v - v * (v + 1) + v) - (v - 0.5) ** 2 for v in x)

    found = eoqf.solve(landscape(cancelling, **dict.fromkeys("abcdef", (0, 1))), {})
    assert not found.proved
    assert "not proved: it may do better by up to" in str(found).splitlines()[0]
    assert "not proved" not in str(eoqf.solve("eoq"))
