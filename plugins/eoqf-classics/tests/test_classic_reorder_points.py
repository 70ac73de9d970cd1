import math

import pytest

import eoq_framework as eoqf


@pytest.mark.parametrize("policy", ["truckload", "carbon-cap", "vendor-buyer"])
def test_steady_demand_reorders_at_the_demand_of_a_lead_time(policy):
    found = eoqf.solve(policy, overrides={"lead_time": 0.01, "on_hand": 0}, prove=False)
    assert found.outputs["reorder_point"] == pytest.approx(found.inputs["demand_rate"] / 100)
    assert found.outputs["order_now"] == found.order_quantity


@pytest.mark.parametrize(("lead_time", "on_the_way"), [(0, 0), (0.1, 0), (0.35, 1)])
def test_decaying_stock_has_to_last_the_lead_time(lead_time, on_the_way):
    def lasting(time):
        return 1000 * math.expm1(0.2 * time) / 0.2

    overrides = {"decay_shape": 1, "cycle_length": 0.25, "lead_time": lead_time}
    found = eoqf.solve("weibull-decay", overrides=overrides, prove=False)
    position = on_the_way * lasting(0.25) + lasting(lead_time - on_the_way * 0.25)
    assert found.outputs["reorder_point"] == pytest.approx(position, abs=1e-6)
