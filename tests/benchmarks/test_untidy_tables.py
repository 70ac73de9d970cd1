"""A table with blanks or bad cells against a clean one of its size."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from support import MODELS, reference
from support.generated import random_items

LOOSE_LIMITS = {
    "min_price": 0.0,
    "max_price": 1e9,
    "min_stock_fraction": 0.0,
    "max_stock_fraction": 1.0,
    "min_cycle_length": 1e-6,
    "max_cycle_length": 100.0,
}


@pytest.mark.parametrize("blanks", [0, 0.5], ids=["filled", "half blank"])
def test_blanks_in_limit_columns(race, size, tmp_path, blanks):
    rows, random = size(1000, 40), np.random.default_rng(1)
    items = random_items(rows, seed=1, pinned=True)
    limits = {k: np.where(random.random(rows) < blanks, np.nan, v) for k, v in LOOSE_LIMITS.items()}
    pl.DataFrame(items | limits, nan_to_null=True).write_csv(tmp_path / "items.csv")
    # A new process each time, since compiling a tape for each pattern of blanks is the cost.
    race("limit columns", f"{blanks:.0%} blank", lambda: batch(tmp_path), rows, 5)
    first = {key: column[:10] for key, column in items.items()}
    best = np.max([reference.brute_force(policy, first) for policy in MODELS], axis=0)
    assert pl.read_csv(tmp_path / "plan.csv")["profit"][:10].to_list() == pytest.approx(best)


@pytest.mark.parametrize("cell", ["{}", "-{}", "item {}"], ids=["valid", "negative", "words"])
def test_distinct_invalid_cells(race, size, tmp_path, cell):
    rows = size(10**6, 200)
    demands = pl.int_range(1, rows + 1, eager=True)
    table = pl.select(demand=pl.format(cell, demands), ordering_cost=50, holding_cost=2.5)
    table.write_csv(tmp_path / "items.csv")
    race("distinct cells", cell.format("N"), lambda: batch(tmp_path), rows, 5)
    plan = pl.read_csv(tmp_path / "plan.csv")
    if cell == "{}":
        assert np.allclose(plan["optimal_order_quantity"], np.sqrt(40 * demands.to_numpy()))
    else:
        assert plan["message"].str.contains(table["demand"], literal=True).all()


def batch(folder):
    command = [sys.executable, "-m", "eoq_framework", "batch", "items.csv", "-o", "plan.csv"]
    assert subprocess.run(command, cwd=folder, capture_output=True).returncode in (0, 2)
