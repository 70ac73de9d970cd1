"""The search along axes that move in steps, or on which the profit jumps or bends.

`jagged_axes` finds the latter from the function's values alone. Each such axis is then searched
from end to end, with the other decisions optimised again at each point.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..ticks import magnitude_ticks
from .landscape import NOISE, Coordinates, is_allowed
from .line import search_line
from .polish import polish
from .region import Candidate, Region, highest
from .starts import RATIOS

_ROUNDS = 6
_SWEEPS = 30
_MULTIPLES = (1 / 16, 1 / 4, 1 / 2, 0.8, 1, 1.25, 2, 4, 16)
"""Ticks, as multiples of the best value."""
_PATIENCE = 6_000
"""The calls of the policy that exploring whole neighbours may make after its last gain."""
_CALLS = 40_000
"""Those after which the search along one axis tries no new point."""
_CLOSELY = 1e-10
"""The share of the profit to which a jagged axis is searched within the search along another."""
_ROUGHLY = 1e-7
"""The same for that other one, if it is continuous: a last climb finds the remaining digits."""
_ORDER = 6
_DIFFERENCE = np.array([(-1.0) ** k * math.comb(_ORDER, k) for k in range(_ORDER + 1)])
_WINDOW = np.ones(_ORDER + 1)
_ZOOMS = 5
_TICKS = 48


class RuggedSearch:
    """Searches the stepped and the `jagged` axes, and climbs along the smooth ones in between."""

    def __init__(self, region: Region, jagged: Sequence[int] = ()) -> None:
        self.region, self.jagged = region, list(jagged)
        self.smooth = [axis for axis in region.continuous if axis not in jagged]
        self.bar = -math.inf
        """The height of the best allowed point so far."""

    def improve(self, best: Candidate) -> tuple[Candidate, bool]:
        """The best point that it finds, and whether it had stopped finding better ones."""
        region = self.region
        rugged = [*region.stepped, *self.jagged]
        # Whole numbers that hang together are often independent once a smooth axis is held.
        axes = [*rugged, *self.smooth] if len(region.stepped) > 1 else rugged
        idle = 0
        self._note(best)
        for axis in itertools.islice(itertools.cycle(axes), _ROUNDS * len(axes)):
            last_call = region.calls + _CALLS
            found = self._profile(best, axis, last_call)
            complete = region.calls <= last_call
            if axis == axes[-1] and (len(region.stepped) > 1 or not region.continuous):
                found = self._explore_neighbours(found)
            gained = _beats(found, best, max(self._tolerance(axis), _CLOSELY))
            idle = int(complete) if gained else idle + 1
            best = highest(best, found)
            if idle >= len(axes):
                break
        return best, idle >= len(axes)

    def ascend(self, x: Coordinates, held: int | None = None) -> Candidate:
        """The top of the hill that x is on."""
        region = self.region
        smooth = [axis for axis in self.smooth if axis != held]
        best = self._polished(x, smooth)
        for axis in self.jagged:
            if axis != held:
                best = highest(best, self._polished(self._along(best, axis), smooth))
        stepped = [axis for axis in region.stepped if axis != held and axis < len(x)]
        for _ in range(_SWEEPS):
            start = best
            for axis in stepped:
                best = self._stride(best, axis, smooth)
            if best is start or len(stepped) == 1:
                break
            while _beats(further := self._polished(self._beyond(start, best), smooth), best):
                best = further
        return best

    def walk(self, x: Coordinates) -> Candidate:
        """The same, on to where no neighbour in whole steps is higher, not even a diagonal one."""
        region, best = self.region, self.ascend(x)
        steps = [region.axes[axis].step for axis in region.stepped]
        for _ in range(_SWEEPS if len(steps) > 1 else 0):
            start = best
            for sides in itertools.product((-1, 0, 1), repeat=len(steps)):
                beside = start.x
                for axis, step, side in zip(region.stepped, steps, sides, strict=True):
                    beside = region.with_axis(beside, axis, beside[axis] + side * step)
                if _beats(found := self._polished(beside, self.smooth), best):
                    best = found
            if best is start:
                break
            best = highest(best, self.ascend(best.x))
        return best

    def _polished(self, x: Coordinates, axes: Sequence[int]) -> Candidate:
        return self._note(polish(self.region, x, axes, self.bar))

    def _note(self, candidate: Candidate) -> Candidate:
        if is_allowed(candidate.height) and len(candidate.x) == len(self.region.axes):
            self.bar = max(self.bar, candidate.height)
        return candidate

    def _beyond(self, start: Candidate, end: Candidate) -> Coordinates:
        axes = zip(self.region.axes, start.x, end.x, strict=False)
        return self.region.snapped([2 * b - a if domain.step else b for domain, a, b in axes])

    def _along(self, candidate: Candidate, axis: int) -> Coordinates:
        """The best point nearby on one axis, with the others held."""
        region, x, cell = self.region, candidate.x[axis], self.region.cell(candidate.x, axis)
        value = search_line(
            lambda value: region.height(region.with_axis(candidate.x, axis, value)),
            sorted({region.nearest(axis, x + by * cell) for by in (-2, 0, 4)}),
            _CLOSELY * _scale(candidate),
            splits=80,
            bar=self.bar,
            hasty=True,
        )
        return region.with_axis(candidate.x, axis, value)

    def _stride(self, best: Candidate, axis: int, smooth: Sequence[int]) -> Candidate:
        """Goes along a stepped axis, in strides that grow while they gain and shrink when not."""
        step, tried = self.region.axes[axis].step, {best.x[axis]}
        stride = max(1, int(abs(best.x[axis]) / step / 16))
        while stride:
            for side in (1, -1):
                x = self.region.with_axis(best.x, axis, best.x[axis] + side * stride * step)
                if x[axis] not in tried:
                    tried.add(x[axis])
                    if _beats(found := self._polished(x, smooth), best):
                        best, stride = found, 2 * stride
                        break
            else:
                stride = (stride + 2) // 4
        return best

    def _tolerance(self, axis: int) -> float:
        return NOISE / 10 if axis in self.region.stepped or self.jagged == [axis] else _ROUGHLY

    def _profile(self, best: Candidate, axis: int, last_call: int) -> Candidate:
        """The best point on the whole axis, with the other decisions optimised for each."""
        region, domain = self.region, self.region.axes[axis]
        alone = len(region.stepped) + len(region.continuous) == 1
        ticks = [best.x[axis] * ratio for ratio in _MULTIPLES]
        if axis in region.decisions:
            spread = magnitude_ticks(domain.lower, domain.upper, 128 if alone else 6)
            ticks += [domain.lower, *spread, domain.upper]
        candidates = {best.x[axis]: best}

        def height(value: float) -> float:
            if value not in candidates:
                if region.calls > last_call:
                    return -math.inf
                start = region.with_axis(start_for(value).x, axis, value)
                candidates[value] = self.ascend(start, axis)
            return candidates[value].height

        def start_for(value: float) -> Candidate:
            """The nearest point on the way to the best, where the other decisions mean most."""
            if alone:
                return best
            low, high = sorted((value, best.x[axis]))
            found = (v for v, s in candidates.items() if low <= v <= high and s.height > -math.inf)
            return candidates[min(found, key=lambda v: abs(v - value), default=best.x[axis])]

        ticks = sorted({region.nearest(axis, tick) for tick in ticks})
        for tick in sorted(ticks, key=lambda tick: abs(tick - best.x[axis])):
            height(tick)
        tolerance = self._tolerance(axis) * _scale(best)
        search_line(height, ticks, tolerance, 2000 if alone else 200, domain.step)
        return highest(*candidates.values())

    def _explore_neighbours(self, best: Candidate) -> Candidate:
        """Visits whole points outward from the best, always next to the highest so far."""
        region = self.region
        # Whole decisions hit a multiple only by chance, so the way leads between multiples.
        length = len(region.axes if region.continuous else region.decisions)
        axes = [axis for axis in region.stepped if axis < length]

        def key(x: Coordinates) -> tuple[float, ...]:
            return tuple(x[axis] for axis in axes)

        seen, frontier = {key(best.x)}, [(-best.height, best.x)]
        last_call, end = region.calls + _PATIENCE, region.calls + _CALLS
        while frontier and region.calls < last_call:
            x = heapq.heappop(frontier)[1]
            for axis, side in itertools.product(axes, (1, -1)):
                beside = region.with_axis(x, axis, x[axis] + side * region.axes[axis].step)
                if key(beside) in seen:
                    continue
                seen.add(key(beside))
                found = self._polished(beside[:length], region.continuous)
                heapq.heappush(frontier, (-found.height, found.x))
                if length < len(region.axes) and _beats(found, best):
                    found = self._polished(region.targeted(found.x), ())
                if _beats(found, best):
                    best, last_call = found, min(region.calls + _PATIENCE, end)
        return best


def _scale(candidate: Candidate) -> float:
    return abs(candidate.height) if is_allowed(candidate.height) else 0.0


def _beats(one: Candidate, other: Candidate, share: float = NOISE / 10) -> bool:
    return one.height > -math.inf and one.height - share * abs(one.height) > other.height


def jagged_axes(region: Region, x: Coordinates) -> list[int]:
    """The continuous ones on whose line through x the profit or a constraint is not smooth."""

    def is_jagged(axis: int) -> bool:
        before, after = x[:axis], x[axis + 1 :]

        def profit(at: float) -> float:
            return region.profit([*before, at, *after])

        @functools.cache
        def values(at: float) -> list[float]:
            conditions = region.conditions([*before, at, *after]).values()
            return [v for c in conditions for v in c[:3] if v is not None]

        def part(number: int) -> Callable[[float], float]:
            return lambda at: values(at)[number]

        parts = [profit, *map(part, range(len(values(x[axis])) if region.constraints else 0))]
        return any(_is_jagged(height, x[axis], *region.axes[axis][:2]) for height in parts)

    return list(filter(is_jagged, region.continuous))


def is_pole(region: Region, x: Coordinates) -> bool:
    """Whether the profit gains as much with each digit that x comes closer."""
    for axis, side in itertools.product(region.continuous, (-1, 1)):
        places = (x[axis] + side * 10.0**-digits * region.cell(x, axis) for digits in (3, 5, 7, 9))
        heights = [region.height(region.with_axis(x, axis, place)) for place in places]
        far, middle, near = (b - a for a, b in itertools.pairwise(heights))
        if 4 * near > 2 * middle > far > 1e-9 * abs(heights[0]):
            return True
    return False


def _is_jagged(height: Callable[[float], float], x: float, lower: float, upper: float) -> bool:
    near = sorted(v for v in {x * ratio for ratio in RATIOS} if lower < v < upper)
    if len(near) >= _TICKS:
        return _stays_rough(height, near, lambda a, b: math.copysign(math.sqrt(a * b), a))
    even = [lower + (upper - lower) * (n + 0.5) / _TICKS for n in range(_TICKS)]
    return _stays_rough(height, even, lambda a, b: 0.5 * a + 0.5 * b)


@np.errstate(all="ignore")
def _stays_rough(
    height: Callable[[float], float], ticks: Coordinates, between: Callable[[float, float], float]
) -> bool:
    """Zooms in on the roughest place.

    Halving the spacing divides a sixth difference by 64 where the function is smooth, by 2 at a
    kink, and not at all at a jump.
    """
    heights, first = [height(tick) for tick in ticks], 0.0
    for _ in range(_ZOOMS + 1):
        line = np.array(heights)
        roughness = np.abs(np.convolve(line, _DIFFERENCE, "valid"))
        roughness[~np.isfinite(roughness)] = 0.0
        sizes = np.convolve(np.abs(line), _WINDOW, "valid")
        at = int(np.fmax(roughness / sizes, 0.0).argmax())
        first = first or roughness[at]
        if not roughness[at] > max(1e-3 * first, 1e-11 * sizes[at]):
            return False
        ticks, heights = ticks[at : at + _ORDER + 1], heights[at : at + _ORDER + 1]
        for place in range(_ORDER, 0, -1):
            ticks.insert(place, between(ticks[place - 1], ticks[place]))
            heights.insert(place, height(ticks[place]))
    return True
