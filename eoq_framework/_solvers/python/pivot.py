"""Keeps every point on its multiple by solving for one decision, where the profit has jumps.

A price break or a full truck is often a whole number of packs. A penalty then leaves the side of
the jump to chance, and differences straddle it. On the multiple itself there is no jump.
"""

import functools
import math
from collections.abc import Sequence

from ..._problem.conditions import Condition
from ..._problem.problem import Problem
from .climb import Coordinates
from .region import Place, Region

_HAIR = 2e-13
"""How far to each side of a multiple to look: more than rounding, and less than is allowed."""
_MOST_STEPS = 20


def pivot_of(region: Region, x: Coordinates) -> int | None:
    """The decision with room to move to which the value is most nearly proportional, if any."""
    awkwardness = {}
    for axis in region.continuous:
        here, (lower, upper, *_) = x[axis], region.axes[axis]
        value, beside = (_value(region, x, axis, at) for at in (here, 1.001 * here))
        if lower < here < upper and value and 0 < abs(beside / value - 1) < math.inf:
            awkwardness[axis] = abs(math.log(abs(beside / value - 1) / 0.001))
    return min(awkwardness, key=awkwardness.__getitem__, default=None)


def _value(region: Region, x: Coordinates, axis: int, at: float) -> float:
    point = region.with_axis(x[: len(region.names)], axis, at)
    return float(region.conditions(point)[region.multiples[0]].value)


class PivotedRegion(Region):
    """The pivot's own coordinate is only a first guess."""

    def __init__(self, problem: Problem, pivot: int) -> None:
        super().__init__(problem)
        self.pivot = pivot
        self.continuous.remove(self.pivot)
        self._on_target = functools.lru_cache(8)(self._better_side)

    def place_of(self, x: Sequence[float]) -> Place:
        return tuple(self._on_target(*x) if len(x) > len(self.names) else x)

    def on_target(self, condition: Condition, target: float) -> Condition:
        give = 4 * _HAIR * abs(target)
        return Condition(condition.value, target - give, target + give, condition.step)

    def _better_side(self, *x: float) -> Coordinates:
        point, target = list(x[: len(self.names)]), x[len(self.names)]
        root, slope = self._root(point, target)
        hair = _HAIR * target / slope if slope else 0.0
        sides = (self.with_axis(point, self.pivot, root + by) for by in (-hair, hair))
        return max(sides, key=self.profit)

    def _root(self, x: Coordinates, target: float) -> tuple[float, float]:
        """By secants, with the slope there. It ends elsewhere if the target is out of reach."""
        axis, slope = self.pivot, 0.0
        at, value = x[axis], _value(self, x, axis, x[axis])
        guess = self.nearest(axis, at + 1e-3 * self.cell(x, axis))
        guess = guess if guess != at else at - 1e-3 * self.cell(x, axis)
        for _ in range(_MOST_STEPS):
            reached = _value(self, x, axis, guess)
            if guess == at or reached == value or not math.isfinite(reached - value):
                break
            at, value, slope = guess, reached, (reached - value) / (guess - at)
            if abs(value - target) <= _HAIR / 10 * abs(target):
                break
            guess = self.nearest(axis, at + (target - value) / slope)
        return at, slope
