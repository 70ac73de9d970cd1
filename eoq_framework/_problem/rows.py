"""Picks items out of values that are columns, or are shared by all items."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


Rows = slice | NDArray[np.intp]


def take(values: Mapping[str, Any], rows: Rows) -> dict[str, Any]:
    def pick(column: NDArray[Any]) -> NDArray[Any]:
        if isinstance(rows, slice) or not column.flags.c_contiguous:
            return column[rows]
        return column.take(rows, mode="clip")  # The rows exist, and this skips a check of each.

    return {k: pick(v) if isinstance(v, np.ndarray) else v for k, v in values.items()}


def row_of(values: Mapping[str, Any], row: int) -> dict[str, Any]:
    return {k: v[row].item() if isinstance(v, np.ndarray) else v for k, v in values.items()}


Mask = NDArray[np.bool_]
