import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework.default_plugins.model_i import ModelI
from support import PAPER, reference
from support.peers import plain

VALUES = tuple(float(PAPER[key]) for key in (*reference.SYMBOLS, "cycle_length"))
RISKS = (9000.0, 60.0, 2.4, 11.0, 1.5, 14.0)


def ours(backend):
    return lambda p, t: eoqf.profit_grid(
        "model-i", PAPER, price=p, stock_fraction=t, backend=backend
    )


def with_numba(p, t):
    peer = pytest.importorskip("support.peers.numba", exc_type=ImportError)
    return peer.model_i_grid(VALUES, p, t, np.empty((len(p), len(t))))


def with_jax(p, t):
    peer = pytest.importorskip("support.peers.jax", exc_type=ImportError)
    return peer.grid(VALUES, p, t).block_until_ready()


def with_the_policy(prices, fractions):
    """The least that the Python back end could take."""
    policy, p = ModelI(), ModelI.Parameters(**{key: PAPER[key] for key in reference.SYMBOLS})
    return [
        [
            policy.profit(p, eoqf.Decisions(price=price, stock_fraction=t, cycle_length=0.028))
            for t in fractions.tolist()
        ]
        for price in prices.tolist()
    ]


# Each runner, and the rows of the grid that it does.
RUNNERS = {
    "eoqf": (ours("rust"), 2000),
    "Numba": (with_numba, 2000),
    "JAX": (with_jax, 2000),
    "NumPy": (lambda p, t: plain.numpy_grid(VALUES, p, t), 2000),
    "NumPy, formula as printed": (
        lambda p, t: reference.profit("model-i", PAPER, p[:, None], t, 0.028),
        2000,
    ),
    "flat Python loop": (lambda p, t: plain.loop_grid(VALUES, p, t), 100),
    "the policy's methods alone": (with_the_policy, 10),
    "eoqf, Python back end": (ours("python"), 10),
}


@pytest.mark.parametrize("runner", RUNNERS)
def test_model_i(race, size, runner):
    work, rows = RUNNERS[runner]
    p, t = np.linspace(30, 70, size(rows, 10)), np.linspace(0, 1, size(2000, 500))
    rounds = 200 if runner in ("eoqf", "Numba", "JAX") else 7
    found = race("Model I grid", runner, lambda: work(p, t), p.size * t.size, rounds)
    expected = reference.profit("model-i", PAPER, p[:, None], t, 0.028)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-9)


def test_filling_a_new_array(race, size):
    threads, side = os.cpu_count(), size(2000, 50)

    def fill():
        cells = np.empty((side, side))
        list(pool.map(lambda band: band.fill(1.5), np.array_split(cells, threads)))
        return cells

    with ThreadPoolExecutor(threads) as pool:
        assert (race("Model I grid", "filling a new array", fill, side**2, 200) == 1.5).all()


@pytest.mark.parametrize("runner", ["eoqf", "Numba"])
def test_disruptions(race, size, runner):
    quantities = np.linspace(100, 10_000, size(4_000_000, 1000))

    def work():
        if runner == "eoqf":
            return eoqf.profit_grid("disruptions", order_quantity=quantities)
        peer = pytest.importorskip("support.peers.numba", exc_type=ImportError)
        return peer.disruptions_grid(*RISKS, quantities, np.empty_like(quantities))

    found = race("disruptions grid", runner, work, len(quantities), 30)
    assert found.max() == pytest.approx(-5470.32474, abs=0.01)
