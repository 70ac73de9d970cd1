"""Compiles a policy into the tapes of a search, and runs them in the Rust core."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._math import where
from .._spec import Spec
from .._tape.emit import emit
from .._tape.graph import Traced, frontier, reachable, substitute
from .closed_form import Axis
from .digits import doubt_digits
from .model import Model
from .objective import Objective, as_written, simplified
from .outcome import (
    IMPRECISE,
    NOT_CONVERGED,
    STATUS_MASK,
    Outcome,
    clear_of_poles,
    is_finite,
    obstacle,
    row_of,
    settle,
    take,
    verdict,
)
from .pieces import SPLITTING, Pieces
from .scan import AFTER_SCAN
from .ticks import STARTS, is_share
from .tracing import Compiled, as_columns, confirm, tracing

if TYPE_CHECKING:
    from .._core import Search

_AGREEMENT = 1e-11
"""How far, relative to the profit's scale, a rewritten profit may be from the written one."""
_KINKS = {"abs", "min", "max", "lt", "le", "eq"}
_PARTIAL = {"sqrt", "log", "log1p", "pow"}
_CANCELLING = _PARTIAL | {"exp", "expm1"}
"""Textbook formulas subtract these from their own leading terms, as in exp(x) − x − 1."""


class Program:
    """A policy as recorded for one set of given keys."""

    def __init__(self, spec: Spec, values: Mapping[str, Any]) -> None:
        with tracing(spec, values) as trace:
            self.graph, self.inputs, self.model = trace.graph, trace.inputs, trace.model
            # Shares come first, so that what depends on them alone is hoisted and shared.
            order = sorted(self.model.free, key=lambda name: not is_share(spec.decisions[name]))
            self.variables = trace.variables(order)
            self.box = self.model.box()
            self.obstacle = self.graph.lift(obstacle(self.model, self.box))
            self.profit = trace.call(spec.policy.profit, self.variables)
            self.quantity = trace.call(spec.policy.order_quantity, self.variables)
            bounds = [*self.box.lower.values(), *self.box.upper.values()]
            self.fingerprint = trace.fingerprint(self.obstacle, self.profit, self.quantity, *bounds)
        self.axes = [
            Axis(spec.decisions[name], x, self.box.lower[name], self.box.upper[name])
            for name, x in self.variables.items()
        ]
        self._operations = {node.op for node in reachable([self.profit]) if node.varies}
        self.pieces = Pieces(self.profit, self.axes) if self._operations & SPLITTING else None
        self._searches: dict[object, Search] = {}
        self._growing = threading.Lock()

    def _search(
        self, form: Callable[[Traced, list[Axis]], Objective], pieces: Pieces | None = None
    ) -> Search:
        with self._growing:
            if (form, pieces) not in self._searches:
                value, axes = (pieces.value, pieces.axes) if pieces else (self.profit, self.axes)
                self._searches[form, pieces] = self._compile(form(value, axes), pieces)
            return self._searches[form, pieces]

    def solve(self, values: Mapping[str, Any], out: Outcome, method: str, threads: int) -> None:
        self._search(simplified).run(
            method, as_columns(self.inputs, values), out.numbers, out.flags, threads
        )
        if np.bitwise_or.reduce(out.flags) & IMPRECISE:
            self._search_again(values, out, method, threads)
        if self.pieces:
            self._search_pieces(self.pieces, values, out, method, threads)

    def _search_pieces(
        self, pieces: Pieces, values: Mapping[str, Any], out: Outcome, method: str, threads: int
    ) -> None:
        search = self._search(as_written, pieces)

        def run(rows: NDArray[np.intp], selectors: Sequence[float]) -> Outcome:
            found = Outcome.empty(len(out.numbers) - 1, len(rows))
            columns = [*as_columns(self.inputs, take(values, rows)), *map(float, selectors)]
            search.run(method, columns, found.numbers, found.flags, threads)
            return found

        pieces.improve(out, run)

    @np.errstate(invalid="ignore")
    def _search_again(
        self, values: Mapping[str, Any], out: Outcome, method: str, threads: int
    ) -> None:
        """Without rewriting, for the items whose rewritten profit lost digits."""
        rows = np.flatnonzero(out.flags & IMPRECISE)
        again = Outcome.empty(len(out.numbers) - 2, len(rows))
        columns = as_columns(self.inputs, take(values, rows))
        self._search(as_written).run(method, columns, again.numbers, again.flags, threads)
        out.flags[rows] -= IMPRECISE
        # Both profits are from the formula as written, so the better point is plain to see.
        earlier = out.numbers[0][rows]
        stands = np.isfinite(earlier) & ~(again.numbers[0] >= earlier - 1e-13 * np.abs(earlier))
        out.put(rows[~stands], [column[~stands] for column in again.numbers], again.flags[~stands])

    def confirm(self, values: Mapping[str, Any], out: Outcome) -> None:
        """Checks the first solved item against plain Python."""
        row = 0
        if out.flags[0] & STATUS_MASK > NOT_CONVERGED:
            row = int(np.argmax(out.flags & STATUS_MASK <= NOT_CONVERGED))
        if out.flags[row] & STATUS_MASK <= NOT_CONVERGED:
            profit, quantity, *decisions = (float(column[row]) for column in out.numbers)
            point = dict(zip(self.model.spec.decisions, decisions, strict=True))
            model = Model(self.model.spec, row_of(values, row))
            confirm(model, point, profit, quantity)
            if self._operations & _CANCELLING and math.isfinite(profit):
                doubt_digits(self.profit, self.inputs | self.variables, model, point, profit)

    def _compile(self, objective: Objective, pieces: Pieces | None) -> Search:
        from .._core import Search

        axes, scan = list(objective.axes.values()), objective.scan
        curvature = [objective.value, *objective.gradient]
        curvature += [entry for row in objective.hessian for entry in row]
        slope, launch = [scan.value, *scan.slopes], [*scan.starts, *scan.cells, scan.unseen]
        found = [self.graph.input(AFTER_SCAN) for _ in range(3)]
        results = self._results(objective, *found)
        usable, box = self.obstacle == 0, {axis.decision.name: axis for axis in self.axes}
        given = list(self.inputs.values())
        if pieces:
            results.insert(-1, found[0])
            usable, box = usable & pieces.exists, {a.decision.name: a for a in pieces.axes}
            given += pieces.selectors
        coefficients = frontier(curvature + slope + launch)
        shared = list({node.index: node for node in coefficients + frontier(results)}.values())
        prepared = [
            usable,
            *(box[name].lower for name in objective.axes),
            *(box[name].upper for name in objective.axes),
            *(tick for axis in scan.ticks for tick in axis),
            *shared,
        ]
        inputs = [*coefficients, *axes]
        stages = [0] * len(coefficients) + list(range(1, len(axes) + 1))
        # A search may end on the very edge of a cliff or a domain, where rounding decides the side.
        edgy = bool(self._operations & (_KINKS | _PARTIAL))
        bounds = [
            self.graph.lift(bound) for axis in box.values() for bound in (axis.lower, axis.upper)
        ]
        value = [objective.value] if edgy and not objective.rewritten else []
        unfused = [self.obstacle, *bounds, *(shared if edgy else ())]
        tapes = [
            emit(given, list(map(self.graph.lift, prepared)), unfused=unfused),
            emit(inputs, [objective.value], unfused=value),
            emit(inputs, slope, stages=stages),
            emit([*inputs, *scan.spacings], launch),
            emit(inputs, curvature, unfused=value),
            emit([*shared, *axes, *found], results, unfused=results if edgy else ()),
        ]
        kinked = bool(self._operations & _KINKS)
        counts = list(map(len, scan.ticks))
        return Search(tapes, counts, scan.branching, len(coefficients), STARTS, kinked)

    def _results(
        self, objective: Objective, value: Any, scale: Any, converged: Any
    ) -> list[Traced]:
        """The columns of an `Outcome`, from the formula as written."""

        def at(point: Mapping[str, Any], root: Traced = self.profit) -> Any:
            moved = {x.index: self.graph.lift(point[name]) for name, x in self.variables.items()}
            return substitute([root], moved)[0]

        point = {**objective.axes, **objective.solved}
        point, profit = settle(self.model, at, point, self.box)
        quantity = at(point, self.quantity)
        converged = converged & is_finite(profit) & is_finite(quantity)
        if "log" in self._operations:
            converged = converged & clear_of_poles(point)
        flags = verdict(self.model, self.box, point, profit, converged)
        if objective.rewritten:
            precise = converged & (abs(profit - value) <= _AGREEMENT * scale)
            flags = where(precise, flags, flags + IMPRECISE)
        blank = where(self.obstacle == 0, 0.0, math.nan)
        point.update(self.model.pins)
        numbers = [profit, quantity, *(point[name] for name in self.model.spec.decisions)]
        results = [*(x + blank for x in numbers), where(self.obstacle == 0, flags, self.obstacle)]  # type: ignore[arg-type]
        return list(map(self.graph.lift, results))


_PROGRAMS: Compiled[Program] = Compiled()


def solve(spec: Spec, values: Mapping[str, Any], out: Outcome, method: str, threads: int) -> None:
    def record() -> Program:
        program = Program(spec, values)
        return _PROGRAMS.get(program.fingerprint, lambda: program)

    def run(program: Program) -> None:
        program.solve(values, out, method, threads)
        program.confirm(values, out)

    _PROGRAMS.use(spec, values, record, run)
