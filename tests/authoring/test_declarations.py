"""Nothing that an author declares or returns is dropped in silence."""

import functools
import math
import tomllib
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, NewType

import numpy as np
import polars as pl
import pydantic
import pytest

import eoq_framework as eoqf
from eoq_framework._inputs.scenario import starter_scenario
from eoq_framework._policy.spec import spec_of
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters

ITEM = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 2}


def best_order(fee, demand=1200):
    return math.sqrt(2 * (50 + fee) * demand / 2)


def with_a_fee(parameters, fee, **members):
    """The EOQ, where `fee(p)` is added to the cost of each order."""

    def costs(self, p, d):
        return {**EOQ.costs(self, p, d), "fee": fee(p) * p.demand_rate / d.order_quantity}

    declared = {"name": "fee", "family": "fee", "Parameters": parameters, "costs": costs}
    return type("Fee", (EOQ,), declared | {"example": ITEM} | members)


class Distance(EOQParameters):
    km: float = eoqf.parameter("distance", default=50.0, ge=0)


class Private(Distance):
    _fee: float = pydantic.PrivateAttr(0.0)

    @pydantic.model_validator(mode="after")
    def derive(self):
        self._fee = 2 * self.km if self.km < 1000 else 2000.0
        return self


class Undeclared(Distance):
    @pydantic.model_validator(mode="after")
    def derive(self):
        object.__setattr__(self, "_fee", 2 * self.km)
        return self


class PrivateArray(Distance):
    _legs: object = None

    @pydantic.model_validator(mode="after")
    def derive(self):
        self._legs = np.array([self.km, self.km])
        return self

    @property
    def _fee(self):
        return float(self._legs.sum())


class PostInit(Distance):
    _fee: float

    def model_post_init(self, context):
        self._fee = 2 * self.km


class ConvertedAfterInit(Distance):
    def model_post_init(self, context):
        object.__setattr__(self, "km", 2 * self.km)

    @property
    def _fee(self):
        return self.km


class Cached(Distance):
    @functools.cached_property
    def round_trip(self):
        return 2 * self.km

    @pydantic.model_validator(mode="after")
    def fill_the_cache(self):
        assert self.round_trip >= 0
        return self

    @property
    def _fee(self):
        return self.round_trip


class Computed(Distance):
    @pydantic.computed_field
    @property
    def round_trip(self) -> float:
        return 2 * self.km

    @property
    def _fee(self):
        return self.round_trip


@pytest.mark.parametrize(
    "parameters",
    [Private, Undeclared, PrivateArray, PostInit, ConvertedAfterInit, Cached, Computed],
)
@pytest.mark.parametrize("backend", ["rust", "python"])
def test_what_the_parameters_derive_reaches_the_formula(parameters, backend):
    policy, distances = with_a_fee(parameters, lambda p: p._fee), [50, 0, 12.5, 200]
    expected = pytest.approx([best_order(2 * km) for km in distances], rel=1e-6)
    one = [eoqf.solve(policy, overrides={"km": km}, backend=backend) for km in distances]
    assert [found.order_quantity for found in one] == expected
    assert [eoqf.solve(policy, found.inputs).order_quantity for found in one] == expected
    many = eoqf.solve_many(policy, {**ITEM, "km": distances}, backend=backend)
    assert list(many.order_quantity) == expected
    plan = eoqf.plan(pl.DataFrame({"km": distances}, strict=False), ITEM, policies=[policy])
    assert list(plan["optimal_order_quantity"]) == expected


def test_a_private_attribute_reaches_every_analysis():
    policy = with_a_fee(Private, lambda p: p._fee)
    assert eoqf.profit_grid(policy, order_quantity=[300]) == pytest.approx([-900])
    assert eoqf.explain(policy).gradient["order_quantity"] == pytest.approx(0, abs=1e-6)
    swept = eoqf.sweep(vary={"km": [10, 5000]}, policies=[policy]).results["fee"]
    assert list(swept.order_quantity) == pytest.approx([best_order(20), best_order(2000)])
    effects = {effect.parameter: effect for effect in eoqf.sensitivity(policy).effects}
    assert effects["km"].profit_high == pytest.approx(-2 * best_order(110))
    assert {finding.outcome for finding in eoqf.check(policy, cases=3).findings} == {"passed"}
    assert "424.3" in eoqf.report(policies=[policy])


def test_a_private_attribute_reaches_a_rule():
    class Parameters(eoqf.Rule.Parameters):
        _lot: float = 0.0

        @pydantic.model_validator(mode="after")
        def derive(self):
            self._lot = self.demand_rate / 10
            return self

    def order(self, p, d, stock):
        return eoqf.where(stock.position <= d.level, p._lot, 0)

    members = {"Parameters": Parameters, "order": order, "decisions": (eoqf.Decision("level"),)}
    rule = type("Tenths", (eoqf.Rule,), {"name": "tenths", **members})
    assert eoqf.simulate(rule, overrides={"level": 30}).orders == pytest.approx(10, rel=0.02)
    assert eoqf.solve(rule).order_quantity == pytest.approx(52, rel=0.01)


def test_a_constant_private_attribute_may_steer_an_if_in_rust():
    class Constant(Distance):
        _toll: float = 3.0

    policy = with_a_fee(Constant, lambda p: p._toll if p._toll > 1 else 0)
    assert eoqf.solve(policy, backend="rust").order_quantity == pytest.approx(best_order(3))


def declared(kind, default=...):
    field = (kind, default)
    return pydantic.create_model("Declared", __base__=EOQParameters, visits=field)


YEARLY = functools.partial(eoqf.parameter, "visits", unit="units/year", ge=0)


@pytest.mark.parametrize(
    "parameters",
    [
        declared(int | float, YEARLY()),
        declared(int | float | None, YEARLY(default=None)),
        declared(pydantic.PositiveInt | pydantic.PositiveFloat, YEARLY()),
        declared(Decimal, YEARLY(default=Decimal("1.5"))),
        declared(Fraction, YEARLY()),
        declared(NewType("Rate", float), YEARLY()),
        declared(Annotated[float, YEARLY()]),
        declared(Annotated[float, YEARLY()] | None, None),
    ],
)
def test_every_kind_of_number_converts_its_unit(parameters):
    policy = with_a_fee(parameters, lambda p: _as_float(p.visits))
    plan = eoqf.plan(
        pl.DataFrame({"visits per month": [1, 2.5]}, strict=False), ITEM, policies=[policy]
    )
    assert list(plan["optimal_order_quantity"]) == pytest.approx([best_order(12), best_order(30)])
    found = eoqf.solve(policy, overrides={"visits": "2 per month"}, backend="rust")
    assert found.order_quantity == pytest.approx(best_order(24))
    assert found.to_dict()["inputs"]["visits"] == 24
    effects = eoqf.sensitivity(policy, overrides={"visits": 20}).effects
    assert (18, 22) in [(effect.low, effect.high) for effect in effects]
    eoqf.check(policy, {**ITEM, "visits": 20}, cases=2)
    with pytest.raises(eoqf.InputError, match="visits = -1"):
        eoqf.solve(policy, overrides={"visits": -1})


def _as_float(number):
    return float(number) if isinstance(number, (Decimal, Fraction)) else number


def test_a_number_keeps_its_declared_type():
    counted = with_a_fee(declared(int | float), lambda p: sum(range(p.visits)))
    exact = with_a_fee(declared(Decimal), lambda p: float(p.visits * Decimal("2.5")))
    for policy, fee in (counted, 6), (exact, 10):
        found = eoqf.solve(policy, overrides={"visits": 4}, backend="rust")
        assert found.order_quantity == pytest.approx(best_order(fee))


@pytest.mark.parametrize(
    "options",
    [
        {"alias": "calls"},
        {"validation_alias": "calls"},
        {"validation_alias": pydantic.AliasChoices("stops", "calls")},
        {"validation_alias": pydantic.AliasPath("calls")},
    ],
)
def test_pydantics_aliases_are_names(options):
    policy = with_a_fee(declared(float, pydantic.Field(0.0, **options)), lambda p: p.visits)
    for key in "calls", "visits":
        assert eoqf.solve(policy, overrides={key: 9}).order_quantity == pytest.approx(best_order(9))
        plan = eoqf.plan(pl.DataFrame({key: [9, 30]}), ITEM, policies=[policy])
        assert list(plan["optimal_order_quantity"]) == pytest.approx(
            [best_order(9), best_order(30)]
        )


class Dozens(EOQParameters):
    fee: float = eoqf.parameter("fee, given in dozens", default=6.0, le=10)

    @pydantic.field_validator("fee")
    @classmethod
    def in_ones(cls, fee):
        return 12 * fee


@pytest.mark.parametrize(("given", "fee"), [({"fee": 0.5}, 6), ({"fee": 3}, 36), ({}, 6)])
def test_a_converting_validator_runs_once(given, fee):
    policy = with_a_fee(Dozens, lambda p: p.fee)
    found = eoqf.solve(policy, overrides=given)
    assert found.order_quantity == pytest.approx(best_order(fee))
    assert eoqf.solve(policy, found.inputs).order_quantity == found.order_quantity
    study = {e.parameter: e for e in eoqf.sensitivity(policy, overrides=given).effects}
    assert study["ordering_cost"].profit_high == pytest.approx(-2 * best_order(fee + 5))
    assert given or "validator" in study["fee"].message


def test_a_default_never_meets_a_converting_validator():
    policy = with_a_fee(Dozens, lambda p: p.fee)
    items = pl.DataFrame({"fee": [None, 3, None, None], "demand_rate": [1200, 1200, 300, -1]})
    plan = eoqf.plan(items, ITEM, policies=[policy])
    expected = [best_order(6), best_order(36), best_order(6, demand=300)]
    assert list(plan["optimal_order_quantity"][:3]) == pytest.approx(expected)
    assert "fee" not in plan["message"][3]
    written = tomllib.loads(starter_scenario(spec_of(policy)))
    assert eoqf.solve(policy, written).order_quantity == pytest.approx(best_order(6))


@pytest.mark.parametrize(
    ("outputs", "said"),
    [
        (lambda d: {"lots": [d.order_quantity, 1.0]}, "'lots' is not reported, since it is a list"),
        (lambda d: {"mode": "by air"}, "'mode' is not reported, since it is text"),
        (lambda d: {"profit": 3.0}, "'profit' is not reported"),
        (lambda d: [d.order_quantity], "gives no dict of numbers"),
    ],
)
def test_an_output_that_is_no_number_draws_a_note(outputs, said):
    policy = with_a_fee(EOQParameters, lambda p: 0, outputs=lambda self, p, d: outputs(d))
    assert said in " ".join(eoqf.solve(policy).notes)
    plan = eoqf.plan(pl.DataFrame({"demand_rate": [10, 20]}), ITEM, policies=[policy])
    assert all(said in message for message in plan["message"])


@pytest.mark.parametrize("given", [{}, {"visits": [10, 30]}])
def test_sensitivity_moves_a_list_in_proportion(given):
    parameters = declared(list[float], pydantic.Field(default_factory=lambda: [10.0, 30.0]))
    study = eoqf.sensitivity(with_a_fee(parameters, lambda p: sum(p.visits)), overrides=given)
    [effect] = [effect for effect in study.effects if effect.parameter == "visits"]
    assert (effect.low, effect.value, effect.high) == (9, 10, 11)
    profits = effect.profit_low, effect.profit_high
    assert profits == pytest.approx((-2 * best_order(36), -2 * best_order(44)))


@pytest.mark.parametrize("base", [EOQ, eoqf.policies()["min-max"]])
def test_check_fails_if_no_case_has_a_solution(base):
    def constraints(self, p, d):
        yield eoqf.Constraint("room", abs(getattr(d, base.decisions[0].name)), at_most=-1)

    policy = type("Impossible", (base,), {"name": "impossible", "constraints": constraints})
    with pytest.raises(eoqf.CheckError, match="some case has a solution: none does"):
        eoqf.check(policy, cases=2)


def test_a_check_that_tested_nothing_is_skipped():
    pinned = {**eoqf.Rule.example, "reorder_point": 20, "order_up_to": 90}
    outcomes = {f.check: f.outcome for f in eoqf.check("min-max", pinned, cases=1).findings}
    assert outcomes["the optimum beats a sample"] == "skipped"
    assert outcomes["units balance"] == "passed"


def test_no_check_passes_without_an_allowed_point(cli, tmp_path):
    (tmp_path / "impossible.py").write_text(
        "import eoq_framework as eoqf\n"
        "class Impossible(eoqf.policies()['eoq']):\n"
        "    name = 'impossible'\n"
        "    def constraints(self, p, d):\n"
        "        yield eoqf.Constraint('room', d.order_quantity, at_most=-1)\n"
    )
    said = cli("check", "--plugin", "impossible.py", "--cases", 3, code=1).stdout
    assert said.count("skipped") == 5
    assert "passed" not in said
