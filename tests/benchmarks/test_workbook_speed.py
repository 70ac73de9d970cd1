"""Planning from and to a workbook, as a whole process, against only reading or writing one."""

import io
import subprocess

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from support import EOQF, MODELS, reference
from support.generated import random_items
from support.workbooks import as_excel_saves, ods_cell, ods_of

WRITING = "CSV to a workbook, per row"


def catalogue(count):
    items = random_items(count, seed=1, pinned=True)
    numbers = pl.DataFrame(items).select(pl.all().round_sig_figs(5))
    return numbers.select(pl.format("S{}", pl.int_range(count)).alias("sku"), pl.all())


def plan(items, target):
    subprocess.run([*EOQF, "batch", items, "-o", target], capture_output=True, check=True)


def read(path):
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()


def assert_right(profits, table):
    last = {column.name: column.to_numpy() for column in table.drop("sku").tail(10)}
    best = np.max([reference.brute_force(policy, last) for policy in MODELS], axis=0)
    assert (len(profits), list(profits[-10:])) == (table.height, pytest.approx(best))


@pytest.fixture
def table(size):
    return catalogue(size(100_000, 100))


def as_ods(table):
    """With the text that each cell shows, as a spreadsheet program saves it."""

    def line(cells):
        shown = ((f"<text:p>{cell}</text:p>", cell) for cell in cells)
        cells = (
            ods_cell(text, type="string") if type(cell) is str else ods_cell(text, value=cell)
            for text, cell in shown
        )
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    rows = "".join(map(line, [table.columns, *table.rows()]))
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return ods_of(rows, mimetype=kind, **{"META-INF/manifest.xml": "<manifest/>"})


def as_xls(table):
    book, file = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("Items")
    for line, row in enumerate([table.columns, *table.rows()]):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("kind", "saved", "most"),
    [("xlsx", as_excel_saves, 100_000), ("ods", as_ods, 100_000), ("xls", as_xls, 65_000)],
)
def test_planning_a_workbook_against_only_reading_it(duel, table, tmp_path, kind, saved, most):
    items, target, table = tmp_path / f"items.{kind}", tmp_path / "plan.csv", table.head(most)
    items.write_bytes(saved(table))
    runners = {
        "python-calamine, reading": lambda: read(items),
        "eoqf batch": lambda: plan(items, target),
    }
    rows, _ = duel(f"{kind} to CSV, per row", runners, table.height, rounds=5)
    assert (len(rows) - 1, tuple(rows[-1])) == (table.height, table.row(-1))
    assert_right(pl.read_csv(target)["profit"], table)


def test_writing_a_workbook(race, table, tmp_path):
    items, target = tmp_path / "items.csv", tmp_path / "plan.xlsx"
    table.write_csv(items)
    race(WRITING, "eoqf batch", lambda: plan(items, target), table.height, 2)
    header, *rows = read(target)
    assert_right([row[header.index("profit")] for row in rows], table)


def test_xlsxwriter_only_writes(race, size, tmp_path):
    """On a quarter of the rows, since its time is in proportion to them."""
    table, target = catalogue(size(25_000, 100)), tmp_path / "plan.xlsx"
    table.write_csv(tmp_path / "items.csv")
    plan(tmp_path / "items.csv", tmp_path / "plan.csv")
    finished = pl.read_csv(tmp_path / "plan.csv")

    def write():
        with xlsxwriter.Workbook(target, {"constant_memory": True}) as book:
            sheet, money = book.add_worksheet(), book.add_format({"num_format": "#,##0.00"})
            sheet.write_row(0, 0, finished.columns)
            for line, row in enumerate(finished.iter_rows(), 1):
                for place, cell in enumerate(row):
                    if isinstance(cell, str):
                        sheet.write_string(line, place, cell)
                    elif cell is not None:
                        sheet.write_number(
                            line, place, cell, money if place > table.width else None
                        )

    race(WRITING, "XlsxWriter, writing", write, table.height, 1)
    header, *rows = read(target)
    assert_right([row[header.index("profit")] for row in rows], table)
