"""xlsx, xls and ods are read by the same rules, from a spreadsheet program or from a script."""

import datetime

import openpyxl
import polars as pl
import pytest

from support import DATA
from support.tables import column
from support.workbooks import edited, ods, ods_cell, ods_item, with_rows

EOQ = pytest.approx(670.82039)
TABLES = DATA / "tables"
# One workbook, saved in each format by LibreOffice 7.4.
SAVED = pytest.mark.parametrize(
    "path",
    [TABLES / f"libreoffice.{kind}" for kind in ("xlsx", "xls", "ods")],
    ids=lambda p: p.name,
)


@SAVED
def test_the_rules_hold_in_a_saved_workbook(batch, path):
    rows, said = batch(path.read_bytes(), code=2)
    assert [row["sku"] for row in rows] == ["007", "008", *"CDEFG"]
    # The rates are 24% and 24 under four formats; one demand is a formula, and one cost merged.
    assert column(rows[:4], "optimal_order_quantity") == [EOQ] * 4
    assert "row 7: order cost = '#N/A'" in said
    assert "row 8: order cost = '#DIV/0!'" in said
    assert "row 9: more than one currency" in said
    assert "reading the sheet 'Items & more'" in said
    assert "the header is row 2" in said
    assert "1 hidden row, from row 6" in said
    assert "formula" not in said


@SAVED
def test_a_hidden_sheet_is_read_only_when_named(batch, path):
    for name in ("old", "2"):
        assert [row["sku"] for row in batch(path.read_bytes(), "--sheet", name)[0]] == ["old"]


@SAVED
def test_types_reach_the_plan(cli, tmp_path, path):
    expected = {
        "due": [datetime.datetime(2027, 1, 2), datetime.datetime(2027, 1, 2, 8, 30)],
        "transit": [datetime.timedelta(hours=36), datetime.timedelta(hours=12)],
        "opens": [datetime.time(8, 30), None],
        "active": [True, False],
        "note": ["Crème  <&> 😀\nsecond line", " half bold text"],
    }
    cli("batch", path, "-o", "plan.parquet", code=2)
    plan = pl.read_parquet(tmp_path / "plan.parquet")
    assert plan.head(2).select(*expected).to_dict(as_series=False) == expected
    cli("batch", path, "-o", "plan.xlsx", code=2)
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    written = {head.value: [a.value, b.value] for head, a, b, *_ in sheet.columns}
    assert {name: written[name] for name in expected} == expected
    assert (sheet["E2"].value, sheet["E2"].number_format[-1], sheet["E3"].value) == (0.24, "%", 24)


def test_an_xls_file_from_a_script(batch):
    """It counts its days from 1904, and has a formula without a result."""
    table = (TABLES / "uncalculated.xls").read_bytes()
    (good, bad), said = batch(table, "--set", "ordering_cost=1", code=2)
    assert (good["due"], float(good["optimal_order_quantity"])) == ("2027-01-02", EOQ)
    assert (bad["status"], "never calculated" in bad["message"]) == ("invalid", True)
    assert "from cell C3" in said


FORMULA = 'table:formula="of:=[.C2]"'


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (ods_cell(more=FORMULA, type=None), "'=[.C2]'"),
        (ods_cell(more=FORMULA, value=0), "'=[.C2]'"),
        (ods_cell("<text:p>#REF!</text:p>", FORMULA, value=0), "'#REF!'"),
        (ods_cell("<text:p>Err:502</text:p>", FORMULA, value=0), "'Err:502'"),
        (ods_cell(more='office:string-value="#N/A"', type="string"), "'#N/A'"),
        (ods_cell(type="percentage", value=0.6), "60%"),
        (ods_cell("<text:p>60,0 %</text:p>", value=0.6), "60%"),
        (ods_cell(value="NaN"), "'NaN'"),
        (ods_cell(more='office:date-value="2027-01-02"', type="date"), "2027-01-02"),
    ],
)
def test_ods_cells_that_are_no_cost(batch, cell, shown):
    (_, row), _ = batch(ods(ods_item(order_cost=cell)), "--set", "ordering_cost=1", code=2)
    assert row["message"].startswith(f"order cost = {shown}")


def test_an_ods_number_is_its_value_and_not_its_rounded_text(batch):
    cell = ods_cell(
        "<office:annotation><text:p>5%</text:p></office:annotation><text:p>0</text:p>",
        FORMULA,
        value=60,
    )
    assert column(batch(ods(ods_item(order_cost=cell)))[0], "optimal_order_quantity") == [EOQ] * 2


def test_ods_rows_and_cells_repeat(batch):
    gap = '<table:table-row table:number-rows-repeated="1000"><table:table-cell/></table:table-row>'
    thrice = 'table:number-rows-repeated="3" table:visibility="filter"'
    twice = ods_cell(more='table:number-columns-repeated="2"', value=7)
    rows, said = batch(ods(gap + ods_item(twice, of_row=thrice)))
    assert column(rows, "optimal_order_quantity") == [EOQ] * 4
    assert [row[""] for row in rows] == ["", "7", "7", "7"]
    assert "3 hidden rows, from row 1003" in said


def test_ods_text(batch):
    text = (
        "<draw:frame><draw:text-box><text:p>a caption</text:p></draw:text-box></draw:frame>"
        '<text:p>a<text:s text:c="3"/><text:span>b</text:span>c<text:tab/>d</text:p>\n <text:p/>\n'
        "<text:p>e<text:line-break/>&amp;</text:p>"
    )
    rows, _ = batch(ods(ods_item(ods_cell(text, type="string"))))
    assert rows[1][""] == "a   bc\td\n\ne\n&"


def zipped_as(kind):
    return edited(with_rows(""), ('Target="xl/workbook.xml"', f'Target="xl/workbook.{kind}"'))


REFUSED = {
    "binary Excel workbook (xlsb); save it as xlsx": lambda: zipped_as("bin"),
    "not a readable xlsx workbook": lambda: zipped_as("lost"),
    "not a readable ods workbook": lambda: ods("<table:table-row>"),
    "password": lambda: ods(
        "", **{"META-INF/manifest.xml": "<m:manifest><m:encryption-data/></m:manifest>"}
    ),
    "protected": lambda: b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
    "a web page or XML": lambda: b"<html>\n<table><tr><td>demand</td></tr></table>",
    "unpacks to 16,000 MB": lambda: ods(ods_item(of_row='table:number-rows-repeated="1000000000"')),
    "unpacks to 999 MB": lambda: ods(
        ods_item(ods_cell('<text:p><text:s text:c="999000000"/></text:p>', type="string"))
    ),
    "20,004 columns": lambda: ods(
        ods_item(ods_cell(more='table:number-columns-repeated="20000"', value=1))
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_named(batch, message):
    assert message in batch(REFUSED[message](), code=2)[1]


@SAVED
def test_a_workbook_that_is_cut_short_is_called_by_its_format(batch, path):
    assert (
        f"not a readable {path.suffix[1:]} workbook" in batch(path.read_bytes()[:3000], code=2)[1]
    )
