"""Splits a profit at its comparisons, so that each smooth piece is searched by itself.

The best point of a piece often lies on the cliff at its edge, which no slope points to. Comparing
a decision with a fixed threshold cuts that decision's range. Any other comparison is taken as true
and as false in turn: first everywhere, which is smooth and gives a ceiling, and then, if that
ceiling is worth it, only where it holds.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._math import maximum, minimum, where
from .._tape.graph import Traced, reachable, substitute
from .closed_form import Axis
from .outcome import NOT_CONVERGED, STATUS_MASK, Outcome

MAX_PIECES = 64
SPLITTING = {"lt", "le"}
_STEP, _TINY = 2.3e-16, 1e-300
"""A share and an amount that move any float to one nearby."""
_MARGIN = 1e-13
"""How far inside a computed edge to stay, so that rounding cannot decide the side."""
_SLACK = 1e-11

Run = Callable[[NDArray[np.intp], Sequence[float]], Outcome]
"""Searches some rows with given selectors. The last of its numbers is the piece's own value."""


def _comparisons(profit: Traced) -> list[Traced]:
    return [node for node in reachable([profit]) if node.varies and node.op in SPLITTING]


class Pieces:
    def __init__(self, profit: Traced, axes: Sequence[Axis]) -> None:
        graph = profit.graph
        cuts: dict[int, list[Any]] = {axis.variable.index: [] for axis in axes}
        bits: dict[int, Traced] = {}
        outside: Any = False
        for node in _comparisons(profit):
            a, b = substitute(list(node.args), bits)
            if (math.prod(len(c) + 1 for c in cuts.values()) << len(bits)) * 2 > MAX_PIECES:
                break
            # A cut is the first value on the upper side.
            if a.index in cuts and not b.varies:
                cuts[a.index].append(b if node.op == "lt" else _beside(b, 1))
            elif b.index in cuts and not a.varies:
                cuts[b.index].append(_beside(a, 1) if node.op == "lt" else a)
            elif a.varies or b.varies:
                bit = bits[node.index] = graph.input()
                margin = _MARGIN * abs(b)
                outside = outside | graph.apply("where", bit, a > b - margin, a < b + margin)

        confined, intervals = graph.input(), [graph.input() for _ in axes]
        self.selectors = [confined, *intervals, *bits.values()]
        self.value = substitute([profit], bits)[0] + where(confined & outside, math.nan, 0.0)
        self.axes = [
            _narrowed(axis, cuts[axis.variable.index], interval)
            for axis, interval in zip(axes, intervals, strict=True)
        ]
        self.exists: Any = True
        for axis in self.axes:
            self.exists = self.exists & (axis.lower <= axis.upper)
        self._counts = [*(len(own) + 1 for own in cuts.values()), *[2] * len(bits)]
        self._has_edges = bool(bits)

    def improve(self, out: Outcome, run: Run) -> None:
        """Replaces each result that some piece beats."""
        searched = np.flatnonzero(out.flags & STATUS_MASK <= NOT_CONVERGED)
        doubts = []
        for piece in self._each() if len(searched) else ():
            found = run(searched, (0, *piece))
            _adopt(out, searched, found, wins_ties=False)
            unsettled = found.flags & STATUS_MASK == NOT_CONVERGED
            ceiling = np.where(
                unsettled & np.isfinite(found.numbers[-1]), np.inf, found.numbers[-1]
            )
            promising = _beats(ceiling, out.numbers[0][searched], _SLACK)
            doubts.append((piece, searched[promising], ceiling[promising]))
        for piece, rows, ceiling in doubts if self._has_edges else ():
            if len(rows := rows[_beats(ceiling, out.numbers[0][rows], _SLACK)]):
                _adopt(out, rows, run(rows, (1, *piece)), wins_ties=True)

    def _each(self) -> Iterator[tuple[int, ...]]:
        return itertools.product(*map(range, self._counts))


def _beside(x: Any, side: int) -> Any:
    return x + side * (abs(x) * _STEP + _TINY)


def _narrowed(axis: Axis, cuts: Sequence[Any], interval: Any) -> Axis:
    """Interval 0 starts at the lower bound, and interval k at cut k. Each ends at the next cut."""
    lower, upper = axis.lower, axis.upper
    for number, cut in enumerate(cuts, 1):
        lower = where(interval == number, maximum(cut, axis.lower), lower)
    for cut in cuts:
        upper = where(cut > lower, minimum(upper, maximum(_beside(cut, -1), lower)), upper)
    return replace(axis, lower=lower, upper=upper)


@np.errstate(invalid="ignore")
def _beats(rival: NDArray[Any], holder: NDArray[Any], by: float) -> NDArray[np.bool_]:
    return np.where(np.isfinite(holder), rival > holder + by * np.abs(holder), rival > -np.inf)


def _adopt(out: Outcome, rows: NDArray[np.intp], found: Outcome, *, wins_ties: bool) -> None:
    """A tie goes to a settled result over a stalled one, or over one on the very edge."""
    (*numbers, value), held = found.numbers, out.numbers[0][rows]
    settled = found.flags & STATUS_MASK < NOT_CONVERGED
    stalled = out.flags[rows] & STATUS_MASK == NOT_CONVERGED
    level = settled & (stalled | wins_ties) & _beats(numbers[0], held, -_SLACK)
    wins = (level | _beats(numbers[0], held, _SLACK)) & np.isfinite(value + numbers[0])
    out.put(rows[wins], [column[wins] for column in numbers], found.flags[wins])
