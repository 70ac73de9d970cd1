"""The search for any problem, and the proof: branch and bound in rounds, with climbs in between.

Each round starts afresh with more boxes and a better point to beat, which costs little more than
the last round alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._expression.functions import maximum, minimum, sqrt, where
from ..._expression.nodes import substitute
from ..._problem.conditions import nearest_multiple
from ..._problem.results import BOUND, PROVED, Results, decision
from ..._problem.rows import Floats, Mask
from ..._problem.status import Status, has_converged, has_status
from ..reductions.lifting import Lifted
from .incumbents import Incumbents, Judge
from .lattice import LatticeSearch
from .layout import CompiledBranching, CompiledColumns
from .polish import Polisher
from .recording import Items, Recording, compiled_once

PROVED_GAP = 1e-6
"""The share of the terms' size within which a bound proves a result."""


class Round(NamedTuple):
    boxes: int
    gap: float


_SEARCH = (Round(64, 1e-10), Round(512, 1e-10), Round(8192, 1e-10), Round(65_536, PROVED_GAP / 2))
_PROOF = (Round(16_384, 1e-9), Round(400_000, PROVED_GAP / 2))
_WORK_PER_BOX = 500
"""A longer tape than this many operations gets fewer boxes, in proportion."""


class BranchAndBound:
    def __init__(self, recording: Recording, lattice: LatticeSearch) -> None:
        self.recording, self.lattice, self.judge = recording, lattice, Judge(recording)

    @compiled_once
    def lifted(self) -> Lifted:
        return Lifted(self.recording.problem, self.recording.variables)

    @compiled_once
    def branching(self) -> CompiledBranching:
        return CompiledBranching(list(self.recording.inputs.values()), self.lifted)

    @compiled_once
    def polisher(self) -> Polisher | None:
        continuous = any(not axis.whole for axis in self.lifted.axes)
        return Polisher(self.recording, self.lifted) if continuous else None

    @compiled_once
    def to_axes(self) -> CompiledColumns:
        variables, domains = self.recording.variables, self.recording.problem.domains
        point = {name: domains[name].nearest(x) for name, x in variables.items()}
        natural = [
            point[n]
            if domains[n].step is None
            else nearest_multiple(point[n] / domains[n].step, 1.0)
            for n in point
        ]
        moves = {x.index: self.recording.graph.lift(point[name]) for name, x in variables.items()}
        natural += substitute(
            [self.recording.graph.lift(s.natural) for s in self.lifted.switches], moves
        )
        results = {
            decision(axis.name): minimum(maximum(where(x == x, x, 0.0), axis.lower), axis.upper)
            for axis, x in zip(self.lifted.axes, natural, strict=True)
        }
        return self.recording.compiled(results, *variables.values())

    @compiled_once
    def to_decisions(self) -> CompiledColumns:
        results = {decision(name): x for name, x in self.lifted.values.items()}
        return self.recording.compiled(results, *(axis.variable for axis in self.lifted.decisions))

    @compiled_once
    def middle(self) -> CompiledColumns:
        return self.recording.compiled(
            {
                decision(a.name): where(
                    a.lower > 0, sqrt(a.lower * a.upper), (a.lower + a.upper) / 2
                )
                for a in self.recording.axes
            }
        )


class Run:
    """One call's way through the rounds, for items that can all be searched."""

    def __init__(self, method: BranchAndBound, items: Items) -> None:
        self.method, self.items = method, items
        self.best = Incumbents(method.judge, items)
        self.bound = np.full(items.length, math.inf)

    def start_from(self, found: Results, rows: NDArray[np.intp], *, final: bool) -> None:
        """`found` has a point for each of the rows. If `final`, it is a result that may stand."""
        names = self.method.recording.variables
        point = np.array([found[decision(name)] for name in names]).reshape(len(names), len(rows))
        self.best.offer(rows, point, has_converged(found.status) & final)
        if final:
            self.best.changed[rows] = False
        else:
            self._climb(rows, self._convert(self.method.to_axes, rows, point))

    def search(self, rows: NDArray[np.intp], *, seeded: bool) -> None:
        for number, this in enumerate(_SEARCH):
            if number == 2 and not seeded and len(rows):
                # Boxes are slow to find a good point among many decisions.
                relaxed = Results(len(rows))
                self.method.lattice.run(self.items.at(rows), relaxed, "newton")
                self.start_from(relaxed, rows, final=False)
            rows = self._branch(rows, this)

    def prove(self) -> None:
        rows = np.flatnonzero(~self.is_within(PROVED_GAP))
        for this in _PROOF:
            rows = self._branch(rows, this)
            rows = rows[~self.is_within(PROVED_GAP)[rows]]

    @np.errstate(invalid="ignore")
    def is_within(self, gap: float) -> Mask:
        """Costs that overflow stand for points that are not allowed."""
        reached = np.fmax(self.best.profit + gap * self.best.size, -1e300)
        return np.asarray(self.bound <= reached)

    def _branch(self, rows: NDArray[np.intp], this: Round) -> NDArray[np.intp]:
        """Returns the rows that are still open."""
        if not len(rows := rows[~self.is_within(this.gap)[rows]]):
            return rows
        branching, best = self.method.branching, self.best
        boxes = max(64, this.boxes * _WORK_PER_BOX // max(branching.operations, _WORK_PER_BOX))
        # Neighbouring whole numbers may differ in the last digits, and yet one is the answer.
        gap = this.gap if any(not a.whole for a in self.method.lifted.axes) else this.gap / 1e4
        found = branching.run(
            self.items.at(rows).columns,
            best.profit[rows],
            best.size[rows],
            boxes,
            gap,
            self.items.threads,
        )
        self.bound[rows] = np.minimum(self.bound[rows], found.bound)
        for point in (found.best, found.promising):
            exists = ~np.isnan(point).any(axis=0)
            self._climb(rows[exists], point[:, exists])
        finished = np.isnan(found.promising).any(axis=0) | (len(found.promising) == 0)
        return rows[~finished & ~self.is_within(gap)[rows]]

    def _convert(self, tape: CompiledColumns, rows: NDArray[np.intp], point: Floats) -> Floats:
        if not tape.numbers:
            return np.empty((0, len(rows)))
        columns = [*self.items.at(rows).columns, *np.ascontiguousarray(point)]
        return np.array(
            list(tape.run(columns, Results(len(rows)), self.items.threads).columns.values())
        )

    def _climb(self, rows: NDArray[np.intp], start: Floats) -> None:
        """Offers a point of the lifted problem, and the optimum beside it."""
        if not len(rows):
            return
        count, polisher = len(self.method.lifted.decisions), self.method.polisher
        self.best.offer(
            rows, self._convert(self.method.to_decisions, rows, start[:count]), not polisher
        )
        if polisher:
            point, converged, prices = polisher.run(self.items.at(rows), start)
            decisions = self._convert(self.method.to_decisions, rows, point[:count])
            self.best.offer(rows, decisions, converged, prices)

    def finish(self, out: Results, rows: NDArray[np.intp], *, proving: bool) -> None:
        """Writes what has changed to `out`, in which `rows` are the places of the items."""
        best, proved = self.best, self.is_within(PROVED_GAP)
        blank = np.flatnonzero(np.isnan(best.point).any(axis=0))
        if len(blank):
            # No box was left to try, so any point will do to show which constraint is amiss.
            self._climb(blank, self._convert(self.method.to_axes, blank, self._middle(blank)))
        stalled = proved & has_status(out.status[rows], Status.NOT_CONVERGED)
        changed = np.flatnonzero(best.changed | stalled)
        if len(changed):
            converged = (best.converged | proved)[changed]
            out.put(rows[changed], best.report(changed, converged).columns)
        if proving:
            bound = np.where(self.bound <= -1e300, -math.inf, self.bound)
            out[BOUND][rows] = np.fmax(bound, out.profit[rows])
            out[PROVED][rows] = proved & ~has_status(
                out.status[rows], Status.NOT_CONVERGED, Status.UNBOUNDED
            )

    def _middle(self, rows: NDArray[np.intp]) -> Floats:
        return self._convert(self.method.middle, rows, np.empty((0, len(rows))))
