"""A history gives each item the mean and the spread of its periods."""

import datetime
import io
import math
import random
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest

from eoq_framework._demand.estimates import estimate
from eoq_framework._demand.reading import read_history
from eoq_framework._demand.timeline import HistoryOptions
from eoq_framework._tables import table as tables
from support import ROOT
from support.histories import COSTS, SALES, days, derived, moments, monthly, months, table
from support.tables import eoq, quantities, rows_of
from support.workbooks import workbook

HEADER = "sku,date,quantity"
ITEMS = "sku,order cost,holding cost\nA,50,2\nB,50,2\n"


@pytest.fixture
def alone(cli):
    """Plans a history without a table of items."""

    def run(text, *options, code=0):
        arguments = "batch", "--history", "-", "-o", "-", *COSTS, *options
        result = cli(*arguments, stdin=text, code=code)
        return rows_of(result.stdout), result.stderr

    return run


@pytest.fixture
def both(batch):
    def run(items, sales, *options, code=0):
        Path("sales.csv").write_bytes(sales if isinstance(sales, bytes) else sales.encode())
        return batch(items, "--history", "sales.csv", *options, code=code)

    return run


def dated(dates, amounts=None, spell=str):
    amounts = amounts or [SALES[n % 12] for n in range(len(dates))]
    return table(HEADER, [("A", spell(d), q) for d, q in zip(dates, amounts, strict=True)])


def test_rows_that_were_planned_as_twelve_items_are_one(alone, batch):
    text = (ROOT / "tests/data/tables/history-rows.csv").read_text()
    rows, said = alone(text)
    assert quantities(rows) == [eoq(1200)]
    assert "12 months from 2025-01 to 2025-12" in said
    assert "--history FILE" in batch(text, *COSTS)[1]


def test_a_history_that_is_also_named_as_the_items(cli):
    path = ROOT / "tests/data/tables/history-rows.csv"
    plan = cli("batch", path, "--history", path, "-o", "-", *COSTS).stdout
    assert quantities(rows_of(plan)) == [eoq(1200)]


def test_items_and_sales_in_one_workbook(cli):
    book = openpyxl.load_workbook(io.BytesIO(workbook([HEADER.split(","), *monthly()])))
    items = book.create_sheet("Items")
    for row in ["sku", "order cost", "holding cost"], ["A", 30, 2]:
        items.append(row)
    book.save("shop.xlsx")
    for history in ("shop.xlsx", "shop.xlsx#Sheet"):
        plan = cli("batch", "shop.xlsx", "--history", history, "-o", "-").stdout
        assert quantities(rows_of(plan)) == [eoq(1255, 30)]


def test_blank_quantities_do_not_lengthen_it(alone):
    rows, said = alone(table(HEADER, [*monthly(quantities=[*SALES, None]), ("B", "2025-01", None)]))
    assert list(map(derived, rows)) == [moments(SALES, 12), (0, 0)]
    assert "read as no row at all: 2, from line 14" in said


def test_one_row_among_many_is_a_stray_when_less_far(alone):
    [row], said = alone(dated(days(120)) + "A,2024-11-05,5\n")
    assert derived(row) == moments(SALES * 10, 365)
    assert "keep it with --since 2024-11-05" in said


GERMAN = "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez".split()
FRENCH = "janv. févr. mars avril mai juin juil. août sept. oct. nov. déc.".split()
SPANISH = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"


def formats(*patterns):
    return [pytest.param(lambda date, own=own: date.strftime(own), id=own) for own in patterns]


@pytest.mark.parametrize(
    "spell",
    [
        *formats("%Y-%m", "%Y%m", "%m/%Y", "%b %Y", "%b-%y", "%YM%m", "%Y-%m-%d", "%d.%m.%Y", "%B"),
        lambda date: f"{GERMAN[date.month - 1]} 25",
        lambda date: f"{FRENCH[date.month - 1]} 2025",
        lambda date: f"{SPANISH.split()[date.month - 1]} de 2025",
        lambda date: date - datetime.timedelta(1),
        lambda date: date.replace(day=15),
    ],
)
def test_months_however_they_are_spelt(alone, spell):
    [row], _ = alone(dated(months(), spell=spell))
    assert (derived(row), row["months_in_history"]) == (moments(SALES, 12), "12")


@pytest.mark.parametrize(
    "spell",
    [
        *formats("%Y-%m-%dT23:30:00-05:00", "%Y-%m-%d 08:15", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y"),
        *formats("%m/%d/%Y 9:05 PM", "%d.%m.%y", "%m/%d/%y", "%d-%b-%y", "%A, %B %d, %Y"),
        *formats("%d-%m-%y", "%G-W%V-%u"),
        lambda date: f"{date.month}/{date.day}/{date.year} 8:26",
        lambda date: date.toordinal() - 693_594,
        lambda date: date.toordinal() - 693_594 + 0.75,
    ],
)
def test_days_however_they_are_spelt(alone, spell):
    [row], said = alone(dated(days(48), spell=spell))
    assert derived(row) == moments(SALES * 4, 365)
    assert "48 days from 2025-01-06 to 2025-02-22" in said


@pytest.mark.parametrize("spell", formats("%G-W%V", "%GW%V", "KW %V/%G", "%G%V", "%G-%V", "%F"))
def test_weeks_across_a_new_year(alone, spell):
    [row], _ = alone(dated(days(24, "2026-10-04", 7), spell=spell))
    assert (derived(row), row["weeks_in_history"]) == (moments(SALES * 2, 52), "24")


@pytest.mark.parametrize(
    ("header", "dates", "per_year"),
    [
        ("Year,Month", [(2024 + n // 12, n % 12 + 1) for n in range(6, 18)], 12),
        ("Monat,Jahr", [(name, 2025) for name in GERMAN], 12),
        ("year,week", [(2024 + n // 52, n % 52 + 1) for n in range(46, 58)], 52),
        ("day,month,year", [(d.day, d.month, d.year) for d in days(12, "2025-01-25")], 365),
        ("week", [(n,) for n in range(100, 112)], 52),
        ("Quarter", [(f"Q{n % 4 + 1} {2023 + n // 4}",) for n in range(12)], 4),
        ("Date", [(day,) for day in days(12, step=14)], 26),
        ("Expiry date,Order date", list(zip(days(12, "2027-01-01"), months(), strict=True)), 12),
    ],
)
def test_other_ways_to_keep_time(alone, header, dates, per_year):
    rows = [("A", *date, own) for date, own in zip(dates, SALES, strict=True)]
    [row], _ = alone(table(f"sku,{header},qty", rows))
    assert derived(row) == moments(SALES, per_year)


def test_it_asks_when_day_and_month_are_ambiguous(alone):
    text = dated(months(), spell=lambda date: f"{date:%d/%m/%Y}")
    _, said = alone(text, code=2)
    assert "'01/02/2025'" in said
    assert "2025-02-01 or 2025-01-02" in said
    assert "--date-order dmy" in said
    assert derived(alone(text, "--date-order", "dmy")[0][0]) == moments(SALES, 12)
    assert derived(alone(text, "--date-order", "mdy")[0][0]) == moments(SALES, 365)
    assert "--date-order" in alone(dated(days(48), spell=lambda d: f"{d:%y/%m/%d}"), code=2)[1]


@pytest.mark.parametrize(
    "header",
    ["Artikelnummer;Belegdatum;Menge", "Référence;Date;Quantité vendue", "Código;Fecha;Unidades"],
)
def test_other_languages_and_their_numbers(alone, header):
    rows = [(item, date, f"1.{own:03},5") for item, date, own in monthly()]
    [row], _ = alone(table(header, rows, ";"))
    assert derived(row) == moments([1000.5 + own for own in SALES], 12)


def test_columns_are_found_by_content_or_named(alone):
    [row], _ = alone(table("what,when,how many", monthly()))
    assert derived(row) == moments(SALES, 12)
    text = table("sku,date,north,south", [(*own, 7) for own in monthly()])
    assert "--history-column quantity=HEADER" in alone(text, code=2)[1]
    assert derived(alone(text, "--history-column", "quantity=south")[0][0]) == (84, 0)
    assert "did you mean 'south'" in alone(text, "--history-column", "quantity=sout", code=2)[1]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (table("sku,date,revenue", monthly()), "no column of quantities"),
        (dated(months(), ["$90"] * 12), "is in money"),
        ("sku,quantity\nA,5\n", "no column of dates"),
        (HEADER + "\n", "has no rows"),
        (dated(days(1)), "--period"),
        (dated(months(), ["many"] * 12), "most of the history cannot be read"),
        (dated(months(), [-5] * 9 + [50] * 3), "ledger of stock movements"),
        (table("sku,date,daily demand", monthly()), "is per day, and its dates are by month"),
        ("Sales in thousands\n\n" + dated(months()), "--unit demand_rate=thousands"),
        (dated(days(40), spell=lambda date: f"{date:%d-%b}"), "no column of dates|cannot be read"),
    ],
)
def test_what_is_no_history_is_refused(alone, text, advice):
    said = alone(text, code=2)[1]
    assert any(own in said for own in advice.split("|"))


def test_a_scale_applies_to_demand_and_spread(alone):
    [row], _ = alone("In thousands\n\n" + dated(months()), "--unit", "demand_rate=thousands")
    assert derived(row) == moments([1000 * own for own in SALES], 12)


def test_a_period_without_a_row_sold_nothing(both):
    rows, _ = both(ITEMS, table(HEADER, [*monthly(), ("B", "2025-03", 30), ("B", "2025-03", 6)]))
    assert derived(rows[1]) == moments([36] + [0] * 11, 12)
    assert "sold in only 1 of 12 months" in rows[1]["message"]
    assert rows[0]["message"] == ""


def test_returns_are_netted_and_said(both):
    sales = table(HEADER, [*monthly(), ("A", "2025-01", -40), ("B", "2025-02", -3)])
    rows, said = both(ITEMS, sales)
    assert derived(rows[0]) == moments([50, *SALES[1:]], 12)
    assert "are returns, and are taken off the sales of their own periods: 2, of 43 units" in said
    assert quantities(rows)[1] == 0
    assert "returns exceed its sales" in rows[1]["message"]


def test_a_ledger_of_issues_is_turned_round(alone):
    [row], said = alone(dated(months(), [-own for own in SALES]))
    assert derived(row) == moments(SALES, 12)
    assert "stock that left" in said


def test_part_filled_periods_are_left_out(alone):
    text = dated(days(120, "2025-01-10"), [10] * 120)
    [row], said = alone(text, "--period", "month")
    assert derived(row) == moments([280, 310, 300], 12)
    assert "part-filled months of 2025-01 and 2025-05 are left out" in said
    assert "only 3 months" in row["message"]
    assert derived(alone(text, "--period", "week")[0][0]) == (3640, 0)
    assert derived(alone(text)[0][0]) == (3650, 0)
    assert "cannot be recut" in alone(table(HEADER, monthly()), "--period", "week", code=2)[1]


def test_a_small_last_month_is_questioned(alone):
    text = table(HEADER, monthly(quantities=[*SALES, 20]))
    [row], said = alone(text)
    assert derived(row) == moments([*SALES, 20], 12)
    assert (
        "counted as a whole month; if it is part-filled, leave it out with --until 2025-12" in said
    )
    assert derived(alone(text, "--until", "2025-12")[0][0]) == moments(SALES, 12)
    assert derived(alone(text, "--since", "2025-07")[0][0]) == moments([*SALES[6:], 20], 12)
    assert "2025-01-31" in alone(text, "--since", "01/02/2025", code=2)[1]


def test_business_days(alone):
    open_days = [day for day in days(56) if day.weekday() < 5]
    text = dated(open_days, [10] * 40)
    [row], said = alone(text)
    assert derived(row) == moments([10] * 40 + [0] * 14, 365)
    assert "no row on a Saturday or Sunday" in said
    [row], said = alone(text, "--period", "week")
    assert (derived(row), row["weeks_in_history"]) == ((2600, 0), "8")
    assert "warning" not in said


@pytest.mark.parametrize("stray", ["1970-01-01", "2052-03-04", "9999-12-31", "2015-03-01"])
def test_a_stray_date_does_not_dilute_demand(alone, stray):
    [row], said = alone(dated(months()) + f"A,{stray},5\n")
    assert derived(row) == moments(SALES, 12)
    assert f"'{stray}' on line 14" in said
    assert "line 14" in row["message"]


def test_a_far_date_may_be_kept_and_a_long_gap_is_said(alone):
    text = dated(months()) + "A,2023-01-01,5\n"
    [row], said = alone(text, "--since", "2023-01")
    assert derived(row) == moments([5, *[0] * 23, *SALES], 12)
    assert "no row from 2023-02 to 2024-12" in said


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("B,2025-13,5", "date = '2025-13'"),
        ("B,,5", "date = ''"),
        ("B,2025-02,n/a", "quantity = 'n/a'"),
        ("B,2025-02,1,200", "4 cells for 3 columns"),
    ],
)
def test_an_unreadable_row_makes_its_item_invalid(both, line, reason):
    sales = table(HEADER, [*monthly(), *monthly("B")]) + line + "\n"
    rows, _ = both(ITEMS, sales, "--set", "demand_rate=1", code=2)
    assert [row["status"] for row in rows] == ["optimal", "invalid"]
    assert "line 26 of sales.csv" in rows[1]["message"]
    assert reason in rows[1]["message"]


def test_totals_footers_and_repeated_headers_are_no_sales(alone):
    extra = (
        "A,Total,1255\nA Total,,1255\nTotal,2025-01,90\nPrinted by the stock system\n,2025-02,4\n"
    )
    [row], said = alone("Sales report\n\n" + table(HEADER, monthly()) + extra + HEADER + "\n")
    assert derived(row) == moments(SALES, 12)
    assert "sum up others are left out: 3, from line 16" in said
    assert "no item are left out: 1, from line 20" in said


@pytest.mark.parametrize(
    ("amounts", "note"),
    [
        (list(range(100, 220, 10)), "strong trend: it rises by 71%"),
        (list(range(210, 90, -10)), "strong trend: it falls by 71%"),
        ([0] * 5 + SALES[:7], "first sold in 2025-06"),
        (SALES[:7] + [0] * 5, "last sold in 2025-07"),
    ],
)
def test_notes_on_an_item(both, amounts, note):
    rows, _ = both(ITEMS, table(HEADER, [*monthly(), *monthly("B", amounts)]))
    assert note in rows[1]["message"]
    assert derived(rows[1]) == moments(amounts, 12)


def test_one_period_gives_no_spread(alone):
    [row], _ = alone(table(HEADER, monthly()[:1]), "--set", "lead_time=7 days")
    assert (quantities([row]), row["demand_sd_per_year_from_history"]) == ([eoq(1080)], "")


def test_items_without_history_and_histories_without_an_item(both):
    sales = table(HEADER, [*monthly(), *monthly("C"), *monthly("D")])
    rows, said = both(ITEMS, sales, code=2)
    assert "1 of 2 rows has no history in sales.csv ('B')" in said
    assert "2 keys that the table lacks" in said
    assert "--set demand_rate=0" in rows[1]["message"]
    assert quantities(both(ITEMS, sales, "--set", "demand_rate=0")[0]) == [eoq(1255), 0]


def test_the_history_goes_before_the_tables_own_demand(both):
    items = "sku,monthly demand,order cost,holding cost\nA,10,50,2\nB,20,50,2\n"
    rows, said = both(items, table(HEADER, monthly()))
    assert quantities(rows) == [eoq(1255), eoq(240)]
    assert "--column 'demand_rate=monthly demand'" in said
    assert "own demand is used" in rows[1]["message"]
    rows, _ = both(items, table(HEADER, monthly()), "--column", "demand_rate=monthly demand")
    assert quantities(rows) == [eoq(120), eoq(240)]


def test_the_spread_reaches_the_safety_stock(both):
    options = "--set", "lead_time=73 days", "--set", "service_level=0.95"
    [row], _ = both(ITEMS[:-7], table(HEADER, monthly()), *options)
    safety = 1.6448536269514722 * math.sqrt(12 * 0.2) * np.std(SALES, ddof=1)
    assert float(row["optimal_reorder_point"]) == pytest.approx(1255 * 0.2 + safety)
    [row], _ = both(ITEMS[:-7], table(HEADER, monthly()), *options, "--family", "uncertain-demand")
    assert float(row["optimal_safety_stock"]) > 0


def test_items_in_several_places(both, alone):
    rows = [(*own, "North") for own in monthly()] + [(*own, "South") for own in monthly()[:6]]
    sales = table(HEADER + ",store", rows)
    items = "store,sku,order cost,holding cost\nSouth,A,50,2\nNorth,A,50,2\n"
    planned, said = both(items, sales)
    assert quantities(planned) == [eoq(630), eoq(1255)]
    assert "matched by 'sku' and 'store'" in said
    planned, _ = both(items, sales, "--key", "sku")
    assert "2 rows have its key" in planned[0]["message"]
    planned, said = alone(sales)
    assert (quantities(planned), "summed over each 'store'" in said) == ([eoq(1885)], True)
    assert quantities(alone(sales, "--key", "sku,store")[0]) == [eoq(1255), eoq(630)]


def test_keys_in_a_history(both):
    items = "Item,order cost,holding cost\n007,50,2\n7,50,2\nab,50,2\n"
    lines = [*monthly("007"), *monthly("7", [1] * 12), *monthly(" AB"), *monthly("ab")]
    rows, said = both(items, table("Product code,date,qty", lines))
    assert [row["Item"] for row in rows] == ["007", "7", "ab"]
    assert quantities(rows) == [eoq(1255), eoq(12), eoq(2510)]
    assert "'AB', which is taken for 'ab'" in said


def test_a_history_alone_brings_the_latest_of_its_inputs(cli):
    rows = [(*own, "Hinge", 40 + n, 2, 99) for n, own in enumerate(monthly())][::-1]
    text = table(HEADER + ",name,order cost,holding cost,order quantity", rows)
    [row] = rows_of(cli("batch", "--history", "-", "-o", "-", stdin=text).stdout)
    assert (row["name"], quantities([row])) == ("Hinge", [eoq(1255, 51)])


def test_a_wide_history(both):
    header = "Item," + ",".join(f"{date:%b %Y}" for date in months()) + ",Total"
    rows, _ = both(ITEMS, table(header, [("B", *SALES, 1255), ("A", *[None] * 11, 6, 6)]))
    assert list(map(derived, rows)) == [moments([0] * 11 + [6], 12), moments(SALES, 12)]


def test_typed_dates_in_workbooks_and_parquet(both, batch):
    rows = [["A", datetime.datetime(d.year, d.month, 1, 9), q] for d, q in zip(months(), SALES)]  # noqa: B905
    [row], _ = both(ITEMS[:-7], workbook([HEADER.split(","), *rows]))
    assert derived(row) == moments(SALES, 12)
    assert batch(ITEMS[:-7], "--history", "sales.csv#Sheet")[0] == [row]
    frame = pl.DataFrame(rows, HEADER.split(","), orient="row")
    late = pl.col("date").dt.replace(hour=23).dt.replace_time_zone("America/Chicago")
    for dates in (pl.col("date").dt.date(), late):
        frame.with_columns(dates).write_parquet("sales.parquet")
        assert batch(ITEMS[:-7], "--history", "sales.parquet")[0] == [row]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("mark", ".,")
def test_a_plan_is_planned_again(cli, kind, mark):
    items = f"sku;demand;order cost;holding cost\nA;5;50;2{mark}5\nB;70{mark}5;50;2{mark}5\n"
    Path("items.csv").write_text(items)
    Path("sales.csv").write_text(table(HEADER, monthly(quantities=SALES[:7])))
    cli("batch", "items.csv", "--history", "sales.csv", "-o", f"plan.{kind}")
    expected = [eoq(725 * 12 / 7, 50, 2.5), eoq(70.5, 50, 2.5)]
    for options in ([], ["--history", "sales.csv"]):
        text = cli("batch", f"plan.{kind}", "-o", "-", *options).stdout
        assert quantities(rows_of(text)) == expected
        assert text.count("demand_per_year") == 1
    Path("sales.csv").write_text(dated(days(12, step=7)))
    rows = rows_of(cli("batch", f"plan.{kind}", "--history", "sales.csv", "-o", "-").stdout)
    assert (derived(rows[0]), "months_in_history" in rows[0]) == (moments(SALES, 52), False)


def test_no_input_is_overwritten(cli):
    Path("sales.csv").write_text(text := table(HEADER, monthly()))
    Path("items.csv").write_text(ITEMS)
    for option in ("--history", "--join"):
        said = cli("batch", "items.csv", option, "sales.csv", "-o", "sales.csv", code=2).stderr
        assert "also an input" in said
    assert Path("sales.csv").read_text() == text
    assert "standard input" in cli("batch", "-", "--history", "-", "-o", "-", code=2).stderr
    assert "ITEMS" in cli("batch", "-o", "-", code=2).stderr


@pytest.mark.filterwarnings("ignore::eoq_framework.EoqfWarning")
@pytest.mark.parametrize(("items", "count"), [(40, 2000), (200, 900)], ids=["dense", "sparse"])
def test_order_lines_in_many_chunks_match_a_plain_loop(tmp_path, monkeypatch, items, count):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 150)
    draw, dates = random.Random(1), days(60)
    lines = [
        (f"{draw.randrange(items):03}", draw.randrange(60), draw.choice([-0.5, 1, 2.5, 8, 30]))
        for _ in range(count)
    ]
    expected = {}
    for item, day, quantity in lines:
        expected.setdefault(item, [0] * 60)[day] += quantity
    rows = [(item, f"{dates[day]}T{draw.randrange(24):02}:15:00", q) for item, day, q in lines]
    (tmp_path / "lines.csv").write_text(table(HEADER, rows))
    found = read_history(tmp_path / "lines.csv", HistoryOptions())
    assert found.keys.to_list() == list(expected)
    assert found.quantities(np.arange(len(expected))).tolist() == list(expected.values())
    for at, own in enumerate(expected.values()):
        if sum(own) > 0:
            demand, spread, _, active, first, last, *_ = estimate(found).take(at)
            sold = [day for day, quantity in enumerate(own) if quantity > 0]
            assert (demand, spread) == moments(own, 365)
            assert (active, first, last) == (len(sold), sold[0], sold[-1])
