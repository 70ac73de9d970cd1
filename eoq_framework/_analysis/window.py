"""Ranges of the decisions on which an optimum can be seen."""

import math
from collections.abc import Sequence

import numpy as np

from .._engine.model import Model
from .._errors import InputError
from .._inputs.item import Item
from .._profit_grid import decision_named
from .._results import Solution

_FALL = 0.25
"""The share of the profit that a view lets it fall by."""
_OFFSETS = np.geomspace(1e-6, 1, 120)
_FARTHEST = 4
"""A view reaches at most this many times the optimum, where the bounds are far away."""


def chosen_decisions(item: Item, asked: Sequence[str], count: int) -> list[str]:
    """The decisions asked for, filled up with optimised ones and then with pinned ones."""
    names = [decision_named(item, key) for key in asked]
    if len(set(names)) < len(names) or len(names) > count:
        raise InputError(f"name at most {count} of the decisions, each once")
    rest = sorted(item.spec.decisions, key=lambda name: name in item.values)
    return list(dict.fromkeys([*names, *rest]))[:count]


def windows(
    item: Item, solution: Solution, names: Sequence[str], fall: float | None = None
) -> dict[str, tuple[float, float]]:
    """Ranges over which the profit falls about equally, so that no axis looks flat."""
    model = Model(item.spec, item.values)
    walks = {name: [_walk(model, solution, name, side) for side in (0, 1)] for name in names}
    if fall is None:
        turnover = sum(map(abs, solution.cost_terms.values()))
        fall = _FALL * max(abs(solution.profit), turnover / 20)
        deepest = [max(drop for side in sides for _, drop in side) for sides in walks.values()]
        fall = min(fall, max(2 * min(deepest), fall / 1000))
    ends = {
        name: [next((x for x, drop in side if drop > fall), side[-1][0]) for side in sides]
        for name, sides in walks.items()
    }
    return {name: (low, high) for name, (low, high) in ends.items()}


def _walk(model: Model, solution: Solution, name: str, side: int) -> list[tuple[float, float]]:
    """Values from the optimum towards one bound, with the fall in profit at each."""
    box, start = model.box(), solution.decisions[name]
    bound = (box.lower, box.upper)[side][name]
    if start > 0 and bound > 100 * start * _FARTHEST and box.upper[name] != 1:
        bound = start * _FARTHEST
    if not math.isfinite(bound):
        bound = start + math.copysign(_FARTHEST * (abs(start) or 1), bound)
    steps = [(start, 0.0)]
    for x in [*(start + (bound - start) * _OFFSETS[:-1]).tolist(), bound]:
        drop = solution.profit - model.profit({**solution.decisions, name: x})
        if not math.isfinite(drop):
            break
        steps.append((x, drop))
    return steps
