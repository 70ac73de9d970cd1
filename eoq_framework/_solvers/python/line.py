"""The highest point of a function of one number that may jump, bend or move in steps."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence

from .landscape import LOOSELY, is_allowed

_STEEP = 12
"""A change that is this many times the others in its stretch is taken for a cliff."""

_Cliff = tuple[float, float, float]
"""A point on its top, one at its foot, and the slope beside it."""


def search_line(
    height: Callable[[float], float],
    ticks: Sequence[float],
    tolerance: float,
    splits: int,
    step: float | None = None,
    bar: float = -math.inf,
    *,
    hasty: bool = False,
) -> float:
    """Branch and bound, with the slopes seen in a stretch in place of a bound on them.

    If `hasty`, a stretch that looks smooth is taken to be so. Fine teeth can look like that.
    """
    line = _Line(height, ticks[0], step, hasty)

    def enough() -> float:
        return max(tolerance, LOOSELY * (bar - line.top) if is_allowed(line.top) else 0.0)

    for a, b in itertools.pairwise(ticks):
        line.add(a, b)
    for _ in range(splits):
        if not line.stretches or -line.stretches[0][0] <= line.top + enough():
            break
        _, points, cliff = heapq.heappop(line.stretches)
        if not (cliff and line.reaches_edge(*cliff, enough)):
            line.add(points[0], points[2])
            line.add(points[2], points[4])
    return line.best


class _Line:
    def __init__(
        self, height: Callable[[float], float], start: float, step: float | None, hasty: bool
    ) -> None:
        self._height, self._step, self._hasty = height, step, hasty
        self._known: dict[float, float] = {}
        self.top, self.best = -math.inf, start
        self.stretches: list[tuple[float, tuple[float, ...], _Cliff | tuple[()]]] = []
        """A heap of each one's bound, negated, its five points, and its `_Cliff` if it has one."""

    def add(self, a: float, b: float) -> None:
        middle = self._between(a, b)
        points = a, self._between(a, middle), middle, self._between(middle, b), b
        heights = list(map(self._at, points))
        if (peak := max(heights)) == -math.inf or not a < points[1] < middle < points[3] < b:
            return
        changes = [abs(v - u) if u != v else 0.0 for u, v in itertools.pairwise(heights)]
        # The greatest change may be a jump, which says nothing of the slope beside it.
        _, _, slope, jump = sorted(changes)
        cliff: _Cliff | tuple[()] = ()
        if jump > _STEEP * slope and not self._step:
            at = changes.index(jump)
            if peak in heights[at : at + 2]:
                top, foot = points[at : at + 2][:: 1 if heights[at] == peak else -1]
                if top in (a, b) and (peak >= self.top or jump == math.inf):
                    # No slope was seen up there, so the height is taken to go with x.
                    slope = max(slope, abs(peak * (foot - top)) / max(abs(top), abs(foot)))
                cliff = top, foot, 2 * slope / abs(foot - top)
        rise = 2 * slope
        if self._hasty and not (cliff or 0 < 4 * a < b) and (less := _smooth_rise(heights)) < rise:
            rise = less
        heapq.heappush(self.stretches, (-peak - rise, points, cliff))

    def reaches_edge(
        self, top: float, foot: float, slope: float, enough: Callable[[], float]
    ) -> bool:
        """By bisection. It gives up unless the ground rises all the way to one sheer drop."""
        high, low = self._known[top], self._known[foot]
        while high + slope * abs(foot - top) > self.top + enough():
            if (x := 0.5 * top + 0.5 * foot) in (top, foot):
                break
            height = self._at(x)
            if height >= high:
                top, high, slope = x, height, 2 * (height - high) / abs(x - top)
            elif height == low or abs(height - low) < (high - height) / _STEEP * 2:
                foot = x
            else:
                return False
        return True

    def _at(self, x: float) -> float:
        height = self._known.get(x)
        if height is None:
            height = self._known[x] = self._height(x)
            if height > self.top:
                self.top, self.best = height, x
        return height

    def _between(self, a: float, b: float) -> float:
        middle = math.sqrt(a) * math.sqrt(b) if 0 < 4 * a < b else 0.5 * a + 0.5 * b
        return min(max(round(middle / self._step) * self._step, a), b) if self._step else middle


def _smooth_rise(heights: list[float]) -> float:
    """How far a curve through five evenly spaced points may rise above the highest."""
    a, b, c, d, e = heights
    error = abs(d - a - 3 * (c - b)) + abs(e - b - 3 * (d - c))
    at = heights.index(peak := max(heights))
    left, middle, right = heights[:3] if at < 2 else heights[2:] if at > 2 else heights[1:4]
    slope, bend = (right - left) / 2, 2 * middle - left - right
    vertex = middle + slope * slope / (2 * bend) if abs(slope) < bend else peak
    return max(vertex - peak, 0.0) + 2 * error
