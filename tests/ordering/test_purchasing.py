"""What items share: caps, a supplier's minimum and order cost, and a budget."""

import itertools
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework._ordering.settling import settle
from eoq_framework._ordering.terms import ItemTerms, Needs, Terms
from support.sales import WEEKLY, history_of, items_of, seasonal_sales

STEADY = history_of(np.tile([100, 10, 1000], (30, 1)))
EXACT = WEEKLY | {"safety": -0.967, "unit_cost": 2}
"""No safety stock, so that an empty shelf needs one week's demand."""


def order(keys=(), history=STEADY, budget=None, **columns):
    items = items_of(3, **{"on_hand": 0} | columns)
    return eoqf.order(items, EXACT | dict(keys), history=history, budget=budget)


def test_a_shelf_life_or_a_cover_caps_a_lot_in_whole_packs():
    found = order(
        {"ordering_cost": 5000},
        shelf_life=["4 weeks", None, "10 weeks"],
        max_cover=[None, "5 weeks", "3 weeks"],
        pack_size=[1, 12, 1],
        on_hand=[250, 0, 0],
    )
    assert found["order_now"].to_list() == [400 - 50, 48, 3000]
    assert [text.split()[0] for text in found["message"]] == [
        "shelf_life",
        "max_cover",
        "max_cover",
    ]


def test_a_minimum_quantity_that_would_spoil_is_not_bought():
    found = order({"shelf_life": "2 weeks"}, min_order_quantity=[0, 500, 0])
    assert found["order_now"].to_list() == [100, 0, 1000]
    assert "outlast its shelf_life" in found["message"][1]


def test_a_minimum_is_met_with_what_costs_least_to_buy_early():
    found = order(
        supplier=["Acme", "ACME ", "Bolt"], min_order_value=[600, None, 500], unit_cost=[2, 20, 2]
    )
    # Both cost as much to hold, so the dear one is bought ten times as early: 10/11 of a week.
    assert found["order_now"].to_list() == pytest.approx([110, 19, 1000], abs=1)
    acme = found.suppliers.row(by_predicate=pl.col("supplier") == "Acme", named=True)
    assert 600 <= acme["value"] <= 620
    assert "brought forward to reach the minimum" in acme["note"]
    assert "minimum of 600" in found["message"][1]


def test_an_order_waits_if_that_is_cheaper_than_to_fill_it_up():
    # One unit short costs 1, and 50 weeks of another item cost 1,000 a week to hold.
    found = order(
        supplier=["A", "A", "B"], min_order_value=[10_000, None, 0], on_hand=[1000, 29, 0]
    )
    assert found["order_now"].to_list() == [0, 0, 1000]
    assert "waits: 2.00 is due, under the minimum of 10,000.00" in found["message"][1]
    assert found["flags"].to_list() == [None, "waits", None]
    assert found.suppliers["lines"].to_list() == [1, 0]


def test_what_is_nearly_due_rides_along_with_an_order_cost():
    # 22 a week for a week's stock gives sqrt(2 * 100 / 22) = 3 weeks between orders.
    keys, suppliers = (
        {"supplier_order_cost": 100, "lost_sale_cost": 5, "safety": -1.769},
        ["A", "A", "B"],
    )
    found = order(keys, supplier=suppliers, on_hand=[0, 35, 9000])
    assert found["order_now"].to_list() == [300, 15, 0]
    assert "share the supplier's order cost" in found["message"][1]
    assert found.suppliers["order_cost"].to_list() == [100]
    assert order(keys, supplier=suppliers, on_hand=[900, 29, 9000]).counts["lines"] == 0


def test_a_budget_goes_to_what_saves_most_for_its_money():
    found = order(budget=1000, unit_cost=[2, 1, 4], pack_size=[1, 1, 25])
    assert found["order_now"].to_list() == [95, 10, 200]  # The most units that 1,000 can buy.
    assert found.counts["value"] == 1000
    assert found.budget["put_off"] == 3210
    assert found.budget["units_short"] == pytest.approx(805, rel=0.01)
    assert found.budget["saving"] == pytest.approx(805, rel=0.02)
    assert found.budget["shadow_price"] == pytest.approx(1 / 4, rel=0.02)
    assert "puts off 3,210.00, on 2 lines" in found.to_text()
    assert order(budget=0).counts["lines"] == 0
    assert "covers all that is due" in order(budget=2220).to_text()


def test_a_budget_needs_a_number_and_prices():
    with pytest.raises(eoqf.InputError, match="budget"):
        order(budget=-5)
    items = items_of(3, on_hand=0, unit_cost=[2, None, 2])
    found = eoqf.order(items, WEEKLY | {"safety": -0.967}, history=STEADY, budget=10**6)
    assert found["order_now"].to_list() == [100, None, 1000]
    assert "a budget is counted in it" in found["message"][1]


def test_the_supplier_may_be_named_joined_or_missing():
    makers = {"Maker": ["A", "A", None]}
    items = items_of(3, on_hand=0, **makers)
    found = eoqf.order(
        items, EXACT | {"supplier": "Z"}, history=STEADY, columns={"supplier": "maker"}
    )
    assert found.lines["supplier"].to_list() == ["Z", "A", "A"]
    terms = pl.DataFrame({"Supplier": ["A", "B"], "Minimum order value": [440, 0]})
    items = items_of(3, on_hand=0, Supplier=["A", "A", "B"])
    found = eoqf.order(items, EXACT, history=STEADY, join=terms)
    assert found["order_now"].to_list() == pytest.approx([200, 20, 1000], abs=1)
    with pytest.warns(eoqf.EoqfWarning, match="count as one supplier"):
        assert order({"min_order_value": 3000}).counts["value"] >= 3000


def random_case(rng, count, suppliers):
    pack = rng.choice([1.0, 5, 12], count)
    demand = rng.uniform(1, 4, count) * pack
    price, zeros = rng.uniform(1, 9, count).round(2), np.zeros(count)
    items = ItemTerms(
        supplier=rng.integers(suppliers, size=count), review=zeros + 1 / 52, cover=zeros + np.inf,
        holding=price / 200, shortage=price * rng.uniform(0.2, 2, count), line_cost=zeros,
        least=pack * rng.choice([0, 0, 2], count), most=zeros + np.inf, step=pack,
        lead=zeros, breaks=np.zeros((1, count)), prices=price[None], is_incremental=zeros > 0,
    )  # fmt: skip
    asked = items.raised(1.5 * demand)
    needs = Needs(asked, zeros == 0, zeros, demand, demand / 3, zeros)
    minimum = np.bincount(items.supplier, asked * price, suppliers) * rng.uniform(0, 0.8, suppliers)
    return Terms(items, ["S"] * suppliers, minimum, np.zeros(suppliers)), needs


def saving(terms, needs, item, units):
    normal, z = NormalDist(), (np.array([0, units]) - needs.demand[item]) / needs.spread[item]
    before, after = (needs.spread[item] * (normal.pdf(x) - x * normal.cdf(-x)) for x in z)
    holding = terms.items.holding[item]
    return (terms.items.shortage[item] + holding) * (before - after) - holding * units


def test_a_cut_is_allowed_and_close_to_the_best_of_all_cuts():
    rng, shares = np.random.default_rng(1), []
    for _ in range(40):
        terms, needs = random_case(rng, 5, 2)
        items, price = terms.items, terms.items.prices[0]
        terms = replace(terms, budget=rng.uniform(0.3, 0.9) * needs.asked @ price)
        choices = [
            [q for q in np.arange(0, most + 1, step) if q == 0 or q >= least]
            for most, step, least in zip(needs.asked, items.step, items.least, strict=True)
        ]
        cuts = np.array(list(itertools.product(*choices)))
        gains = np.array(
            list(
                itertools.product(
                    *([saving(terms, needs, i, q) for q in own] for i, own in enumerate(choices))
                )
            )
        ).sum(axis=1)
        spent = (cuts * price) @ (items.supplier[:, None] == np.arange(2))
        allowed = (spent.sum(axis=1) <= terms.budget) & (
            (spent == 0) | (spent >= terms.minimum)
        ).all(axis=1)
        [at] = np.flatnonzero((cuts == settle(terms, needs).order).all(axis=1))
        assert allowed[at]
        shares.append(gains[at] / gains[allowed].max() if gains[allowed].max() else 1)
    assert min(shares) > 0.99


def test_settled_orders_keep_to_all_the_terms_at_once():
    rng = np.random.default_rng(2)
    for _ in range(30):
        terms, needs = random_case(rng, 60, 8)
        price = terms.items.prices[0]
        items = replace(
            terms.items,
            cover=rng.choice([np.inf, 2 / 52, 8 / 52], 60),
            breaks=np.array([0 * price, 3 * terms.items.step]),
            prices=np.array([price, 0.6 * price]),
        )
        budget = rng.uniform(0.1, 2) * needs.asked @ price
        terms = replace(
            terms,
            items=items,
            minimum=3 * terms.minimum,
            order_cost=rng.choice([0, 20.0], 8),
            budget=budget,
        )
        bought = settle(terms, needs).order
        values = bought * np.where(bought >= 3 * items.step, 0.6, 1) * price
        by_supplier = np.bincount(items.supplier, values, 8)
        assert 0 < values.sum() <= budget + 1e-9
        assert ((by_supplier == 0) | (by_supplier >= terms.minimum - 1e-6)).all()
        assert (bought % items.step == 0).all()
        assert ((bought == 0) | (bought >= items.least)).all()
        assert (bought <= needs.demand * 52 * items.cover + 1e-6).all()


SALES = seasonal_sales(12, 60)
SHOP = items_of(
    12, supplier=list("ABC") * 4, lead_time=["1 week", "17 days"] * 6, unit_cost=np.arange(1.0, 13)
)
RULES = {"policies": ["projected-stock", "moving-average", "min-max"]}


def test_terms_that_never_bind_leave_a_backtest_as_it_was():
    plain, joint = (
        eoqf.backtest(SHOP, WEEKLY, history=history_of(SALES), budget=budget, **RULES)
        for budget in (None, 1e12)
    )
    assert len(joint.results) == 4
    for record in plain.results:
        own = joint[record.policy]
        assert (own.profit, own.service_level) == pytest.approx(
            (record.profit, record.service_level)
        )
    assert np.allclose(plain.periods["stock"], joint.periods["stock"])


def test_a_backtest_keeps_to_the_budget_and_pays_a_supplier_once():
    items = SHOP.with_columns(unit_cost=2.0, supplier=pl.lit("A"))
    keys = WEEKLY | {"supplier_order_cost": 3}
    found = eoqf.backtest(
        items, keys, history=history_of(SALES), budget=100, policies=["projected-stock"]
    )
    ordered = found.periods.filter(policy="projected-stock")["ordered"]
    assert 45 <= ordered.max() <= 50
    assert found["projected-stock"].cost_terms["supplier_orders"] == pytest.approx(
        3 * 52 * (ordered > 0).mean()
    )


def test_later_sales_change_no_earlier_order_under_shared_terms():
    changed = SALES.copy()
    changed[50:] *= 3
    keys = WEEKLY | {"min_order_value": 400, "supplier_order_cost": 10, "max_cover": "8 weeks"}
    first, second = (
        eoqf.backtest(
            SHOP, keys, history=history_of(sold), budget=900, policies=["projected-stock"]
        )
        .periods.filter(policy="projected-stock")["ordered"]
        .to_list()
        for sold in (SALES, changed)
    )
    assert first[:11] == second[:11]
    assert first != second  # The window starts in week 40.
