"""Seeded random items for Models I–III."""

import numpy as np


def random_items(count, seed, *, pinned, extreme=False):
    """Spans the ranges of the hard cases; `extreme` adds thin margins, zeros and wider ratios."""
    rng = np.random.default_rng(seed)
    stretch = 10 if extreme else 1

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low / stretch), np.log(high * stretch), count))

    def between(low, high):
        return rng.uniform(low, high, count)

    potential, choke = spread(10, 1e7), spread(0.1, 1e4)
    cost = choke * (1 - spread(0.02, 0.09) if extreme else between(0.05, 0.95))
    cost = np.where(rng.random(count) < 0.5, cost, choke * between(0.05, 0.95))
    items = {
        "market_potential": potential,
        "price_sensitivity": potential / choke,
        "unit_cost": cost,
        "salvage_price": cost * between(0, 1),
        "inspection_cost": cost * between(0, 0.1) / stretch,
        "emergency_unit_cost": cost * between(1, 4),
        "ordering_cost": potential * choke * spread(1e-6, 3e-2),
        "holding_cost": cost * spread(0.02, 1),
        "emergency_holding_cost": cost * spread(0.02, 2),
        "backorder_cost": cost * spread(0.02, 10),
        "lost_sale_cost": cost * spread(0.001, 1),
        "backorder_fraction": between(0, 1),
        "defect_fraction": between(0, 0.4) * np.where(rng.random(count) < 0.5, 1, 0.1),
        "inspection_rate": potential * spread(0.3, 300),
    }
    if extreme:
        for name in list(items)[2:-1]:
            items[name][rng.random(count) < 0.03] = 0
        items["backorder_fraction"][rng.random(count) < 0.03] = 1
    if pinned:
        items["cycle_length"] = np.exp(between(np.log(0.005), np.log(3)))
    return items
