"""`Random` and `expect`, against SciPy's distributions."""

import json
import math
import pickle

import numpy as np
import polars as pl
import pydantic
import pytest
from scipy import stats

import eoq_framework as eoqf
from eoq_framework._solvers.native import program
from support.equations import Screened, ScreenedParameters, declared

PEERS = {
    "uniform(0, 0.04)": stats.uniform(0, 0.04),
    "uniform(10%, 40%)": stats.uniform(0.1, 0.3),
    "beta(2, 60)": stats.beta(2, 60),
    "beta(0.5, 20)": stats.beta(0.5, 20),
    "triangular(0, 0.02, 0.1)": stats.triang(0.2, 0, 0.1),
    "triangular(0.1, 0.1, 0.2)": stats.triang(0, 0.1, 0.1),
    "normal(0.1, 0.02)": stats.norm(0.1, 0.02),
    "gamma(3, 0.01)": stats.gamma(3, scale=0.01),
}


def screened_profit(mean, variance):
    """Salameh and Jaber's model in closed form."""
    held = 5 * (((1 - mean) ** 2 + variance) / 2 + mean * 50000 / 175200)
    return (50000 * (24.5 - 30 * mean) - 2 * math.sqrt(100 * 50000 * held)) / (1 - mean)


class Three(declared(a=1)):
    x: eoqf.Random = eoqf.parameter(default="gamma(2, 1)")
    y: eoqf.Random = eoqf.parameter(default="uniform(1, 2)")
    z: eoqf.Random = eoqf.parameter(default=0.5)


def policy(cost):
    class Mean(eoqf.Policy):
        name = "mean"
        Parameters = Three
        decisions = (eoqf.Decision("order_quantity", lower=0.1, upper=10),)

        def costs(self, p, d):
            return {"all": cost(p, d.order_quantity)}

    return Mean


@pytest.mark.parametrize("text", PEERS)
def test_each_density_has_its_rule(text):
    value, peer = eoqf.Random(text), PEERS[text]
    for power in range(5):
        found = eoqf.expect(lambda x, power=power: x**power, value)
        assert found == pytest.approx(peer.moment(power), rel=1e-9)
    assert pickle.loads(pickle.dumps(value)) == eoqf.Random(str(value)) == value


def test_a_density_with_poles():
    found = eoqf.expect(eoqf.exp, eoqf.Random("beta(0.5, 0.5)"))
    assert found == pytest.approx(math.exp(0.5) * np.i0(0.5), rel=1e-13)


@pytest.mark.parametrize("backend", ["rust", "python"])
def test_each_row_has_its_own_distribution(backend, monkeypatch):
    recordings, record = [], program.Recording
    monkeypatch.setattr(program, "Recording", lambda *a: recordings.append(1) or record(*a))
    found = eoqf.solve_many(Screened, {"x": [*PEERS, 0.02]}, backend=backend)
    exact = [screened_profit(*peer.stats()) for peer in PEERS.values()]
    assert found.profit == pytest.approx([*exact, screened_profit(0.02, 0)], rel=1e-11)
    assert found.profit[0] == pytest.approx(1212274.30, abs=0.005)
    assert len(recordings) == (backend == "rust")


@pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")
def test_a_bad_row_spoils_no_other_and_validators_see_each():
    class Checked(ScreenedParameters):
        @pydantic.model_validator(mode="after")
        def _is_mostly_good(self):
            if eoqf.expect(lambda x: x, self.x) > 0.5:
                raise ValueError("most are bad")
            return self

    checked = type("Checked", (Screened,), {"Parameters": Checked, "name": "checked"})
    cells = ["uniform(0, 2)", "0.9", "beta(2, 60)", None, "3%"]
    found = eoqf.solve_many(checked, {"x": cells}, on_invalid="mark").profit
    assert np.isnan(found[[0, 1, 3]]).all()
    exact = [screened_profit(*PEERS["beta(2, 60)"].stats()), screened_profit(0.03, 0)]
    assert found[[2, 4]] == pytest.approx(exact, rel=1e-11)


@pytest.mark.parametrize("backend", ["rust", "python"])
def test_three_values(backend):
    def cost(p, q):
        return eoqf.expect(lambda x, a, y, z: a * x * x / q + q * z / y, p.x, p.a, p.y, p.z)

    found = eoqf.solve(policy(cost), {"z": "normal(2, 1)"}, backend=backend)
    assert found.status == "optimal"
    assert found.cost == pytest.approx(2 * math.sqrt(6 * 2 * math.log(2)), rel=1e-8)
    assert json.loads(json.dumps(found.to_dict()))["inputs"]["x"] == "gamma(2, 1)"


def test_a_mean_of_a_phase():
    def cost(p, q):
        return eoqf.expect(lambda rate: eoqf.ode(lambda t, y: -rate * y, 0, q, 1).end, p.y) + 1 / q

    found = eoqf.solve(policy(cost), {"a": 1}, prove=False)
    assert (found.status, found.backend) == ("optimal", "rust")
    assert found.cost == pytest.approx(2 * math.sqrt(math.exp(-1) - math.exp(-2)), rel=1e-7)


@pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")
@pytest.mark.parametrize("backend", ["rust", "python"])
def test_a_kink_is_flagged(backend):
    kinked = policy(lambda p, q: eoqf.expect(lambda x: eoqf.maximum(x - q, 0), p.x))
    found = eoqf.solve(kinked, {"order_quantity": 2}, backend=backend)
    assert found.status == "not_converged"
    assert "eoqf.expect needs" in found.notes[0]


@pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")
def test_a_kink_is_flagged_beside_an_integral():
    def cost(p, q):
        return eoqf.expect(lambda x: eoqf.integral(eoqf.exp, 0, abs(x - 1.4) * q), p.y)

    assert eoqf.solve(policy(cost), {"order_quantity": 2}).status == "not_converged"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("uniform(0.04, 0)", "low ≤ high"),
        ("uniform(0, 4)", "reaches from 0 to 4, and every value must be at least 0 and below 1"),
        ("normal(0.02, 0.02)", "reaches from -0.04"),
        ("beta(0, 2)", "above 0"),
        ("weibull(1, 2)", r"write uniform\(low, high\)"),
        ("uniform(0, 0,04)", "decimal points"),
        (1, "below 1"),
        (True, "or a number"),
    ],
)
def test_a_bad_distribution_is_refused(text, message):
    with pytest.raises(eoqf.InputError, match=f"x = .*{message}"):
        eoqf.solve(Screened, {"x": text})


def test_misuse_is_named():
    value = eoqf.Random("uniform(0, 1)")
    with pytest.raises(eoqf.PolicyError, match="independent"):
        eoqf.expect(lambda x, y: x * y, value, value)
    with pytest.raises(eoqf.PolicyError, match="no number"):
        eoqf.solve(policy(lambda p, q: q * p.x), {"a": 1})


ITEMS = 'sku,x\nA,"uniform(0, 0.04)"\nB,2%\nC,"beta(2, 60)"\nD,many\n'


def test_a_catalogue_of_distributions():
    plan = eoqf.plan(pl.read_csv(ITEMS.encode()), policies=[Screened])
    exact = [(0.02, 0.04**2 / 12), (0.02, 0), PEERS["beta(2, 60)"].stats()]
    assert list(plan["profit"])[:3] == pytest.approx([screened_profit(*own) for own in exact])
    assert plan["status"][3] == "invalid"


def test_a_family_may_hold_a_policy_that_takes_the_key_as_a_number():
    class Fixed(Screened):
        name = "fixed"
        Parameters = declared(x=0)
        example = None

        def revenues(self, p, d):
            return {"sales": 1e8 * p.x}

        def costs(self, p, d):
            return {"all": d.order_quantity + 1 / d.order_quantity}

    plan = eoqf.plan(pl.read_csv(ITEMS.encode()), policies=[Fixed, Screened])
    assert (plan["policy"][1], plan["profit"][1]) == ("fixed", pytest.approx(2e6 - 2))
    assert plan["status"][0] == "invalid"
    assert "it must be a number" in plan["message"][0]


def test_a_sweep_over_distributions():
    found = eoqf.sweep({"x": 0}, vary={"x": "uniform(0, 0.04),0.02"}, policies=[Screened])
    exact = [screened_profit(0.02, 0.04**2 / 12), screened_profit(0.02, 0)]
    assert found.results["screened"].profit == pytest.approx(exact, rel=1e-11)


@pytest.mark.parametrize("text", [*PEERS, "0.02"])
def test_sensitivity_scales_a_distribution(text):
    mean, variance = PEERS[text].stats() if text in PEERS else (0.02, 0)
    study = eoqf.sensitivity(Screened, {"x": text}, change=0.25, prove=False)
    [effect] = [effect for effect in study.effects if effect.parameter == "x"]
    assert effect[1:4] == pytest.approx((mean, 0.75 * mean, 1.25 * mean))
    for factor, profit in (0.75, effect.profit_low), (1.25, effect.profit_high):
        spread = factor**2 * variance
        if text.startswith("beta"):
            spread = factor * variance * (1 - factor * mean) / (1 - mean)
        assert profit == pytest.approx(screened_profit(factor * mean, spread), rel=1e-10)
    assert "its mean is shown" in effect.message


def test_a_distribution_that_is_scaled_out_of_its_range_says_so():
    study = eoqf.sensitivity(Screened, {"x": "uniform(0, 0.8)"}, change=0.5, prove=False)
    [effect] = [effect for effect in study.effects if effect.parameter == "x"]
    assert math.isnan(effect.profit_high)
    assert "reaches from 0 to 1.2" in effect.message
