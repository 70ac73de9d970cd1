"""A lead time or a stock does not draw the reader away from the demand."""

import openpyxl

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
