"""Numbers that can be read, but hardly as they were meant."""

import re

import openpyxl
import pytest

from support import PAPER, toml
from support.tables import eoq, quantities, rows_of

PLAIN = "SKU,Annual demand,Ordering cost,Holding cost"
PRICED = "SKU,Annual demand,Ordering cost,Unit cost,"


@pytest.mark.parametrize(
    ("table", "text"),
    [
        (f"{PRICED}Holding cost\nA,1200,50,10,20\n", "--unit holding_rate=percent"),
        (f"{PRICED}Holding rate\nA,1200,50,10,2\n", "is read as 200% of unit_cost"),
        (f"{PRICED}Holding cost %\nB,9,50,10,20\nA,1200,50,10,0.2\n", "is read as 0.2% of"),
        (f"{PLAIN}\nB,800,50,2.5\nA,1.200,50,2\n", "Annual demand = 1.200 is read as a decimal"),
        (f"{PLAIN}\nB,800,$50,$2\nA,1200,€50,€2\n", "differs from that of other rows"),
        (f"{PLAIN},Currency\nB,800,50,2,USD\nA,1200,50,2,JPY\n", "differs from that of other rows"),
        (f"{PLAIN} (£),Unit cost ($)\nA,1200,50,2,10\n", "the headers mix $ and £"),
        (f"{PRICED}Holding rate,Price unit\nB,9,50,4,0.2,1\nA,9,50,45,0.2,1000\n", "unit = 1000"),
        (f"{PRICED}Holding rate,Preiseinheit\nA,9,50,45,0.2,je 100 St\n", "Preiseinheit = 100"),
        (f"When,{PLAIN}\n2025-01-05,A,9,50,2\n2025-01-06,A,8,50,2\n", "a row for each 'When'"),
        (f"{PLAIN},Qty break\nA,9,50,2,1\nA,9,50,1.8,500\n", "a row for each 'Qty break'"),
    ],
)
def test_a_warning_is_in_the_rows_message_too(batch, table, text):
    rows, said = batch(table)
    assert rows[-1]["status"] == "optimal"
    assert text in rows[-1]["message"]
    assert re.search(f"^warning: .*{re.escape(text)}", said, re.MULTILINE)


@pytest.mark.parametrize(
    "table",
    [
        f"{PRICED}Holding cost\nA,1200,50,10,2\nB,1200,50,3,0.6\n",
        f"{PRICED}Holding rate,Price basis\nA,9,50,4,0.2,1\nB,9,50,5,0.2,FOB\nC,9,50,5,0.2,\n",
        f"{PRICED}Holding rate,Price basis\nA,9,50,4,0.2,10\nB,9,50,5,0.2,12.5\n",
        f"{PRICED}Holding cost,Price basis\nA,1200,50,10,2,100\n",
        f"{PRICED}Holding cost\nA,1200,50,1,0.2\nB,1200,50,3,0.6\n",
        f"{PRICED}Holding cost ($)\nA,1200,50,400,0.2\n",
        f"{PRICED}Holding rate (% per month)\nA,1200,50,10,0.9\n",
        f"{PRICED}Holding rate %\nA,1200,50,10,0.5%\n",
        f"{PRICED}Holding cost\nA,1200,$50,€10,$2\n",
        f"{PLAIN}\nA,1200,US$50,$2\nB,800,50 USD,2\n",
        f"{PLAIN}\nA,1200,50,2.125\nB,800,50,2\n",
        f"Date,Store,{PLAIN}\n2025-01-05,North,A,9,50,2\n2025-01-06,South,A,8,50,2\n",
        f"Date,{PLAIN}\n2025-01-05,A,9,50,2\n2025-01-06,B,8,50,2\n",
        f"Supplier,{PLAIN},MOQ\nNorth,A,9,50,2,1\nSouth,A,9,50,2,5\n",
    ],
)
def test_no_false_alarm(batch, table):
    rows, said = batch(table)
    assert ("warning" in said, {row["message"] for row in rows}) == (False, {""})


def test_small_percentages_pass_where_they_are_usual(batch, tmp_path):
    (tmp_path / "paper.toml").write_text(toml(PAPER))
    [row], _ = batch("Defect rate (%)\n0.8\n", "--scenario", "paper.toml")
    assert "is read as 0.8%" in row["message"]
    _, said = batch("Backorder fraction (%)\n0.8\n", "--scenario", "paper.toml", code=2)
    assert "--unit backorder_fraction=fraction" in said


def test_a_padded_amount_may_have_thousands(batch):
    assert "--decimal comma" in batch(f"{PLAIN}\nA,1200,1.500,2\nB,800,50,2\n", code=2)[1]


@pytest.mark.parametrize(
    ("table", "holding_cost"),
    [
        ("Demand,Order cost,Unit cost,Holding rate per week\n1200,50,10,{}\n", 0.005 * 52 * 10),
        ("Demand;Order cost;Unit cost;Holding rate per month\n1200;50;10,0;{}\n", 0.015 * 12 * 10),
    ],
)
def test_following_the_advice_gives_the_right_answer(batch, table, holding_cost):
    _, said = batch(table.format("1,5" if ";" in table else "0.5"), code=2)
    for cell in re.search(r"write (\S+) or (\S+%)", said).groups():
        assert quantities(batch(table.format(cell))[0]) == [eoq(1200, 50, holding_cost)]


def test_a_rule_is_worded_with_the_cell_as_typed(batch):
    table = "demand,order cost,holding cost,monthly production rate\n1200,50,2,90\n"
    [row], _ = batch(table, code=2)
    assert "= 90 (1080 units/year): it must be above demand_rate, 1200" in row["message"]


def test_money_stays_invalid_in_a_workbook(cli, tmp_path):
    cli("batch", "-", "-o", "plan.xlsx", stdin=f"{PLAIN}\nA,$1200,50,2\nB,1200,$50,€2\n", code=2)
    again = rows_of(cli("batch", "plan.xlsx", "-o", "-", code=2).stdout)
    assert [row["status"] for row in again] == ["invalid"] * 2

    book = openpyxl.Workbook()
    for row in (PLAIN.split(","), ["A", 1200, 50, 2], ["B", 1200, 50, 2]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["B3"].number_format = '"$"0', "[$-409]0"
    book.save(tmp_path / "items.xlsx")
    rows = rows_of(cli("batch", "items.xlsx", "-o", "-", code=2).stdout)
    assert ("it is money" in rows[0]["message"], quantities(rows)) == (True, [eoq(1200)])


def test_a_policy_without_an_optimum_is_named_beside_the_best(batch):
    rows, _ = batch(f"{PLAIN},Backorder cost\nA,1200,50,2,0\nB,1200,50,0,\n")
    assert [row["status"] for row in rows] == ["optimal", "unbounded"]
    assert "eoq-backorders is not ranked" in rows[0]["message"]
    assert "because holding_cost is 0" in rows[1]["message"]


def test_a_price_for_many_units_may_be_stated(batch):
    table = f"{PRICED}Holding rate,Preiseinheit\nA,1200,50,1000,0.2,100\n"
    rows, said = batch(table, "--unit", "unit_cost=per 100")
    assert (quantities(rows), "warning" in said) == ([eoq(1200)], False)
