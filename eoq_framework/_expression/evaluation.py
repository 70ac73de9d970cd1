"""Computes a recorded formula with NumPy, from the table of operations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .graph import Traced
from .nodes import reachable
from .operations import OPERATIONS


@np.errstate(all="ignore")
def in_long_floats(root: Traced, inputs: Mapping[int, Any]) -> Any:
    """The value at the inputs, which go by node index. Comparisons keep their usual outcome."""
    short: dict[int, Any] = {}
    long: dict[int, Any] = {}
    for node in reachable([root]):
        if not node.args:
            number = inputs[node.index] if node.number is None else node.number
            short[node.index], long[node.index] = np.float64(number), np.longdouble(number)
            continue
        operation = OPERATIONS[node.op]
        for values, kind in ((short, np.float64), (long, np.longdouble)):
            source = short if operation.compares else values
            values[node.index] = kind(operation.function(*(source[a.index] for a in node.args)))
    return np.float64(long[root.index])
