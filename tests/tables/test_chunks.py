"""What is read does not depend on where a file is cut into blocks and chunks."""

import csv
import io

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eoq_framework._tables import delimited, table
from eoq_framework._tables.numbers import decimal_separator
from eoq_framework._tables.opening import open_table

HEADER = ["sku", "demand", "note"]


def read(path):
    with open_table(str(path), None, None, lambda row: "sku" in row) as found:
        return found.whole(), list(found.chunks())


@given(
    st.lists(st.tuples(st.integers(0, 999), st.text('ab é,;"\n', max_size=6)), max_size=12),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n"]),
    st.integers(1, 60),
    st.integers(1, 5),
)
def test_what_the_csv_module_writes_is_read(tmp_path_factory, rows, delimiter, end, block, chunk):
    expected, text = [(f"S{n}", str(n), note) for n, note in rows], io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows([HEADER, *expected])
    path = tmp_path_factory.getbasetemp() / "written.csv"
    path.write_bytes(text.getvalue().encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_BLOCK_BYTES", block)
        patch.setattr(table, "CHUNK_ROWS", chunk)
        whole, chunks = read(path)
    assert whole.frame.fill_null("").rows() == expected
    breaks = [note.count("\n") for _, note in rows]
    assert whole.lines.tolist() == [2 + at + sum(breaks[:at]) for at in range(len(rows))]
    assert (whole.errors, whole.warnings) == ({}, {})
    assert max(own.frame.height for own in chunks) <= chunk
    assert [own.progress == 1 for own in chunks] == [False] * (len(chunks) - 1) + [True]


@pytest.mark.parametrize("chunk_rows", [1, 2, 100])
def test_faults_stay_with_their_rows(tmp_path, monkeypatch, chunk_rows):
    monkeypatch.setattr(table, "CHUNK_ROWS", chunk_rows)
    (tmp_path / "items.csv").write_text('sku,demand,note\nA,1,\n\n,,\nB,2,x,y\nC,3,"x\nD,4,\n')
    whole, _ = read(tmp_path / "items.csv")
    assert whole.lines.tolist() == [2, 5, 6, 7]
    assert (list(whole.errors), list(whole.warnings)) == ([1], [2])


@pytest.mark.parametrize("chunk_rows", [7, 1000])
@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_late_cell_settles_the_decimal_separator(tmp_path, monkeypatch, kind, chunk_rows):
    monkeypatch.setattr(table, "CHUNK_ROWS", chunk_rows)
    frame = pl.DataFrame({"sku": "A", "demand": ["1,250"] * 600 + ["2,5"] * 20})
    getattr(frame, f"write_{kind}")(tmp_path / "items")
    with open_table(str(tmp_path / "items"), None, None, lambda row: "sku" in row) as found:
        assert decimal_separator(found, {1: "demand"}, [1], {}, None, []) == (",", True)
