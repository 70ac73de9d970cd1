import math

import polars as pl
import pytest

import eoq_framework as eoqf
from support.tables import column, eoq, quantities, rows_of

HEAD = "sku,demand,order cost,holding rate,unit cost,price breaks\n"


def table(*cells, head=HEAD):
    return head + "".join(f'{n},1200,50,20%,10,"{cell}"\n' for n, cell in enumerate(cells))


def test_cells_as_planners_write_them(batch):
    rows, _ = batch(table("0: $10; 1,000: $8.50", "0:10|500:9", "[[0, 10], [500, 9]]", ""))
    assert quantities(rows) == [1000, 500, 500, eoq(1200)]
    assert column(rows, "optimal_unit_price") == [8.5, 9, 9, 10]
    assert float(rows[3]["profit"]) == pytest.approx(-12000 - math.sqrt(240_000))


def test_the_cells_show_the_decimal_mark(batch):
    rows, said = batch(table("0: 10 €; 1.000: 8,50 €"))
    assert (quantities(rows), rows[0]["optimal_unit_price"]) == ([1000], "8.5")
    assert "decimal commas" in said


def test_an_ambiguous_mark_is_asked_for_once(cli):
    unclear = table("0: 10; 500: 9,125")
    assert "--decimal" in cli("batch", "-", "-o", "-", stdin=unclear, code=2).stderr
    plan = cli("batch", "-", "-o", "-", "--decimal", "comma", stdin=unclear).stdout
    again = cli("batch", "-", "-o", "-", stdin=plan).stdout
    assert [rows_of(text)[0]["optimal_unit_price"] for text in (plan, again)] == ["9.125"] * 2


def test_typed_tiers_do_not_overrule_the_numbers(cli):
    german = "demand;order cost;holding rate;price breaks\n1.200;50;20%;0: 10 | 500: 9{}0\n"
    assert "--decimal" in cli("batch", "-", "-o", "-", stdin=german.format("."), code=2).stderr
    plan = cli("batch", "-", "-o", "-", stdin=german.format(",")).stdout
    again = cli("batch", "-", "-o", "-", stdin=plan).stdout
    assert [column(rows_of(text), "profit") for text in (plan, again)] == [[-11370]] * 2


def test_a_unit_scales_the_prices_alone(batch):
    rows, _ = batch(table("0: 1000; 500: 900"), "--unit", "price_breaks=cents")
    assert (quantities(rows), float(rows[0]["profit"])) == ([500], pytest.approx(-11370))


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ("0: 10; 500: 9; 400: 8", "the break 400 comes after 500"),
        ("0: 10; 0: 9", "the break 0 is given twice"),
        ("0: $10; 500: €9", "more than one currency"),
        ("$0: 10; $500: 9", "a break is a plain number of units"),
        ("0: 10; 1.000: 9", "a break is a plain number of units"),
        ("0: 10; 500: 9,5", "with a decimal point"),
        ("0: 0%; 500: 5%", "break: value"),
        ("[[0, 10], [500]]", "break: value"),
    ],
)
def test_a_bad_cell_costs_its_own_row(batch, cell, fault):
    text = table("0: 10.5; 500: 9.5; 9000: 9.4", cell).replace("%,10,", "%,,")
    (good, bad), _ = batch(text, code=2)
    assert (good["optimal_order_quantity"], bad["status"]) == ("500.0", "invalid")
    assert cell in bad["message"]
    assert fault in bad["message"]


@pytest.mark.parametrize("cell", ["3", "yes", "", "see note: 4"])
def test_a_column_without_tiers_leaves_the_plan_as_it_was(batch, cell):
    [row], said = batch(table(cell))
    assert (row["policy"], quantities([row])) == ("eoq", [eoq(1200)])
    assert "no cell holds a table of tiers" in said


def test_a_discount_type_alone_chooses_no_family(batch):
    [row], _ = batch(table("seasonal", head=HEAD.replace("price breaks", "discount type")))
    assert row["policy"] == "eoq"


def test_a_row_without_any_price_keeps_its_order(batch):
    rows, _ = batch("demand,order cost,holding cost,price breaks\n1200,50,2,\n1200,50,2,500: 9\n")
    assert quantities(rows) == [eoq(1200), 500]
    assert "leaves out purchases" in rows[0]["message"]


def test_a_default_fills_blank_cells():
    items = pl.DataFrame({"demand": [1200] * 2, "price_breaks": [None, "0: 10"]})
    defaults = {"ordering_cost": 50, "holding_rate": 0.2, "price_breaks": "0: 10; 500: 9"}
    orders = eoqf.plan(items, defaults)["optimal_order_quantity"].to_list()
    assert orders == [500, eoq(1200)]
