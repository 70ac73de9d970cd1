"""Histories, joins and month columns on pandas, Polars and Arrow tables."""

import datetime
import logging

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import eoq_framework as eoqf
from support import ROOT
from support.histories import SALES, days, derived, moments, months
from support.tables import eoq

COSTS = {"ordering_cost": 50, "holding_cost": 2}
SOLD = {"sku": ["007"] * 12 + ["7"] * 12, "date": months() * 2, "qty": SALES + [5] * 12}
KINDS = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table]
each_kind = pytest.mark.parametrize("kind", KINDS, ids=["pandas", "Polars", "lazy", "Arrow"])


def records(frame):
    if isinstance(frame, pd.DataFrame):
        return frame.to_dict("records")
    return frame.to_pylist() if isinstance(frame, pa.Table) else frame.lazy().collect().to_dicts()


@each_kind
def test_a_history_and_joins(kind):
    items = kind({"sku": ["7", "007"], "added": [datetime.date(2020, 1, 1)] * 2})
    terms = kind({"Item": ["007", "7"], "order cost": [50, 20], "holding rate": [0.2, 0.2]})
    tiers = kind({"sku": ["007", "007", "7"], "from": [0, 500, 0], "price": [10.0, 9.5, 10.0]})
    planned = eoqf.plan(items, history=kind(SOLD), join=[terms, tiers])
    assert type(planned) is type(items)
    first, second = records(planned)
    assert [{k: row[k] for k in ("sku", "added")} for row in (first, second)] == records(items)
    assert (first["optimal_order_quantity"], first["order cost"]) == (eoq(60, 20), 20)
    assert (second["optimal_order_quantity"], derived(second)) == (500, moments(SALES, 12))
    assert records(eoqf.plan(planned))[1]["profit"] == second["profit"]
    again = records(eoqf.plan(planned, history=kind(SOLD | {"qty": [1] * 24}), join=[terms, tiers]))
    assert (derived(again[1]), again[1].keys()) == ((12, 0), second.keys())


@each_kind
def test_a_history_alone(kind):
    planned = eoqf.plan(history=kind(SOLD), overrides=COSTS)
    assert type(planned) is type(kind(SOLD))
    found = [(row["sku"], row["optimal_order_quantity"]) for row in records(planned)]
    assert found == [("007", eoq(1255)), ("7", eoq(60))]


@each_kind
def test_month_columns(kind):
    items = kind({"sku": ["A"]} | {f"{d:%b}": [q] for d, q in zip(months(), SALES, strict=True)})
    [row] = records(eoqf.plan(items, COSTS))
    assert (derived(row, "columns"), row["Jan"]) == (moments(SALES, 12), 90)


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2025-01-01", periods=12, freq="MS"),
        pd.date_range("2025-01-01", periods=12, freq="MS", tz="Asia/Tokyo"),
        pd.period_range("2025-01", periods=12, freq="M"),
        pd.Categorical([f"{date:%Y-%m}" for date in months()]),
        [202501 + number for number in range(12)],
    ],
)
def test_the_dates_of_pandas(dates):
    sales = pd.DataFrame({"sku": pd.Categorical(["A"] * 12), "month": dates, "qty": SALES})
    assert derived(records(eoqf.plan(None, COSTS, history=sales))[0]) == moments(SALES, 12)
    wide = pd.DataFrame([SALES], columns=list(dates), index=["A"])
    assert derived(records(eoqf.plan(wide, COSTS))[0], "columns") == moments(SALES, 12)


def test_pandas_keeps_its_index_and_types():
    items = pd.DataFrame({"ean": pd.array([2**60 + 1, 2**60], "Int64")}, index=["x", "y"])
    terms = pd.DataFrame({"ean": [str(2**60), str(2**60 + 1)], "demand": [300, 1200]})
    planned = eoqf.plan(items, COSTS, join=terms)
    pd.testing.assert_frame_equal(planned[["ean"]], items)
    assert planned["optimal_order_quantity"].tolist() == [eoq(1200), eoq(300)]


def test_options_and_messages(caplog):
    sales = pl.DataFrame({"a": ["A"] * 28, "b": days(28), "c": [3] * 28, "d": [1] * 28})
    items = pl.DataFrame({"part": ["A", "B"]})
    with pytest.raises(eoqf.InputError, match=r"history_columns=\{'quantity': 'HEADER'\}"):
        eoqf.plan(items, COSTS, history=sales)
    options = {"history_columns": {"quantity": "c"}, "key": {"part": "a"}, "period": "week"}
    with pytest.warns(eoqf.EoqfWarning) as said, caplog.at_level(logging.INFO, "eoq_framework"):
        planned = eoqf.plan(items, COSTS, history=sales, since=days(8)[-1], **options)
    assert "by 'part' = 'a', 1 of 2 rows has no history" in str(said[0].message)
    assert "3 weeks from 2025-01-13" in caplog.text
    assert planned["demand_per_year_from_history"].to_list() == [21 * 52, None]
    for wrong, advice in [
        ({}, "no items"),
        ({"history": 5}, "DataFrame"),
        ({"period": "x"}, "week"),
    ]:
        with pytest.raises(eoqf.InputError, match=advice):
            eoqf.plan(**wrong)


@pytest.mark.filterwarnings("ignore:.*strong trend")
def test_the_example_from_its_files():
    items, sales, prices = (ROOT / f"examples/shop/{n}.csv" for n in ("items", "sales", "prices"))
    planned = eoqf.plan(pl.read_csv(items, infer_schema=False), history=sales, join=prices)
    weeks = pd.read_csv(sales, dtype={"SKU": str}).groupby("SKU")["Units sold"].apply(list)
    assert list(map(derived, records(planned))) == [moments(weeks[s], 52) for s in planned["SKU"]]


def test_a_group_by_of_pandas():
    totals = pd.DataFrame(SOLD).groupby(["sku", "date"])["qty"].sum()
    assert eoqf.plan(None, COSTS, history=totals)["optimal_order_quantity"][0] == eoq(1255)
