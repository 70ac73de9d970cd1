"""The points from which a search climbs.

`peaks` samples a lattice, coarser than the Rust core's, and finds its peaks by the same rule.
`corner_starts` optimises one decision at a time from each corner of the box, which finds a ridge
however narrow it is. `cliff_starts` looks closely along each axis through the best point.
"""

import functools
import itertools
import math
from collections.abc import Iterator

from ..ticks import STARTS
from .climbs import search_segment
from .landscape import Climb, Coordinates, Landscape, moved

_LATTICE_TICKS = {1: 48, 2: 24, 3: 9, 4: 6, 5: 4}
_MOST_POINTS = 20_000
_PREDICTED = 1e-3
"""The share of the rise to its neighbour within which a height counts as predicted."""
_CORNER_TICKS = 10
_CORNER_SECTIONS = 16
_LINE_TICKS = 64
RATIOS = [1.05**power for power in range(-60, 61)]
"""Further ticks, as multiples of the best value."""
_LINE_STARTS = 3


def finest_peaks(landscape: Landscape) -> list[tuple[Coordinates, Coordinates]]:
    """For a function that is undefined on all of the usual lattice."""
    return peaks(landscape, int(_MOST_POINTS ** (1 / max(len(landscape.lower), 1))))


def peaks(landscape: Landscape, count: int = 0) -> list[tuple[Coordinates, Coordinates]]:
    """The highest points whose slope leads to no higher neighbour, each with its cell size."""
    ticks = landscape.ticks(count or _LATTICE_TICKS.get(len(landscape.lower), 3))
    points, lattice = list(itertools.product(*ticks)), _neighbours(*map(len, ticks))
    heights = [*map(landscape.height, points), -math.inf]
    weights = [_cubic_weights(axis) if len(ticks) > 1 else {} for axis in ticks]

    def cell(index: int) -> Coordinates:
        nearest = ((axis, below if above < 0 else above) for axis, below, above in lattice[index])
        return [abs(points[other][axis] - points[index][axis]) for axis, other in nearest]

    def is_on_a_plain_slope(index: int, axis: int, higher: int) -> bool:
        """Whether its neighbours predict its height so well that no peak can be hiding by it."""
        _, below, above = lattice[index][axis]
        own = weights[axis].get(points[index][axis])
        if not own or not heights[below + above - higher] < heights[index]:
            return False
        predicted, stride = 0.0, abs(higher - index)
        for offset, weight in own:
            predicted += weight * heights[index + offset * stride]
        return (
            abs(predicted - heights[index])
            < _PREDICTED * (heights[higher] - heights[index])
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


def corner_starts(landscape: Landscape) -> Iterator[tuple[Coordinates, Coordinates]]:
    """Each start with its cell. Shares begin in the middle too, and move last."""
    if len(landscape.lower) < 2:
        return
    ticks, shares = landscape.ticks(_CORNER_TICKS), landscape.is_share
    order = sorted(range(len(ticks)), key=shares.__getitem__)
    seeds: list[tuple[float, ...]] = [
        (axis[0], axis[_CORNER_TICKS // 2], axis[-1]) if share else (axis[0], axis[-1])
        for axis, share in zip(ticks, shares, strict=True)
    ]
    seeds[order[0]] = seeds[order[0]][:1]
    magnitudes = [axis for axis in order if not shares[axis]]
    for corner in itertools.product(*seeds):
        cell = [0.0] * len(ticks)
        at = Climb(landscape, list(corner), cell)
        for axis in (*magnitudes, *order, *magnitudes):
            cell[axis] = _best_along(at, axis, ticks[axis])
        if at.value > -math.inf:
            yield at.x, cell


def _best_along(at: Climb, axis: int, ticks: Coordinates) -> float:
    """Moves to the best point along the axis, and returns a step length that suits it there."""
    line = [[*at.x[:axis], tick, *at.x[axis + 1 :]] for tick in ticks]
    heights = [at.offer(point) for point in line]
    best = heights.index(max(heights))
    below, above = max(best - 1, 0), min(best + 1, len(ticks) - 1)
    search_segment(at, line[below], line[above], _CORNER_SECTIONS)
    return (ticks[above] - ticks[below]) / 4


def cliff_starts(landscape: Landscape, best: Climb) -> Iterator[tuple[Coordinates, Coordinates]]:
    """The highest other peaks on each line, each with its cell size."""
    for axis, spread in enumerate(landscape.ticks(_LINE_TICKS)):
        near = (best.x[axis] * ratio for ratio in RATIOS)
        ticks = sorted({*spread, *(x for x in near if spread[0] < x < spread[-1])})
        points = [[*best.x[:axis], tick, *best.x[axis + 1 :]] for tick in ticks]
        heights = list(map(landscape.height, points))
        peaks = [
            index
            for index in range(1, len(ticks) - 1)
            if heights[index] - 1e-12 * best.scale > max(heights[index - 1], heights[index + 1])
            and not ticks[index - 1] <= best.x[axis] <= ticks[index + 1]
        ]
        for index in sorted(peaks, key=lambda index: -heights[index])[:_LINE_STARTS]:
            cell = [size / 4 for size in best.cell]
            cell[axis] = ticks[index] - ticks[index - 1]
            yield points[index], cell
