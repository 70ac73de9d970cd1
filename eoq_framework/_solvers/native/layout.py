"""What goes into and comes out of each tape. Its twins are `search/mod.rs` and `branch/mod.rs`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ..._expression.emission import emit
from ..._expression.graph import Graph, Traced
from ..._expression.nodes import invariants, reachable, substitute
from ..._expression.operations import OPERATIONS, equation_of
from ..._problem.results import Column, Results, decision
from ..._problem.rows import Floats
from ..reductions.closed_form import Axis
from ..reductions.elimination import Searched
from ..reductions.lifting import Lifted
from ..ticks import STARTS
from .objective import AFTER_SCAN, Objective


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


class Enclosure(NamedTuple):
    """The formulas by which branch and bound judges a box, and a point in it."""

    inputs: list[Traced]
    shared: list[Traced]
    """What depends on the inputs alone."""
    box: list[Axis]
    decisions: int
    point: list[Traced]
    at_point: list[Traced]
    searched: Searched


class Compiler(NamedTuple):
    """Makes what the core runs. `eoqf bench` has one that makes plain Python instead."""

    tape: Callable[..., Any]
    search: Callable[..., "CompiledSearch"]
    branching: Callable[[Enclosure], Any]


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
        stages = [0] * len(coefficients) + [1 << axis for axis in range(len(axes))]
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
            }
        )

    def run(
        self, columns: Sequence[float | Floats], out: Results, method: str, threads: int
    ) -> None:
        self._search.run(
            method=method,
            columns=columns,
            numbers=[out[column] for column in self.numbers],
            codes=[out[column] for column in self.codes],
            threads=threads,
        )


class CompiledColumns:
    """Formulas of some inputs, computed for each item and rounded as in plain Python."""

    def __init__(
        self,
        compiler: Compiler,
        inputs: Sequence[Traced],
        graph: Graph,
        results: Mapping[Column, Any],
    ) -> None:
        self.numbers = [column for column in results if not column.is_code]
        self.codes = [column for column in results if column.is_code]
        roots = [graph.lift(results[column]) for column in (*self.numbers, *self.codes)]
        self._tape = compiler.tape(inputs, roots, stages=[1] * len(inputs), unfused=roots)

    def run(self, columns: Sequence[float | Floats], out: Results, threads: int) -> Results:
        numbers, codes = ([out[column] for column in part] for part in (self.numbers, self.codes))
        if numbers or codes:
            # `evaluate` in rust_core/src/python/mod.rs fills these columns of `out` in place.
            self._tape.evaluate(columns, numbers, threads, codes)
        return out


class Round(NamedTuple):
    """The `Effort` of `branch/mod.rs`."""

    boxes: int
    gap: float
    radius: float = 0.0


class Branches(NamedTuple):
    """What branch and bound found for each item. A point has a row for each axis, or is NaN."""

    bound: Floats
    best: Floats
    promising: Floats


def _enclosed(at_point: Sequence[Traced], searched: Searched) -> list[Traced]:
    groups = zip(at_point, searched.functions, *searched.slopes, strict=True)
    return [*(node for group in groups for node in group), *searched.implied]


def _branching(enclosure: Enclosure) -> Any:
    from ..._core import Branching

    inputs, shared, box, decisions, point, at_point, searched = enclosure
    before = [*shared, *(axis.variable for axis in box)]
    stages = [0] * len(before) + [1] * len(point)
    return Branching(
        {
            "setup": emit(inputs, shared),
            "enclosure": emit([*before, *point], _enclosed(at_point, searched), stages=stages),
            "whole": [axis.whole for axis in box],
            "decisions": decisions,
            "rows": len(at_point) - 1,
        }
    )


CORE = Compiler(emit, CompiledSearch, _branching)


class CompiledBranching:
    def __init__(
        self, compiler: Compiler, inputs: Sequence[Traced], lifted: Lifted, searched: Searched
    ) -> None:
        graph, axes = lifted.graph, lifted.axes
        box, point = [a.variable for a in axes], [graph.input(a.variable.varies) for a in axes]
        functions, solved = searched.functions, searched.solved
        at_point = substitute(functions, {x.index: c for x, c in zip(box, point, strict=True)})
        roots = _enclosed(at_point, searched)
        shared = invariants(roots)
        # An item takes the branch that its floats take, however close the parameters are to it.
        choices = [n for n in reachable(shared) if n.args and OPERATIONS[n.op].jumps]
        self._choices = [Column("choice", str(node.index)) for node in choices]
        self._lower, self._upper = (
            [Column(end, a.name) for a in axes] for end in ("lower", "upper")
        )
        known = [
            *choices,
            *(a.lower for a in axes),
            *(a.lower if a in solved else a.upper for a in axes),
        ]
        columns = [*self._choices, *self._lower, *self._upper]
        prepared = dict(zip(columns, known, strict=True))
        self._prepare = CompiledColumns(compiler, inputs, graph, prepared)
        self._solved = {place: decision(a.name) for place, a in enumerate(axes) if a in solved}
        best = {decision(axis.name): value for axis, value in solved.items()}
        self._complete = CompiledColumns(compiler, [*inputs, *box], graph, best) if solved else None
        self.operations = sum(
            equation_of(node.args[0]).operations if node.op == "root" and node.varies else 1
            for node in reachable(roots, shared)
        )
        count = len(lifted.decisions)
        self._branching = compiler.branching(
            Enclosure([*inputs, *choices], shared, axes, count, point, at_point, searched)
        )

    def run(
        self,
        columns: Sequence[float | Floats],
        incumbent: Floats,
        start: Floats,
        size: Floats,
        effort: Round,
        threads: int,
    ) -> Branches:
        count, axes = len(incumbent), len(self._lower)
        known = self._prepare.run(columns, Results(count), threads)
        found = Branches(np.empty(count), np.empty((axes, count)), np.empty((axes, count)))
        for place in self._solved:
            start[place] = known[self._lower[place]]
        self._branching.run(
            {
                "columns": [*columns, *(known[column] for column in self._choices)],
                "lower": [known[column] for column in self._lower],
                "upper": [known[column] for column in self._upper],
                "incumbent": incumbent,
                "size": size,
                "start": list(start),
                "boxes": effort.boxes,
                "gap": effort.gap,
                "radius": effort.radius,
                "threads": threads,
                "bound": found.bound,
                "best": list(found.best),
                "promising": list(found.promising),
            }
        )
        for point in (found.best, found.promising):
            if not self._complete:
                break
            best = self._complete.run([*columns, *point], Results(count), threads)
            for place, column in self._solved.items():
                point[place] = np.where(np.isnan(point[place]), math.nan, best[column])
        return found
