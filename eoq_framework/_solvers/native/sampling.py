"""A formula and its exact derivatives at scattered points."""

import itertools
from collections.abc import Callable

import numpy as np

from ..._expression.derivatives import gradient_and_hessian
from ..._expression.emission import emit
from ..._expression.graph import Traced
from ..._problem.model import Model
from ..._problem.points import Formula, Points
from ..._problem.rows import Floats
from .tracing import as_columns, tracing


def values(model: Model, points: Points, formula: Formula) -> Floats:
    found: Floats = _run(model, points, formula, lambda value, _: [value])[0]
    return found


def derivatives(model: Model, points: Points, formula: Formula) -> tuple[Floats, Floats]:
    """Exact gradients and Hessians, with the points along the first axis."""

    def entries(value: Traced, variables: list[Traced]) -> list[Traced]:
        gradient, lower = gradient_and_hessian(value, variables)
        pairs = itertools.product(range(len(variables)), repeat=2)
        return [*gradient, *(lower[max(pair)][min(pair)] for pair in pairs)]

    found, size = _run(model, points, formula, entries).T, len(points)
    return found[:, :size], found[:, size:].reshape(-1, size, size)


def _run(
    model: Model,
    points: Points,
    formula: Formula,
    outputs: Callable[[Traced, list[Traced]], list[Traced]],
) -> Floats:
    with tracing(model.spec, model.values) as trace:
        variables = trace.sampled(points)
        value = trace.graph.lift(formula(trace.model)(variables))
    roots = outputs(value, list(variables.values()))
    found = np.empty((len(roots), len(next(iter(points.values())))))
    columns = [*as_columns(trace.inputs, model.values), *as_columns(points, points)]
    stages = [0] * len(trace.inputs) + [1] * len(points)
    tape = emit([*trace.inputs.values(), *variables.values()], roots, stages=stages)
    tape.evaluate(columns, list(found), 1)
    return found
