"""The back end that records the policy, and runs it in the Rust core."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from ..._expression.derivatives import gradient_and_hessian
from ..._expression.emission import emit
from ..._expression.graph import Traced
from ..._inputs.options import Settings
from ..._policy.spec import Spec
from ..._problem.model import Model
from ..._problem.points import Formula, Points
from ..._problem.results import Results
from ..._problem.rows import Floats
from ..backend import Backend, Derivatives, Effort
from . import grid, program
from .tracing import as_columns, tracing


class RustBackend(Backend):
    name: ClassVar[str] = "rust"
    records: ClassVar[bool] = True
    derivative_noise: ClassVar[float] = 1e-13
    affordable: ClassVar[Effort] = Effort(profits=50_000, hessians=20_000, optima=201)

    def solve(
        self, spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings
    ) -> None:
        program.solve(spec, values, out, settings)

    def fill_grid(
        self, model: Model, axes: Mapping[str, Floats], cells: Floats, settings: Settings
    ) -> None:
        grid.fill_cells(model.spec, model.values, axes, cells, settings.threads)

    def values(self, model: Model, points: Points, formula: Formula) -> Floats:
        found: Floats = _run(model, points, formula, lambda value, _: [value])[0]
        return found

    def derivatives(self, model: Model, points: Points, formula: Formula) -> Derivatives:
        """Exact gradients and Hessians, from the recorded formula."""

        def entries(value: Traced, variables: list[Traced]) -> list[Traced]:
            gradient, lower = gradient_and_hessian(value, variables)
            pairs = itertools.product(range(len(variables)), repeat=2)
            return [*gradient, *(lower[max(pair)][min(pair)] for pair in pairs)]

        found, size = _run(model, points, formula, entries).T, len(points)
        hessians = found[:, size:].reshape(-1, size, size)
        return Derivatives(found[:, :size], hessians, np.zeros(len(found)))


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
