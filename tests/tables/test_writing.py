"""Each kind of file holds the cells that it was given, as another library reads it."""

import csv
import io
import json

import openpyxl
import polars as pl
import pyarrow.parquet
import pytest

from eoq_framework._format.files import write_all
from eoq_framework._tables.writing import OutputColumn, write_table
from support.tables import eoq, quantities, rows_of
from support.workbooks import HEADER, workbook

HEADERS = ["name", "", "name"]
PARTS = [
    [pl.Series(["=1+1", 'é;"\n']), pl.Series([0.1 + 0.2, None]), pl.Series([1, 2])],
    [pl.Series([], dtype=kind) for kind in (pl.String, pl.Float64, pl.Int64)],
    [
        pl.Series(["http://a.example"]),
        OutputColumn(pl.Series([-12.0]), trim_zeros=True),
        pl.Series([3]),
    ],
]
ROWS = [("=1+1", 0.1 + 0.2, 1), ('é;"\n', None, 2), ("http://a.example", -12, 3)]


def written(folder, kind):
    write_table(str(folder / "table.xlsx"), kind, HEADERS, PARTS)
    return folder / "table.xlsx"


@pytest.mark.parametrize(
    ("kind", "delimiter", "mark", "encoding"),
    [
        ("csv", ",", ".", "utf-8"),
        ("tsv", "\t", ".", "utf-8"),
        ("csv-semicolon", ";", ",", "utf-8-sig"),
    ],
)
def test_text_files(tmp_path, kind, delimiter, mark, encoding):
    with open(written(tmp_path, kind), encoding=encoding, newline="") as file:
        assert list(csv.reader(file, delimiter=delimiter)) == [
            HEADERS,
            ["'=1+1", f"0{mark}30000000000000004", "1"],
            ['é;"\n', "", "2"],
            ["http://a.example", "-12", "3"],
        ]


@pytest.mark.parametrize("kind", ["json", "parquet"])
def test_files_whose_columns_need_names_of_their_own(tmp_path, kind):
    path = written(tmp_path, kind)
    rows = (
        json.loads(path.read_bytes())
        if kind == "json"
        else pyarrow.parquet.read_table(path).to_pylist()
    )
    assert rows == [dict(zip(["name", "column_2", "name_3"], row, strict=True)) for row in ROWS]


def test_text_in_a_workbook_is_no_formula_and_no_link(tmp_path):
    sheet = openpyxl.load_workbook(written(tmp_path, "xlsx")).active
    assert list(sheet.values)[1:] == ROWS
    assert [(cell.data_type, cell.hyperlink) for cell in sheet["A"]] == [("s", None)] * 4


def test_a_narrow_sheet_is_printed_one_page_wide(tmp_path):
    sheet = openpyxl.load_workbook(written(tmp_path, "xlsx")).active
    assert (sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight) == (True, 0)
    assert (sheet.page_setup.orientation, sheet.print_title_rows) == ("landscape", "$1:$1")


def test_a_stream_that_takes_a_few_bytes_at_a_time_gets_them_all():
    class Slow(io.BytesIO):
        def write(self, block):
            return super().write(block[:3])

    write_all(stream := Slow(), [b"a line\n", b"", memoryview(b"and another\n")])
    assert stream.getvalue() == b"a line\nand another\n"


def test_a_table_with_decimal_commas_is_offered_a_plan_with_them(cli):
    table = "sku;demand;order cost;holding cost\nA;1.250;12,50;2\n"
    assert "add --to csv-semicolon" in cli("batch", "-", "-o", "-", stdin=table).stderr
    ended = cli("batch", "-", "-o", "-", "--to", "csv-semicolon", stdin=table)
    [row] = rows_of(ended.stdout, delimiter=";")
    assert (row["order cost"], row["optimal_order_quantity"]) == ("12,50", "125,0")
    assert "csv-semicolon" not in ended.stderr


@pytest.mark.parametrize(
    "table",
    [
        'sku,demand,order cost,holding cost\nA,"1,250",12.5,2\nB,100 per month,1.125,0.096\n',
        workbook([HEADER, ["A", 1250, 12.5, 2], ["B", "1.200,0", "1,125", "0,096"]]),
    ],
    ids=["decimal points", "a workbook's numbers beside texts with commas"],
)
def test_a_plan_with_decimal_commas_can_be_planned_again(cli, batch, table):
    plan = cli("batch", "-", "-o", "-", "--to", "csv-semicolon", stdin=table).stdout_bytes
    assert quantities(batch(plan)[0]) == [eoq(1250, 12.5, 2), eoq(1200, 1.125, 0.096)]
