"""A fixed Runge–Kutta rule of order 8. Traced, it is plain arithmetic, as an integral's rule is.

Each step takes the midpoint rule with 2, 4, 6 and 8 substeps, and extrapolates (Gragg, Bulirsch
and Stoer). Its trial values only ever add positive multiples of the slope, so a stock that rises
from zero is never tried below zero, where a fractional power of it has no value.

The steps are even in a variable s, from 0 to 1, that crowds the times at both ends. That smooths
a power such as t^β there, and the slope is never asked for at an end, where it may be infinite.
"""

import functools
import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from .graph import Traced
from .quadrature import constant, in_common_unit, record_rule

STEPS = 10
_SUBSTEPS = (2, 4, 6, 8)

Function = Callable[[Any, Any], Any]


class Solved(NamedTuple):
    """The solution of one differential equation."""

    width: Any
    """The last time less the first."""
    levels: list[tuple[float, Any]]
    """The share of the width and the solution there, at the start and after each step."""
    samples: list[tuple[float, Any, Any]]
    """A weight, a time and a trial value. The weighted sum of a function is its mean over time."""


class _Stage(NamedTuple):
    share: float
    """Of the width, from the first time."""
    rest: float
    """One less that share, with all its digits."""
    leap: float
    """The share of the width by which its slope carries the next trial value."""
    weight: float


class _Step(NamedTuple):
    start: _Stage
    runs: list[tuple[float, list[_Stage]]]
    """For each count of substeps: the first leap, and the stages after the start."""
    end: float


def solve(slope: Function, t0: Any, y0: Any, t1: Any, steps: int) -> Solved:
    """Follows dy/dt = slope(t, y) from y(t0) = y0 to t1."""
    if t0 is t1 or (constant(t0) is not None and constant(t0) == constant(t1)):
        return Solved(0.0, [(0.0, y0), (1.0, y0)], [])
    width, (start, end, unit) = _difference(t1, t0), in_common_unit(t0, t1)
    span = _difference(end, start)

    def time(stage: _Stage) -> Any:
        # From the nearer limit, so that rounding never carries a time outside the range.
        return (start + stage.share * span if stage.share < 0.5 else end - stage.rest * span) * unit

    y, found = y0, Solved(width, [(0.0, y0)], [])
    for step in _rule(steps, constant(t0) == 0, constant(t1) == 0):
        # Time stands still at s = 0, so the first slope of all counts for nothing.
        first = slope(time(step.start), y) if step.start.share else None
        mean = 0.0
        for leap, stages in step.runs:
            before, trial = y, y if first is None else y + leap * width * first
            for stage in stages:
                rate = slope(t := time(stage), trial)
                if stage.weight:
                    found.samples.append((stage.weight, t, trial))
                    mean = mean + stage.weight * rate
                if stage is not stages[-1]:
                    before, trial = trial, before + stage.leap * width * rate
        y = y + width * mean
        found.levels.append((step.end, y))
    record_rule(y)
    return found


def length(width: Any) -> Any:
    """The size of a phase's width. Unlike `abs` it is no kink to the search.

    A phase runs one way nearly always, and where it has no length its slope is that of this way.
    """
    if type(width) is not Traced or not width.varies:
        return abs(width)
    return width * width.graph.apply("direction", width, width.graph.typical(width))


def _difference(a: Any, b: Any) -> Any:
    """a − b, without the rounding and the wide interval of (b + c) − b."""
    for total, part, sign in (a, b, 1), (b, a, -1):
        if type(total) is Traced and total.op == "add":
            for one, other in total.args, total.args[::-1]:
                if one is part:
                    return other if sign > 0 else -other
    return a - b


def _share(s: float) -> float:
    """The share of the width at s. Its slope is 140·s³·(1 − s)³."""
    return s**4 * (35 - s * (84 - s * (70 - 20 * s)))


def _stage(s: float, leap: float, weight: float) -> _Stage:
    pace = 140 * (s * (1 - s)) ** 3
    return _Stage(_share(s), _share(1 - s), leap * pace, weight * pace)


@functools.cache
def _rule(steps: int, starts_at_zero: bool, ends_at_zero: bool) -> list[_Step]:
    edges = [k / steps for k in range(steps + 1)]
    # A power of time is rough at time zero, which therefore gets two shorter steps.
    short = [1 / (3 * steps), 1 / (9 * steps)]
    if starts_at_zero:
        edges += short
    if ends_at_zero:
        edges += [1 - s for s in short]
    return [_step(a, b) for a, b in pairwise(sorted(edges))]


def _step(a: float, b: float) -> _Step:
    runs = []
    for count in _SUBSTEPS:
        # What this run counts for, when the results are extrapolated to substeps of no length.
        part = math.prod(count**2 / (count**2 - n**2) for n in _SUBSTEPS if n != count)
        h = (b - a) / count
        stages = [_stage(a + i * h, 2 * h, 2 * h * part * (i % 2)) for i in range(1, count)]
        runs.append((_stage(a, h, 0.0).leap, stages))
    return _Step(_stage(a, 0.0, 0.0), runs, _share(b))
