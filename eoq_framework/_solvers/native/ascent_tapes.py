"""The tapes of a climb from a first guess. Each is compiled when it is first needed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._expression.derivatives import gradient_and_hessian
from ..._expression.functions import is_finite, where
from ..._expression.graph import Traced
from ..._expression.nodes import invariants
from ..._expression.tails import with_shared_tails
from ..._problem.outcome import result_row
from ..._problem.problem import Domain, Problem
from ..._problem.results import STATUS
from ..._problem.rows import Floats
from ..._problem.status import CODES, Status
from ..reductions.kkt import Local, newton_step
from .layout import CompiledColumns
from .recording import Items, Recording, compiled_once

GOING, CONVERGED, FAILED = 0.0, 1.0, 2.0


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

    def run(self, columns: Sequence[float | Floats], items: Items) -> Floats:
        found = np.empty((self._count, items.length))
        if items.length:
            self._tape.evaluate(columns, list(found), items.threads)
        return found


class AscentTapes:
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
