"""A false proof is the worst fault, and a missing one the next."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eoq_framework as eoqf
from support import MODELS, PAPER, hard_items, hard_optima, money_scale, reference
from support.generated import random_items
from support.policies import landscape, model_i_with
from support.random_formulas import FORMULAS, random_policy

pytestmark = pytest.mark.filterwarnings("ignore:.*loses its digits")


@pytest.mark.parametrize("model", MODELS)
def test_the_hard_cases_are_proved(model):
    items = hard_items()
    found = eoqf.solve_many(model, items, prove=True)
    assert found.proved.all()
    assert (found.profit_bound >= hard_optima(model) - 1e-11 * money_scale(items)).all()


@pytest.mark.parametrize("pinned", [True, False])
def test_extreme_items_are_proved_and_no_bound_is_false(pinned):
    items = random_items(200, seed=11, pinned=pinned, extreme=True)
    found = eoqf.solve_many("model-iii", items, prove=True)
    # Where every term is zero, a millionth of them leaves no room for rounding.
    assert found.proved[found.profit != 0].mean() >= 0.99
    slack = 1e-13 * money_scale(items)
    assert (found.profit_bound >= reference.brute_force("model-iii", items) - slack).all()


@pytest.mark.parametrize("seed", range(20))
def test_a_narrow_peak_is_found(seed):
    a, b = np.random.default_rng(seed).uniform(0.05, 0.95, 2).tolist()

    def height(x, y):
        return (
            1 - (x - 0.5) ** 2 - (y - 0.5) ** 2 + eoqf.exp(-((x - a) ** 2 + (y - b) ** 2) / 1e-10)
        )

    found = eoqf.solve(landscape(height, x=(0, 1), y=(0, 1)), {})
    assert (found.status, found.proved) == ("optimal", True)
    assert found.profit == pytest.approx(height(a, b), abs=1e-9)


def test_who_asks_gets_a_proof():
    assert eoqf.solve("model-i", PAPER).proved
    unasked = (
        eoqf.solve("model-i", PAPER, prove=False),
        eoqf.solve("model-i", PAPER, backend="python"),
    )
    assert [(s.proved, math.isnan(s.profit_bound)) for s in unasked] == [(False, True)] * 2
    assert not eoqf.solve_many("model-i", PAPER).proved.any()


def test_at_the_cap_the_result_stands_with_its_gap():
    def height(*x):
        # Six flat ridges, and terms that intervals cannot cancel.
        return 1 + sum(eoqf.exp(5 * v) * eoqf.exp(-5 * v) for v in x) - (sum(x) - 3) ** 2

    first, again = (
        eoqf.solve(landscape(height, **dict.fromkeys("uvwxyz", (0, 1))), {}) for _ in "ab"
    )
    assert (first.status, first.proved, first.profit) == ("optimal", False, pytest.approx(7))
    assert 7 < first.profit_bound == again.profit_bound < math.inf


def test_a_pole_that_the_search_missed_is_no_optimum():
    found = eoqf.solve(landscape(lambda x: -((x - 2) ** 2) + 1e-9 / abs(x - 7.123), x=(0, 10)), {})
    assert (found.status, found.proved, found.profit_bound) == ("not_converged", False, math.inf)


@pytest.mark.parametrize(
    ("height", "peak"),
    [
        (lambda x: 5 - 1 / x - x, 3),
        (lambda x: eoqf.log(x - 6) - x, -7),
        (lambda x: 1 + eoqf.sqrt(1e-8 - (x - 3) ** 2), 1.0001),
        (lambda x: x - eoqf.floor(x) - (x - 4) ** 2, 1),
        (lambda x: eoqf.where(x > 5, eoqf.where(eoqf.log(x - 5) > 1, 1, 2), 3 - (x - 1) ** 2), 3),
        (lambda x: (x <= 4) * (1 + x) + (x > 4) * (6 - x), 5),
    ],
)
def test_poles_jumps_and_undefined_regions(height, peak):
    found = eoqf.solve(landscape(height, x=(0, 10)), {})
    assert (found.status, found.proved, found.profit) == ("optimal", True, pytest.approx(peak))


def test_a_proof_does_not_depend_on_threads_or_neighbours():
    variant = model_i_with(lambda p, d: p.ordering_cost * eoqf.ceil(d.stock_fraction * 3))
    items = random_items(40, seed=2, pinned=True)
    alone = eoqf.solve_many(variant, items, prove=True, threads=1)
    others = eoqf.solve_many(
        variant, {k: v[:4:-1] for k, v in items.items()}, prove=True, threads=3
    )
    np.testing.assert_array_equal(others.profit_bound, alone.profit_bound[:4:-1])


@settings(max_examples=100)
@given(height=FORMULAS, limit=st.none() | FORMULAS, whole=st.booleans())
def test_no_sampled_point_beats_the_bound(height, limit, whole):
    random = random_policy(height, limit, whole)
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-3, 4, 20_000), rng.uniform(-1, 2, 20_000)
    x = np.rint(x) if whole else x
    with np.errstate(all="ignore"):
        found = eoqf.solve(random, {}, backend="rust")
        profits = np.where(limit(x, y) < 1 - 1e-9 if limit else True, height(x, y), np.nan)
    profits = profits[np.abs(profits) < 1e300]
    best = profits.max(initial=-math.inf)
    if math.isnan(found.profit_bound):
        assert not found.proved
        assert "rounding" in " ".join(found.notes)
    else:
        assert best - 1e-9 * abs(best) <= found.profit_bound + 1e-12
    if found.proved and len(profits):
        assert found.profit >= best - 2e-6 * abs(found.profit) - 1e-12
