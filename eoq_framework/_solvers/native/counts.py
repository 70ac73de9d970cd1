"""How large a traced count can get, for the items of a call and within their bounds."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._expression.emission import emit
from ..._expression.graph import Traced
from ..._expression.nodes import reachable
from ..._problem.rows import Floats

_UNDEFINED = 3
"""The state of an interval that has no value."""


def greatest_count(
    count: Traced,
    parameters: Sequence[Traced],
    columns: Sequence[float | Floats],
    ranges: Mapping[int, tuple[Any, Any]],
    usable: Any,
) -> float:
    """`columns` has the values of the parameters, and `ranges` each decision's, by node index.

    The ranges, and whether an item is `usable`, may be formulas of the parameters.
    """
    leaves = [node for node in reachable([count]) if node.op == "input"]
    known = {**ranges, **{x.index: (x, x) for x in parameters}}
    spans = (known.get(leaf.index, (-math.inf, math.inf)) for leaf in leaves)
    roots = [count.graph.lift(x) for x in (usable, *(end for span in spans for end in span))]
    found = np.empty((len(roots), max(map(np.size, columns), default=1)))
    by_item = emit(parameters, roots, stages=[1] * len(parameters), unfused=roots)
    by_item.evaluate(columns, list(found), 1)
    ends = found[1:, (found[0] != 0) & ~np.isnan(found).any(axis=0)]
    tape = emit(leaves, [count])

    def over_all(items: Floats) -> float:
        hull = zip(items[::2].min(axis=1).tolist(), items[1::2].max(axis=1).tolist(), strict=True)
        [(_, upper, state)] = tape.enclose(list(hull))
        return 0.0 if state == _UNDEFINED else float(np.ceil(upper))

    return _greatest(over_all, ends, 0.0) if ends.shape[1] else 0.0


def _greatest(over_all: Callable[[Floats], float], items: Floats, known: float) -> float:
    """One interval for many items would pair one's longest cycle with another's shortest step."""
    bound = over_all(items)
    if bound <= known or items.shape[1] == 1:
        return max(bound, known)
    for half in np.array_split(items, 2, axis=1):
        known = _greatest(over_all, half, known)
    return known
