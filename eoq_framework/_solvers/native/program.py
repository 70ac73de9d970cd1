"""Records a policy's problem, compiles its searches, and runs them in the Rust core."""

import math
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._expression.functions import where
from ..._expression.graph import Traced
from ..._expression.nodes import reachable
from ..._expression.operations import OPERATIONS
from ..._inputs.options import Settings
from ..._policy.spec import Spec
from ..._problem.model import Model
from ..._problem.results import PROFIT, QUANTITY, STATUS, Column, Results
from ..._problem.rows import row_of, take
from ..._problem.status import Status, has_converged, has_status, was_searched
from ..poles import clear_of_poles
from ..reductions.chain import reduced
from ..reductions.closed_form import Axis
from ..reductions.pieces import PIECE_VALUE, SPLITTING, Pieces
from .digits import warn_of_lost_digits
from .layout import CompiledSearch, Found, Rounding
from .objective import Objective, as_written, simplified
from .tracing import Compiled, as_columns, confirm, tracing

_AGREEMENT = 1e-11
"""How far, relative to the profit's scale, a rewritten profit may be from the written one."""
_IMPRECISE = Column("mark", "imprecise")

Rewriting = Callable[[Traced, list[Axis]], Objective]


class Program:
    """A policy as recorded for one set of given keys."""

    def __init__(self, spec: Spec, values: Mapping[str, Any]) -> None:
        with tracing(spec, values) as trace:
            self.spec, self.graph, self.inputs = spec, trace.graph, trace.inputs
            self.problem = problem = reduced(trace.model, trace.record)
            self.variables, self.refusal = trace.searched, self.graph.lift(problem.refusal)
            self.profit = problem.objective(self.variables)
            self.fingerprint = trace.fingerprint(
                self.refusal,
                self.profit,
                *problem.outputs(self.variables).values(),
                *(bound for domain in problem.domains.values() for bound in domain[:2]),
            )
        self.axes = [Axis(name, x, *problem.domains[name]) for name, x in self.variables.items()]
        names = {node.op for node in reachable([self.profit]) if node.varies and node.args}
        self._operations = [OPERATIONS[name] for name in names]
        self.pieces = Pieces(self.profit, self.axes) if names & SPLITTING else None
        self._searches: dict[object, CompiledSearch] = {}
        self._growing = threading.Lock()

    def _search(self, form: Rewriting, pieces: Pieces | None = None) -> CompiledSearch:
        with self._growing:
            if (form, pieces) not in self._searches:
                value, axes = (pieces.value, pieces.axes) if pieces else (self.profit, self.axes)
                self._searches[form, pieces] = self._compile(form(value, axes), pieces)
            return self._searches[form, pieces]

    def solve(self, values: Mapping[str, Any], out: Results, settings: Settings) -> None:
        def run(search: CompiledSearch, rows: NDArray[np.intp], *selectors: float) -> Results:
            found = Results(len(rows))
            search.run([*as_columns(self.inputs, take(values, rows)), *selectors], found, settings)
            return found

        self._search(simplified).run(as_columns(self.inputs, values), out, settings)
        if _IMPRECISE in out.columns and out[_IMPRECISE].any():
            rows = np.flatnonzero(out[_IMPRECISE])
            _keep_better(out, rows, run(self._search(as_written), rows))
        if self.pieces:
            search = self._search(as_written, self.pieces)
            self.pieces.improve(out, lambda rows, piece: run(search, rows, *map(float, piece)))

    def confirm(self, values: Mapping[str, Any], out: Results) -> None:
        """Checks the first solved item against plain Python."""
        row = 0 if was_searched(out.status[0]) else int(np.argmax(was_searched(out.status)))
        if was_searched(out.status[row]):
            profit, point = float(out.profit[row]), row_of(out.group("decision"), row)
            model = Model(self.spec, row_of(values, row))
            confirm(model, point, profit, float(out[QUANTITY][row]))
            if any(op.cancels for op in self._operations) and math.isfinite(profit):
                warn_of_lost_digits(self.profit, self.inputs | self.variables, model, point, profit)

    def _compile(self, objective: Objective, pieces: Pieces | None) -> CompiledSearch:
        found = Found.inputs(self.graph)
        inputs, usable, axes = list(self.inputs.values()), self.refusal == 0, self.axes
        results = self._results(objective, found)
        if pieces:
            results[PIECE_VALUE] = found.value
            inputs, usable, axes = inputs + pieces.selectors, usable & pieces.exists, pieces.axes
        kinked = not all(op.is_smooth for op in self._operations)
        rounding = Rounding([self.refusal], kinked or any(op.partial for op in self._operations))
        box = {axis.name: axis for axis in axes}
        return CompiledSearch(
            inputs, usable, box, objective, found, results, rounding, kinked=kinked
        )

    def _results(self, objective: Objective, found: Found) -> dict[Column, Any]:
        """From the formula as written."""
        point, converged = {**objective.axes, **objective.solved}, found.converged
        if OPERATIONS["log"] in self._operations:
            converged = converged & clear_of_poles(point)
        row = self.problem.row(point, converged)
        if objective.rewritten:
            agrees = abs(row[PROFIT] - found.value) <= _AGREEMENT * found.scale
            stands = (has_converged(row[STATUS]) & agrees) | has_status(
                row[STATUS], Status.UNBOUNDED
            )
            row[_IMPRECISE] = stands == 0
        usable, refused = self.refusal == 0, self.problem.refused_row()
        blank = where(usable, 0.0, math.nan)
        return {
            column: where(usable, row.get(column, 0), refused.get(column, 0))
            if column.is_code
            else row[column] + blank
            for column in row | refused
        }


@np.errstate(invalid="ignore")
def _keep_better(out: Results, rows: NDArray[np.intp], again: Results) -> None:
    """Both profits are from the formula as written, so the better point is plain to see."""
    earlier = out.profit[rows]
    stands = np.isfinite(earlier) & ~(again.profit >= earlier - 1e-13 * np.abs(earlier))
    out.adopt(rows, again, ~stands)


_PROGRAMS: Compiled[Program] = Compiled()


def solve(spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings) -> None:
    def record() -> Program:
        program = Program(spec, values)
        return _PROGRAMS.get(program.fingerprint, lambda: program)

    def run(program: Program) -> None:
        program.solve(values, out, settings)
        program.confirm(values, out)

    _PROGRAMS.use(spec, values, record, run)
