"""The time for an item of each classic model. The unit is the first runner, Model I with T free."""

import numpy as np
import pytest

import eoq_framework as eoqf
from support import money_scale, reference
from support.classics import CLASSICS, best_profits, cases
from support.generated import random_items

GROUP = "classic models, for each item"


def head(columns):
    return {key: column[:20] for key, column in columns.items()}


def test_the_unit(race, size):
    items = random_items(count := size(200_000, 20), pinned=False, seed=1)
    found = race(GROUP, "model-i, T free", lambda: eoqf.solve_many("model-i", items), count)
    missed = reference.brute_force("model-i", head(items)) - found.profit[:20]
    assert (missed < 1e-9 * money_scale(head(items))).all()


@pytest.mark.parametrize("policy", CLASSICS)
def test_a_classic(race, size, policy):
    items = cases(policy, count := size(20_000, 20))
    found = race(GROUP, policy, lambda: eoqf.solve_many(policy, items), count, rounds=3)
    np.testing.assert_allclose(found.profit[:20], best_profits(policy, head(items)), rtol=1e-7)
