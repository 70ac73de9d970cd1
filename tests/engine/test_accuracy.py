"""A result that rounding or an integral's rule has spoilt says so, and no other does."""

import math
import warnings

import mpmath
import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework import exp, integral
from support.policies import landscape

both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])
RATES = [0.5, 1e-8, 0.1, 1e-20]
SPOILT = [rate < 1e-5 for rate in RATES]
ADVICE = ("rounding", "eoqf.expm1", "eoqf.log1p", "eoqf.exprel2")


class DecayParameters(eoqf.Parameters):
    decay: float = eoqf.parameter(gt=0, default=0.1)


class Decay(eoqf.Policy):
    name = "decay"
    Parameters = DecayParameters
    decisions = (eoqf.Decision("cycle", lower=0.001, upper=10),)

    def held(self, rate, cycle):
        return (exp(rate * cycle) - rate * cycle - 1) / rate**2

    def costs(self, p, d):
        return {"ordering": 250 / d.cycle, "holding": 2000 * self.held(p.decay, d.cycle) / d.cycle}


class StableDecay(Decay):
    def held(self, rate, cycle):
        return cycle**2 * eoqf.exprel2(rate * cycle)


def exact_cost(rate, cycle):
    with mpmath.workdps(80):
        x = mpmath.mpf(rate) * cycle
        return float(250 / cycle + 2000 * cycle * (mpmath.exp(x) - x - 1) / x**2)


def warned_once(call, match):
    with pytest.warns(eoqf.EoqfWarning, match=match) as caught:
        found = call()
    assert len(caught) == 1
    return found


@both_back_ends
def test_lost_digits_in_one_item(backend):
    found = warned_once(lambda: eoqf.solve(Decay, {"decay": 1e-8}, backend=backend), "its digits")
    assert (found.status, found.proved, found.backend) == ("not_converged", False, backend)
    [note] = found.notes
    assert all(word in note for word in ADVICE)


@both_back_ends
def test_lost_digits_anywhere_in_a_batch(backend):
    found = warned_once(lambda: eoqf.solve_many(Decay, {"decay": RATES}, backend=backend), "digits")
    assert list(found.status) == ["not_converged" if lost else "optimal" for lost in SPOILT]
    assert sorted(found.problems) == list(np.flatnonzero(SPOILT))


def test_lost_digits_in_a_sweep():
    def sweep():
        return eoqf.sweep({"decay": 1e-8}, vary={"decay": RATES}, policies=[Decay])

    found = warned_once(sweep, "digits")
    assert list(found.results["decay"].status == "not_converged") == SPOILT
    assert "decay at decay = 1e-08: This result is unreliable" in str(found)
    assert "invalid" not in str(found)


def test_lost_digits_in_a_plan():
    plan = warned_once(
        lambda: eoqf.plan(pl.DataFrame({"decay": RATES}), policies=[Decay]), "digits"
    )
    assert list(plan["status"] == "not_converged") == SPOILT
    assert ["eoqf.exprel2" in (message or "") for message in plan["message"]] == SPOILT


def test_whatever_is_called_optimal_is_right():
    rates = np.geomspace(1e-14, 5, 300)
    found = warned_once(lambda: eoqf.solve_many(Decay, {"decay": rates}), "digits")
    sound = found.status == "optimal"
    exact = list(map(exact_cost, rates[sound], found.decisions["cycle"][sound]))
    assert -found.profit[sound] == pytest.approx(exact, rel=1e-6)
    assert sound[rates > 1e-3].all()


@both_back_ends
def test_the_stable_form_keeps_its_digits(backend):
    found = eoqf.solve_many(StableDecay, {"decay": RATES}, backend=backend)
    assert set(found.status) == {"optimal"}
    exact = list(map(exact_cost, RATES, found.decisions["cycle"]))
    assert -found.profit == pytest.approx(exact, rel=1e-12)


class PlainDecay(Decay):
    def held(self, rate, cycle):
        return (math.exp(rate * cycle) - 1 - rate * cycle) / rate**2


@pytest.mark.filterwarnings("ignore:.*cannot run in Rust", "ignore:.*loses its digits")
def test_most_lost_digits_are_seen_in_a_policy_that_cannot_be_traced():
    rates = np.geomspace(1e-9, 5, 60)
    found = eoqf.solve_many(PlainDecay, {"decay": rates})
    exact = np.array(list(map(exact_cost, rates, found.decisions["cycle"])))
    sound, spoilt = found.status == "optimal", abs(found.profit + exact) > 1e-5 * exact
    assert sound[spoilt].mean() < 0.1
    assert sound[rates > 1e-3].all()


@pytest.mark.filterwarnings("ignore:.*cannot run in Rust")
@pytest.mark.parametrize(
    "depth",
    [
        lambda x: x + 900 / x + (0 if x >= 40 else 25),
        lambda x: x + 900 / x + max(9 * (40 - x), 0),
        lambda x: round(x + 900 / x, 2),
        *(lambda x, n=n: math.ceil(float(x) * n) / n + 900 / x for n in (1, 50, 3000, 10**5)),
        lambda x: x + 900 / x + 5 * math.sin(20 * x),
        lambda x: math.exp(x) - 3 * x,
    ],
)
def test_jumps_kinks_and_teeth_are_not_taken_for_rounding(depth):
    found = eoqf.solve(landscape(lambda x: -depth(x), x=(1, 100)), {})
    assert found.backend == "python"
    assert "unreliable" not in " ".join(found.notes)


def test_a_figure_leaves_out_what_is_unreliable():
    study = warned_once(lambda: eoqf.sweep({}, vary={"decay": RATES}, policies=[Decay]), "digits")
    figure = eoqf.plot.sweep(study)
    rates, costs = figure.axes[0].lines[0].get_data()
    assert list(np.isnan(costs)) == list(rates < 1e-5)


HEALTHY = {
    "a profit of zero at zero": (lambda x: -7 * (exp(x) - x - 1), (-1, 2)),
    "a profit of zero elsewhere": (lambda x: 3 * (eoqf.log(x / 50) - x / 50 + 1), (1, 900)),
    "a root at its edge": (lambda x: -eoqf.sqrt(0.3 * x - 0.3), (1, 2)),
    "a branch without a value": (lambda x: eoqf.where(x > 0, -x - 1, eoqf.log(x + 9) * 0), (-1, 1)),
    "an integral of zero": (lambda x: -integral(eoqf.expm1, 0, x), (-1, 2)),
    "a negligible tail": (lambda x: -x * x - integral(eoqf.normal_pdf, 9 + x, 900), (0, 1)),
}


@both_back_ends
@pytest.mark.parametrize("name", HEALTHY)
def test_no_false_alarm(name, backend):
    height, bounds = HEALTHY[name]
    found = eoqf.solve(landscape(height, x=bounds), {}, backend=backend)
    assert "unreliable" not in " ".join(found.notes)
    assert found.profit == pytest.approx(0, abs=1e-7)


class Peaked(eoqf.Policy):
    """Its integrand is a normal density at 40, which a small `decay` makes a spike."""

    name = "peaked"
    Parameters = DecayParameters
    decisions = (eoqf.Decision("x", upper=2),)

    def mass(self, p):
        return integral(lambda t: eoqf.normal_pdf((t - 40) / p.decay) / p.decay, 0, 100)

    def costs(self, p, d):
        return {"all": (d.x - 1) ** 2 + 1 + self.mass(p)}


class PeakedOutput(Peaked):
    def costs(self, p, d):
        return {"all": (d.x - 1) ** 2 + 2}

    def outputs(self, p, d):
        return {"mass": self.mass(p)}


class PeakedConstraint(PeakedOutput):
    outputs = eoqf.Policy.outputs

    def constraints(self, p, d):
        yield eoqf.Constraint("mass", d.x + self.mass(p), at_most=50)


@both_back_ends
@pytest.mark.parametrize("policy", [Peaked, PeakedOutput, PeakedConstraint])
def test_a_spike_anywhere_in_a_batch(policy, backend):
    columns = {"decay": [6, 1, 5, 0.05]}
    found = warned_once(lambda: eoqf.solve_many(policy, columns, backend=backend), "Split eoqf.int")
    assert list(found.status) == ["optimal", "not_converged"] * 2
    assert found.profit[::2] == pytest.approx(-2, rel=1e-8)


@both_back_ends
def test_a_kink_is_mended_by_splitting_there(backend):
    def solve(distance):
        return eoqf.solve(landscape(lambda x: -distance(x), x=(0, 1)), {}, backend=backend)

    found = warned_once(lambda: solve(lambda x: integral(lambda t: abs(t - x), 0, 1)), "kink")
    assert (found.status, found.proved) == ("not_converged", False)
    found = solve(lambda x: integral(lambda t: x - t, 0, x) + integral(lambda t: t - x, x, 1))
    assert (found.status, found.profit) == ("optimal", pytest.approx(-0.25))


def test_a_kink_in_an_inner_integral():
    policy = landscape(
        lambda x: integral(lambda t: integral(lambda u: abs(u - 0.3), 0, t), 0, x), x=(0, 1)
    )
    assert warned_once(lambda: eoqf.solve(policy, {}), "kink").status == "not_converged"


@pytest.mark.parametrize(("kink", "status"), [(0.3, "not_converged"), (0, "optimal")])
def test_an_integral_that_cannot_be_recorded(kink, status):
    policy = landscape(lambda x: integral(lambda t: math.fabs(t - kink), 0, x), x=(0, 1))
    with warnings.catch_warnings(action="ignore"):
        found = eoqf.solve(policy, {})
    assert (found.backend, found.status) == ("python", status)
