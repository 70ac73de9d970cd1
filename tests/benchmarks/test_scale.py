"""Time and memory as the number of items grows, in memory and from file to file."""

import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf
from support import MODELS, ROOT, reference
from support.generated import random_items
from support.memory import EOQF_WITH_PEAK, PEAK

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads memory use from /proc")
WORKING_MEMORY = f"""{PEAK}
import sys, numpy as np, eoq_framework as eoqf
from support.generated import random_items
items = random_items(1000, seed=1, pinned=True)
items["cycle_length"][::2] = np.nan
items = {{key: np.tile(column, int(sys.argv[1]) // 1000) for key, column in items.items()}}
before = peak()
found = eoqf.solve_many("model-i", items)
print(peak() - before - len(found) * (5 * 8 + 4), np.isfinite(found.profit).all())
"""


def python(*arguments):
    command = [sys.executable, "-c", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True, check=True)


@pytest.mark.parametrize("count", [10**5, 10**6, 10**7])
def test_report_the_time_per_item_at_each_size(race, size, count):
    items = random_items(size(count, 100), seed=1, pinned=True)
    found = race(
        "solve_many", f"{count:,} items", lambda: eoqf.solve_many("model-i", items), count, 5
    )
    first = {key: column[:20] for key, column in items.items()}
    assert found.profit[:20] == pytest.approx(reference.brute_force("model-i", first))


def test_working_memory_does_not_grow_with_the_items(size, fact):
    count = size(10**7, 2 * 10**6)
    extra, solved = python(WORKING_MEMORY, count).stdout.split()
    assert solved == "True"
    # A copy of the 15 input columns would be 240 MB at the smaller size.
    assert int(extra) < 120e6
    fact(f"solve_many, {count:,} items: {int(extra) / 1e6:.0f} MB beyond inputs and outputs")


def write_catalogue(path, count):
    """Five digits to a cell, and half of the cycle lengths blank. Returns its first items."""
    step = min(count, 10**6)
    items = random_items(step, seed=1, pinned=True)
    items["cycle_length"][::2] = np.nan
    block = pl.DataFrame(items, nan_to_null=True).select(pl.all().round_sig_figs(5))
    table = pl.concat([block.lazy()] * (count // step)).with_row_index("sku")
    table = table.with_columns(sku="S" + pl.col("sku").cast(pl.String))
    getattr(table, f"sink_{path.suffix[1:]}")(path)
    return {key: block[key][1:40:2].to_numpy() for key in items}


def plan(items, target):
    ended = python(EOQF_WITH_PEAK, "batch", items, "-o", target, "--format", "json")
    return json.loads(ended.stdout)["items"], int(ended.stderr.split()[-1])


def remove(target):
    """Freeing an earlier round's file is no part of the work."""
    return lambda: target.unlink(missing_ok=True)


def assert_right(target, first):
    profits = getattr(pl, f"scan_{target.suffix[1:]}")(target).head(40).collect()["profit"][1::2]
    best = np.max([reference.brute_force(policy, first) for policy in MODELS], axis=0)
    assert profits.to_list() == pytest.approx(best)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("count", [10**6, 10**7])
def test_catalogue(race, size, fact, tmp_path, kind, count):
    items, target, rows = tmp_path / f"items.{kind}", tmp_path / f"plan.{kind}", size(count, 200)
    first, rounds = write_catalogue(items, rows), 5 if count == 10**6 else 1
    runner = f"eoqf batch, {count:,} rows"
    planned, peak = race(
        f"catalogue as {kind}", runner, lambda: plan(items, target), rows, rounds, remove(target)
    )
    assert planned == rows
    assert_right(target, first)
    fact(f"{runner} of {kind}: at most {peak / 1e6:.0f} MB")
    items.unlink()
    target.unlink()
