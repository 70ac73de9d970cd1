import numpy as np
import pytest
from stockpyl import eoq as peer

import eoq_framework as eoqf

BASE = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4}
EXTRA = {"eoq": {}, "eoq-backorders": {"sigma": 11}, "epq": {"production_rate": 24000}}
K, H, D, OTHER = 10 ** np.random.default_rng(1).uniform(-3, 6, (4, 300))
RANDOM = {"ordering_cost": K, "holding_cost": H, "demand_rate": D}


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize(
    ("policy", "quantity", "cost"),
    [
        ("eoq", 670.82039, 1609.96894),
        ("eoq-backorders", 740.39302, 1458.68475),
        ("epq", 848.52814, 1272.79221),
    ],
)
def test_reference_values(policy, quantity, cost, backend):
    found = eoqf.solve(policy, BASE | EXTRA[policy], backend=backend)
    assert (found.order_quantity, found.cost) == pytest.approx((quantity, cost), abs=1e-5)
    assert (found.status, found.profit) == ("optimal", pytest.approx(-cost))


def test_partial_backordering():
    found = eoqf.solve("eoq-backorders", BASE | {"sigma": 11, "y": 0.8, "pi": 0.5})
    expected = {"stock_fraction": 0.89564, "cycle_length": 0.081223}
    assert found.decisions == pytest.approx(expected, rel=1e-5)
    assert found.cost == pytest.approx(1571.33234, abs=1e-5)


@pytest.mark.parametrize(
    ("policy", "extra", "formula"),
    [
        ("eoq", {}, lambda k, h, d, _: peer.economic_order_quantity(k, h, d)),
        (
            "eoq-backorders",
            {"backorder_cost": OTHER},
            lambda k, h, d, p: peer.economic_order_quantity_with_backorders(k, h, p, d),
        ),
        (
            "epq",
            {"production_rate": D * (1 + OTHER)},
            lambda k, h, d, e: peer.economic_production_quantity(k, h, d, d * (1 + e)),
        ),
    ],
)
def test_agrees_with_stockpyl(policy, extra, formula):
    found = eoqf.solve_many(policy, RANDOM | extra)
    expected = np.array(list(map(formula, K, H, D, OTHER)))
    np.testing.assert_allclose(-found.profit, expected[:, -1], rtol=1e-9)
    np.testing.assert_allclose(found.order_quantity, expected[:, 0], rtol=1e-5)
    assert set(found.status) == {"optimal"}


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize("policy", EXTRA)
def test_without_demand_nothing_is_ordered(policy, backend):
    found = eoqf.solve(policy, BASE | EXTRA[policy] | {"demand_rate": 0}, backend=backend)
    assert (found.status, found.order_quantity, found.cost) == ("optimal", 0, 0)


@pytest.mark.parametrize("policy", EXTRA)
@pytest.mark.parametrize("key", ["holding_cost", "ordering_cost"])
def test_a_zero_cost_is_unbounded(policy, key):
    found = eoqf.solve(policy, BASE | EXTRA[policy] | {key: 0})
    assert found.on_bound
    assert found.status == "unbounded"


def test_production_must_outrun_demand():
    with pytest.raises(eoqf.InputError, match=r"production_rate = 100.*above demand_rate, 9000"):
        eoqf.solve("epq", BASE | {"production_rate": 100})


@pytest.mark.parametrize("policy", [*EXTRA, "model-i", "model-ii", "model-iii"])
def test_passes_the_checks(policy):
    assert {finding.outcome for finding in eoqf.check(policy).findings} == {"passed"}
