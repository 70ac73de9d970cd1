"""The function being maximised, its finite differences, and the state of one climb on it."""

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
_MOST_SHRINKS = 8

Parts = Callable[[Sequence[float]], Sequence[float]]
"""The profit at a point, and the value of each constraint."""


def is_allowed(height: float) -> bool:
    return height > 1e-50 * BARRED


@dataclass(slots=True)
class Landscape:
    """A function to maximise, and the box in which its arguments lie."""

    function: Callable[[Sequence[float]], float]
    lower: Coordinates
    upper: Coordinates
    is_share: list[bool]
    longest: Coordinates
    """The longest step of a finite difference along each axis."""
    slopes: Callable[[Sequence[float], Sequence[float]], Slopes] | None = None
    """From a point and its cell, where differences of the function would not do."""

    def height(self, x: Sequence[float]) -> float:
        """Ranks NaN and infinities below every number."""
        value = self.function(x)
        return value if math.isfinite(value) else -math.inf

    def of(self, function: Callable[[Sequence[float]], float]) -> "Landscape":
        """Another function on the same box."""
        return Landscape(function, self.lower, self.upper, self.is_share, self.longest)

    def ticks(self, count: int) -> list[Coordinates]:
        axes = zip(self.lower, self.upper, self.is_share, strict=True)
        return [
            (share_ticks if share else magnitude_ticks)(lo, hi, count) for lo, hi, share in axes
        ]

    def clip(self, x: Sequence[float]) -> Coordinates:
        point, upper = list(x), self.upper
        for axis, lower in enumerate(self.lower):
            if point[axis] < lower:
                point[axis] = lower
            elif point[axis] > upper[axis]:
                point[axis] = upper[axis]
        return point

    def stencil(self, x: Sequence[float], cell: Sequence[float]) -> tuple[Coordinates, Coordinates]:
        """The steps of finite differences, and the nearest centre that leaves them room.

        A step is relative to x where the axis is a magnitude.
        """
        steps, centre = [], []
        for axis, lower in enumerate(self.lower):
            upper, here = self.upper[axis], x[axis]
            size = upper - lower
            if not (self.is_share[axis] or lower < 0) and (own := here or cell[axis]) < size:
                size = own
            steps.append(step := min(1e-4 * size, self.longest[axis]))
            centre.append(min(max(here, lower + step), upper - step))
        return steps, centre

    def beside(self, x: Sequence[float], axis: int, by: float) -> Coordinates:
        """Moved along one axis, and no further than its bounds."""
        point = list(x)
        to, lower, upper = point[axis] + by, self.lower[axis], self.upper[axis]
        point[axis] = lower if to < lower else upper if to > upper else to
        return point


def moved(x: Sequence[float], axis: int, by: float) -> Coordinates:
    point = list(x)
    point[axis] += by
    return point


class Climb:
    """The best point so far of one climb. A `cell` is a typical step along each axis."""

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
        landscape, least = self.landscape, math.inf
        for by in (-0.5 * self.cell[axis], 0.5 * self.cell[axis]):
            if landscape.lower[axis] <= self.x[axis] + by <= landscape.upper[axis]:
                change = abs(landscape.function(moved(self.x, axis, by)) - self.value)
                least = change if change < least else least
        return least if least < math.inf else 0.0

    def offer(self, trial: Sequence[float], slack: float = 0.0) -> float:
        """Evaluates the trial, clipped to the box, and moves there if it is better."""
        point = self.landscape.clip(trial)
        value = self.landscape.height(point)
        if value > self.value - slack:
            self.x, self.value = point, value
        return value

    def is_smooth(self) -> bool:
        """Whether second differences shrink with the square of the step, as on no kink."""
        steps, centre = self.landscape.stencil(self.x, self.cell)
        middle = self.landscape.height(centre)

        def bend(axis: int, step: float) -> float:
            ends = (self.landscape.beside(centre, axis, by) for by in (-step, step))
            return sum(map(self.landscape.height, ends)) - 2 * middle

        for axis, step in enumerate(steps):
            wide, narrow = bend(axis, step), 16 * bend(axis, step / 4)
            if not abs(wide - narrow) <= 1e-4 * abs(wide) + 100 * NOISE * self.scale < math.inf:
                return False
        return True


def shorten_steps(landscape: Landscape, parts: Parts, x: Coordinates, cell: Coordinates) -> bool:
    """Sets the landscape's `longest` steps for a climb from x, and says whether any is shorter.

    A step goes by a decision's size, or by its range if it has no sign. A reorder point may range
    over millions, and yet the cost turns within a few units of it.
    """
    landscape.longest[:] = [math.inf] * len(x)
    steps, centre = landscape.stencil(x, cell)
    middle = parts(centre)

    def differences(axis: int, step: float) -> list[tuple[float, float]]:
        """The size of each part's first and second."""
        up, down = (parts(landscape.beside(centre, axis, by)) for by in (step, -step))
        return [(abs(u - d), abs(u + d - 2 * m)) for u, d, m in zip(up, down, middle, strict=True)]

    def is_too_long(found: list[tuple[float, float]], share: float) -> bool:
        pairs = zip(found, middle, strict=True)
        return any(bend > share * (abs(value) + 1e3 * rise) for (rise, bend), value in pairs)

    for axis, step in enumerate(steps):
        if not is_too_long(found := differences(axis, step), 1e-6):
            continue
        pairs = zip(found, differences(axis, step / 10), strict=True)
        if not any(abs(wide - 100 * narrow) > 1e-5 * wide for (_, wide), (_, narrow) in pairs):
            continue  # The differences of a parabola are exact, however long the step.
        for _ in range(_MOST_SHRINKS):
            step /= 10
            centre[axis] = min(
                max(x[axis], landscape.lower[axis] + step), landscape.upper[axis] - step
            )
            middle = parts(centre)
            if step > 1e-11 * abs(x[axis]) and not is_too_long(differences(axis, step), 1e-7):
                landscape.longest[axis] = step
                break
    return min(landscape.longest) < math.inf
