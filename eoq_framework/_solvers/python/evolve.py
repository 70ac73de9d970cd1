"""Differential evolution around a climb that stalled. Its random numbers are always the same."""

import random

from .climb import Climb

_POPULATION = 32
_MAX_RESTARTS = 6
_MAX_GENERATIONS = 2000
_AGREEMENT = 1e-13
_RUNAWAY = 1e9
"""A climb of this many times the start's scale is a pole, not a maximum."""


def restart(at: Climb) -> None:
    generator = random.Random(0)
    at.converged = False
    for _ in range(_MAX_RESTARTS):
        before = at.value
        if _evolve(at, generator) and at.value - before <= 10 * _AGREEMENT * at.scale:
            at.converged = at.start_scale == 0 or at.value <= _RUNAWAY * at.start_scale
            return


def _evolve(at: Climb, generator: random.Random) -> bool:
    """One run, from a population spread over the cells nearby. Returns whether it converged."""
    clip, everyone = at.landscape.clip, range(_POPULATION)
    members = [at.x] + [
        clip([x + cell * generator.uniform(-1, 1) for x, cell in zip(at.x, at.cell, strict=True)])
        for _ in everyone[1:]
    ]
    values = [at.offer(member) for member in members]
    for _ in range(_MAX_GENERATIONS):
        for target in everyone:
            one, other, tail, head = generator.sample(everyone, 4)
            base = one if values[one] >= values[other] else other
            weight = generator.uniform(0.5, 1)
            parents = zip(members[base], members[tail], members[head], strict=True)
            trial = clip([x + weight * (b - a) for x, a, b in parents])
            if (value := at.offer(trial)) >= values[target]:
                members[target], values[target] = trial, value
        if min(values) >= at.value - _AGREEMENT * at.scale:
            return True
    return False
