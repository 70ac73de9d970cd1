"""A small catalogue for the `eoq` policy, whose answers have a closed form."""

import csv
import io
import math

import pytest

CLEAN = """\
sku,name,demand_rate,ordering_cost,holding_cost
00123,Crème,9000,60,2.4
12345678901234567890,"Mug, large",1250000,1234.5,0.46
00123,Crème,52,7,19.6
"""
QUANTITIES = pytest.approx(
    [
        math.sqrt(2 * d * k / h)
        for d, k, h in [(9000, 60, 2.4), (1.25e6, 1234.5, 0.46), (52, 7, 19.6)]
    ]
)


def eoq(demand, ordering_cost=50, holding_cost=2):
    return pytest.approx(math.sqrt(2 * demand * ordering_cost / holding_cost))


def quantities(rows):
    """Of the rows that have one."""
    return [float(row["optimal_order_quantity"]) for row in rows if row["optimal_order_quantity"]]


def rows_of(text, **dialect):
    return list(csv.DictReader(io.StringIO(text), **dialect))


def column(rows, name):
    return [float(row[name] or "nan") for row in rows]
