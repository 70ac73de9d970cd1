"""One `eoqf.solve` of Model I, beside the same search in the plain Python of `eoqf bench`."""

import functools

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework._bench.baseline import Baseline
from eoq_framework._bench.timing import on
from eoq_framework._inputs.case import read_single, single_policy
from eoq_framework._problem.results import Results
from support import PAPER


@pytest.mark.parametrize("method", ["golden", "newton"])
def test_one_solve_after_another(duel, size, method):
    costs = np.linspace(5, 6, count := size(500, 3)).tolist()
    solve = functools.partial(eoqf.solve, "model-i", method=method, prove=False)

    item = read_single(PAPER, single_policy("model-i", {}))
    baseline = Baseline(item.spec, on("rust", method))
    baseline.solve(item.values, Results.of(item.spec.decisions, 1))
    [search] = baseline.watch.functions.values()
    numbers = [[item.values[name] for name in baseline.arguments]]

    runners = {
        "plain Python": lambda: [search.run(numbers)[0][0] for _ in costs],
        "eoqf, the same item": lambda: [solve(PAPER).profit for _ in costs],
        "eoqf, another item": lambda: [solve(PAPER | {"holding_cost": h}).profit for h in costs],
    }
    plain, same, other = duel(f"one {method} solve", runners, count, rounds=15)
    assert [plain[0], same[-1], other[0]] == pytest.approx([1278.098] * 3, abs=1e-3)
