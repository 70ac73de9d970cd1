"""A `History` knows when its items were in stock, and can be cut at any date."""

import datetime

import numpy as np
import polars as pl
import pytest

from eoq_framework._demand.estimates import estimate
from eoq_framework._demand.reading import read_history
from eoq_framework._demand.timeline import HistoryOptions
from support.histories import SALES, moments, months

BOTH = np.arange(2)
OTHER = [5, 0, 0, 7, 9, 0, 4, 4, 6, 8, 0, 3]


def history(**columns):
    table = {"sku": ["A"] * 12 + ["B"] * 12, "date": months() * 2, "sold": SALES + OTHER}
    return read_history(pl.DataFrame(table | columns), HistoryOptions())


@pytest.mark.parametrize(
    ("since", "before", "kept"),
    [
        (None, "2025-07-01", slice(0, 6)),
        (None, "2025-07-31", slice(0, 6)),
        ("2025-03-01", None, slice(2, 12)),
        ("2025-03-02", "2025-11-15", slice(3, 10)),
        ("2020-01-01", "2030-01-01", slice(0, 12)),
    ],
)
def test_a_cut_keeps_the_whole_periods_between_its_dates(since, before, kept):
    dates = (day and datetime.date.fromisoformat(day) for day in (since, before))
    part = history(in_stock=[True] * 12 + [own > 0 for own in OTHER]).cut(*dates)
    assert part.quantities(BOTH).tolist() == [SALES[kept], OTHER[kept]]
    assert part.in_stock(BOTH)[1].tolist() == [own > 0 for own in OTHER[kept]]
    assert part.timeline.labels == [f"{month:%Y-%m}" for month in months()[kept]]
    found = estimate(part)
    assert (found.demand[1], found.spread[1]) == moments(OTHER[kept], 12)


def test_a_cut_before_the_start_keeps_the_items():
    part = history().cut(before=datetime.date(2024, 1, 1))
    assert (part.keys.to_list(), part.quantities(BOTH).shape) == (["A", "B"], (2, 0))


@pytest.mark.parametrize(
    ("header", "could", "could_not"),
    [
        ("In stock", "Yes", "no"),
        ("available", 1, 0),
        ("is_stockout", False, True),
        ("OOS", "", "y"),
    ],
)
def test_periods_out_of_stock(header, could, could_not):
    cells = [could] * 12 + [could if own else could_not for own in OTHER]
    expected = [[True] * 12, [own > 0 for own in OTHER]]
    assert history(**{header: cells}).in_stock(BOTH).tolist() == expected


def test_a_stock_level_is_no_flag():
    assert history(available=list(range(24))).in_stock(BOTH).all()


def test_a_column_for_each_item_keeps_the_order_of_the_columns():
    names = [f"shelf {letter}" for letter in "QWERTYUIOP"]
    sales = pl.DataFrame({"date": ["2025-01", "2025-02", "2025-03"]} | dict.fromkeys(names, 5))
    assert read_history(sales, HistoryOptions()).keys.to_list() == names
