"""Smooth models with powers and decay. The unit is the first runner, Model I with T free."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

import eoq_framework as eoqf
from eoq_framework import Decision
from support.generated import random_items
from support.literature import Case, policy

GROUP = "smooth models, for each item"
PRICE = Decision("price", lower=1, upper=500)


def price_and_decay(p, d):
    demand = p.a * d.price**-p.e
    bought = demand * eoqf.expm1(p.theta * d.T) / p.theta
    held = demand * d.T * eoqf.exprel2(p.theta * d.T)
    return {"all": (p.K + p.c * bought) / d.T + p.h * held - d.price * demand}


def stock_that_sells(p, d):
    """Demand is a·price^(−e)·stock^b."""
    pull = p.a * d.price**-p.e
    cycle, held = d.Q ** (1 - p.b) / (pull * (1 - p.b)), d.Q ** (2 - p.b) / (pull * (2 - p.b))
    return {"all": (p.K + (p.c - d.price) * d.Q + p.h * held) / cycle}


def decay_and_backlog(p, d):
    demand = p.a * eoqf.exp(-p.e * d.price)
    stock = demand * eoqf.expm1(p.theta * d.t1) / p.theta
    backlog = demand * eoqf.log1p(p.delta * d.t2) / p.delta
    held = demand * d.t1**2 * eoqf.exprel2(p.theta * d.t1)
    short = (p.c_b / p.delta + p.c_l) * (demand * d.t2 - backlog)
    paid = p.K + p.c * (stock + backlog) + p.h * held + short
    return {"all": (paid - d.price * (demand * d.t1 + backlog)) / (d.t1 + d.t2)}


COSTS = {"c": 12, "K": 80, "h": 3}
MODELS = {
    price_and_decay: (
        COSTS | {"a": 5e6, "e": 2.2, "theta": 0.2},
        {PRICE: 25, Decision("T", lower=1e-3, upper=10): 0.1},
    ),
    stock_that_sells: (
        COSTS | {"a": 5e5, "e": 2.2, "b": 0.15},
        {PRICE: 25, Decision("Q", lower=1, upper=1e6): 1000},
    ),
    decay_and_backlog: (
        COSTS | {"a": 5e3, "e": 0.05, "theta": 0.2, "delta": 2, "c_b": 4, "c_l": 5},
        {PRICE: 30, Decision("t1", lower=1e-3, upper=3): 0.2, Decision("t2", upper=3): 0.02},
    ),
}
"""For each formula: its example, and its decisions with a start for SciPy."""


def test_the_unit(race, size):
    items = random_items(count := size(200_000, 20), seed=1, pinned=False)
    found = race(GROUP, "Model I, T free", lambda: eoqf.solve_many("model-i", items), count)
    assert np.isfinite(found.profit).all()


@pytest.mark.parametrize("costs", MODELS)
def test_a_smooth_model(race, size, costs):
    example, starts = MODELS[costs]
    case = Case(policy("smooth", example, tuple(starts), costs), None)
    items = case.items(count := size(20_000, 5), spread=1.2)
    found = race(GROUP, costs.__name__, lambda: eoqf.solve_many(case.policy, items), count, 3)

    first = SimpleNamespace(**{key: column[0] for key, column in items.items()})

    def cost(logs):
        point = {decision.name: x for decision, x in zip(starts, np.exp(logs), strict=True)}
        return costs(first, SimpleNamespace(**point))["all"]

    peer = optimize.minimize(cost, np.log(list(starts.values())), method="Nelder-Mead", tol=1e-9)
    assert -found.profit[0] == pytest.approx(peer.fun, rel=1e-8)
