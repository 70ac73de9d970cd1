"""Profits with jumps, whose best point is often on a cliff."""

import numpy as np
import pytest

import eoq_framework as eoqf
from support.policies import landscape


class Tiers(eoqf.Policy):
    name = "tiers"
    decisions = (eoqf.Decision("q", lower=1, upper=1e5),)

    class Parameters(eoqf.Parameters):
        demand: float
        setup: float
        first: float
        second: float

    def costs(self, p, d):
        price = 3 * eoqf.where(d.q >= p.second, 0.95, eoqf.where(d.q > p.first, 0.96, 1))
        return {"all": price * p.demand + p.setup * p.demand / d.q + 0.2 * price * d.q / 2}

    def order_quantity(self, p, d):
        return d.q


@pytest.mark.parametrize(
    ("count", "options"),
    [(500, {}), (50, {"method": "golden"}), (50, {"method": "grid"}), (10, {"backend": "python"})],
)
def test_all_units_discounts(count, options):
    ranges = {"demand": (2500, 1e4), "setup": (25, 99), "first": (500, 1400), "second": (1500, 4e3)}
    rng = np.random.default_rng(0)
    items = {name: rng.uniform(*span, count) for name, span in ranges.items()}
    demand, setup, first, second = items.values()
    costs = []
    for price, low, high in ((3, 1, first), (2.88, first, second), (2.85, second, 1e5)):
        q = np.clip(np.sqrt(2 * setup * demand / 0.2 / price), low, high)
        costs.append(price * demand + setup * demand / q + 0.1 * price * q)
    found = eoqf.solve_many(Tiers, items, **options)
    assert -found.profit == pytest.approx(np.min(costs, axis=0), rel=1e-9)
    assert set(found.status) == {"optimal"}
    assert not found.on_bound["q"].any()


def test_a_tier_far_narrower_than_the_lattice():
    policy = landscape(lambda x: x + eoqf.where((x > 0.377) & (x <= 0.3771), 2, 0), x=(0, 1))
    assert eoqf.solve(policy, {}).profit == pytest.approx(2.3771, rel=1e-12)


@pytest.mark.parametrize("edge", np.linspace(1.5, 2.1, 13))
def test_a_cliff_that_two_decisions_share(edge):
    def profit(x, y):
        return eoqf.where(x * y >= edge**2, 2.05 * (edge - 1) ** 2, 0) - (x - 1) ** 2 - (y - 1) ** 2

    along = np.linspace(0.5, 6, 2_000_001)
    expected = 2.05 * (edge - 1) ** 2 - ((along - 1) ** 2 + (edge**2 / along - 1) ** 2).min()
    found = eoqf.solve(landscape(profit, x=(0.01, 40), y=(0.01, 40)), {}, backend="rust")
    assert (found.status, found.profit) == ("optimal", pytest.approx(expected, abs=1e-9))
