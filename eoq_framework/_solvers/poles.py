"""Tells a maximum from a pole that the profit grows towards too slowly to be noticed."""

from collections.abc import Mapping
from typing import Any


def clear_of_poles(point: Mapping[str, Any]) -> Any:
    """A logarithm grows so slowly that a search ends on the least float, with a modest profit."""
    clear: Any = True
    for x in point.values():
        clear = clear & ((x == 0) | (abs(x) > 1e-300))
    return clear
