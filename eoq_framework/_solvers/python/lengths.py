"""Finds the axes along which a function bends within one step of a finite difference.

A step goes by a decision's size, or by its range if it has no sign. A reorder point may range over
millions, and yet the cost turns within a few units of it.
"""

import math
from collections.abc import Callable, Sequence

from .climb import Coordinates, Landscape

_MOST_SHRINKS = 8

Parts = Callable[[Sequence[float]], Sequence[float]]
"""The profit at a point, and the value of each constraint."""


def shorten_steps(landscape: Landscape, parts: Parts, x: Coordinates, cell: Coordinates) -> bool:
    """Sets the landscape's `longest` steps for a climb from x, and says whether any is shorter."""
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
