"""An order is exactly what the terms say, and the policy's tiers see that quantity."""

import math
from fractions import Fraction

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework import Decision
from eoq_framework.default_plugins.eoq import EOQParameters

both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])


class TieredParameters(EOQParameters):
    step: float = eoqf.parameter("the order from which a unit costs 9 and not 10", gt=0)
    truck: float = eoqf.parameter("cost of each started load of `step` units", default=0.0)


class TieredCycle(eoqf.Policy):
    name = "tiered-cycle"
    Parameters = TieredParameters
    decisions = (Decision("cycle_length", lower=1e-3, upper=5, unit="years"),)

    def order_quantity(self, p, d):
        return p.demand_rate * d.cycle_length

    def seen(self, p, d):
        return self.order_quantity(p, d)

    def costs(self, p, d):
        q = self.seen(p, d)
        return {
            "purchase": eoqf.where(q >= p.step, 9, 10) * p.demand_rate,
            "ordering": (p.ordering_cost + p.truck * eoqf.ceil(q / p.step)) / d.cycle_length,
            "holding": p.holding_cost * q / 2,
        }


class Inline(TieredCycle):
    name = "inline"

    def seen(self, p, d):
        return d.cycle_length * p.demand_rate


class OrdersAYear(TieredCycle):
    name = "orders-a-year"
    decisions = (Decision("orders", lower=0.2, upper=1000),)

    def order_quantity(self, p, d):
        return p.demand_rate / d.orders

    def costs(self, p, d):
        q = self.order_quantity(p, d)
        return {
            "purchase": eoqf.where(q >= p.step, 9, 10) * p.demand_rate,
            "ordering": (p.ordering_cost + p.truck * eoqf.ceil(q / p.step)) * d.orders,
            "holding": p.holding_cost * q / 2,
        }


ITEM = {"ordering_cost": 20, "holding_cost": 2.4, "step": 500}
TERMS = [{"max_order_quantity": 500}, {"min_order_quantity": 500}, {"pack_size": 100}]


def cost_of_500(demand, truck=0):
    return 9 * demand + (20 + truck) * demand / 500 + 2.4 * 250


@both_back_ends
@pytest.mark.parametrize("terms", TERMS, ids=str)
@pytest.mark.parametrize("policy", [TieredCycle, Inline, OrdersAYear])
def test_an_order_on_a_break_gets_its_price(policy, terms, backend):
    demand = np.arange(550.0, 590 if backend == "rust" else 556)
    assert (demand * (500 / demand) < 500).any()
    found = eoqf.solve_many(policy, ITEM | terms | {"demand_rate": demand}, backend=backend)
    assert found.order_quantity.tolist() == [500] * len(demand)
    assert -found.profit == pytest.approx(cost_of_500(demand), rel=1e-12)


@both_back_ends
@pytest.mark.parametrize("terms", TERMS, ids=str)
@pytest.mark.parametrize("policy", [TieredCycle, Inline])
def test_the_terms_and_a_pin_give_the_same_cost(policy, terms, backend):
    item = ITEM | terms | {"demand_rate": 554}
    found = eoqf.solve(policy, item, backend=backend)
    again = eoqf.solve(policy, item | found.decisions, backend=backend)
    assert [found.cost, -found.profit, again.cost] == pytest.approx([cost_of_500(554)] * 3)
    assert found.proved == (backend == "rust")


@both_back_ends
def test_a_full_truck_that_is_also_a_price_break(backend):
    item = ITEM | {"demand_rate": 554, "truck": 30, "pack_size": 100}
    found = eoqf.solve(TieredCycle, item, backend=backend)
    assert (found.order_quantity, found.cost) == (500, pytest.approx(cost_of_500(554, 30)))


@both_back_ends
def test_three_drums_reach_the_break(backend):
    drums = {"demand_rate": 226.8, "ordering_cost": 2.835, "holding_rate": 0.25, "pack_size": 18.9}
    item = drums | {"price_breaks": "0: 10; 56.7: 9"}
    found = eoqf.solve("quantity-discounts", item, backend=backend)
    assert found.order_quantity == 56.7
    assert found.cost == pytest.approx(9 * 226.8 + 2.835 * 4 + 0.25 * 9 * 56.7 / 2)


@pytest.mark.parametrize("prove", [False, True])
def test_decimal_packs_against_exact_fractions(prove):
    rng = np.random.default_rng(1)
    packs = [Fraction(int(n), 100) for n in rng.integers(5, 3000, 80)]
    counts = rng.integers(2, 9, 80).tolist()
    size = np.array([float(pack) for pack in packs])
    edge = np.array([float(pack * count) for pack, count in zip(packs, counts, strict=True)])
    item = {"demand_rate": 4 * edge, "ordering_cost": edge / 20, "pack_size": size}
    breaks = [f"0: 10; {x!r}: 9" for x in edge.tolist()]
    tiers = item | {"holding_rate": 0.25, "price_breaks": breaks}
    trucks = item | {"holding_cost": 2, "truck_cost": edge, "truck_capacity": edge}
    discounted = eoqf.solve_many("quantity-discounts", tiers, prove=prove)
    shipped = eoqf.solve_many("truckload", trucks, prove=prove)
    for row, (pack, count) in enumerate(zip(packs, counts, strict=True)):
        full, orders = pack * count, [pack * n for n in range(1, 60)]
        prices = [9 if q >= full else 10 for q in orders]
        least = min(
            c * 4 * full + full**2 / 5 / q + c * q / 8 for q, c in zip(orders, prices, strict=True)
        )
        assert -discounted.profit[row] == pytest.approx(float(least), rel=1e-12)
        least = min((full / 20 + full * math.ceil(q / full)) * 4 * full / q + q for q in orders)
        assert -shipped.profit[row] == pytest.approx(float(least), rel=1e-12)


@both_back_ends
def test_order_now_is_the_order_and_no_pack_more(backend):
    item = {"ordering_cost": 85, "holding_cost": 7.1, "backorder_cost": 28.4, "pack_size": 119}
    demand = np.arange(5300.0, 5400 if backend == "rust" else 5308)
    item |= {"demand_rate": demand, "lead_time": 14 / 365, "on_hand": 130}
    found = eoqf.solve_many("eoq-backorders", item, backend=backend)
    assert set(found.order_quantity) == set(found.outputs["order_now"]) == {357}


@pytest.mark.parametrize("policy", ["eoq", "eoq-backorders", "r-q", "periodic-review"])
def test_an_order_now_above_the_maximum_is_explained(policy):
    item = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4, "lead_time": "90 days"}
    item |= {"demand_sd": 100, "service_level": 0.9, "max_order_quantity": 500}
    item |= {} if policy == "eoq" else {"backorder_cost": 50}
    low, full = (eoqf.solve(policy, item | {"on_hand": stock}) for stock in (0, 9000))
    assert low.outputs["order_now"] > 500
    assert [any("above max_order_quantity = 500" in n for n in s.notes) for s in (low, full)] == [
        True,
        False,
    ]


LOSS = {
    "market_potential": [1744.60174, 50779.4311], "price_sensitivity": [7.2881961, 36215.018929],
    "unit_cost": [212.47175, 1.1998991], "salvage_price": [211.84066, 0.8760782],
    "inspection_cost": [17.291328, 0.0719727], "emergency_unit_cost": [464.89908, 2.4318947],
    "ordering_cost": [1058.1144, 58.393726], "holding_cost": [25.989678, 0.0978059],
    "emergency_holding_cost": [187.05253, 0.4199683], "backorder_cost": [144.58850, 0.0895045],
    "lost_sale_cost": [0.6444990, 0.0048814], "backorder_fraction": [0.3491935, 0.2077597],
    "defect_fraction": [0.1500595, 0.0550271], "inspection_rate": [2329.5215, 73102.244],
    "pack_size": [1, 4],
}  # fmt: skip


@pytest.mark.parametrize("options", [{"prove": False}, {"prove": True}, {"backend": "python"}])
def test_an_item_that_loses_money_in_packs_against_a_grid(options):
    found = eoqf.solve_many("model-i", LOSS, **options)
    policy = eoqf.policies()["model-i"]
    for row in range(2):
        p = policy.Parameters(**{key: LOSS[key][row] for key in LOSS.keys() - {"pack_size"}})
        count, t, cycle = np.meshgrid([1, 2, 3], np.linspace(0, 1, 401), np.linspace(0.1, 10, 100))
        demand = count * LOSS["pack_size"][row] / cycle / (t + p.backorder_fraction * (1 - t))
        price = (p.market_potential - demand) / p.price_sensitivity
        d = eoqf.Decisions(price=price, stock_fraction=t, cycle_length=cycle)
        assert found.profit[row] == pytest.approx(policy().profit(p, d).max(), rel=1e-5)
    assert found.status.tolist() == ["unprofitable"] * 2


@both_back_ends
def test_a_slow_mover_in_packs(backend):
    item = {"demand_rate": 186, "ordering_cost": 30, "holding_cost": 20, "lead_time": "7 days"}
    item |= {"demand_distribution": "poisson", "fill_rate": 0.98, "pack_size": 12}
    found = eoqf.solve("periodic-review", item, prove=False, backend=backend)
    assert (found.decisions["order_up_to"], found.order_quantity) == (33, 24)
    assert found.cost == pytest.approx(581.95, abs=0.005)


def test_items_that_the_order_cannot_be_solved_for_share_a_batch():
    """With no sensitivity the price does not move the order, and the cycle has to."""
    item = {k: v for k, v in eoqf.policies()["model-i"].example.items() if k != "cycle_length"}
    item |= {"pack_size": 24, "max_price": 50}
    together = eoqf.solve_many("model-i", item | {"price_sensitivity": [10, 0, 5]})
    pinned = eoqf.solve("model-i", item | {"price_sensitivity": 0, "price": 50})
    assert together.profit[1] == pytest.approx(pinned.profit, rel=1e-9)
    assert (together.order_quantity % 24).tolist() == [0, 0, 0]
