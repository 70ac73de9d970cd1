"""The races of a policy with a formula: a grid, single searches and batches."""

import functools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..._api.profit_grid import grid_of
from ..._api.solution import Solution
from ..._api.solve import solve_item
from ..._api.tables import solve_table
from ..._errors import InputError
from ..._inputs.item import Item
from ..._inputs.options import Settings
from ..._problem.results import Results
from ..._problem.rows import Floats, Mask, take
from ..._problem.status import Status, has_status
from ..._solvers.baseline.solver import Baseline
from ..._solvers.baseline.source import Function
from ..random_variations import varied_columns
from ..variations import Variations
from ..window import view
from .result import AGREEMENT, Race
from .timing import Timing, affordable, gap, in_rust, on, timed

_GRID_POINTS, _BATCH_ITEMS, _WRITTEN_POINTS, _WRITTEN_ITEMS = 2_000_000, 100_000, 10_000, 6
_TRIAL_POINTS, _TRIAL_ITEMS, _PLAIN_ITEMS = 400, 256, 8


class FormulaBench:
    notes = (
        "Python: generated from the traced formula, with the same algebra and steps.",
        "Rust: the whole call, with its checks, which are nearly all of a single solve.",
        "as written: the policy's own code, in the Python back end's longer search.",
    )

    def __init__(self, item: Item, best: Solution, threads: int) -> None:
        self.item, self.best, self.threads = item, best, threads
        self._baselines = {m: Baseline(item.spec, on("rust", m)) for m in ("newton", "golden")}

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
        still = Item(item.spec, item.given, item.values | centre.decisions, ())
        return still, {k: v for k, v in still.values.items() if k not in axes}, axes

    def _solve_plainly(self, baseline: Baseline) -> Floats:
        baseline.solve(self.item.values, found := Results.of(self.item.spec.decisions, 1))
        return found.profit

    def _grid(self) -> Race:
        baseline = self._baselines["newton"]
        still, held, axes = self._window(_TRIAL_POINTS)
        trial = timed(lambda: baseline.grid(held, axes), baseline.watch, patience=0)
        # Rust, too, takes the formula as written where regrouping it loses digits.
        rough = self._gap(grid_of(still, axes, on("rust")), trial.profits) > AGREEMENT / 1e3
        written = timed(lambda: grid_of(still, axes, on("python")), patience=0)

        def plainly() -> Floats:
            return baseline.grid(held, axes, as_written=rough)

        # A point costs less in a longer row, so a second trial comes closer.
        points = affordable(trial.seconds, _GRID_POINTS) // 10
        _, held, axes = self._window(max(_TRIAL_POINTS, points))
        points = affordable(timed(plainly, baseline.watch, patience=0).seconds, _GRID_POINTS)

        still, held, axes = self._window(max(_TRIAL_POINTS, points))
        rust = in_rust(lambda settings: grid_of(still, axes, settings), self.threads)
        plain = timed(plainly, baseline.watch)
        surplus = plain.profits.size / affordable(written.seconds, _WRITTEN_POINTS)
        part = slice(None, None, math.ceil(surplus ** (1 / len(axes))))
        written = timed(lambda: grid_of(still, take(axes, part), on("python")))
        return self._race("grid", "point", rust, written, plain, part)

    def _single(self, method: str) -> Race:
        def solve(settings: Settings) -> Floats:
            return np.array([solve_item(self.item, settings).profit])

        baseline = self._baselines[method]
        plain = timed(lambda: self._solve_plainly(baseline), baseline.watch, patience=0.5)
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
            return timed(lambda: solve_table(baseline, table).profit, baseline.watch, patience)

        # Whole numbers or constraints may take a thousand times as long as a smooth item.
        trial = timed(functools.partial(solve, _TRIAL_ITEMS, on("rust", method)), patience=0.1)
        count = max(_TRIAL_ITEMS, affordable(trial.seconds, _BATCH_ITEMS))
        rust = in_rust(functools.partial(solve, count), self.threads, method)
        few = affordable((single.python_seconds or 0.0) / 2, _WRITTEN_ITEMS)
        written = timed(functools.partial(solve, few, on("python", method)))
        few = affordable(single.baseline_seconds / 10, _PLAIN_ITEMS)
        plain = plainly(max(few, affordable(plainly(few, patience=0).seconds, count)))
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
