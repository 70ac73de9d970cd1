"""What a buyer opens: the workbook, and the same facts in CSV, Python and the terminal."""

import datetime
import json

import numpy as np
import openpyxl
import polars as pl
import pytest
from click.testing import CliRunner

import eoq_framework as eoqf
from eoq_framework.cli import main
from support.sales import WEEKLY, date_of, history_of, items_of

SOLD = np.tile([100, 10, 1000, 0, 5, 7], (30, 1))
ITEMS = items_of(
    6,
    Description=["=1+1", "Nut", "Bolt", "Relic", "Heap", "Bad"],
    Supplier=["A", "A", "B", "B", "B", "B"],
    on_hand=[50, 25, 2000, 40, 1260, 1],
    unit_cost=[2, 3, 1, 9, 4, -1],
)
OPEN = pl.DataFrame({"item": ["item 2"], "quantity": [600], "due": [date_of(28)]})
KEYS = WEEKLY | {"safety": -0.967}
TODAY = date_of(30)


def after(days):
    return TODAY + datetime.timedelta(days)


@pytest.fixture(scope="module")
def orders():
    return eoqf.order(ITEMS, KEYS, history=history_of(SOLD), open_orders=OPEN)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, table in {"items": ITEMS, "sales": history_of(SOLD), "open": OPEN}.items():
        table.write_csv(f"{name}.csv")
    command = ["order", "items.csv", "--history", "sales.csv", "--open-orders", "open.csv"]
    command += [f"--set={key}={value}" for key, value in KEYS.items()]
    return lambda *more: CliRunner().invoke(main, [*command, *more])


def test_the_lines_are_by_supplier_with_their_value_and_due_date(orders):
    assert orders.lines.drop("note").rows() == [
        ("B", "item 2", "Bolt", 400, 1, 400, after(14)),
        ("A", "item 0", "=1+1", 100, 2, 200, after(14)),
        ("A", "item 1", "Nut", 5, 3, 15, after(14)),
    ]
    assert orders.suppliers.select("supplier", "lines", "value").rows() == [
        ("B", 1, 400),
        ("A", 2, 215),
    ]


def test_each_item_has_its_class_cover_and_run_out_date(orders):
    assert orders["abc_class"].to_list() == [
        "B",
        "C",
        "A",
        "C",
        "C",
        None,
    ]  # Of 200, 30, 1,000, 0 and 20.
    assert orders["days_of_cover"].to_list() == [3.5, 17.5, 14, None, 1764, None]
    assert orders["runs_out"].to_list() == [after(3), after(17), after(18), None, after(1764), None]


def test_exceptions_come_worth_most_first(orders):
    assert orders.exceptions.select("kind", "item", "units", "value").rows() == [
        ("overstocked", "item 4", 1000, 4000),
        ("overdue", "item 2", 600, 600),
        ("dead", "item 3", 40, 360),
        ("data to check", "item 3", None, 360),
        ("will run out", "item 0", 150, 300),
        ("data to check", "item 5", None, None),
    ]
    assert orders["exceptions"].to_list()[:4] == [
        "will run out",
        None,
        "overdue",
        "data to check; dead",
    ]


def test_the_workbook_has_four_sheets_of_numbers_and_text(run, orders):
    assert run("-o", "orders.xlsx").exit_code == 2
    book = openpyxl.load_workbook("orders.xlsx")
    assert book.sheetnames == ["orders", "exceptions", "items", "settings"]
    assert all(sheet.freeze_panes == "A2" and sheet.auto_filter.ref for sheet in book)
    header, *rows = book["orders"].values
    table = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert table["supplier"] == ("All suppliers", "B", "B", "A", "A", "A")
    assert table["total"] == (615, 400, None, 215, None, None)
    assert table["value"] == (None, None, 400, None, 200, 15)
    assert table["due"][2].date() == after(14)
    assert (book["orders"]["C6"].value, book["orders"]["C6"].data_type) == ("=1+1", "s")
    assert list(book["exceptions"].values)[1:] == orders.exceptions.rows()
    assert book["items"].max_row == 7
    assert {("file", "history", "sales.csv"), ("rule", "safety", -0.967)} <= set(
        book["settings"].values
    )


def test_csv_and_the_summary_give_the_same_facts(run, orders):
    result = run("-o", "orders.csv", "--format", "json")
    table, summary = pl.read_csv("orders.csv", try_parse_dates=True), json.loads(result.stdout)
    assert "Supplier -> supplier" in result.stderr
    assert "not used" not in result.stderr
    assert table.columns == orders.table.columns
    for name in ("order_now", "order_value", "due", "abc_class", "runs_out", "exceptions"):
        assert table[name].to_list() == orders[name].to_list()
    assert (summary["lines"], summary["value"], summary["suppliers"]) == (3, 615, 2)
    assert summary["exceptions"]["data to check"] == 2
    assert "item 4, Heap overstocked" in " ".join(orders.to_text().split())


def test_nothing_to_order_and_no_prices_or_dates_still_give_a_workbook(tmp_path):
    sales = pl.DataFrame({"item": "A", "week": range(1, 21), "quantity": 10})
    sales.write_csv(tmp_path / "sales.csv")
    for stock in (0, 100):
        keys = [f"--set=on_hand={stock}", "--set=lead_time=1 week", "--set=fill_rate=95%"]
        command = [
            "order",
            "--history",
            str(tmp_path / "sales.csv"),
            "-o",
            str(tmp_path / "o.xlsx"),
        ]
        assert CliRunner().invoke(main, [*command, *keys]).exit_code == 0
        assert openpyxl.load_workbook(tmp_path / "o.xlsx")["orders"].max_row == 2 + (stock == 0)


def test_an_item_that_sold_long_ago_has_no_days_of_cover():
    sold = np.tile([0.0, 5.0], (60, 1))
    sold[:12, 0] = 30
    found = eoqf.order(items_of(2, on_hand=[9, 10]), WEEKLY, history=history_of(sold))
    assert found["days_of_cover"].to_list() == [None, 14]
