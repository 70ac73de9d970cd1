"""Periods and scales that are stated near the header, or given as an option."""

import datetime

import polars as pl
import pytest

import eoq_framework as eoqf
from support import PAPER
from support.tables import eoq, quantities, rows_of

HEADER = "SKU,Demand,Ordering cost,Holding cost\n"
TABLE = HEADER + "A,100,50,2\n"
MONTHLY = [
    "Monthly demand\n" + TABLE,
    "Stock list\nDemand is per month; costs in USD\n\n" + TABLE,
    "Monthly demand and annual holding cost\n" + TABLE,
    ",Monthly,,\n" + TABLE,
    ",Demand is per month,,,\n," + HEADER + ",A,100,50,2\n",
    "Item,Monthly,Ordering,Holding\nSKU,Demand,Cost,Cost\nA,100,50,2\n",
    "SKU,Demand,Ordering cost,Unit cost,Holding cost\n,cases/mo,$/order,$,%\nA,100,50,10,20\n",
    "SKU,Demand,Demand unit,Ordering cost,Holding cost\nA,100,pcs/month,50,2\n",
    "SKU,Demand,Zeitraum,Ordering cost,Holding cost\nA,100,monatlich,50,2\n",
    TABLE + "\nNote: demand is per month\n",
]


@pytest.mark.parametrize("table", MONTHLY)
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_stated_period_is_converted_and_survives_in_the_plan(cli, table, kind):
    assert "warning" not in cli("batch", "-", "-o", f"plan.{kind}", stdin=table).stderr
    for again in (
        cli("batch", "-", "-o", "-", stdin=table),
        cli("batch", f"plan.{kind}", "-o", "-"),
    ):
        assert quantities(rows_of(again.stdout)) == [eoq(1200)]


@pytest.mark.parametrize(
    ("table", "units", "expected"),
    [
        (
            "All figures per month\n" + TABLE,
            "demand_rate=month,holding_cost=month",
            eoq(1200, 50, 24),
        ),
        ("Period:,Weekly\n" + TABLE, "demand_rate=week,holding_cost=year", eoq(5200)),
        ("Demand for the last 6 months\n" + TABLE, "demand_rate=6 months", eoq(200)),
        ("Costs in $000\n" + TABLE, "ordering_cost=thousands,holding_cost=ones", eoq(100, 5e4)),
        (HEADER + ",000s,$,$\nA,1.2,50,2\n", "demand_rate=thousands", eoq(1200)),
        (HEADER + ",$,$,$\nA,1200,50,2\n", "demand_rate=ones", eoq(1200)),
        (
            ",Monthly,,\nSKU,Demand,Holding cost,Order cost\nA,100,2,50\n",
            "holding_cost=year",
            eoq(1200),
        ),
        (",Monthly,,\n" + TABLE.replace("Demand", "Annual demand"), "demand_rate=year", eoq(100)),
        (TABLE.replace("Demand", "Units sold (last 73 days)"), "demand_rate=73 days", eoq(500)),
        (
            "Monthly demand (k),Order cost,Holding cost\n0.1,50,2\n",
            "demand_rate=thousands",
            eoq(1200),
        ),
        (
            "Demand,Order cost,Holding cost per 100\n1200,50,200\n",
            "holding_cost=per hundreds",
            eoq(1200),
        ),
    ],
)
def test_an_unsure_unit_stops_and_the_advice_settles_it(batch, table, units, expected):
    rows, said = batch(table, code=2)
    assert not rows
    assert all(unit in said for unit in units.split(","))
    rows, said = batch(table, *(f"--unit={unit}" for unit in units.split(",")))
    assert (quantities(rows), "warning" in said) == ([expected], False)


@pytest.mark.parametrize(
    "table",
    [
        "Monthly stock report\n" + TABLE,
        "Demand plan Q1 2027\n" + TABLE,
        "Frequency," + HEADER + "weekly,A,100,50,2\n",
        "Period," + HEADER + "2025-03,A,100,50,2\n",
    ],
)
def test_a_loose_hint_of_a_period_is_pointed_out(batch, table):
    [row], said = batch(table)
    assert quantities([row]) == [eoq(100)]
    assert all("--unit demand_rate=" in text for text in (said, row["message"]))
    assert "warning" not in batch(table, "--unit", "demand=year")[1]


@pytest.mark.parametrize(
    "table",
    [
        *(
            f"{title}\n{TABLE}"
            for title in (
                "Week 12 export",
                "Thousand Oaks warehouse",
                "Top 100 items",
                "3M products",
                "Annual plan 2027",
                "Demand over the last 12 months",
                "Lead times in days",
                "Weeks per year,52",
                "Inventory as of 31 March 2026",
                ",Inputs,Costs,",
                '"10,000 best sellers"',
            )
        ),
        "Monthly stock report\n" + TABLE.replace("Demand", "Annual demand"),
        "Revenue in thousands\nRevenue," + HEADER + "9,A,100,50,2\n",
        "Review period,Unit,Year," + HEADER + "weekly,M,2025,A,100,50,2\n",
    ],
)
def test_no_false_alarm(batch, table):
    rows, said = batch(table)
    assert (quantities(rows), "warning" in said) == ([eoq(100)], False)


def test_each_row_has_its_own_period(batch):
    cells = ["100,M", "50,2 weeks", "1200,Annual", "1,", "1,shift"]
    table = "Demand,Period,Order cost,Holding cost\n" + "".join(f"{c},50,2\n" for c in cells)
    rows, said = batch(table, code=2)
    assert quantities(rows) == [eoq(1200), eoq(1300), eoq(1200)]
    assert "line 6: Period = 'shift': it must be the period of Demand" in said


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        ("demand_rate=shift", "give a period such as month"),
        ("demand_rate=percent", "demand_rate is in units/year"),
        ("holding_cost=fraction", "map the column to another key"),
        ("ordering_cost=month", "ordering_cost is in currency/order"),
        ("unit_cost=cents", "no column of numbers gives unit_cost"),
        ("demnd_rate=month", "did you mean demand_rate?"),
    ],
)
def test_a_unit_that_cannot_apply(batch, unit, message):
    assert message in batch(TABLE, "--unit", unit, code=2)[1]


def test_python_names_its_own_arguments():
    items = pl.DataFrame(
        {"Demand": [100], "Order cost": [50], "Unit cost": [10], "Holding rate": [20]}
    )
    assert "units={'holding_rate': 'percent'}" in eoqf.plan(items)["message"][0]
    planned = eoqf.plan(items, units={"demand_rate": "month", "holding_rate": "percent"})
    assert planned["optimal_order_quantity"].to_list() == [eoq(1200)]


def test_a_column_of_durations_is_in_years():
    items = pl.DataFrame({"Cycle length (weeks)": [datetime.timedelta(days=73)]})
    assert eoqf.plan(items, PAPER)["optimal_cycle_length"].to_list() == [0.2]
