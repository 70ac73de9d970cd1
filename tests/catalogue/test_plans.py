import json
import math

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework._tables import table as tables
from eoq_framework._tables import xlsx_writer
from support import DATA, MODELS, PAPER, hard_items, hard_optima, money_scale
from support.policies import plugin_source
from support.tables import CLEAN, QUANTITIES, column, rows_of

BAD = """\
A title
sku,demand_rate,ordering_cost,holding_cost
"two
lines",9000,60,2.4

b,9000,-60,2.4
c,many,60,2.4
d,9000,60,
e,9000,60,2,4
f"x,9000,60,2.4
"""


@pytest.mark.parametrize("chunk_rows", [2, 1000])
def test_bad_rows_are_marked_and_the_rest_solved(batch, monkeypatch, chunk_rows):
    monkeypatch.setattr(tables, "CHUNK_ROWS", chunk_rows)
    rows, said = batch(BAD, code=2)
    assert [row["sku"] for row in rows] == ["two\nlines", "b", "c", "d", "e", 'f"x']
    assert [row["status"] for row in rows] == ["optimal", *["invalid"] * 4, "optimal"]
    starts = "ordering_cost = -60", "demand_rate = 'many'", "holding_cost is blank", "the row has 5"
    for line, row, start in zip(range(6, 10), rows[1:5], starts, strict=True):
        assert row["message"].startswith(start)
        assert f"line {line}: {start}" in said


def test_the_hard_cases_and_their_summary(cli, tmp_path):
    result = cli("batch", DATA / "hard_items.csv", "-o", "plan.csv", "--format", "json")
    summary, rows = json.loads(result.stdout), rows_of((tmp_path / "plan.csv").read_text())
    optima, slack = np.array(list(map(hard_optima, MODELS))), 1e-9 * money_scale(hard_items())
    for name, expected in zip(MODELS, optima, strict=True):
        assert (abs(column(rows, f"profit_{name}") - expected) < slack).all()
    assert all(row["profit"] == row[f"profit_{row['policy']}"] for row in rows)
    assert all("flatters" in row["message"] for row in rows if row["policy"] == "model-iii")
    assert summary["items"] == sum(summary["wins"].values()) + summary["ties"] == 200
    assert summary["total_profit"] == pytest.approx(optima.max(axis=0).sum())
    assert summary["unprofitable"] == (optima.max(axis=0) <= 0).sum()


def test_messages_are_the_notes_that_solve_gives():
    items = pl.read_csv(DATA / "hard_items.csv").drop("sku")
    for row, planned in zip(items.to_dicts(), eoqf.plan(items).to_dicts(), strict=True):
        alone = eoqf.solve(planned["policy"], row)
        bounds = alone.on_bound.items() if alone.status == "optimal" else ()
        said = [f"{key} is on its {side} bound." for key, side in bounds if key != "stock_fraction"]
        notes = " ".join([*said, *alone.notes])
        assert (planned["message"] or "").partition("Tied with")[0].strip() == notes


@pytest.mark.parametrize("kind", ["csv", "tsv", "xlsx", "parquet"])
def test_a_plan_can_be_planned_again(cli, tmp_path, kind):
    (tmp_path / "items.csv").write_text(CLEAN.replace("sku,name", "profit,Status"))
    cli("batch", "items.csv", "-o", f"first.{kind}", "--set", "max_order_quantity=1")
    rows = rows_of(cli("batch", f"first.{kind}", "-o", "-").stdout)
    assert list(rows[0]) == [
        *["profit", "Status", "demand_rate", "ordering_cost", "holding_cost", "policy", "status"],
        *["eoqf_profit", "optimal_order_quantity", "profit_eoq", "flags", "message"],
    ]
    assert column(rows, "optimal_order_quantity") == QUANTITIES
    assert [row["profit"] for row in rows] == ["00123", "12345678901234567890", "00123"]


def test_formulas_stay_text(cli, tmp_path):
    texts = ["=1+1", "@SUM(A1)", "+cmd|x", "-5", "<r>x</r>"]
    table = "=a,demand,order cost,holding cost\n" + "".join(f"{t},9000,60,2.4\n" for t in texts)
    plan = rows_of(cli("batch", "-", "-o", "-", stdin=table).stdout)
    assert [row["'=a"] for row in plan] == ["'=1+1", "'@SUM(A1)", "'+cmd|x", "-5", "<r>x</r>"]
    cli("batch", "-", "-o", "plan.xlsx", stdin=table)
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [(c.value, c.data_type) for c in sheet["A"]] == [(t, "s") for t in ["=a", *texts]]
    assert (sheet.freeze_panes, sheet["B2"].value) == ("A2", 9000)
    assert sheet["G2"].number_format == "#,##0.00"


def test_a_workbook_keeps_the_inputs_meaning(cli, tmp_path):
    table = (
        "Monthly demand,order cost,unit cost,holding rate,Backorder fraction (%),backorder cost\n"
    )
    table += "750,$60,12,20%,100%,11\n"
    cli("batch", "-", "-o", "plan.xlsx", stdin=table)
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx").active[2]
    assert [cell.value for cell in cells[:6]] == [750, 60, 12, 0.2, "100%", 11]
    assert cells[3].number_format == "0.00%"
    [again] = rows_of(cli("batch", "plan.xlsx", "-o", "-").stdout)
    assert float(again["profit"]) == pytest.approx(-1458.68475)


def test_too_many_rows_for_excel(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx_writer, "MAX_ROWS", 2)
    assert ".parquet" in cli("batch", "-", "-o", "plan.xlsx", stdin=CLEAN, code=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_header_alone_gives_an_empty_plan(cli):
    header = CLEAN.splitlines()[0]
    [line] = cli("batch", "-", "-o", "-", stdin=header).stdout.splitlines()
    assert line.startswith(f"{header},policy,status")


@pytest.mark.parametrize(
    ("cost", "best", "said"),
    [
        ("-1", "mine", ""),
        ("min(-1, d.price)", "mine", "Python back end"),
        ("p.x", "model-i", "failed"),
    ],
)
def test_plugins_take_part(batch, tmp_path, cost, best, said):
    (tmp_path / "mine.py").write_text(plugin_source(cost))
    table = pl.DataFrame([PAPER]).write_csv()
    [row], text = batch(table, "--plugin", "mine.py")
    assert (row["policy"], said in text) == (best, True)


@pytest.mark.parametrize("library", [pd, pl])
def test_dataframes(library):
    items = library.DataFrame({"id": ["01", "02", "03"], "Buy": [25.0, -1.0, math.nan]})
    plan = eoqf.plan(items, PAPER, columns={"unit_cost": "Buy"})
    assert (type(plan), list(items.columns)) == (type(items), ["id", "Buy"])
    assert list(plan["id"]) == ["01", "02", "03"]
    assert list(plan["status"]) == ["optimal", "invalid", "optimal"]
    assert plan["profit"][2] == pytest.approx(1278.09799)


def test_a_pandas_index_and_mixed_cells_survive():
    items = pd.DataFrame({"unit_cost": [25, "$25.00", None]}, index=["z", "a", "z"])
    plan = eoqf.plan(items, PAPER)
    pd.testing.assert_frame_equal(plan[["unit_cost"]], items)
    assert plan["profit"].tolist() == pytest.approx([1278.09799] * 3)
