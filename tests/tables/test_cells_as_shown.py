"""A cell means what it shows: its number format, its sign, and its date where it was written."""

import datetime
import io
import zipfile

import pyarrow as pa
import pyarrow.parquet
import pytest

import eoq_framework as eoqf
from support.tables import column, eoq, quantities, rows_of
from support.workbooks import HEADER, item, ods_cell, ods_of, with_rows, workbook

COSTS = "--set", "ordering_cost=50", "--set", "holding_cost=2"
RATED = ["sku", "demand", "order cost", "unit cost", "holding rate"]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_a_unit_in_a_number_format(cli, kind):
    rows = [RATED, ["A", 1200, 50, 10, 0.8], ["B", 100, 50, 10, 0.2], ["C", 100, 50, 10, 0.2]]
    book = workbook(rows, {"E2": '0.0"%"', "B3": '0" per month"', "B4": '0" pcs"'})
    expected = [eoq(1200, 50, 0.08), eoq(1200), eoq(100)]
    assert quantities(rows_of(cli("batch", "-", "-o", "-", stdin=book).stdout)) == expected
    cli("batch", "-", "-o", f"plan.{kind}", stdin=book)
    assert quantities(rows_of(cli("batch", f"plan.{kind}", "-o", "-").stdout)) == expected


def test_a_unit_in_both_the_header_and_the_format_counts_once(batch):
    rows = [["monthly demand", *HEADER[2:]], [100, 50, 2]]
    assert quantities(batch(workbook(rows, {"A2": '0" /month"'}))[0]) == [eoq(1200)]


def test_a_unit_that_an_ods_cell_shows(batch):
    names = [ods_cell(f"<text:p>{name}</text:p>", type="string") for name in RATED[1:]]
    shown = {100: "100 per month", 50: "50", 10: "10", 0.8: "0,8%"}
    cells = [ods_cell(f"<text:p>{text}</text:p>", value=value) for value, text in shown.items()]
    rows = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in (names, cells))
    assert quantities(batch(ods_of(rows))[0]) == [eoq(1200, 50, 0.08)]


def test_a_duration_in_a_strict_workbook(batch):
    rows, _ = batch(with_rows(item(3, '<c r="E3" t="d"><v>PT36H30M00S</v></c>')))
    assert (rows[1][""], rows[1]["status"]) == ("1 day, 12:30:00", "optimal")


def test_a_dollar_stays_a_dollar_and_a_local_date_stays_local(cli, tmp_path):
    """Excel shows its built-in formats, those below 164, in the manner of the reader's country."""
    rows = [[*HEADER, "due"], ["A", 1200, 50, 2, datetime.date(2027, 1, 2)]]
    book = workbook(rows, {"C2": '"$"#,##0.00_);("$"#,##0.00)', "E2": "mm-dd-yy"})
    cli("batch", "-", "-o", "plan.xlsx", stdin=book)
    with zipfile.ZipFile(io.BytesIO((tmp_path / "plan.xlsx").read_bytes())) as archive:
        styles = archive.read("xl/styles.xml").decode()
    assert 'formatCode="&quot;$&quot;#,##0.00' in styles
    assert ('<xf numFmtId="7"' in styles, '<xf numFmtId="14"' in styles) == (False, True)


def test_the_advice_for_formulas_names_a_hard_recalculation(batch):
    said = batch(workbook([HEADER, ["A", "=100*12", 50, 2]]), code=2)[1]
    assert "Ctrl+Shift+F9 in LibreOffice" in said


def history(cli, sales, *options, code=0):
    """The plan's rows and what was said."""
    ended = cli("batch", "--history", "-", "-o", "-", *COSTS, *options, stdin=sales, code=code)
    return rows_of(ended.stdout), ended.stderr


def lines(dates, quantity=10):
    return "sku,date,qty\n" + "".join(f"A,{date},{quantity}\n" for date in dates)


def test_a_trailing_minus(cli):
    months = "".join(f"A;01.{month:02}.2025;1.116,500-\n" for month in range(1, 13))
    rows, _ = history(cli, "Material;Buchungsdatum;Menge\n" + months)
    assert quantities(rows) == [eoq(12 * 1116.5)]


def test_the_year_before_a_named_month(cli):
    sales = lines(f"25-Jan-{day:02}" for day in range(1, 32))
    assert "--date-order ymd" in history(cli, sales, code=2)[1]
    assert quantities(history(cli, sales, "--date-order", "ymd")[0]) == [eoq(3650)]


def test_the_first_of_each_named_month_needs_no_option(cli):
    months = (datetime.date(year, month, 1) for year in (24, 25) for month in range(1, 13))
    assert quantities(history(cli, lines(f"{day:%d-%b-%y}" for day in months))[0]) == [eoq(120)]


@pytest.mark.parametrize(
    ("weeks", "share"),
    [([*range(40, 53), *range(1, 14)], 1), ([*range(1, 14), *range(40, 53)], 0.5)],
    ids=["over the new year", "one year without summer sales"],
)
def test_weeks_without_a_year(cli, weeks, share):
    rows, _ = history(cli, lines(weeks, 70).replace("date", "week"))
    assert quantities(rows) == [eoq(52 * 70 * share)]


def days_from(first, count):
    return [first + datetime.timedelta(days) for days in range(count)]


def test_dates_that_a_spreadsheet_has_half_converted(cli):
    cells = [
        datetime.date(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"
        for day in days_from(datetime.date(2025, 4, 1), 91)
    ]
    rows, said = history(cli, workbook([["sku", "date", "qty"], *(["A", c, 10] for c in cells)]))
    assert quantities(rows) == [eoq(3650)]
    assert "2025-01-04 is read as 2025-04-01" in said


def test_a_change_of_spelling_in_the_middle_of_a_history_is_no_swap(cli):
    days = days_from(datetime.date(2025, 4, 13), 30)
    rows, said = history(cli, lines(f"{day:%d/%m/%Y}" if day.month == 4 else day for day in days))
    assert (quantities(rows), "swapped" in said) == ([eoq(3650)], False)


@pytest.mark.parametrize("hours", [2, 5.5])
def test_a_sale_belongs_to_its_local_day(hours):
    zone = datetime.timezone(datetime.timedelta(hours=hours))
    months = [datetime.datetime(2025, month, 1, tzinfo=zone) for month in range(1, 13)]
    sales = pa.table({"sku": ["A"] * 12, "date": months, "qty": [0] + [10] * 11})
    costs = {"ordering_cost": 50, "holding_cost": 2}
    plan = eoqf.plan(None, costs, history=sales, since="2025-02-01").to_pylist()
    assert column(plan, "optimal_order_quantity") == [eoq(120)]
    assert plan[0]["months_in_history"] == 11


@pytest.mark.parametrize("hours", [2, 5.5, -3.5])
def test_a_parquet_file_whose_time_zone_is_an_offset(cli, tmp_path, hours):
    zone = datetime.timezone(datetime.timedelta(hours=hours))
    days = days_from(datetime.datetime(2025, 1, 1, 0 if hours > 0 else 23, tzinfo=zone), 20)
    sales = pa.table({"sku": ["A"] * 20, "date": days, "qty": [10] * 20})
    pyarrow.parquet.write_table(sales, tmp_path / "sales.parquet")
    rows, said = history(cli, (tmp_path / "sales.parquet").read_bytes())
    assert quantities(rows) == [eoq(3650)]
    assert "20 days from 2025-01-01 to 2025-01-20" in said


def test_iso_week_dates_beside_other_spellings_are_no_swap(cli):
    days = days_from(datetime.date(2025, 9, 13), 30)
    cells = (f"{day:%d/%m/%Y}" if day.month == 9 else f"{day:%G-W%V-%u}" for day in days)
    rows, said = history(cli, lines(cells))
    assert (quantities(rows), "swapped" in said) == ([eoq(3650)], False)
