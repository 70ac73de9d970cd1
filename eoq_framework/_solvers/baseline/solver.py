"""Takes the Rust back end's own way to an answer, with generated Python in place of each tape."""

import functools
import gc
import itertools
import sys
import time
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._expression.graph import Traced
from ..._inputs.options import Settings
from ..._policy.spec import Spec
from ..._problem.results import Column, Results
from ..._problem.rows import Floats
from ..native.program import Program
from ..native.recording import Recording
from ..native.tracing import as_columns, tracing
from ..solver import Solver
from .grid import grid_function, regrouped
from .search import columns_function, search_function
from .source import Function

_CLOCK = time.perf_counter if sys.platform == "win32" else time.thread_time
"""On a busy machine Python's longer runs would wait more often than Rust's, so waiting is left out.

Windows counts a thread's time too coarsely for that.
"""


class NeedsIntervals(Exception):
    """Rust goes on by branch and bound, which has no twin in plain Python."""


class Baseline(Solver):
    """Only the generated functions are timed: not tracing, and not the way to and from NumPy."""

    def __init__(self, spec: Spec, settings: Settings) -> None:
        super().__init__(spec, settings.proving(False))
        self.seconds = 0.0
        self.functions: dict[str, Function] = {}
        """Those that have run, by their text."""
        self.arguments: list[str] = []
        """What the numbers of an item stand for in the last call, in their order."""
        self.is_complete = True
        """Whether no item was left to branch and bound."""
        self.climbs = False
        """Whether `method` has made a difference."""
        self._programs: dict[Hashable, Program] = {}
        self._grids: dict[Hashable, Function] = {}

    def timed(self, function: Function, *arguments: Any) -> Any:
        self.functions[function.text] = function
        # The results hold no cycles, so the collector's passes over them would be a handicap.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            start = _CLOCK()
            found = function.run(*arguments)
            self.seconds += _CLOCK() - start
        finally:
            if was_collecting:
                gc.enable()
        return found

    def grid(
        self, values: Mapping[str, Any], axes: Mapping[str, Floats], *, as_written: bool = False
    ) -> Floats:
        with tracing(self.spec, values) as trace:
            variables = trace.sampled(axes)
            profit = trace.call(self.spec.policy.profit, variables)
        if (key := (trace.fingerprint(profit), as_written)) not in self._grids:
            inputs, searched = list(trace.inputs.values()), list(variables.values())
            cell = profit if as_written else regrouped(profit, searched[-1])
            self._grids[key] = grid_function(inputs, searched, cell)
        *outer, inner = (ticks.tolist() for ticks in axes.values())
        numbers, rows = as_columns(trace.inputs, values), list(itertools.product(*outer))
        self.arguments = list(map(str, trace.inputs))
        table = self.timed(self._grids[key], numbers, rows, inner)
        return np.array(table, float).reshape([len(ticks) for ticks in axes.values()])

    def _solve(self, values: Mapping[str, Any], out: Results) -> None:
        recording = _PlainRecording(self.spec, values, self)
        self.arguments = list(map(str, recording.inputs))
        if recording.fingerprint not in self._programs:
            program = self._programs[recording.fingerprint] = _PlainProgram(recording)
            plain_search: Any = functools.partial(_PlainSearch, self)
            program.lattice.compiled_search = plain_search
        try:
            self._programs[recording.fingerprint].solve(values, out, self.settings)
        except NeedsIntervals:
            self.is_complete = False


class _PlainRecording(Recording):
    def __init__(self, spec: Spec, values: Mapping[str, Any], baseline: Baseline) -> None:
        super().__init__(spec, values)
        self._baseline = baseline

    def emit(self, inputs: Sequence[Traced], outputs: Sequence[Traced], **_: Any) -> Any:
        return _PlainTape(self._baseline, inputs, outputs)

    def compiled(self, results: Mapping[Column, Any], *more: Traced) -> Any:
        roots = list(map(self.graph.lift, results.values()))
        return _PlainColumns(self.emit([*self.inputs.values(), *more], roots), list(results))


class _PlainProgram(Program):
    @property
    def _lifted(self) -> Any:
        raise NeedsIntervals


class _PlainTape:
    def __init__(
        self, baseline: Baseline, inputs: Sequence[Traced], outputs: Sequence[Traced]
    ) -> None:
        self._baseline, self._function = baseline, columns_function(inputs, outputs)

    def evaluate(
        self, columns: Sequence[float | Floats], outputs: Sequence[Floats], threads: int
    ) -> None:
        _fill(outputs, self._baseline.timed(self._function, _items(columns, len(outputs[0]))))


class _PlainColumns(NamedTuple):
    """In place of `CompiledColumns`."""

    tape: _PlainTape
    results: list[Column]

    def run(self, columns: Sequence[float | Floats], out: Results, threads: int) -> Results:
        self.tape.evaluate(columns, [out[column] for column in self.results], threads)
        return out


class _PlainSearch:
    """In place of `CompiledSearch`."""

    def __init__(self, baseline: Baseline, *layout: Any) -> None:
        inputs, usable, box, objective, found, results, _ = layout
        roots = list(map(objective.value.graph.lift, results.values()))
        self._baseline, self._columns = baseline, list(results)
        self._function = functools.cache(
            functools.partial(search_function, inputs, usable, box, objective, found, roots)
        )
        baseline.climbs |= bool(objective.axes)

    def run(
        self, columns: Sequence[float | Floats], out: Results, method: str, threads: int
    ) -> None:
        rows = self._baseline.timed(self._function(method), _items(columns, len(out)))
        _fill([out[column] for column in self._columns], rows)


def _items(columns: Sequence[float | Floats], length: int) -> list[list[float]]:
    table = np.reshape([np.broadcast_to(column, length) for column in columns], (-1, length))
    return list(table.T.tolist())


def _fill(outputs: Sequence[Floats], rows: list[tuple[float, ...]]) -> None:
    for output, values in zip(outputs, np.array(rows, float).T, strict=True):
        output[:] = values
