"""Numbers and names as people read them. JSON and CSV keep full precision instead."""

import math
from collections.abc import Iterable
from typing import Any

ABSENT = "-"


def aligned(values: Iterable[float], digits: int = 5, decimals: int = 0) -> list[str]:
    """A column with one number of decimals: `digits` significant ones in its largest value."""
    values = list(values)
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    if not 1e-4 <= largest < 1e12:
        return [figure(value, digits) for value in values]
    decimals = max(decimals, digits - 1 - math.floor(math.log10(largest)))
    return [_fixed(value, decimals) for value in values]


def amounts(values: Iterable[float]) -> list[str]:
    return aligned(values, digits=4, decimals=2)


def amount(value: float) -> str:
    return _fixed(value, 2) if abs(value) < 1e12 else figure(value)


def figure(value: Any, digits: int = 6) -> str:
    """One value on its own, without trailing zeros."""
    if not isinstance(value, float):
        return ABSENT if value is None else str(value)
    if math.isnan(value):
        return ABSENT
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:,.{digits}g}"


def _fixed(value: float, decimals: int) -> str:
    """A small value that is not zero never looks like zero."""
    if not math.isfinite(value) or 0 < abs(value) < 10.0**-decimals:
        return figure(value, 2)
    return f"{value + 0.0:,.{decimals}f}"


def words(name: str) -> str:
    return name.replace("_", " ")


def series(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
