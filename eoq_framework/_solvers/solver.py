"""Chooses the back end for a policy, and falls back to Python when it cannot be recorded."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from .._errors import PolicyError, TraceError, warn
from .._inputs.options import Settings
from .._policy import keys
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.precision import imprecise_rows
from .._problem.results import Results
from .._problem.rows import Floats, take
from .audit import ErrorEstimator, audit, plain_errors
from .backend import Backend
from .native.backend import RustBackend
from .native.recording import RecordedErrors
from .simulated import SimulationBackend

T = TypeVar("T")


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

    def solve(self, values: Mapping[str, Any], out: Results) -> None:
        """Fills `out`. Each value is an array with an entry for each item, or shared by all."""
        packs = values.get(keys.PACK_SIZE) if keys.PACK_SIZE in self.spec.order_terms else None
        if packs is None or np.all(packs):
            return self._solve(values, out)
        loose = {name: value for name, value in values.items() if name != keys.PACK_SIZE}
        if not np.any(packs):
            return self.solve(loose, out)
        for own, chosen in (values, packs != 0), (loose, packs == 0):
            part = Results.of(self.spec.decisions, len(rows := np.flatnonzero(chosen)))
            self.solve(take(own, rows), part)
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
