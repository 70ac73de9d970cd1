"""An item with several suppliers takes the one with the least total cost, and names it."""

import pytest

from eoq_framework._tables import table
from support.tables import eoq, quantities, rows_of

ITEMS = "SKU,Annual demand\nWASHER,4000\nBOLT,1000\nNUT,10\n"
TERMS = """\
SKU,Vendor,Unit cost,Order cost
NUT,North,2.4,5
WASHER,North,2.4,5
BOLT,North,8,50
WASHER,South,2.0,50
NUT,South,2.0,50
WASHER,East,2.2,50
"""
RATE = "--set", "holding_rate=0.25"


@pytest.fixture
def joined(batch, tmp_path):
    def run(terms, *options, items=ITEMS, code=0):
        (tmp_path / "terms.csv").write_text(terms)
        return batch(items, "--join", "terms.csv", *options, code=code)

    return run


@pytest.mark.parametrize("chunk_rows", [1, 100])
def test_the_least_total_cost_is_neither_the_least_price_nor_the_least_order_cost(
    joined, monkeypatch, chunk_rows
):
    """A year of washers costs 9,755, 8,447 or 9,269, and one of nuts 31.7 or 42.4."""
    monkeypatch.setattr(table, "CHUNK_ROWS", chunk_rows)
    rows, said = joined(TERMS, *RATE)
    assert [row["Vendor"] for row in rows] == ["South", "North", "North"]
    assert quantities(rows) == [eoq(4000, 50, 0.5), eoq(1000, 50, 2), eoq(10, 5, 0.6)]
    assert [row["flags"] for row in rows] == ["supplier", "", "supplier"]
    assert "from 'South', whose total cost is the least of its 3 suppliers" in said


def test_the_price_counts_though_the_holding_cost_does_not_rest_on_it(joined):
    rows, _ = joined(TERMS, "--set", "holding_cost=0.5")
    assert [row["Vendor"] for row in rows] == ["South", "North", "North"]


def test_price_lists_of_two_suppliers(joined):
    """Elm's discount pays for 4,000 a year, and not for 10."""
    tiers = "".join(f"{s},Elm,1,10\n{s},Elm,500,8\n{s},Ash,1,9.5\n" for s in ("WASHER", "NUT"))
    terms = f"SKU,Supplier,From quantity,Price\n{tiers}BOLT,Ash,1,3\n"
    rows, _ = joined(terms, *RATE, "--set", "ordering_cost=50")
    assert [row["Supplier"] for row in rows] == ["Elm", "Ash", "Ash"]
    assert quantities(rows) == [500, eoq(1000, 50, 0.75), eoq(10, 50, 9.5 / 4)]


@pytest.mark.parametrize("price", ["on request", ""])
@pytest.mark.parametrize("holding", [RATE, ("--set", "holding_cost=0.5")])
def test_a_supplier_without_a_price_is_not_the_cheapest(joined, price, holding):
    rows, _ = joined(TERMS.replace("WASHER,South,2.0", f"WASHER,South,{price}"), *holding)
    assert rows[0]["Vendor"] == "East"
    assert "only 2 of its 3 suppliers" in rows[0]["message"]


@pytest.mark.parametrize(
    "terms",
    [
        "SKU,Vendor,Unit cost\nWASHER,North,$2.4\nWASHER,South,€2.2\n",
        "SKU,Vendor,Unit cost,Currency\nWASHER,North,2.4,USD\nWASHER,South,2.2,EUR\n",
    ],
)
@pytest.mark.parametrize("holding", [RATE, ("--set", "holding_cost=0.5")])
def test_prices_in_two_currencies_are_not_compared(joined, terms, holding):
    options = *holding, "--set", "ordering_cost=50"
    [row], _ = joined(terms, *options, items="SKU,demand\nWASHER,4000\n", code=2)
    assert row["status"] == "invalid"


def test_open_orders_of_two_suppliers_still_add_up(joined):
    costs = "--set", "ordering_cost=50", "--set", "holding_cost=2"
    rows, _ = joined("SKU,Vendor,On order\nWASHER,North,30\nWASHER,South,12\n", *costs)
    assert rows[0]["On order"] == "42"


def test_the_plan_can_be_planned_again_and_the_user_can_choose(cli, joined, tmp_path):
    first, _ = joined(TERMS, *RATE)
    plan = cli("batch", "-", "-o", "-", "--join", "terms.csv", *RATE, stdin=ITEMS).stdout
    assert quantities(joined(TERMS, *RATE, items=plan)[0]) == quantities(rows_of(plan))
    chosen = "SKU,Vendor,demand\nWASHER,East,4000\n"
    rows, _ = joined(TERMS, *RATE, "--key", "SKU,Vendor", items=chosen)
    assert (first[0]["Vendor"], quantities(rows)) == ("South", [eoq(4000, 50, 0.55)])
