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

from ..._expression.functions import maximum, minimum, where
from ..._expression.graph import Traced
from ..._expression.nodes import reachable, substitute
from ..._problem.results import Column, Results
from ..._problem.status import Status, has_converged, has_status, was_searched
from .closed_form import Axis

MAX_PIECES = 64
SPLITTING = {"lt", "le"}
_STEP, _TINY = 2.3e-16, 1e-300
"""A share and an amount that move any float to one nearby."""
_MARGIN = 1e-13
"""How far inside a computed edge to stay, so that rounding cannot decide the side."""
_SLACK = 1e-11

Run = Callable[[NDArray[np.intp], Sequence[float]], Results]
"""Searches some rows with given selectors, and also gives their `PIECE_VALUE`."""
PIECE_VALUE = Column("piece")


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

    def improve(self, out: Results, run: Run) -> None:
        """Replaces each result that some piece beats."""
        searched = np.flatnonzero(was_searched(out.status))
        open_pieces = []
        for piece in self._each() if len(searched) else ():
            found = run(searched, (0, *piece))
            _adopt(out, searched, found, wins_ties=False)
            stalled = has_status(found.status, Status.NOT_CONVERGED)
            ceiling = np.where(
                stalled & np.isfinite(found[PIECE_VALUE]), np.inf, found[PIECE_VALUE]
            )
            promising = _beats(ceiling, out.profit[searched], _SLACK)
            open_pieces.append((piece, searched[promising], ceiling[promising]))
        for piece, rows, ceiling in open_pieces if self._has_edges else ():
            if len(rows := rows[_beats(ceiling, out.profit[rows], _SLACK)]):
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


def _adopt(out: Results, rows: NDArray[np.intp], found: Results, *, wins_ties: bool) -> None:
    """A tie goes to a converged result over a stalled one, or over one on the very edge."""
    held, stalled = out.profit[rows], has_status(out.status[rows], Status.NOT_CONVERGED)
    level = (
        has_converged(found.status) & (stalled | wins_ties) & _beats(found.profit, held, -_SLACK)
    )
    wins = (level | _beats(found.profit, held, _SLACK)) & np.isfinite(
        found[PIECE_VALUE] + found.profit
    )
    out.adopt(rows, found, wins)
