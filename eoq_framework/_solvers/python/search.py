"""Solves one item on plain floats.

Climbs from all over the box find the highest hills. If the profit is smooth the highest is the
answer, and otherwise a `RuggedSearch` goes on from them.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..._errors import PolicyError
from ..._problem.model import Model
from ..._problem.outcome import clear_of_poles, refused_row, result_row
from ..._problem.problem import Point, Problem
from ..._problem.results import STATUS, Column, decision
from ..._problem.status import CODES, Status
from ..reductions.chain import reduced
from ..ticks import STARTS
from .climbs import golden, newton, restart, zoom
from .landscape import NOISE, Climb, Coordinates, Landscape, is_allowed
from .polish import polish
from .region import Candidate, PivotedRegion, Region, highest, pivot_of
from .rugged import RuggedSearch, is_pole, jagged_axes
from .starts import cliff_starts, corner_starts, finest_peaks, peaks

_MOST_STEPPED = 3
_TIE = 1e-11
"""The share of the profit within which a converged or a tidier point is preferred."""
Start = tuple[Coordinates, Coordinates]
"""A point and its cell."""

_METHODS = {"newton": newton, "golden": golden, "grid": zoom}
_RIVALS = 4


def solve(model: Model, method: str) -> dict[Column, Any]:
    """The item's row of results."""
    problem = reduced(model)
    if problem.refusal:
        return refused_row(problem)
    region = Region(problem := _on_the_better_side(problem))
    once, again = (problem.objective(region.placed(region.middle)) for _ in range(2))
    if once != again and (math.isfinite(once) or math.isfinite(again)):
        raise PolicyError(
            f"{model.spec.name} gives {once!r} and then {again!r} for one point; make it depend on "
            "`p` and `d` alone, and write an expected value in place of a random one"
        )
    is_free = not (region.stepped or region.constraints)
    if (method == "newton" or not is_free) and (top := _from_first_guess(model, region)):
        return result_row(problem, region.placed(top.x), True, top.shadow_prices)
    tops, jagged = free_hills(region, method) if is_free else bound_hills(region)
    if not tops:
        decisions = {decision(name): x for name, x in (region.lowest | model.pins).items()}
        return {STATUS: CODES[Status.NOT_CONVERGED], **decisions}
    if not jagged and (higher := _higher_on_a_bound(region, tops[0])):
        tops, jagged = [higher[0], *tops], [higher[1]]
    if jagged and region.multiples and (pivot := pivot_of(region, tops[0].x)) is not None:
        region = PivotedRegion(problem, pivot)
        jagged = jagged_axes(region, tops[0].x)
    best = tops[0] if is_free and not jagged else _summit(region, tops, jagged)
    point = region.placed(best.x)
    return result_row(problem, point, best.converged and clear_of_poles(point), best.shadow_prices)


def _on_the_better_side(problem: Problem) -> Problem:
    """Where no float gives the exact order, the policy is tried just above it and just below."""
    order, restore = problem.order, problem.restore
    if order is None or order.narrowed is None or restore is None:
        return problem
    name = order.narrowed

    def settled(point: Point) -> Point:
        quantity = order.quantity(point)
        if (exact := order.terms.shown(quantity)) == quantity:
            return point
        across = {**point, name: point[name] * (1 + math.copysign(4.5e-16, exact - quantity))}
        profit = problem.objective(point)
        return across if problem.objective(across) > profit + _TIE * abs(profit) else point

    return problem._replace(
        objective=lambda point: problem.objective(settled(point)),
        restore=lambda point: restore(settled(point)),
    )


def _higher_on_a_bound(region: Region, top: Candidate) -> tuple[Candidate, int] | None:
    """A higher point and its axis. A price break that starts on a bound shows nowhere else."""
    for axis in region.continuous:
        for end in region.axes[axis][:2] if axis in region.decisions else ():
            x = region.with_axis(top.x, axis, end)
            if (height := region.height(x)) > top.height + 1e-9 * abs(top.height):
                return Candidate(x, height), axis
    return None


def _from_first_guess(model: Model, region: Region) -> Candidate | None:
    """The top of the hill that the policy points to, unless the climb there fails."""
    ranges = {name: (d.lower, d.upper) for name, d in region.problem.domains.items()}
    guess = model.first_guess(ranges)
    if not guess or region.multiples or len(region.stepped) > _MOST_STEPPED:
        return None
    start = [guess[name] for name in region.names]
    if not all(map(math.isfinite, start)):
        return None
    top = RuggedSearch(region).walk(region.snapped(start))
    top = polish(region, top.x, region.continuous)
    is_sound = top.converged and is_allowed(top.height) and clear_of_poles(region.placed(top.x))
    return top if is_sound else None


def _summit(region: Region, tops: list[Candidate], jagged: list[int]) -> Candidate:
    search = RuggedSearch(region, jagged)
    best, finished = search.improve(highest(*(search.ascend(top.x) for top in tops)))
    best = _tidied(region, _polished(region, best), jagged)
    return best._replace(converged=best.converged and finished and not is_pole(region, best.x))


def _polished(region: Region, best: Candidate) -> Candidate:
    """Only a climb along all continuous axes tells convergence and the shadow prices."""
    found = polish(region, best.x, region.continuous, with_evolution=is_allowed(best.height))
    if found.height >= best.height - _TIE * abs(best.height):
        return found
    return found._replace(x=best.x, height=best.height)


def _tidied(region: Region, best: Candidate, jagged: Sequence[int]) -> Candidate:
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


def free_hills(region: Region, method: str) -> tuple[list[Candidate], list[int]]:
    """The highest hills and the jagged axes, without steps or constraints.

    If no axis is jagged, the first top is the answer.
    """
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
            return [Candidate(top.x, top.value, top.converged)], []
    return _rivals(Candidate(climb.x, climb.value) for climb in (top, *climbs)), jagged


def bound_hills(region: Region) -> tuple[list[Candidate], list[int]]:
    """The same with them: from the peaks of what is allowed, and of the profit alone."""
    search, tops = RuggedSearch(region), []
    for function in (region.height, region.profit)[: 1 + bool(region.constraints)]:
        tops += [search.ascend(start.x) for start in _stepped_starts(region, function)]
    if region.multiples:
        tops = [search.ascend(region.targeted(top.x)) for top in _rivals(tops)]
    tops = _rivals(tops)
    return tops, jagged_axes(region, tops[0].x[: len(region.decisions)]) if tops else []


def _starts(landscape: Landscape) -> list[Start]:
    starts = [*peaks(landscape), *corner_starts(landscape)] or finest_peaks(landscape)
    return [start for number, start in enumerate(starts) if start not in starts[:number]]


def _stepped_starts(region: Region, height: Callable[[Sequence[float]], float]) -> list[Candidate]:
    is_stepped = any(axis in region.decisions for axis in region.stepped)
    function = (lambda x: height(region.snapped(x))) if is_stepped else height
    landscape = region.landscape(function, region.decisions)
    starts = (Candidate(region.snapped(x), landscape.height(x)) for x, _ in _starts(landscape))
    return _rivals(starts, STARTS)


def _best_of(climbs: Iterable[Climb], best: Climb) -> Climb:
    """The highest, after those that stalled have gone on."""
    for climb in climbs:
        if not (climb.converged and climb.is_smooth()):
            restart(climb)
        if climb.value - NOISE * climb.scale > best.value:
            best = climb
    return best


def _rivals(candidates: Iterable[Candidate], count: int = _RIVALS) -> list[Candidate]:
    """The highest few, of which no two are the same peak."""
    distinct: dict[str, Candidate] = {}
    for candidate in sorted(candidates, key=lambda candidate: -candidate.height):
        distinct.setdefault(f"{candidate.height:.9e}", candidate)
    return list(distinct.values())[:count]
