"""The Python back end's time for an item, and how often it calls the policy."""

import numpy as np
import pytest

import eoq_framework as eoqf
from support.literature import CASES


@pytest.mark.parametrize(
    "name", ["two warehouses", "part loads", "two constraints", "several integers"]
)
def test_an_item(race, fact, size, name):
    case, calls, count = CASES[name], [], size(5, 1)

    class Counted(case.policy):
        def costs(self, p, d):
            calls.append(None)
            return super().costs(p, d)

    items = case.items(count)
    eoqf.solve_many(Counted, items, backend="python")
    fact(f"Python back end, {name}: {len(calls) // count:,} calls an item")
    found = race(
        "Python back end, per item",
        name,
        lambda: eoqf.solve_many(case.policy, items, backend="python").profit,
        count,
        rounds=3,
    )
    np.testing.assert_allclose(found, -case.least_costs(items), rtol=1e-9)
