"""Solves groups of items that have the same keys, on the chosen back end."""

from collections.abc import Mapping
from typing import Any

from .._options import Settings
from .._spec import Spec
from . import rust
from .outcome import Outcome, row_of
from .tracing import Fallback


class Solver:
    def __init__(self, spec: Spec, settings: Settings) -> None:
        self.spec = spec
        self.settings = settings
        self.fallback = Fallback(spec.name, settings.backend)

    def solve(self, values: Mapping[str, Any], out: Outcome) -> None:
        """Fills `out`. Each value is an array with an entry for each item, or shared by all."""
        self.fallback.run(lambda: self._in_rust(values, out), lambda: self._in_python(values, out))

    def _in_rust(self, values: Mapping[str, Any], out: Outcome) -> None:
        rust.solve(self.spec, values, out, self.settings.method, self.settings.threads)

    def _in_python(self, values: Mapping[str, Any], out: Outcome) -> None:
        from .plain import solve_item

        for row in range(len(out)):
            out.put(row, *solve_item(self.spec, row_of(values, row), self.settings.method))
