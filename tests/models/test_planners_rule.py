"""The reorder point, the safety stock and today's order, against the textbook's formulas."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eoq_framework as eoqf
from eoq_framework.default_plugins import reordering

ITEM = {"demand_rate": 3650, "ordering_cost": 50, "holding_cost": 2}
RULE = {"lead_time": "16 days", "demand_sd": "5 per day", "service_level": "95%"}
Z, ORDER = NormalDist().inv_cdf(0.95), math.sqrt(3650 * 50)


def solve(policy="eoq", backend=None, **keys):
    return eoqf.solve(policy, ITEM | keys, backend=backend, prove=False)


def notes(solution):
    return " ".join(solution.notes)


@pytest.mark.parametrize("backend", ["rust", "python"])
def test_the_rule_adds_to_an_unchanged_optimum(backend):
    found = solve(backend=backend, **RULE, lead_time_sd="2 days", on_hand=150, on_order=20)
    reserve = Z * math.sqrt(16 * 5**2 + 10**2 * 2**2)
    expected = {"reorder_point": 160 + reserve, "safety_stock": reserve, "order_now": ORDER}
    assert found.outputs == pytest.approx(expected)
    assert (found.order_quantity, found.cost) == pytest.approx((ORDER, 2 * ORDER))
    assert found.notes == ()
    assert eoqf.solve("eoq", found.inputs, backend=backend).outputs == found.outputs


@pytest.mark.parametrize(
    ("keys", "outputs", "note"),
    [
        ("", "", ""),
        ("on_hand", "", "no reorder point without a lead_time"),
        ("lead_time", "reorder_point", "no safety stock, which needs demand_sd and service_level"),
        ("lead_time demand_sd", "reorder_point", "no safety stock, which needs service_level"),
        ("lead_time service_level on_hand", "reorder_point order_now", "which needs demand_sd."),
        ("lead_time lead_time_sd service_level", "reorder_point safety_stock", ""),
        ("lead_time on_order", "reorder_point", "no order_now without on_hand"),
    ],
)
def test_an_output_needs_its_keys(keys, outputs, note):
    values = RULE | {"on_hand": 5, "on_order": 5, "lead_time_sd": 0.01}
    found = solve(**{key: values[key] for key in keys.split()})
    assert list(found.outputs) == outputs.split()
    assert note in notes(found) if note else not found.notes


@pytest.mark.parametrize(
    ("zero", "point", "order"),
    [("lead_time", 0, ORDER), ("demand_sd", 160, ORDER), ("demand_rate", 0, 0)],
)
def test_zero_is_ordinary(zero, point, order):
    found = solve(**RULE | {"on_hand": 0, zero: 0})
    assert found.status == "optimal"
    expected = {"reorder_point": point, "safety_stock": 0, "order_now": order}
    assert found.outputs == pytest.approx(expected)


@pytest.mark.parametrize("level", [1, "100%"])
def test_perfect_service_is_refused(level):
    with pytest.raises(eoqf.InputError, match=r"service_level = .*no stock is enough for 100%"):
        solve(**RULE | {"service_level": level})


def test_a_position_at_the_reorder_point_orders():
    days = np.arange(1.0, 40)
    columns = {**ITEM, "lead_time": days / 365}
    at, above = (
        eoqf.solve_many("eoq", columns | {"on_hand": 10 * days + more}) for more in (0, 0.001)
    )
    assert at.outputs["order_now"] == pytest.approx([ORDER] * len(days))
    assert not above.outputs["order_now"].any()


@given(st.integers(-500, 500), st.integers(-500, 500), st.integers(1, 300))
def test_order_now_is_the_fewest_orders(position, point, quantity):
    ordered = 0
    while position + ordered <= point:
        ordered += quantity
    assert reordering.order_now(float(position), float(point), float(quantity)) == ordered


def test_order_now_keeps_the_order_terms():
    terms = {"pack_size": 24, "max_order_quantity": 100}
    found = solve(lead_time="16 days", on_hand=30, on_order=10, backorders=100, **terms)
    assert (found.order_quantity, found.outputs["order_now"]) == (96, 3 * 96)
    assert "several orders" in notes(found)
    assert solve(lead_time=0, on_hand=-5, min_order_quantity=999).outputs["order_now"] == 999


def test_a_planned_backlog_lowers_the_reorder_point():
    found = solve("eoq-backorders", backorder_cost=6, **RULE)
    backlog = ORDER * math.sqrt(8 / 6) * 2 / 8
    assert found.outputs["reorder_point"] == pytest.approx(160 + 20 * Z - backlog)
    assert "Shortages are planned" in notes(found)


def test_lost_sales_in_the_lead_time_are_named():
    pins = {"cycle_length": 0.1, "stock_fraction": 0.8, "lead_time": 0.05}
    found = solve("eoq-backorders", backorder_cost=6, y=0.5, lost_sale_cost=1, **pins)
    assert found.outputs["reorder_point"] == pytest.approx(3650 * (0.05 - 0.5 * 0.02))
    # On the curve, 0.03 years of stock are left when the order has to go out.
    assert f"{found.outputs['reorder_point'] - 3650 * 0.03:.1f} units" in notes(found)


@pytest.mark.parametrize(("days", "overlaps"), [(20, False), (40, True)])
def test_a_lead_time_that_reaches_into_a_run_is_named(days, overlaps):
    found = solve("epq", production_rate=7300, lead_time=f"{days} days")
    assert (days > found.order_quantity / 10 / 2) == overlaps
    assert found.outputs["reorder_point"] == pytest.approx(10 * days)
    assert ("yet to be made" in notes(found)) == overlaps


def test_a_lead_time_beyond_the_cycle_is_named():
    assert "on order" not in notes(solve(lead_time="42 days"))
    assert "count what is on order" in notes(solve(lead_time="43 days"))


def test_price_breaks_set_what_is_ordered_today():
    found = solve("quantity-discounts", price_breaks="0: 10; 1000: 9", on_hand=100, **RULE)
    assert found.outputs == pytest.approx(
        {"unit_price": 9, "reorder_point": 160 + 20 * Z, "safety_stock": 20 * Z, "order_now": 1000}
    )


WEEKLY = {"demand_rate": 5200, "ordering_cost": 20, "holding_cost": 2, "lead_time": "3 days"}
WEEKLY |= {"demand_sd": 100, "service_level": 0.95}


def test_a_review_period_lengthens_the_time_that_the_reorder_point_covers():
    watched, weekly = (eoqf.solve("eoq", WEEKLY | own) for own in ({}, {"review_period": "7 days"}))
    safety = 1.6448536 * 100 * (10 / 365) ** 0.5
    assert weekly.outputs["reorder_point"] == pytest.approx(5200 * 10 / 365 + safety)
    assert ["give a review_period" in str(own) for own in (watched, weekly)] == [True, False]


def test_weekly_orders_then_give_the_service_that_was_asked_for():
    weekly = eoqf.simulate("eoq", WEEKLY | {"review_period": "7 days"})
    assert weekly.service_level > 0.95
    assert np.diff(weekly.path["time"][weekly.path["ordered"] > 0]).min() > 6.5 / 365
