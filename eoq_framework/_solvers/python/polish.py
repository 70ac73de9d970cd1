"""Climbs along some continuous axes to the optimum that the constraints allow."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence

from ..reductions.penalty import MET, STIFFNESSES, Penalty
from .climbs import derivatives, newton, restart
from .landscape import Climb, Coordinates, Landscape, Slopes, is_allowed, shorten_steps
from .region import Candidate, Region, Row, highest

_SOFT = 10.0
"""A stiffness for coming from afar: a stiff penalty makes a curved valley slow to follow."""
_CELL = 2500
"""A cell, in steps of a finite difference."""
_GAP = 1e-9
"""The share of the profit that a converged point may lose by its distance from the constraints."""
_NEARLY = 1e-5
"""A miss by this share is so small that a straight line mends it."""


def polish(
    region: Region,
    x: Coordinates,
    axes: Sequence[int],
    bar: float = -math.inf,
    *,
    with_evolution: bool = False,
) -> Candidate:
    """The optimum near x along these axes. A height below the `bar` is only an estimate.

    `with_evolution`, a climb that stalls goes on by differential evolution, which is slow.
    """
    if not axes:
        return Candidate(x, region.height(x), converged=True)

    places = list(enumerate(axes))

    def whole(part: Sequence[float]) -> Coordinates:
        point = x.copy()
        for place, axis in places:
            point[axis] = part[place]
        return point

    def parts(part: Sequence[float]) -> Sequence[float]:
        point = whole(part)
        if not region.constraints:
            return (region.profit(point),)
        return region.profit(point), *(c.value for c in region.conditions(point).values())

    def cell_at(part: Coordinates) -> Coordinates:
        point = whole(part)
        cell = [region.cell(point, axis) for axis in axes]
        if shorten_steps(profit, parts, part, cell):
            return [
                min(size, _CELL * step) for size, step in zip(cell, profit.longest, strict=True)
            ]
        return cell

    part = [x[axis] for axis in axes]
    profit = region.landscape(lambda part: region.profit(whole(part)), axes)
    if not region.constraints:
        newton(at := Climb(profit, part, cell_at(part)), bar)
        if not (at.converged or at.value < bar) and (cell := cell_at(at.x)) != at.cell:
            newton(at := Climb(profit, at.x, cell), bar)
        if with_evolution and not (at.converged and at.is_smooth()):
            restart(at)
        return Candidate(whole(at.x), at.value, at.converged)

    merit = _Lagrangian(profit, lambda part: region.slacks(whole(part)), part)
    afar = not is_allowed(bar) and not region.allows(x)
    for stiffness in (_SOFT, *STIFFNESSES)[not afar :]:
        scale = merit.weigh(part, cell := cell_at(part), region.rows(whole(part)), stiffness)
        newton(at := Climb(merit.augmented, part, cell, scale), bar, blur=_GAP / 100)
        merit.multipliers = merit.pressures(part := at.x)
        if with_evolution and not (at.converged and Climb(merit.plain(), part, cell).is_smooth()):
            restart(at)
            merit.multipliers = merit.pressures(part := at.x)
        # The penalty only ever lets the profit be higher than the constraints do.
        if at.value < bar - _GAP * abs(bar):
            return Candidate(whole(part), at.value)
        if at.value == -math.inf or (merit.is_met(part) and region.allows(whole(part))):
            break
    ends = (whole(part), whole(merit.best_allowed))
    end = highest(*(Candidate(end, region.height(end)) for end in ends[: 2 - merit.is_met(part)]))
    if not is_allowed(end.height):
        end = highest(end, *_onto_the_limit(region, end.x, axes))
    prices = dict.fromkeys(region.constraints, 0.0)
    for row, multiplier in zip(region.rows(end.x), merit.multipliers, strict=True):
        prices[row.constraint] += 0.0 if row.constraint in region.multiples else multiplier
    converged = at.converged and end.height >= at.value - _GAP * at.scale
    return Candidate(end.x, end.height, converged, prices)


def _onto_the_limit(region: Region, x: Coordinates, axes: Sequence[int]) -> Iterator[Candidate]:
    """For a point that just misses a limit: the move along each axis that would meet it.

    Penalties fall short where the limited value is very steep in some decision, as an order is in a
    price at which demand nearly ends.
    """
    slack, row = min((slack, row) for row, slack in enumerate(region.slacks(x)))
    if not -_NEARLY * region.rows(x)[row].size <= slack < 0:
        return
    for axis, side in itertools.product(axes, (-1, 1)):
        beside = region.with_axis(x, axis, x[axis] + side * _NEARLY * region.cell(x, axis))
        if (rise := region.slacks(beside)[row] - slack) > 0:
            moved = region.with_axis(x, axis, x[axis] - slack / rise * (beside[axis] - x[axis]))
            yield Candidate(moved, region.height(moved))


class _Lagrangian:
    """The profit less a penalty for each missed constraint.

    Its derivatives are put together from its parts', as differences would straddle its bends.
    """

    def __init__(
        self,
        profit: Landscape,
        slacks: Callable[[Sequence[float]], list[float]],
        start: Coordinates,
    ) -> None:
        self.profit, self.slacks = profit, slacks
        self.augmented = profit.of(self._value)
        self.augmented.slopes = self._slopes
        self._known: dict[tuple[float, ...], tuple[float, list[float]]] = {}
        self.best_allowed, self._highest = start, -math.inf
        self.multipliers = [0.0] * len(self.measure(start)[1])
        self.penalties: list[Penalty] = []

    def measure(self, x: Sequence[float]) -> tuple[float, list[float]]:
        """The profit, and each row's slack."""
        found = self._known.get(key := tuple(x))
        if found is None:
            profit, slacks = found = self._known[key] = self.profit.function(x), self.slacks(x)
            if profit > self._highest and all(slack >= 0 for slack in slacks):
                self.best_allowed, self._highest = list(x), profit
        return found

    def plain(self, multipliers: Sequence[float] | None = None) -> Landscape:
        """Without the penalties."""
        pressed = [(n, m) for n, m in enumerate(multipliers or self.multipliers) if m]

        def value(x: Sequence[float]) -> float:
            value, slacks = self.measure(x)
            for number, multiplier in pressed:
                value += multiplier * slacks[number]
            return value

        return self.profit.of(value)

    def weigh(self, x: Coordinates, cell: Coordinates, rows: list[Row], stiffness: float) -> float:
        """Sets the penalties for a round that starts at x, and returns the profit's scale."""

        def variation(gradient: Coordinates, lengths: Coordinates) -> float:
            changes: Iterator[float] = map(abs, map(operator.mul, gradient, lengths))
            return sum(filter(math.isfinite, changes))

        gradient, *normals = self._gradients(x, cell)
        scale = abs(self.measure(x)[0]) + variation(gradient, cell) + 1e-100
        self.penalties = [
            Penalty.of(m, stiffness * scale, variation(normal, cell), size + variation(normal, x))
            for m, normal, (_, size) in zip(self.multipliers, normals, rows, strict=True)
        ]
        return scale

    def pressures(self, x: Sequence[float]) -> list[float]:
        return list(map(Penalty.pressure, self.penalties, self.measure(x)[1]))

    def is_met(self, x: Sequence[float]) -> bool:
        residuals = map(Penalty.residual, self.penalties, self.measure(x)[1])
        return all(residual <= MET for residual in residuals)

    def _gradients(self, x: Sequence[float], cell: Sequence[float]) -> list[Coordinates]:
        """The profit's and each row's, from points that `derivatives` takes too."""
        steps, centre = self.profit.stencil(x, cell)
        gradients = [[0.0] * len(x) for _ in range(1 + len(self.multipliers))]
        for axis, step in enumerate(steps):
            if step:
                up, above = self.measure(self.profit.beside(centre, axis, step))
                down, below = self.measure(self.profit.beside(centre, axis, -step))
                for number, rise in enumerate([up - down, *map(operator.sub, above, below)]):
                    gradients[number][axis] = rise / (2 * step)
        return gradients

    def _value(self, x: Sequence[float]) -> float:
        profit, slacks = self.measure(x)
        return float(profit - sum(map(Penalty.cost, self.penalties, slacks)))

    def _slopes(self, x: Sequence[float], cell: Sequence[float]) -> Slopes:
        pressures = self.pressures(x)
        gradient, hessian = derivatives(self.plain(pressures), x, cell)
        for number, normal in enumerate(self._gradients(x, cell)[1:] if any(pressures) else ()):
            if pressures[number] > 0:
                weight = self.penalties[number].weight
                for i, line in enumerate(hessian):
                    for j, across in enumerate(normal):
                        line[j] -= weight * normal[i] * across
        return gradient, hessian
