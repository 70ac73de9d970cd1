"""A supplier's minimum, maximum and pack bind every policy that has an order quantity."""

import math
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework import Decision
from support import DATA, MODELS, PAPER, PAPER_FREE
from support.literature import policy

ITEM = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 2, "backorder_cost": 4}
both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])


@pytest.mark.parametrize("model", MODELS)
def test_the_packed_optima(model):
    rows = pl.read_csv(DATA / "packed_optima.csv").filter(policy=model)
    found = eoqf.solve_many(model, rows.drop("policy", "cost", "best_size"), prove=True)
    np.testing.assert_allclose(-found.profit, rows["cost"], rtol=1e-9)
    assert found.order_quantity.tolist() == rows["best_size"].to_list()
    assert found.proved.all()


@pytest.mark.parametrize(
    ("terms", "quantity", "profits"),
    [
        ({"pack_size": 24}, 96, [4427.76928, 4426.14334, 4421.68385]),
        ({"pack_size": 24, "min_order_quantity": 200}, 216, [4322.72243, 4320.68169, 4311.50652]),
    ],
)
def test_the_reference_values(terms, quantity, profits):
    ranking = eoqf.compare(PAPER_FREE | terms | {"accounting": "balanced"}, policies=MODELS)
    assert [s.profit for s in ranking] == pytest.approx(profits, abs=1e-5)
    assert {(s.order_quantity, s.proved) for s in ranking} == {(quantity, True)}


@pytest.mark.parametrize(("name", "holding"), [("eoq", 2), ("eoq-backorders", 2 * 4 / (2 + 4))])
def test_textbook_policies_against_enumeration(name, holding):
    rng = np.random.default_rng(0)
    packs = rng.choice([0, 0.7, 1, 6, 25, 144, 1000], 300)
    least, most = rng.uniform(0, 500, 300).round(), rng.uniform(1000, 2000, 300)
    most[::3] = least[::3] + rng.uniform(0, 30, 100)
    terms = {"pack_size": packs, "min_order_quantity": least, "max_order_quantity": most}
    found = eoqf.solve_many(name, ITEM | terms)
    for row, (pack, low, high) in enumerate(zip(packs, least, most, strict=True)):
        orders = (
            pack * np.arange(1, 3000) if pack else np.clip([(120_000 / holding) ** 0.5], low, high)
        )
        orders = orders[(orders >= low * (1 - 1e-12)) & (orders <= high)]
        costs = 60_000 / orders + holding * orders / 2
        if not len(orders):
            assert found.status[row] == "infeasible"
            continue
        assert -found.profit[row] == pytest.approx(costs.min(), rel=1e-10)
        assert low <= found.order_quantity[row] <= high
        assert found.order_quantity[row] == pytest.approx(
            orders[costs.argmin()], 1e-14 if pack else 1e-7
        )


@both_back_ends
def test_an_order_that_is_no_straight_line_in_the_decision(backend):
    def bought(p, cycle):
        return p.D / p.decay * eoqf.expm1(p.decay * cycle)

    decaying = policy(
        "decaying",
        {"D": 1000, "decay": 0.8},
        (Decision("T", lower=1e-3, upper=5),),
        lambda p, d: {"all": (250 + 9 * (bought(p, d.T) - p.D * d.T)) / d.T},
        order_quantity=lambda _, p, d: bought(p, d.T),
    )
    orders = 70.0 * np.arange(1, 100)
    cycles = np.log1p(orders * 0.8 / 1000) / 0.8
    costs = (250 + 9 * (orders - 1000 * cycles)) / cycles
    found = eoqf.solve(decaying, overrides={"pack_size": 70}, backend=backend)
    assert (found.order_quantity, found.cost) == (
        orders[costs.argmin()],
        pytest.approx(costs.min()),
    )


@both_back_ends
@pytest.mark.parametrize("name", ["eoq", "eoq-backorders"])
def test_no_demand_is_still_no_order(name, backend):
    terms = {"demand_rate": 0, "pack_size": 25, "min_order_quantity": 400}
    found = eoqf.solve(name, ITEM | terms, backend=backend)
    assert (found.status, found.order_quantity, found.cost) == ("optimal", 0, 0)


@pytest.mark.parametrize("name", ["eoq", "eoq-backorders"])
def test_free_holding_is_unbounded_in_packs_too(name):
    free = ITEM | {"holding_cost": 0, "pack_size": 25}
    assert eoqf.solve(name, free).status == "unbounded"
    assert eoqf.solve(name, free | {"max_order_quantity": 510}).order_quantity == 500


def test_terms_that_no_order_meets_are_named():
    found = eoqf.solve("model-i", PAPER | {"pack_size": 500})
    assert (found.status, found.proved, found.profit_bound) == ("infeasible", True, -math.inf)
    assert "pack_size = 500" in found.notes[0]


@pytest.mark.parametrize(("quantity", "status"), [(2.1, "optimal"), (2.2, "infeasible")])
def test_a_pinned_order_has_to_be_in_packs(quantity, status):
    assert eoqf.solve("eoq", ITEM | {"order_quantity": quantity, "pack_size": 0.7}).status == status


@pytest.mark.parametrize("jump", ["price break", "truck"])
def test_packs_that_fall_just_on_a_jump(jump):
    def cost(p, price, quantity):
        demand = p.a * price**-2.5
        unit = eoqf.where(quantity >= 1500, 11.4, 12.0) if jump == "price break" else 12.0
        fixed = p.K + (100 * eoqf.ceil(quantity / 150) if jump == "truck" else 0)
        return (unit - price) * demand + fixed * demand / quantity + unit * quantity / 8

    def ordered(_, p, d):
        return p.a * d.price**-2.5 * d.T

    def costs(p, d):
        return {"all": cost(p, d.price, ordered(None, p, d))}

    decisions = (Decision("price", lower=1, upper=500), Decision("T", lower=1e-3, upper=10))
    priced = policy("priced", {"a": 5e6, "K": 80}, decisions, costs, order_quantity=ordered)
    items = {"a": np.geomspace(2e6, 2e7, 8), "K": np.geomspace(300, 30, 8)}
    found = eoqf.solve_many(priced, items | {"pack_size": 50}, backend="rust")
    prices, orders = np.linspace(15, 30, 3001)[:, None], 50.0 * np.arange(1, 100)
    for a, fixed, profit in zip(*items.values(), found.profit, strict=True):
        least = cost(SimpleNamespace(a=a, K=fixed), prices, orders).min()
        assert profit == pytest.approx(-least, rel=1e-6)
