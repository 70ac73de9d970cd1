"""Solves one item on plain floats."""

import math
from collections.abc import Sequence
from typing import Any

from ..._errors import PolicyError
from ..._problem.model import Model
from ..._problem.outcome import refused_row, result_row
from ..._problem.problem import Point, Problem
from ..._problem.results import STATUS, Column, decision
from ..._problem.status import CODES, Status
from ..poles import clear_of_poles
from ..reductions.chain import reduced
from .climb import is_allowed
from .hills import bound_hills, free_hills
from .jumps import is_pole, jagged_axes
from .pivot import PivotedRegion, pivot_of
from .polish import polish
from .region import Region, Spot, highest
from .rugged import RuggedSearch

_MOST_STEPPED = 3
_TIE = 1e-11
"""The share of the profit within which a converged or a tidier point is preferred."""


def solve(model: Model, method: str) -> dict[Column, Any]:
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


def _higher_on_a_bound(region: Region, top: Spot) -> tuple[Spot, int] | None:
    """A higher point and its axis. A price break that starts on a bound shows nowhere else."""
    for axis in region.continuous:
        for end in region.axes[axis][:2] if axis in region.decisions else ():
            x = region.with_axis(top.x, axis, end)
            if (height := region.height(x)) > top.height + 1e-9 * abs(top.height):
                return Spot(x, height), axis
    return None


def _from_first_guess(model: Model, region: Region) -> Spot | None:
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


def _summit(region: Region, tops: list[Spot], jagged: list[int]) -> Spot:
    search = RuggedSearch(region, jagged)
    best, finished = search.improve(highest(*(search.ascend(top.x) for top in tops)))
    best = _tidied(region, _polished(region, best), jagged)
    return best._replace(converged=best.converged and finished and not is_pole(region, best.x))


def _polished(region: Region, best: Spot) -> Spot:
    """Only a climb along all continuous axes tells convergence and the shadow prices."""
    found = polish(region, best.x, region.continuous, with_evolution=is_allowed(best.height))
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
