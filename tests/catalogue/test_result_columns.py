import math

import openpyxl
import pandas as pd
import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from support.tables import eoq, quantities, rows_of

DEFAULTS = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 2}
TERMS = """\
sku,demand,order cost,holding cost,MOQ,max order qty,pack size
free,1200,50,2,100,,
loose,1200,50,2,,,0
least,1200,50,2,400,,
most,1200,50,2,,200,
packs,1200,50,2,,,100
single,1200,50,2,,,1000
fewest,1200,50,2,400,,144
fullest,1200,50,2,,200,60
"""
SEASON = """
import eoq_framework as eoqf

class Stalls(eoqf.Policy):
    name, objective_period = "stalls", "season"
    decisions = (eoqf.Decision("stalls", lower=1, upper=50, integer=True),)

    class Parameters(eoqf.Parameters):
        visitors: float

    def costs(self, p, d):
        return {"rent": d.stalls, "queues": p.visitors / d.stalls}
"""


class Capped(EOQ):
    name = family = "capped"

    class Parameters(EOQParameters):
        room: float

    def constraints(self, p, d):
        yield eoqf.Constraint("shelf", 10 + d.order_quantity / 2, at_most=p.room)

    def outputs(self, p, d):
        return {"orders": p.demand_rate / d.order_quantity}


def test_orders_in_packs_are_whole_and_binding_terms_are_named(batch):
    rows, _ = batch(TERMS)
    orders = [row["optimal_order_quantity"] for row in rows]
    assert quantities(rows[:2]) == [eoq(1200)] * 2
    assert orders[2:] == ["400", "200", "200", "1000", "432", "180"]
    assert [row["message"] for row in rows] == [
        *("", "", "The order is at its minimum.", "The order is at its maximum.", ""),
        "The order is a single pack.",
        "The order is the fewest packs that its minimum allows.",
        "The order is the most packs that its maximum allows.",
    ]


def test_a_minimum_is_named_under_a_policy_whose_order_is_no_decision(batch):
    rows, _ = batch(TERMS, "--set", "backorder_cost=4")
    assert rows[2]["policy"] == "eoq-backorders"
    assert (rows[2]["optimal_order_quantity"], rows[2]["message"]) == (
        "400",
        "The order is at its minimum.",
    )


def test_a_workbook_shows_packs_whole(cli, tmp_path):
    cli("batch", "-", "-o", "plan.xlsx", stdin=TERMS)
    head, free, *_, packed = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.rows
    at = [cell.value for cell in head].index("optimal_order_quantity")
    assert (free[at].number_format, packed[at].number_format) == ("#,##0.00", "#,##0")


def test_integers_a_period_and_no_order(cli, tmp_path):
    (tmp_path / "stalls.py").write_text(SEASON)
    result = cli("batch", "-", "-o", "-", "--plugin", "stalls.py", stdin="visitors\n26\n")
    [row] = rows_of(result.stdout)
    assert (row["optimal_stalls"], row["optimal_order_quantity"]) == ("5", "")
    assert "total cost per season" in result.stderr


def test_outputs_and_proofs_are_replaced_and_own_columns_kept():
    items = pl.DataFrame({"room": [60, 500, 5, None], "optimal_orders": 1, "proved": "by Ana"})
    planned = eoqf.plan(items, DEFAULTS, policies=[Capped], prove=True)
    assert planned["eoqf_optimal_orders"][:2].to_list() == pytest.approx([12, math.sqrt(24)])
    assert planned["eoqf_proved"].to_list() == [True, True, True, None]
    assert planned["message"][0] == "The constraint 'shelf' binds."
    assert "'shelf'" in planned["message"][2]
    assert planned.select(items.columns).equals(items)
    assert eoqf.plan(planned, DEFAULTS, policies=[Capped], prove=True).equals(planned)
    unproved = eoqf.plan(planned.with_columns(optimal_notes=1), DEFAULTS, policies=[Capped])
    assert set(planned.columns) ^ set(unproved.columns) == {"eoqf_proved", "optimal_notes"}


def test_a_column_added_after_the_results_is_the_users():
    planned = eoqf.plan(pl.DataFrame(DEFAULTS)).with_columns(proved=False)
    again = eoqf.plan(planned, prove=True)
    assert (again["proved"][0], again["eoqf_proved"][0]) == (False, True)


def test_the_columns_do_not_depend_on_the_rows():
    items = pd.DataFrame({"room": [math.nan, 60]})
    plans = [eoqf.plan(items[:n], DEFAULTS, policies=[Capped], prove=True) for n in range(3)]
    assert [plan.dtypes.to_dict() for plan in plans[:2]] == [plans[2].dtypes.to_dict()] * 2
    assert "optimal_orders" in plans[0]


def test_the_summary_counts_proofs(cli_json, tmp_path):
    (tmp_path / "items.csv").write_text(TERMS)
    assert cli_json("batch", "items.csv", "-o", "plan.csv", "--prove")["proved"] == 8
    assert "proved" not in cli_json("batch", "items.csv", "-o", "plan.csv")


def test_every_infeasible_row_names_its_terms():
    items = pl.DataFrame({"MOQ": [400, 300] * 150, "max_order_quantity": 350, "pack_size": 144})
    planned = eoqf.plan(items, DEFAULTS)
    assert set(planned["status"]) == {"infeasible"}
    assert planned["message"].str.contains("min_order_quantity.*max_order_quantity").all()
