"""No item of a CSV file vanishes, or is solved from cells that have moved."""

import csv
import io
import math
import random

import pytest

from eoq_framework._tables import table as tables
from support import DATA
from support.tables import column, rows_of

HEADER = "sku,demand,order cost,holding cost"
EOQ = pytest.approx(670.82039)
each_dialect = pytest.mark.parametrize(
    "saved", [str, lambda text: text.replace(",", "\t"), lambda text: text.replace("\n", "\r\n")]
)


def sample(name):
    return (DATA / "tables" / name).read_text()


@each_dialect
def test_a_stray_quote_swallows_no_item(batch, saved):
    rows, said = batch(saved(sample("stray-quote.csv")))
    assert [row["SKU"] for row in rows] == ["A", '"B pipe', "C", "D", 'E pipe 12"', "F"]
    expected = [math.sqrt(50 * demand) for demand in (1200, 100, 200, 300, 400, 500)]
    assert column(rows, "optimal_order_quantity") == pytest.approx(expected)
    assert ["quote" in row["message"] for row in rows] == [False, True, *[False] * 4]
    assert any("line 3" in line and "quote" in line for line in said.splitlines())


@pytest.mark.parametrize(
    "body",
    [
        'A,9000,60,2.4,"big\nB,9000,60,2.4,12"\nC,9000,60,2.4,\n',
        'A,9000,60,2.4,"\nB,9000,60,2.4,"\nC,9000,60,2.4,\n',
        '"A,9000,60,2.4\nB,9000,60,2.4\nC",9000,60,2.4\n',
        '"A,9000,60,2.4,x\nB,9000,60,2.4,y\nC,9000,60,2.4,3"\n',
        'A,9000,60,2.4,"big\nB,9000,60,2.4,x\nC,9000,60,2.4,y',
        'A,9000,60,2.4,"big\nB,9000,60,2.4,"x, y"\nC,9000,60,2.4,y\n',
    ],
)
def test_stray_quotes_in_other_places(batch, body):
    rows, _ = batch(f"{HEADER},note\n{body}")
    assert column(rows, "optimal_order_quantity") == [EOQ] * 3
    assert "quote" in rows[0]["message"]


@pytest.mark.parametrize("place", range(5))
@pytest.mark.parametrize("irregular", ["", '1,1,1,1,1, "" \n'])
@pytest.mark.parametrize(
    "text",
    [
        "two\r\nlines",
        "Unit 4, 12, High St, Leeds, UK\nor Dock 2, 7, Quay Rd, Hull, UK",
        "breaks:\n100,9.5\n500,9.0\n1000,8.5",
        "red, green, blue, black, white\nS, M, L, XL, XXL\n",
    ],
)
def test_a_cell_of_several_lines_is_one_cell(batch, place, text, irregular):
    header, cells, file = HEADER.split(","), ["A", 9000, 60, 2.4], io.StringIO()
    header.insert(place, "note")
    cells.insert(place, text)
    csv.writer(file).writerows([header, cells])
    rows, _ = batch(file.getvalue() + irregular)
    assert len(rows) == 1 + bool(irregular)
    assert rows[0]["note"].splitlines() == text.splitlines()
    assert (float(rows[0]["optimal_order_quantity"]), rows[0]["message"]) == (EOQ, "")


@each_dialect
def test_a_short_row_is_not_solved_from_shifted_cells(batch, saved):
    (short, whole), said = batch(saved(sample("short-row.csv")), code=2)
    assert (short["status"], short["optimal_order_quantity"]) == ("invalid", "")
    assert float(whole["optimal_order_quantity"]) == pytest.approx(math.sqrt(45_000))
    assert "line 2: the row has 4 cells for 5 columns, and seems to lack column 2" in said


@pytest.mark.parametrize("lost", range(4))
@pytest.mark.parametrize("name", ["A", '"A, large"', 'A 12"'])
def test_any_cell_may_be_the_lost_one(cli, lost, name):
    cells = ["9", "8000", "55", "2.5", "17"]
    del cells[lost]
    table = f"{HEADER},bin\n{name},9000,60,2.4,12\n{','.join(cells)}\n7,7000,50,2,21\n"
    for _ in ("the table", "its plan"):
        table = cli("batch", "-", "-o", "-", stdin=table, code=2).stdout
        assert [row["status"] for row in rows_of(table)] == ["optimal", "invalid", "optimal"]


def test_rows_may_leave_off_a_last_note(batch):
    rows, _ = batch(f"{HEADER},note,,\nA,9000,60,2.4\nB,9000,60,2.4,fragile\nC,9000,60,2.4\n")
    assert column(rows, "optimal_order_quantity") == [EOQ] * 3
    assert [row["message"] for row in rows] == [""] * 3


@pytest.mark.parametrize("others", ["", "B,800,50,2,7\n"])
def test_a_short_row_that_could_be_either_is_solved_and_doubted(batch, others):
    rows, said = batch(f"{HEADER},bin\nA,9000,60,2.4\n{others}")
    assert float(rows[0]["optimal_order_quantity"]) == EOQ
    assert "only 4 of 5 cells" in rows[0]["message"]
    assert "line 2" in said


@pytest.mark.parametrize("chunk_rows", [500, 10_000])
def test_a_long_file_without_trailing_blanks_plans(batch, monkeypatch, chunk_rows):
    monkeypatch.setattr(tables, "CHUNK_ROWS", chunk_rows)
    draw = random.Random(1)
    items = [
        [round(draw.lognormvariate(m, 1.5), 3) + 0.01 for m in (6, 4, 1, 2)] for _ in range(3000)
    ]
    lines = [",".join(["S", *(f"{n:.4f}" for n in item[: draw.choice([3, 4])])]) for item in items]
    rows, _ = batch("\n".join([f"{HEADER},weight", *lines]))
    expected = [math.sqrt(2 * d * k / h) for d, k, h, _ in items]
    assert column(rows, "optimal_order_quantity") == pytest.approx(expected)


@pytest.mark.parametrize("ending", ["", "\n", "\r\n", "\x1a"])
def test_the_last_line_is_read_like_any_other(batch, ending):
    rows, said = batch(sample("no-final-newline.csv") + ending, code=2)
    assert [row["status"] for row in rows] == ["optimal", "invalid"]
    assert "line 3: the row has 6 cells for 5 columns" in said
