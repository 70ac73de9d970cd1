"""Takes the Rust back end's own way to an answer, with generated Python in place of each tape."""

import functools
import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._expression.emission import emit
from ..._expression.graph import Traced
from ..._inputs.options import Settings
from ..._policy.spec import Spec
from ..._problem.results import Results
from ..._problem.rows import Floats
from ..native.layout import Compiler, Enclosure
from ..native.program import Program
from ..native.recording import Recording
from ..native.tracing import as_columns, tracing
from ..solver import Solver
from .branching.branch import branch_function
from .branching.constants import with_constants_gathered
from .branching.foresight import Foresight
from .grid import grid_function, regrouped
from .search import columns_function, search_function
from .source import Function
from .stopwatch import Stopwatch


class Baseline(Solver):
    """Only the generated functions are timed: not tracing, and not the NumPy between them."""

    def __init__(self, spec: Spec, settings: Settings) -> None:
        super().__init__(spec, settings.proving(False))
        self.watch = Stopwatch()
        self.arguments: list[str] = []
        """What the numbers of an item stand for in the last call, in their order."""
        twins: list[Any] = [_PlainTape, _PlainSearch, _PlainBranching]
        self._compiler = Compiler(*(functools.partial(twin, self.watch) for twin in twins))
        self._programs: dict[Hashable, Program] = {}
        self._grids: dict[Hashable, Function] = {}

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
        table = self.watch.timed(self._grids[key], numbers, rows, inner)
        return np.array(table, float).reshape([len(ticks) for ticks in axes.values()])

    def _solve(self, values: Mapping[str, Any], out: Results) -> None:
        recording = Recording(self.spec, values, self._compiler)
        self.arguments = list(map(str, recording.inputs))
        if recording.fingerprint not in self._programs:
            self._programs[recording.fingerprint] = Program(recording)
        self._programs[recording.fingerprint].solve(values, out, self.settings)


class _PlainTape:
    def __init__(
        self, watch: Stopwatch, inputs: Sequence[Traced], outputs: Sequence[Traced], **_: Any
    ) -> None:
        self._watch, self._function = watch, columns_function(inputs, outputs)

    def evaluate(
        self,
        columns: Sequence[float | Floats],
        outputs: Sequence[Floats],
        threads: int,
        codes: Sequence[NDArray[Any]] = (),
    ) -> None:
        _run(self._watch, self._function, columns, [*outputs, *codes])


class _PlainSearch:
    def __init__(self, watch: Stopwatch, *layout: Any) -> None:
        inputs, usable, box, objective, found, results, _ = layout
        roots = list(map(objective.value.graph.lift, results.values()))
        self._watch, self._columns = watch, list(results)
        self._function = functools.cache(
            functools.partial(search_function, inputs, usable, box, objective, found, roots)
        )

    def run(
        self, columns: Sequence[float | Floats], out: Results, method: str, threads: int
    ) -> None:
        _run(self._watch, self._function(method), columns, [out[c] for c in self._columns])


class _PlainBranching:
    def __init__(self, watch: Stopwatch, enclosure: Enclosure) -> None:
        self._watch = watch
        self._enclosure = enclosure = with_constants_gathered(enclosure)
        self._shared = emit(enclosure.inputs, enclosure.shared, unfused=enclosure.shared)
        leaves = [*enclosure.shared, *(axis.variable for axis in enclosure.box)]
        self._foresight = Foresight(leaves, enclosure.searched.on_boxes)
        self._functions: dict[Hashable, Function] = {}

    def _function(self, call: Mapping[str, Any]) -> Function:
        shared = list(np.empty((len(self._enclosure.shared), len(call["bound"]))))
        if shared:
            self._shared.evaluate(call["columns"], shared, 1)
        sure = self._foresight.within([*shared, *call["lower"]], [*shared, *call["upper"]])
        if (key := tuple(sure.values())) not in self._functions:
            self._functions[key] = branch_function(self._enclosure, sure)
        return self._functions[key]

    def run(self, call: Mapping[str, Any]) -> None:
        columns = [column for key in ("columns", "lower", "upper", "start") for column in call[key]]
        columns += [call["incumbent"], call["size"]]
        outputs = [call["bound"], *call["best"], *call["promising"]]
        effort = call["boxes"], call["gap"], call["radius"]
        _run(self._watch, self._function(call), columns, outputs, *effort)


def _run(
    watch: Stopwatch,
    function: Function,
    columns: Sequence[float | Floats],
    outputs: Sequence[NDArray[Any]],
    *more: float,
) -> None:
    """The function takes a row for each item, and gives one."""
    if length := len(outputs[0]):
        table = np.reshape([np.broadcast_to(column, length) for column in columns], (-1, length))
        rows = watch.timed(function, table.T.tolist(), *more)
        for output, values in zip(outputs, np.array(rows, float).T, strict=True):
            output[:] = values
