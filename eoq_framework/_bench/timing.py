"""Times a piece of work, and measures how far two answers lie apart."""

import functools
import gc
import math
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._inputs.options import Settings
from .._problem.rows import Floats
from .source import Function

_RUN = 0.2
"""The seconds that a run should take. The size of each piece of work is fitted to them."""
_PATIENCE = 0.1
"""Seconds after which a timing stops repeating."""

PROCESSOR_TIME = time.perf_counter if sys.platform == "win32" else time.thread_time
"""The clock for all work on one thread, in either language. It stands still while a busy machine
makes the thread wait. Windows counts processor time too coarsely, and gets the wall clock."""


class Stopwatch:
    """Adds up the time that generated functions take, and nothing between them."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.functions: dict[str, Function] = {}
        """Those that have run, by their text."""

    def timed(self, function: Function, *arguments: Any) -> Any:
        self.functions[function.text] = function
        # The results hold no cycles, so the collector's passes over them would be a handicap.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            start = PROCESSOR_TIME()
            found = function.run(*arguments)
            self.seconds += PROCESSOR_TIME() - start
        finally:
            if was_collecting:
                gc.enable()
        return found

    def read(self) -> float:
        return self.seconds


class Timing(NamedTuple):
    profits: Floats
    seconds: float
    """For each profit."""


def affordable(seconds: float, most: int) -> int:
    """How many pieces of that length make a run."""
    return max(1, min(most, int(_RUN / max(seconds, 1e-12))))


def on(backend: str, method: str = "newton", threads: int = 1) -> Settings:
    """The settings for timed work on that back end."""
    return Settings({"backend": backend, "method": method, "threads": threads, "prove": False})


def timed(
    work: Callable[[], Floats], clock: Callable[[], float] | None = None, patience: float = 1.0
) -> Timing:
    """The best of several runs. Quick work runs at least twice, so its compilation is left out."""
    clock = clock or PROCESSOR_TIME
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
    """The timings on one thread and on all. Only the wall clock shows what threads gain."""
    alone = timed(functools.partial(work, on("rust", method)))
    if threads == 1:
        return alone, alone
    return alone, timed(functools.partial(work, on("rust", method, threads)), time.perf_counter)


@np.errstate(invalid="ignore")
def gap(rust: Floats, other: Floats, money: float) -> float:
    """The largest difference as a share of the money, where `rust` is not masked."""
    compared = ~np.ma.getmaskarray(rust)
    rust, other = np.asarray(rust)[compared], other[compared]
    gaps = np.nan_to_num(np.abs(rust - other) / ((money or 1.0) + np.abs(other)), nan=math.inf)
    return float(gaps[np.isfinite(rust) | np.isfinite(other)].max(initial=0))
