"""A plan from ten million order lines, against Polars' own read and group-by."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from support.histories import COSTS
from support.memory import EOQF_WITH_PEAK, PEAK
from support.tables import eoq

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads memory use from /proc")
DAYS, GROUP = 730, "history of 10,000,000 rows"
POLARS = f"""{PEAK}
import sys, polars as pl
sales, target = sys.argv[1:]
totals = pl.read_csv(sales).group_by("sku").agg(pl.col("quantity").sum())
totals.write_csv(target)
print(peak(), file=sys.stderr)
"""
"""It gives each item's total alone. The spread would take a dearer group-by, on item and day."""


def write_sales(path, rows):
    """By date, with the items in no order. Returns the first item's quantity on each day."""
    draw, count = np.random.default_rng(1), rows // 500
    days = np.sort(np.arange(rows) % DAYS)
    items, quantities = draw.integers(0, count, rows), draw.integers(1, 20, rows)
    names = pl.Series([f"SKU-{number:06}" for number in range(count)])
    dates = (pl.Series(np.arange(DAYS)) + 19_723).cast(pl.Date).cast(pl.String)
    columns = {"date": dates.gather(days), "sku": names.gather(items), "quantity": quantities}
    pl.DataFrame(columns).write_csv(path)
    return np.bincount(days[items == 0], quantities[items == 0], DAYS)


def peak_of(*arguments):
    command = [sys.executable, "-c", *map(str, arguments)]
    return int(subprocess.run(command, capture_output=True, check=True).stderr.split()[-1])


@pytest.fixture(scope="module")
def sales(pytestconfig, tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "sales.csv"
    rows = 10**7 if pytestconfig.getoption("benchmark_enable") else 10**4
    yield path, rows, write_sales(path, rows)
    path.unlink()


def first_item(target):
    return pl.read_csv(target).row(by_predicate=pl.col("sku") == "SKU-000000", named=True)


def test_a_plan_from_the_history_and_polars(duel, fact, sales, tmp_path):
    (path, rows, daily), totals, plan = sales, tmp_path / "totals.csv", tmp_path / "plan.csv"
    command = EOQF_WITH_PEAK, "batch", "--history", path, "-o", plan, *COSTS
    runners = {
        "Polars, read and group-by": lambda: peak_of(POLARS, path, totals),
        "eoqf batch --history": lambda: peak_of(*command),
    }
    peaks = duel(GROUP, runners, rows, rounds=5)
    assert first_item(totals)["quantity"] == daily.sum()
    row = first_item(plan)
    assert row["demand_sd_per_year_from_history"] == pytest.approx(365**0.5 * daily.std(ddof=1))
    assert row["optimal_order_quantity"] == eoq(365 * daily.mean())
    assert peaks[1] < 1e9
    for runner, peak in zip(runners, peaks, strict=True):
        fact(f"{GROUP}, {runner}: at most {peak / 1e6:.0f} MB")
