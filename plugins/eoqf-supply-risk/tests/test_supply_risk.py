import numpy as np
import pytest
from stockpyl import supply_uncertainty as peer

import eoq_framework as eoqf

POLICIES = ["random-yield", "disruptions", "screened-lots"]
RANDOM = np.random.default_rng(2)
K, H, D = 10 ** RANDOM.uniform(-2, 5, (3, 300))
BASE = {"ordering_cost": K, "holding_cost": H, "demand_rate": D}


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize(
    ("policy", "quantity", "profit"),
    [
        ("random-yield", 744.20841, -1612.45155),
        ("disruptions", 2181.852, -5470.32474),
        ("screened-lots", 1434.476, 1212274.30),
    ],
)
def test_reference_values(policy, quantity, profit, backend):
    found = eoqf.solve(policy, backend=backend)
    assert found.order_quantity == pytest.approx(quantity, abs=1e-3)
    assert found.profit == pytest.approx(profit, rel=5e-9)


def test_random_yield_agrees_with_stockpyl():
    mean, sd = RANDOM.uniform(0.1, 1, 300), RANDOM.uniform(0, 0.3, 300)
    found = eoqf.solve_many("random-yield", BASE | {"yield_mean": mean, "yield_sd": sd})
    expected = list(map(peer.eoq_with_multiplicative_yield_uncertainty, K, H, D, mean, sd))
    np.testing.assert_allclose(np.transpose([found.order_quantity, -found.profit]), expected, 1e-7)


def test_disruptions_agrees_with_stockpyl():
    lost, fails = H * 10 ** RANDOM.uniform(-1, 2, 300), 10 ** RANDOM.uniform(-2, 1, 300)
    recovers = fails * 10 ** RANDOM.uniform(0, 2, 300)
    risks = {"lost_sale_cost": lost, "disruption_rate": fails, "recovery_rate": recovers}
    found = eoqf.solve_many("disruptions", BASE | risks)
    inputs = K, H, lost, D, fails, recovers
    priced = list(map(peer.eoq_with_disruptions_cost, found.order_quantity, *inputs))
    np.testing.assert_allclose(-found.profit, priced, rtol=1e-8)
    # The peer searches near an approximation only, so its cost is an upper limit.
    best = np.array([cost for _, cost in map(peer.eoq_with_disruptions, *inputs)])
    np.testing.assert_array_less(-found.profit, best * (1 + 1e-8))


@pytest.mark.parametrize("policy", POLICIES)
def test_passes_the_checks(policy):
    assert {finding.outcome for finding in eoqf.check(policy).findings} == {"passed"}


@pytest.mark.parametrize("policy", POLICIES)
def test_without_demand_nothing_is_ordered(policy):
    found = eoqf.solve(policy, overrides={"demand_rate": 0})
    assert (found.order_quantity, found.cost) == (0, 0)


@pytest.mark.parametrize("policy", POLICIES)
def test_free_holding_is_unbounded(policy):
    found = eoqf.solve(policy, overrides={"holding_cost": 0})
    assert found.on_bound == {"order_quantity": "upper"}
    assert found.status == "unbounded"
