"""Takes the readings of many results at once, on the Rust core."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._expression.emission import emit
from ..._expression.graph import Traced
from ..._expression.tails import with_shared_tails
from ..._policy.spec import Spec
from ..._problem.readings import Reading, readings
from ..._problem.rows import Floats
from ..reductions.chain import reduced
from .tracing import as_columns, tracing


class RecordedGauge:
    def __init__(self, spec: Spec, values: Mapping[str, Any]) -> None:
        with tracing(spec, values) as trace:
            reduced(trace.model, trace.record)
            found = readings(trace.model, trace.searched, integrates=trace.graph.has_integrals)
        # What neither rounds badly nor integrates needs no reading.
        self._readings = [r for r in found if Traced in (type(r.rounding), type(r.quadrature))]
        self._inputs = trace.inputs | trace.searched
        roots = [x for reading in self._readings for x in reading if type(x) is Traced]
        roots = with_shared_tails(roots)
        self._tape = emit(list(self._inputs.values()), roots, stages=[1] * len(self._inputs))
        self._width = len(roots)

    def __call__(self, points: Mapping[str, Any], count: int, threads: int = 1) -> list[Reading]:
        found: list[Floats] = [np.empty(count) for _ in range(self._width)]
        if found:
            self._tape.evaluate(as_columns(self._inputs, points), found, threads)
        columns = iter(found)
        return [
            Reading(*(next(columns) if type(x) is Traced else x for x in reading))
            for reading in self._readings
        ]
