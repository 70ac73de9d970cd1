"""Copying a CSV file's lines, and parsing their numbers directly, changes no byte of a plan."""

import numpy as np
import polars as pl
import pytest

from eoq_framework._catalogue.read import delimited
from eoq_framework._catalogue.read.block import Block
from eoq_framework._catalogue.read.opening import open_table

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
    monkeypatch.setattr(Block, "is_plain", False)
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
