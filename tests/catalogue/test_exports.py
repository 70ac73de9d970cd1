"""Tables shaped like the exports of ERP systems and shops are planned right, or questioned."""

import re
import shlex
from pathlib import Path

import pytest

from support import DATA
from support.histories import COSTS, SALES, monthly, table
from support.tables import column, quantities, rows_of

GOAL = "--set", "lead_time=14 days", "--set", "service_level=0.95"


@pytest.fixture
def plan(cli):
    """Runs `eoqf batch`, in whose words any name that ends in .csv may be one of the exports."""

    def run(words, *more, code=0):
        paths = (DATA / "exports" / word for word in shlex.split(words))
        given = [p if p.is_file() else w for p, w in zip(paths, shlex.split(words), strict=True)]
        result = cli("batch", *given, *more, *COSTS, "-o", "-", code=code)
        return rows_of(result.stdout), result.stderr

    return run


def demands(rows):
    return pytest.approx(column(rows, "demand_per_year_from_history"), abs=0.005)


def advice(said):
    """The first --where that is offered."""
    return shlex.split(re.search(r"--where ('[^']*'|[^\s;]+)", said)[0])


def test_a_ledger_has_receipts(plan):
    _, said = plan("--history ledger-moves.csv")
    assert "differ in 'transaction_type': 'issue' and 'receipt'" in said
    rows, said = plan("--history ledger-moves.csv", *advice(said))
    assert (demands(rows), "warning" in said) == ([2920, 11067.32], False)


def test_a_signed_ledger_gives_issues_less_their_reversals(plan):
    _, said = plan("--history signed-ledger-moves.csv", code=2)
    assert "of '261' and '262' in 'Movement type'" in said
    rows, _ = plan("--history signed-ledger-moves.csv --where 'Movement type=261,262'")
    assert demands(rows) == [5579.29, 1981.43]


def test_receipts_never_cancel_issues(plan):
    rows = [(*own, "out") for own in monthly(quantities=[-10] * 12)] + [("A", "2025-06", 110, "in")]
    Path("moves.csv").write_text(table("sku,month,qty,type", rows))
    assert "as in a ledger" in plan("--history moves.csv --where type=in,out", code=2)[1]


def test_variants(plan):
    assert "'Price Point Name': '250g' and '1kg'" in plan("--history variants-sales.csv")[1]
    rows, _ = plan("--history variants-sales.csv --key 'Item,Price Point Name'")
    assert demands(rows) == [3597.86, 1068.93]


@pytest.mark.parametrize("label", ["Total", "Company"])
def test_totals_beside_their_parts(plan, label):
    text = (DATA / "exports/total-store-sales.csv").read_text()
    Path("sales.csv").write_text(text.replace("Total", label))
    _, said = plan("--history sales.csv")
    assert demands(plan("--history sales.csv", *advice(said))[0]) == [1200]


def test_cancelled_lines_can_be_left_out(plan):
    rows = [(*own, "sent") for own in monthly()] + [("A", "2025-03", 500, "Cancelled")]
    Path("sales.csv").write_text(table("sku,month,qty,status", rows))
    _, said = plan("--history sales.csv")
    assert demands(plan("--history sales.csv", *advice(said))[0]) == [sum(SALES)]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--history shop-orders.csv", [834.29, 730, 912.5]),
        ("--history line-quantity-orders.csv", [912.5, 547.5, 730]),
        ("--history column-per-item-sales.csv", [1060, 3644, 3289]),
        ("--history same-name-sales.csv", None),
    ],
)
def test_histories_that_need_no_option(plan, words, expected):
    rows, said = plan(words)
    assert "has a row for each" not in said
    assert len(rows) == 3
    assert expected is None or sorted(expected) == demands(
        sorted(rows, key=lambda row: float(row["demand_per_year_from_history"]))
    )


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("min-max-rules.csv", [223.61, 141.42]),
        ("usage-unit-items.csv", [173.21, 219.09]),
        ("window-items.csv", [424.26, 164.32]),
    ],
)
def test_items_that_need_no_option(plan, words, expected):
    assert quantities(plan(words)[0]) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("--history mixed-units-sales.csv", "differ in 'UOM': 'Nos' and 'Box'"),
        ("--history mixed-units-sales.csv", "'Conversion Factor' of mixed-units-sales.csv is not"),
        ("--history pasted-twice-sales.csv", "50% of the rows .* repeat an earlier one"),
        ("--history stock-outs-use.csv", "'stockout_days' of stock-outs-use.csv is not used"),
        ("--history missing-period-sales.csv", "no item .* has a row in 2025-07"),
        ("--history one-off-spike-sales.csv", r"2025-W\d\d has 71% of its sales"),
        (
            "row-per-lot-stock.csv --history row-per-lot-sales.csv",
            "'810044' has a row for each 'Batch'",
        ),
        ("row-per-lot-stock.csv --set demand_rate=2400", "'810044' has a row for each 'Batch'"),
        ("incoming-stock.csv", r"'Incoming \(not editable\)' is not used"),
        ("incoming-stock.csv", r"'Committed \(not editable\)' is not used"),
        ("in-transit-items.csv", r"'In Transit W\+2' is not used"),
        ("late-order-items.csv --join late-order-open.csv", r"'Due in \(days\)' is not used"),
        ("discontinued-items.csv", "though discontinued = 1"),
        ("shelf-life-items.csv", r"'Shelf life \(days\)' is not used"),
        ("volatility-items.csv --unit demand_sd=week", "0.35 is read as units"),
        ("seconds-items.csv --unit lead_time=days", "604800 is read as 1657 years"),
    ],
)
def test_what_is_questioned(plan, words, text):
    assert re.search(f"^warning: .*{text}", plan(words, *GOAL)[1], re.MULTILINE)


def test_a_service_level_on_lumpy_demand(plan):
    [row], said = plan("--history lumpy-sales.csv", *GOAL)
    assert ("lumpy" in row["flags"], "too lumpy" in said) == (True, True)
    assert "lumpy" not in plan("--history lumpy-sales.csv", *GOAL[:2])[0][0]["flags"]


def test_discontinued_items_can_be_left_out(plan):
    rows, _ = plan("discontinued-items.csv", *advice(plan("discontinued-items.csv")[1]))
    assert [row["productID"] for row in rows] == ["1", "3"]


def test_money_beside_quantities_is_refused(plan):
    assert "holds 'Value', and no units" in plan("value-and-quantity-items.csv", code=2)[1]


def test_write_offs(plan):
    Path("sales.csv").write_text(table("sku,month,qty", [*monthly(), ("A", "2025-05", -1004)]))
    assert "cancel 80% of its sales" in plan("--history sales.csv")[0][0]["message"]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (
            "incoming-stock.csv --column 'on_order=Incoming (not editable)' "
            "--column 'on_hand=On hand (current) - Committed (not editable)'",
            [0, 427.20, 0],
        ),
        ("in-transit-items.csv --column 'on_order=In Transit W+1 + In Transit W+2'", [0]),
        (
            "late-order-items.csv --join late-order-open.csv --where 'Due in (days)<=14'",
            [427.20, 0],
        ),
        ("late-order-items.csv --join late-order-open.csv --where 'Due in (days)<1'", [427.20] * 2),
        ("discontinued-items.csv --where discontinued!=1", [427.20, 0]),
        ("--history row-per-lot-sales.csv --join row-per-lot-stock.csv", [0, 0]),
    ],
)
def test_todays_orders_with_the_options_that_are_offered(plan, words, expected):
    rows, _ = plan(words, *GOAL[:2])
    assert column(rows, "order_now") == pytest.approx(expected, abs=0.005)


def test_unused_columns_are_listed(plan):
    assert (
        "not used, and kept as they are: Min Quantity, Max Quantity, Trigger"
        in plan("min-max-rules.csv")[1]
    )


def test_month_columns_can_be_replayed(plan):
    header, *lines = (DATA / "exports/month-columns-items.csv").read_text().split()
    months = header.split(",")[1:]
    cells = (line.split(",") for line in lines)
    sales = [(part, *pair) for part, *own in cells for pair in zip(months, own, strict=True)]
    Path("sales.csv").write_text(table("Part,month,sold", sales))
    wide, long = (
        plan(words, "--replay", *GOAL)[0]
        for words in ("month-columns-items.csv", "--history sales.csv")
    )
    for name in ("replay_plan_cost", "replay_plan_fill_rate", "replay_plan_orders"):
        assert column(wide, name) == column(long, name)
