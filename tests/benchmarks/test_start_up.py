import os
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import eoq_framework as eoqf
from support import PAPER, reference
from support.policies import model_i_with

EOQF = shutil.which("eoqf", path=os.path.dirname(sys.executable))
IMPORTS = "import numpy, click, rich.table; from pydantic import BaseModel; print('1,278.10')"
COMMANDS = {
    "the imports alone": [sys.executable, "-c", IMPORTS],
    "eoqf": [EOQF, "compare"],
    "eoqf, without proofs": [EOQF, "compare", "--no-prove"],
}


def test_compare_as_a_process(duel):
    runners = {name: partial(subprocess.check_output, line) for name, line in COMMANDS.items()}
    for printed in duel("eoqf compare, whole process", runners, rounds=30):
        assert b"1,278.10" in printed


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
