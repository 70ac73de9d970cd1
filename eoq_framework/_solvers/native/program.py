"""Chooses the way to a recorded problem's optimum, and checks what comes of it."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._inputs.options import Settings
from ..._policy.spec import Spec
from ..._problem.model import Model
from ..._problem.outcome import result_row
from ..._problem.precision import IMPRECISION, TOLERANCE
from ..._problem.results import BOUND, PROFIT, PROVED, QUANTITY, STATUS, Column, Results, decision
from ..._problem.rows import PIECE, row_of, slices, take
from ..._problem.status import CODES, Status, has_converged, has_status, was_searched
from ..audit import audit
from ..reductions.exact_order import in_the_order, judging_the_exact_order
from ..reductions.pieces import piecewise_optimum
from .ascent import AscentTapes, ascend, can_ascend
from .branching import BranchAndBound, LiftedTapes
from .lattice import LatticeSearch
from .layout import CompiledColumns
from .packs import PackSearch, can_split
from .recording import RecordedErrors, Recording, TapeInputs, compiled_once
from .tracing import Compiled, confirm

_UNSUITED = Column("unsuited")


class _Start(NamedTuple):
    """What the first method has done."""

    is_final: bool
    """Its results are optima, but for rows that did not converge."""
    on_lattice: bool


class Method:
    """Finds the optimum of a problem in one formulation, which is a choice of its variables."""

    def __init__(self, recording: Recording, formulations: Sequence[Recording] = ()) -> None:
        """`formulations` are all those that have the order quantity as a variable."""
        self.recording = recording
        self.lattice = LatticeSearch(recording)
        self._formulations = formulations

    @compiled_once
    def _lifted(self) -> LiftedTapes:
        return LiftedTapes(self.recording)

    @compiled_once
    def _piecewise(self) -> CompiledColumns | None:
        recording = self.recording
        if len(recording.axes) != 1 or recording.conditions:
            return None
        [axis], [domain] = recording.axes, recording.problem.domains.values()
        if (best := piecewise_optimum(recording.profit, axis, domain.step)) is None:
            return None
        row = result_row(recording.problem, {axis.name: best}, True, exact=True)
        return recording.compiled(recording.unless_refused(row))

    @compiled_once
    def _ascent(self) -> Callable[[TapeInputs, Results], None] | None:
        recording = self.recording
        return functools.partial(ascend, AscentTapes(recording)) if can_ascend(recording) else None

    @compiled_once
    def _pack_searches(self) -> list[PackSearch]:
        return [
            PackSearch(formulation) for formulation in self._formulations if can_split(formulation)
        ]

    @compiled_once
    def _screening(self) -> CompiledColumns:
        """Refuses what cannot be searched, and leaves the rest as not converged."""
        row = dict.fromkeys(self.recording.problem.outputs(self.recording.variables), math.nan)
        row |= {PROFIT: math.nan, STATUS: CODES[Status.NOT_CONVERGED]}
        return self.recording.compiled(self.recording.unless_refused(row))

    def works_in_place(self, settings: Settings) -> bool:
        """Whether the lattice does all the work, which allocates no arrays for the items."""
        recording = self.recording
        has_more = recording.guess or recording.is_approximate or settings.prove
        return recording.is_smooth_in_a_box and not has_more

    def solve(self, items: TapeInputs, out: Results, settings: Settings) -> None:
        """Starts with the quickest method, and leaves what is still open to branch and bound."""
        start = self._start(items, out, settings)
        if settings.prove:
            empty = has_status(out.status, Status.INFEASIBLE)
            out[BOUND][empty], out[PROVED][empty] = -math.inf, 1
        if start.is_final and not settings.prove:
            [rows] = has_status(out.status, Status.NOT_CONVERGED).nonzero()
        else:
            [rows] = was_searched(out.status).nonzero()
        if len(rows):
            self._branch(items, out, rows, start, proving=bool(settings.prove))

    def _start(self, items: TapeInputs, out: Results, settings: Settings) -> _Start:
        """Fills `out` by the first of these methods that suits the problem."""
        recording = self.recording
        # Any `method` but Newton needs the lattice, which heeds no steps or constraints.
        heeds_guess = settings.method == "newton" or not recording.is_smooth_in_a_box
        if recording.guess and heeds_guess and self._ascent:  # The policy gives a first guess.
            self._ascent(items, out)
            return _Start(is_final=True, on_lattice=False)
        if recording.is_smooth_in_a_box:
            # This solves in closed form what it can, such as the EOQ, and samples the rest.
            self.lattice.run(items, out, settings.method)
            return _Start(is_final=True, on_lattice=True)
        if self._piecewise:  # One decision, with a closed form in packs or between price breaks.
            self._piecewise.run(items.columns, out, items.threads)
            return _Start(is_final=True, on_lattice=False)
        if recording.is_relaxable:  # The optimum without the constraints is a start.
            self.lattice.run(items, out, settings.method)
            return _Start(is_final=False, on_lattice=True)
        self._screening.run(items.columns, out, items.threads)
        return _Start(is_final=False, on_lattice=False)

    def _branch(
        self, items: TapeInputs, out: Results, rows: NDArray[np.intp], start: _Start, proving: bool
    ) -> None:
        """Searches these rows by branch and bound from their results so far, or proves them."""
        method, found = BranchAndBound(self._lifted, items.at(rows)), out.take(rows)
        done = has_converged(found.status)
        if start.is_final:
            method.keep(found)
        elif start.on_lattice:
            method.climb_from(np.arange(len(rows)), found)
            # The optimum without the constraints stands if it meets them.
            done &= method.best.profit >= found.profit - 1e-11 * method.best.size
            done &= not self.recording.has_steps
        else:
            # Each of these leaves out the bounds of another decision, which seldom bind at once.
            for packs in self._pack_searches:
                if len(rest := np.flatnonzero(~done)):
                    done[rest] = method.accept(rest, packs.run(method.items.at(rest)))
        method.search(np.flatnonzero(~done), None if start.on_lattice else self.lattice)
        if proving:
            method.prove(np.arange(len(rows)))
        method.finish(out, rows, proving=proving)

    def tighten(self, items: TapeInputs, out: Results, rows: NDArray[np.intp]) -> None:
        """Goes on with the proof of these rows, from their results and their bounds."""
        method, found = BranchAndBound(self._lifted, items), out.take(rows)
        method.keep(found)
        method.bound[:] = found[BOUND]
        method.prove(np.arange(len(rows)))
        method.finish(out, rows, proving=True)


class Program:
    """A recorded problem, with the tapes that solve it and that check the results."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._errors: Any = None

    @compiled_once
    def _over_decisions(self) -> Method:
        return Method(
            self.recording.with_formulation(judging_the_exact_order(self.recording.posed))
        )

    @compiled_once
    def _over_derived_order(self) -> tuple[Method, CompiledColumns] | None:
        """The method with the order as a new variable, and a test for the items it does not suit.

        `None` if the order is a decision already, as in the EOQ, or if nothing restricts it.
        """
        if not (found := in_the_order(self.recording.posed)):
            return None
        formulations = [self.recording.with_formulation(formulation.posed) for formulation in found]
        test = self.recording.compiled({_UNSUITED: found[-1].unsuited})
        return Method(formulations[-1], formulations), test

    def works_in_place(self, settings: Settings) -> bool:
        return self._over_derived_order is None and self._over_decisions.works_in_place(settings)

    def solve(self, values: Mapping[str, Any], out: Results, settings: Settings) -> None:
        """Searches the decisions; or the order, if that is derived (as D × T) and restricted."""
        items = self.recording.items(values, len(out), settings.threads)
        if self._over_derived_order is None:
            return self._over_decisions.solve(items, out, settings)
        method, test = self._over_derived_order
        method.solve(items, out, settings)
        if len(rows := np.flatnonzero(items.run(test)[_UNSUITED])):
            self._over_decisions.solve(items.at(rows), found := Results(len(rows)), settings)
            out.put(rows, found.columns)
        if settings.prove:
            self._prove_over_decisions(items, out)
        return None

    def _prove_over_decisions(self, items: TapeInputs, out: Results) -> None:
        """Intervals are tight in different places in each formulation, which may close a gap."""
        rows = np.flatnonzero(has_converged(out.status) & (out[PROVED] == 0))
        if len(rows):
            self._over_decisions.tighten(items.at(rows), out, rows)

    def audit(self, values: Mapping[str, Any], out: Results, threads: int) -> None:
        spec = self.recording.spec
        if self.recording.is_approximate:
            self._errors = self._errors or RecordedErrors(spec, values)
            audit(functools.partial(self._errors, threads=threads), spec, values, out)

    def confirm(self, values: Mapping[str, Any], out: Results) -> None:
        """Checks the first solved item against plain Python."""
        row = 0
        if out.at(IMPRECISION, 0) or not was_searched(out.at(STATUS, 0)):
            sound = was_searched(out.status) & (out.columns.get(IMPRECISION, 0) == 0)
            if not sound[row := int(np.argmax(sound))]:
                return
        model = out.model
        if model is None or model.values is not values:
            model = Model(self.recording.spec, row_of(values, row))
        point = {name: out.at(decision(name), row) for name in model.spec.decisions}
        profit = out.at(PROFIT, row)
        rounding = 2 * TOLERANCE if self.recording.is_approximate else 1e-9
        out.terms = confirm(model, point, profit, out.at(QUANTITY, row), rounding)


_PROGRAMS: Compiled[Program] = Compiled()


def solve(spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings) -> None:
    """Records the policy, unless that is done already, and runs its `Program` on the items."""

    def record() -> Program:
        recording = Recording(spec, values)
        return _PROGRAMS.get(recording.fingerprint, lambda: Program(recording))

    def run(program: Program) -> None:
        pieces: Iterable[tuple[Mapping[str, Any], Results]] = [(values, out)]
        if len(out) > PIECE and not program.works_in_place(settings):
            pieces = ((take(values, rows), out.view(rows)) for rows in slices(len(out), PIECE))
        for given, part in pieces:
            program.solve(given, part, settings)
            program.audit(given, part, settings.threads)
        program.confirm(values, out)

    _PROGRAMS.use(spec, values, record, run)
