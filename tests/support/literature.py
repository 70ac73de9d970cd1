"""Models with integers, constraints, jumps and kinks, each with an exact method of its own."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

import eoq_framework as eoqf
from eoq_framework import Constraint, Decision


def policy(name, example, decisions, costs, **members):
    parameters = type(
        "Parameters",
        (eoqf.Parameters,),
        {"__annotations__": dict.fromkeys(example, float), "__module__": __name__},
    )
    own = {"name": name, "Parameters": parameters, "decisions": decisions, "example": example}
    return type("Model", (eoqf.Policy,), own | {"costs": lambda _, p, d: costs(p, d)} | members)


class Case(NamedTuple):
    policy: type
    least_cost: object
    """From the parameters as keywords; infinite if nothing is allowed."""

    def items(self, count, spread=1.5):
        rng = np.random.default_rng(0)
        return {k: v * spread ** rng.uniform(-1, 1, count) for k, v in self.policy.example.items()}

    def least_costs(self, items):
        rows = zip(*items.values(), strict=True)
        return np.array([self.least_cost(**dict(zip(items, row, strict=True))) for row in rows])


def lowest(function, low, high):
    """Of a function with one valley."""
    found = optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-12 * high})
    return min(found.fun, function(low), function(high))


QUANTITY = Decision("order_quantity", lower=1e-3, upper=1e7)


def _replenishment_cost(p, multiples, cycle):
    orders = p.K + sum(k / m for k, m in zip((p.k1, p.k2, p.k3), multiples, strict=True))
    held = sum(g * m for g, m in zip((p.g1, p.g2, p.g3), multiples, strict=True))
    return {"ordering": orders / cycle, "holding": cycle * held / 2}


def _best_replenishment(K, k1, k2, k3, g1, g2, g3):
    a, b, c = np.meshgrid(*[np.arange(1, 31)] * 3, sparse=True)
    return np.sqrt(2 * (K + k1 / a + k2 / b + k3 / c) * (g1 * a + g2 * b + g3 * c)).min()


def _joint_replenishment(integer):
    def costs(p, d):
        multiples = [d.m1, d.m2, d.m3] if integer else [round(d.m1), round(d.m2), round(d.m3)]
        return _replenishment_cost(p, multiples, d.T)

    multiples = (Decision(f"m{i}", lower=1, upper=30, integer=integer) for i in (1, 2, 3))
    example = {"K": 40, "k1": 15, "k2": 30, "k3": 60, "g1": 8000, "g2": 900, "g3": 100}
    decisions = (Decision("T", lower=1e-3, upper=5), *multiples)
    return Case(policy("joint", example, decisions, costs), _best_replenishment)


def _incremental_costs(p, d):
    q = d.order_quantity
    paid = p.c * q - p.d1 * eoqf.maximum(q - p.b1, 0) - p.d2 * eoqf.maximum(q - p.b2, 0)
    return {"purchase": paid * p.D / q, "ordering": p.K * p.D / q, "holding": p.i * paid / 2}


def _best_incremental(D, K, i, c, d1, d2, b1, b2):
    tiers = (c, 0, 1e-3, b1), (c - d1, d1 * b1, b1, b2), (c - d1 - d2, d1 * b1 + d2 * b2, b2, 1e7)
    costs = []
    for price, fixed, low, high in tiers:
        q = np.clip(math.sqrt(2 * (K + fixed) * D / i / price), low, high)
        costs.append(price * D + (K + fixed) * D / q + i * (price * q + fixed) / 2)
    return min(costs)


def _priced_costs(p, d):
    demand = p.a * d.price**-p.e
    cost = eoqf.where(demand * d.T >= p.b, 0.95 * p.c, p.c)
    terms = {"margin": (cost - d.price) * demand, "ordering": p.K / d.T}
    return terms | {"holding": 0.25 * cost * demand * d.T / 2}


def _best_priced(a, e, c, K, b):
    def at(price, cost, least):
        demand = a * price**-e
        cycle = np.clip(math.sqrt(8 * K / cost / demand), max(least / demand, 1e-3), None)
        return (cost - price) * demand + K / cycle + cost * demand * cycle / 8 + 1e9 * (cycle > 10)

    prices = np.geomspace(1, 500, 2000)
    found = []
    for tier in (c, 0), (0.95 * c, b):
        best = int(np.argmin([at(price, *tier) for price in prices]))
        around = prices[max(best - 1, 0)], prices[min(best + 1, len(prices) - 1)]
        found.append(lowest(lambda price, tier=tier: at(price, *tier), *around))
    return min(found)


def _shared_limits(_, p, d):
    yield Constraint("budget", 10 * d.q1 + 7 * d.q2, at_most=p.B)
    yield Constraint("space", d.q1**1.1 + d.q2, at_most=p.W)


def _shared_costs(p, d):
    return {
        "ordering": p.K * (p.D1 / d.q1 + p.D2 / d.q2),
        "holding": (p.h1 * d.q1 + p.h2 * d.q2) / 2,
    }


def _best_shared(K, D1, D2, h1, h2, B, W):
    def at(q1):
        q2 = min(math.sqrt(2 * K * D2 / h2), (B - 10 * q1) / 7, W - q1**1.1)
        return K * (D1 / q1 + D2 / q2) + (h1 * q1 + h2 * q2) / 2

    # The least may be a kink, where the two limits meet, and a golden section finds that too.
    return optimize.golden(
        at, brack=(1, 40, min((B - 8) / 10, (W - 2) ** (1 / 1.1))), tol=1e-14, full_output=True
    )[1]


def _warehouse_cost(D, theta, W, K, c, h, F, T, functions=math):
    bought = D / theta * functions.expm1(theta * T)
    rented = max(bought - W, 0) if functions is math else eoqf.maximum(bought - W, 0)
    rented_time = functions.log1p(theta * rented / D) / theta
    lost, dearer = bought - D * T, (F - h) * (rented - D * rented_time) / theta
    return (K + (c + h / theta) * lost + dearer) / T


def _emissions(p, d):
    return p.K2 * p.D / d.order_quantity + p.h2 * d.order_quantity / 2


def _capped_costs(p, d, wall=0):
    beyond = eoqf.where(_emissions(p, d) > p.cap, wall, 0)
    return {"all": p.K * p.D / d.order_quantity + p.h * d.order_quantity / 2 + beyond}


def _best_capped(D, K, h, K2, h2, cap):
    if (room := cap**2 - 2 * K2 * D * h2) < 0:
        return math.inf
    q = np.clip(math.sqrt(2 * K * D / h), (cap - room**0.5) / h2, (cap + room**0.5) / h2)
    return K * D / q + h * q / 2


def _freight_costs(p, d):
    q = d.order_quantity
    full = eoqf.floor(q / p.C)
    freight = full * p.R + eoqf.minimum(p.R, p.s * (q - full * p.C))
    return {"ordering": (p.K + freight) * p.D / q, "holding": p.h * q / 2}


def _best_freight(D, K, h, R, C, s):
    """Each count of full trucks, with the rest sent by the unit or in one more truck."""
    full = np.arange(200)
    turn = (full + min(R / s / C, 1)) * C
    pieces = (
        (K + full * (R - s * C), s, np.maximum(full * C, 1e-3), turn),
        (K + (full + 1) * R, 0, turn, (full + 1) * C),
    )
    costs = []
    for fixed, rate, low, high in pieces:
        q = np.clip(np.sqrt(2 * np.maximum(fixed, 0) * D / h), low, high)
        costs.append(fixed * D / q + rate * D + h * q / 2)
    return np.min(costs)


_CAPPED = {"D": 600, "K": 120, "h": 2, "K2": 2, "h2": 3, "cap": 95}
CASES = {
    "several integers": _joint_replenishment(integer=True),
    "rounded decisions": _joint_replenishment(integer=False),
    "kinks": Case(
        policy(
            "incremental",
            {"D": 2000, "K": 150, "i": 0.3, "c": 10, "d1": 0.5, "d2": 0.3, "b1": 200, "b2": 600},
            (QUANTITY,),
            _incremental_costs,
        ),
        _best_incremental,
    ),
    "a cliff in two decisions": Case(
        policy(
            "priced",
            {"a": 5e6, "e": 2.2, "c": 12, "K": 80, "b": 2500},
            (Decision("price", lower=1, upper=500), Decision("T", lower=1e-3, upper=10)),
            _priced_costs,
        ),
        _best_priced,
    ),
    "two constraints": Case(
        policy(
            "shared",
            {"K": 50, "D1": 1000, "D2": 4000, "h1": 2, "h2": 3, "B": 3000, "W": 500},
            (Decision("q1", lower=1, upper=1e5), Decision("q2", lower=1, upper=1e5)),
            _shared_costs,
            constraints=_shared_limits,
        ),
        _best_shared,
    ),
    "part loads": Case(
        policy(
            "freight",
            {"D": 12000, "K": 300, "h": 3, "R": 400, "C": 350, "s": 4},
            (QUANTITY,),
            _freight_costs,
        ),
        _best_freight,
    ),
    "two warehouses": Case(
        policy(
            "warehouses",
            {"D": 2000, "theta": 0.1, "W": 200, "K": 150, "c": 10, "h": 1, "F": 3},
            (Decision("T", lower=1e-3, upper=5),),
            lambda p, d: {"all": _warehouse_cost(**vars(p), T=d.T, functions=eoqf)},
        ),
        lambda **p: lowest(lambda T: _warehouse_cost(**p, T=T), 1e-3, 5),
    ),
    "a narrow region": Case(
        policy(
            "capped",
            _CAPPED,
            (QUANTITY,),
            _capped_costs,
            constraints=lambda _, p, d: [Constraint("carbon cap", _emissions(p, d), at_most=p.cap)],
            outputs=lambda _, p, d: {"emissions": _emissions(p, d)},
        ),
        _best_capped,
    ),
    "an infinite cost": Case(
        policy("walled", _CAPPED, (QUANTITY,), lambda p, d: _capped_costs(p, d, math.inf)),
        _best_capped,
    ),
}
