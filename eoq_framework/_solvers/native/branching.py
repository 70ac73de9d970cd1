"""The search for any problem, and the proof: branch and bound in rounds, with climbs in between.

Each round starts afresh with more boxes and a better point to beat, which costs little more than
the last round alone.
"""

import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._expression.functions import is_finite, maximum, minimum, sqrt, where
from ..._expression.nodes import reachable, substitute
from ..._expression.operations import OPERATIONS
from ..._problem.conditions import nearest_multiple
from ..._problem.outcome import result_row
from ..._problem.results import BOUND, PROVED, STATUS, Column, Results, decision
from ..._problem.rows import Floats, Mask, Rows
from ..._problem.status import CODES, Status, has_converged, has_status
from ..reductions.elimination import as_lifted, with_a_decision_solved
from ..reductions.lifting import Lifted
from .lattice import LatticeSearch
from .layout import Branches, CompiledBranching, CompiledColumns, Round
from .polish import Polisher
from .recording import Recording, TapeInputs, compiled_once

_MERIT, _SIZE = Column("merit"), Column("size")
_TIE = 1e-11
"""The share of the terms' size within which a converged point is preferred to any other."""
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


class Judge:
    """The tapes that weigh a point, and that report it."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.problem = recording, recording.problem
        self.point = recording.variables

    @compiled_once
    def merit(self) -> CompiledColumns:
        """The nearest point in the domains, and its profit, or −∞ if it is not allowed."""
        point = {name: self.problem.domains[name].nearest(x) for name, x in self.point.items()}
        problem, own = self.problem, point
        if original := problem.original:
            problem, own = original.problem, dict(original.point(point))
        profit = problem.objective(own)
        merit = where(is_finite(profit) & problem.allows(own), profit, -math.inf)
        results = {_MERIT: merit, _SIZE: self.problem.size(point)}
        results |= {decision(name): x for name, x in point.items()}
        return self.recording.compiled(results, *self.point.values())

    @compiled_once
    def size(self) -> CompiledColumns:
        return self.recording.compiled({_SIZE: self.problem.size(self.point)}, *self.point.values())

    @compiled_once
    def report(self) -> CompiledColumns:
        graph = self.recording.graph
        prices, converged = {n: graph.input() for n in self.recording.conditions}, graph.input()
        sure = converged & self.recording.is_clear_of_poles(self.point)
        row = result_row(self.problem, self.point, sure, prices)
        return self.recording.compiled(row, *self.point.values(), *prices.values(), converged)

    @compiled_once
    def rounded(self) -> list[int]:
        """The places of the decisions that the policy rounds by itself."""
        operands = (
            node.args[0]
            for node in reachable([self.recording.profit])
            if node.args and OPERATIONS[node.op].whole_within
        )
        indices = {(x.args[0] if x.op == "neg" else x).index for x in operands}
        return [place for place, x in enumerate(self.point.values()) if x.index in indices]


class Incumbents:
    """The best point that is known for each item, always judged by the formula as written."""

    def __init__(self, judge: Judge, items: TapeInputs) -> None:
        self.judge, self.items, count = judge, items, items.length
        self.point = np.full((len(judge.point), count), math.nan)
        self.profit, self.size = np.full(count, -math.inf), np.zeros(count)
        self.converged, self.changed = np.zeros(count, bool), np.zeros(count, bool)
        self.prices = {name: np.zeros(count) for name in judge.recording.conditions}

    def weigh(self, rows: NDArray[np.intp], point: Floats) -> tuple[Floats, Floats, Floats]:
        """The nearest point in the domains, its profit or −∞, and the size of its terms."""
        found = self.items.at(rows).run(self.judge.merit, point)
        nearest = np.array([found[decision(name)] for name in self.judge.point])
        return nearest.reshape(point.shape), found[_MERIT], found[_SIZE]

    def hold(self, point: Floats, profit: Floats, converged: Mask) -> None:
        """Starts from earlier results. Those that converged are known to be allowed."""
        self.point[:, converged], self.profit[converged] = point[:, converged], profit[converged]
        self.size[converged] = self.items.run(self.judge.size, point)[_SIZE][converged]
        self.converged[:] = converged
        if len(rest := np.flatnonzero(~converged)):
            self.offer(rest, point[:, rest])
        self.changed[:] = False

    @np.errstate(all="ignore")
    def offer(
        self,
        rows: NDArray[np.intp],
        point: Floats,
        converged: Mask | bool = False,
        prices: Mapping[str, Floats] | None = None,
    ) -> None:
        """Until a point is allowed, the last one is kept, to show what is amiss."""
        point, profit, size = self.weigh(rows, point)
        held, was_converged = self.profit[rows], self.converged[rows]
        tie = np.where(was_converged, _TIE * size, np.where(converged, -_TIE * size, 0.0))
        tie = np.where(was_converged & converged, 1e-15 * size, tie)
        wins = (profit > held + tie) | ((held == -math.inf) & np.isfinite(point).all(axis=0))
        wins |= converged & ~was_converged & (profit == held) & (profit > -math.inf)
        winners = rows[wins]
        self.point[:, winners], self.profit[winners] = point[:, wins], profit[wins]
        self.size[winners] = np.where(profit > -math.inf, size, 0.0)[wins]
        self.converged[winners] = (converged & (profit > -math.inf))[wins]
        self.changed[winners] = True
        for name, column in self.prices.items():
            column[winners] = prices[name][wins] if prices and name in prices else 0.0

    @np.errstate(all="ignore")
    def _tidy(self, rows: NDArray[np.intp]) -> None:
        """Moves onto a round threshold that the point is a hair from, and to whole numbers."""
        point = self.point[:, rows]
        scale = 10.0 ** (8 - np.floor(np.log10(np.abs(point))))
        short = np.where(scale >= 1, np.rint(point * scale) / scale, np.rint(point))
        short = np.where(np.abs(short - point) <= 1e-10 * np.abs(point), short, point)
        self._move_if_as_good(rows, short, _TIE)
        for place, rounding in itertools.product(self.judge.rounded, (np.floor, np.ceil)):
            point = self.point[:, rows]
            point[place] = rounding(point[place])
            self._move_if_as_good(rows, point, 0.0)

    def _move_if_as_good(self, rows: NDArray[np.intp], point: Floats, loss: float) -> None:
        moved = (point != self.point[:, rows]).any(axis=0)
        rows = rows[moved]
        point, profit, size = self.weigh(rows, point[:, moved])
        good = (profit >= self.profit[rows] - loss * size) & (profit > -math.inf)
        self.point[:, rows[good]], self.profit[rows[good]] = point[:, good], profit[good]

    def report(self, rows: NDArray[np.intp], converged: Mask) -> Results:
        self._tidy(rows)
        state = [*np.take(self.point, rows, 1), *(price[rows] for price in self.prices.values())]
        found = self.items.at(rows).run(self.judge.report, [*state, converged.astype(float)])
        # An infinite cost says that a point is not allowed, and this is the best that there is.
        found.put(np.flatnonzero(found.profit == -math.inf), {STATUS: CODES[Status.INFEASIBLE]})
        return found


class LiftedTapes:
    """The tapes of a lifted problem. Each is compiled when it is first needed.

    A point has a row for each decision, or for each axis, and a column for each item.
    """

    def __init__(self, recording: Recording) -> None:
        self.recording, self.judge = recording, Judge(recording)
        # On a profit with one peak, a kink left as it is bounds the far boxes much sooner.
        self._lift = functools.partial(
            Lifted,
            recording.problem,
            recording.variables,
            with_kinks="first_guess" not in recording.spec.hooks,
        )
        self.lifted = self._lift()
        inputs = list(recording.inputs.values())
        self._branching = functools.partial(CompiledBranching, recording.compiler, inputs)

    @compiled_once
    def rigorous(self) -> CompiledBranching:
        return self._branching(self.lifted, as_lifted(self.lifted))

    @compiled_once
    def quick(self) -> CompiledBranching:
        """With a decision in closed form, whose bounds are too near the truth to be a proof."""
        lifted = self.lifted
        if lifted.switches:
            lifted = self._lift(minds_nan=False)
        searched = with_a_decision_solved(lifted) if lifted.is_smooth else None
        if searched is None or len(lifted.axes) != len(self.lifted.axes):
            return self.rigorous
        return self._branching(lifted, searched)

    @compiled_once
    def polisher(self) -> Polisher | None:
        continuous = any(not axis.whole for axis in self.lifted.axes)
        return Polisher(self.recording, self.lifted) if continuous else None

    def to_axes(self, items: TapeInputs, decisions: Floats) -> Floats:
        """Of the nearest allowed values. NaN stands for the middle of a decision's range."""
        return items.through(self._to_axes, decisions)

    def to_decisions(self, items: TapeInputs, point: Floats) -> Floats:
        return items.through(self._to_decisions, point[: len(self.lifted.decisions)])

    @compiled_once
    def _to_axes(self) -> CompiledColumns:
        variables, lift = self.recording.variables, self.recording.graph.lift
        moves = {}
        natural: list[Any] = []
        for name, variable in variables.items():
            x: Any = variable
            lower, upper, _, step, *_ = domain = self.recording.problem.domains[name]
            middle = where(lower > 0, sqrt(lower * upper), (lower + upper) / 2)
            moves[x.index] = value = lift(domain.nearest(where(x == x, x, middle)))
            natural.append(value if step is None else nearest_multiple(value / step, 1.0))
        natural += substitute([lift(switch.natural) for switch in self.lifted.switches], moves)
        results = {
            decision(axis.name): minimum(maximum(where(x == x, x, 0.0), axis.lower), axis.upper)
            for axis, x in zip(self.lifted.axes, natural, strict=True)
        }
        return self.recording.compiled(results, *variables.values())

    @compiled_once
    def _to_decisions(self) -> CompiledColumns:
        results = {decision(name): x for name, x in self.lifted.values.items()}
        return self.recording.compiled(results, *(axis.variable for axis in self.lifted.decisions))


class BranchAndBound:
    """One call's way through the rounds, for items that can all be searched."""

    def __init__(self, tapes: LiftedTapes, items: TapeInputs) -> None:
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
