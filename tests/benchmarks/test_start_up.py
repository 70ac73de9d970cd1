"""The time to a first answer from a new policy, against Numba's compiling."""

import numpy as np
import pytest

import eoq_framework as eoqf
from support import PAPER, reference
from support.policies import model_i_with


def test_first_solve(race):
    def solve():
        return eoqf.solve(model_i_with(lambda p, d: 0), PAPER).profit

    assert race("first solve", "eoqf", solve) == pytest.approx(1278.09799)


def test_first_call_of_numba(race):
    numba = pytest.importorskip("numba")
    from support.peers.numba import JIT, model_i_batch_by_item

    columns = [np.array([float(PAPER[key])]) for key in (*reference.SYMBOLS, "cycle_length")]

    def solve():
        compiled = numba.njit(parallel=True, **JIT)(model_i_batch_by_item.py_func)
        return compiled(*columns, np.empty((4, 1)))[0, 0]

    assert race("first solve", "Numba", solve, rounds=3) == pytest.approx(1278.09799)
