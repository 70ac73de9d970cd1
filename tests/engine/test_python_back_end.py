"""Integers, constraints, order terms and jumps, for a search that cannot see the formula."""

import itertools
import math

import numpy as np
import pytest

import eoq_framework as eoqf
from support import PAPER_FREE, read_rows


def solve(cost, decisions, terms=None, *, rules=None, quantity=None):
    class Plain(eoqf.Policy):
        name = "plain"

        def costs(self, p, d):
            return {"all": cost(d)}

    Plain.decisions = tuple(decisions)
    if rules:
        Plain.constraints = lambda self, p, d: rules(d)
    if quantity:
        Plain.order_quantity = lambda self, p, d: quantity(d)
    return eoqf.solve(Plain, terms or {}, backend="python")


def real(name, lower=1e-3, upper=1e6):
    return eoqf.Decision(name, lower=lower, upper=upper)


def whole(name, upper, lower=1):
    return eoqf.Decision(name, lower=lower, upper=upper, integer=True)


def assert_costs(found, expected, rel=1e-10):
    assert (found.status, found.cost) == ("optimal", pytest.approx(expected, rel=rel))


def vendor_buyer(n, q, demand, rate, setup, shipping, vendor, buyer):
    stock = demand * q / rate + (rate - demand) * n * q / (2 * rate)
    return (setup + n * shipping) * demand / (n * q) + vendor * stock + (buyer - vendor) * q / 2


SHIPMENTS = [
    ((1000, 3200, 400, 25, 4, 5), 5, 1903.28663),
    ((2880, 8000, 540, 26, 7.7, 9.4), 6, 4959.46629),
    ((1090, 1330, 1030, 13, 1.6, 4.6), 39, 1204.35332),
]


@pytest.mark.parametrize(("item", "shipments", "cost"), SHIPMENTS)
def test_an_integer_is_whole_at_every_call(item, shipments, cost):
    tried = set()

    def noting(d):
        tried.add(d.n)
        return vendor_buyer(d.n, d.q, *item)

    found = solve(noting, [whole("n", 500), real("q")])
    assert_costs(found, cost, 1e-8)
    assert found.decisions["n"] == shipments
    assert all(n == round(n) for n in tried if type(n) is float)


@pytest.mark.parametrize("rounding", [round, math.ceil, eoqf.floor])
@pytest.mark.parametrize(("item", "shipments", "cost"), SHIPMENTS)
def test_a_decision_that_the_policy_rounds_is_reported_whole(item, shipments, cost, rounding):
    found = solve(lambda d: vendor_buyer(rounding(d.n), d.q, *item), [real("n", 1, 500), real("q")])
    assert_costs(found, cost, 1e-8)
    assert found.decisions["n"] == shipments


@pytest.mark.parametrize("best", [7, 31_623, 100_003])
def test_neighbours_that_differ_in_the_tenth_digit(best):
    found = solve(lambda d: best**2 / d.n + d.n, [whole("n", 1e15)])
    assert found.decisions["n"] == best


def test_an_integer_of_fourteen_digits():
    found = solve(lambda d: abs(d.n - 31_415_926_535_897.3), [whole("n", 1e15)])
    assert found.decisions["n"] == 31_415_926_535_897


@pytest.mark.parametrize("major", [2, 40])
def test_joint_replenishment(major):
    def rates(m):
        return major + 15 / m[0] + 30 / m[1] + 60 / m[2], 4000 * m[0] + 450 * m[1] + 50 * m[2]

    def cost(d):
        ordering, holding = rates((d.a, d.b, d.c))
        return ordering / d.T + holding * d.T

    least = min(math.prod(rates(m)) for m in itertools.product(range(1, 31), repeat=3))
    found = solve(cost, [real("T", upper=5), *(whole(name, 30) for name in "abc")])
    assert_costs(found, 2 * math.sqrt(least))


@pytest.mark.parametrize("budget", [411, 900])
def test_integers_that_share_a_budget(budget):
    def cost(a, b, c):
        return 2000 / a + 8000 / b + 4000 / c + a + 2 * b + c

    a, b, c = np.meshgrid(*[np.arange(1.0, 130)] * 3, sparse=True)
    found = solve(
        lambda d: cost(d.a, d.b, d.c),
        [whole(name, 1000) for name in "abc"],
        rules=lambda d: [eoqf.Constraint("budget", 13 * d.a + 7 * d.b + 17 * d.c, at_most=budget)],
    )
    assert_costs(found, cost(a, b, c)[13 * a + 7 * b + 17 * c <= budget].min())


def capped(cap):
    return solve(
        lambda d: 72_000 / d.q + d.q + 3000,
        [real("q")],
        rules=lambda d: [eoqf.Constraint("carbon", 1200 / d.q + 1.5 * d.q + 600, at_most=cap)],
    )


@pytest.mark.parametrize("cap", [805.5, 685, 600 + math.sqrt(7200) + 1e-5])
def test_a_cap_is_met_and_priced_however_little_room_it_leaves(cap):
    q = (cap - 600 + math.sqrt((cap - 600) ** 2 - 7200)) / 3
    found = capped(cap)
    assert_costs(found, 72_000 / q + q + 3000, 1e-8)
    assert found.constraints["carbon"]["value"] <= cap * (1 + 1e-12)
    saving = (72_000 / q**2 - 1) / (1.5 - 1200 / q**2)
    assert found.constraints["carbon"]["shadow_price"] == pytest.approx(saving, rel=1e-3)


def test_a_cap_with_room_to_spare_has_no_price():
    found = capped(2000)
    assert_costs(found, 3000 + 2 * math.sqrt(72_000))
    assert found.constraints["carbon"]["shadow_price"] == 0


def test_a_cap_that_cannot_be_met_is_named_with_the_nearest_value():
    found = capped(650)
    assert found.status == "infeasible"
    assert f"'carbon': the nearest has {600 + math.sqrt(7200):.6g}" in found.notes[0]


def test_a_small_disc_far_from_the_free_optimum():
    found = solve(
        lambda d: 3 * d.x + 4 * d.y,
        [real("x"), real("y")],
        rules=lambda d: [eoqf.Constraint("disc", (d.x - 500) ** 2 + (d.y - 30) ** 2, at_most=0.01)],
    )
    assert_costs(found, 1620 - 5 * 0.1)
    assert found.constraints["disc"]["shadow_price"] == pytest.approx(25, rel=1e-4)


def test_two_constraints_that_meet_in_a_corner():
    def rules(d):
        yield eoqf.Constraint("area", d.x * d.y, at_least=12)
        yield eoqf.Constraint("width", d.x, at_most=2)

    found = solve(lambda d: d.x + d.y, [real("x"), real("y")], rules=rules)
    assert_costs(found, 8)
    prices = [found.constraints[name]["shadow_price"] for name in ("area", "width")]
    assert prices == pytest.approx([0.5, 2], rel=1e-5)


def test_a_constraint_that_math_refuses_in_part():
    found = solve(
        lambda d: d.x,
        [real("x", 0, 10)],
        rules=lambda d: [eoqf.Constraint("log", math.log(d.x - 6), at_least=1)],
    )
    assert_costs(found, 6 + math.e)


def test_constraints_that_come_and_go_are_refused():
    def rules(d):
        return [eoqf.Constraint("low" if d.x < 3 else "high", d.x, at_most=8)]

    with pytest.raises(eoqf.PolicyError, match="the same constraints"):
        solve(lambda d: -d.x, [real("x", 0, 10)], rules=rules)


def test_a_narrow_range_outside_which_the_cost_is_infinite():
    found = solve(lambda d: d.q if 29.9 <= d.q <= 30.1 else math.inf, [real("q")])
    assert_costs(found, 29.9)


@pytest.mark.parametrize(("charge", "load"), [(400, 350), (400, 1900), (10, 12), (3, 1.7)])
def test_truckloads(charge, load):
    trucks = np.arange(1, 10_000)
    ordering = (300 + charge * trucks) * 12_000
    q = np.clip(np.sqrt(ordering / 1.5), (trucks - 1) * load, trucks * load)
    found = solve(
        lambda d: (300 + charge * math.ceil(d.q / load)) * 12_000 / d.q + 1.5 * d.q, [real("q")]
    )
    assert_costs(found, (ordering / q + 1.5 * q).min())


def test_a_full_truck_is_reported_as_a_round_number():
    found = solve(
        lambda d: (300 + 400 * eoqf.ceil(d.q / 350)) * 12_000 / d.q + 1.5 * d.q, [real("q")]
    )
    assert found.decisions["q"] == 1400


@pytest.mark.parametrize("row", read_rows("discount_optima.csv")[::3])
def test_discounts(row):
    tiers = [tuple(map(float, tier.split(":"))) for tier in row["price_breaks"].split(";")]
    ends = [start for start, _ in tiers[1:]] + [math.inf]
    demand, ordering, rate = (
        float(row[k]) for k in ("demand_rate", "ordering_cost", "holding_rate")
    )

    def cost(d):
        q = d.order_quantity
        reached = [(s, end, c) for (s, c), end in zip(tiers, ends, strict=True) if s <= q]
        price = reached[-1][2]
        if row["discount_type"] == "incremental":
            price = sum(c * (min(q, end) - start) for start, end, c in reached) / q
        return price * demand + ordering * demand / q + rate * price * q / 2

    terms = {key: float(row[key]) for key in ("pack_size", "min_order_quantity")}
    found = solve(cost, [real("order_quantity", max(tiers[0][0], 1e-3), 1e9)], terms)
    assert_costs(found, float(row["cost"]))


@pytest.mark.parametrize("row", read_rows("packed_optima.csv")[::16])
def test_models_in_packs(row):
    given = {key: value for key, value in row.items() if key not in ("policy", "cost", "best_size")}
    found = eoqf.solve(row["policy"], given, backend="python")
    assert found.profit == pytest.approx(-float(row["cost"]), rel=1e-9)
    assert found.order_quantity == float(row["best_size"])


def test_packs_and_a_minimum_are_met_and_never_proved():
    terms = {"accounting": "balanced", "pack_size": 24, "min_order_quantity": 200}
    found = eoqf.solve("model-i", PAPER_FREE | terms, backend="python")
    assert (found.order_quantity, found.profit) == (216, pytest.approx(4322.72243, abs=1e-5))
    assert not found.proved


def test_terms_that_no_order_meets():
    terms = {"pack_size": 25, "min_order_quantity": 401, "max_order_quantity": 420}
    found = solve(lambda d: 1 / d.T + d.T, [real("T")], terms, quantity=lambda d: 90 * d.T)
    assert found.status == "infeasible"
    assert "pack_size = 25" in found.notes[0]


def test_a_product_of_integers_in_packs():
    def cost(n, m):
        return (300 + 20 * n) * 2000 / (n * m) + m * (n + 2)

    n, m = np.meshgrid(np.arange(1, 51), np.arange(1, 5001))
    found = solve(
        lambda d: cost(d.n, d.m),
        [whole("n", 50), whole("m", 5000)],
        {"pack_size": 37},
        quantity=lambda d: d.n * d.m,
    )
    assert_costs(found, cost(n, m)[n * m % 37 == 0].min())


@pytest.mark.parametrize("terms", [{}, {"pack_size": 50}])
def test_a_price_break_on_what_price_and_cycle_order_together(terms):
    def quantity(d):
        return 5e6 * d.price**-2.5 * d.T

    def cost(d):
        unit = 11.4 if quantity(d) >= 1500 else 12
        return (unit - d.price) * quantity(d) / d.T + 80 / d.T + unit * quantity(d) / 8

    # On the break, the price is the monopolist's mark-up on the cost of a unit with its ordering.
    unit = 11.4 + 80 / 1500
    price = unit * 2.5 / 1.5
    found = solve(cost, [real("price", 1, 500), real("T", upper=10)], terms, quantity=quantity)
    assert_costs(found, (unit - price) * 5e6 * price**-2.5 + 11.4 * 1500 / 8)


def test_a_pole_under_a_constraint_does_not_converge():
    found = solve(
        lambda d: -1 / abs(d.x - math.pi),
        [real("x", 0, 10)],
        rules=lambda d: [eoqf.Constraint("most", d.x, at_most=8)],
    )
    assert found.status == "not_converged"
