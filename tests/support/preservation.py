"""The preservation model as SciPy solves it: a search on `solve_ivp`."""

import math

import numpy as np
from scipy import integrate, optimize


def items(example, count, seed=0):
    """Each parameter of the example, times a factor from 0.7 to 1.3."""
    rng = np.random.default_rng(seed)
    columns = {key: value * rng.uniform(0.7, 1.3, count) for key, value in example.items()}
    return columns | {"price": columns["unit_cost"] * rng.uniform(1.4, 2.2, count)}


def profit(p, t1, t2, spend):
    demand, fresh, cycle = p["demand_rate"], p["fresh_time"], t1 + t2
    left = math.exp(-p["preservation_effect"] * spend)

    def phase(slope, start, end):
        found = integrate.solve_ivp(
            lambda t, z: (slope(t, z[0]), z[0]),
            (start, end),
            (0, 0),
            "DOP853",
            rtol=1e-9,
            atol=1e-9,
        )
        return found.y[0, -1], abs(found.y[1, -1])

    level, held = phase(
        lambda t, y: -demand - left * (p["decay_rate"] + p["decay_growth"] * t) * y, t1, fresh
    )
    owed, waited = phase(lambda t, y: demand / (1 + p["impatience"] * (cycle - t)), t1, cycle)
    held += level * fresh + demand * fresh**2 / 2  # A straight line needs no solver.
    return (
        p["price"] * (demand * t1 + owed)
        - p["ordering_cost"]
        - p["unit_cost"] * (level + demand * fresh + owed)
        - p["holding_cost"] * held
        - p["backorder_cost"] * waited
        - p["lost_sale_cost"] * (demand * t2 - owed)
    ) / cycle - spend


def best_profits(columns):
    """One local search for each item, in scaled decisions, from a start near the optimum."""
    found = []
    for values in zip(*columns.values(), strict=True):
        p = dict(zip(columns, map(float, values), strict=True))
        best = optimize.minimize(
            lambda x, p=p: -profit(p, x[0], x[1], 1000 * x[2]) / 1000,
            (0.25, 0.05, 0.1),
            method="SLSQP",
            bounds=[(p["fresh_time"], 2), (0, 2), (0, 0.2)],
            options={"ftol": 1e-9},
        )
        found.append(-1000 * best.fun)
    return np.array(found)
