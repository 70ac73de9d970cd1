"""Times a piece of work, and measures how far two answers lie apart."""

import functools
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._inputs.options import Settings
from ..._problem.rows import Floats
from ..._solvers.baseline.stopwatch import Stopwatch

_RUN = 0.2
"""The seconds that a run should take. The size of each piece of work is fitted to them."""
_PATIENCE = 0.1
"""Seconds after which a timing stops repeating."""


class Timing(NamedTuple):
    profits: Floats
    seconds: float
    """For each profit."""


def affordable(seconds: float, most: int) -> int:
    """How many pieces of that length make a run."""
    return max(1, min(most, int(_RUN / max(seconds, 1e-12))))


def on(backend: str, method: str = "newton", threads: int = 1) -> Settings:
    return Settings({"backend": backend, "method": method, "threads": threads, "prove": False})


def timed(
    work: Callable[[], Floats], watch: Stopwatch | None = None, patience: float = 1.0
) -> Timing:
    """The best of several runs. Quick work runs at least twice, so its compilation is left out."""
    clock = time.perf_counter if watch is None else lambda: watch.seconds
    times: list[float] = []
    start, patience = time.perf_counter(), patience * _PATIENCE
    while not times or time.perf_counter() - start < patience * (4 if len(times) < 2 else 1):
        before = clock()
        profits = work()
        times.append(clock() - before)
    return Timing(profits, min(times) / profits.size)


def in_rust(
    work: Callable[[Settings], Floats], threads: int, method: str = "newton"
) -> tuple[Timing, Timing]:
    """On one thread, and on all."""
    settings = (on("rust", method, count) for count in sorted({1, threads}))
    timings = [timed(functools.partial(work, own)) for own in settings]
    return timings[0], timings[-1]


@np.errstate(invalid="ignore")
def gap(rust: Floats, other: Floats, money: float) -> float:
    """The largest difference as a share of the money, where `rust` is not masked."""
    compared = ~np.ma.getmaskarray(rust)
    rust, other = np.asarray(rust)[compared], other[compared]
    gaps = np.nan_to_num(np.abs(rust - other) / ((money or 1.0) + np.abs(other)), nan=math.inf)
    return float(gaps[np.isfinite(rust) | np.isfinite(other)].max(initial=0))
