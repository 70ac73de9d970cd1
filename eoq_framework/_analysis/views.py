"""What a figure or a grid shows: the range of each decision around the optimum, and its values."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._api.profit_grid import decision_named
from .._api.solution import Solution
from .._api.solve import solved
from .._errors import Diagnostic, InputError, Kind, Option
from .._inputs.item import Item, amended
from .._inputs.options import Settings, listed
from .._inputs.ranges import read_values
from .._inputs.values import Entry
from .._problem.conditions import multiples_within, nearest_multiple
from .._problem.results import decision
from .._problem.rows import Floats
from .._solvers.solver import backend_named
from .region import Region, mesh
from .variations import Variations, around

_FALL = 0.25
"""The share of the profit that a view lets it fall by."""
_OFFSETS = np.concatenate([np.geomspace(1e-6, 0.5, 120), 1 - np.geomspace(0.47, 1e-4, 80)])
"""Shares of the way from the optimum to a bound, crowded at both ends."""
_LEAST_STEPS = 3
"""Of a decision that moves in steps, a view takes in this many to each side."""
_FARTHEST = 4
"""A view reaches at most this many times the optimum, where the bounds are far away."""


Vary = str | Sequence[str] | Mapping[str, Any]
"""Decisions by name; or a mapping of them to their values, with `None` for a range that suits."""


def as_mapping(vary: Vary) -> Mapping[str, Any]:
    return vary if isinstance(vary, Mapping) else dict.fromkeys(listed(vary))


def view(
    item: Item, vary: Vary, count: int, points: int, settings: Settings
) -> tuple[Item, Solution, dict[str, Floats]]:
    """Chooses `count` decisions to show, and the values of each.

    Those that `vary` names come first, then optimised ones, then pinned ones. It returns the item
    with them freed, its optimum, and the values.
    """
    if not item.spec.decisions:
        raise InputError(f"{item.spec.name} has no decision to look along")
    asked = {decision_named(item, key): Entry(key, v) for key, v in as_mapping(vary).items()}
    if len(asked) < len(as_mapping(vary)) or len(asked) > count:
        text = Option("vary"), f" takes at most {count} of the decisions, each once"
        raise InputError(Diagnostic(Kind.CONFLICT, text, key="vary"))
    rest = sorted(item.spec.decisions, key=lambda name: name in item.values)
    names = list(dict.fromkeys([*asked, *rest]))[:count]
    item, solution = freed_optimum(item, names, settings)
    region, axes = region_of(item, solution, names), {}
    spans = windows(
        region, solution, [n for n in names if n not in asked or asked[n].value is None]
    )
    for name in names:
        step, best = region.domains[name].step, solution.decisions[name]
        if name in spans:
            axes[name] = spread(*spans[name], points, step, best)
        else:
            values = read_values(item.spec.pins[name], asked[name], best, points)
            axes[name] = np.array(on_steps(asked[name], values, step))
    return item, solution, axes


def freed_optimum(item: Item, names: Iterable[str], settings: Settings) -> tuple[Item, Solution]:
    """The item with those decisions freed where it can do without them, and its optimum."""
    for name in item.given.keys() & names:
        with contextlib.suppress(InputError):
            item = amended(item, {name: None})
    return item, solved(item, settings)


def region_of(item: Item, solution: Solution, varied: Iterable[str]) -> Region:
    return Region(item, backend_named(solution.backend), varied)


def windows(
    region: Region, solution: Solution, names: Sequence[str], fall: float | None = None
) -> dict[str, tuple[float, float]]:
    """Ranges over which the profit falls about equally, so that no axis looks flat."""
    walks = {name: [_walk(region, solution, name, side) for side in (0, 1)] for name in names}
    if fall is None:
        turnover = sum(map(abs, solution.cost_terms.values()))
        fall = _FALL * max(abs(solution.profit), turnover / 20)
        deepest = [max(drop for side in sides for _, drop in side) for sides in walks.values()]
        fall = min(fall, max(2 * min(deepest, default=fall), fall / 1000))
        # Beside a pole, as K/T has at zero, a deep view would press the optimum against one edge.
        for name, (down, _) in walks.items():
            drops = [drop for x, drop in down if 0 < solution.decisions[name] / _FARTHEST <= x]
            if drops and 0 < 10 * drops[-1] < down[-1][1]:
                fall = min(fall, max(drops))
    ends = {
        name: [
            _end(side, fall, 1 if region.domains[name].step is None else _LEAST_STEPS)
            for side in sides
        ]
        for name, sides in walks.items()
    }
    for name in (name for name, (low, high) in ends.items() if not low < high):
        hint = "name another decision with ", Option("vary")
        raise InputError(
            Diagnostic(Kind.CONFLICT, f"{name} has one allowed value only", hint, name)
        )
    return {name: _mostly_allowed(region, solution, name, *span) for name, span in ends.items()}


def _mostly_allowed(
    region: Region, solution: Solution, name: str, low: float, high: float
) -> tuple[float, float]:
    """Cuts a range short a little beyond a constraint, past which profit goes on rising."""
    start, domain = solution.decisions[name], region.domains[name]
    if not region.conditions(solution.decisions):
        return low, high
    values = domain.nearest(np.linspace(low, high, 101))
    allowed = region.allows(mesh({name: values}, solution.decisions), any_order=True)
    first, last = values[allowed].min(initial=start), values[allowed].max(initial=start)
    beyond = max(0.6 * (last - first), 0.3 * abs(start), 0.05 * (high - low))
    beyond = max(beyond, _LEAST_STEPS * (domain.step or 0.0))
    return max(low, domain.nearest(first - beyond)), min(high, domain.nearest(last + beyond))


def _end(walk: Sequence[tuple[float, float]], fall: float, least: int) -> float:
    """Where the profit last comes back to within `fall`, so that a rival peak is in view too."""
    last = max(index for index, (_, drop) in enumerate(walk) if drop <= fall)
    return walk[min(max(last + 1, least), len(walk) - 1)][0]


def _walk(region: Region, solution: Solution, name: str, side: int) -> list[tuple[float, float]]:
    """Values from the optimum towards one bound, with the fall in profit at each."""
    domain, start = region.domains[name], solution.decisions[name]
    bound = float((domain.lower, domain.upper)[side])
    if start > 0 and domain.lower >= 0 and bound > 100 * start * _FARTHEST and domain.upper != 1:
        bound = start * _FARTHEST
    if domain.lower < 0:
        # Its own value may be near zero by chance, so the decisions of its unit give it a size.
        decisions = region.model.spec.decisions
        alike = (n for n, own in decisions.items() if own.unit == decisions[name].unit)
        size = max(abs(solution.decisions[n]) for n in alike)
        if abs(bound - start) > 100 * _FARTHEST * size > 0:
            bound = start + math.copysign(_FARTHEST * size, bound - start)
    if not math.isfinite(bound):
        bound = start + math.copysign(_FARTHEST * (abs(start) or 1), bound)
    places = [*(start + (bound - start) * _OFFSETS).tolist(), bound]
    if domain.step is not None:
        places = [
            x
            for x in dict.fromkeys(map(domain.nearest, places))
            if abs(x - start) > domain.step / 2
        ]
    steps = [(start, 0.0)]
    for x in places:
        drop = solution.profit - region.model.profit({**solution.decisions, name: x})
        if not math.isfinite(drop):
            break
        steps.append((x, drop))
    return steps


# The best profit along one decision, with the others optimised.


class Profile(NamedTuple):
    """The best profit at each value of one decision."""

    values: Floats
    profits: Floats
    """NaN where nothing is allowed."""
    is_dotted: bool
    """Whether the values in between may not be allowed."""


def profile(
    item: Item, optimum: Solution, name: str, values: Floats, settings: Settings
) -> Profile:
    """Optimises the other decisions at each of the `values`, which are in rising order."""
    region, settings = region_of(item, optimum, [name]), around(item, optimum, settings)
    domain = region.domains[name]
    continuous = [d for d in region.domains.values() if d.step is None and d.lower < d.upper]
    if domain.step is not None:
        values = np.array(multiples_near(values.tolist(), domain.step))
    elif region.pack_across(optimum.decisions) and len(continuous) == 1:
        limits = f"min_{name}", f"max_{name}"
        edges = np.unique(np.clip(values, domain.lower, domain.upper))
        if item.spec.limits.keys() >= set(limits) and len(edges) > 1:
            # Hardly any one value gives whole packs, so this takes the best between each two.
            cells = dict(zip(limits, (edges[:-1], edges[1:]), strict=True))
            found = Variations(item, cells).results(settings)
            return Profile(found[decision(name)], found.profit, True)
    profits = Variations(item, {name: values}).results(settings).profit
    return Profile(values, profits, domain.step is not None)


# Values for something that moves in steps: a whole number, or an order in packs.


def spread(low: float, high: float, points: int, step: float | None, through: float) -> Floats:
    """At most `points` evenly spaced values. With a step they are multiples, as `through` is."""
    if step is None:
        return np.linspace(low, high, points)
    first, last, centre = (round(value / step) for value in (low, high, through))
    stride = math.ceil((last - first) / (points - 1)) or 1
    return _tidy(np.arange(first + (centre - first) % stride, last + 1, stride) * step)


def on_steps(entry: Entry, values: list[Any], step: float | None) -> list[Any]:
    """Moves the points of a range to multiples of the step. A list stays as it was written."""
    if step is None or not (isinstance(entry.value, str) and set(entry.value) & {":", "±"}):
        return values
    return multiples_near(values, step)


def multiples_near(values: list[float], step: float) -> list[float]:
    """The multiples nearest to the values, within their range; if it has none, the values."""
    first, last = multiples_within(min(values), max(values), step)
    if first > last:
        return values
    moved = np.clip(nearest_multiple(np.array(values), step), first, last)
    return list(dict.fromkeys(_tidy(moved).tolist()))


def _tidy(multiples: Any) -> Floats:
    """The multiples without their rounding error, so that 3 × 0.1 is 0.3."""
    return np.array([float(f"{value:.15g}") for value in multiples.tolist()])
