"""A policy's problem as recorded for one set of given keys, and the items that it is run on."""

import copy
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._expression.derivatives import may_cancel
from ..._expression.emission import emit
from ..._expression.functions import where
from ..._expression.graph import Traced
from ..._expression.nodes import reachable
from ..._expression.operations import OPERATIONS
from ..._expression.rewrites import with_shared_tails
from ..._policy.spec import Spec
from ..._problem.outcome import clear_of_poles, refused_row
from ..._problem.precision import Estimate, error_estimates
from ..._problem.problem import Point
from ..._problem.results import QUANTITY, Column, Results, decision
from ..._problem.rows import Floats
from ..reductions.chain import reduced
from ..reductions.closed_form import Axis
from ..reductions.exact_order import Posed
from .layout import CORE, CompiledColumns, Compiler
from .tracing import as_columns, tracing


class TapeInputs(NamedTuple):
    """The input columns of some items, in the order of a recording's inputs."""

    columns: list[float | Floats]
    length: int
    threads: int

    def at(self, rows: NDArray[np.intp]) -> "TapeInputs":
        if len(rows) == self.length:
            return self
        columns = [c.take(rows) if isinstance(c, np.ndarray) else c for c in self.columns]
        return TapeInputs(columns, len(rows), self.threads)

    def run(self, tape: CompiledColumns, more: Iterable[Floats] = ()) -> Results:
        """`more` are the tape's inputs beyond the recording's own."""
        columns = [*self.columns, *map(np.ascontiguousarray, more)]
        return tape.run(columns, Results(self.length), self.threads)

    def through(self, tape: CompiledColumns, point: Floats) -> Floats:
        """The same, with the tape's outputs as the rows of another point."""
        return np.reshape([*self.run(tape, point).columns.values()], (-1, self.length))


class Recording:
    """A policy's problem as a graph, in the variables that are searched."""

    def __init__(self, spec: Spec, values: Mapping[str, Any], compiler: Compiler = CORE) -> None:
        self.compiler = compiler
        with tracing(spec, values) as trace:
            self.spec, self.graph, self.inputs = spec, trace.graph, trace.inputs
            # This imposes any pins and order terms, and then runs the policy on symbols.
            problem = reduced(trace.model, trace.record)
            guessed = trace.searched if spec.guesses else ()
            ranges = {name: (self.graph.input(), self.graph.input()) for name in guessed}
            guess = trace.model.first_guess(ranges)
            self.fingerprint = trace.fingerprint(problem.refusal, *guess.values())
        self.is_approximate = self.graph.has_integrals or may_cancel(trace.roots)
        self._pose(Posed(problem, trace.searched, ranges, guess))

    def with_formulation(self, posed: Posed) -> "Recording":
        """Another formulation of the problem, on the same graph and inputs."""
        other = copy.copy(self)
        other._pose(posed)
        return other

    def _pose(self, posed: Posed) -> None:
        self.posed = posed
        self.problem, self.variables, self.ranges, self.guess = posed
        problem = posed.problem
        self.refusal = self.graph.lift(problem.refusal)
        self.profit: Traced = problem.objective(self.variables)
        self.conditions = problem.constraints(self.variables)
        self.axes = [
            Axis(name, x, *problem.domains[name][:3]) for name, x in self.variables.items()
        ]
        names = {node.op for node in reachable([self.profit]) if node.varies and node.args}
        self.operations = [OPERATIONS[name] for name in names]
        self.is_smooth = all(operation.is_smooth for operation in self.operations)
        self.has_steps = any(d.step is not None for d in problem.domains.values()) or any(
            c.step is not None for c in self.conditions.values()
        )

    @property
    def is_smooth_in_a_box(self) -> bool:
        """Whether the profit is smooth, and only bounds, such as a minimum order, restrict it."""
        return self.is_smooth and not (self.has_steps or self.conditions)

    @property
    def is_relaxable(self) -> bool:
        """Whether the lattice gives a good start, by leaving the constraints out."""
        return self.is_smooth and all(d.step is None for d in self.problem.domains.values())

    def column_of(self, variable: str) -> Column:
        """Where results hold a variable of the search, which is a decision or the order."""
        return decision(variable) if variable in self.spec.decisions else QUANTITY

    def items(self, values: Mapping[str, Any], length: int, threads: int) -> TapeInputs:
        return TapeInputs(as_columns(self.inputs, values), length, threads)

    def compiled(self, results: Mapping[Column, Any], *more: Traced) -> CompiledColumns:
        return CompiledColumns(self.compiler, [*self.inputs.values(), *more], self.graph, results)

    def unless_refused(self, row: Mapping[Column, Any]) -> dict[Column, Any]:
        usable, refused = self.refusal == 0, refused_row(self.problem)
        blank = where(usable, 0.0, math.nan)
        return {
            column: where(usable, row.get(column, 0), refused.get(column, 0))
            if column.is_code
            else row[column] + blank
            for column in {**row, **refused}
        }

    def is_clear_of_poles(self, point: Point) -> Any:
        return clear_of_poles(point) if OPERATIONS["log"] in self.operations else True


_COMPILING = threading.RLock()
T = TypeVar("T")


class compiled_once(Generic[T]):
    """A cached property that adds to a graph, which no two threads may do at a time."""

    def __init__(self, build: Callable[[Any], T]) -> None:
        self._build = build

    def __get__(self, instance: object, _: type) -> T:
        with _COMPILING:
            known: dict[str, T] = vars(instance)
            if self._build.__name__ not in known:
                known[self._build.__name__] = self._build(instance)
            return known[self._build.__name__]


class RecordedErrors:
    """An `audit.ErrorEstimator` that runs on the Rust core, for many results at once."""

    def __init__(self, spec: Spec, values: Mapping[str, Any]) -> None:
        with tracing(spec, values) as trace:
            reduced(trace.model, trace.record)
            found = error_estimates(
                trace.model, trace.searched, integrates=trace.graph.has_integrals
            )
        # What neither rounds badly nor integrates needs no estimate.
        self._estimates = [r for r in found if Traced in (type(r.rounding), type(r.quadrature))]
        self._inputs = trace.inputs | trace.searched
        roots = [x for number in self._estimates for x in number if type(x) is Traced]
        roots = with_shared_tails(roots)
        self._tape = emit(list(self._inputs.values()), roots, stages=[1] * len(self._inputs))
        self._width = len(roots)

    def __call__(self, points: Mapping[str, Any], count: int, threads: int = 1) -> list[Estimate]:
        found: list[Floats] = [np.empty(count) for _ in range(self._width)]
        if found:
            self._tape.evaluate(as_columns(self._inputs, points), found, threads)
        columns = iter(found)
        return [
            Estimate(*(next(columns) if type(x) is Traced else x for x in number))
            for number in self._estimates
        ]
