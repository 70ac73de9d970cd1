import io

import polars as pl
import pytest

from support import PAPER, toml
from support.tables import CLEAN, QUANTITIES, column, rows_of

HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = """\
sku;name;demand_rate;ordering_cost;holding_cost
00123;Crème;9.000;60;2,40 €
12345678901234567890;Mug, large;1.250.000;1.234,50;0,46 €
00123;Crème;52;7;19,6
"""
AS_SAVED = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": GERMAN.replace(";", "\t"),
    "decimal commas": GERMAN,
    "separator hint": "sep=;\n" + GERMAN,
    "money": CLEAN.replace("1234.5", '"$1,234.50 "').replace("1250000", '"1,250,000"'),
    "padding": CLEAN.replace(",60,", ",  60\u00a0,").replace("demand_rate", " demand_rate "),
    "full-width digits": CLEAN.replace("2.4", "２．４"),
    "title": "Buying plan, 2027\n\n" + CLEAN,
    "empty rows": f"{HEADER}\n,,,,\n{BODY}\n\n , ,,,\n",
    "unnamed columns": CLEAN.replace("\n", ",,\n"),
    "no last line end": CLEAN.rstrip(),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_files_as_people_save_them(batch, form):
    rows, _ = batch(AS_SAVED[form])
    assert column(rows, "optimal_order_quantity") == QUANTITIES
    assert [(r["sku"], r["name"]) for r in rows] == [(r["sku"], r["name"]) for r in rows_of(CLEAN)]


def test_an_ambiguous_number_needs_an_option(batch):
    table = 'demand_rate,ordering_cost,holding_cost\n"1,250",10,4\n'
    assert "--decimal point" in batch(table, code=2)[1]
    for mark, demand in (("point", 1250), ("comma", 1.25)):
        rows, _ = batch(table, "--decimal", mark)
        assert column(rows, "optimal_order_quantity") == pytest.approx([(5 * demand) ** 0.5])


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("Annual_Demand,ordering_cost_usd,Holding cost ($/unit/year)", []),
        ("DemandRate,Setup cost,HOLDING-COST", []),
        ("Absatz,Order cost,holding_cost", ["--column", "D=absatz"]),
    ],
)
def test_headers(batch, header, options):
    rows, said = batch(f"sku,name,{header}\n{BODY}", *options)
    assert column(rows, "optimal_order_quantity") == QUANTITIES
    assert f"{header.split(',')[0]} -> demand_rate" in said


def test_other_periods_are_converted(batch):
    rows, said = batch("Monthly demand,ordering_cost,Holding cost per month\n750,60,0.2\n")
    assert column(rows, "optimal_order_quantity") == pytest.approx([670.82039])
    assert "x 12" in said


@pytest.mark.parametrize("header", ["Demand (thousands)", "Hourly demand", "Biweekly demand"])
def test_other_units_are_refused(batch, header):
    assert "cannot be converted" in batch(CLEAN.replace("demand_rate", header), code=2)[1]


def test_bystanders_are_not_taken_for_symbols(batch, tmp_path):
    (tmp_path / "paper.toml").write_text(toml(PAPER))
    table = "x,T,unit_cost,Salvage prise,colour\n0.5,3,25,1,red\n"
    rows, said = batch(table, "--scenario", "paper.toml")
    assert column(rows, "profit") == pytest.approx([1278.09799])
    assert "--column 'salvage_price=Salvage prise'" in said
    assert "'x' is not used" in said
    assert not any("colour" in line for line in said.splitlines() if line.startswith("warning"))


def test_blanks(batch, tmp_path):
    (tmp_path / "paper.toml").write_text(toml(PAPER))
    table = "cycle_length,backorder_fraction,defect_fraction\n0.028,,3%\n,,\n,50%,0.03\n"
    table += '0.028,,"uniform(0, 4%)"\n'
    rows, _ = batch(table.replace("\n,,\n", "\n,0.97,\n"), "--scenario", "paper.toml")
    expected = [1278.09799, 4429.60050, 4365.92249, 1293.88057]
    assert column(rows, "profit_model-i") == pytest.approx(expected)
    assert (rows[2]["policy"], "flatters it by" in rows[2]["message"]) == ("model-iii", True)


def test_both_forms_in_one_row_must_agree(batch):
    table = "demand,order cost,holding cost,holding rate,unit cost\n9000,60,2.4,,\n"
    table += "9000,60,,24%,10\n9000,60,2.4,24%,10.01\n9000,60,2.4,24%,\n9000,60,2.4,25%,10\n"
    rows, _ = batch(table, code=2)
    assert column(rows[:4], "optimal_order_quantity") == pytest.approx([670.82039] * 4)
    assert "two forms of one thing, and the second gives 2.5" in rows[4]["message"]


def test_parquet(batch):
    file = io.BytesIO()
    pl.DataFrame(rows_of(CLEAN)).cast({"demand_rate": pl.Int64}).write_parquet(file)
    assert column(batch(file.getvalue())[0], "optimal_order_quantity") == QUANTITIES


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (b"", "is empty"),
        (b"colour,size\nred,1\n", "no column names a parameter"),
        (b"demand_rate,ordering_cost\n1,1\n", "holding_cost is missing"),
        (b"demand,annual demand,ordering_cost,holding_cost\n1,1,1,1\n", "both give demand_rate"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (b"PAR1junk", "not a readable Parquet"),
    ],
)
def test_unusable_tables(batch, table, message):
    assert message in batch(table, code=2)[1]
