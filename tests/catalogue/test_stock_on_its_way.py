"""Stock that is ordered, promised or kept in several places must count, or be mentioned."""

import csv
import io
from pathlib import Path

import pytest

HEADER = "sku,demand,order cost,holding cost,lead time (days)"
ROW = "A,3650,50,2,16"


def planned(cli, items, *options, **files):
    for name, text in {"items": items, **files}.items():
        Path(f"{name}.csv").write_text(text)
    ran = cli("batch", "items.csv", "-o", "-", *options)
    return next(csv.DictReader(io.StringIO(ran.stdout))), ran.stderr


@pytest.mark.parametrize("header", ["Qty on PO", "PO Qty", "Due In", "Qty on Purch. Order"])
def test_open_purchase_orders_count(cli, header):
    row, _ = planned(cli, f"{HEADER},on hand,{header}\n{ROW},100,400\n")
    assert float(row["order_now"]) == 0


@pytest.mark.parametrize("header", ["Allocated", "Qty Committed", "Reserviert"])
def test_what_would_change_todays_order_is_mentioned(cli, header):
    _, said = planned(cli, f"{HEADER},on hand,{header}\n{ROW},200,90\n")
    assert f"{header!r} is not used" in said


def test_a_review_period_counts(cli):
    row, _ = planned(cli, f"{HEADER},Review period (days)\n{ROW},7\n")
    assert float(row["optimal_reorder_point"]) == pytest.approx(10 * (16 + 7))


@pytest.mark.parametrize(
    ("stock", "column", "total"),
    [
        ("sku,on order,on hand\nA,48,70\nA,48,70\n", "on order", 96),
        ("sku;on order;on hand\nA;47,5;70\nA;48,25;70\nA;;70\n", "on order", 95.75),
        ("sku,warehouse,on hand\nA,North,90\nA,South,90\n", "on hand", 180),
    ],
)
def test_a_join_adds_up_an_items_stock(cli, stock, column, total):
    row, said = planned(cli, f"{HEADER}\n{ROW}\n", "--join", "stock.csv", stock=stock)
    assert (float(row[column]), float(row["order_now"])) == (total, 0)
    assert f"{column!r} is added up for 1 item" in said


def test_cancelled_lines_are_mentioned(cli):
    lines = "".join(f"2025-0{m},A,100,{'Cancelled' if m == 3 else 'Sent'}\n" for m in range(1, 8))
    items, sales = "sku,order cost,holding cost\nA,50,2\n", f"month,sku,qty,status\n{lines}"
    _, said = planned(cli, items, "--history", "sales.csv", sales=sales)
    assert "status = 'Cancelled' count as demand" in said


def test_old_stock_that_a_new_list_omits_is_pointed_out(cli):
    items, stock = f"{HEADER},on hand\n{ROW},900\nB,3650,50,2,16,900\n", "sku,on hand\nB,5\n"
    row, _ = planned(cli, items, "--join", "stock.csv", stock=stock)
    assert "no match in stock.csv, so the table's own 'on hand' still counts" in row["message"]
