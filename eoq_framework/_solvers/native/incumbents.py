"""The best point that is known for each item, always judged by the formula as written."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..._expression.functions import is_finite, where
from ..._expression.nodes import reachable
from ..._expression.operations import OPERATIONS
from ..._problem.outcome import result_row
from ..._problem.results import STATUS, Column, Results, decision
from ..._problem.rows import Floats, Mask
from ..._problem.status import CODES, Status
from .layout import CompiledColumns
from .recording import Items, Recording, compiled_once

_MERIT, _SIZE = Column("merit"), Column("size")
_TIE = 1e-11
"""The share of the terms' size within which a converged point is preferred to any other."""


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
    def __init__(self, judge: Judge, items: Items) -> None:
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
