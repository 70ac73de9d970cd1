"""Samples a lattice, coarser than the Rust core's, and finds its peaks by the same rule."""

import itertools
import math

from ..ticks import STARTS
from .climb import Coordinates, Landscape, moved

_TICKS = {1: 48, 2: 24, 3: 9, 4: 6, 5: 4}
_MOST_POINTS = 20_000


def finest_peaks(landscape: Landscape) -> list[tuple[Coordinates, Coordinates]]:
    """For a function that is undefined on all of the usual lattice."""
    return peaks(landscape, int(_MOST_POINTS ** (1 / max(len(landscape.lower), 1))))


def peaks(landscape: Landscape, count: int = 0) -> list[tuple[Coordinates, Coordinates]]:
    """The highest points whose slope leads to no higher neighbour, each with its cell size."""
    ticks = landscape.ticks(count or _TICKS.get(len(landscape.lower), 3))
    places = list(itertools.product(*(range(len(axis)) for axis in ticks)))
    points = list(itertools.product(*ticks))
    heights = [landscape.height(point) for point in points]
    strides = [math.prod(map(len, ticks[axis + 1 :])) for axis in range(len(ticks))]

    def cell(index: int) -> Coordinates:
        pairs = zip(ticks, places[index], strict=True)
        return [abs(axis[i + 1 if i + 1 < len(axis) else i - 1] - axis[i]) for axis, i in pairs]

    def is_peak(index: int) -> bool:
        here, higher = heights[index], []
        for axis, (place, stride) in enumerate(zip(places[index], strides, strict=True)):
            below = place > 0 and heights[index - stride] >= here
            above = place + 1 < len(ticks[axis]) and heights[index + stride] > here
            if below and above:
                return False
            if below or above:
                higher.append((axis, 1 if above else -1))
        # A higher neighbour is no objection if the ground first falls on the way to it.
        for axis, side in higher:
            gap = ticks[axis][places[index][axis] + side] - points[index][axis]
            if not landscape.height(moved(points[index], axis, 1e-5 * gap)) < here:
                return False
        return True

    found = [i for i, height in enumerate(heights) if height > -math.inf and is_peak(i)]
    highest = sorted(found, key=lambda index: -heights[index])[:STARTS]
    return [(list(points[index]), cell(index)) for index in sorted(highest)]
