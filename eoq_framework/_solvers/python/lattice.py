"""Samples a lattice, coarser than the Rust core's, and finds its peaks by the same rule."""

import functools
import itertools
import math

from ..ticks import STARTS
from .climb import Coordinates, Landscape, moved

_TICKS = {1: 48, 2: 24, 3: 9, 4: 6, 5: 4}
_MOST_POINTS = 20_000
_FORETOLD = 1e-3
"""The share of the rise to its neighbour within which a height counts as foretold."""


def finest_peaks(landscape: Landscape) -> list[tuple[Coordinates, Coordinates]]:
    """For a function that is undefined on all of the usual lattice."""
    return peaks(landscape, int(_MOST_POINTS ** (1 / max(len(landscape.lower), 1))))


def peaks(landscape: Landscape, count: int = 0) -> list[tuple[Coordinates, Coordinates]]:
    """The highest points whose slope leads to no higher neighbour, each with its cell size."""
    ticks = landscape.ticks(count or _TICKS.get(len(landscape.lower), 3))
    points, lattice = list(itertools.product(*ticks)), _neighbours(*map(len, ticks))
    heights = [*map(landscape.height, points), -math.inf]
    weights = [_cubic_weights(axis) if len(ticks) > 1 else {} for axis in ticks]

    def cell(index: int) -> Coordinates:
        nearest = ((axis, below if above < 0 else above) for axis, below, above in lattice[index])
        return [abs(points[other][axis] - points[index][axis]) for axis, other in nearest]

    def is_on_a_plain_slope(index: int, axis: int, higher: int) -> bool:
        """Whether its neighbours foretell its height so well that no peak can be hiding by it."""
        _, below, above = lattice[index][axis]
        own = weights[axis].get(points[index][axis])
        if not own or not heights[below + above - higher] < heights[index]:
            return False
        foretold, stride = 0.0, abs(higher - index)
        for offset, weight in own:
            foretold += weight * heights[index + offset * stride]
        return (
            abs(foretold - heights[index])
            < _FORETOLD * (heights[higher] - heights[index])
            < math.inf
        )

    def is_peak(index: int) -> bool:
        here, point, higher = heights[index], points[index], []
        for axis, below, above in lattice[index]:
            if heights[below] >= here:
                if heights[above] > here:
                    return False
                higher.append((axis, below))
            elif heights[above] > here:
                higher.append((axis, above))
        if any(is_on_a_plain_slope(index, axis, other) for axis, other in higher):
            return False
        # A higher neighbour is no objection if the ground first falls on the way to it.
        for axis, other in higher:
            gap = points[other][axis] - point[axis]
            if not landscape.height(moved(point, axis, 1e-5 * gap)) < here:
                return False
        return True

    defined = [index for index, height in enumerate(heights) if height > -math.inf]
    falling = sorted(defined, key=heights.__getitem__, reverse=True)
    highest = itertools.islice(filter(is_peak, falling), STARTS)
    return [(list(points[index]), cell(index)) for index in sorted(highest)]


def _cubic_weights(ticks: Coordinates) -> dict[float, list[tuple[int, float]]]:
    """For each tick: the offsets of its four nearest, and their weights in a cubic through them."""
    weights = {}
    for place in range(1, len(ticks) - 1) if len(set(ticks)) == len(ticks) >= 5 else ():
        first, x = min(max(place - 2, 0), len(ticks) - 5), ticks[place]
        others = {n - place: ticks[n] for n in range(first, first + 5) if n != place}
        weights[x] = [
            (offset, math.prod((x - v) / (own - v) for v in others.values() if v != own))
            for offset, own in others.items()
        ]
    return weights


@functools.lru_cache(maxsize=4)
def _neighbours(*counts: int) -> list[list[tuple[int, int, int]]]:
    """For each point and axis: the axis, and the points below and above, or -1 for none."""
    strides = [math.prod(counts[axis + 1 :]) for axis in range(len(counts))]
    return [
        [
            (axis, index - stride if at else -1, index + stride if at + 1 < counts[axis] else -1)
            for axis, (at, stride) in enumerate(zip(place, strides, strict=True))
        ]
        for index, place in enumerate(itertools.product(*map(range, counts)))
    ]
