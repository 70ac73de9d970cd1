"""A batch of a model that is stated as differential equations, against SciPy."""

import pytest
from eoqf_classics.preservation import Preservation

import eoq_framework as eoqf
from support import preservation


def test_the_preservation_model(duel, size):
    counts = size(5000, 8), size(10, 2)
    items = preservation.items(Preservation.example, counts[0])
    few = {key: column[: counts[1]] for key, column in items.items()}
    runners = {
        "eoqf": lambda: eoqf.solve_many(Preservation, items, threads=1).profit,
        "SciPy, SLSQP on solve_ivp": lambda: preservation.best_profits(few),
    }
    ours, theirs = duel("preservation, for each item", runners, counts, rounds=3)
    assert ours[: counts[1]] == pytest.approx(theirs, rel=1e-7)
