"""The climb from a policy's first guess, on problems with known optima."""

import math

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework._solvers.native.branching import BranchAndBound


class Ball(eoqf.Policy):
    """The nearest point to (a, 2a, 2a), in a ball and below a plane."""

    name = "ball"
    decisions = tuple(eoqf.Decision(name, lower=-50, upper=50) for name in "xyz")

    class Parameters(eoqf.Parameters):
        a: float = eoqf.parameter()
        height: float = eoqf.parameter(default=40.0)
        start: float = eoqf.parameter(default=1.0)

    def costs(self, p, d):
        return {"miss": 1 + (d.x - p.a) ** 2 + (d.y - 2 * p.a) ** 2 + (d.z - 2 * p.a) ** 2}

    def constraints(self, p, d):
        yield eoqf.Constraint("ball", d.x**2 + d.y**2 + d.z**2, at_most=9)
        yield eoqf.Constraint("plane", d.z, at_most=p.height)

    def first_guess(self, p, bounds):
        return dict.fromkeys("xyz", p.start)


class TwoWells(eoqf.Policy):
    name = "two-wells"
    decisions = (eoqf.Decision("x", lower=-3, upper=3),)

    class Parameters(eoqf.Parameters):
        start: float = eoqf.parameter(default=1.0)
        tilt: float = eoqf.parameter(default=0.1)

    def costs(self, p, d):
        return {"depth": 1 + (d.x**2 - 1) ** 2 + p.tilt * d.x}

    def first_guess(self, p, bounds):
        return {"x": p.start}


@pytest.fixture
def without_branching(monkeypatch):
    monkeypatch.delattr(BranchAndBound, "search")


def test_it_finds_which_rows_bind(without_branching):
    found = eoqf.solve_many(Ball, {"a": np.array([0.5, 2, 2]), "height": np.array([40, 40, 1.0])})
    on_both = 1 + (math.sqrt(20) - math.sqrt(8)) ** 2 + 9
    assert -found.profit == pytest.approx([1, 10, on_both], rel=1e-12)
    price = eoqf.solve(Ball, {"a": 2}, prove=False).constraints["ball"]["shadow_price"]
    assert price == pytest.approx(1)


def test_it_ends_on_a_limit_and_keeps_a_pin(without_branching):
    found = eoqf.solve(Ball, {"a": 0.5, "max_x": 0.25, "y": 0}, prove=False)
    assert found.decisions == pytest.approx({"x": 0.25, "y": 0, "z": 1})
    assert found.on_bound == {"x": "upper"}


@pytest.mark.parametrize("start", [-50, 0, 50, math.pi])
def test_a_poor_guess_gives_the_same_optimum(start):
    assert eoqf.solve(Ball, {"a": 2, "start": start}, prove=False).cost == pytest.approx(10)


def test_what_cannot_be_met_is_infeasible():
    assert eoqf.solve(Ball, {"a": 2, "height": -4}, prove=False).status == "infeasible"


def test_a_guess_at_the_worst_point_is_not_taken_for_the_best():
    assert eoqf.solve(TwoWells, {"start": 0, "tilt": 0}, prove=False).cost == pytest.approx(1)


def test_a_false_promise_is_caught_by_the_proof_and_the_check():
    assert eoqf.solve(TwoWells, {"start": 1}, prove=False).decisions["x"] > 0
    assert eoqf.solve(TwoWells, {"start": 1}).decisions["x"] < 0
    with pytest.raises(eoqf.CheckError, match="the optimum beats"):
        eoqf.check(TwoWells, {"start": 1}, cases=2)


@pytest.mark.parametrize("method", ["golden", "grid"])
def test_another_method_keeps_the_guess_where_branch_and_bound_would_run_out_of_boxes(method):
    poisson = {"demand_distribution": "poisson"}
    proved = eoqf.solve("periodic-review", overrides=poisson)
    found = eoqf.solve("periodic-review", overrides=poisson, method=method, prove=False)
    assert proved.proved
    assert found.profit == pytest.approx(proved.profit_bound, rel=2e-6)
