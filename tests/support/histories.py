"""Small histories, and what the textbook formulas make of them."""

import datetime
import math
import statistics

import pytest

COSTS = "--set", "ordering_cost=50", "--set", "holding_cost=2"
SALES = [90, 120, 100, 80, 130, 110, 95, 105, 125, 85, 100, 115]


def moments(quantities, per_year):
    """A year's demand and its spread."""
    return pytest.approx(
        (per_year * statistics.mean(quantities), math.sqrt(per_year) * statistics.stdev(quantities))
    )


def derived(row, origin="history"):
    cells = row[f"demand_per_year_from_{origin}"], row[f"demand_sd_per_year_from_{origin}"]
    return tuple(float(cell.replace(",", ".")) if isinstance(cell, str) else cell for cell in cells)


def days(count, start="2025-01-06", step=1):
    first = datetime.date.fromisoformat(start)
    return [first + datetime.timedelta(step * number) for number in range(count)]


def months(count=12):
    return [datetime.date(2025 + number // 12, number % 12 + 1, 1) for number in range(count)]


def table(header, rows, delimiter=","):
    def line(cells):
        texts = ("" if cell is None else str(cell) for cell in cells)
        return delimiter.join(f'"{text}"' if delimiter in text else text for text in texts)

    return "\n".join([header, *map(line, rows)]) + "\n"


def monthly(item="A", quantities=SALES):
    dates = months(len(quantities))
    return [(item, f"{date:%Y-%m}", own) for date, own in zip(dates, quantities, strict=True)]
