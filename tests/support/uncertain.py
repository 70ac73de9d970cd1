"""Items with uncertain demand, and their costs as the textbook writes them."""

import numpy as np


def items(count, seed, goals, *, poisson=False, packs=False):
    rng = np.random.default_rng(seed)

    def spread(least, most):
        return np.exp(rng.uniform(np.log(least), np.log(most), count))

    demand, holding = spread(2, 400) if poisson else spread(100, 1e6), spread(0.05, 200)
    found = {
        "demand_rate": demand,
        "ordering_cost": spread(5, 500),
        "holding_cost": holding,
        "lead_time": spread(0.005, 0.25),
    }
    if poisson:
        found["demand_distribution"] = "poisson"
    else:
        found["demand_sd"] = demand * spread(0.01, 0.3)
        found["lead_time_sd"] = found["lead_time"] * rng.uniform(-0.3, 0.3, count).clip(0)
    if packs:
        order = np.sqrt(2 * demand * found["ordering_cost"] / holding)
        found["pack_size"] = np.ceil(order * spread(0.02, 2))
        found["min_order_quantity"] = np.ceil(order * spread(0.1, 4))
    aims = {
        "backorder_cost": holding * spread(2, 200),
        "service_level": 1 - spread(0.001, 0.2),
        "fill_rate": 1 - spread(0.001, 0.15),
    }
    return found | {goal: aims[goal] for goal in goals}
