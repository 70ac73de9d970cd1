"""The files in data/tables, which are shaped like those that planners keep."""

import json
import math

import pytest

from support import DATA, ROOT
from support.tables import column, eoq, quantities, rows_of

FIRST, SECOND = eoq(1200), eoq(4800, 30, 1)


@pytest.fixture
def plan(batch):
    return lambda name, *options, code=0: batch(
        (DATA / "tables" / name).read_bytes(), *options, code=code
    )


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("holding-cost-rate.csv", [], [FIRST]),
        ("average-demand.csv", [], [FIRST]),
        ("rate-and-cost.csv", [], [FIRST]),
        ("percent-over-fractions.csv", ["--unit", "holding_rate=fraction"], [FIRST, SECOND]),
        ("french-periods.csv", ["--column", "demand_rate=demande_journaliere"], [eoq(3650)]),
        ("french-periods.csv", [], [eoq(3650)]),
        ("two-row-header.csv", [], [FIRST]),
        ("two-row-header.xlsx", [], [eoq(1200, 50, 2.4)]),
        ("unit-row.csv", [], [FIRST]),
        ("period-column.csv", [], [FIRST, eoq(1300)]),
        ("thousands-in-title.csv", ["--unit", "demand_rate=thousands"], [FIRST]),
        (
            "dots-for-thousands.tsv",
            ["--decimal", "comma"],
            [FIRST, eoq(14500, 50, 3), eoq(800, 50, 3)],
        ),
        ("monthly-rate.csv", ["--unit", "holding_rate=percent"], [eoq(1200, 50, 0.24 * 40)]),
        ("demand-in-money.csv", ["--unit", "demand_rate=ones"], [eoq(48000)]),
        (
            "rate-as-cost.csv",
            ["--column", "holding_rate=Holding cost"],
            [eoq(1200, 50, 80), eoq(500, 50, 0.6), eoq(900, 50, 300)],
        ),
        ("moq-and-pack.csv", [], [400, 500]),
    ],
)
def test_read_right_without_a_warning(plan, name, options, expected):
    rows, said = plan(name, *options)
    assert quantities(rows) == expected
    assert "warning" not in said


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("percent-over-fractions.csv", ["'holding_cost_percent'", "--unit holding_rate=fraction"]),
        ("thousands-in-title.csv", ["'Demand'", "--unit demand_rate=thousands"]),
        ("dots-for-thousands.tsv", ["Annual demand = '1.200'", "--decimal comma"]),
        ("monthly-rate.csv", ["Holding rate per month = 2", "write 0.02 or 2%"]),
        ("demand-in-money.csv", ["Annual demand = '$48,000.00': it is money", "--column"]),
        ("mixed-currencies.csv", ["line 2: more than one currency", "Ordering cost = '¥5000'"]),
    ],
)
def test_no_quantity_and_the_reason(plan, name, parts):
    rows, said = plan(name, code=2)
    assert quantities(rows) == []
    assert all(part in said for part in parts)


@pytest.mark.parametrize(
    ("name", "options", "text"),
    [
        ("rate-as-cost.csv", [], "--column 'holding_rate=Holding cost'"),
        ("row-per-tier.csv", [], "'Amber hinge' has a row for each 'min order quantity'"),
        ("history-rows.csv", ["--set", "K=50", "--set", "h=2"], "has a row for each 'month'"),
    ],
)
def test_a_warning_that_every_row_repeats(plan, name, options, text):
    rows, said = plan(name, *options)
    assert text in said
    assert all(text in row["message"] for row in rows)


def test_a_price_column_says_little(plan):
    rows, said = plan("price-column.csv")
    assert quantities(rows) == [FIRST]
    assert (said.count("warning"), "--family screened-lots would need" in said) == (1, True)


@pytest.mark.parametrize(
    ("name", "demands", "length"),
    [("subtotals.csv", [1200, 600, 100, 100], 7), ("footer.csv", [1200, 4800 * 30 / 100], 4)],
)
def test_totals_stay_outside_the_summary(cli, tmp_path, name, demands, length):
    result = cli("batch", DATA / "tables" / name, "-o", "plan.csv", "--format", "json")
    summary, rows = json.loads(result.stdout), rows_of((tmp_path / "plan.csv").read_text())
    assert (summary["items"], summary["invalid"], len(rows)) == (len(demands), 0, length)
    assert -summary["total_profit"] == pytest.approx(sum(math.sqrt(200 * d) for d in demands))
    assert [row["status"] for row in rows].count("") == length - len(demands)


def test_a_free_item_has_no_quantity(plan):
    (priced, free), said = plan("zero-cost.csv", "--format", "json")
    assert quantities([priced, free]) == [FIRST]
    assert (free["status"], "because unit_cost is 0" in free["message"]) == ("unbounded", True)
    assert '"unbounded": 1' in said


@pytest.mark.parametrize("options", [[], ["--policy", "eoq-backorders", "--set", "sigma=4"]])
def test_no_demand(plan, options):
    [row], _ = plan("zero-demand.csv", *options)
    assert (quantities([row]), row["message"]) == (
        [0],
        "There is no demand, so nothing is ordered.",
    )


def test_a_price_far_from_the_reference(plan):
    rows, said = plan("inelastic.csv", "--scenario", ROOT / "examples" / "catalogue.toml")
    assert all("extrapolates" in text for text in (said, *(row["message"] for row in rows)))


def test_order_terms_bind_every_policy(plan):
    rows, _ = plan("moq-and-pack.csv", "--set", "backorder_cost=4")
    assert rows[0]["policy"] == "eoq-backorders"
    # Free of the terms the first would be 300, and the second is 600 anyway.
    assert column(rows, "optimal_order_quantity") == pytest.approx([400, 600])
