"""Looks closely along each axis through the best point, for peaks that the lattice missed."""

from collections.abc import Iterator

from .climb import Climb, Coordinates, Landscape

_TICKS = 64
RATIOS = [1.05**power for power in range(-60, 61)]
"""Further ticks, as multiples of the best value."""
_STARTS = 3


def cliff_starts(landscape: Landscape, best: Climb) -> Iterator[tuple[Coordinates, Coordinates]]:
    """The highest other peaks on each line, each with its cell size."""
    for axis, spread in enumerate(landscape.ticks(_TICKS)):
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
        for index in sorted(peaks, key=lambda index: -heights[index])[:_STARTS]:
            cell = [size / 4 for size in best.cell]
            cell[axis] = ticks[index] - ticks[index - 1]
            yield points[index], cell
