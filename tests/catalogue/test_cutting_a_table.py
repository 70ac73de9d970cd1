"""A plan does not depend on where chunks or Dask partitions end."""

import io
import random
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
import polars as pl
import pytest
from dask.distributed import Client

import eoq_framework as eoqf
from eoq_framework._inputs import source
from eoq_framework._tables import table as tables
from support.histories import SALES, derived, moments, monthly, table
from support.tables import eoq, quantities

pytestmark = pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")

COSTS = {"ordering_cost": 50, "holding_cost": 2}
COUNT = 24
TRAITS = ["footnote", "late period", "late tiers", "late commas", "months", "history", "join"]


def random_table(rng, trait):
    """Items that differ, among subtotals and bad rows, with a trait that only late rows show."""
    columns = {
        "sku": [f"{number:03}" for number in range(COUNT)],
        "demand": [rng.randint(20, 900) for _ in range(COUNT)],
        "order cost": [rng.choice(["50", "$35", "80", "-1"]) for _ in range(COUNT)],
        "unit cost": [rng.randint(4, 30) for _ in range(COUNT)],
        "holding rate": [rng.choice(["20%", "25%", "2"]) for _ in range(COUNT)],
        "lead time": [rng.choice(["14 days", "3 weeks", "soon", ""]) for _ in range(COUNT)],
    }
    late = [""] * (COUNT - 3)
    if trait == "late period":
        columns["period"] = [*late, "month", "week", "month"]
    elif trait == "late tiers":
        columns["price breaks"] = [*late, "0: 10; 500: 9", "", "0: 8; 100: 7"]
    elif trait == "late commas":
        columns["unit cost"][:2], columns["unit cost"][-3:] = ["1,250"] * 2, ["4,5", "7,25", "9,9"]
    elif trait == "months":
        del columns["demand"]
        columns |= {m: [rng.randint(0, 90) for _ in range(COUNT)] for m in ("Jan", "Feb", "Mar")}
        columns["Apr"] = [*late, 10, 20, 30]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    blanks = [""] * (len(columns) - 2)
    if trait != "months":
        at = rng.randint(5, 15)
        rows.insert(at, ["Subtotal", sum(columns["demand"][:at]), *blanks])
        rows.append(["Total", sum(columns["demand"]), *blanks])
    if trait == "footnote":
        rows.append(["Demand is per month", "", *blanks])
    return table(",".join(columns), rows)


def other_tables(rng, trait):
    """The history or the table to join, as an option's name and its text."""
    skus = rng.sample([f"{number:03}" for number in range(COUNT)], COUNT - 2)
    if trait == "history":
        rows = [row for sku in skus for row in monthly(sku, rng.sample(range(200), 12))]
        return {"history": table("sku,month,sold", rng.sample(rows, len(rows)))}
    if trait == "join":
        rows = [(s, site, rng.randint(0, 99), f"{s}5") for s in skus for site in ("North", "South")]
        return {"join": table("sku,warehouse,on hand,unit cost", rows)}
    return {}


def frame_of(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


@pytest.mark.parametrize("sample_rows", [6, 1000], ids=["long", "short"])
@pytest.mark.parametrize("trait", TRAITS)
def test_any_chunk_size_gives_the_same_plan(cli, monkeypatch, trait, sample_rows):
    monkeypatch.setattr(source, "SAMPLE_ROWS", sample_rows)
    monkeypatch.setattr(source, "_FILLED_CELLS", 3)
    rng, options = random.Random(trait), []
    text = random_table(rng, trait)
    for name, other in other_tables(rng, trait).items():
        Path("other.csv").write_text(other)
        options = [f"--{name}", "other.csv"]

    def plan():
        result = cli("batch", "-", "-o", "-", *options, stdin=text, code=2)
        return result.stdout, sorted(result.stderr.splitlines())

    whole = plan()
    assert whole[0].count(",optimal,") > 1
    for size in (rng.randint(2, 6), rng.randint(7, COUNT)):
        monkeypatch.setattr(tables, "CHUNK_ROWS", size)
        assert plan() == whole


@pytest.mark.parametrize("trait", TRAITS)
def test_any_partitioning_gives_the_same_plan(trait):
    rng = random.Random(trait)
    items = frame_of(random_table(rng, trait))
    others = {name: frame_of(text) for name, text in other_tables(rng, trait).items()}
    whole = eoqf.plan(items, **others)
    for count in rng.sample(range(2, 9), 2):
        cut = {name: dd.from_pandas(frame, npartitions=count) for name, frame in others.items()}
        planned = eoqf.plan(dd.from_pandas(items, npartitions=count), **cut)
        assert planned.npartitions == count
        found = planned.compute(scheduler="sync")
        assert found.dtypes.to_dict() == planned.dtypes.to_dict()
        pd.testing.assert_frame_equal(found, whole, check_dtype=False, check_exact=True)


@pytest.mark.parametrize(
    ("period", "last"), [("", "Note: demand is per month,,\n"), ("year", "Z,100,month\n")]
)
def test_the_end_of_a_long_file_counts(cli, period, last):
    """It has more rows than a chunk, or than the sample."""
    rows = 140_000
    Path("items.csv").write_text("sku,demand,Period\n" + "A,100,\n" * rows + last)
    options = "--set", "ordering_cost=50", "--set", "holding_cost=2", "--policy", "eoq"
    cli("batch", "items.csv", "-o", "plan.parquet", *options, code=2 if period else 0)
    found = pl.read_parquet("plan.parquet")["optimal_order_quantity"].drop_nulls()
    assert (len(found), found.unique().to_list()) == (1 if period else rows, [eoq(1200)])


def test_a_cluster_of_two_workers(tmp_path):
    """Each partition alone would count its own months, and know only its own rows of the sales."""
    items = pd.DataFrame({"sku": list("ABCD"), "lead time (days)": 14}, index=list("wxyz"))
    sold = {"A": SALES, "B": [0] * 6 + [100] * 6, "C": [50] * 12, "D": SALES[::-1]}
    rows = [row for sku, own in sold.items() for row in monthly(sku, own) if row[2]]
    sales = pd.DataFrame(rows, columns=["sku", "month", "sold"])
    (tmp_path / "stock.csv").write_text("sku,site,on hand\nA,N,5\nB,N,900\nA,S,6\nC,N,0\nD,S,70\n")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with Client(n_workers=2, threads_per_worker=1, **local) as client:
        planned = eoqf.plan(
            dd.from_pandas(items, npartitions=4),
            COSTS,
            history=dd.from_pandas(sales, npartitions=3),
            join=tmp_path / "stock.csv",
            threads=1,
        )
        assert (len(client.nthreads()), planned.divisions) == (2, tuple("wxyzz"))
        found = planned.compute().to_dict("records")
    assert list(map(derived, found)) == [moments(own, 12) for own in sold.values()]
    assert quantities(found) == [eoq(sum(own)) for own in sold.values()]
    assert [row["on hand"] for row in found] == [11, 900, 0, 70]
    assert [row["order_now"] for row in found] == [eoq(1255), 0, eoq(600), 0]


def test_a_dask_history_alone_and_empty_partitions():
    sales = dd.from_pandas(pd.DataFrame(monthly(), columns=["sku", "month", "sold"]), npartitions=3)
    assert quantities(eoqf.plan(None, COSTS, history=sales).compute().to_dict("records")) == [
        eoq(1255)
    ]
    items = dd.from_pandas(
        pd.DataFrame({"sku": list("ABC"), "demand": [1, 2, 1200]}), npartitions=3
    )
    planned = eoqf.plan(items[items["demand"] > 2], COSTS).compute()
    assert quantities(planned.to_dict("records")) == [eoq(1200)]
