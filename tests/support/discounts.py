"""Items with three price tiers of their own, and stockpyl's answers for them."""

import numpy as np
import pytest


def random_items(count):
    rng = np.random.default_rng(5)
    breaks = np.cumsum(rng.integers(20, 2000, (count, 3)) * [0, 1, 1], axis=1)
    prices = rng.uniform(5, 200, (count, 1)) * np.cumprod(rng.uniform(0.96, 0.995, (count, 3)), 1)
    return {
        "demand_rate": rng.uniform(200, 40000, count).round(),
        "ordering_cost": rng.uniform(10, 500, count).round(),
        "holding_rate": rng.uniform(0.1, 0.35, count).round(2),
        "price_breaks": np.stack([breaks, prices.round(2)], axis=2),
    }


def as_texts(tables):
    return ["; ".join(f"{q:g}: {price}" for q, price in table) for table in tables.tolist()]


def with_stockpyl(items, kind):
    """A function that gives each item's order and cost, from arguments that are ready."""
    peer = pytest.importorskip("stockpyl.eoq")
    solve = getattr(peer, f"economic_order_quantity_with_{kind.replace('-', '_')}_discounts")
    columns = [items[key] for key in ("ordering_cost", "holding_rate", "demand_rate")]
    columns += [items["price_breaks"][..., 0], items["price_breaks"][..., 1]]
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    return lambda: [solve(*row)[::2] for row in rows]
