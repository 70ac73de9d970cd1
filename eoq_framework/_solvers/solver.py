"""`Solver`: solves one policy for many items, on the back end that suits the policy."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._errors import PolicyError, TraceError, warn
from .._inputs.columns import PolicyTable, groups
from .._inputs.notes import NOTED_KEYS, input_notes
from .._inputs.options import Settings
from .._policy import keys
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.notes import RowNote, notes_by_row, rows_with
from .._problem.precision import imprecise_rows
from .._problem.results import Results
from .._problem.rows import Floats, slices, take
from .audit import ErrorEstimator, audit, plain_errors
from .backend import Backend
from .native.backend import RustBackend
from .native.recording import RecordedErrors
from .simulated import SimulationBackend

T = TypeVar("T")

_CHUNK = 1 << 19
"""Rows grouped and converted to floats at a time. Between two chunks all threads but one wait."""


def backend_named(name: str | None) -> Backend:
    if name == "python":
        from .python.backend import PythonBackend

        return PythonBackend()
    return RustBackend()


def backend_for(spec: Spec, name: str | None = None) -> Backend:
    """The back end that solves the policy: the named one if it accepts it, and else simulation."""
    backend = backend_named(name)
    return backend if backend.accepts(spec) else SimulationBackend()


class Solver:
    """Serves one policy during one call, and warns once if that cannot be in Rust."""

    def __init__(self, spec: Spec, settings: Settings) -> None:
        self.spec = spec
        self.settings = settings
        self.backend = backend_for(spec, settings.backend)

    def solve_table(self, table: PolicyTable) -> Results:
        """Solves the table's rows, group by group. Refused rows get the status `invalid`."""
        found = Results.of(self.spec.decisions, table.length)
        for rows in slices(table.length, _CHUNK):
            chunk = found.view(rows)
            for members, values in groups(self.spec, table, rows):
                if values is None:
                    chunk.refuse(members)
                elif isinstance(members, slice):
                    self.solve(values, chunk.view(members))
                else:
                    part = Results.of(self.spec.decisions, len(members))
                    self.solve(values, part)
                    chunk.put(members, part.columns)
        return found

    def solve(self, values: Mapping[str, Any], out: Results) -> None:
        """Fills `out`. Each value is an array with an entry for each item, or shared by all."""
        packs = values.get(keys.PACK_SIZE) if keys.PACK_SIZE in self.spec.order_terms else None
        if packs is None or np.all(packs):
            return self._solve(values, out)
        loose = {name: value for name, value in values.items() if name != keys.PACK_SIZE}
        if not np.any(packs):
            return self.solve(loose, out)
        for given, chosen in (values, packs != 0), (loose, packs == 0):
            part = Results.of(self.spec.decisions, len(rows := np.flatnonzero(chosen)))
            self.solve(take(given, rows), part)
            out.put(rows, part.columns)
        return None

    def grid(self, values: Mapping[str, Any], axes: Mapping[str, Floats]) -> Floats:
        """The profit at every combination of the axes. `values` pins all other decisions."""
        cells, model = np.empty([len(axis) for axis in axes.values()]), Model(self.spec, values)
        if cells.size:
            self._run(lambda backend: backend.fill_grid(model, axes, cells, self.settings))
        return cells

    def _solve(self, values: Mapping[str, Any], out: Results) -> None:
        self._run(lambda backend: backend.solve(self.spec, values, out, self.settings))
        if not self.backend.records:
            try:
                estimate: ErrorEstimator = RecordedErrors(self.spec, values)
            except (PolicyError, ImportError):
                estimate = plain_errors(self.spec)
            audit(estimate, self.spec, values, out)
        for cause, _ in imprecise_rows(out):
            text = f"{self.spec.name} has results marked not_converged, since it {cause.reason}"
            if text not in self.settings.warned:
                self.settings.warned.add(text)
                warn(text)

    def _run(self, work: Callable[[Backend], T]) -> T:
        if not self.backend.records:
            return work(self.backend)
        try:
            return work(self.backend)
        except TraceError as error:
            if self.settings.backend or not backend_named("python").accepts(self.spec):
                raise
            untraceable = error
        self.backend = backend_named("python")
        # A policy that fails here too is simply broken, and the warning would only mislead.
        try:
            result = work(self.backend)
        except TraceError as error:
            raise PolicyError(
                f"{self.spec.name} keeps a value from one call to the next; store nothing on `self`"
            ) from error
        instead = "It runs on the slower Python back end, with no proof or bound on rounding."
        warn(f"{untraceable}. {instead}", untraceable)
        return result


def table_notes(
    spec: Spec, table: PolicyTable, decisions: Mapping[str, Floats], rows: NDArray[np.intp]
) -> Iterator[RowNote]:
    """The notes on the solved `rows` of a table."""
    given = take({key: table.values[key] for key in NOTED_KEYS if key in table.values}, rows)
    for note in rows_with(input_notes(spec, given, take(decisions, rows)), len(rows)):
        yield replace(note, rows=rows[note.rows])
    for members, values in groups(spec, table, rows):
        chosen = rows[members]
        solved, count = (values or {}) | take(decisions, chosen), len(chosen)
        notes = notes_by_row(spec, solved, count) + backend_for(spec).notes(spec, solved, count)
        for note in notes:
            yield replace(note, rows=chosen[note.rows])
