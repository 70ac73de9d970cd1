"""Integers, constraints, jumps and kinks, against each model's own exact method."""

import math

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework import Constraint, Decision
from support.literature import CASES, QUANTITY, policy
from support.policies import landscape

CAPPED = CASES["a narrow region"].policy
both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])


@pytest.mark.parametrize("name", CASES)
def test_a_batch_misses_nothing_and_proves_it(name):
    case = CASES[name]
    items = case.items(40 if name == "a cliff in two decisions" else 300)
    expected = -case.least_costs(items)
    allowed = np.isfinite(expected)
    for prove in (False, True):
        found = eoqf.solve_many(case.policy, items, prove=prove, backend="rust")
        assert found.status.tolist() == np.where(allowed, "optimal", "infeasible").tolist()
        np.testing.assert_allclose(found.profit[allowed], expected[allowed], rtol=1e-9)
    assert found.proved.all()
    assert (found.profit_bound >= expected - 1e-12 * np.abs(np.where(allowed, expected, 0))).all()


@both_back_ends
def test_a_rounded_decision_is_reported_whole(backend):
    found = eoqf.solve(CASES["rounded decisions"].policy, backend=backend)
    assert [found.decisions[name] for name in ("m1", "m2", "m3")] == [1, 2, 9]


@both_back_ends
def test_slack_shadow_price_and_outputs(backend):
    least_cost, example = CASES["a narrow region"].least_cost, CAPPED.example
    found = eoqf.solve(CAPPED, backend=backend)
    saved = (
        least_cost(**example | {"cap": 95 - 1e-4}) - least_cost(**example | {"cap": 95 + 1e-4})
    ) / 2e-4
    assert found.outputs == {"emissions": pytest.approx(95)}
    assert found.constraints["carbon cap"] == pytest.approx(
        {"value": 95, "slack": 0, "shadow_price": saved}, rel=1e-5, abs=1e-7
    )
    idle = eoqf.solve(CAPPED, overrides={"cap": 1000}, backend=backend).constraints["carbon cap"]
    quantity = math.sqrt(2 * 120 * 600 / 2)
    assert idle["slack"] == pytest.approx(1000 - 1200 / quantity - 1.5 * quantity)
    assert idle["shadow_price"] == 0


@both_back_ends
def test_an_infeasible_result_names_the_constraint(backend):
    found = eoqf.solve(CAPPED, overrides={"cap": 50}, backend=backend)
    assert (found.status, found.proved) == ("infeasible", backend == "rust")
    assert math.isnan(found.profit)
    assert "'carbon cap'" in found.notes[0]
    assert "84.85" in found.notes[0]


def test_a_region_of_a_millionth_is_found():
    cap = math.sqrt(2 * 2 * 600 * 3) * (1 + 1e-12)
    assert eoqf.solve(CAPPED, overrides={"cap": cap}).order_quantity == pytest.approx(
        800**0.5, 1e-5
    )


@both_back_ends
@pytest.mark.parametrize(("quantity", "status"), [(30, "optimal"), (300, "infeasible")])
def test_a_pin_has_to_meet_the_constraints(quantity, status, backend):
    assert (
        eoqf.solve(CAPPED, overrides={"order_quantity": quantity}, backend=backend).status == status
    )


@both_back_ends
def test_a_constraint_with_equal_limits(backend):
    circle = policy(
        "circle",
        {},
        (Decision("x", lower=-2, upper=2), Decision("y", lower=-2, upper=2)),
        lambda p, d: {"a": 10 - 3 * d.x - 4 * d.y},
        constraints=lambda _, p, d: [Constraint("on", d.x**2 + d.y**2, at_least=1, at_most=1)],
    )
    found = eoqf.solve(circle, {}, backend=backend)
    assert found.status == "optimal"
    assert found.decisions == pytest.approx({"x": 0.6, "y": 0.8}, abs=1e-6)


@both_back_ends
def test_whole_neighbours_that_differ_in_the_tenth_digit(backend):
    decisions = (Decision("n", lower=1, upper=1e9, integer=True),)
    count = policy("count", {"a": 1}, decisions, lambda p, d: {"a": 1 + eoqf.log(d.n / p.a) ** 2})
    assert eoqf.solve(count, {"a": 30_000.4}, backend=backend).decisions == {"n": 30_000}


def test_integer_pins_and_limits():
    joint = CASES["several integers"].policy
    with pytest.raises(eoqf.InputError, match=r"m3 = 2\.5: it must be a whole number"):
        eoqf.solve(joint, overrides={"m3": 2.5})
    assert eoqf.solve(joint, overrides={"max_m3": 4.5}).decisions["m3"] == 4
    empty = eoqf.solve(joint, overrides={"min_m3": 4.2, "max_m3": 4.8})
    assert (empty.status, empty.notes[0][:14]) == ("infeasible", "No whole m3 is")
    found = eoqf.solve_many(joint, joint.example | {"m3": [2, 2.5]}, on_invalid="mark")
    assert found.status.tolist() == ["optimal", "invalid"]


def test_a_policy_needs_no_order_quantity():
    found = eoqf.solve(CASES["two warehouses"].policy)
    assert (found.status, math.isnan(found.order_quantity)) == ("optimal", True)


def test_more_kinks_than_can_be_lifted():
    corners = np.linspace(0.5, 9.5, 61)
    found = eoqf.solve(
        landscape(lambda x: -sum(abs(x - c) for c in corners.tolist()), x=(0, 10)), {}
    )
    assert (found.status, found.profit) == ("optimal", pytest.approx(-abs(5 - corners).sum()))


@pytest.mark.parametrize(
    ("constraints", "said"),
    [
        (lambda _, p, d: [Constraint("cap", d.order_quantity)], "at_most=limit"),
        (lambda _, p, d: [Constraint("cap", 1, at_most=2)] * 2, "a name of its own"),
        (lambda _, p, d: [Constraint("cap", "big", at_most=2)], "not a number"),
    ],
)
def test_a_wrong_constraint_is_an_error(constraints, said):
    wrong = policy("wrong", {}, (QUANTITY,), lambda p, d: {"a": 1}, constraints=constraints)
    with pytest.raises(eoqf.PolicyError, match=said):
        eoqf.solve(wrong, {})


def test_a_comparison_in_place_of_a_constraint_is_not_passed_over_in_silence():
    def constraints(_, p, d):
        yield d.order_quantity >= 5

    wrong = policy(
        "wrong", {}, (QUANTITY,), lambda p, d: {"a": d.order_quantity}, constraints=constraints
    )
    assert "eoqf.Constraint" in " ".join(eoqf.solve(wrong, {}).notes)


def test_the_shadow_price_of_a_cap_that_leaves_a_sliver():
    found = eoqf.solve(CAPPED, overrides={"cap": (cap := math.sqrt(7200) + 1e-3)}, backend="rust")
    quantity = (cap + math.sqrt(cap**2 - 7200)) / 3
    price = (72000 / quantity**2 - 1) / (1.5 - 1200 / quantity**2)
    assert found.constraints["carbon cap"]["shadow_price"] == pytest.approx(price, rel=1e-4)


@both_back_ends
def test_an_optimum_at_which_every_term_is_zero(backend):
    decisions = (Decision("x", lower=-1, upper=2),)
    bowl = policy("bowl", {}, decisions, lambda p, d: {"all": d.x * eoqf.expm1(d.x)})
    found = eoqf.solve(bowl, {}, backend=backend)
    assert (found.status, found.cost) == ("optimal", pytest.approx(0, abs=1e-12))
