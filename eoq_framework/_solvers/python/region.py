"""A problem as a function of a list of numbers, with one ranking for all points, allowed or not."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..._problem.conditions import Condition
from ..._problem.problem import Domain, Problem
from ..reductions.penalty import typical_step
from .climb import BARRED, Coordinates, Landscape

_MOST_STEPS = 2.0**53


class Row(NamedTuple):
    slack: float
    """Must be 0 or more."""
    size: float
    constraint: str


class Spot(NamedTuple):
    """Where some search ended."""

    x: Coordinates
    height: float
    converged: bool = False
    shadow_prices: Mapping[str, float] = {}


def highest(*spots: Spot) -> Spot:
    return max(spots, key=lambda spot: spot.height)


class Region:
    """The axes are the decisions, and then a target for each value that must be a multiple.

    A point that ends before its targets leaves those values free between their limits.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.names = [name for name, d in problem.domains.items() if d.lower < d.upper]
        self.lowest = {name: domain.lower for name, domain in problem.domains.items()}
        self.axes = [problem.domains[name] for name in self.names]
        self.decisions = range(len(self.names))
        self.middle = [axis.nearest((axis.lower + axis.upper) / 2) for axis in self.axes]
        conditions = problem.constraints(self.placed(self.middle))
        self.constraints = list(conditions)
        self.multiples = [name for name, c in conditions.items() if c.step is not None]
        self.axes += [_targets(conditions[name]) for name in self.multiples]
        self.continuous = [i for i, axis in enumerate(self.axes) if axis.step is None]
        self.stepped = [i for i, axis in enumerate(self.axes) if axis.step is not None]
        self.calls = 0

    def placed(self, x: Sequence[float]) -> dict[str, float]:
        point = self.lowest.copy()
        point.update(zip(self.names, x, strict=False))
        return point

    def profit(self, x: Sequence[float]) -> float:
        self.calls += 1
        profit: float = self.problem.objective(self.placed(x))
        return profit

    def conditions(self, x: Sequence[float]) -> Mapping[str, Condition]:
        self.calls += 1
        return self.problem.constraints(self.placed(x))

    def rows(self, x: Sequence[float]) -> list[Row]:
        return [
            Row(high - low, abs(condition.value), name)
            for name, condition in self._aimed(self.conditions(x), x).items()
            for low, high in condition.sides()
        ]

    def _aimed(self, found: Mapping[str, Condition], x: Sequence[float]) -> Mapping[str, Condition]:
        aimed = dict(found)
        for place, name in enumerate(self.multiples, len(self.names)):
            value, least, most, _ = found[name]
            limits = (x[place], x[place]) if place < len(x) else (least, most)
            aimed[name] = Condition(value, *limits)
        return aimed

    def height(self, x: Sequence[float]) -> float:
        """The profit of an allowed point. The others rank below, by how far they miss."""
        if self.constraints and (miss := self._miss(x)):
            return BARRED * (1e-50 + miss) if miss < 1e50 else -math.inf
        profit = self.profit(x)
        return profit if math.isfinite(profit) else -math.inf

    def allows(self, x: Sequence[float]) -> bool:
        return not self._miss(x)

    def _miss(self, x: Sequence[float]) -> float:
        found, miss = self.conditions(x), 0.0
        for name, aimed in self._aimed(found, x).items():
            if not (aimed.is_within_limits() or found[name].holds()):
                limit = aimed.at_most if aimed.at_least is None else aimed.at_least
                miss -= aimed.slack() / (found[name].step or _magnitude(limit))
        return miss

    def spot(self, x: Coordinates) -> Spot:
        return Spot(x, self.height(x), converged=True)

    def snapped(self, x: Sequence[float]) -> Coordinates:
        return [a.nearest(v) if a.step else v for a, v in zip(self.axes, x, strict=False)]

    def cell(self, x: Sequence[float], axis: int) -> float:
        domain = self.axes[axis]
        return float(typical_step(x[axis], domain.lower, domain.upper, domain.is_share))

    def landscape(
        self, function: Callable[[Sequence[float]], float], axes: Sequence[int]
    ) -> Landscape:
        domains = [self.axes[axis] for axis in axes]
        lower, upper = [d.lower for d in domains], [d.upper for d in domains]
        return Landscape(function, lower, upper, [d.is_share for d in domains])


def _magnitude(limit: float) -> float:
    return abs(limit) if 0 < abs(limit) < math.inf else 1.0


def _targets(condition: Condition) -> Domain:
    _, least, most, step = condition
    far = _MOST_STEPS * step
    lower, upper = -far if least is None else least, far if most is None else min(most, far)
    return Domain(lower, upper, is_share=False).in_steps(step)
