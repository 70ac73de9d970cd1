"""A small file that would unfold into a huge one is read cheaply, or refused."""

import io
from string import ascii_uppercase as AZ

import polars as pl
import pytest

import eoq_framework as eoqf
from eoq_framework._tables.limits import MAX_COLUMNS, MAX_LINE
from support import DATA
from support.tables import column
from support.workbooks import item, with_rows

HEADER = "note,demand,order cost,holding cost\n"
ROW = ",9000,60,2.4"
EOQ = pytest.approx(670.82039)


def test_the_longest_line(cli):
    def table(length):
        return f"{HEADER}a{ROW}\n{ROW.rjust(length, 'x')}\nb{ROW}\n"

    assert cli("batch", "-", "-o", "-", stdin=table(MAX_LINE)).stdout.count(",670.82") == 3
    said = cli("batch", "-", "-o", "-", stdin=table(MAX_LINE + 1), code=2).stderr
    assert "line 3 is longer than the limit of 4 MB" in said


def test_too_many_columns(batch):
    wide, file = pl.DataFrame({f"c{n}": [1] for n in range(MAX_COLUMNS + 1)}), io.BytesIO()
    wide.write_parquet(file)
    message = "16,385 columns, and the limit is 16,384"
    assert message in batch(wide.write_csv(), code=2)[1]
    assert message in batch(file.getvalue(), code=2)[1]
    with pytest.raises(eoqf.InputError, match=message):
        eoqf.plan(wide)


def test_a_deeply_nested_column(batch):
    nested, file = pl.lit(1), io.BytesIO()
    for _ in range(65):
        nested = pl.struct(a=nested)
    pl.select(demand=9000, tree=nested).write_parquet(file)
    assert "'tree' is nested deeper than the limit of 64" in batch(file.getvalue(), code=2)[1]


def test_styled_blanks_add_no_columns(batch):
    rows, _ = batch((DATA / "tables" / "styled-blanks.xlsx").read_bytes())
    assert column(rows, "optimal_order_quantity") == pytest.approx([60_000**0.5] * len(rows))
    assert [row["SKU"] for row in rows[:3]] == ["A", "3", "4"]
    assert list(rows[0]).index("policy") == 4


def test_a_blank_still_places_the_cell_or_row_after_it(batch):
    cells = '<c r="A9" s="1"/><c><v>9000</v></c><c><v>60</v></c><c><v>2.4</v></c><c r="F9" s="1"/>'
    markup = f'<row r="7"/><row r="8"/><row>{cells}</row><row><c/><c><v>-1</v></c></row>'
    rows, said = batch(with_rows(markup), code=2)
    assert column(rows[:2], "optimal_order_quantity") == [EOQ, EOQ]
    assert "row 10: demand = -1" in said


def test_a_far_away_cell_is_kept_without_the_gap_before_it(batch):
    rows, _ = batch(with_rows(item(1_048_576, '<c r="XFD1048576"><v>7</v></c>')))
    assert column(rows, "optimal_order_quantity") == [EOQ, EOQ]
    assert list(rows[1].values())[4:6] == ["7", "eoq"]


def test_a_huge_merged_cell_fills_only_the_rows_that_exist(batch):
    merged = '<mergeCells><mergeCell ref="E3:XFD1048576"/></mergeCells>'
    rows, _ = batch(with_rows(item(3, '<c r="E3"><v>7</v></c>') + item(9), merged))
    assert [row[""] for row in rows] == ["", "7", "7"]


def repeated():
    text = f'<c r="E3" t="inlineStr"><is><t>{"x" * 30_000}</t></is></c>'
    rows = item(3, text) + "".join(map(item, range(4, 2003)))
    return with_rows(rows, '<mergeCells><mergeCell ref="E3:E2002"/></mergeCells>')


def scattered():
    gaps = (f'<row><c r="{a}{b}{c}1"/><c><v>1</v></c></row>' for a in "ABC" for b in AZ for c in AZ)
    return with_rows("".join(gaps))


UNFOLDING = {
    "over the limit of 200 times": lambda: with_rows(" " * 40_000_000),
    "unpacks to 60 MB": repeated,
    "1,000,000 columns": lambda: with_rows(f"<row>{'<c/>' * 999_999}<c><v>1</v></c></row>"),
    "limit is 100 cells to a value": scattered,
}


@pytest.mark.parametrize("message", UNFOLDING)
def test_workbooks_beyond_the_limits(batch, message):
    assert message in batch(UNFOLDING[message](), code=2)[1]
