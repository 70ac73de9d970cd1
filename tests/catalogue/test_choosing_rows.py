"""`where`, a history in several files, and a key that is a sum of columns."""

from pathlib import Path

import dask.dataframe as dd
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import eoq_framework as eoqf
from support.histories import COSTS, SALES, days, derived, moments, monthly, table
from support.tables import column, eoq, quantities, rows_of

ITEMS = """\
Demand is per month

sku,demand,class,added,weight
A,100,x,31/01/2025,"1,5"
B,200,Y,15/03/2025,"0,5"
C,300,,01/02/2025,
Total,600,,,
"""
DEFAULTS = {"ordering_cost": 50, "holding_cost": 2}


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["class=X,y"], "AB"),
        (["Class != x"], "BC"),
        (["class="], "C"),
        (["demand>100"], "BC"),
        (["demand>100", "demand<=200"], "B"),
        (["weight<1"], "B"),
        (["added>=2025-02-01"], "BC"),
    ],
)
def test_conditions(batch, conditions, kept):
    rows, said = batch(ITEMS, *COSTS, *(f"--where={own}" for own in conditions))
    assert "".join(row["sku"] for row in rows) == kept
    assert quantities(rows) == [eoq(1200 * (1 + "ABC".index(sku))) for sku in kept]
    assert f"{len(kept)} of 4 rows meet" in said


@pytest.mark.parametrize(
    ("condition", "advice"),
    [
        ("colour=red", "no table has a column 'colour'"),
        ("class=z", "has only values such as 'x', 'y'"),
        ("sku!=Totl", "did you mean 'total'"),
        ("demand>1000", "no row of the table is left"),
        ("demand>many", "compare with a number"),
        ("class", "write HEADER=A,B"),
    ],
)
def test_conditions_that_are_refused(batch, condition, advice):
    assert advice in batch(ITEMS, *COSTS, "--where", condition, code=2)[1]


@pytest.mark.parametrize("kind", ["pandas", "Polars", "Arrow", "Dask"])
def test_frames_keep_the_rows_that_are_chosen(kind):
    items = pd.DataFrame({"sku": list("AABB"), "store": list("NSNS")}, index=[7, 5, 3, 9])
    sold = {("A", "N"): 1, ("A", "S"): 2, ("B", "N"): 3, ("B", "S"): 4}
    rows = [(*own, store) for (sku, store), n in sold.items() for own in monthly(sku, [n] * 12)]
    sales = pd.DataFrame(rows, columns=["sku", "month", "sold", "store"])
    make = {"pandas": pd.DataFrame, "Polars": pl.from_pandas, "Arrow": pa.table}.get(kind)
    given = make(items) if make else dd.from_pandas(items, npartitions=3, sort=False)
    planned = eoqf.plan(given, DEFAULTS, history=sales, where="store=S")
    planned = planned.compute() if kind == "Dask" else planned
    if isinstance(planned, pd.DataFrame):
        assert list(planned.index) == [5, 9]
    found = pl.DataFrame(planned).select("sku", "store", "optimal_order_quantity").rows()
    assert found == [("A", "S", eoq(24)), ("B", "S", eoq(48))]


def test_a_history_in_files_of_two_dialects(cli):
    first = [(*own, 40) for own in (*monthly()[:6], *monthly("B")[:6])]
    later = [(date, sku, f"{sold},0", "50,0") for sku, date, sold in (*monthly(), *monthly("C"))]
    Path("a.csv").write_text(table("sku,month,sold,order cost", first))
    rows = [row for row in later if row[0] > "2025-06"]
    Path("b.csv").write_text(table("Monat;Artikel;Menge;order cost", rows, ";"))
    options = "--set", "holding_cost=2", "-o", "-"
    rows = rows_of(cli("batch", "--history", "b.csv", "--history", "a.csv", *options).stdout)
    expected = {"A": SALES, "C": [0] * 6 + SALES[6:], "B": SALES[:6] + [0] * 6}
    assert {r["Artikel"]: derived(r) for r in rows} == {
        k: moments(q, 12) for k, q in expected.items()
    }
    assert column(rows, "order cost") == [50, 50, 40]


def test_files_that_overlap_or_differ_in_period(batch):
    Path("a.csv").write_text(table("sku,month,sold", monthly()))
    Path("b.csv").write_text(table("sku,month,sold", monthly()[10:]))
    Path("c.csv").write_text(
        table("sku,date,sold", [("A", day, 1) for day in days(9, "2026-01-01")])
    )
    _, said = batch("sku\nA\n", *COSTS, "--history", "a.csv", "--history", "b.csv")
    assert "same item and date, from 2025-11-01" in said
    _, said = batch("sku\nA\n", *COSTS, "--history", "a.csv", "--history", "c.csv", code=2)
    assert "a.csv is by month and c.csv is by day" in said


def test_simulate_takes_both(cli_json):
    Path("a.csv").write_text(table("sku,month,sold,type", [(*own, "x") for own in monthly()[:6]]))
    rows = [(*own, kind) for own in monthly()[6:] for kind in "xy"]
    Path("b.csv").write_text(table("sku,month,sold,type", rows))
    options = "--history", "a.csv", "--history", "b.csv", "--where", "type=x", "--years", "20"
    found = cli_json("simulate", "eoq", *options, *COSTS)
    assert found["decisions"]["order_quantity"] == eoq(sum(SALES))


def test_a_sum_of_columns_from_a_join_is_worked_out_anew(cli):
    Path("items.csv").write_text("sku,demand,lead time (days)\nA,3650,14\nB,3650,14\nC,3650,14\n")
    stock = "sku;site;on hand;held\nA;N;100,5;30\nA;S;100;40,25\nB;N;200;\nC;N;50;?\n"
    Path("stock.csv").write_text(stock)
    options = *COSTS, "--column", "on_hand=on hand - held", "-o", "-"
    plan = cli("batch", "items.csv", "--join", "stock.csv", *options).stdout
    assert column(rows_of(plan), "on hand - held")[:2] == [130.25, 200]
    assert [row["order_now"][:3] for row in rows_of(plan)] == ["427", "0.0", ""]
    again = rows_of(cli("batch", "-", *options, stdin=plan.replace("200.5", "300.5")).stdout)
    assert (again[0]["on hand - held"], again[0]["order_now"]) == ("230.25", "0.0")
