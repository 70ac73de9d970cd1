"""Climbs along some continuous axes to the optimum that the constraints allow."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..reductions.penalty import MET, STIFFNESSES, Penalty
from . import evolve, newton
from .climb import Climb, Coordinates, Landscape, Slopes
from .region import Region, Row, Spot

Measure = Callable[[Sequence[float]], tuple[float, list[Row]]]


def settle(region: Region, x: Coordinates, axes: Sequence[int], *, rescue: bool = False) -> Spot:
    """With `rescue`, a climb that stalls goes on by differential evolution, which is slow."""
    if not axes:
        return region.spot(x)

    def whole(part: Sequence[float]) -> Coordinates:
        point = list(x)
        for axis, value in zip(axes, part, strict=True):
            point[axis] = value
        return point

    def climbed(landscape: Landscape, start: Coordinates, smooth: Landscape) -> Climb:
        cell = [region.cell(whole(start), axis) for axis in axes]
        newton.climb(at := Climb(landscape, start, cell))
        if rescue and not (at.converged and Climb(smooth, at.x, cell).is_smooth()):
            evolve.restart(at)
        return at

    part = [x[axis] for axis in axes]
    profit = region.landscape(lambda part: region.profit(whole(part)), axes)
    if not region.constraints:
        at = climbed(profit, part, profit)
        return Spot(whole(at.x), at.value, at.converged)

    @functools.lru_cache(256)
    def measured(*part: float) -> tuple[float, list[Row]]:
        return profit.function(part), region.rows(whole(part))

    merit = _Lagrangian(profit, lambda part: measured(*part))
    rows = measured(*part)[1]
    multipliers = [0.0] * len(rows)
    for stiffness in STIFFNESSES:
        cell = [region.cell(whole(part), axis) for axis in axes]
        merit.weigh(part, cell, multipliers, stiffness)
        at = climbed(merit.augmented, part, merit.plain(multipliers))
        part, rows = at.x, measured(*at.x)[1]
        pairs = list(zip(merit.penalties, rows, strict=True))
        multipliers = [penalty.pressure(row.slack) for penalty, row in pairs]
        met = all(penalty.residual(row.slack) <= MET for penalty, row in pairs)
        if at.value == -math.inf or (met and region.allows(whole(part))):
            break
    prices = dict.fromkeys(region.constraints, 0.0)
    for row, multiplier in zip(rows, multipliers, strict=True):
        if row.constraint not in region.multiples:
            prices[row.constraint] += multiplier
    return Spot(whole(part), region.height(whole(part)), at.converged and (met or rescue), prices)


class _Lagrangian:
    """Its derivatives are put together from its parts', as differences would straddle its bends."""

    def __init__(self, profit: Landscape, measure: Measure) -> None:
        self.profit, self.measure = profit, measure
        self.penalties: list[Penalty] = []
        self.augmented = replace(profit, function=self._value, slopes=self._slopes)

    def plain(self, multipliers: Sequence[float]) -> Landscape:
        def value(x: Sequence[float]) -> float:
            profit, rows = self.measure(x)
            return profit + sum(m * r.slack for m, r in zip(multipliers, rows, strict=True) if m)

        return replace(self.profit, function=value)

    def weigh(
        self, x: Coordinates, cell: Coordinates, multipliers: Sequence[float], stiffness: float
    ) -> None:
        """Sets the penalties for a round that starts at x."""

        def variation(gradient: Coordinates, lengths: Coordinates) -> float:
            changes = (abs(slope * length) for slope, length in zip(gradient, lengths, strict=True))
            return sum(filter(math.isfinite, changes))

        profit, rows = self.measure(x)
        gradient = newton.gradient(self.plain([0.0] * len(rows)), x, cell)
        scale = abs(profit) + variation(gradient, cell) + 1e-100
        self.penalties = []
        for number, (row, multiplier) in enumerate(zip(rows, multipliers, strict=True)):
            normal = self._normal(number, x, cell)
            reach, size = variation(normal, cell), row.size + variation(normal, x)
            self.penalties.append(Penalty.of(multiplier, stiffness * scale, reach, size))

    def _normal(self, number: int, x: Sequence[float], cell: Sequence[float]) -> Coordinates:
        slack = replace(self.profit, function=lambda x: self.measure(x)[1][number].slack)
        return newton.gradient(slack, x, cell)

    def _value(self, x: Sequence[float]) -> float:
        value, rows = self.measure(x)
        for penalty, row in zip(self.penalties, rows, strict=True):
            value -= penalty.cost(row.slack)
        return value

    def _slopes(self, x: Sequence[float], cell: Sequence[float]) -> Slopes:
        rows = self.measure(x)[1]
        pressures = [p.pressure(row.slack) for p, row in zip(self.penalties, rows, strict=True)]
        gradient, hessian = newton.derivatives(self.plain(pressures), x, cell)
        for number, penalty in enumerate(self.penalties):
            if pressures[number] > 0:
                normal = self._normal(number, x, cell)
                for line, along in zip(hessian, normal, strict=True):
                    for j, across in enumerate(normal):
                        line[j] -= penalty.weight * along * across
        return gradient, hessian
