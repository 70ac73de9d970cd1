"""The function being maximised, and the state of one climb on it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..ticks import magnitude_ticks, share_ticks

Coordinates = list[float]
Slopes = tuple[Coordinates, list[Coordinates]]
"""A gradient and a Hessian."""

NOISE = 1e-14
"""Differences below this share of the scale are rounding error."""
LOOSELY = 0.01
"""A height below the one to beat need be known only to this share of what it lacks."""
BARRED = -1e200
"""The height of a point that misses a constraint by as much as its limit."""


def is_allowed(height: float) -> bool:
    return height > 1e-50 * BARRED


@dataclass(frozen=True)
class Landscape:
    function: Callable[[Sequence[float]], float]
    lower: Coordinates
    upper: Coordinates
    is_share: list[bool]
    slopes: Callable[[Sequence[float], Sequence[float]], Slopes] | None = None
    """From a point and its cell, where differences of the function would not do."""

    def height(self, x: Sequence[float]) -> float:
        """Ranks NaN and infinities below every number."""
        value = self.function(x)
        return value if math.isfinite(value) else -math.inf

    def of(self, function: Callable[[Sequence[float]], float]) -> "Landscape":
        """Another function on the same box."""
        return Landscape(function, self.lower, self.upper, self.is_share)

    def ticks(self, count: int) -> list[Coordinates]:
        axes = zip(self.lower, self.upper, self.is_share, strict=True)
        return [
            (share_ticks if share else magnitude_ticks)(lo, hi, count) for lo, hi, share in axes
        ]

    def clip(self, x: Sequence[float]) -> Coordinates:
        sides = zip(x, self.lower, self.upper, strict=True)
        return [lo if v < lo else hi if v > hi else v for v, lo, hi in sides]

    def difference_steps(self, x: Sequence[float], cell: Sequence[float]) -> Coordinates:
        """Step lengths for finite differences: relative to x where the axis is a magnitude."""
        steps = []
        for i, width in enumerate(hi - lo for lo, hi in zip(self.lower, self.upper, strict=True)):
            even = self.is_share[i] or self.lower[i] < 0
            steps.append(1e-4 * (width if even else min(width, x[i] or cell[i])))
        return steps

    def with_room(self, x: Sequence[float], steps: Sequence[float]) -> Coordinates:
        """The nearest point from which each step stays inside the box."""
        sides = zip(x, self.lower, self.upper, steps, strict=True)
        return [min(max(v, lo + step), hi - step) for v, lo, hi, step in sides]


def moved(x: Sequence[float], axis: int, by: float) -> Coordinates:
    point = list(x)
    point[axis] += by
    return point


class Climb:
    def __init__(
        self, landscape: Landscape, start: Coordinates, cell: Coordinates, scale: float = 0.0
    ) -> None:
        self.landscape = landscape
        self.x = start
        self.cell = cell
        self.axes = range(len(start))
        self.value = landscape.height(start)
        self.converged = False
        self.start_scale = scale or abs(self.value) + sum(map(self._variation, self.axes))

    @property
    def scale(self) -> float:
        """What tolerances are relative to."""
        return self.start_scale + abs(self.value)

    def _variation(self, axis: int) -> float:
        probes = (moved(self.x, axis, side * self.cell[axis]) for side in (-0.5, 0.5))
        inside = (probe for probe in probes if probe == self.landscape.clip(probe))
        changes = (abs(self.landscape.height(probe) - self.value) for probe in inside)
        return min(filter(math.isfinite, changes), default=0.0)

    def offer(self, trial: Sequence[float], slack: float = 0.0) -> float:
        """Evaluates the trial, clipped to the box, and moves there if it is better."""
        point = self.landscape.clip(trial)
        value = self.landscape.height(point)
        if value > self.value - slack:
            self.x, self.value = point, value
        return value

    def is_smooth(self) -> bool:
        """Whether second differences shrink with the square of the step, as on no kink."""
        steps = self.landscape.difference_steps(self.x, self.cell)
        centre = self.landscape.with_room(self.x, steps)
        middle = self.landscape.height(centre)

        def bend(axis: int, step: float) -> float:
            ends = (self.landscape.clip(moved(centre, axis, by)) for by in (-step, step))
            return sum(map(self.landscape.height, ends)) - 2 * middle

        for axis, step in enumerate(steps):
            wide, narrow = bend(axis, step), 16 * bend(axis, step / 4)
            if not abs(wide - narrow) <= 1e-4 * abs(wide) + 100 * NOISE * self.scale < math.inf:
                return False
        return True
