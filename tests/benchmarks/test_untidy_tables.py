"""A table with blanks in its limit columns against a full one of its size."""

import subprocess
import sys
from functools import partial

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


def test_blanks_in_limit_columns(duel, size, tmp_path):
    rows, random = size(1000, 40), np.random.default_rng(1)
    items, folders = random_items(rows, seed=1, pinned=True), {}
    for blanks in (0, 0.5):
        limits = {
            key: np.where(random.random(rows) < blanks, np.nan, limit)
            for key, limit in LOOSE_LIMITS.items()
        }
        folders[f"{blanks:.0%} blank"] = folder = tmp_path / str(blanks)
        folder.mkdir()
        pl.DataFrame(items | limits, nan_to_null=True).write_csv(folder / "items.csv")
    # A new process each time, since compiling a tape for each pattern of blanks is the cost.
    duel("limit columns", {name: partial(batch, own) for name, own in folders.items()}, rows)
    first = {key: column[:10] for key, column in items.items()}
    best = np.max([reference.brute_force(policy, first) for policy in MODELS], axis=0)
    for folder in folders.values():
        assert pl.read_csv(folder / "plan.csv")["profit"][:10].to_list() == pytest.approx(best)


def batch(folder):
    command = [sys.executable, "-m", "eoq_framework", "batch", "items.csv", "-o", "plan.csv"]
    assert subprocess.run(command, cwd=folder, capture_output=True).returncode in (0, 2)
