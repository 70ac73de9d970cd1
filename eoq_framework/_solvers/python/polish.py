"""Climbs along some continuous axes to the optimum that the constraints allow."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..reductions.penalty import MET, STIFFNESSES, Penalty
from . import evolve, newton
from .climb import Climb, Coordinates, Landscape, Slopes, is_allowed
from .region import Region, Row, Spot, highest

_SOFT = 10.0
"""A stiffness for coming from afar: a stiff penalty makes a curved valley slow to follow."""
_GAP = 1e-9
"""The share of the profit that a converged point may lose by its distance from the constraints."""


def polish(
    region: Region,
    x: Coordinates,
    axes: Sequence[int],
    bar: float = -math.inf,
    *,
    with_evolution: bool = False,
) -> Spot:
    """A height below the `bar` is only an estimate.

    `with_evolution`, a climb that stalls goes on by differential evolution, which is slow.
    """
    if not axes:
        return Spot(x, region.height(x), converged=True)

    def whole(part: Sequence[float]) -> Coordinates:
        point = x.copy()
        for axis, value in zip(axes, part, strict=True):
            point[axis] = value
        return point

    def cell_at(part: Coordinates) -> Coordinates:
        return [region.cell(whole(part), axis) for axis in axes]

    part = [x[axis] for axis in axes]
    profit = region.landscape(lambda part: region.profit(whole(part)), axes)
    if not region.constraints:
        newton.climb(at := Climb(profit, part, cell_at(part)), bar)
        if with_evolution and not (at.converged and at.is_smooth()):
            evolve.restart(at)
        return Spot(whole(at.x), at.value, at.converged)

    merit = _Lagrangian(profit, lambda part: region.rows(whole(part)), part)
    afar = not is_allowed(bar) and not region.allows(x)
    for stiffness in (_SOFT, *STIFFNESSES)[not afar :]:
        scale = merit.weigh(part, cell := cell_at(part), stiffness)
        newton.climb(at := Climb(merit.augmented, part, cell, scale), bar)
        merit.multipliers = merit.pressures(part := at.x)
        if with_evolution and not (at.converged and Climb(merit.plain(), part, cell).is_smooth()):
            evolve.restart(at)
            merit.multipliers = merit.pressures(part := at.x)
        # The penalty only ever lets the profit be higher than the constraints do.
        if at.value < bar - _GAP * abs(bar):
            return Spot(whole(part), at.value)
        if at.value == -math.inf or (merit.is_met(part) and region.allows(whole(part))):
            break
    ends = (whole(part), whole(merit.best_allowed))
    end = highest(*(Spot(end, region.height(end)) for end in ends[: 2 - merit.is_met(part)]))
    prices = dict.fromkeys(region.constraints, 0.0)
    for row, multiplier in zip(merit.measure(part)[1], merit.multipliers, strict=True):
        prices[row.constraint] += 0.0 if row.constraint in region.multiples else multiplier
    converged = at.converged and end.height >= at.value - _GAP * at.scale
    return Spot(end.x, end.height, converged, prices)


class _Lagrangian:
    """Its derivatives are put together from its parts', as differences would straddle its bends."""

    def __init__(
        self, profit: Landscape, rows: Callable[[Sequence[float]], list[Row]], start: Coordinates
    ) -> None:
        self.profit, self.rows = profit, rows
        self.augmented = replace(profit, function=self._value, slopes=self._slopes)
        self._known: dict[tuple[float, ...], tuple[float, list[Row]]] = {}
        self.best_allowed, self._highest = start, -math.inf
        self.multipliers = [0.0] * len(self.measure(start)[1])
        self.penalties: list[Penalty] = []

    def measure(self, x: Sequence[float]) -> tuple[float, list[Row]]:
        if (key := tuple(x)) not in self._known:
            profit, rows = self._known[key] = self.profit.function(x), self.rows(x)
            if profit > self._highest and all(row.slack >= 0 for row in rows):
                self.best_allowed, self._highest = list(x), profit
        return self._known[key]

    def plain(self, multipliers: Sequence[float] | None = None) -> Landscape:
        """Without the penalties."""
        pressed = [(n, m) for n, m in enumerate(multipliers or self.multipliers) if m]

        def value(x: Sequence[float]) -> float:
            value, rows = self.measure(x)
            for number, multiplier in pressed:
                value += multiplier * rows[number].slack
            return value

        return self.profit.of(value)

    def weigh(self, x: Coordinates, cell: Coordinates, stiffness: float) -> float:
        """Sets the penalties for a round that starts at x, and returns the profit's scale."""

        def variation(gradient: Coordinates, lengths: Coordinates) -> float:
            changes = (abs(slope * length) for slope, length in zip(gradient, lengths, strict=True))
            return sum(filter(math.isfinite, changes))

        profit, rows = self.measure(x)
        gradient = newton.gradient(self.profit.of(lambda x: self.measure(x)[0]), x, cell)
        scale = abs(profit) + variation(gradient, cell) + 1e-100
        self.penalties = []
        for number, (row, multiplier) in enumerate(zip(rows, self.multipliers, strict=True)):
            normal = self._normal(number, x, cell)
            reach, size = variation(normal, cell), row.size + variation(normal, x)
            self.penalties.append(Penalty.of(multiplier, stiffness * scale, reach, size))
        return scale

    def pressures(self, x: Sequence[float]) -> list[float]:
        pairs = zip(self.penalties, self.measure(x)[1], strict=True)
        return [penalty.pressure(row.slack) for penalty, row in pairs]

    def is_met(self, x: Sequence[float]) -> bool:
        pairs = zip(self.penalties, self.measure(x)[1], strict=True)
        return all(penalty.residual(row.slack) <= MET for penalty, row in pairs)

    def _normal(self, number: int, x: Sequence[float], cell: Sequence[float]) -> Coordinates:
        slack = self.profit.of(lambda x: self.measure(x)[1][number].slack)
        return newton.gradient(slack, x, cell)

    def _value(self, x: Sequence[float]) -> float:
        value, rows = self.measure(x)
        for penalty, row in zip(self.penalties, rows, strict=True):
            value -= penalty.cost(row.slack)
        return value

    def _slopes(self, x: Sequence[float], cell: Sequence[float]) -> Slopes:
        pressures = self.pressures(x)
        gradient, hessian = newton.derivatives(self.plain(pressures), x, cell)
        for number, penalty in enumerate(self.penalties):
            if pressures[number] > 0:
                normal = self._normal(number, x, cell)
                for line, along in zip(hessian, normal, strict=True):
                    for j, across in enumerate(normal):
                        line[j] -= penalty.weight * along * across
        return gradient, hessian
