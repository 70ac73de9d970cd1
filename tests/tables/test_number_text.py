"""One parser reads numbers as people write them, in a single text and in a column alike."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eoq_framework._tables.number_text import parse_number
from eoq_framework._tables.numbers import read_numbers
from eoq_framework._tables.table import Chunk, positional


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("$1,200.50", ".", 1200.5),
        ("($1,200.50)", ".", -1200.5),
        ("-€5", ".", -5),
        ("€ -5", ".", -5),
        ("SAR 40.00", ".", 40),
        ("1 200,5 EUR", ",", 1200.5),
        ("1.116,000-", ",", -1116),
        ("12,34,567", ".", 1_234_567),
        ("1'250.5", ".", 1250.5),
        ("1.96%", ".", 0.0196),
        ("'007", ".", 7),
        ("２．４", ".", 2.4),
        ("$ -", ".", 0),
        ("1e3", ",", 1000),
    ],
)
def test_numbers(text, decimal, value):
    assert parse_number(text, decimal).value == value


@pytest.mark.parametrize(
    "text", ["", "-", ".", "$", "1,20", "1.2.3", "-5-", "(-5)", "12 PCS", "5¢", "nan", "inf", "1_0"]
)
def test_what_is_no_number(text):
    assert parse_number(text) is None


PIECES = st.sampled_from(["1", "25", "000", ".", ",", " ", "-", "+", "$", "%", "e2", "inf", "nan"])


@given(st.lists(st.lists(PIECES, max_size=5).map("".join), min_size=1), st.sampled_from(".,"))
def test_a_column_is_read_as_each_of_its_cells_is(cells, decimal):
    chunk = Chunk(positional([pl.Series(cells)]), np.arange(len(cells)))
    found, _ = read_numbers(chunk, 0, decimal, percent_allowed=True, in_percent=False)
    for cell, number in zip(cells, found, strict=True):
        alone = parse_number(cell, decimal)
        expected = alone.value if alone else math.inf if cell.strip() else math.nan
        np.testing.assert_equal(number, expected)
