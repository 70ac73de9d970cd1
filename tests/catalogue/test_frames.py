"""Tables in memory, of each library, and the types of their columns."""

import datetime
import re
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import eoq_framework as eoqf
from support import ROOT

EOQ = pytest.approx(670.82039)
ITEM = {"demand_rate": [9000], "ordering_cost": [60], "holding_cost": [Decimal("2.40")]}
TYPED = ITEM | {"weight": [Decimal("12.50")], "transit": [datetime.timedelta(days=2, hours=3)]}


@pytest.mark.parametrize(
    "make", [pl.DataFrame, pl.LazyFrame, pd.DataFrame, pa.table, pa.record_batch]
)
def test_each_kind_of_table_comes_back_with_its_types(make):
    items = make(TYPED)
    plan = eoqf.plan(items)
    assert type(plan) is type(items)
    before, after = (
        t.collect() if make is pl.LazyFrame else pl.DataFrame(t) for t in (items, plan)
    )
    assert after["optimal_order_quantity"].to_list() == [EOQ]
    assert after.select(*TYPED).equals(before)
    assert after.select(*TYPED).schema == before.schema
    assert list(eoqf.solve_many("eoq", items).order_quantity) == [EOQ]


def test_a_file_keeps_decimals_and_durations(cli, tmp_path):
    items = pl.DataFrame(TYPED).with_columns(wide=pl.col("weight").cast(pl.Decimal(38, 18)))
    items.write_parquet(tmp_path / "items.parquet")
    cli("batch", "items.parquet", "-o", "plan.parquet")
    assert pl.read_parquet(tmp_path / "plan.parquet").select(items.columns).schema == items.schema
    cli("batch", "items.parquet", "-o", "plan.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx").active[2]
    assert [cell.value for cell in cells[2:6]] == [2.4, 12.5, *TYPED["transit"], 12.5]
    assert cells[3].number_format == "0.00"
    cli("batch", "plan.xlsx", "-o", "again.parquet")
    assert pl.read_parquet(tmp_path / "again.parquet")["transit"].to_list() == TYPED["transit"]


def test_a_date_that_python_lacks_is_written_as_text(cli, tmp_path):
    last = (datetime.date.max - datetime.date(1970, 1, 1)).days
    items = pl.DataFrame(ITEM).with_columns(until=pl.lit(last + 1).cast(pl.Date))
    items.write_parquet(tmp_path / "items.parquet")
    cli("batch", "items.parquet", "-o", "plan.xlsx")
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx").active["D2"].value == "+10000-01-01"


@pytest.mark.parametrize("cell", [[1, 2], np.array([1.0, 2.0]), np.array([]), {"a": 1}, (9000,)])
def test_lists_in_a_pandas_frame(cell):
    items = pd.DataFrame({"tags": [cell, None], "demand_rate": [9000, cell]})
    plan = eoqf.plan(items, {"ordering_cost": 60, "holding_cost": 2.4})
    assert list(plan["status"]) == ["optimal", "invalid"]
    assert plan["tags"][0] is cell


def test_the_manuals_way_of_reading_with_dask_keeps_every_cell(tmp_path, monkeypatch):
    [reading] = re.findall(r"dd\.read_csv\([^)]*\)", (ROOT / "docs" / "catalogues.md").read_text())
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples" / "catalogue.csv").write_text("sku,order cost\nNA,60\nB,#N/A\nC,\n")
    items, scenario = (
        eval(reading),
        {"demand_rate": 9000, "ordering_cost": 240, "holding_cost": 2.4},
    )
    meta = eoqf.plan(items.head(0), scenario)
    plan = items.map_partitions(eoqf.plan, scenario=scenario, meta=meta).compute()
    assert list(plan["sku"]) == ["NA", "B", "C"]
    assert list(plan["status"]) == ["optimal", "invalid", "optimal"]
    assert list(plan["optimal_order_quantity"].dropna()) == [EOQ, pytest.approx(1341.64079)]


def test_other_things_are_refused():
    with pytest.raises(eoqf.InputError, match="Arrow table, not dict"):
        eoqf.plan(ITEM)
    with pytest.raises(eoqf.InputError, match="Dask collection that is no DataFrame"):
        eoqf.plan(dd.from_pandas(pd.DataFrame(ITEM))["demand_rate"])


def test_a_panic_is_an_error(cli, monkeypatch):
    def panic(*_, **__):
        raise pl.exceptions.PanicException("index out of bounds")

    table = pl.DataFrame(ITEM)
    text = table.write_csv()
    monkeypatch.setattr(pl.Series, "cast", panic)
    with pytest.raises(eoqf.EoqfError, match=r"Polars failed .*index out of bounds"):
        eoqf.plan(table)
    assert "error: Polars failed" in cli("batch", "-", "-o", "-", stdin=text, code=1).stderr
