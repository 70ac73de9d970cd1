"""A plan under two limits against the same plan without them."""

import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf


@pytest.mark.parametrize("packs", [False, True])
def test_two_limits_take_a_few_plain_solves(packs, duel, size):
    rng, count = np.random.default_rng(0), size(10_000, 100)
    items = pl.DataFrame(
        {
            "demand_rate": rng.uniform(100, 5000, count),
            "ordering_cost": rng.uniform(20, 200, count),
            "unit_cost": rng.uniform(2, 300, count),
            "footprint": rng.uniform(1, 20, count),
            "pack_size": rng.choice([1, 6, 12], count) * packs,
        }
    )
    keys = {"holding_rate": 0.25}
    free = eoqf.plan(items, keys)["optimal_order_quantity"]
    bounds = {name: 0.6 * (items[name] * free).sum() for name in ("unit_cost", "footprint")}
    limits = [f"{name} * order_quantity <= {bound}" for name, bound in bounds.items()]
    runners = {
        "no limits": lambda: eoqf.plan(items, keys),
        "two limits": lambda: eoqf.plan(items, keys, limit=limits),
    }
    _, plan = duel(
        f"{count:,} items, {'in' if packs else 'without'} packs", runners, count, rounds=3
    )
    for name, bound in bounds.items():
        assert (
            0.99 * bound
            < (items[name] * plan["optimal_order_quantity"]).sum()
            <= bound * (1 + 1e-11)
        )
