"""Measures the digits that a formula loses, by computing it again in longer floats."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .graph import Traced, reachable

_COMPARISONS = {"lt": np.less, "le": np.less_equal, "eq": np.equal}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{op: getattr(np, op) for op in ("add", "abs", "sqrt", "exp", "expm1", "log", "log1p")},
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "where": lambda condition, yes, no: yes if condition else no,
}


@np.errstate(all="ignore")
def in_long_floats(root: Traced, inputs: Mapping[int, float]) -> float:
    """The value at the inputs, which go by node index. Comparisons keep their usual outcome."""
    short: dict[int, Any] = {}
    long: dict[int, Any] = {}
    for node in reachable([root]):
        if node.op in _OPERATIONS:
            for values in (short, long):
                values[node.index] = _OPERATIONS[node.op](*(values[a.index] for a in node.args))
            continue
        if node.op in _COMPARISONS:
            number = _COMPARISONS[node.op](*(short[a.index] for a in node.args))
        else:
            number = inputs[node.index] if node.number is None else node.number
        short[node.index], long[node.index] = np.float64(number), np.longdouble(number)
    return float(long[root.index])
