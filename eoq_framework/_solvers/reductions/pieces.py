"""The optimum of one decision whose profit has a closed form between fixed thresholds.

That is the shape of price breaks and of orders in packs, and it needs no search at all.
"""

import math
from dataclasses import replace
from typing import Any

from ..._expression.functions import ceil, floor, maximum, minimum, where
from ..._expression.graph import Traced
from ..._expression.nodes import reachable, substitute
from ..._expression.operations import OPERATIONS
from ..._expression.polynomial import Polynomial
from ..._problem.conditions import multiple, nearest_multiple
from .closed_form import Axis, ClosedForm

_MOST_THRESHOLDS = 24
_STEP, _TINY = 2.3e-16, 1e-300
"""A share and an amount that move any float to one nearby."""


def piecewise_optimum(profit: Traced, axis: Axis, step: Any) -> Traced | None:
    """The best value of the axis; NaN for an unsuited item, and `None` for an unsuited profit."""
    z, lift = axis.variable, profit.graph.lift
    switches = [
        n for n in reachable([profit]) if n.varies and n.args and not OPERATIONS[n.op].is_smooth
    ]
    thresholds = [n for n in switches if any(arg is z for arg in n.args)]
    cuts = [_cut(node, z) for node in thresholds]
    if any(cut is None for cut in cuts) or len(cuts) > _MOST_THRESHOLDS:
        return None
    best: Any = axis.lower
    highest: Any = -math.inf
    for start in (axis.lower, *(maximum(cut, axis.lower) for cut in cuts)):
        end = axis.upper
        for cut in cuts:
            end = where(cut > start, minimum(end, maximum(_beside(cut, -1), start)), end)
        sides = substitute(thresholds, {z.index: lift(start)})
        frozen = {node.index: side for node, side in zip(thresholds, sides, strict=True)}
        piece = substitute([profit], frozen)[0]
        if step is not None:
            first, last = nearest_multiple(start, step), nearest_multiple(end, step)
            start = where(first < start, nearest_multiple(first + step, step), first)
            end = where(last > end, nearest_multiple(last - step, step), last)
        form = ClosedForm.find(Polynomial(piece), replace(axis, lower=start, upper=end))
        if form is None:
            return None
        peak: Any = form.best({})
        for x in (
            [peak] if step is None else [multiple(r(peak / step), step) for r in (floor, ceil)]
        ):
            x = x if step is None else minimum(maximum(x, start), end)
            value: Any = substitute([piece], {z.index: lift(x)})[0]
            value = where(start <= end, value, -math.inf)
            best, highest = where(value > highest, x, best), maximum(highest, value)
    return lift(where(highest == highest, best, math.nan))


def _cut(comparison: Traced, z: Traced) -> Any:
    """The first value on the upper side of a comparison with a fixed threshold."""
    a, b = comparison.args[0], comparison.args[-1]
    if comparison.op not in ("lt", "le") or (a.varies and b.varies):
        return None
    threshold = b if a is z else a
    return threshold if (comparison.op == "lt") == (a is z) else _beside(threshold, 1)


def _beside(x: Any, side: int) -> Any:
    return x + side * (minimum(abs(x), 1e300) * _STEP + _TINY)
