"""Solves one item on plain floats."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..._errors import PolicyError
from ..._problem.model import Model
from ..._problem.outcome import refused_row, result_row
from ..._problem.results import STATUS, Column, decision
from ..._problem.status import CODES, Status
from ..poles import clear_of_poles
from ..reductions.chain import reduced
from . import direct, evolve, newton
from .cliffs import cliff_starts
from .climb import BARRED, NOISE, Climb, Coordinates, Landscape
from .corners import corner_starts
from .jumps import is_jagged
from .lattice import peaks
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
    best = _search(region, method)
    if best is None:
        decisions = {decision(name): x for name, x in (region.lowest | model.pins).items()}
        return {STATUS: CODES[Status.NOT_CONVERGED], **decisions}
    point = region.placed(best.x)
    return result_row(problem, point, best.converged and clear_of_poles(point), best.shadow_prices)


def _search(region: Region, method: str) -> Spot | None:
    free = not (region.stepped or region.constraints)
    profit = region.landscape(region.profit, region.decisions)
    remembered = replace(profit, function=_remembering(region.profit))
    best = _climb_freely(profit, remembered, method) if free else _climb_within(region)
    if best is None:
        return None
    jagged = [axis for axis in region.continuous if _jumps(region, remembered, best.x, axis)]
    if free and not jagged:
        return best
    found, finished = RuggedSearch(region, jagged).improve(best)
    if not (free and found.height <= best.height + NOISE * abs(best.height)):
        found = _polished(region, found)
        finished = finished and (best.converged or not free)
        best = found._replace(converged=found.converged and finished)
    return _tidied(region, best, jagged)


def _remembering(
    function: Callable[[Sequence[float]], float],
) -> Callable[[Sequence[float]], float]:
    cached = functools.cache(function)
    return lambda x: cached(tuple(x))


def _jumps(region: Region, profit: Landscape, x: Coordinates, axis: int) -> bool:
    def slack(number: int) -> Landscape:
        return replace(profit, function=lambda x: region.rows(x)[number].slack)

    x = x[: len(region.decisions)]
    slacks = map(slack, range(len(region.rows(x))))
    return any(is_jagged(landscape, x, axis) for landscape in (profit, *slacks))


def _climb_freely(landscape: Landscape, remembered: Landscape, method: str) -> Spot | None:
    def best_of(
        starts: Iterable[tuple[Coordinates, Coordinates]], best: Climb | None
    ) -> Climb | None:
        for start, cell in starts:
            climb = Climb(landscape, start, cell)
            _METHODS[method](climb)
            if not (climb.converged and climb.is_smooth()):
                evolve.restart(climb)
            if best is None or climb.value - NOISE * climb.scale > best.value:
                best = climb
        return best

    best = best_of([*peaks(landscape), *corner_starts(landscape)], None)
    best = best and best_of(cliff_starts(remembered, best), best)
    return Spot(best.x, best.value, best.converged) if best else None


def _climb_within(region: Region) -> Spot | None:
    """From the peaks of what is allowed, and from those of the profit alone."""
    search, starts = RuggedSearch(region), []
    for function in (region.height, region.profit)[: 1 + bool(region.constraints)]:
        landscape = region.landscape(_on_steps(region, function), region.decisions)
        starts += [region.snapped(x) for x, _ in (*peaks(landscape), *corner_starts(landscape))]
    spots = [search.ascend(list(x)) for x in dict.fromkeys(map(tuple, starts))]
    if region.multiples:
        spots = [search.ascend(x) for spot in _rivals(spots) for x in _aimed(region, spot.x)]
    return highest(*spots) if spots else None


def _on_steps(
    region: Region, function: Callable[[Sequence[float]], float]
) -> Callable[[Sequence[float]], float]:
    return lambda x: function(region.snapped(x))


def _rivals(spots: list[Spot]) -> list[Spot]:
    """The highest few, of which no two are the same peak."""
    distinct = {f"{spot.height:.9e}": spot for spot in spots}
    return sorted(distinct.values(), key=lambda spot: -spot.height)[:_RIVALS]


def _aimed(region: Region, x: Coordinates) -> Iterator[Coordinates]:
    conditions = region.conditions(x)
    values = [conditions[name].value for name in region.multiples]
    yield region.snapped([*x, *(value if math.isfinite(value) else 0.0 for value in values)])


def _polished(region: Region, best: Spot) -> Spot:
    """Only a climb along all continuous axes tells convergence and the shadow prices."""
    found = settle(region, best.x, region.continuous, rescue=best.height > BARRED * 1e-50)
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
            x = [*best.x[:axis], region.axes[axis].nearest(float(to)), *best.x[axis + 1 :]]
            if (height := region.height(x)) >= best.height - loss * abs(best.height):
                best = best._replace(x=x, height=height)
    return best
