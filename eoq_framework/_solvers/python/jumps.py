"""Tells whether a function jumps, bends or has a pole, from its values alone."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from .cliffs import RATIOS
from .climb import Coordinates
from .region import Region

_ORDER = 6
_DIFFERENCE = np.array([(-1.0) ** k * math.comb(_ORDER, k) for k in range(_ORDER + 1)])
_WINDOW = np.ones(_ORDER + 1)
_ZOOMS = 5
_TICKS = 48


def jagged_axes(region: Region, x: Coordinates) -> list[int]:
    """The continuous ones on whose line through x the profit or a constraint is not smooth."""

    def is_jagged(axis: int) -> bool:
        before, after = x[:axis], x[axis + 1 :]

        def profit(at: float) -> float:
            return region.profit([*before, at, *after])

        @functools.cache
        def values(at: float) -> list[float]:
            conditions = region.conditions([*before, at, *after]).values()
            return [v for c in conditions for v in c[:3] if v is not None]

        def part(number: int) -> Callable[[float], float]:
            return lambda at: values(at)[number]

        parts = [profit, *map(part, range(len(values(x[axis])) if region.constraints else 0))]
        return any(_is_jagged(height, x[axis], *region.axes[axis][:2]) for height in parts)

    return list(filter(is_jagged, region.continuous))


def is_pole(region: Region, x: Coordinates) -> bool:
    """Whether the profit gains as much with each digit that x comes closer."""
    for axis, side in itertools.product(region.continuous, (-1, 1)):
        places = (x[axis] + side * 10.0**-digits * region.cell(x, axis) for digits in (3, 5, 7, 9))
        heights = [region.height(region.with_axis(x, axis, place)) for place in places]
        far, middle, near = (b - a for a, b in itertools.pairwise(heights))
        if 4 * near > 2 * middle > far > 1e-9 * abs(heights[0]):
            return True
    return False


def _is_jagged(height: Callable[[float], float], x: float, lower: float, upper: float) -> bool:
    near = sorted(v for v in {x * ratio for ratio in RATIOS} if lower < v < upper)
    if len(near) >= _TICKS:
        return _stays_rough(height, near, lambda a, b: math.copysign(math.sqrt(a * b), a))
    even = [lower + (upper - lower) * (n + 0.5) / _TICKS for n in range(_TICKS)]
    return _stays_rough(height, even, lambda a, b: 0.5 * a + 0.5 * b)


@np.errstate(all="ignore")
def _stays_rough(
    height: Callable[[float], float], ticks: Coordinates, between: Callable[[float, float], float]
) -> bool:
    """Zooms in on the roughest place.

    Halving the spacing divides a sixth difference by 64 where the function is smooth, by 2 at a
    kink, and not at all at a jump.
    """
    heights, first = [height(tick) for tick in ticks], 0.0
    for _ in range(_ZOOMS + 1):
        line = np.array(heights)
        roughness = np.abs(np.convolve(line, _DIFFERENCE, "valid"))
        roughness[~np.isfinite(roughness)] = 0.0
        sizes = np.convolve(np.abs(line), _WINDOW, "valid")
        at = int(np.fmax(roughness / sizes, 0.0).argmax())
        first = first or roughness[at]
        if not roughness[at] > max(1e-3 * first, 1e-11 * sizes[at]):
            return False
        ticks, heights = ticks[at : at + _ORDER + 1], heights[at : at + _ORDER + 1]
        for place in range(_ORDER, 0, -1):
            ticks.insert(place, between(ticks[place - 1], ticks[place]))
            heights.insert(place, height(ticks[place]))
    return True
