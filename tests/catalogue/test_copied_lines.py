"""Copying a CSV file's lines, and parsing their numbers directly, changes no byte of a plan."""

import contextlib
import io
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eoq_framework import _core
from eoq_framework._catalogue.read import delimited
from eoq_framework._catalogue.read.opening import open_table
from eoq_framework._catalogue.read.sifting import sift
from eoq_framework._format.files import write_all

HEADER = "sku,demand,order cost,holding cost,min order\n"
TOP = HEADER + "".join(f"S{n},{n}.50,60,2.40,\n" for n in range(1, 1300))
LATE = {
    "notes": "A,9000,60,2.4,5000\nB,0,60,2.4,\n{x},9000,0,0,",
    "out of range": "A,-1.50,60,2.4,\nB,9000,6e1,-0020,",
    "blanks": "A,,60,2.4,\n,,,,\nB, 9000,+60,.5,\n,9000,60,2.4,",
    "not finite": "A,nan,60,2.4,\nB,9000,inf,1e999,",
    "words": "A,9000,$60,n/a,\nB,9 000,60 ,2.4,",
    "spaces": "A,9000,60, ,\t",
    "a formula": "=A1,9000,60,2.40,\n\u2003@B,9000,60,2.4,",
    "returns": "A,9000,60,2.4,\r\nB\rC,9000,60,2.4,1\r",
    "windows": "A,9000,60,2.4,\r\nB,9000,60,2.4,1\r",
    "uneven": "A,9000,60,2.4\nB,9000,60,2.4,,",
    "quotes": '"A, B","9000",60,2.4,',
    "thousands": "\n".join(["A,1.200,60,2.4,\nB,800,60,2.4,"] * 1500),
}


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_ROWS", 1250)


@pytest.mark.parametrize("name", LATE)
def test_whatever_comes_late_in_a_file(cli, monkeypatch, name):
    def plan():
        table = f"{TOP}{LATE[name]}\nT,-1.0,1,1,\n".encode()
        return cli("batch", "-", "-o", "-", stdin=table, code=2).stdout_bytes

    copied = plan()
    monkeypatch.setattr(_core, "sift_lines", lambda *_: None)
    assert copied == plan()
    assert b"\nS1299,1299.50,60,2.40,,eoq,optimal," in copied
    assert b"demand = -1.0:" in copied


def test_later_chunks_skip_the_text_and_can_still_give_it(tmp_path):
    (tmp_path / "items.csv").write_text(TOP)
    with open_table(str(tmp_path / "items.csv"), None, None, lambda row: "sku" in row) as source:
        next(source.chunks())
        source.expect_numbers([1, 3, 4])
        *_, last = source.chunks()
    assert last.frame.dtypes == [pl.String, pl.Float64, pl.String, pl.Float64, pl.Float64]
    end = np.array([last.frame.height - 1])
    assert [last.cells(index, end)[0] for index in range(5)] == [
        "S1299",
        "1299.50",
        "60",
        "2.40",
        None,
    ]


def test_an_odd_cell_turns_only_its_own_column_back_to_text(tmp_path):
    (tmp_path / "items.csv").write_text(TOP + "T,9000,n/a,2.4,\n")
    with open_table(str(tmp_path / "items.csv"), None, None, lambda row: "sku" in row) as source:
        next(source.chunks())
        source.expect_numbers([1, 2, 3, 4])
        *_, last = source.chunks()
    assert last.frame.row(-1) == ("T", 9000.0, "n/a", 2.4, None)


CELLS = st.one_of(
    st.floats().map(repr),
    st.from_regex(r"[+-]?[0-9]{0,25}\.?[0-9]{0,25}([eE][+-]?[0-9]{0,3})?", fullmatch=True),
    st.from_regex(r"[0-9]{0,5}\.?[0-9]{0,5}", fullmatch=True),
    st.text('1.e-é \r;"\t', max_size=3),
)


def finite(cell):
    """Python's reading of a cell without spaces, or `None`."""
    with contextlib.suppress(ValueError):
        if cell == cell.strip() and math.isfinite(float(cell)):
            return float(cell)
    return None


@given(
    st.lists(st.lists(CELLS, min_size=2, max_size=2), max_size=4),
    st.sets(st.integers(0, 1), min_size=1),
    st.sampled_from(["\n", "\r\n"]),
)
def test_numbers_are_sifted_as_python_reads_them_or_not_at_all(rows, numeric, ending):
    text = "".join(";".join(row) + ending for row in rows)
    lines = [line.removesuffix("\r") for line in text.split("\n")[:-1]]
    table = [line.split(";") for line in lines]
    plain = all(len(row) == 2 and not {*'\r"\t'} & {*"".join(row)} for row in table)
    found = sift(f"0;1\n{text}".encode(), ";", 2, numeric, sorted({0, 1} - numeric))
    assert (found is not None) == plain
    if plain:
        data, starts, ends = found.lines
        assert [data[a:b].decode() for a, b in zip(starts, ends, strict=True)] == lines
        assert {index: column.to_list() for index, column in found.columns.items()} == {
            i: [finite(row[i]) if i in numeric else row[i] or None for row in table]
            for i in (0, 1)
            if i not in numeric or all(not row[i] or finite(row[i]) is not None for row in table)
        }


@pytest.mark.parametrize("width", [1, 3, 5000])
@pytest.mark.parametrize(("delimiter", "ending"), [(",", "\n"), ("\t", "\r\n")])
def test_lines_are_sifted_whole_wherever_the_text_is_cut(width, delimiter, ending):
    rng = np.random.default_rng(width)
    shape = 30_000 // width, width
    numbers = rng.integers(0, 10 ** rng.integers(1, 12, shape)) / 10 ** rng.integers(0, 6, shape)
    lines = [delimiter.join(map(str, row)) for row in numbers.tolist()]

    def sifted(lines):
        data = "".join(line + ending for line in ["header", *lines]).encode()
        return sift(data, delimiter, width, range(width))

    assert [own.to_list() for own in sifted(lines).columns.values()] == numbers.T.tolist()
    # One line's cell too many must not make up for the next one's lack.
    both = f"{lines[-2]}{delimiter}{lines[-1].replace(delimiter, ending, 1)}"
    assert sifted([*lines[:-2], both]) is None
    assert sifted([*lines[:-1], lines[-1].replace(delimiter, ending, 1) + "\r1"]) is None


def test_a_stream_that_takes_a_few_bytes_at_a_time_gets_them_all():
    class Slow(io.BytesIO):
        def write(self, block):
            return super().write(block[:3])

    write_all(stream := Slow(), [b"a line\n", b"", memoryview(b"and another\n")])
    assert stream.getvalue() == b"a line\nand another\n"
