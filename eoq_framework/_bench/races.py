"""The races of `eoqf bench`: which work is timed for a policy, and how much of it."""

import copy
import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._analysis.simulation.run import simulate_item
from .._analysis.variations import Variations, varied_columns
from .._analysis.views import view
from .._api.profit_grid import grid_of
from .._api.solution import Solution
from .._api.solve import solve_item, solved
from .._errors import InputError, PolicyError, TraceError
from .._inputs.item import Item
from .._inputs.options import Settings
from .._problem.results import Results
from .._problem.rows import Floats, Mask, take
from .._problem.status import Status, has_status
from .._simulation.system import WORK_DONE, Work
from .._solvers.solver import backend_for
from .baseline import Baseline
from .result import AGREEMENT, Benchmark, Race
from .source import IMPORTS, Function
from .steps import Rerun, RunFunction, mean_loss, run_function
from .timing import Stopwatch, Timing, affordable, gap, in_rust, on, timed


def benchmark(item: Item, threads: int) -> Benchmark:
    """Times the item's policy in Rust, in generated Python and as written, and compares answers."""
    bench = _bench(item, threads)
    races = list(bench.races())
    return Benchmark(item.spec.name, threads, races, bench.notes, bench.same_search)


def baseline_source(item: Item) -> str:
    """The functions that the baseline runs for this item, as a module."""
    seen, parts = Counter[str](), []
    for function, legend in _bench(item, 1).functions():
        seen[name := function.name] += 1
        own = f"{name}_{seen[name]}" if seen[name] > 1 else name
        parts.append(legend + re.sub(rf"^def {name}\b", f"def {own}", function.text))
    return IMPORTS + "\n\n".join(parts)


def _bench(item: Item, threads: int) -> "FormulaBench | RuleBench":
    # A policy from a file is traced again in each call, in case it was edited. Not so here.
    spec = copy.copy(item.spec)
    spec.installed = True
    item = replace(item, spec=spec)
    try:
        best = solved(item, on("rust"))
    except TraceError as error:
        raise TraceError(
            f"{error}. Until then it runs on the Python back end alone, and there is no "
            "speed-up to measure"
        ) from error
    return (RuleBench if backend_for(spec).is_noisy else FormulaBench)(item, best, threads)


_GRID_POINTS, _BATCH_ITEMS, _WRITTEN_POINTS, _WRITTEN_ITEMS = 2_000_000, 100_000, 10_000, 6
_TRIAL_POINTS, _TRIAL_ITEMS, _PLAIN_ITEMS = 400, 256, 8


class FormulaBench:
    """The races of a policy with a formula: a grid, single searches and batches."""

    def __init__(self, item: Item, best: Solution, threads: int) -> None:
        self.item, self.best, self.threads = item, best, threads
        self._baselines = {m: Baseline(item.spec, on("rust", m)) for m in ("newton", "golden")}

    @property
    def same_search(self) -> bool:
        return all(baseline.same_search for baseline in self._baselines.values())

    @property
    def notes(self) -> list[str]:
        python = "Python: generated from the traced formula, with the same algebra and steps."
        if not self.same_search:
            python = (
                "Python: generated from the traced formula. Where Rust uses branch and bound, "
                "Python uses another search, that of the Python back end. Those speed-ups compare "
                "two methods as well as two languages."
            )
        return [
            python,
            "Rust: the whole call, with its checks, which are nearly all of a single solve.",
            "as written: the policy's own code, in the Python back end's longer search.",
        ]

    def races(self) -> Iterator[Race]:
        yield self._grid()
        singles = {method: self._single(method) for method in ("golden", "newton")}
        yield from singles.values()
        yield self._batch("batch", singles["newton"])
        if "golden" in (f.name for f in self._baselines["golden"].watch.functions.values()):
            yield self._batch("golden batch", singles["golden"])

    def functions(self) -> Iterator[tuple[Function, str]]:
        """Each with a comment that says what it takes."""
        baseline, (_, held, axes) = self._baselines["newton"], self._window(_TRIAL_POINTS)
        baseline.grid(held, axes)
        *outer, inner = axes
        legend = f"# inputs: {baseline.arguments}\n# each row: {outer}\n# each tick: {inner!r}\n"
        found = {text: (grid, legend) for text, grid in baseline.watch.functions.items()}
        for baseline in self._baselines.values():
            self._solve_plainly(baseline)
            for text, function in baseline.watch.functions.items():
                is_first = function.columns == len(baseline.arguments)
                own = baseline.arguments if is_first else "its values, and what is known so far"
                found.setdefault(text, (function, f"# each item: {own}\n"))
        yield from found.values()

    def _window(self, points: int) -> tuple[Item, Mapping[str, float], dict[str, Floats]]:
        """The item at its optimum, the values that a grid around that holds, and its axes."""
        item, count = self.item, min(2, len(self.item.spec.decisions))
        side = round(points ** (1 / count))
        try:
            _, centre, axes = view(item, [], count, side, on("rust"))
        except InputError:  # Some decision has no room to move.
            centre = self.best
            axes = {name: np.array([x]) for name, x in list(centre.decisions.items())[:count]}
        # A whole decision has few values in view. They repeat, so that the grid keeps its size.
        axes = {name: np.resize(x, side) for name, x in axes.items()}
        still = Item(item.spec, item.given, item.values | centre.decisions)
        return still, {k: v for k, v in still.values.items() if k not in axes}, axes

    def _solve_plainly(self, baseline: Baseline) -> Floats:
        baseline.solve(self.item.values, found := Results.of(self.item.spec.decisions, 1))
        return found.profit

    def _grid(self) -> Race:
        baseline = self._baselines["newton"]
        still, held, axes = self._window(_TRIAL_POINTS)
        trial = timed(lambda: baseline.grid(held, axes), baseline.watch.read, patience=0)
        # Rust, too, takes the formula as written where regrouping it loses digits.
        rough = self._gap(grid_of(still, axes, on("rust")), trial.profits) > AGREEMENT / 1e3
        written = timed(lambda: grid_of(still, axes, on("python")), patience=0)

        def plainly() -> Floats:
            return baseline.grid(held, axes, as_written=rough)

        # A point costs less in a longer row, so a second trial comes closer.
        points = affordable(trial.seconds, _GRID_POINTS) // 10
        _, held, axes = self._window(max(_TRIAL_POINTS, points))
        points = affordable(timed(plainly, baseline.watch.read, patience=0).seconds, _GRID_POINTS)

        still, held, axes = self._window(max(_TRIAL_POINTS, points))
        rust = in_rust(lambda settings: grid_of(still, axes, settings), self.threads)
        plain = timed(plainly, baseline.watch.read)
        surplus = plain.profits.size / affordable(written.seconds, _WRITTEN_POINTS)
        part = slice(None, None, math.ceil(surplus ** (1 / len(axes))))
        written = timed(lambda: grid_of(still, take(axes, part), on("python")))
        return self._race("grid", "point", rust, written, plain, part)

    def _single(self, method: str) -> Race:
        def solve(settings: Settings) -> Floats:
            return np.array([solve_item(self.item, settings).profit])

        baseline = self._baselines[method]
        plain = timed(lambda: self._solve_plainly(baseline), baseline.watch.read, patience=0.5)
        rust = in_rust(solve, self.threads, method)
        written = timed(lambda: solve(on("python", method)))
        is_unsure = solve_item(self.item, on("rust", method)).status == Status.NOT_CONVERGED
        return self._race(method, "solve", rust, written, plain, unsure=is_unsure)

    def _batch(self, work: str, single: Race) -> Race:
        method, columns = single.work, varied_columns(self.item, _BATCH_ITEMS, seed=0, spread=1.25)
        baseline, columns = self._baselines[method], columns or {"": np.zeros(_BATCH_ITEMS)}

        def first(count: int) -> Variations:
            return Variations(self.item, take(columns, slice(count)))

        def solve(count: int, settings: Settings) -> Floats:
            return first(count).results(settings).profit

        def plainly(count: int, patience: float = 1.0) -> Timing:
            table = first(count).table
            return timed(lambda: baseline.solve_table(table).profit, baseline.watch.read, patience)

        # Whole numbers or constraints may take a thousand times as long as a smooth item.
        trial = timed(functools.partial(solve, _TRIAL_ITEMS, on("rust", method)), patience=0.1)
        count = max(_TRIAL_ITEMS, affordable(trial.seconds, _BATCH_ITEMS))
        rust = in_rust(functools.partial(solve, count), self.threads, method)
        few = affordable((single.python_seconds or 0.0) / 2, _WRITTEN_ITEMS)
        written = timed(functools.partial(solve, few, on("python", method)))
        few = affordable(single.baseline_seconds / 10, _PLAIN_ITEMS)
        # The Python back end's search is slow, and gets no more items than it does as written.
        most = count if baseline.same_search else len(written.profits)
        few = min(few, most)
        plain = plainly(max(few, affordable(plainly(few, patience=0).seconds, most)))
        unsure = has_status(first(count).results(on("rust", method)).status, Status.NOT_CONVERGED)
        return self._race(work, "item", rust, written, plain, unsure=unsure)

    def _race(
        self,
        work: str,
        unit: str,
        rust: tuple[Timing, Timing],
        written: Timing,
        plain: Timing,
        part: slice | None = None,
        unsure: Mask | bool = False,
    ) -> Race:
        """The policy as written did that `part` of each axis, or else the first items.

        Where Rust is `unsure`, a last digit may decide where a search stops, so none is compared.
        """
        (_, one_thread), (found, seconds) = rust
        profits: Floats = np.ma.masked_array(found, unsure)
        same = profits[(part or slice(len(written.profits)),) * profits.ndim]
        return Race(
            work,
            unit,
            rust_count=profits.size,
            rust_seconds=seconds,
            one_thread_seconds=one_thread,
            python_count=same.size,
            python_seconds=written.seconds,
            difference=self._gap(same, written.profits),
            baseline_count=plain.profits.size,
            baseline_seconds=plain.seconds,
            baseline_difference=self._gap(profits[: len(plain.profits)], plain.profits),
        )

    def _gap(self, rust: Floats, other: Floats) -> float:
        return gap(rust, other, self.best._size)


_MOST_RUNS, _STEPS_IN_A_RUN = 256, 4000

_Call = Callable[[Settings], Floats]


class _Repeated(NamedTuple):
    steps: int
    seconds: float | None
    """For each step."""
    difference: float | None


class RuleBench:
    """The races of a rule that has no formula: a simulation, and the search for its best setting.

    Rust does the whole call. Python repeats an even sample of its runs, on the same draws.
    """

    same_search = True

    def __init__(self, item: Item, best: Solution, threads: int) -> None:
        self.best, self.threads, self._watch = best, threads, Stopwatch()
        self._functions: dict[int, tuple[Work, RunFunction]] = {}
        self.notes = [
            "Python: generated from the traced step, and given the draws and days of review.",
            "Rust: the whole call, with its tracing, sampling and statistics.",
            "as written: the rule's own code on plain floats, for its profit alone.",
        ]
        settled = Item(item.spec, item.given, item.values | best.decisions)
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
            plain = self._repeated(done, self._plainly, self._watch.read)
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
        self, done: list[Work], loss: Callable[[Rerun], float], clock: Callable[[], float] | None
    ) -> _Repeated:
        def profits(reruns: list[Rerun], loss: Callable[[Rerun], float] = loss) -> Floats:
            length = done[0].system.conditions.time_step
            return np.array([-loss(rerun) / length for rerun in reruns])

        trial = timed(functools.partial(profits, _sample(done, 1)), clock, patience=0)
        reruns = _sample(done, affordable(trial.seconds, _MOST_RUNS))
        found = timed(functools.partial(profits, reruns), clock)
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
