"""Times Rust against plain Python that does the same work, and against the policy as written."""

import copy
import functools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._api.profit_grid import grid_of
from .._api.solve import solve_item, solved
from .._api.tables import solve_table
from .._errors import InputError, TraceError
from .._inputs.item import Item
from .._inputs.options import Settings
from .._policy.rules import is_simulated
from .._problem.results import Results
from .._problem.rows import Floats, take
from .._problem.status import Status, has_status
from .._solvers.baseline.solver import Baseline
from .._solvers.baseline.spelling import IMPORTS
from .bench_result import AGREEMENT, Benchmark, Race
from .random_variations import varied_columns
from .variations import Variations
from .window import view

_GRID_POINTS, _BATCH_ITEMS, _WRITTEN_POINTS, _WRITTEN_ITEMS = 2_000_000, 100_000, 10_000, 6
_TRIAL_POINTS, _TRIAL_ITEMS = 400, 256
_RUN = 0.2
"""The seconds that a run should take. The size of each piece of work is fitted to them."""
_PATIENCE = 0.1
"""Seconds after which a timing stops repeating."""


class Timing(NamedTuple):
    profits: Floats
    seconds: float
    """For each profit."""

    def affordable(self, most: int) -> int:
        return max(1, min(most, int(_RUN / self.seconds)))


def benchmark(item: Item, threads: int) -> Benchmark:
    return Benchmark(item.spec.name, threads, list(_Bench(item, threads).races()))


def baseline_source(item: Item) -> str:
    """The functions that the baseline runs for this item, as a module."""
    bench = _Bench(item, 1)
    baseline, (_, held, axes) = bench.baseline(), bench.window(_TRIAL_POINTS)
    baseline.grid(held, axes)
    *outer, inner = axes
    legend = f"# inputs: {baseline.arguments}\n# each row: {outer}\n# each tick: {inner!r}\n"
    legends = dict.fromkeys(baseline.functions, legend)
    for baseline in map(bench.baseline, ("newton", "golden")):
        bench.solve_plainly(baseline)
        if baseline.is_complete:
            legends |= dict.fromkeys(baseline.functions, f"# each item: {baseline.arguments}\n")
    return IMPORTS + "\n\n".join(legend + text for text, legend in legends.items())


class _Bench:
    def __init__(self, item: Item, threads: int) -> None:
        if is_simulated(item.spec.policy_class):
            raise InputError(
                f"{item.spec.name} is optimised by simulation, which runs in Rust alone, so there "
                "is no plain Python to time it against; name a policy with a formula, such as r-q"
            )
        # A policy from a file is traced again in each call, in case it was edited. Not so here.
        spec = copy.copy(item.spec)
        spec.installed = True
        self.item, self.threads = replace(item, spec=spec), threads
        try:
            self.money = solved(self.item, _on("rust"))._size or 1.0
        except TraceError as error:
            raise TraceError(
                f"{error}. Until then it runs on the Python back end alone, and there is no "
                "speed-up to measure"
            ) from error

    def races(self) -> Iterator[Race]:
        yield self._grid()
        for method in ("golden", "newton"):
            yield (single := self._single(method))
        yield from self._batches(single)

    def baseline(self, method: str = "newton") -> Baseline:
        return Baseline(self.item.spec, _on("rust", method))

    def window(self, points: int) -> tuple[Item, Mapping[str, float], dict[str, Floats]]:
        """The item at its optimum, the values that a grid around that holds, and its axes."""
        item, count = self.item, min(2, len(self.item.spec.decisions))
        side = round(points ** (1 / count))
        try:
            _, centre, axes = view(item, [], count, side, _on("rust"))
        except InputError:  # Some decision has no room to move.
            centre = solved(item, _on("rust"))
            axes = {name: np.array([x]) for name, x in list(centre.decisions.items())[:count]}
        # A whole decision has few values in view. They repeat, so that the grid keeps its size.
        axes = {name: np.resize(x, side) for name, x in axes.items()}
        still = Item(item.spec, item.given, item.values | centre.decisions, ())
        return still, {k: v for k, v in still.values.items() if k not in axes}, axes

    def solve_plainly(self, baseline: Baseline) -> Floats:
        baseline.solve(self.item.values, found := Results.of(self.item.spec.decisions, 1))
        return found.profit

    def _grid(self) -> Race:
        baseline = self.baseline()
        still, held, axes = self.window(_TRIAL_POINTS)
        trial = _timed(lambda: baseline.grid(held, axes), baseline, patience=0)
        # Rust, too, takes the formula as written where regrouping it loses digits.
        rough = self._gap(grid_of(still, axes, _on("rust")), trial.profits) > AGREEMENT / 1e3
        written = _timed(lambda: grid_of(still, axes, _on("python")), patience=0)
        # A point costs less in a longer row, so a second trial comes closer.
        _, held, axes = self.window(max(_TRIAL_POINTS, trial.affordable(_GRID_POINTS) // 10))
        trial = _timed(lambda: baseline.grid(held, axes, as_written=rough), baseline, patience=0)

        still, held, axes = self.window(max(_TRIAL_POINTS, trial.affordable(_GRID_POINTS)))
        rust = self._in_rust(lambda settings: grid_of(still, axes, settings))
        plain = _timed(lambda: baseline.grid(held, axes, as_written=rough), baseline)
        surplus = plain.profits.size / written.affordable(_WRITTEN_POINTS)
        part = slice(None, None, math.ceil(surplus ** (1 / len(axes))))
        written = _timed(lambda: grid_of(still, take(axes, part), _on("python")))
        return self._race("grid", "point", rust, written, plain, part)

    def _single(self, method: str) -> Race:
        def solve(settings: Settings) -> Floats:
            return np.array([solve_item(self.item, settings).profit])

        baseline = self.baseline(method)
        plain = _timed(lambda: self.solve_plainly(baseline), baseline, _PATIENCE / 2)
        rust, written = self._in_rust(solve, method), _timed(lambda: solve(_on("python", method)))
        return self._race(method, "solve", rust, written, plain if baseline.is_complete else None)

    def _batches(self, single: Race) -> Iterator[Race]:
        columns = varied_columns(self.item, _BATCH_ITEMS, seed=0, spread=1.25)
        columns = columns or {"": np.zeros(_BATCH_ITEMS)}

        def first(count: int) -> Variations:
            return Variations(self.item, take(columns, slice(count)))

        def solve(count: int, settings: Settings) -> Floats:
            return first(count).results(settings).profit

        def solve_plainly(count: int, baseline: Baseline) -> Floats:
            """Without the few items that stall, which Rust goes on with by branch and bound."""
            found = solve_table(baseline, first(count).table)
            return np.ma.masked_array(found.profit, has_status(found.status, Status.NOT_CONVERGED))

        few = max(1, min(_WRITTEN_ITEMS, int(2 * _RUN / single.python_seconds)))
        for work, method in (("batch", "newton"), ("golden batch", "golden")):
            # Whole numbers or constraints may take a thousand times as long as a smooth item.
            trial = _timed(
                functools.partial(solve, _TRIAL_ITEMS, _on("rust", method)), patience=0.01
            )
            count = max(_TRIAL_ITEMS, trial.affordable(_BATCH_ITEMS))
            rust = self._in_rust(functools.partial(solve, count), method)
            written = _timed(functools.partial(solve, few, _on("python", method)))
            baseline, plain = self.baseline(method), None
            self.solve_plainly(baseline)
            if baseline.is_complete:
                trial = _timed(functools.partial(solve_plainly, 8, baseline), baseline, patience=0)
                some = max(8, trial.affordable(count))
                plain = _timed(functools.partial(solve_plainly, some, baseline), baseline)
            yield self._race(work, "item", rust, written, plain)
            if plain is None or not baseline.climbs:
                return

    def _in_rust(
        self, work: Callable[[Settings], Floats], method: str = "newton"
    ) -> tuple[Timing, Timing]:
        """On one thread, and on all."""
        timings = [
            _timed(functools.partial(work, _on("rust", method, threads)))
            for threads in sorted({1, self.threads})
        ]
        return timings[0], timings[-1]

    def _race(
        self,
        work: str,
        unit: str,
        rust: tuple[Timing, Timing],
        written: Timing,
        plain: Timing | None,
        part: slice | None = None,
    ) -> Race:
        """The policy as written did that `part` of each axis, or else the first items."""
        (_, one_thread), (profits, seconds) = rust
        same = profits[(part or slice(len(written.profits)),) * profits.ndim]
        gap = self._gap(same, written.profits)
        race = Race(work, unit, profits.size, same.size, seconds, written.seconds, gap, one_thread)
        if plain is None:
            return race
        gap = self._gap(profits[: len(plain.profits)], plain.profits)
        return replace(
            race,
            baseline_count=plain.profits.size,
            baseline_seconds=plain.seconds,
            baseline_difference=gap,
        )

    @np.errstate(invalid="ignore")
    def _gap(self, rust: Floats, other: Floats) -> float:
        compared = ~np.ma.getmaskarray(other)
        rust, other = rust[compared], np.asarray(other)[compared]
        gaps = np.nan_to_num(np.abs(rust - other) / (self.money + np.abs(other)), nan=math.inf)
        return float(gaps[np.isfinite(rust) | np.isfinite(other)].max(initial=0))


def _on(backend: str, method: str = "newton", threads: int = 1) -> Settings:
    return Settings({"backend": backend, "method": method, "threads": threads, "prove": False})


def _timed(
    work: Callable[[], Floats], baseline: Baseline | None = None, patience: float = _PATIENCE
) -> Timing:
    """The best of several runs. Quick work runs at least twice, so its compilation is left out."""
    clock = time.perf_counter if baseline is None else lambda: baseline.seconds
    times: list[float] = []
    start = time.perf_counter()
    while not times or time.perf_counter() - start < patience * (4 if len(times) < 2 else 1):
        before = clock()
        profits = work()
        times.append(clock() - before)
    return Timing(profits, min(times) / profits.size)
