"""Varied cases of the classic models, and their best profits by enumeration or closed form."""

import numpy as np
from scipy import special, stats


def cases(policy, count, seed=0):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    steady = {
        "demand_rate": between(10, 1e6),
        "ordering_cost": between(1, 5000),
        "holding_cost": between(0.05, 100),
    }
    return CLASSICS[policy][0](steady, between)


def best_profits(policy, columns):
    """NaN where nothing is feasible."""
    return CLASSICS[policy][1](*columns.values())


def _vendor_buyer_cases(steady, between):
    return steady | {
        "production_rate": steady["demand_rate"] * (1 + between(0.01, 20)),
        "setup_cost": steady["ordering_cost"] * between(0.1, 500),
        "vendor_holding_cost": steady["holding_cost"] * between(0.05, 2),
    }


def _vendor_buyer(d, a2, h2, p, a1, h1):
    n = np.arange(1, 10_001)[:, None]
    holding = h1 * (d / p + (p - d) * n / (2 * p)) + (h2 - h1) / 2
    return -(2 * np.sqrt((a1 + n * a2) * d / n * holding)).min(axis=0)


def _economic_quantity(steady):
    return np.sqrt(2 * steady["ordering_cost"] * steady["demand_rate"] / steady["holding_cost"])


def _truckload_cases(steady, between):
    return steady | {
        "truck_cost": steady["ordering_cost"] * between(0.01, 100),
        "truck_capacity": _economic_quantity(steady) * between(0.003, 30),
    }


def _truckload(d, k, h, r, c):
    trucks = np.arange(1, 1001)[:, None]
    fixed = (k + r * trucks) * d
    q = np.clip(np.sqrt(2 * fixed / h), (trucks - 1) * c, trucks * c)
    return -(fixed / q + h * q / 2).min(axis=0)


def _carbon_cases(steady, between):
    """From caps that nothing meets, through ones that leave a sliver, to ones that do not bind."""
    d, order, hold, unit = (
        steady["demand_rate"],
        between(0.1, 500),
        between(0.01, 20),
        between(0.01, 5),
    )
    room = np.where(between(1, 10) < 1.3, -between(1e-4, 0.9), between(1e-6, 30))
    return steady | {
        "unit_cost": between(0.1, 100),
        "order_emissions": order,
        "holding_emissions": hold,
        "unit_emissions": unit,
        "carbon_cap": unit * d + np.sqrt(2 * order * d * hold) * (1 + room),
    }


@np.errstate(invalid="ignore")
def _carbon_cap(d, k, h, c, order, hold, unit, cap):
    spare = cap - unit * d
    larger = (spare + np.sqrt(spare**2 - 2 * order * d * hold)) / hold
    q = np.clip(np.sqrt(2 * k * d / h), 2 * order * d / hold / larger, larger)
    return -(k * d / q + h * q / 2 + c * d)


def _weibull_cases(steady, between):
    return steady | {
        "unit_cost": steady["holding_cost"] * between(1, 50),
        "decay_scale": between(0.001, 3),
        "decay_shape": between(0.5, 3),
    }


def weibull_cost(d, k, h, c, alpha, beta, cycle):
    """From the power series of both integrals, whose terms are all positive."""
    j = np.arange(1, 121).reshape(-1, *[1] * np.ndim(alpha * beta * cycle))
    terms = np.cumprod(alpha * cycle**beta / j, axis=0)
    # ∫₀¹(1 − s^β)^j ds = Π iβ/(iβ + 1)
    inner = np.cumprod(j * beta / (j * beta + 1), axis=0)
    decayed = (terms / (j * beta + 1)).sum(axis=0)
    held = 1 / 2 + (terms * inner / (j * beta + 2)).sum(axis=0)
    return k / cycle + c * d * decayed + h * d * cycle * held


@np.errstate(over="ignore")
def _weibull_decay(*parameters):
    """The cost is convex in log T, so thirds close in on its minimum."""
    low, high = np.full((2, len(parameters[0])), np.log([[0.0001], [10]]))
    for _ in range(70):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        falls = weibull_cost(*parameters, np.exp(left)) > weibull_cost(*parameters, np.exp(right))
        low, high = np.where(falls, left, low), np.where(falls, high, right)
    return -weibull_cost(*parameters, np.exp(high))


def _newsvendor_cases(_, between):
    cost, mean = between(0.1, 1000), between(1, 1e6)
    return {
        "price": cost * (1 + between(0.005, 50)),
        "unit_cost": cost,
        "salvage_price": cost * (1 - between(0.002, 2)),
        "season_demand": mean,
        "season_demand_sd": mean * between(0.002, 1),
    }


def _newsvendor(p, c, v, mean, sd):
    q = np.maximum(mean + sd * special.ndtri((p - c) / (p - v)), 0)
    z = (q - mean) / sd
    return (p - v) * (mean - sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))) - (c - v) * q


CLASSICS = {
    "vendor-buyer": (_vendor_buyer_cases, _vendor_buyer),
    "truckload": (_truckload_cases, _truckload),
    "carbon-cap": (_carbon_cases, _carbon_cap),
    "weibull-decay": (_weibull_cases, _weibull_decay),
    "newsvendor": (_newsvendor_cases, _newsvendor),
}
