"""Solves one item on plain floats."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..._errors import PolicyError
from ..._problem.model import Model
from ..._problem.outcome import refused_row, result_row
from ..._problem.problem import Point
from ..._problem.results import STATUS, Column, decision
from ..._problem.status import CODES, Status
from ..poles import clear_of_poles
from ..reductions.chain import reduced
from ..ticks import STARTS
from . import direct, evolve, newton
from .cliffs import cliff_starts
from .climb import NOISE, Climb, Coordinates, Landscape, is_allowed
from .corners import corner_starts
from .jumps import is_pole, jagged_axes
from .lattice import finest_peaks, peaks
from .pivot import PivotedRegion
from .region import Region, Spot, highest
from .rugged import RuggedSearch
from .settle import settle

_METHODS = {"newton": newton.climb, "golden": direct.golden, "grid": direct.zoom}
_TIE = 1e-11
"""The share of the profit within which a converged or a tidier point is preferred."""
_RIVALS = 4


def solve(model: Model, method: str) -> dict[Column, Any]:
    problem = reduced(model)
    if problem.refusal:
        return refused_row(problem)
    region = Region(problem)
    once, again = region.profit(region.middle), region.profit(region.middle)
    if once != again and (math.isfinite(once) or math.isfinite(again)):
        raise PolicyError(
            f"{model.spec.name} gives {once!r} and then {again!r} for one point; make it depend on "
            "`p` and `d` alone, and write an expected value in place of a random one"
        )
    found = _search(region, method)
    if found is None:
        decisions = {decision(name): x for name, x in (region.lowest | model.pins).items()}
        return {STATUS: CODES[Status.NOT_CONVERGED], **decisions}
    point, best = found
    return result_row(problem, point, best.converged and clear_of_poles(point), best.shadow_prices)


def _search(region: Region, method: str) -> tuple[Point, Spot] | None:
    if not (region.stepped or region.constraints):
        best = _search_freely(region, method)
    elif spots := _climb_within(region):
        jagged = jagged_axes(region, spots[0].x[: len(region.decisions)])
        if jagged and region.multiples:
            region = PivotedRegion(region.problem, spots[0].x)
            jagged = jagged_axes(region, spots[0].x)
        best = _search_rugged(region, spots, jagged)
    else:
        return None
    return (region.placed(best.x), best) if best else None


def _search_freely(region: Region, method: str) -> Spot | None:
    """Without steps or constraints."""
    profit = region.landscape(region.profit, region.decisions)
    remembered = profit.of(_remembering(region.profit))
    if not (climbs := [_climbed(profit, *start, method) for start in _starts(profit)]):
        return None
    top = max(climbs, key=lambda climb: climb.value)
    if not (jagged := jagged_axes(region, top.x, remembered.function)):
        top = _rescued(climbs)
        top = _rescued([_climbed(profit, *s, method) for s in cliff_starts(remembered, top)], top)
        if top in climbs or not (jagged := jagged_axes(region, top.x)):
            return Spot(top.x, top.value, top.converged)
    spots = _rivals(Spot(climb.x, climb.value) for climb in (top, *climbs))
    return _search_rugged(region, spots, jagged)


def _search_rugged(region: Region, starts: list[Spot], jagged: list[int]) -> Spot:
    search = RuggedSearch(region, jagged)
    best, finished = search.improve(highest(*(search.ascend(start.x) for start in starts)))
    best = _tidied(region, _polished(region, best), jagged)
    return best._replace(converged=best.converged and finished and not is_pole(region, best.x))


def _remembering(
    function: Callable[[Sequence[float]], float],
) -> Callable[[Sequence[float]], float]:
    cached = functools.cache(function)
    return lambda x: cached(tuple(x))


def _starts(landscape: Landscape) -> list[tuple[Coordinates, Coordinates]]:
    return [*peaks(landscape), *corner_starts(landscape)] or finest_peaks(landscape)


def _climbed(landscape: Landscape, start: Coordinates, cell: Coordinates, method: str) -> Climb:
    _METHODS[method](climb := Climb(landscape, start, cell))
    return climb


def _rescued(climbs: list[Climb], best: Climb | None = None) -> Climb:
    """The highest, after those that stalled have gone on."""
    best = best or climbs[0]
    for climb in climbs:
        if not (climb.converged and climb.is_smooth()):
            evolve.restart(climb)
        if climb.value - NOISE * climb.scale > best.value:
            best = climb
    return best


def _climb_within(region: Region) -> list[Spot]:
    """From the peaks of what is allowed, and from those of the profit alone."""
    search, spots = RuggedSearch(region), []
    for function in (region.height, region.profit)[: 1 + bool(region.constraints)]:
        height = _on_steps(region, function)
        starts = _starts(region.landscape(height, region.decisions))
        rivals = _rivals((Spot(region.snapped(x), height(x)) for x, _ in starts), STARTS)
        spots += [search.ascend(start.x) for start in rivals]
    if region.multiples:
        spots = [search.ascend(region.targeted(spot.x)) for spot in _rivals(spots)]
    return _rivals(spots)


def _on_steps(
    region: Region, function: Callable[[Sequence[float]], float]
) -> Callable[[Sequence[float]], float]:
    return lambda x: function(region.snapped(x))


def _rivals(spots: Iterable[Spot], count: int = _RIVALS) -> list[Spot]:
    """The highest few, of which no two are the same peak."""
    distinct: dict[str, Spot] = {}
    for spot in sorted(spots, key=lambda spot: -spot.height):
        distinct.setdefault(f"{spot.height:.9e}", spot)
    return list(distinct.values())[:count]


def _polished(region: Region, best: Spot) -> Spot:
    """Only a climb along all continuous axes tells convergence and the shadow prices."""
    found = settle(region, best.x, region.continuous, rescue=is_allowed(best.height))
    if found.height >= best.height - _TIE * abs(best.height):
        return found
    return found._replace(x=best.x, height=best.height)


def _tidied(region: Region, best: Spot, jagged: Sequence[int]) -> Spot:
    """Moves onto a round threshold that is a hair away, and to a whole number that is as good."""
    for axis in jagged:
        value = best.x[axis]
        short = float(f"{value:.9g}")
        moves = [(short, _TIE)] if abs(short - value) <= 1e-10 * abs(value) else []
        for to, loss in (*moves, (math.floor(value), 0.0), (math.ceil(value), 0.0)):
            x = region.with_axis(best.x, axis, to)
            if (height := region.height(x)) >= best.height - loss * abs(best.height):
                best = best._replace(x=x, height=height)
    return best
