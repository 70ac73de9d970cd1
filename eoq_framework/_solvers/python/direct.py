"""The methods that use no derivatives: golden-section search, and a grid that zooms in."""

import itertools
import math

from .climb import NOISE, Climb, Coordinates, moved

_MAX_SWEEPS = 200
_SECTIONS = 48
_RATIO = (math.sqrt(5) - 1) / 2
_MAX_ROUNDS = 2000
_FINEST = 1e-10


def golden(at: Climb) -> None:
    """Searches along each axis in turn, then along the net move of that sweep."""
    for _ in range(_MAX_SWEEPS):
        start, start_value = at.x, at.value
        for axis, cell in enumerate(at.cell):
            search_segment(at, moved(at.x, axis, -cell), moved(at.x, axis, cell))
        if len(start) > 1:
            search_segment(at, start, [x + 16 * (x - s) for x, s in zip(at.x, start, strict=True)])
        if at.value - start_value <= NOISE * at.scale:
            at.converged = True
            return


def search_segment(
    at: Climb, start: Coordinates, end: Coordinates, sections: int = _SECTIONS
) -> None:
    start, end = at.landscape.clip(start), at.landscape.clip(end)
    at.offer(start)
    at.offer(end)

    spans = [(axis, end[axis] - start[axis]) for axis in at.axes if end[axis] != start[axis]]
    if not spans:
        return

    def sample(share: float) -> float:
        point = start.copy()
        for axis, span in spans:
            point[axis] += share * span
        return at.offer(point)

    near, best, far = 0.0, 1 - _RATIO, 1.0
    best_value = sample(best)
    for _ in range(sections):
        probe = near + _RATIO * (far - near)
        if (value := sample(probe)) > best_value:
            near, best, best_value = best, probe, value
        else:
            near, far = probe, near


def zoom(at: Climb) -> None:
    """Tries three points per axis around the best, and goes finer whenever the centre wins."""
    spacing = 0.5
    for _ in range(_MAX_ROUNDS):
        before = at.value
        ticks = [(x - spacing * c, x, x + spacing * c) for x, c in zip(at.x, at.cell, strict=True)]
        for trial in itertools.product(*ticks):
            at.offer(trial)
        spacing = min(1.0, spacing * (1.5 if at.value > before else 0.5))
        if spacing < _FINEST:
            at.converged = True
            return
