"""What is sure of each value on every box of a search, as its programmer would know it.

The intervals of a part lie within those of the whole, so the first box tells for all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._expression.emission import emit
from ...._expression.graph import Traced
from ...._expression.nodes import reachable
from ...._problem.rows import Floats


class Sure(NamedTuple):
    is_finite: bool = False
    """And defined. Without this, nothing else is."""
    is_continuous: bool = False
    sign: int = 0
    """1 if it is never negative, −1 if it is never positive."""
    is_nonzero: bool = False

    @classmethod
    def of(cls, lo: float, hi: float, state: float = 0.0) -> "Sure":
        """`state` is that of `interval.rs`."""
        if not (state <= 1 and -np.inf < lo <= hi < np.inf):
            return cls()
        return cls(True, state == 0, 1 if lo >= 0 else -(hi <= 0), lo > 0 or hi < 0)


class Foresight:
    def __init__(self, leaves: Sequence[Traced], roots: Sequence[Traced]) -> None:
        nodes = reachable(roots, leaves)
        self._indices = [node.index for node in nodes]
        self._tape = emit(leaves, nodes, unfused=nodes)

    def within(self, lower: Sequence[Floats], upper: Sequence[Floats]) -> dict[int, Sure]:
        """By node, for items whose leaves lie in these ranges."""
        ends = [(float(lo.min()), float(hi.max())) for lo, hi in zip(lower, upper, strict=True)]
        if not all(lo <= hi for lo, hi in ends):
            return {}
        found = self._tape.enclose(ends)
        return {index: Sure.of(*own) for index, own in zip(self._indices, found, strict=True)}
