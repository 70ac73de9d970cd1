"""Tells whether a function jumps or bends along an axis, from its values alone."""

import math
from collections.abc import Callable

import numpy as np

from .cliffs import RATIOS
from .climb import Coordinates, Landscape

_ORDER = 6
_ZOOMS = 5
_TICKS = 48


def is_jagged(landscape: Landscape, x: Coordinates, axis: int) -> bool:
    lower, upper = landscape.lower[axis], landscape.upper[axis]

    def height(value: float) -> float:
        return landscape.function([*x[:axis], value, *x[axis + 1 :]])

    near = sorted(v for v in {x[axis] * ratio for ratio in RATIOS} if lower < v < upper)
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
        roughness = np.nan_to_num(np.abs(np.diff(heights, _ORDER)), posinf=0.0)
        sizes = np.convolve(np.abs(heights), np.ones(_ORDER + 1), "valid")
        at = int(np.nan_to_num(roughness / sizes).argmax())
        first = first or roughness[at]
        if not roughness[at] > max(1e-3 * first, 1e-12 * sizes[at]):
            return False
        ticks, heights = ticks[at : at + _ORDER + 1], heights[at : at + _ORDER + 1]
        for place in range(_ORDER, 0, -1):
            ticks.insert(place, between(ticks[place - 1], ticks[place]))
            heights.insert(place, height(ticks[place]))
    return True
