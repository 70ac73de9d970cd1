"""Proofs beside SCIP at the same gap, and the search on models that are not smooth."""

import statistics
import time

import numpy as np
import pytest

import eoq_framework as eoqf
from support import MODELS, hard_items, item
from support.generated import random_items
from support.literature import CASES

SECONDS = 5
"""SCIP stops here, which flatters it."""


def timed(work):
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


@pytest.mark.parametrize("pinned", [True, False])
def test_against_scip(size, fact, pinned):
    peer = pytest.importorskip("support.peers.scip", exc_type=ImportError)
    hard, ours, theirs, left_open = hard_items(), [], [], 0
    rows = np.flatnonzero(np.isfinite(hard["cycle_length"]) == pinned)[:: 3 if pinned else 6]
    for number, row in enumerate(rows[: size(21, 1)]):
        policy, values = MODELS[number % 3], item(hard, row)
        runs = [timed(lambda: eoqf.solve(policy, values)) for _ in range(4)]  # noqa: B023
        found = runs[0][1]
        terms = sum(map(abs, [*found.revenue_terms.values(), *found.cost_terms.values()]))
        scip = peer.problem(policy, values, terms, size(SECONDS, 1))
        ours.append(statistics.median(seconds for seconds, _ in runs[1:]))
        theirs.append(timed(scip.optimize)[0])
        left_open += scip.getStatus() == "timelimit"
        assert found.proved
        # SCIP's points may break its one constraint by its own tolerance.
        assert scip.getPrimalbound() - 1e-4 <= found.profit / terms <= scip.getDualbound() + 1e-5
    ratio = statistics.median(np.divide(theirs, ours))
    fact(
        f"proofs, T {'pinned' if pinned else 'free'}: eoqf {1e3 * statistics.median(ours):.2f} ms, "
        f"SCIP {1e3 * statistics.median(theirs):.0f} ms, median ratio {ratio:.0f}; "
        f"SCIP left {left_open} of {len(ours)} open"
    )


GROUP = "models that are not smooth"


def test_the_unit(race, size):
    items = random_items(size(200_000, 20), seed=1, pinned=False)
    count = len(items["unit_cost"])
    found = race(GROUP, "Model I, T free", lambda: eoqf.solve_many("model-i", items), count)
    assert np.isfinite(found.profit).all()


@pytest.mark.parametrize("name", CASES)
def test_a_hard_model(race, size, name):
    case, count = CASES[name], size(10_000, 5)
    items = case.items(count)
    found = race(GROUP, name, lambda: eoqf.solve_many(case.policy, items), count, rounds=3)
    expected = case.least_costs({key: column[:5] for key, column in items.items()})
    assert np.nan_to_num(-found.profit[:5], nan=np.inf) == pytest.approx(expected)


@pytest.mark.parametrize("policy", ["eoq", "eoq-backorders", "model-i"])
def test_orders_in_packs(race, size, policy):
    count = size({"eoq": 10**6, "eoq-backorders": 10_000, "model-i": 1000}[policy], 5)
    example = {k: v for k, v in eoqf.policies()[policy].example.items() if k != "cycle_length"}
    items = example | {"ordering_cost": np.linspace(50, 150, count), "pack_size": 24}
    found = race(
        GROUP, f"{policy} in packs", lambda: eoqf.solve_many(policy, items), count, rounds=3
    )
    assert (found.order_quantity % 24 == 0).all()


def test_random_items_in_packs(race, size):
    items = random_items(count := size(300, 5), seed=1, pinned=False)
    items["pack_size"] = np.ceil(eoqf.solve_many("model-i", items).order_quantity / 5 + 1)
    name = "random model-i in packs"
    found = race(GROUP, name, lambda: eoqf.solve_many("model-i", items), count, rounds=3)
    assert (found.order_quantity % items["pack_size"] == 0).all()
