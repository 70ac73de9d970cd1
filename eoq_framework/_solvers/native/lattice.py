"""The search for a smooth problem: a lattice, and a climb from each of its peaks.

It takes no notice of constraints or steps, so for other problems it gives a point to start from.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._expression.functions import is_finite, where
from ..._problem.outcome import result_row
from ..._problem.problem import Domain
from ..._problem.results import PROFIT, STATUS, Column, Results
from ..._problem.rows import Floats
from ..._problem.status import CODES, Status, has_status
from .layout import CompiledColumns, CompiledSearch, Found, Rounding
from .objective import Objective, as_written, simplified
from .recording import Recording, TapeInputs, compiled_once

_AGREEMENT = 1e-11
"""How far, relative to the profit's scale, a rewritten profit may be from the written one."""
_IMPRECISE = Column("mark", "imprecise")


class _ClosedForm(NamedTuple):
    """In place of a search, where no decision is left to it."""

    results: CompiledColumns

    def run(
        self, columns: Sequence[float | Floats], out: Results, method: str, threads: int
    ) -> None:
        self.results.run(columns, out, threads)


_Compiled = CompiledSearch | _ClosedForm


class LatticeSearch:
    """Searches the simplified profit, and the written one for items that lost digits in it."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording

    def run(self, items: TapeInputs, out: Results, method: str) -> None:
        self._simplified.run(items.columns, out, method, items.threads)
        if _IMPRECISE in out.columns and len(rows := out[_IMPRECISE].view(bool).nonzero()[0]):
            again = Results(len(rows))
            self._as_written.run(items.at(rows).columns, again, method, items.threads)
            _keep_better(out, rows, again)

    @compiled_once
    def _simplified(self) -> _Compiled:
        return self._compile(simplified(self.recording.profit, self.recording.axes))

    @compiled_once
    def _as_written(self) -> _Compiled:
        return self._compile(as_written(self.recording.profit, self.recording.axes))

    def _compile(self, objective: Objective) -> _Compiled:
        recording = self.recording
        found = Found.inputs(recording.graph) if objective.axes else _without_a_search(objective)
        problem, point = recording.problem, {**objective.axes, **objective.solved}
        if recording.conditions:
            # Ties are then broken, and bounds judged, once the constraints have had their say.
            domains = {name: Domain(*domain[:3]) for name, domain in problem.domains.items()}
            problem = problem._replace(
                domains=domains, constraints=lambda _: {}, restore=None, original=None
            )
        converged = found.converged & recording.is_clear_of_poles(point)
        row = result_row(problem, point, converged, exact=bool(objective.solved))
        if recording.conditions:
            row = {column: value for column, value in row.items() if column.group != "side"}
        if objective.rewritten:
            agrees = abs(row[PROFIT] - found.value) <= _AGREEMENT * found.scale
            stalled = has_status(row[STATUS], Status.NOT_CONVERGED)
            row[_IMPRECISE] = where(agrees, stalled, row[STATUS] != CODES[Status.UNBOUNDED])
        if not objective.axes:
            return _ClosedForm(recording.compiled(recording.unless_refused(row)))
        on_edges = not recording.is_smooth or any(op.partial for op in recording.operations)
        return recording.compiler.search(
            list(recording.inputs.values()),
            recording.refusal == 0,
            {axis.name: axis for axis in recording.axes},
            objective,
            found,
            recording.unless_refused(row),
            Rounding([recording.refusal], on_edges),
        )


def _without_a_search(objective: Objective) -> Found:
    value: Any = objective.value
    unseen: Any = objective.scan.unseen
    floor = where(unseen < math.inf, unseen, 0.0)
    return Found(value, abs(value) + floor, is_finite(value))


@np.errstate(invalid="ignore")
def _keep_better(out: Results, rows: NDArray[np.intp], again: Results) -> None:
    """Both profits are from the formula as written, so the better point is plain to see."""
    earlier = out.profit[rows]
    stands = np.isfinite(earlier) & ~(again.profit >= earlier - 1e-13 * np.abs(earlier))
    out.adopt(rows, again, ~stands)
