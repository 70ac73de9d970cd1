"""Solves items as the Rust back end does, with generated Python in place of each tape.

Branch and bound has no twin in Python. An item that needs it gets the Python back end's search,
which then calls the generated formula in place of the policy.
"""

import functools
import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._expression.graph import Traced
from .._inputs.options import Settings
from .._policy.spec import Spec
from .._problem.conditions import Condition
from .._problem.model import Model
from .._problem.problem import problem_of
from .._problem.results import QUANTITY, Results
from .._problem.rows import Floats, row_of
from .._problem.status import Status, has_status
from .._solvers.native.layout import Compiler
from .._solvers.native.program import Program
from .._solvers.native.recording import Recording
from .._solvers.native.tracing import as_columns, tracing
from .._solvers.python import search
from .._solvers.reductions.chain import fix_pins
from .._solvers.solver import Solver
from .formulas import columns_function, formula_function, grid_function, regrouped, search_function
from .source import Function
from .timing import Stopwatch


class Baseline(Solver):
    """A solver whose `watch` times the Python that it runs, but no tracing and no NumPy."""

    def __init__(self, spec: Spec, settings: Settings) -> None:
        super().__init__(spec, settings.proving(False))
        self.watch = Stopwatch()
        self.arguments: list[str] = []
        """What the numbers of an item stand for in the last call, in their order."""
        self.same_search = True
        """False once an item has needed branch and bound."""
        plain_search: Any = functools.partial(_PlainSearch, self.watch)
        self._compiler = Compiler(
            functools.partial(_PlainTape, self.watch), plain_search, lambda _: _NoBranching()
        )
        self._programs: dict[Hashable, Program] = {}
        self._grids: dict[Hashable, Function] = {}

    def grid(
        self, values: Mapping[str, Any], axes: Mapping[str, Floats], *, as_written: bool = False
    ) -> Floats:
        with tracing(self.spec, values) as trace:
            variables = trace.sampled(axes)
            profit = trace.call(self.spec.policy.profit, variables)
        if (key := (trace.fingerprint(profit), as_written)) not in self._grids:
            inputs, searched = list(trace.inputs.values()), list(variables.values())
            cell = profit if as_written else regrouped(profit, searched[-1])
            self._grids[key] = grid_function(inputs, searched, cell)
        *outer, inner = (ticks.tolist() for ticks in axes.values())
        numbers, rows = as_columns(trace.inputs, values), list(itertools.product(*outer))
        self.arguments = list(map(str, trace.inputs))
        table = self.watch.timed(self._grids[key], numbers, rows, inner)
        return np.array(table, float).reshape([len(ticks) for ticks in axes.values()])

    def _solve(self, values: Mapping[str, Any], out: Results) -> None:
        recording = Recording(self.spec, values, self._compiler)
        self.arguments = list(map(str, recording.inputs))
        if recording.fingerprint not in self._programs:
            self._programs[recording.fingerprint] = Program(recording)
        before = self.watch.seconds
        try:
            self._programs[recording.fingerprint].solve(values, out, self.settings)
        except _NeedsBranching:
            self.same_search = False
            if recording.is_smooth_in_a_box:
                # The lattice has solved all items but those that stalled.
                rows = np.flatnonzero(has_status(out.status, Status.NOT_CONVERGED)).tolist()
            else:
                rows, self.watch.seconds = list(range(len(out))), before
            self._search_in_python(values, out, rows)

    def _search_in_python(self, values: Mapping[str, Any], out: Results, rows: list[int]) -> None:
        formula = _GeneratedFormula(self.spec, values)

        def solve(item: Mapping[str, Any]) -> Any:
            return search.solve(_GeneratedModel(self.spec, item, formula), self.settings.method)

        whole_search = formula.function._replace(run=solve)
        for row in rows:
            out.put(row, self.watch.timed(whole_search, row_of(values, row)))


class _GeneratedFormula:
    """A policy's profit, order quantity and constraints as generated Python."""

    def __init__(self, spec: Spec, values: Mapping[str, Any]) -> None:
        with tracing(spec, values) as trace:
            problem = trace.record(fix_pins(problem_of(trace.model), trace.model))
        point = trace.searched
        self.inputs, self.decisions = list(trace.inputs), list(point)
        self.conditions = problem.constraints(point)
        parts = [x for condition in self.conditions.values() for x in condition if x is not None]
        groups = [problem.objective(point)], [problem.outputs(point)[QUANTITY]], parts
        self.function = formula_function([*trace.inputs.values()], [*point.values()], groups)


class _GeneratedModel(Model):
    """A model whose busiest methods call the generated formula."""

    def __init__(self, spec: Spec, values: Mapping[str, Any], formula: _GeneratedFormula) -> None:
        super().__init__(spec, values)
        self._names, self._conditions = formula.decisions, formula.conditions
        numbers = as_columns(formula.inputs, values)
        self._profit, self._quantity, self._parts = formula.function.run(numbers)

    def profit(self, point: Mapping[str, float]) -> float:
        return float(self._profit(*map(point.__getitem__, self._names))[0])

    def formula_quantity(self, point: Mapping[str, Any]) -> float:
        if not point.keys() >= {*self._names}:
            return super().formula_quantity(point)
        return float(self._quantity(*map(point.__getitem__, self._names))[0])

    def constraints(self, point: Mapping[str, Any]) -> dict[str, Condition]:
        parts = iter(self._parts(*map(point.__getitem__, self._names)))
        return {
            name: Condition._make(x if x is None else next(parts) for x in condition)
            for name, condition in self._conditions.items()
        }


class _PlainTape:
    def __init__(
        self, watch: Stopwatch, inputs: Sequence[Traced], outputs: Sequence[Traced], **_: Any
    ) -> None:
        self._watch, self._function = watch, columns_function(inputs, outputs)

    def evaluate(
        self,
        columns: Sequence[float | Floats],
        outputs: Sequence[Floats],
        threads: int,
        codes: Sequence[NDArray[Any]] = (),
    ) -> None:
        _run(self._watch, self._function, columns, [*outputs, *codes])


class _PlainSearch:
    def __init__(self, watch: Stopwatch, *layout: Any) -> None:
        inputs, usable, box, objective, found, results, _ = layout
        roots = list(map(objective.value.graph.lift, results.values()))
        self._watch, self._columns = watch, list(results)
        self._function = functools.cache(
            functools.partial(search_function, inputs, usable, box, objective, found, roots)
        )

    def run(
        self, columns: Sequence[float | Floats], out: Results, method: str, threads: int
    ) -> None:
        _run(self._watch, self._function(method), columns, [out[c] for c in self._columns])


class _NeedsBranching(Exception):
    pass


class _NoBranching:
    def run(self, call: Mapping[str, Any]) -> NoReturn:
        raise _NeedsBranching


def _run(
    watch: Stopwatch,
    function: Function,
    columns: Sequence[float | Floats],
    outputs: Sequence[NDArray[Any]],
) -> None:
    """Runs a function that takes a row for each item and gives one, on columns."""
    if length := len(outputs[0]):
        table = np.reshape([np.broadcast_to(column, length) for column in columns], (-1, length))
        rows = watch.timed(function, table.T.tolist())
        for output, values in zip(outputs, np.array(rows, float).T, strict=True):
            output[:] = values
