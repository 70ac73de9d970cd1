"""Ranges of the decisions on which an optimum can be seen."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._api.profit_grid import decision_named
from .._api.solution import Solution
from .._api.solve import solved
from .._errors import InputError
from .._inputs.item import Item, amended
from .._inputs.options import Settings, listed
from .._inputs.ranges import read_values
from .._inputs.values import Entry
from .._problem.model import Model
from .._problem.rows import Floats

_FALL = 0.25
"""The share of the profit that a view lets it fall by."""
_OFFSETS = np.concatenate([np.geomspace(1e-6, 0.5, 120), 1 - np.geomspace(0.47, 1e-4, 80)])
"""Shares of the way from the optimum to a bound, crowded at both ends."""
_FARTHEST = 4
"""A view reaches at most this many times the optimum, where the bounds are far away."""


Vary = str | Sequence[str] | Mapping[str, Any]
"""Decisions by name; or a mapping of them to their values, with `None` for a range that suits."""


def as_mapping(vary: Vary) -> Mapping[str, Any]:
    return vary if isinstance(vary, Mapping) else dict.fromkeys(listed(vary))


def view(
    item: Item, vary: Vary, count: int, points: int, settings: Settings
) -> tuple[Item, Solution, dict[str, Floats]]:
    """`count` decisions to look along, the optimum once they are free, and their values.

    Those that `vary` names come first, then optimised ones, then pinned ones.
    """
    asked = {decision_named(item, key): Entry(key, v) for key, v in as_mapping(vary).items()}
    if len(asked) < len(as_mapping(vary)) or len(asked) > count:
        raise InputError(f"vary at most {count} of the decisions, each once")
    rest = sorted(item.spec.decisions, key=lambda name: name in item.values)
    names = list(dict.fromkeys([*asked, *rest]))[:count]
    for name in item.given.keys() & names:
        with contextlib.suppress(InputError):
            item = amended(item, {name: None})
    solution = solved(item, settings)
    axes = {
        name: np.linspace(*span, points) for name, span in windows(item, solution, names).items()
    }
    for name, entry in asked.items():
        if entry.value is not None:
            base = solution.decisions[name]
            axes[name] = np.array(read_values(item.spec.pins[name], entry, base, points))
    return item, solution, axes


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
        # Beside a pole, as K/T has at zero, a deep view would press the optimum against one edge.
        for name, (down, _) in walks.items():
            drops = [drop for x, drop in down if 0 < solution.decisions[name] / _FARTHEST <= x]
            if drops and 0 < 10 * drops[-1] < down[-1][1]:
                fall = min(fall, max(drops))
    ends = {name: [_end(side, fall) for side in sides] for name, sides in walks.items()}
    for name in (name for name, (low, high) in ends.items() if not low < high):
        raise InputError(f"the bounds leave {name} one value only; vary another decision")
    return {name: (low, high) for name, (low, high) in ends.items()}


def _end(walk: Sequence[tuple[float, float]], fall: float) -> float:
    """Where the profit last comes back to within `fall`, so that a rival peak is in view too."""
    last = max(index for index, (_, drop) in enumerate(walk) if drop <= fall)
    return walk[min(last + 1, len(walk) - 1)][0]


def _walk(model: Model, solution: Solution, name: str, side: int) -> list[tuple[float, float]]:
    """Values from the optimum towards one bound, with the fall in profit at each."""
    box, start = model.box(), solution.decisions[name]
    bound = (box.lower, box.upper)[side][name]
    if start > 0 and bound > 100 * start * _FARTHEST and box.upper[name] != 1:
        bound = start * _FARTHEST
    if not math.isfinite(bound):
        bound = start + math.copysign(_FARTHEST * (abs(start) or 1), bound)
    steps = [(start, 0.0)]
    for x in [*(start + (bound - start) * _OFFSETS).tolist(), bound]:
        drop = solution.profit - model.profit({**solution.decisions, name: x})
        if not math.isfinite(drop):
            break
        steps.append((x, drop))
    return steps
