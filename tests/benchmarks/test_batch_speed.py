import functools
from importlib.util import find_spec

import numpy as np
import pytest

import eoq_framework as eoqf
from support import hard_items, hard_optima, money_scale, reference
from support.generated import random_items
from support.peers import plain

KEYS = (*reference.SYMBOLS, "cycle_length")
catalogue = functools.cache(functools.partial(random_items, seed=1))


def peer(name):
    return pytest.importorskip(f"support.peers.{name}", exc_type=ImportError)


def with_numba(function):
    def solve(items):
        out = np.empty((4, len(items["unit_cost"])))
        return getattr(peer("numba"), function)(*(items[key] for key in KEYS), out)[0]

    return solve


# Each runner, and the number of items that it does.
RUNNERS = {
    "eoqf": (lambda items: eoqf.solve_many("model-i", items).profit, 10**6),
    "Numba, item by item": (with_numba("model_i_batch_by_item"), 10**6),
    "Numba, vectorised by hand": (with_numba("model_i_batch"), 10**6),
    "JAX": (lambda items: np.asarray(peer("jax").batch(*(items[key] for key in KEYS))[0]), 10**6),
    "SciPy loop": (plain.scipy_batch, 300),
    "eoqf, Python back end": (
        lambda items: eoqf.solve_many("model-i", items, backend="python").profit,
        20,
    ),
}
COMPILED = {"Numba, item by item": "numba", "Numba, vectorised by hand": "numba", "JAX": "jax"}
LOOPS = "SciPy loop", "eoqf, Python back end"


def wrong(profits, expected, items):
    return int((~(profits > expected - 1e-9 * money_scale(items))).sum())


@functools.cache
def optima(count, pinned):
    return reference.brute_force("model-i", catalogue(count, pinned=pinned))


def wrong_in_a_sample(profits, items):
    sample = {key: column[:200] for key, column in items.items()}
    return wrong(profits[:200], reference.brute_force("model-i", sample), sample)


def test_model_i_against_compiled_peers(duel, size):
    items = catalogue(count := size(10**6, 20), pinned=True)
    names = ["eoqf", *(name for name, package in COMPILED.items() if find_spec(package))]
    runners = {name: functools.partial(RUNNERS[name][0], items) for name in names}
    ours, *theirs = duel("Model I batch", runners, count, rounds=31)
    assert wrong_in_a_sample(ours, items) == 0
    for profits in theirs:
        assert wrong_in_a_sample(profits, items) <= 0.2 * len(profits[:200])


@pytest.mark.parametrize("runner", LOOPS)
def test_model_i_in_a_loop(race, size, runner):
    solve, count = RUNNERS[runner]
    items = catalogue(size(count, 20), pinned=True)
    profits = race("Model I batch", runner, lambda: solve(items), len(items["unit_cost"]))
    assert wrong_in_a_sample(profits, items) <= (
        0 if "eoqf" in runner else 0.2 * len(profits[:200])
    )


def test_model_i_with_t_free(race, size):
    solve, items = RUNNERS["eoqf"][0], catalogue(size(10**6, 20), pinned=False)
    profits = race("Model I batch", "eoqf, T free", lambda: solve(items), len(items["unit_cost"]))
    assert wrong_in_a_sample(profits, items) == 0


@pytest.mark.parametrize("runner", [name for name in RUNNERS if "Python" not in name])
def test_count_wrong_answers(size, fact, runner):
    """Only SciPy can leave T free."""
    solve, hard, count = RUNNERS[runner][0], hard_items(), size(5000, 10)
    for pinned in (True, False) if runner in ("eoqf", "SciPy loop") else (True,):
        rows = np.flatnonzero(np.isfinite(hard["cycle_length"]) == pinned)[: size(None, 10)]
        items = catalogue(count, pinned=pinned)
        cases = {key: hard[key][rows] for key in items}
        missed = wrong(solve(cases), hard_optima("model-i")[rows], cases)
        also = wrong(solve(items), optima(count, pinned), items)
        fact(
            f"{runner}, T {'pinned' if pinned else 'free'}: wrong on {missed} of {len(rows)} hard "
            f"cases, and on {also} of {count:,} generated items"
        )
        assert missed + also <= (0 if runner == "eoqf" else (len(rows) + count) / 2)


@pytest.mark.parametrize("runner", ["eoqf", "Numba"])
def test_disruptions(race, size, runner):
    example, count = eoqf.policies()["disruptions"].example, size(10**6, 100)
    rng = np.random.default_rng(0)
    items = {key: value * 4 ** rng.uniform(-1, 1, count) for key, value in example.items()}
    for key, value in example.items():
        items[key][0] = value

    def solve():
        if runner == "eoqf":
            return eoqf.solve_many("disruptions", items).profit
        return peer("numba").disruptions_batch(*items.values(), np.empty((2, count)))[0]

    assert race("disruptions batch", runner, solve, count)[0] == pytest.approx(-5470.32474)
