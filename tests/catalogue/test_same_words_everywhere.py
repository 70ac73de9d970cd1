"""A number, a key or an item that a table may have is read alike by the other commands."""

import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ
from support.histories import SALES, monthly
from support.tables import eoq

COSTS = {"ordering_cost": 50, "holding_cost": 2}


@pytest.mark.parametrize(
    "item",
    [
        {"demand_rate": "1 200", "Setup cost": "$50", "holding_cost": "2 USD"},
        {"Annual demand": "1,200.0", "Order cost ($)": "US$ 50.00", "Carrying cost": "$2"},
        {"Jahresbedarf": 1200, "Bestellkosten": "50 €", "Lagerkosten": "0.5 € per quarter"},
        {"Demand": "1 200 per year", "Setup cost": "USD 50", "holding_cost": "0.5 USD per quarter"},
        {"Demand": "100/month", "Setup cost": "₩50", "holding_cost": "₩0.5 per quarter"},
        {"Units sold": "100 a month", "K": 50, "Purchase price": "£10", "Carrying rate": "20%"},
    ],
)
def test_a_row_of_a_table_is_a_scenario(item):
    columns = {"ordering_cost": "K"} if "K" in item else {}
    planned = eoqf.plan(pl.DataFrame([item]), columns=columns)
    assert planned["optimal_order_quantity"][0] == eoq(1200)
    assert eoqf.solve("eoq", item).order_quantity == eoq(1200)
    assert eoqf.compare(item, family="eoq").best.order_quantity == eoq(1200)


def test_options_and_price_breaks(cli_json):
    options = "--set", "Setup cost=$50", "--set", "Demand=1200", "--set", "holding rate=20%"
    found = cli_json(
        "solve", "quantity-discounts", *options, "--set", "Price tiers=0: $10; 500: $9"
    )
    assert (found["order_quantity"], found["profit"]) == (500, pytest.approx(-11370))


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"demand_rate": "$1200"}, "no amount of money"),
        ({"demand_rate": "100 USD per month"}, "no amount of money"),
        ({"demand_rate": "1,200"}, "with a decimal point"),
        ({"Monthly demand": 100}, "unknown key 'Monthly demand'"),
        ({"demand_rate": 1200, "Holding %": 20}, "unknown key 'Holding %'"),
        ({"demand_rate": 1200, "LT": 14}, "unknown key 'LT'"),
        ({"demand_rate": 1200, "Order cost": 5}, "did you mean ordering_cost"),
        ({"demand_rate": 1200, "ordering_cost": "$50", "holding_cost": "2 EUR"}, "one currency"),
    ],
)
def test_what_could_be_misread_is_still_refused(change, advice):
    with pytest.raises(eoqf.InputError, match=advice):
        eoqf.solve("eoq", COSTS | change)


def test_a_policys_own_key_keeps_its_meaning():
    class WithSetups(EOQ):
        name = "with-setups"

        class Parameters(EOQ.Parameters):
            setup_cost: float = 0

        def costs(self, p, d):
            return super().costs(p, d) | {"setups": p.setup_cost * p.demand_rate / d.order_quantity}

    found = eoqf.solve(WithSetups, COSTS | {"demand_rate": 1200, "Setup cost": 25})
    assert found.order_quantity == eoq(1200, 75)


@pytest.mark.parametrize(
    ("keys", "item", "sold"),
    [
        ([412, 7], "00412", sum(SALES)),
        (["00412", "7"], 412, sum(SALES)),
        (["00412", "412"], "412", 60),
        (["ab", "AB c"], "ab C", 60),
    ],
)
@pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")
def test_simulate_finds_an_item_as_a_plan_does(keys, item, sold):
    rows = [*monthly(keys[0]), *monthly(keys[1], [5] * 12)]
    history = pl.DataFrame(rows, ["sku", "month", "sold"], orient="row")
    planned = eoqf.plan(pl.DataFrame({"sku": [item]}), COSTS, history=history)
    found = eoqf.simulate("eoq", COSTS, history=history, item=item, years=20)
    assert found.decisions["order_quantity"] == planned["optimal_order_quantity"][0] == eoq(sold)


def test_a_unit_that_a_key_cannot_take_is_refused():
    class WithFees(EOQ):
        name = family = "with-fees"

        class Parameters(EOQ.Parameters):
            fees: list[float] = eoqf.parameter(unit="currency/year")

    items = pl.DataFrame({"demand": [1200], "fees per month": ["[1, 2]"]})
    with pytest.raises(eoqf.InputError, match="'fees per month' states a unit"):
        eoqf.plan(items, COSTS, policies=[WithFees])
