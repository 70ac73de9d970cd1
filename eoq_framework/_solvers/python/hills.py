"""The first stage of a search: climbs from all over the box, to find the highest hills."""

from collections.abc import Callable, Iterable, Sequence

from ..ticks import STARTS
from . import direct, evolve, newton
from .cliffs import cliff_starts
from .climb import NOISE, Climb, Coordinates, Landscape
from .corners import corner_starts
from .jumps import jagged_axes
from .lattice import finest_peaks, peaks
from .region import Region, Spot
from .rugged import RuggedSearch

Start = tuple[Coordinates, Coordinates]
"""A point and its cell."""

_METHODS = {"newton": newton.climb, "golden": direct.golden, "grid": direct.zoom}
_RIVALS = 4


def free_hills(region: Region, method: str) -> tuple[list[Spot], list[int]]:
    """For no steps and no constraints. If no axis is jagged, the first top is the answer."""
    profit = region.landscape(region.profit, region.decisions)

    def climbed(start: Start) -> Climb:
        _METHODS[method](climb := Climb(profit, *start))
        return climb

    if not (climbs := list(map(climbed, _starts(profit)))):
        return [], []
    top = max(climbs, key=lambda climb: climb.value)
    if not (jagged := jagged_axes(region, top.x)):
        top = _best_of(climbs, climbs[0])
        top = _best_of(map(climbed, cliff_starts(profit, top)), top)
        if top in climbs or not (jagged := jagged_axes(region, top.x)):
            return [Spot(top.x, top.value, top.converged)], []
    return _rivals(Spot(climb.x, climb.value) for climb in (top, *climbs)), jagged


def bound_hills(region: Region) -> tuple[list[Spot], list[int]]:
    """From the peaks of what is allowed, and from those of the profit alone."""
    search, spots = RuggedSearch(region), []
    for function in (region.height, region.profit)[: 1 + bool(region.constraints)]:
        spots += [search.ascend(start.x) for start in _stepped_starts(region, function)]
    if region.multiples:
        spots = [search.ascend(region.targeted(spot.x)) for spot in _rivals(spots)]
    spots = _rivals(spots)
    return spots, jagged_axes(region, spots[0].x[: len(region.decisions)]) if spots else []


def _starts(landscape: Landscape) -> list[Start]:
    starts = [*peaks(landscape), *corner_starts(landscape)] or finest_peaks(landscape)
    return [start for number, start in enumerate(starts) if start not in starts[:number]]


def _stepped_starts(region: Region, height: Callable[[Sequence[float]], float]) -> list[Spot]:
    is_stepped = any(axis in region.decisions for axis in region.stepped)
    function = (lambda x: height(region.snapped(x))) if is_stepped else height
    landscape = region.landscape(function, region.decisions)
    starts = (Spot(region.snapped(x), landscape.height(x)) for x, _ in _starts(landscape))
    return _rivals(starts, STARTS)


def _best_of(climbs: Iterable[Climb], best: Climb) -> Climb:
    """The highest, after those that stalled have gone on."""
    for climb in climbs:
        if not (climb.converged and climb.is_smooth()):
            evolve.restart(climb)
        if climb.value - NOISE * climb.scale > best.value:
            best = climb
    return best


def _rivals(spots: Iterable[Spot], count: int = _RIVALS) -> list[Spot]:
    """The highest few, of which no two are the same peak."""
    distinct: dict[str, Spot] = {}
    for spot in sorted(spots, key=lambda spot: -spot.height):
        distinct.setdefault(f"{spot.height:.9e}", spot)
    return list(distinct.values())[:count]
