"""Bounded Newton ascent with a trust region, on finite differences."""

import math
import operator
from collections.abc import Sequence

from .climb import LOOSELY, NOISE, Climb, Coordinates, Landscape, Slopes

_MAX_STEPS = 100
_LEVEL_STEPS = 4
"""After so many in a row that gain nothing, it is only following the error in its slopes."""
_NEAR = 1e-3
_STALLED = 1e-9


def derivatives(landscape: Landscape, x: Sequence[float], cell: Sequence[float]) -> Slopes:
    """Gradient and Hessian by central differences, taken just inside the box and carried to x."""
    if landscape.slopes:
        return landscape.slopes(x, cell)
    (steps, centre), height, beside = (
        landscape.stencil(x, cell),
        landscape.function,
        landscape.beside,
    )
    twice, gradient, bends = 2 * height(centre), [], []
    hessian: list[Coordinates] = []
    for i, step in enumerate(steps):
        if step == 0:
            return [math.nan] * len(x), [[0.0] * len(x) for _ in x]
        above, below = beside(centre, i, step), beside(centre, i, -step)
        up, down = height(above), height(below)
        gradient.append((up - down) / (2 * step))
        bends.append(up + down - twice)
        row: Coordinates = []
        for j in range(i):
            ends = height(beside(above, j, steps[j])) + height(beside(below, j, -steps[j]))
            row.append((ends - twice - bends[i] - bends[j]) / (2 * step) / steps[j])
            hessian[j].append(row[j])
        row.append(bends[i] / step / step)
        hessian.append(row)
    if centre != x:
        offsets = list(map(operator.sub, x, centre))
        for i, row in enumerate(hessian):
            gradient[i] += sum(map(operator.mul, row, offsets))
    return gradient, hessian


def climb(at: Climb, bar: float = -math.inf, blur: float = 0.0) -> None:
    """It stops early on a hill whose top is clearly below the `bar`.

    A promised gain below `blur` times the scale that does not come is put down to the differences.
    """
    radius, known, cell, level = 0.5, None, at.cell, 0
    for _ in range(_MAX_STEPS):
        x, before, noise = at.x, at.value, NOISE * at.scale
        gradient, hessian = known = known or derivatives(at.landscape, x, cell)
        held = _held(at, gradient, hessian)
        free = [i for i in at.axes if i not in held] if held else at.axes
        step, pure, saddle = _newton_step(at, gradient, hessian, free, radius)
        trial, gain, length, seated = list(x), 0.0, 0.0, True
        for i in at.axes:
            if i in held:
                trial[i], seated = held[i], seated and held[i] == x[i]
            else:
                trial[i] += step[i]
                gain += gradient[i] * step[i]
            if (cells := abs(trial[i] - x[i]) / cell[i]) > length:
                length = cells
        if not math.isfinite(gain):
            return
        if length > 1.001 * radius:
            trial, pure = [x[i] + (trial[i] - x[i]) * radius / length for i in at.axes], False
        at.offer(trial, noise if pure else 0.0)
        is_blurred = pure and gain <= blur * at.scale and at.value - before <= noise
        if seated and (is_blurred or ((pure or radius >= 1e-3) and gain <= noise)):
            at.converged = not saddle
            return
        if seated and pure and gain < LOOSELY * (bar - at.value):
            return
        if at.x is x:
            if (radius := min(radius, length) / 4) < _STALLED:
                return
        elif (level := level + 1 if at.value - before <= noise else 0) == _LEVEL_STEPS:
            return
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
    at: Climb, gradient: Coordinates, hessian: list[Coordinates], free: Sequence[int], radius: float
) -> tuple[Coordinates, bool, bool]:
    """The step by LDLᵀ with raised pivots, whether none was raised, and whether one curves up.

    Only the entries of the free axes mean anything.
    """
    matrix, step = list(map(list, hessian)), list(gradient)
    pure, saddle, cell = True, False, at.cell
    for position, j in enumerate(free, 1):
        pivot, least = -matrix[j][j], abs(step[j]) / cell[j] / radius
        if not pivot >= least:
            pure, saddle = False, saddle or -pivot * cell[j] * cell[j] > 1e-6 * at.scale
            pivot = max(abs(pivot), least)
        pivot = pivot or math.inf
        for i in (later := free[position:]):
            ratio = matrix[i][j] = -matrix[i][j] / pivot
            for k in later:
                matrix[i][k] -= ratio * matrix[j][k]
            step[i] -= ratio * step[j]
        step[j] /= pivot
    for position in range(len(free) - 1, 0, -1):
        j = free[position - 1]
        for i in free[position:]:
            step[j] -= matrix[i][j] * step[i]
    return step, pure, saddle
