"""A row's own columns by month or week give its demand and its spread."""

import datetime

import pytest

from support import ROOT
from support.histories import COSTS, SALES, days, derived, moments, months, table
from support.tables import eoq, quantities, rows_of
from support.workbooks import workbook

NAMES = [f"{date:%b}" for date in months()]
GOAL = "--set", "lead_time=73 days", "--set", "service_level=0.95"


def wide(headers=NAMES, rows=(SALES,), delimiter=","):
    lines = [(chr(65 + number), *row) for number, row in enumerate(rows)]
    return table(delimiter.join(["sku", *headers]), lines, delimiter)


def test_the_table_that_was_refused(batch):
    rows, said = batch((ROOT / "tests/data/tables/month-columns.csv").read_text())
    assert quantities(rows) == [eoq(1200)]
    assert "'jan' to 'dec' give the demand and its spread, over 12 months" in said


@pytest.mark.parametrize(
    ("headers", "per_year"),
    [
        *(
            ([date.strftime(pattern) for date in months()], 12)
            for pattern in ("%B", "%b-%y", "%Y-%m", "%F", "Sales %b", "Demand%b", "%b_qty", "%Y%m")
        ),
        ("Januar Februar März April Mai Juni Juli August September Oktober November Dezember", 12),
        ("janv févr mars avr mai juin juil août sept oct nov déc", 12),
        ("ene feb mar abr may jun jul ago sep oct nov dic", 12),
        (NAMES[3:] + NAMES[:3], 12),
        ([f"Demand month {n}" for n in range(1, 13)], 12),
        ([f"W{n}" for n in range(12)], 52),
        ([f"{day:%m/%d/%Y}" for day in days(12, step=7)], 52),
        ([f"{day:%d.%m.%Y}" for day in days(12, step=7)], 52),
    ],
)
def test_headers(batch, headers, per_year):
    [row], _ = batch(wide(headers.split() if isinstance(headers, str) else headers), *COSTS)
    assert derived(row, "columns") == moments(SALES, per_year)
    assert quantities([row]) == [eoq(1255 * per_year / 12)]


@pytest.mark.parametrize("count", [2, 6, 24])
def test_any_number_of_months(batch, count):
    [row], _ = batch(wide((NAMES * 2)[:count], [(SALES * 2)[:count]]), *COSTS)
    assert derived(row, "columns") == moments((SALES * 2)[:count], 12)


def test_sums_and_other_runs_are_no_demand(batch):
    others = ["Q1", "Total", *(f"Stock {name}" for name in NAMES), "Price Jan", "Price Feb"]
    [row], _ = batch(wide([*NAMES, *others], [[*SALES, *[999] * 16]]), *COSTS)
    assert derived(row, "columns") == moments(SALES, 12)
    assert (
        "no column names" in batch(wide([f"Revenue {name}" for name in NAMES]), *COSTS, code=2)[1]
    )


def test_of_two_runs_one_is_chosen(batch):
    text = wide([f"{kind} {m}" for kind in ("Sold", "Usage") for m in NAMES], [[*SALES, *[5] * 12]])
    assert "--history-column quantity=sold" in batch(text, *COSTS, code=2)[1]
    [row], _ = batch(text, *COSTS, "--history-column", "quantity=usage")
    assert quantities([row]) == [eoq(60)]
    assert quantities(batch(table(",".join(row), [row.values()]), *COSTS)[0]) == [eoq(60)]


def test_blanks_and_bad_cells(batch):
    rows = [SALES[:9], [None, *SALES[1:9]], [None] * 9, [*SALES[:8], "n/a"], ["-", *SALES[1:9]]]
    planned, _ = batch(wide(rows=[[*row, None, None, None] for row in rows]), *COSTS, code=2)
    assert derived(planned[0], "columns") == moments(SALES[:9], 12)
    for row in planned[1], planned[4]:
        assert derived(row, "columns") == moments([0, *SALES[1:9]], 12)
    assert "blank months (1) count as none sold" in planned[1]["message"]
    assert "all its months are blank" in planned[2]["message"]
    assert "Sep = 'n/a'" in planned[3]["message"]
    assert [row["status"] for row in planned[2:4]] == ["invalid"] * 2


def test_a_total_row_and_a_title(batch):
    text = (
        "Monthly demand\n\n"
        + wide(rows=[SALES, SALES])
        + table("", [["Total", *[2 * q for q in SALES]]])
    )
    rows, _ = batch(text, *COSTS)
    assert quantities(rows) == [eoq(1255)] * 2
    assert "--unit demand_rate=thousands" in batch("In thousands\n\n" + wide(), *COSTS, code=2)[1]


def test_workbooks_with_typed_dates_or_years_above(batch):
    dates = [datetime.datetime(date.year, date.month, 1) for date in months()]
    [row], _ = batch(workbook([["sku", *dates], ["A", *SALES]]), *COSTS)
    assert derived(row, "columns") == moments(SALES, 12)
    rows = [[None, 2024, *[None] * 11, 2025], ["sku", *NAMES * 2], ["A", *SALES * 2]]
    [row], said = batch(workbook(rows, merged=["B1:M1", "N1:Y1"]), *COSTS)
    assert derived(row, "columns") == moments(SALES * 2, 12)
    assert "from 2024-01 to 2025-12" in said


def test_a_table_with_a_demand_plans_as_before(batch):
    text = wide([*NAMES, "Annual demand"], [[*SALES, 1200], [*SALES, 12]])
    rows, said = batch(text, *COSTS)
    assert quantities(rows) == [eoq(1200), eoq(12)]
    assert "from_columns" not in ",".join(rows[0]) + said
    rows, _ = batch(text, *COSTS, *GOAL)
    assert quantities(rows) == [eoq(1200), eoq(12)]
    assert float(rows[0]["optimal_safety_stock"]) == pytest.approx(40.2455, rel=1e-2)
    assert "come to 1255 a year, and its demand is 12" in rows[1]["message"]
    rows, said = batch(wide([*NAMES, "MOQ"], [[*SALES, 1]]), *COSTS, "--set", "demand_rate=500")
    assert (quantities(rows), "do not give the demand" in said) == ([eoq(500)], True)


@pytest.mark.parametrize("delimiter", ",;")
def test_planned_again_after_an_edit(cli, delimiter):
    cells = [f"{own}{'.' if delimiter == ',' else ','}25" for own in SALES]
    plan = cli(
        "batch", "-", "-o", "-", *COSTS, stdin=wide(rows=[cells], delimiter=delimiter)
    ).stdout
    assert quantities(rows_of(plan)) == [eoq(1258)]
    again = cli("batch", "-", "-o", "-", *COSTS, stdin=plan.replace("130", "230", 1)).stdout
    assert quantities(rows_of(again)) == [eoq(1358)]
    assert again.partition("\n")[0] == plan.partition("\n")[0]


@pytest.mark.parametrize(
    "headers",
    [
        "sales_1_month sales_3_month sales_6_month sales_9_month",
        "D1 D2",
        "D1 D2 S1 S2",
        "25000 50000",
    ],
)
def test_headers_that_only_look_like_periods(batch, headers):
    names = headers.split()
    assert batch(wide(names, [SALES[: len(names)]]), *COSTS, code=2)[0] == []


def test_months_in_the_order_of_their_names(batch):
    rising = dict(sorted(zip(NAMES, range(100, 220, 10), strict=True)))
    [row], _ = batch(wide(rising, [rising.values()]), *COSTS)
    assert "rises by 71%" in row["message"]
