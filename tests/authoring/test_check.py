"""Each check catches a policy that is wrong on purpose."""

import math

import pytest

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ
from support.constrained import CarbonCap, TwoItems, VendorBuyer
from support.policies import landscape, model_i_with, plugin_source


class Overcharged(EOQ):
    def costs(self, p, d):
        return {**super().costs(p, d), "holding": p.holding_cost * d.order_quantity}


class Overserved(EOQ):
    def service(self, p, d):
        return eoqf.Service(lost=0.1)


def two_faced(p, d):
    return d.price / 100 if type(d.price) is float else 0.0


def needle(x):
    return 2 * eoqf.exp(-(((x - 0.3771) / 0.0005) ** 2)) + x


@pytest.mark.parametrize(
    ("policy", "scenario", "message"),
    [
        (model_i_with(two_faced), None, r"Python: the profit is \S+ in Rust but \S+ in Python"),
        (model_i_with(lambda p, d: eoqf.log(d.price - 30)), None, "bounds: the profit is nan"),
        (landscape(needle, x=(0, 1)), {}, r"search found 1.0 .* but the profit is 2.3"),
        (Overcharged, None, r"'holding' is \S+, but the curve gives \S+, .*demand_rate = 9000"),
        (Overserved, None, "add up to 1"),
    ],
)
def test_a_wrong_policy_is_caught(policy, scenario, message):
    with pytest.raises(eoqf.CheckError, match=message):
        eoqf.check(policy, scenario, cases=3)


def decaying(surcharge):
    """Its cost is the closed form of the area that its phase draws, times 1 + `surcharge`."""

    class Decaying(EOQ):
        name = "decaying"
        decisions = (eoqf.Decision("cycle_length", lower=0.01, upper=6),)
        bounds, order_quantity = eoqf.Policy.bounds, eoqf.Policy.order_quantity

        def costs(self, p, d):
            held = p.demand_rate * d.cycle_length * eoqf.exprel2(2 * d.cycle_length)
            fixed = p.ordering_cost / d.cycle_length
            fixed *= eoqf.ode(lambda t, y: 0, 0, 1, d.cycle_length).end
            return {"ordering": fixed, "holding": p.holding_cost * held * (1 + surcharge)}

        def trajectory(self, p, d):
            stock = eoqf.ode(lambda t, y: -p.demand_rate - 2 * y, d.cycle_length, 0, 0)
            layer = stock.layer("stock", rate=p.holding_cost, term="holding")
            return eoqf.Trajectory(d.cycle_length, [layer])

    return Decaying


def test_an_area_may_differ_by_the_error_of_its_rule_and_no_more():
    assert eoqf.check(decaying(0), cases=1).findings[3].outcome == "passed"
    with pytest.raises(eoqf.CheckError, match="the curve gives"):
        eoqf.check(decaying(1e-6), cases=1)


def test_the_gap_of_model_iii_is_reported(cli):
    assert "1/(1+x)" in cli("check", "model-iii").stdout


def test_the_command_fails_with_the_inputs(cli, tmp_path):
    (tmp_path / "mine.py").write_text(plugin_source("eoqf.sqrt(d.price - 30)"))
    text = " ".join(cli("check", "--plugin", "mine.py", code=1).stdout.split())
    assert "FAILED" in text
    assert "market_potential = 700" in text


def test_an_untraceable_policy_gets_the_other_checks():
    report = eoqf.check(model_i_with(lambda p, d: max(d.price, 50)), cases=2)
    assert [finding.outcome for finding in report.findings] == ["skipped", *["passed"] * 4]


class Counted(VendorBuyer):
    def costs(self, p, d):
        return super().costs(p, d) | {"whole": eoqf.where(d.n == eoqf.floor(d.n), 0, math.nan)}


class Rooted(TwoItems):
    def costs(self, p, d):
        return {"crowding": -eoqf.sqrt(p.room + 1 - d.x**2 - d.y**2)}


class Decaying(EOQ):
    """Its holding cost is right to a hair, and the further term loses digits."""

    def bounds(self, p):
        return {"order_quantity": (1, 1e5)}

    def costs(self, p, d):
        costs, x = super().costs(p, d), 1e-9 * d.order_quantity
        decay = (eoqf.exp(x) - 1 - x) / (x + 1e-12)
        return costs | {"decay": decay, "backorders": 1e-10}


@pytest.mark.parametrize("policy", [Counted, Rooted, CarbonCap, Decaying])
def test_a_correct_policy_passes(policy):
    details = [finding.detail for finding in eoqf.check(policy, cases=8).findings]
    feasible = 5 if policy is CarbonCap else 8
    assert f"{feasible} cases against the proved optimum" in details


def test_an_untraceable_policy_is_held_against_a_sample():
    report = eoqf.check(model_i_with(lambda p, d: max(d.price, 50)), cases=2)
    assert report.findings[2].detail == "2 cases against a dense sample"


def test_constraints_and_outputs_must_agree_between_the_back_ends():
    class Output(VendorBuyer):
        def outputs(self, p, d):
            return {"batch": d.q if type(d.q) is float else 2 * d.q}

    class Limit(TwoItems):
        def constraints(self, p, d):
            yield eoqf.Constraint("shelf", d.x, at_most=p.room if type(d.x) is float else 99)

    for policy, what in ((Output, "the batch"), (Limit, "upper limit of the constraint 'shelf'")):
        with pytest.raises(eoqf.CheckError, match=rf"{what} is \S+ in Rust"):
            eoqf.check(policy, cases=2)


class Stray(TwoItems):
    def bounds(self, p):
        return {"x": (0, eoqf.sqrt(p.room - 1) * 2)}


def test_bounds_beyond_the_declaration_draw_one_warning():
    assert eoqf.solve(Stray).profit == pytest.approx(25)
    for run in (lambda: eoqf.explain(Stray, {"room": 100}), lambda: eoqf.check(Stray, cases=8)):
        with pytest.warns(eoqf.EoqfWarning, match="takes x outside .* 0 to 10") as caught:
            run()
        assert len(caught) == 1


def test_bounds_that_are_nan_are_called_so():
    with pytest.raises(eoqf.InputError, match="`bounds` of two-items gives NaN for x"):
        eoqf.solve(Stray, {"room": 0.5})
