"""Bounded Newton ascent with a trust region, on finite differences."""

import math
from collections.abc import Sequence

from .climb import LOOSELY, NOISE, Climb, Coordinates, Landscape, Slopes, moved

_MAX_STEPS = 100
_NEAR = 1e-3
_STALLED = 1e-9


def gradient(landscape: Landscape, x: Sequence[float], cell: Sequence[float]) -> Coordinates:
    """From the points that `derivatives` takes, and less exact beside a bound."""
    steps = landscape.difference_steps(x, cell)
    centre = landscape.with_room(x, steps)

    def height(axis: int, by: float) -> float:
        return landscape.function(landscape.clip(moved(centre, axis, by)))

    return [(height(i, s) - height(i, -s)) / (2 * s) if s else 0.0 for i, s in enumerate(steps)]


def derivatives(landscape: Landscape, x: Sequence[float], cell: Sequence[float]) -> Slopes:
    """Gradient and Hessian by central differences, taken just inside the box and carried to x."""
    if landscape.slopes:
        return landscape.slopes(x, cell)
    steps = landscape.difference_steps(x, cell)
    centre = landscape.with_room(x, steps)

    def height(point: Sequence[float]) -> float:
        return landscape.function(landscape.clip(point))

    middle = height(centre)
    ups = [height(moved(centre, i, step)) for i, step in enumerate(steps)]
    downs = [height(moved(centre, i, -step)) for i, step in enumerate(steps)]
    bends = [up + down - 2 * middle for up, down in zip(ups, downs, strict=True)]
    hessian = [[0.0] * len(x) for _ in x]
    gradient = []
    for i, step in enumerate(steps):
        if step == 0:
            return [math.nan] * len(x), hessian
        gradient.append((ups[i] - downs[i]) / (2 * step))
        hessian[i][i] = bends[i] / step / step
        for j in range(i):
            ends = (height(moved(moved(centre, i, s * step), j, s * steps[j])) for s in (1, -1))
            twist = sum(ends) - 2 * middle - bends[i] - bends[j]
            hessian[i][j] = hessian[j][i] = twist / (2 * step) / steps[j]
    offsets = [v - c for v, c in zip(x, centre, strict=True)]
    for i, row in enumerate(hessian):
        gradient[i] += sum(entry * offset for entry, offset in zip(row, offsets, strict=True))
    return gradient, hessian


def climb(at: Climb, bar: float = -math.inf) -> None:
    """It stops early on a hill whose top is clearly below the `bar`."""
    radius, known = 0.5, None
    for _ in range(_MAX_STEPS):
        gradient, hessian = known = known or derivatives(at.landscape, at.x, at.cell)
        held = _held(at, gradient, hessian)
        free = [i for i in at.axes if i not in held]
        step, pure, saddle = _newton_step(at, gradient, hessian, free, radius)
        gain = sum(gradient[i] * step[i] for i in free)
        if not math.isfinite(gain) or radius < _STALLED:
            return
        trial = [held.get(i, at.x[i] + step[i]) for i in at.axes]
        length = max((abs(trial[i] - at.x[i]) / at.cell[i] for i in at.axes), default=0.0)
        if length > 1.001 * radius:
            trial = [x + (t - x) * radius / length for x, t in zip(at.x, trial, strict=True)]
            pure = False
        seated = all(at.x[i] == bound for i, bound in held.items())
        last = seated and (pure or radius >= 1e-3) and gain <= NOISE * at.scale
        before = at.x
        at.offer(trial, slack=NOISE * at.scale if pure else 0.0)
        if last:
            at.converged = not saddle
            return
        if seated and pure and gain < LOOSELY * (bar - at.value):
            return
        if at.x is before:
            radius = min(radius, length) / 4
        else:
            radius, known = radius if pure else 2 * radius, None


def _held(at: Climb, gradient: Coordinates, hessian: list[Coordinates]) -> dict[int, float]:
    """The axes that press against a bound, each with that bound."""
    held = {}
    for i, slope in enumerate(gradient):
        bound = at.landscape.upper[i] if slope > 0 else at.landscape.lower[i]
        gap = abs(bound - at.x[i])
        if gap <= _NEAR * at.cell[i] and abs(slope) >= -hessian[i][i] * gap:
            held[i] = bound
    return held


def _newton_step(
    at: Climb, gradient: Coordinates, hessian: list[Coordinates], free: list[int], radius: float
) -> tuple[Coordinates, bool, bool]:
    """The step by LDLᵀ with raised pivots, whether none was raised, and whether one curves up."""
    matrix = [[-entry for entry in row] for row in hessian]
    step = [gradient[i] if i in free else 0.0 for i in at.axes]
    pure, saddle = True, False
    for position, j in enumerate(free):
        pivot, least = matrix[j][j], abs(step[j]) / at.cell[j] / radius
        pure = pure and pivot >= least
        saddle = saddle or -pivot * at.cell[j] * at.cell[j] > 1e-6 * at.scale
        raised = max(abs(pivot), least) or math.inf
        for i in free[position + 1 :]:
            ratio = matrix[i][j] = matrix[i][j] / raised
            for k in free[position + 1 :]:
                matrix[i][k] -= ratio * matrix[j][k]
            step[i] -= ratio * step[j]
        step[j] /= raised
    for position, j in reversed(list(enumerate(free))):
        step[j] -= sum(matrix[i][j] * step[i] for i in free[position + 1 :])
    return step, pure, saddle
