"""The shortcut for a table of plain numbers agrees with the full reading of a cell."""

import polars as pl
from hypothesis import example, given
from hypothesis import strategies as st

from eoq_framework._catalogue.read.numbers import _readable


@given(st.from_regex(r"[+-]?[0-9]{1,5}\.[0-9]{1,7}([eE][+-]?[0-9]{1,3})?", fullmatch=True))
@example("1.200e3")
@example("0.200")
@example("-12.500")
@example("1234.500")
def test_a_plain_number_is_evidence_of_the_same_marks_beside_an_odd_one(cell):
    alone, beside = (_readable(pl.Series(cells)) for cells in ([cell], [cell, "$1"]))
    assert [own[0] for own in alone] == [own[0] for own in beside]
