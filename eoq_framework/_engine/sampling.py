"""The profit and its derivatives at scattered points, on either back end."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._tape.derivatives import gradient_and_hessian
from .._tape.emit import emit
from .._tape.graph import Traced
from .model import Model
from .outcome import Floats
from .ticks import is_share
from .tracing import as_columns, tracing

Points = Mapping[str, Floats]
"""Equally long columns, one for each decision that is not left at its pin."""

_STEP = 1e-4
"""Of a finite difference, as a share of the decision's size: about the fourth root of rounding."""


def each_point(points: Points) -> list[dict[str, float]]:
    rows = zip(*(column.tolist() for column in points.values()), strict=True)
    return [dict(zip(points, row, strict=True)) for row in rows]


def profit_in_python(model: Model, points: Points) -> Floats:
    return np.array([model.profit(point) for point in each_point(points)])


def profit_in_rust(model: Model, points: Points) -> Floats:
    profits: Floats = _run(model, points, lambda profit, _: [profit])[0]
    return profits


def derivatives_in_rust(model: Model, points: Points) -> tuple[Floats, Floats]:
    """Exact gradients and Hessians, with the points along the first axis."""

    def entries(profit: Traced, variables: list[Traced]) -> list[Traced]:
        gradient, lower = gradient_and_hessian(profit, variables)
        pairs = itertools.product(range(len(variables)), repeat=2)
        return [*gradient, *(lower[max(pair)][min(pair)] for pair in pairs)]

    found, size = _run(model, points, entries).T, len(points)
    return found[:, :size], found[:, size:].reshape(-1, size, size)


def derivatives_in_python(model: Model, points: Points) -> tuple[Floats, Floats]:
    """The same by central differences."""
    centre = np.array(list(points.values()))
    steps = _STEP * np.array([size_of(model, name, column) for name, column in points.items()])

    def at(*moves: tuple[int, int]) -> Floats:
        moved = centre.copy()
        for axis, sign in moves:
            moved[axis] += sign * steps[axis]
        return profit_in_python(model, dict(zip(points, moved, strict=True)))

    size, count = centre.shape
    gradient, hessian = np.empty((count, size)), np.empty((count, size, size))
    with np.errstate(all="ignore"):
        for i in range(size):
            gradient[:, i] = (at((i, 1)) - at((i, -1))) / (2 * steps[i])
            for j in range(i + 1):
                twist = sum(a * b * at((i, a), (j, b)) for a in (1, -1) for b in (1, -1))
                hessian[:, i, j] = hessian[:, j, i] = twist / (4 * steps[i] * steps[j])
    return gradient, hessian


def size_of(model: Model, name: str, values: Any) -> Any:
    """The length against which a change in a decision is large or small."""
    if is_share(model.spec.decisions[name]):
        return np.ones_like(values)
    lower, upper = model.box().declared[name]
    return np.where(values != 0, np.abs(values), upper - lower if 0 < upper - lower < np.inf else 1)


def _run(
    model: Model, points: Points, outputs: Callable[[Traced, list[Traced]], list[Traced]]
) -> Floats:
    with tracing(model.spec, model.values) as trace:
        variables = trace.variables(points)
        profit = trace.call(model.policy.profit, variables)
    roots = outputs(profit, list(variables.values()))
    found = np.empty((len(roots), len(next(iter(points.values())))))
    columns = [*as_columns(trace.inputs, model.values), *as_columns(points, points)]
    stages = [0] * len(trace.inputs) + [1] * len(points)
    tape = emit([*trace.inputs.values(), *variables.values()], roots, stages=stages)
    tape.evaluate(columns, list(found), 1)
    return found
