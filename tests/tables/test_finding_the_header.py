"""A lead time or a stock does not draw the reader away from the demand."""

import openpyxl
import pytest

from support.tables import eoq, quantities, rows_of

COSTS = "--set", "ordering_cost=50", "--set", "holding_cost=2"


def test_settings_above_the_table_are_no_header(batch):
    rows, _ = batch("Lead time,14,Service level,95%\n,,,\nsku,demand,a,b\nA,100,1,1\n", *COSTS)
    assert quantities(rows) == [eoq(100)]


def test_a_sheet_of_stock_is_passed_over(cli):
    book = openpyxl.Workbook()
    for row in ["sku", "On hand", "On order", "lead_time"], ["A", 1, 2, 3]:
        book.active.append(row)
    items = book.create_sheet("Items")
    for row in ["sku", "demand"], ["A", 100]:
        items.append(row)
    book.save("items.xlsx")
    assert quantities(rows_of(cli("batch", "items.xlsx", "-o", "-", *COSTS).stdout)) == [eoq(100)]


@pytest.mark.parametrize(("first", "days"), [("1,5 weeks", 10.5), ("1 week", 7), ("0 days", 0)])
def test_a_first_value_with_its_unit_is_no_row_of_units(batch, first, days):
    table = f"sku;lead time\nA;{first}\nB;2,5 weeks\n"
    rows, _ = batch(table, *COSTS, "--set", "demand_rate=364", "--decimal", "comma")
    assert [float(row["optimal_reorder_point"]) for row in rows] == pytest.approx([days, 17.5])
