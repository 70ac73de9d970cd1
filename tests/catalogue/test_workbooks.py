import datetime
import io

import openpyxl
import pytest

from support.tables import column, rows_of

EOQ = pytest.approx(670.82039)


def workbook(rows, formats=None, merged=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, shown in (formats or {}).items():
        book.active[cell].number_format = shown
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(file)
    return file.getvalue()


def test_a_workbook(batch):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Items")
    sheet.append(["Buying plan"])
    sheet.append(["sku", "Demand", "Order cost", "Unit cost", "Holding rate (%)"])
    sheet.append([123, 9000, "$60", 10, 0.24])
    sheet.append([124, "=B3", 60, 10, 0.24])
    sheet["A3"].number_format, sheet["E3"].number_format = "00000", "0%"
    book.save(file)
    for options in ([], ["--sheet", "items"], ["--sheet", "2"]):
        (good, uncalculated), said = batch(file.getvalue(), *options, code=2)
        assert (good["sku"], uncalculated["status"]) == ("00123", "invalid")
        assert float(good["optimal_order_quantity"]) == pytest.approx(670.82039)
        assert "row 4: Demand = '=B3'" in said
    assert "choose from Sheet, Items" in batch(file.getvalue(), "--sheet", "x", code=2)[1]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_each_cell_has_its_own_percent_format(cli, kind):
    header = ["Demand", "Order cost", "Unit cost", "Holding rate (%)"]
    table = workbook([header, *([9000, 60, 10, rate] for rate in (24, 0.24))], {"D3": "0%"})
    first = cli("batch", "-", "-o", "-", stdin=table).stdout
    cli("batch", "-", "-o", f"plan.{kind}", stdin=table)
    for plan in (first, cli("batch", f"plan.{kind}", "-o", "-").stdout):
        assert column(rows_of(plan), "optimal_order_quantity") == [EOQ, EOQ]


def test_a_percentage_is_not_money(batch):
    table = workbook([["Demand", "Order cost", "Holding cost"], [9000, 60, 0.2]], {"C2": "0%"})
    [row], said = batch(table, code=2)
    assert row["Holding cost"] == "20%"
    assert "Holding cost = 20%: it takes no %; call a share of unit_cost holding_rate" in said


def test_a_merged_cell_holds_for_all_its_rows(batch):
    rows = [["Demand", "Order cost"], [9000, 60], [9000], [9000]]
    defaults = "--set", "ordering_cost=240", "--set", "holding_cost=2.4"
    planned, _ = batch(workbook(rows, merged=["B2:B3"]), *defaults)
    assert column(planned, "optimal_order_quantity") == [EOQ, EOQ, pytest.approx(1341.64079)]


def test_other_columns_keep_their_values_and_formats(cli, tmp_path):
    rows = [
        ["Code", "Due", "Share", "Demand", "Order cost", "Holding cost"],
        [4006381333931, datetime.datetime(2027, 1, 2), 0.5, 9000, 60, 2.4],
        [1.5, "TBC", 12.5, 9000, 60, 2.4],
    ]
    formats = {"B2": "d mmm yy", "C2": "0%", "C3": "General", "E2": '"$"0.00'}
    cli("batch", "-", "-o", "plan.xlsx", stdin=workbook(rows, formats))
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [list(row[:6]) for row in sheet.values] == rows
    assert {cell: sheet[cell].number_format for cell in formats} == formats
    plan = rows_of(cli("batch", "plan.xlsx", "-o", "-").stdout)
    assert [row["Code"] for row in plan] == ["4006381333931", "1.5"]
