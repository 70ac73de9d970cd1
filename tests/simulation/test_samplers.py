"""Each sampler against SciPy's distribution, through the step of a policy."""

import numpy as np
import pytest
from scipy import stats

from eoq_framework._expression.graph import Graph
from eoq_framework._simulation.conditions import Conditions, Past
from eoq_framework._simulation.draws import demand, poisson_quantile
from eoq_framework._simulation.program import Runs
from eoq_framework._simulation.tracer import Tracer

COUNT, UNLIKELY = 100_000, 1e-3


def drawn(draw, steps=COUNT, key=(1, 0), run=0, **conditions):
    given = Conditions(**{"time_step": 1.0, **conditions})
    now = Tracer(Graph(), given, given.longest_lead)
    program = now.compile([], {"x": draw(now)})
    return program.path([], Runs(key, range(run, run + 1), 0, steps))["x"]


def fit(sample, distribution):
    """The p-value of a chi-squared test, on up to a hundred classes that are about alike."""
    edges = np.unique(distribution.ppf([1e-4, *np.linspace(0.01, 0.99, 99), 1 - 1e-4]))
    expected = len(sample) * np.diff([0, *distribution.cdf(edges), 1])
    counts = np.bincount(np.searchsorted(edges, sample), minlength=len(expected))
    usable = expected > 0
    assert not counts[~usable].any()
    return stats.chisquare(counts[usable], expected[usable]).pvalue


@pytest.mark.parametrize("mean", [0.003, 0.5, 4, 30, 2500, 1e6, 1.1e6, 1e10])
def test_poisson(mean):
    sample = drawn(lambda now: now.demand(mean))
    assert not (sample % 1).any()
    assert fit(sample, stats.poisson(mean)) > UNLIKELY
    assert fit(sample, stats.poisson(mean + max(0.05 * mean**0.5, 0.003))) < UNLIKELY


@pytest.mark.parametrize(("mean", "sd"), [(0.01, 0.05), (1, 1), (25, 21), (1e7, 1e4)])
def test_gamma(mean, sd):
    """A quarter of a year has a quarter of the demand, and half its spread."""
    conditions = {"time_step": 0.25, "distribution": "gamma", "demand_sd": 2 * sd}
    sample = drawn(lambda now: now.demand(4 * mean), **conditions)
    assert fit(sample, stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)) > UNLIKELY


@pytest.mark.parametrize(("a", "b"), [(0.3, 0.6), (2.9, 143), (4000, 500)])
def test_beta(a, b):
    beta = stats.beta(a, b)
    assert fit(drawn(lambda now: now.share(beta.mean(), beta.std(), 1.0)), beta) > UNLIKELY


def test_a_share_of_the_widest_spread_is_all_or_nothing_and_lasts_its_period():
    sample = drawn(lambda now: now.share(0.2, 0.4, 5.0)).reshape(-1, 5)
    assert (sample == sample[:, :1]).all()
    assert fit(sample[:, 0], stats.bernoulli(0.2)) > UNLIKELY


def test_whole_customers_leave():
    sample = drawn(lambda now: now.portion(3.0, 0.4))
    assert fit(sample - 1, stats.bernoulli(0.2)) > UNLIKELY


def test_history():
    past = Past(np.array([[0.0, 1, 1, 2, 0, 1, 2, 1]]), per_year=1)
    assert fit(drawn(lambda now: now.demand(1), past=past), stats.binom(2, 0.5)) > UNLIKELY


def test_a_step_of_several_periods_adds_up_periods_in_a_row():
    past = Past(np.array([[1.0, 10, 100, 1000]]), per_year=2)
    assert set(drawn(lambda now: now.demand(1), 500, past=past)) == {11, 110, 1100}


@pytest.mark.parametrize(("mean", "sd"), [(1.2, 1), (40, 8)])
def test_lead_times(mean, sd):
    """An order every so often, each of which arrives before the next."""
    gap, lead = 150, {"lead_time": mean, "lead_time_sd": sd}
    arrivals = drawn(lambda now: now.delivered(now.every(gap)), 5000 * gap, **lead)
    lags, gamma = np.flatnonzero(arrivals) % gap, stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    rounded = np.diff([0, *gamma.cdf(np.arange(gap - 1) + 0.5), 1])
    assert len(lags) == 5000
    assert fit(lags, stats.rv_discrete(values=(range(gap), rounded))) > UNLIKELY


def test_streams_are_independent():
    def demand(now):
        return now.demand(50)

    first = drawn(demand)
    others = [
        np.roll(first, 1),
        drawn(demand, run=1),
        drawn(demand, key=(2, 0)),
        drawn(demand, key=(1, 1)),
        drawn(lambda now: [demand(now), demand(now)][1]),
    ]
    assert all(stats.pearsonr(first, other).pvalue > UNLIKELY for other in others)


@pytest.mark.parametrize(("mean", "variance"), [(0.05, 2), (5, 30), (900, 1000), (1e5, 1e9)])
def test_negative_binomial(mean, variance):
    given = {"distribution": "negative-binomial", "demand_sd": variance**0.5}
    sample = drawn(lambda now: now.demand(mean), **given)
    assert fit(sample, stats.nbinom(mean**2 / (variance - mean), mean / variance)) > UNLIKELY


@pytest.mark.parametrize("mean", [0.05, 4, 2500, 1e7])
def test_poisson_with_a_mean_that_varies(mean):
    sample = drawn(lambda now: now.demand(mean * (now.time % 3)), steps=COUNT)
    assert not sample[::3].any()
    assert fit(sample[1::3], stats.poisson(mean)) > UNLIKELY
    assert fit(sample[2::3], stats.poisson(2 * mean)) > UNLIKELY


def test_the_poisson_quantile_is_exact_far_into_the_tails():
    chances = np.r_[np.geomspace(2e-9, 0.4, 60), 1 - np.geomspace(2e-9, 0.4, 60)]
    for mean in np.geomspace(1e-4, 1e4, 41):
        found = poisson_quantile(chances, np.full(len(chances), mean))
        assert found.tolist() == stats.poisson.ppf(chances, mean).tolist()


@pytest.mark.parametrize(
    ("distribution", "variance"), [("gamma", 4 * 30), ("negative-binomial", 10 + 4 * 25)]
)
def test_the_spread_of_a_varying_demand_is_in_proportion(distribution, variance):
    given = {"distribution": distribution, "demand_rate": 5.0, "demand_sd": 30**0.5}
    sample = drawn(lambda now: now.demand(5 + 5 * (now.time % 2)), steps=COUNT, **given)
    assert (sample[::2].mean(), sample[::2].var()) == pytest.approx((5, 30), rel=0.04)
    assert (sample[1::2].mean(), sample[1::2].var()) == pytest.approx((10, variance), rel=0.04)


@pytest.mark.parametrize("shape", [1e-5, 0.005, 0.3, 1, 7, 70, 9e5])
def test_the_table_for_gamma_demand(shape):
    given = Conditions(1.0, "gamma", demand_sd=3 * shape**0.5, tabulates=True)
    values, chances = np.split(demand(3 * shape, given).numbers, 2)
    mean = chances @ values
    assert (mean, chances @ (values - mean) ** 2) == pytest.approx((3 * shape, 9 * shape), 1e-6)
    exact = stats.gamma.cdf(values[1:], shape, scale=3)
    assert np.abs(np.cumsum(chances)[1:] - exact).max() < 0.004
