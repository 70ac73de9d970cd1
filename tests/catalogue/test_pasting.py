"""Rows that are pasted together read as Python and Polars would have written them."""

import csv
import io
import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from eoq_framework._catalogue import pasting
from eoq_framework._catalogue.messages import Messages, joined
from eoq_framework._catalogue.pasting import Kinds, Spans, pasted
from eoq_framework._catalogue.result_columns import Words
from eoq_framework._catalogue.write.csv_cells import message_cells, records, result_cells
from eoq_framework._errors import as_argument
from eoq_framework._format.escape import spreadsheet
from eoq_framework._problem.notes import RowNote

NEAR_TIES = st.integers(0, 10**13).map(lambda thousandths: thousandths / 1000)
AWKWARD = st.text('a1é,\t"\r\n =+{', min_size=1, max_size=5)
DELIMITERS = st.sampled_from(",\t")


def text_of(cells, rows, delimiter=","):
    return b"".join(pasted(cells, rows, delimiter)).decode()


@given(
    st.lists(st.floats() | NEAR_TIES | st.floats(0, 1e7), min_size=1),
    st.sampled_from([",.0f", ",.1f", ",.2f", ",.3f", ",.9f", ".4g", ""]),
)
@example([0.0, -0.0, 0.005, 0.125, 2.675, 999.995, 999.999, 1000.0, 1_000_007.0, 1e22], ",.2f")
@example([0.5, 1.5, 2.5, 0.49999999999999994, -0.2, 2.0**53, 2.0**64, 1.7e308], ",.0f")
def test_amounts_are_formatted_as_python_would(values, spec):
    note = RowNote(np.arange(len(values)), f"{{x:{spec}}}", {"x": np.array(values)})
    assert joined(note).to_list() == [format(value, spec) for value in values]


def test_numbers_are_written_as_polars_would():
    rng = np.random.default_rng(0)
    edges = [0.0, -0.0, np.nan, np.inf, -np.inf, *10.0 ** np.arange(-30, 30)]
    any_bits = rng.integers(0, 2**64, 10_000, np.uint64).view(np.float64)
    column = np.concatenate([edges, any_bits, rng.random(1000)])
    expected = pl.Series(column, nan_to_null=True).to_frame().write_csv(include_header=False)
    assert text_of([result_cells(column, ",")], len(column)) == expected


def test_a_number_may_recur_in_its_row():
    rows = list(itertools.product([0.0, -0.0, 1.25, np.nan], repeat=3))
    expected = "".join(f"x,{a},{b},{c}\n".replace("nan", "") for a, b, c in rows)
    assert text_of([b"x", *np.array(rows).T.copy()], len(rows)) == expected


@given(st.lists(st.tuples(AWKWARD | st.none(), st.booleans() | st.none()), min_size=1), DELIMITERS)
def test_cells_of_any_type_are_quoted_as_polars_would(rows, delimiter):
    frame = pl.DataFrame(rows, {"text": pl.String, "truth": pl.Boolean}, orient="row")
    frame = frame.with_columns(word=pl.Series(["a,b", None, "c"] * len(rows))[: len(rows)])
    text, truth, _ = frame
    word = Words(["c", "a,b"], np.resize(np.uint32([1, 2, 0]), len(rows)))
    cells = [
        records([text], delimiter),
        *(result_cells(c, delimiter) for c in (truth, word)),
    ]
    expected = frame.write_csv(include_header=False, separator=delimiter)
    assert text_of(cells, len(rows), delimiter) == expected


@given(st.data(), DELIMITERS)
def test_a_message_is_its_entries_in_order_and_stays_text(data, delimiter):
    messages, expected = Messages(6, as_argument), [[] for _ in range(6)]
    for _ in range(data.draw(st.integers(0, 4))):
        rows = np.array(data.draw(st.lists(st.integers(0, 5), min_size=1, unique=True)))
        fixed = data.draw(AWKWARD)
        own = data.draw(st.lists(AWKWARD, min_size=len(rows), max_size=len(rows)))
        note = RowNote(rows, fixed.replace("{", "{{") + "{x:,.2f}", {"x": rows * 499.5})
        forms = (fixed, [fixed] * len(rows)), (own, own), (note, list(note.texts()))
        texts, spelt = data.draw(st.sampled_from(forms))
        messages.add(rows, texts)
        for row, text in zip(rows, spelt, strict=True):
            expected[row].append(text)
    expected = list(map(" ".join, expected))
    assert messages.column().fill_null("").to_list() == expected
    assert list(map(messages.text_of, range(6))) == expected
    written = text_of([b"x", message_cells(messages, delimiter)], 6, delimiter)
    read = csv.reader(io.StringIO(written, newline=""), delimiter=delimiter, strict=True)
    assert list(read) == [["x", spreadsheet(text)] for text in expected]


def test_blocks_end_with_a_row_and_leave_none_out(monkeypatch):
    monkeypatch.setattr(pasting, "_BLOCK", 5)
    texts = Spans.of(pl.Series(["a", None, "longer than a block", "é", "bc"]))
    blocks = [bytes(block).decode() for block in pasted([texts], 5)]
    assert blocks == ["a\n\nlonger than a block\n", "é\nbc\n"]


def test_a_row_without_a_value_is_an_error_and_no_crash():
    beyond = np.array([1], np.uint32)
    for piece in np.empty(0), Kinds(beyond, beyond, [[]]), Spans(b"", *np.uintp([[0], [1]])):
        with pytest.raises(RuntimeError):
            text_of([piece], 1)
