"""Turns the point that a search ended on into a row of results, for either back end."""

import functools
import math
import operator
from collections.abc import Iterator, Mapping
from typing import Any

from .._expression.functions import LARGEST, maximum, where, within
from .problem import Point, Problem
from .results import MISPLACED, PROFIT, QUANTITY, STATUS, Column, of_constraint, side
from .status import CODES, Status

_FLAT = 1e-9
"""The share of the profit that a search may leave on its way to an artificial bound."""


def result_row(
    problem: Problem,
    point: Point,
    converged: Any,
    shadow_prices: Mapping[str, Any] | None = None,
    *,
    exact: bool = False,
) -> dict[Column, Any]:
    """A point that breaks a constraint says that none was found that does not.

    An `exact` point comes from a closed form, so it stops short of no bound.
    """
    known_sides: Mapping[str, Any] = {}
    if original := problem.original:
        problem, point, known_sides = original.problem, original.point(point), original.sides(point)
    point, profit = problem.restore(point) if problem.restore else (point, problem.objective(point))
    numbers = {PROFIT: profit, **problem.outputs(point)}
    for number in (profit, numbers[QUANTITY]) if problem.has_quantity else (profit,):
        converged = within(number, -LARGEST, LARGEST, converged)
    status: Any = CODES[Status.OPTIMAL]
    if problem.earns(point):
        status = where(profit <= 0, CODES[Status.UNPROFITABLE], status)
    status = where(converged, status, CODES[Status.NOT_CONVERGED])

    sides = {
        name: where(point[name] <= domain.lower, -1, point[name] >= domain.upper)
        for name, domain in problem.domains.items()
    }
    sides.update(known_sides)
    void: Any = False
    for name, code, reached in _artificial_bounds(problem, point, profit, exact):
        # Without demand the decisions do not matter, wherever they are.
        unbounded = reached & within(profit, -LARGEST, LARGEST, numbers[QUANTITY] != 0)
        void = unbounded if void is False else void | unbounded
        sides[name] = sides[name] if exact else where(unbounded, code, sides[name])
    status = where(void, CODES[Status.UNBOUNDED], status)

    reported = {}
    conditions, met = problem.constraints(point), problem.constraints_met(point)
    if conditions:
        broken = functools.reduce(operator.and_, met.values()) == 0
        status, void = where(broken, CODES[Status.INFEASIBLE], status), void | broken
    for name, condition in conditions.items():
        slack, holds = condition.slack(), met[name]
        price = (shadow_prices or {}).get(name, 0.0)
        reported[of_constraint("value", name)] = where(holds, condition.clipped(), condition.value)
        # A value between two multiples has slack within its limits, and yet is not allowed.
        reported[of_constraint("slack", name)] = where(
            holds, maximum(slack, 0.0), where(slack < 0, slack, -math.inf)
        )
        reported[of_constraint("shadow_price", name)] = where(void, math.nan, price)
    if void is not False:
        numbers = {column: where(void, math.nan, value) for column, value in numbers.items()}
    return {**numbers, **reported, STATUS: status, **{side(n): code for n, code in sides.items()}}


def refused_row(problem: Problem) -> dict[Column, Any]:
    return {STATUS: problem.refusal, MISPLACED: problem.misplaced}


def _artificial_bounds(
    problem: Problem, point: Point, profit: Any, exact: bool
) -> Iterator[tuple[str, int, Any]]:
    """Each with its decision and side, and whether it is as good as the point."""
    for name, domain in problem.domains.items():
        for code, end, is_open in (
            (-1, domain.lower, domain.open_below),
            (1, domain.upper, domain.open_above),
        ):
            if is_open is False:
                continue
            if exact:
                yield name, code, is_open & (point[name] == end)
                continue
            there = {**point, name: end}
            reached = is_open & (problem.objective(there) >= profit - _FLAT * abs(profit))
            for condition in problem.constraints(there).values():
                reached = reached & condition.is_within_limits()
            yield name, code, reached


def clear_of_poles(point: Point) -> Any:
    """Whether no decision has run to the least float, as it does towards a logarithm's pole.

    A logarithm grows so slowly that the profit there is modest, and looks like a maximum.
    """
    clear: Any = True
    for x in point.values():
        clear = clear & ((x == 0) | (abs(x) > 1e-300))
    return clear
