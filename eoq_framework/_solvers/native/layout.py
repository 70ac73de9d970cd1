"""The tapes of a search: what goes into and comes out of each. `search/mod.rs` is its twin."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from ..._expression.emission import emit
from ..._expression.graph import Graph, Traced
from ..._expression.nodes import invariants
from ..._inputs.options import Settings
from ..._problem.results import Column, Results
from ..._problem.rows import Floats
from ..reductions.closed_form import Axis
from ..ticks import STARTS
from .objective import Objective
from .scan import AFTER_SCAN


class Found(NamedTuple):
    """The inputs by which the results learn how a search ended."""

    value: Traced
    scale: Traced
    converged: Traced

    @classmethod
    def inputs(cls, graph: Graph) -> Self:
        return cls(*(graph.input(AFTER_SCAN) for _ in cls._fields))


class Rounding(NamedTuple):
    """Where products may not be fused with sums, so that they round as in plain Python."""

    checks: Sequence[Traced]
    on_edges: bool
    """A search may end on the edge of a cliff or a domain, where rounding decides the side."""


class CompiledSearch:
    def __init__(
        self,
        inputs: Sequence[Traced],
        usable: Any,
        box: Mapping[str, Axis],
        objective: Objective,
        found: Found,
        results: Mapping[Column, Any],
        rounding: Rounding,
        *,
        kinked: bool,
    ) -> None:
        from ..._core import Search

        lift, axes, scan = objective.value.graph.lift, list(objective.axes.values()), objective.scan
        self.numbers = [column for column in results if not column.is_code]
        self.codes = [column for column in results if column.is_code]
        finished = [lift(results[column]) for column in (*self.numbers, *self.codes)]
        curvature = [objective.value, *objective.gradient]
        curvature += [entry for row in objective.hessian for entry in row]
        slope, start = [scan.value, *scan.slopes], [*scan.starts, *scan.cells, scan.unseen]
        coefficients = invariants(curvature + slope + start)
        shared = list({node.index: node for node in coefficients + invariants(finished)}.values())
        prepared = [
            usable,
            *(box[name].lower for name in objective.axes),
            *(box[name].upper for name in objective.axes),
            *(tick for axis in scan.ticks for tick in axis),
            *shared,
        ]
        point = [*coefficients, *axes]
        stages = [0] * len(coefficients) + list(range(1, len(axes) + 1))
        bounds = [lift(bound) for axis in box.values() for bound in (axis.lower, axis.upper)]
        edgy = rounding.on_edges
        value = [objective.value] if edgy and not objective.rewritten else []
        exact = [*rounding.checks, *bounds, *(shared if edgy else ())]
        self._search = Search(
            {
                "setup": emit(inputs, list(map(lift, prepared)), unfused=exact),
                "value": emit(point, [objective.value], unfused=value),
                "slope": emit(point, slope, stages=stages),
                "start": emit([*point, *scan.spacings], start),
                "curvature": emit(point, curvature, unfused=value),
                "finish": emit(
                    [*shared, *axes, *found], finished, unfused=finished if edgy else ()
                ),
                "ticks": list(map(len, scan.ticks)),
                "branching": scan.branching,
                "coefficients": len(coefficients),
                "starts": STARTS,
                "kinked": kinked,
            }
        )

    def run(self, columns: Sequence[float | Floats], out: Results, settings: Settings) -> None:
        self._search.run(
            method=settings.method,
            columns=columns,
            numbers=[out[column] for column in self.numbers],
            codes=[out[column] for column in self.codes],
            threads=settings.threads,
        )
