import datetime
import io

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from support import DATA
from support.tables import column, rows_of
from support.workbooks import HEADER, edited, item, with_rows, workbook

EOQ = pytest.approx(670.82039)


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


def sample(name):
    return (DATA / "tables" / name).read_bytes()


def test_a_formula_that_was_never_calculated_is_not_zero(batch):
    [row], said = batch(sample("uncalculated.xlsx"), code=2)
    assert (row["status"], "never calculated" in row["message"]) == ("invalid", True)
    assert "from cell F2" in said


def test_a_calculated_formula_gives_its_value_even_zero(batch):
    book = with_rows(
        item(3, '<c r="E3"><f>1-1</f><v>0</v></c>').replace("<v>60", "<f>6*10</f><v>60")
    )
    rows, said = batch(edited(book, (' fullCalcOnLoad="1"', "")))
    assert (column(rows, "optimal_order_quantity"), rows[1][""]) == ([EOQ, EOQ], "0")
    assert "formula" not in said


def test_a_shared_formula_is_named_as_its_own_cell_has_it(batch):
    first = item(3).replace("<v>60", '<f t="shared" si="0" ref="C3:C4">A3*20</f><v>60')
    second = item(4).replace("<v>60</v>", '<f t="shared" si="0"/>')
    assert "row 4: order cost = '=A4*20'" in batch(with_rows(first + second), code=2)[1]


def test_padding_is_no_percent_sign(batch):
    rows, _ = batch(sample("padded-format.xlsx"))
    assert column(rows, "optimal_order_quantity") == pytest.approx([(1.08e6 / 0.45) ** 0.5] * 2)


@pytest.mark.parametrize(
    ("shown", "rate"),
    [
        *((shown, 24) for shown in ('0"%"', "0\\%", "0*%", "0_%;(0%)", "[<1]0%;0", "0[$%-409]")),
        *((shown, 0.24) for shown in ("0%_)", "0.0%;[Red]-0.0%", "[<1]0%;0", '_("a;"0%')),
    ],
)
def test_what_a_format_shows(batch, shown, rate):
    header = ["Demand", "Order cost", "Unit cost", "Holding rate (%)"]
    rows, _ = batch(workbook([header, [9000, 60, 10, rate]], {"D2": shown}))
    assert column(rows, "optimal_order_quantity") == [EOQ]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_line_breaks_are_intact_after_replanning(cli, tmp_path, kind):
    cli("batch", "-", "-o", f"plan.{kind}", stdin=sample("line-breaks.xlsx"))
    cli("batch", f"plan.{kind}", "-o", "again.parquet")
    plan = pl.read_parquet(tmp_path / "again.parquet")
    assert (plan.columns[1], plan["sku"][0]) == ("Annual\r\ndemand", "two\r\nlines")
    assert plan["optimal_order_quantity"][0] == pytest.approx(60_000**0.5)


def test_text_that_looks_like_an_escape_is_intact(cli, tmp_path):
    texts = ["A_x000D_", "_x005F_", "ax005F_b", "bell\a", " Crème 😀 "]
    with xlsxwriter.Workbook(tmp_path / "items.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([HEADER, *([text, 9000, 60, 2.4] for text in texts)]):
            sheet.write_row(line, 0, row)
    cli("batch", "items.xlsx", "-o", "plan.xlsx")
    cli("batch", "plan.xlsx", "-o", "again.parquet")
    assert pl.read_parquet(tmp_path / "again.parquet")["sku"].to_list() == texts


def test_hidden_rows_are_planned_and_mentioned(batch):
    rows, said = batch(workbook([HEADER, *[["A", 9000, 60, 2.4]] * 3], hidden=[3, 4, 9]))
    assert column(rows, "optimal_order_quantity") == [EOQ] * 3
    assert "note: the plan includes 2 hidden rows, from row 3" in said


def test_a_header_that_is_merged_from_above(batch):
    rows = [["Order cost", "Item"], [None, "Demand", "Holding cost"], [60, 9000, 2.4]]
    planned, _ = batch(workbook(rows, merged=["A1:A2", "B1:C1"]))
    assert column(planned, "optimal_order_quantity") == [EOQ]


def test_strict_open_xml(batch):
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    book = edited(
        with_rows(item(3, '<c r="E3" t="d"><v>2027-01-02</v></c>')),
        (f"{usual}/spreadsheetml/2006/main", f"{strict}/spreadsheetml/main"),
        (f"{usual}/officeDocument/2006/relationships", f"{strict}/officeDocument/relationships"),
    )
    rows, _ = batch(book)
    assert (column(rows, "optimal_order_quantity"), rows[1][""]) == ([EOQ, EOQ], "2027-01-02")


@pytest.mark.parametrize(("kind", "stored"), [("e", "#N/A"), ("n", "NaN")])
def test_an_error_value_is_no_blank(batch, kind, stored):
    book = with_rows(item(3).replace('"C3"><v>60', f'"C3" t="{kind}"><v>{stored}'))
    (_, row), _ = batch(book, "--set", "ordering_cost=1", code=2)
    assert (row["status"], stored in row["message"]) == ("invalid", True)


def test_no_row_overwrites_another(batch):
    assert "it has row 2 twice" in batch(with_rows(item(2)), code=2)[1]


def test_a_formula_that_gives_an_empty_text_leaves_its_column_one_of_numbers(cli, tmp_path):
    blank = item(3, '<c r="E3" t="str"><f>""</f><v></v></c>')
    book = with_rows(blank + item(4, '<c r="E4"><v>1.5</v></c>'))
    cli("batch", "-", "-o", "plan.parquet", stdin=book)
    assert pl.read_parquet(tmp_path / "plan.parquet").to_series(4).to_list() == [None, None, 1.5]
