"""Picks items out of values that are columns, or are shared by all items."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._policy.tiers import each_number

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = slice | NDArray[np.intp]

PIECE = 1 << 17
"""The rows that are taken at a time wherever each needs memory of its own."""


def slices(count: int, length: int) -> Iterator[slice]:
    """Cuts `count` rows into runs of that length, and a shorter last one."""
    return (slice(start, min(start + length, count)) for start in range(0, count, length))


def take(values: Mapping[str, Any], rows: Rows) -> dict[str, Any]:
    def pick(column: Any) -> Any:
        if not isinstance(column, np.ndarray):
            return column
        if isinstance(rows, slice) or not column.flags.c_contiguous:
            return column[rows]
        return column.take(rows, mode="clip")  # The rows exist, and this skips a check of each.

    return {name: each_number(pick, value) for name, value in values.items()}


def row_of(values: Mapping[str, Any], row: int) -> dict[str, Any]:
    def pick(column: Any) -> Any:
        return column.item(row) if isinstance(column, np.ndarray) else column

    return {name: x if type(x) is float else each_number(pick, x) for name, x in values.items()}
