"""The search for any problem, and the proof: branch and bound in rounds, with climbs in between.

Each round starts afresh with more boxes and a better point to beat, which costs little more than
the last round alone.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._problem.results import BOUND, PROVED, Results
from ..._problem.rows import Floats, Mask, Rows
from ..._problem.status import Status, has_converged, has_status
from .incumbents import Incumbents
from .lattice import LatticeSearch
from .layout import Branches, CompiledBranching, Round
from .lifted_tapes import LiftedTapes
from .recording import Items

PROVED_GAP = 1e-6
"""The share of the terms' size within which a bound proves a result."""

_QUICK = tuple(Round(boxes, 1e-11, radius=0.2) for boxes in (1024, 16_384))
_LAST = Round(65_536, PROVED_GAP / 2)
_PROOF = (Round(16_384, 1e-9), Round(400_000, PROVED_GAP / 2))
_OPERATIONS_PER_BOX = 500
"""A longer tape than this gets fewer boxes, in proportion."""
_FORBIDDEN = -1e300
"""Costs that overflow stand for points that are not allowed."""

Indices = NDArray[np.intp]


class BranchAndBound:
    """One call's way through the rounds, for items that can all be searched."""

    def __init__(self, tapes: LiftedTapes, items: Items) -> None:
        self.tapes, self.items = tapes, items
        self.best = Incumbents(tapes.judge, items)
        self.bound = np.full(items.length, math.inf)

    def keep(self, found: Results) -> None:
        """Takes each item's result as one that stands unless it is beaten."""
        self.best.hold(self._point(found), found.profit, has_converged(found.status))

    def climb_from(self, rows: Indices, found: Results) -> None:
        """Takes each row's result as no more than a start."""
        if len(rows):
            self._climb(rows, self.tapes.to_axes(self.items.at(rows), self._point(found)))

    def accept(self, rows: Indices, found: Results) -> Mask:
        """Takes optima that heeded no constraint. Says which meet them all, and so stand."""
        point = self._point(found)
        _, profit, size = self.best.weigh(rows, point)
        stands: Mask = has_converged(found.status) & (profit >= found.profit - 1e-11 * size)
        self.best.offer(rows, point, stands)
        return stands

    def search(self, rows: Indices, lattice: LatticeSearch | None) -> None:
        """The lattice helps the items that the first rounds leave open, as with many decisions."""
        left = rows
        for this in _QUICK:
            if this is _QUICK[-1] and lattice and len(left):
                lattice.run(self.items.at(left), relaxed := Results(len(left)), "newton")
                self.climb_from(left, relaxed)
            left = self._search(left, this)
        self._bound(left, _LAST)
        # A point that no climb has confirmed can still be shown to be the best.
        self.prove(rows[~self.best.converged[rows] & np.isfinite(self.best.profit[rows])])

    def prove(self, rows: Indices) -> None:
        for this in _PROOF:
            self._bound(rows[~self._is_within(self.bound[rows], PROVED_GAP, rows)], this)

    def finish(self, out: Results, rows: Indices, *, proving: bool) -> None:
        """Writes what has changed to `out`, in which `rows` are the places of the items."""
        best, proved = self.best, self._is_within(self.bound, PROVED_GAP)
        # Where no box was worth a try, any point will do to show which constraint is amiss.
        blank = np.flatnonzero(np.isnan(best.point).any(axis=0))
        self.climb_from(blank, Results(len(blank)))
        stalled = has_status(out.status[rows], Status.NOT_CONVERGED)
        if len(changed := np.flatnonzero(best.changed | (stalled & proved))):
            found = best.report(changed, (best.converged | proved)[changed])
            out.put(rows[changed], found.columns)
        if proving:
            bound = np.where(self.bound <= _FORBIDDEN, -math.inf, self.bound)
            has_no_optimum = has_status(out.status[rows], Status.NOT_CONVERGED, Status.UNBOUNDED)
            out[BOUND][rows] = np.fmax(bound, out.profit[rows])
            out[PROVED][rows] = proved & ~has_no_optimum

    def _point(self, found: Results) -> Floats:
        recording = self.tapes.recording
        columns = [found[recording.column_of(name)] for name in recording.variables]
        return np.reshape(columns, (len(columns), len(found)))

    def _is_within(self, bound: Floats, gap: float, rows: Rows = slice(None)) -> Mask:
        reached = self.best.profit[rows] + gap * self.best.size[rows]
        return np.asarray(bound <= np.fmax(reached, _FORBIDDEN))

    def _search(self, rows: Indices, this: Round) -> Indices:
        """Returns the rows that are still open."""
        if not len(rows):
            return rows
        lifted, known = self.tapes.lifted, self.best.converged[rows]
        if all(axis.whole for axis in lifted.axes):
            # Neighbouring whole numbers may differ in the last digits, and yet one is the answer.
            this = this._replace(gap=this.gap / 1e3)
        start = np.full((len(lifted.axes), len(rows)), math.nan)
        if known.any():
            point = self.best.point[:, rows[known]]
            start[:, known] = self.tapes.to_axes(self.items.at(rows[known]), point)
        effort = this if lifted.is_smooth else this._replace(radius=0.0)
        found = self._branch(self.tapes.quick, rows, start, effort)
        if self.tapes.quick is not self.tapes.rigorous:
            # The closed form may be what is undefined, and not the problem.
            self._bound(rows[found.bound <= _FORBIDDEN], _LAST)
        # The boxes beside the best point were left to a climb, so that must have converged.
        exhausted = np.isnan(found.promising).any(axis=0) & self.best.converged[rows]
        return rows[~(exhausted | self._is_within(found.bound, this.gap, rows))]

    def _bound(self, rows: Indices, this: Round) -> None:
        if len(rows):
            nowhere = np.full((len(self.tapes.lifted.axes), len(rows)), math.nan)
            found = self._branch(self.tapes.rigorous, rows, nowhere, this)
            self.bound[rows] = np.minimum(self.bound[rows], found.bound)

    def _branch(
        self, tapes: CompiledBranching, rows: Indices, start: Floats, this: Round
    ) -> Branches:
        boxes = this.boxes * _OPERATIONS_PER_BOX // max(tapes.operations, _OPERATIONS_PER_BOX)
        items, effort = self.items.at(rows), this._replace(boxes=max(boxes, 64))
        profit, size = self.best.profit[rows], self.best.size[rows]
        found = tapes.run(items.columns, profit, start, size, effort, items.threads)
        for point in (found.best, found.promising):
            exists = ~np.isnan(point).any(axis=0)
            self._climb(rows[exists], point[:, exists])
        return found

    def _climb(self, rows: Indices, start: Floats) -> None:
        """Offers a point of the lifted problem, and the optimum beside it."""
        if not len(rows):
            return
        items, polisher = self.items.at(rows), self.tapes.polisher
        self.best.offer(rows, self.tapes.to_decisions(items, start), converged=not polisher)
        if polisher:
            point, converged, prices = polisher.run(items, start)
            self.best.offer(rows, self.tapes.to_decisions(items, point), converged, prices)
