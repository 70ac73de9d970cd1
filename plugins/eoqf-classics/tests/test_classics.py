import numpy as np
import pytest

import eoq_framework as eoqf
from support.classics import CLASSICS, best_profits, cases


def vendor(*values):
    return dict(zip(("D", "P", "A1", "A2", "h1", "h2"), values, strict=True))


# The policy and the change to its example, then the profit and the leading decisions as printed.
REFERENCE = [
    ("vendor-buyer", {}, "-1903.28663 5.0 110.335"),
    ("vendor-buyer", vendor(2880, 8000, 540, 26, 7.7, 9.4), "-4959.46629 6.0"),
    ("vendor-buyer", vendor(1090, 1330, 1030, 13, 1.6, 4.6), "-1204.35332 39.0"),
    ("truckload", {}, "-18385.71429 1400.00000"),
    ("carbon-cap", {}, "-3680.97695 130.888"),
    ("carbon-cap", {"cap": 685}, "-5430.00000 30.00000"),
    ("weibull-decay", {}, "-1398.18419 0.3212"),
    ("newsvendor", {}, "2469.64491 427.900"),
]

both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])


@both_back_ends
@pytest.mark.parametrize(("policy", "change", "printed"), REFERENCE)
def test_reference_values(policy, change, printed, backend):
    found = eoqf.solve(policy, overrides=change, backend=backend)
    assert (found.status, found.proved) == ("optimal", backend == "rust")
    for value, text in zip([found.profit, *found.decisions.values()], printed.split()):  # noqa: B905
        assert value == pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


@both_back_ends
def test_the_price_of_the_cap(backend):
    found = eoqf.solve("carbon-cap", backend=backend)
    assert found.outputs["emissions"] == pytest.approx(805.5)
    assert found.constraints["carbon cap"]["shadow_price"] == pytest.approx(2.240, abs=1e-3)


@both_back_ends
def test_a_cap_that_cannot_be_met(backend):
    found = eoqf.solve("carbon-cap", overrides={"cap": 650}, backend=backend)
    assert found.status == "infeasible"
    assert "carbon cap" in found.notes[0]


def test_outputs():
    lot = eoqf.solve("vendor-buyer").outputs["production_lot"]
    assert lot == pytest.approx(5 * 110.335, abs=0.005)
    assert eoqf.solve("truckload").outputs == {"trucks": 4}
    season = eoqf.solve("newsvendor")
    assert season.period == "season"
    assert season.outputs["stockout_probability"] == pytest.approx((5 - 1) / (12 - 1))


def test_a_newsvendor_who_cannot_gain_orders_nothing():
    """Every term is then rounding, which must not pass for a fault in the recording."""
    for mean in np.geomspace(50, 1e6, 20):
        change = {"price": 4, "mu": mean, "sigma": mean / 18.5}
        found = eoqf.solve("newsvendor", overrides=change, backend="rust")
        assert found.order_quantity == pytest.approx(0, abs=1e-9 * mean)


def test_a_demand_that_is_often_negative_is_noted():
    assert "negative in 16%" in eoqf.solve("newsvendor", overrides={"sigma": 400}).notes[0]


@pytest.mark.parametrize("policy", CLASSICS)
def test_passes_the_checks(policy):
    outcomes = {finding.outcome for finding in eoqf.check(policy).findings}
    assert outcomes - {"skipped"} == {"passed"}


@pytest.mark.parametrize("seed", [1, 7, 8])
def test_the_checks_allow_for_rounding_in_a_tiny_order(seed):
    assert eoqf.check("newsvendor", seed=seed, cases=30).findings[0].outcome == "passed"


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize("policy", CLASSICS)
def test_varied_cases(policy, prove):
    columns = cases(policy, 1000)
    best, found = best_profits(policy, columns), eoqf.solve_many(policy, columns, prove=prove)
    feasible = ~np.isnan(best)
    assert list(found.status == "infeasible") == list(~feasible)
    assert "not_converged" not in found.status
    # A newsvendor's profit may be near zero, where its terms are not.
    size = columns["price"] * columns["season_demand"] if policy == "newsvendor" else abs(best)
    assert np.max(abs(found.profit - best)[feasible] / size[feasible]) < 1e-8
    if prove:
        assert found.proved.mean() >= 0.99
        # A bound holds for the rule that an integral is computed by.
        slack = 1e-8 if policy == "weibull-decay" else 1e-12
        assert (found.profit_bound >= best - slack * size)[feasible].all()
