"""One Newton step towards the optimality conditions of a small problem with bounds and rows.

It is plain arithmetic without branches. Cramer's rule needs no pivots, so units do not matter.
"""

import functools
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._expression.functions import maximum, minimum, where
from ..._policy.interface import total

MOST_UNKNOWNS = 6
"""Decisions and rows together. The work doubles with each."""

_MARGIN = 4e-14
"""How far inside a row to stay, so that rounding cannot decide the side."""
_NEARLY_TIGHT = 1e-9
_GIVE = 1e-15
"""Rows that ask for too much at once give way by this, and their multipliers show which to drop."""
_LAST_STEP = 1e-5
"""A step leaves an error of about the square of its length, and the cube of that in a row."""
_GROWTH = 3.0
"""The most by which a step multiplies or divides a positive decision."""

Vector = Sequence[Any]


class Local(NamedTuple):
    """A function's value and derivatives at a point, and the size of its terms."""

    value: Any
    gradient: Vector
    hessian: Sequence[Vector]
    """The lower triangle."""
    size: Any


class Step(NamedTuple):
    point: Vector
    multipliers: Vector
    converged: Any
    """The point may still break a row, which its caller has to test."""


def newton_step(
    x: Vector,
    bounds: Sequence[tuple[Any, Any]],
    objective: Local,
    rows: Sequence[Local],
    multipliers: Vector,
) -> Step:
    """Guesses which rows and bounds hold, solves, corrects that guess once, and solves again."""
    model = _Quadratic(x, bounds, objective, rows, multipliers)
    active = [
        (multiplier > 0) | (row.value <= _NEARLY_TIGHT * row.size)
        for row, multiplier in zip(model.rows, multipliers, strict=True)
    ]
    held = [
        (own <= lower) | (own >= upper) | is_flat
        for own, (lower, upper), is_flat in zip(x, bounds, model.flat, strict=True)
    ]
    move, prices, _ = model.solve(active, held)
    reach = model.reach(move, active)
    blocking = [(own < 1) & (own <= functools.reduce(minimum, reach)) for own in reach]
    active = [(price > 0) | blocks for price, blocks in zip(prices, blocking, strict=True)]
    held, was_short = model.still_held(move, prices), model.is_short(move, prices)
    # The first answer also gives better multipliers, and shows how the rows bend along the move.
    bent = [_bent(row, move) for row in rows]
    model = _Quadratic(x, bounds, objective, bent, [maximum(price, 0.0) for price in prices])
    move, prices, is_peak = model.solve(active, held)

    length = functools.reduce(minimum, [*model.reach(move, active), *model.room(move)], 1.0)
    point = [
        minimum(maximum(own + length * step, lower), upper)
        for own, step, (lower, upper) in zip(x, move, bounds, strict=True)
    ]
    stays = [
        now >= before for now, before in zip(model.still_held(move, prices), held, strict=True)
    ]
    is_short = was_short & model.is_short(move, prices)
    conditions = [length == 1, is_short, is_peak, *stays, *(price >= 0 for price in prices)]
    # In a corner that the rows press against, no step is left, though they may not be met.
    pairs = zip(rows, prices, strict=True)
    pressing = [(price <= 0) | (row.value <= _NEARLY_TIGHT * row.size) for row, price in pairs]
    cornered = _all([*held, *stays, *pressing])
    return Step(point, [maximum(p, 0.0) for p in prices], _all(conditions) | cornered)


class _Quadratic:
    """The Lagrangian to second order, and the rows to first."""

    def __init__(
        self,
        x: Vector,
        bounds: Sequence[tuple[Any, Any]],
        objective: Local,
        rows: Sequence[Local],
        multipliers: Vector,
    ) -> None:
        self.x, self.bounds, self.objective, self.multipliers = x, bounds, objective, multipliers
        self.rows = [
            row._replace(value=row.value - _MARGIN * row.size - 4e-16 * _sizes(row.gradient, x))
            for row in rows
        ]
        self.hessian = [
            [
                objective.hessian[max(i, j)][min(i, j)]
                + _dot(multipliers, [row.hessian[max(i, j)][min(i, j)] for row in rows])
                for j in range(len(x))
            ]
            for i in range(len(x))
        ]
        self.flat = [
            total(abs(f.gradient[j]) + abs(f.hessian[j][j]) for f in (objective, *rows)) == 0
            for j in range(len(x))
        ]
        """For each decision, whether nothing depends on it."""

    def solve(self, active: Vector, held: Vector) -> tuple[Vector, Vector, Any]:
        """The move, the next multipliers, and whether the determinant has the sign of a peak."""
        equations = []
        for j, is_held in enumerate(held):
            own = [*self.hessian[j], *(row.gradient[j] for row in self.rows)]
            equations.append(_unless(is_held, j, [*own, -self.objective.gradient[j]]))
        for i, (row, multiplier) in enumerate(zip(self.rows, self.multipliers, strict=True)):
            give = self._give(row)
            own = [*row.gradient, *(give if k == i else 0.0 for k in range(len(self.rows)))]
            equation = [*own, give * multiplier - row.value]
            equations.append(_unless(active[i] == 0, len(held) + i, equation))
        found, determinant = _by_cramers_rule(equations)
        idle = [*held, *(is_active == 0 for is_active in active)]
        found = [where(is_idle, 0.0, own) for is_idle, own in zip(idle, found, strict=True)]
        for is_held in held:
            determinant = where(is_held, determinant, -determinant)
        return found[: len(held)], found[len(held) :], determinant > 0

    def _give(self, row: Local) -> Any:
        return _GIVE * row.size * row.size / self.objective.size + 1e-100

    def reach(self, move: Vector, active: Vector) -> list[Any]:
        """The share of the move at which each idle row would become tight."""
        falls = (-_dot(row.gradient, move) for row in self.rows)
        return [
            where((is_active == 0) & (fall > row.value), maximum(row.value / fall, 0.0), 1.0)
            for row, fall, is_active in zip(self.rows, falls, active, strict=True)
        ]

    def room(self, move: Vector) -> list[Any]:
        """The same for each decision's range. It ends just beyond a bound, to land on it."""
        shares = []
        for own, step, (lower, upper) in zip(self.x, move, self.bounds, strict=True):
            least = where(lower > 0, maximum(lower, own / _GROWTH), lower)
            most = where(lower > 0, minimum(upper, own * _GROWTH), upper)
            gap = where(step > 0, most - own, own - least)
            shares.append(where(abs(step) > gap, gap / abs(step) * (1 + 1e-12), 1.0))
        return shares

    def still_held(self, move: Vector, prices: Vector) -> list[Any]:
        held = []
        for j, (own, (lower, upper)) in enumerate(zip(self.x, self.bounds, strict=True)):
            pull = self.objective.gradient[j] + _dot(self.hessian[j], move)
            pull = pull + _dot(prices, [row.gradient[j] for row in self.rows])
            falls, rises = (own <= lower) & (pull <= 0), (own >= upper) & (pull >= 0)
            held.append(falls | rises | (lower >= upper) | self.flat[j])
        return held

    def is_short(self, move: Vector, prices: Vector) -> Any:
        bend = total(abs(self.hessian[j][j]) * step * step for j, step in enumerate(move))
        gain = _sizes(prices, [row.value for row in self.rows])
        gain = gain + abs(_dot(self.objective.gradient, move))
        size = self.objective.size
        is_short = (bend <= _LAST_STEP**2 * size) & (gain <= _LAST_STEP * size)
        for row, price, before in zip(self.rows, prices, self.multipliers, strict=True):
            is_short = is_short & (self._give(row) * (price - before) <= _MARGIN * row.size)
        return is_short


def _all(conditions: Vector) -> Any:
    return functools.reduce(operator.and_, conditions)


def _dot(a: Vector, b: Vector) -> Any:
    return total(x * y for x, y in zip(a, b, strict=True))


def _bent(row: Local, move: Vector) -> Local:
    """With its second-order term, if the move is short enough for that to be a correction."""
    bend = total(
        step * (own[i] * step * 0.5 + _dot(own[:i], move[:i]))
        for i, (own, step) in enumerate(zip(row.hessian, move, strict=True))
    )
    is_slight = abs(bend) <= 0.1 * _sizes(row.gradient, move)
    return row._replace(value=row.value + where(is_slight, bend, 0.0))


def _sizes(a: Vector, b: Vector) -> Any:
    return total(abs(x * y) for x, y in zip(a, b, strict=True))


def _unless(is_idle: Any, unknown: int, equation: Vector) -> list[Any]:
    """An idle equation says that its own unknown is zero."""
    return [where(is_idle, float(k == unknown), term) for k, term in enumerate(equation)]


def _by_cramers_rule(equations: Sequence[Vector]) -> tuple[list[Any], Any]:
    """The unknowns and the determinant. Each equation ends with its right-hand side."""
    count = len(equations)

    @functools.cache
    def minor(columns: tuple[int, ...]) -> Any:
        """Of the last rows."""
        found: Any = 0.0 if columns else 1.0
        for place, column in enumerate(columns):
            term = equations[-len(columns)][column] * minor(columns[:place] + columns[place + 1 :])
            found = found - term if place % 2 else found + term
        return found

    determinant, columns = minor(tuple(range(count))), tuple(range(count + 1))
    inverse = 1.0 / determinant
    return [
        minor(columns[:k] + columns[k + 1 :]) * (inverse if (count - k) % 2 else -inverse)
        for k in range(count)
    ], determinant
