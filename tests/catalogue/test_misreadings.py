"""Tables that invite a wrong reading get the right one, or a message."""

import pandas as pd
import pytest

import eoq_framework as eoqf
from support import PAPER, toml
from support.tables import column, rows_of

HEADER = "sku,demand,order cost,holding cost"
EOQ = pytest.approx(670.82039)


@pytest.mark.parametrize(
    "table",
    [
        f'{HEADER}\nA,9000,60,2.125\nB,500,"1,20",2.375\nC,500,60,1.125\n',
        "demand;order cost;holding cost\n9000;60;2,125\n500;1.20;2,375\n500;60;1,125\n",
        "demand\torder cost\tholding cost\tweight\n9.000\t60\t2\t1,5\n",
    ],
)
def test_thin_evidence_does_not_settle_the_decimal_mark(batch, table):
    assert "--decimal comma" in batch(table, code=2)[1]


@pytest.mark.parametrize("cost", ["60 kr", "60 zł", "eur 60"])
def test_more_currencies(batch, cost):
    rows, _ = batch(f"{HEADER}\nA,9000,{cost},2.4\n")
    assert column(rows, "optimal_order_quantity") == [EOQ]


def test_an_accountants_zero_and_the_bound_that_it_brings(batch):
    [row], _ = batch(f"{HEADER}\nA,9000,60, $-   \n")
    assert row["status"] == "unbounded"


@pytest.mark.parametrize("title", ["", "Order cost,60\nHolding cost,2.4\n\n"])
def test_the_header_is_found_among_look_alikes(batch, title):
    table = f"{title}Item,Annual demand,ABC,XYZ,Size\nP1,9000,A,X,T\n"
    rows, said = batch(table, "--set", "ordering_cost=60", "--set", "holding_cost=2.4")
    assert column(rows, "optimal_order_quantity") == [EOQ]
    assert ("the header is line 4" in said) == bool(title)


def test_no_row_is_lost_above_a_second_header(batch):
    rows, _ = batch(f"{HEADER}\nA,9000,60,2.4\n\n{HEADER},note\nB,9000,60,2.4,new\n", code=2)
    assert [row["sku"] for row in rows] == ["A", "sku", "B"]


@pytest.mark.parametrize(
    "header",
    ["Demand pm", "Demand/d", "Demand 30d", "Demand Q1", "Demand per two weeks", "Demand days"],
)
def test_a_mapped_header_with_an_odd_period_is_refused(batch, header):
    table = f"{header},order cost,holding cost\n750,60,2.4\n"
    assert "cannot be converted" in batch(table, "--column", f"D={header}", code=2)[1]


@pytest.mark.parametrize(
    ("header", "demand", "remark"),
    [("Mthly demand", 750, "x 12"), ("Absatz", 9000, "read as units/year")],
)
def test_a_mapped_header_has_its_period_stated(batch, header, demand, remark):
    table = f"{header},order cost,holding cost\n{demand},60,2.4\n"
    rows, said = batch(table, "--column", f"D={header}")
    assert (column(rows, "optimal_order_quantity"), remark in said) == ([EOQ], True)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("demand;order cost;holding cost\n9.000;60;2\n5.5.26;1;1\n", ["--decimal", "comma"]),
        (f"{HEADER}\nA,9000,60,2\nB,1,200,60,2.4\n", []),
        (f"{HEADER},note\nA,9000,60,2,\nB,1,200,60,2.4,\n", []),
    ],
)
def test_bad_rows_stay_bad_when_planned_again(cli, table, options):
    first = cli("batch", "-", "-o", "-", *options, stdin=table, code=2).stdout
    again = rows_of(cli("batch", "-", "-o", "-", stdin=first, code=2).stdout)
    assert [row["status"] for row in again] == ["optimal", "invalid"]
    assert again[0]["profit"] == rows_of(first)[0]["profit"]


def test_columns_that_only_look_like_results_are_kept(batch):
    own = "optimal_order_quantity,status,profit,policy"
    [row], _ = batch(f"{HEADER},{own}\nA,9000,60,2.4,700,live,5,minmax\n")
    assert [row[name] for name in own.split(",")] == ["700", "live", "5", "minmax"]
    own = "policy,status,profit,optimal_order_quantity,optimal_supplier,message"
    [row], said = batch(f"{HEADER},{own}\nA,9000,60,2.4,eoq,optimal,1,1,north,\n")
    assert (row["optimal_supplier"], float(row["optimal_order_quantity"])) == ("north", EOQ)
    assert "old results, to be replaced: policy, status" in said


def test_a_limit_that_the_best_policy_ignores_is_pointed_out(batch, cli):
    table = f"{HEADER},backorder cost,min cycle length\nA,9000,60,2,11,5\nB,9000,60,2,11,\n"
    (limited, free), said = batch(table)
    text = "eoq ignores min_cycle_length"
    assert (text in said, text in limited["message"], free["message"]) == (True, True, "")
    assert text in cli("compare", "--family", "eoq", "--set", "min_cycle_length=5").stderr


def test_a_percent_header_applies_to_a_distribution(batch, tmp_path):
    (tmp_path / "paper.toml").write_text(toml(PAPER))
    rows, _ = batch(
        'Defect rate (%),cycle_length\n"uniform(0, 4)",0.028\n', "--scenario", "paper.toml"
    )
    assert column(rows, "profit_model-i") == pytest.approx([1293.88057])


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("Max qty", "--column 'max_order_quantity=Max qty'"),
        ("MOQ (cases)", "if it gives min_order_quantity, put it in units"),
        ("Price", "the family eoq has no price"),
        ("Unit cost (EUR)", "mix EUR and USD"),
    ],
)
def test_warnings_about_columns(batch, header, said):
    table = f"demand,order cost (USD),holding cost,{header}\n9000,60,2.4,10\n"
    assert said in batch(table, "--family", "eoq")[1]


def test_a_stated_encoding_is_not_overruled(batch):
    table = f"{HEADER}\nCrème,9000,60,2\n".encode() + b"Caf\xe9,1,1,1\n"
    assert "line 3 is not UTF-8" in batch(table, "--encoding", "utf-8", code=2)[1]


def test_undecodable_text_in_a_dataframe_survives():
    items = pd.DataFrame({"name": pd.Series(["caf\udce9"], dtype=object), "unit_cost": [25]})
    assert eoqf.plan(items, PAPER)["name"][0] == "caf\udce9"


def test_a_distribution_that_cannot_be_used_spoils_its_row_alone():
    cells = ["uniform(0, 0.04)", "uniform(0, 4)", "beta(0, 1)", "0.02"]
    items = pd.DataFrame({"sku": list("ABCD"), "defect_fraction": cells})
    shared = {key: value for key, value in PAPER.items() if key not in ("x", "defect_fraction")}
    plan = eoqf.plan(items, shared)
    assert plan["status"].to_list() == ["optimal", "invalid", "invalid", "optimal"]
    assert "below 1" in plan["message"][1]
    assert "above 0" in plan["message"][2]
