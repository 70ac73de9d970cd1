"""A plan from ten million order lines, against Polars' own read and group-by."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from support.memory import EOQF_WITH_PEAK, PEAK

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads memory use from /proc")
DAYS = 730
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


def test_history(race, size, fact, tmp_path):
    sales, target, rows = tmp_path / "sales.csv", tmp_path / "plan.csv", size(10**7, 10**4)
    daily, group = write_sales(sales, rows), "history of 10,000,000 rows"

    def first_item():
        return pl.read_csv(target).row(by_predicate=pl.col("sku") == "SKU-000000", named=True)

    theirs = race(
        group, "Polars, read and group-by", lambda: peak_of(POLARS, sales, target), rows, 2
    )
    assert first_item()["quantity"] == daily.sum()

    options = (
        "--history",
        sales,
        "-o",
        target,
        "--set",
        "ordering_cost=50",
        "--set",
        "holding_cost=2",
    )
    ours = race(
        group, "eoqf batch --history", lambda: peak_of(EOQF_WITH_PEAK, "batch", *options), rows, 2
    )
    row, demand = first_item(), 365 * daily.mean()
    assert row["demand_sd_per_year_from_history"] == pytest.approx(365**0.5 * daily.std(ddof=1))
    assert row["optimal_order_quantity"] == pytest.approx((2 * demand * 50 / 2) ** 0.5)
    assert ours < 1e9
    fact(f"{group}: at most {ours / 1e6:.0f} MB, and Polars {theirs / 1e6:.0f} MB")
    sales.unlink()
