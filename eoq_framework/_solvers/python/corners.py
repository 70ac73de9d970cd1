"""Starts found by optimising one decision at a time from each corner of the box.

A line search finds a ridge however narrow it is, which a lattice cannot promise.
"""

import itertools
import math
from collections.abc import Iterator

from .climb import Climb, Coordinates, Landscape
from .direct import search_segment

_TICKS = 10
_SECTIONS = 16


def corner_starts(landscape: Landscape) -> Iterator[tuple[Coordinates, Coordinates]]:
    """Each start with its cell. Shares begin in the middle too, and move last."""
    if len(landscape.lower) < 2:
        return
    ticks, shares = landscape.ticks(_TICKS), landscape.is_share
    order = sorted(range(len(ticks)), key=shares.__getitem__)
    seeds: list[tuple[float, ...]] = [
        (axis[0], axis[_TICKS // 2], axis[-1]) if share else (axis[0], axis[-1])
        for axis, share in zip(ticks, shares, strict=True)
    ]
    seeds[order[0]] = seeds[order[0]][:1]
    magnitudes = [axis for axis in order if not shares[axis]]
    for corner in itertools.product(*seeds):
        cell = [0.0] * len(ticks)
        at = Climb(landscape, list(corner), cell)
        for axis in (*magnitudes, *order, *magnitudes):
            cell[axis] = _search_line(at, axis, ticks[axis])
        if at.value > -math.inf:
            yield at.x, cell


def _search_line(at: Climb, axis: int, ticks: Coordinates) -> float:
    """Moves to the best point along the axis, and returns a step length that suits it there."""
    line = [[*at.x[:axis], tick, *at.x[axis + 1 :]] for tick in ticks]
    heights = [at.offer(point) for point in line]
    best = heights.index(max(heights))
    below, above = max(best - 1, 0), min(best + 1, len(ticks) - 1)
    search_segment(at, line[below], line[above], _SECTIONS)
    return (ticks[above] - ticks[below]) / 4
