"""The races of a rule that has no formula: a simulation, and the search for its best setting.

Rust does the whole call. Python repeats an even sample of its runs, on the same draws.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._api.solution import Solution
from ..._api.solve import solve_item
from ..._errors import PolicyError
from ..._inputs.item import Item
from ..._inputs.options import Settings
from ..._problem.rows import Floats
from ..._simulation.as_written import mean_loss
from ..._simulation.system import WORK_DONE, Work
from ..._solvers.baseline.simulation.recurrence import RunFunction, run_function
from ..._solvers.baseline.simulation.rerun import Rerun
from ..._solvers.baseline.source import Function
from ..._solvers.baseline.stopwatch import Stopwatch
from ..simulation.run import simulate_item
from .result import Race
from .timing import affordable, gap, in_rust, on, timed

_MOST_RUNS, _STEPS_IN_A_RUN = 256, 4000

_Call = Callable[[Settings], Floats]


class _Repeated(NamedTuple):
    steps: int
    seconds: float | None
    """For each step."""
    difference: float | None


class RuleBench:
    def __init__(self, item: Item, best: Solution, threads: int) -> None:
        self.best, self.threads, self._watch = best, threads, Stopwatch()
        self._functions: dict[int, tuple[Work, RunFunction]] = {}
        self.notes = [
            "Python: generated from the traced step, and given the draws and days of review.",
            "Rust: the whole call, with its tracing, sampling and statistics.",
            "as written: the rule's own code on plain floats, for its profit alone.",
        ]
        settled = Item(item.spec, item.given, item.values | best.decisions, ())
        self._calls: dict[str, _Call] = {
            "simulation": lambda settings: np.array([simulate_item(settled, settings).profit])
        }
        if best.decisions.keys() - item.values.keys():
            self._calls["search"] = lambda settings: np.array([solve_item(item, settings).profit])

    def races(self) -> Iterator[Race]:
        for name, call in self._calls.items():
            done = _work_of(call)
            steps = sum(work.steps for work in done)
            alone, together = in_rust(call, self.threads)
            plain = self._repeated(done, self._plainly, self._watch)
            try:
                written = self._repeated(done, _as_written, None)
            except PolicyError as error:
                written = _Repeated(0, None, None)
                self.notes[2] = f"as written: not timed, since on plain floats {error}"
            yield Race(
                name,
                "step",
                rust_count=steps,
                rust_seconds=together.seconds / steps,
                one_thread_seconds=alone.seconds / steps,
                python_count=written.steps,
                python_seconds=written.seconds,
                difference=written.difference,
                baseline_count=plain.steps,
                baseline_seconds=plain.seconds or 0.0,
                baseline_difference=plain.difference or 0.0,
            )

    def functions(self) -> Iterator[tuple[Function, str]]:
        """Each with a comment that says what it takes."""
        found = {}
        for call in self._calls.values():
            for work in _work_of(call):
                function = self._function(work).function
                legend = f"# setting: {list(work.system.varied)}\n"
                found[function.text] = function, legend
        yield from found.values()

    def _plainly(self, rerun: Rerun) -> float:
        return rerun.in_python(self._function(rerun.work), self._watch)["loss"]

    def _function(self, work: Work) -> RunFunction:
        """The work is kept, so that no other program can get its identity."""
        if (key := id(work.program)) not in self._functions:
            self._functions[key] = work, run_function(work.program.step, work.system.now.reviews)
        return self._functions[key][1]

    def _repeated(
        self, done: list[Work], loss: Callable[[Rerun], float], watch: Stopwatch | None
    ) -> _Repeated:
        def profits(reruns: list[Rerun], loss: Callable[[Rerun], float] = loss) -> Floats:
            length = done[0].system.conditions.time_step
            return np.array([-loss(rerun) / length for rerun in reruns])

        trial = timed(functools.partial(profits, _sample(done, 1)), watch, patience=0)
        reruns = _sample(done, affordable(trial.seconds, _MOST_RUNS))
        found = timed(functools.partial(profits, reruns), watch)
        expected = profits(reruns, lambda rerun: rerun.in_rust()["loss"])
        difference = gap(expected, found.profits, self.best._size)
        return _Repeated(len(reruns) * _STEPS_IN_A_RUN, found.seconds / _STEPS_IN_A_RUN, difference)


def _as_written(rerun: Rerun) -> float:
    system, weights = rerun.work.system, [0.0] * rerun.runs.warm_up + rerun.weights
    with system.spec.blamed():
        return mean_loss(system, rerun.setting, weights, rerun.paths(system.now.drawn))


def _work_of(call: _Call) -> list[Work]:
    done: list[Work] = []
    token = WORK_DONE.set(done)
    try:
        call(on("rust"))
    finally:
        WORK_DONE.reset(token)
    return done


def _sample(done: list[Work], count: int) -> list[Rerun]:
    """The runs in which evenly spaced steps fall, at one length so that they weigh alike."""
    ends, reruns = np.cumsum([work.steps for work in done]), []
    for step in (np.arange(count) + 0.5) / count * ends[-1]:
        work = done[place := int(np.searchsorted(ends, step))]
        reruns.append(Rerun(work, int(ends[place] - step) // work.runs.length, _STEPS_IN_A_RUN))
    return reruns
