"""The ways to climb from one start to the top of its hill.

`newton` is bounded Newton ascent in a trust region, on finite differences. `golden` and `zoom` use
no derivatives. `restart` goes on from a climb that stalled, by differential evolution from a fixed
seed.
"""

import functools
import itertools
import math
import operator
import random
from collections.abc import Sequence

from .landscape import LOOSELY, NOISE, Climb, Coordinates, Landscape, Slopes, moved
from .line import search_line

_NEWTON_STEPS = 100
_LEVEL_STEPS = 4
"""After so many in a row that gain nothing, it is only following the error in its slopes."""
_NEAR = 1e-3
_STALLED = 1e-9
_MAX_SWEEPS = 200
_SECTIONS = 48
_RATIO = (math.sqrt(5) - 1) / 2
_MAX_ROUNDS = 2000
_FINEST = 1e-10
_POPULATION = 32
_MAX_RESTARTS = 6
_MAX_GENERATIONS = 2000
_SPLITS = 400
_NEARBY = (0, 0.007, 0.019, 0.047, 0.11, 0.26, 0.57, 1)
"""Ticks, in cells. They are uneven, so that no row of teeth can keep step with them."""
_AGREEMENT = 1e-13
_RUNAWAY = 1e9
"""A climb of this many times the start's scale is a pole, not a maximum."""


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


def newton(at: Climb, bar: float = -math.inf, blur: float = 0.0) -> None:
    """Takes Newton steps to the top, or until that is clearly below the `bar`.

    A promised gain below `blur` times the scale that does not come is put down to the differences.
    """
    radius, known, cell, level = 0.5, None, at.cell, 0
    for _ in range(_NEWTON_STEPS):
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


def restart(at: Climb) -> None:
    """Goes on from a climb that stalled, until a further run gains nothing."""
    search = _search_nearby if len(at.x) == 1 else functools.partial(_evolve, random.Random(0))
    at.converged = False
    for _ in range(_MAX_RESTARTS):
        before = at.value
        if search(at) and at.value - before <= 10 * _AGREEMENT * at.scale:
            at.converged = at.start_scale == 0 or at.value <= _RUNAWAY * at.start_scale
            return


def _search_nearby(at: Climb) -> bool:
    """On a single axis a line search does the same, with far fewer calls."""
    moves = (side * share * at.cell[0] for share in _NEARBY for side in (-1, 1))
    ticks = {at.landscape.beside(at.x, 0, by)[0] for by in moves}
    search_line(lambda x: at.offer([x]), sorted(ticks), NOISE * at.scale, _SPLITS, hasty=True)
    return at.value > -math.inf


def _evolve(generator: random.Random, at: Climb) -> bool:
    """One run, from a population spread over the cells nearby. Returns whether it converged."""
    clip, everyone = at.landscape.clip, range(_POPULATION)
    members = [at.x] + [
        clip([x + cell * generator.uniform(-1, 1) for x, cell in zip(at.x, at.cell, strict=True)])
        for _ in everyone[1:]
    ]
    values = [at.offer(member) for member in members]
    for _ in range(_MAX_GENERATIONS):
        generator.shuffle(order := list(everyone))
        order += order[:3]
        for target in everyone:
            one, other, tail, head = order[target : target + 4]
            base = one if values[one] >= values[other] else other
            weight = generator.uniform(0.5, 1)
            parents = zip(members[base], members[tail], members[head], strict=True)
            trial = clip([x + weight * (b - a) for x, a, b in parents])
            if (value := at.offer(trial)) >= values[target]:
                members[target], values[target] = trial, value
        if min(values) >= at.value - _AGREEMENT * at.scale:
            return True
    return False
