"""Figures and reports from several threads, and every kind of duration at every entry."""

import datetime
import io
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import eoq_framework as eoqf


def test_reports_from_threads_equal_those_from_one():
    def page(demand):
        return eoqf.report(policies=["eoq"], overrides={"demand_rate": demand})

    demands, settings, filters = [900, 4000, 900, 4000], dict(mpl.rcParams), warnings.filters[:]
    with ThreadPoolExecutor(4) as pool:
        pages = list(pool.map(page, demands))
    assert pages == [page(900), page(4000)] * 2
    assert dict(mpl.rcParams) == settings
    assert warnings.filters == filters


def test_figures_are_drawn_and_saved_in_threads():
    def picture(_):
        file = io.BytesIO()
        eoqf.plot.profit(policies=["eoq"]).savefig(file, format="png", dpi=30)
        return file.getvalue()

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(picture, range(8)))) == 1


FIRST_USE = """
import eoq_framework as eoqf
from concurrent.futures import ThreadPoolExecutor

calls = [lambda: eoqf.report(policies=["eoq"]), lambda: eoqf.plot.inventory("epq")] * 2
with ThreadPoolExecutor(4) as pool:
    assert all(pool.map(lambda call: call(), calls))
"""


def test_the_first_use_may_be_in_threads():
    subprocess.run([sys.executable, "-c", FIRST_USE], check=True, timeout=300)


DAYS = [datetime.timedelta(days=7), datetime.timedelta(days=21)]
KINDS = {
    "python": DAYS,
    "numpy days": np.array(DAYS, "timedelta64[D]"),
    "numpy weeks": np.array([1, 3], "timedelta64[W]"),
    "numpy nanoseconds": np.array(DAYS, "timedelta64[ns]"),
    "numpy scalars": list(np.array(DAYS, "timedelta64[ns]")),
    "pandas": pd.Series(DAYS),
    "pandas index": pd.to_timedelta(DAYS),
    "polars": pl.Series(DAYS),
    "arrow": pa.array(DAYS),
    "text": ["7 days", "21 days"],
}


@pytest.mark.parametrize("days", KINDS.values(), ids=KINDS)
def test_a_duration_is_its_length_in_years(days):
    policy = eoqf.policies()["eoq-backorders"]
    item = {**policy.example, "stock_fraction": 1}
    holding = item["holding_cost"] * item["demand_rate"] / 2
    expected = pytest.approx(
        [-item["ordering_cost"] / t - holding * t for t in (7 / 365, 21 / 365)]
    )
    assert list(eoqf.profit_grid(policy, item, cycle_length=days)) == expected
    assert list(eoqf.solve_many(policy, {**item, "cycle_length": days}).profit) == expected
    swept = eoqf.sweep(item, vary={"cycle_length": days}, policies=[policy])
    assert list(swept.results[policy.name].profit) == expected
    each = np.asarray(days) if isinstance(days, pa.Array) else days
    assert [eoqf.solve(policy, {**item, "cycle_length": t}).profit for t in each] == expected
    assert [eoqf.profit_grid(policy, item, cycle_length=t)[0] for t in each] == expected


@pytest.mark.parametrize("values", [KINDS["numpy days"], np.array(["2025-01-01"], "datetime64[D]")])
def test_a_duration_or_a_date_is_no_quantity(values):
    with pytest.raises(eoqf.InputError, match="order_quantity"):
        eoqf.profit_grid("eoq", order_quantity=values)
