"""Times the Rust core against the pure-Python baseline, and checks that they agree."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._api.profit_grid import grid_of
from .._api.solve import solve_item, solved
from .._format.numbers import figure
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .._inputs.item import Item
from .._inputs.options import Settings
from .._problem.rows import Floats, take
from .random_variations import varied_columns
from .variations import Variations
from .window import view

_GRID_POINTS, _GRID_THINNING = 4_000_000, 400
_BATCH_ITEMS, _PYTHON_ITEMS = 100_000, 6
_TRIAL_ITEMS, _BATCH_SECONDS = 1000, 2.0
_AGREEMENT = 1e-8
_PATIENCE = 0.15
"""Seconds after which a timing stops repeating."""


@dataclass(frozen=True)
class Race:
    work: str
    unit: str
    rust_count: int
    python_count: int
    rust_seconds: float
    python_seconds: float
    """For one unit of work."""
    difference: float
    """The largest difference in profit, as a share of the money that changes hands."""

    @property
    def agrees(self) -> bool:
        return self.difference <= _AGREEMENT

    @property
    def speedup(self) -> float:
        return self.python_seconds / self.rust_seconds


@dataclass(frozen=True, repr=False)
class Benchmark(Presentable):
    policy: str
    threads: int
    races: Sequence[Race]

    def to_dict(self) -> dict[str, Any]:
        races = [{**vars(r), "speedup": r.speedup, "agrees": r.agrees} for r in self.races]
        return {"policy": self.policy, "threads": self.threads, "results": json_safe(races)}

    def _sheets(self) -> list[Sheet]:
        rows = [
            [
                f"{race.work}, per {race.unit}",
                _duration(race.python_seconds),
                _duration(race.rust_seconds),
                f"{figure(race.speedup, 3)}x",
                "agree" if race.agrees else "DIFFER",
            ]
            for race in self.races
        ]
        footer = [
            f"The {r.work} has {r.rust_count:,} {r.unit}s, of which Python does {r.python_count:,}."
            for r in self.races
            if r.rust_count > 1
        ]
        title = f"{self.policy}: Rust on {self.threads} thread(s) against plain Python on one"
        return [
            Sheet(["work", "Python", "Rust", "speed-up", "answers"], rows, "lrrrl", title, footer)
        ]


def benchmark(item: Item, threads: int) -> Benchmark:
    return Benchmark(item.spec.name, threads, list(_races(item, threads)))


def _races(item: Item, threads: int) -> Iterator[Race]:
    def on(backend: str, method: str = "newton") -> Settings:
        return Settings({"backend": backend, "method": method, "threads": threads, "prove": False})

    base = solved(item, on("rust"))
    money = base._size or 1.0

    def race(work: str, unit: str, run: Callable[[str, Any], Floats], thinned: Any) -> Race:
        rust_time, fast = _timed(lambda: run("rust", slice(None)))
        python_time, slow = _timed(lambda: run("python", thinned))
        same = fast[(thinned,) * fast.ndim]
        with np.errstate(invalid="ignore"):
            gaps = np.nan_to_num(np.abs(same - slow) / (money + np.abs(slow)), nan=math.inf)
        difference = float(gaps[np.isfinite(same) | np.isfinite(slow)].max(initial=0))
        times = rust_time / fast.size, python_time / slow.size
        return Race(work, unit, fast.size, slow.size, *times, difference)

    count = min(2, len(item.spec.decisions))
    points, step = (round(total ** (1 / count)) for total in (_GRID_POINTS, _GRID_THINNING))
    _, centre, axes = view(item, [], count, points, on("rust"))
    still = Item(item.spec, item.given, item.values | centre.decisions, ())

    def grid(backend: str, part: slice) -> Floats:
        return grid_of(still, take(axes, part), on(backend))

    yield race("grid", "point", grid, slice(None, None, step))

    for method in ("golden", "newton"):

        def solve(backend: str, _: slice, method: str = method) -> Floats:
            return np.array([solve_item(item, on(backend, method)).profit])

        yield race(method, "solve", solve, slice(None))

    columns = varied_columns(item, _BATCH_ITEMS, seed=0, spread=1.25) or {
        "": np.zeros(_BATCH_ITEMS)
    }

    def batch(backend: str, part: slice) -> Floats:
        return Variations(item, take(columns, part)).results(on(backend)).profit

    # An item with whole numbers or constraints may take a thousand times as long as a smooth one.
    trial, _ = _timed(lambda: batch("rust", slice(_TRIAL_ITEMS)))
    count = int(_TRIAL_ITEMS * max(1, _BATCH_SECONDS / trial))
    columns = take(columns, slice(count))
    yield race("batch", "item", batch, slice(_PYTHON_ITEMS))


def _timed(work: Callable[[], Floats]) -> tuple[float, Floats]:
    """The best of several runs. Quick work runs at least twice, so its compilation is left out."""
    times: list[float] = []
    while sum(times) < _PATIENCE or (len(times) < 2 and sum(times) < 4 * _PATIENCE):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


def _duration(seconds: float) -> str:
    units = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((pair for pair in units if seconds >= pair[1]), ("ns", 1e-9))
    return f"{figure(seconds / size, 3)} {unit}"
