"""Goes on from a climb that stalled: by differential evolution, with a fixed seed."""

import functools
import math
import random

from .climb import NOISE, Climb
from .line import search_line

_POPULATION = 32
_MAX_RESTARTS = 6
_MAX_GENERATIONS = 2000
_SPLITS = 400
_NEARBY = (0, 0.007, 0.019, 0.047, 0.11, 0.26, 0.57, 1)
"""Ticks, in cells. They are uneven, so that no row of teeth can keep step with them."""
_AGREEMENT = 1e-13
_RUNAWAY = 1e9
"""A climb of this many times the start's scale is a pole, not a maximum."""


def restart(at: Climb) -> None:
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
