"""The search for a policy that gives a first guess: it goes uphill from there, and nowhere else.

Continuous decisions take Newton steps. Those in whole numbers or packs move to their best
neighbour, with the others optimised for each. What does not converge is left to branch and bound.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._expression.derivatives import gradient_and_hessian
from ..._expression.functions import is_finite, where
from ..._expression.graph import Traced
from ..._expression.nodes import invariants
from ..._expression.rewrites import with_shared_tails
from ..._problem.conditions import nearest_multiple
from ..._problem.outcome import result_row
from ..._problem.problem import Domain, Problem
from ..._problem.results import STATUS, Results
from ..._problem.rows import Floats
from ..._problem.status import CODES, Status
from ..reductions.kkt import MOST_UNKNOWNS, Local, newton_step
from .layout import CompiledColumns
from .recording import Recording, TapeInputs, compiled_once

GOING, CONVERGED, FAILED = 0.0, 1.0, 2.0
_NEWTON_STEPS, _MOVES, _MOST_STEPPED = 30, 300, 3


class _Rows:
    """A tape whose outputs are the rows of one array."""

    def __init__(
        self, recording: Recording, inputs: Sequence[Traced], outputs: Sequence[Any], *, exact: bool
    ) -> None:
        roots = list(map(recording.graph.lift, outputs))
        self._count = len(roots)
        self._tape = recording.compiler.tape(
            inputs, roots, stages=[1] * len(inputs), unfused=roots if exact else ()
        )

    def run(self, columns: Sequence[float | Floats], items: TapeInputs) -> Floats:
        found = np.empty((self._count, items.length))
        if items.length:
            self._tape.evaluate(columns, list(found), items.threads)
        return found


class AscentTapes:
    """The tapes of a climb from a first guess. Each is compiled when it is first needed."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.problem = recording, recording.problem
        self.point, graph = recording.variables, recording.graph
        self._domains = [self.problem.domains[name] for name in self.point]
        self.stepped = [place for place, own in enumerate(self._domains) if own.step is not None]
        self.jumps = any(operation.jumps for operation in recording.operations)
        self._rows = [
            (name, graph.lift(high - low), abs(condition.value))
            for name, condition in recording.conditions.items()
            for low, high in condition.sides()
        ]
        self._inputs = list(recording.inputs.values())
        self._ends = [recording.ranges[name][side] for side in (0, 1) for name in self.point]
        self._multipliers, self._stand = [graph.input(1) for _ in self._rows], graph.input(1)
        self._state = [*self.point.values(), *self._multipliers, self._stand]
        self.state_size = len(self._state)

    @compiled_once
    def box(self) -> _Rows:
        """The bounds and steps, and whether a bound is artificial, and the item is usable."""
        ends = [domain[side] for side in (0, 1) for domain in self._domains]
        steps = [self._domains[place].step for place in self.stepped]
        is_open = sum(domain.open_below + domain.open_above for domain in self._domains)
        outputs = [*ends, *steps, is_open, self.recording.refusal == 0]
        return _Rows(self.recording, self._inputs, outputs, exact=True)

    @compiled_once
    def _next_state(self) -> list[Traced]:
        x, lift = list(self.point.values()), self.recording.graph.lift

        def local(value: Traced, size: Any) -> Local:
            return Local(value, *gradient_and_hessian(value, x), size)

        point, multipliers, converged = newton_step(
            x,
            [self.recording.ranges[name] for name in self.point],
            local(self.recording.profit, self.problem.size(self.point)),
            [local(slack, size) for _, slack, size in self._rows],
            self._multipliers,
        )
        stand = where(is_finite(sum(point)), where(converged, CONVERGED, GOING), FAILED)
        pairs: Any = zip([*point, *multipliers, stand], self._state, strict=True)
        return with_shared_tails([lift(where(self._stand == GOING, *pair)) for pair in pairs])

    @compiled_once
    def _shared(self) -> list[Traced]:
        """What every step needs and none changes."""
        if self.jumps and len(self.stepped) == len(self.point):
            return []
        ends = {end.index for end in self._ends}
        return [node for node in invariants(self._next_state) if node.index not in ends]

    @compiled_once
    def start(self) -> _Rows:
        """The first state, and what the steps share."""
        usable: Any = self.recording.graph.input()
        lift = self.recording.graph.lift
        guess = with_shared_tails([lift(self.recording.guess[name]) for name in self.point])
        state = [*guess, *[0.0] * len(self._rows), where(usable, GOING, FAILED)]
        return _Rows(
            self.recording,
            [*self._inputs, *self._ends, usable],
            [*state, *self._shared],
            exact=False,
        )

    @compiled_once
    def step(self) -> _Rows:
        return _Rows(
            self.recording,
            [*self._shared, *self._ends, *self._state],
            self._next_state,
            exact=False,
        )

    @compiled_once
    def merit(self) -> _Rows:
        profit: Any = self.recording.profit
        merit = where(self.problem.allows(self.point), profit, -math.inf)
        outputs = [where(self._stand == CONVERGED, merit, math.nan)]
        return _Rows(self.recording, [*self._inputs, *self._state], outputs, exact=True)

    @compiled_once
    def report(self) -> CompiledColumns:
        return self._report(self.problem)

    @compiled_once
    def closed_report(self) -> CompiledColumns:
        """For items whose bounds are all real, which spares trying the profit at each."""
        domains = {name: Domain(*domain[:4]) for name, domain in self.problem.domains.items()}
        return self._report(self.problem._replace(domains=domains))

    def _report(self, problem: Problem) -> CompiledColumns:
        prices: dict[str, Any] = {}
        for (name, *_), multiplier in zip(self._rows, self._multipliers, strict=True):
            prices[name] = prices.get(name, 0.0) + multiplier
        converged = (self._stand == CONVERGED) & self.problem.allows(self.point)
        row = result_row(problem, self.point, converged, prices)
        row[STATUS] = where(converged, row[STATUS], CODES[Status.NOT_CONVERGED])
        return self.recording.compiled(self.recording.unless_refused(row), *self._state)


def can_ascend(recording: Recording) -> bool:
    conditions, domains = recording.conditions.values(), recording.problem.domains.values()
    return (
        bool(recording.guess)
        and len(domains) + sum(len(own.sides()) for own in conditions) <= MOST_UNKNOWNS
        and all(condition.step is None for condition in conditions)
        and sum(domain.step is not None for domain in domains) <= _MOST_STEPPED
    )


def ascend(tapes: AscentTapes, items: TapeInputs, out: Results) -> None:
    """Climbs from each item's first guess, and writes the results to `out`.

    A state has a column for each item: its point, its multipliers, and how it stands.
    """
    *ends, is_open, usable = tapes.box.run(items.columns, items)
    count = len(tapes.point)
    lower, upper, steps = ends[:count], ends[count : 2 * count], ends[2 * count :]
    state = _climb(tapes, items, [*lower, *upper], usable, newton=not tapes.jumps)
    if tapes.stepped:
        rows = np.flatnonzero(usable)
        walk = _Walk(
            tapes, items.at(rows), np.array(ends)[: 2 * count, rows], np.array(steps)[:, rows]
        )
        state[:, rows] = walk.best_near(state[:, rows])
    report = tapes.report if is_open.any() else tapes.closed_report
    report.run([*items.columns, *state], out, items.threads)


def _climb(
    tapes: AscentTapes,
    items: TapeInputs,
    ends: list[Floats],
    usable: Floats | float,
    *,
    newton: bool,
) -> Floats:
    """From the policy's guess for these ranges. An item that has converged moves no more."""
    found = tapes.start.run([*items.columns, *ends, usable], items)
    state, known = found[: tapes.state_size], [*found[tapes.state_size :], *ends]
    rows, part = np.arange(items.length), state
    for _ in range(_NEWTON_STEPS if newton else 0):
        part = tapes.step.run([*known, *part], items._replace(length=len(rows)))
        going = np.flatnonzero(part[-1] == GOING)
        if 2 * len(going) <= len(rows):
            if len(rows) == items.length:
                state = part
            else:
                state[:, rows] = part
            rows, part = rows[going], part.take(going, axis=1)
            if not len(rows):
                break
            known = [column.take(going) for column in known]
    state[:, rows] = part
    return state


class _Walk:
    """Among the whole numbers, or whole packs, of some decisions."""

    def __init__(self, tapes: AscentTapes, items: TapeInputs, ends: Floats, steps: Floats) -> None:
        self.tapes, self.items, self.steps = tapes, items, steps
        self.lower, self.upper = np.split(ends, 2)

    def best_near(self, start: Floats) -> Floats:
        places, rows = self.tapes.stepped, np.arange(self.items.length)
        nearest = nearest_multiple(start[places], self.steps)
        state, merit = self._at(rows, np.clip(nearest, self.lower[places], self.upper[places]))
        directions = [d for d in itertools.product((-1, 0, 1), repeat=len(places)) if any(d)]
        for _ in range(_MOVES):
            if not len(rows):
                break
            centre, before, steps = state[places][:, rows], merit[rows], self.steps[:, rows]
            for direction in directions:
                there = nearest_multiple(centre + np.array(direction)[:, None] * steps, steps)
                ends = self.lower[places][:, rows], self.upper[places][:, rows]
                inside = ((ends[0] <= there) & (there <= ends[1])).all(axis=0)
                own = rows[inside]
                found, value = self._at(own, there[:, inside])
                # A neighbour without a sure value may be the better one, so it ends the walk.
                wins = (value > merit[own]) | np.isnan(value)
                state[:, own[wins]], merit[own[wins]] = found[:, wins], value[wins]
            rows = rows[merit[rows] > before]
        merit[rows] = math.nan
        state[-1] = np.where(np.isfinite(merit), CONVERGED, FAILED)
        return state

    def _at(self, rows: NDArray[np.intp], whole: Floats) -> tuple[Floats, Floats]:
        """The best state with those decisions held, and its profit; NaN if that is not sure."""
        tapes, items = self.tapes, self.items.at(rows)
        if len(tapes.stepped) == len(tapes.point):
            state = np.zeros((tapes.state_size, len(rows)))
            state[tapes.stepped], state[-1] = whole, CONVERGED
        else:
            lower, upper = self.lower.take(rows, axis=1), self.upper.take(rows, axis=1)
            lower[tapes.stepped] = upper[tapes.stepped] = whole
            state = _climb(tapes, items, [*lower, *upper], 1.0, newton=True)
        return state, tapes.merit.run([*items.columns, *state], items)[0]
