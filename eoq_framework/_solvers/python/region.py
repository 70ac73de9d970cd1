"""A problem as a function of a list of numbers, with one ranking for all points, allowed or not."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..._errors import PolicyError
from ..._problem.conditions import Condition
from ..._problem.model import is_domain_error
from ..._problem.problem import Domain, Problem
from ..reductions.penalty import typical_step
from .climb import BARRED, Coordinates, Landscape

_MOST_STEPS = 2.0**53
_FAR = 1e300
"""Stands for an infinite limit, whose slack would have no slope."""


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
        self.middle = self.snapped([(axis.lower + axis.upper) / 2 for axis in self.axes])
        self.constraints = self._first_conditions()
        self.multiples = [name for name, c in self.constraints.items() if c.step is not None]
        self.axes += [_targets(self.constraints[name]) for name in self.multiples]
        self.continuous = [i for i, axis in enumerate(self.axes) if axis.step is None]
        self.stepped = [i for i, axis in enumerate(self.axes) if axis.step is not None]
        self.calls = 0

    def _first_conditions(self) -> Mapping[str, Condition]:
        """At some point where `math` does not refuse them."""
        for share in (0.5, 0.01, 0.99, 1e-6):
            x = self.snapped([axis.lower + share * (axis.upper - axis.lower) for axis in self.axes])
            with contextlib.suppress(PolicyError):
                return self.problem.constraints(self.placed(x))
        return self.problem.constraints(self.lowest)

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
        try:
            found = self.problem.constraints(self.placed(x))
        except PolicyError as error:
            if not is_domain_error(error.__cause__):
                raise
            return {name: c._replace(value=math.nan) for name, c in self.constraints.items()}
        if found.keys() != self.constraints.keys():
            raise PolicyError("`constraints` must yield the same constraints for all decisions")
        return found

    def rows(self, x: Sequence[float]) -> list[Row]:
        rows = []
        for name, (value, least, most, _) in self._aimed(x).items():
            if least is not None:
                rows.append(Row(value - max(least, -_FAR), abs(value), name))
            if most is not None:
                rows.append(Row(min(most, _FAR) - value, abs(value), name))
        return rows

    def _aimed(self, x: Sequence[float]) -> Mapping[str, Condition]:
        aimed = dict(self.conditions(x))
        for name, target in zip(self.multiples, x[len(self.names) :], strict=False):
            aimed[name] = self.on_target(aimed[name], target)
        return aimed

    def on_target(self, condition: Condition, target: float) -> Condition:
        return Condition(condition.value, target, target, condition.step)

    def targeted(self, x: Sequence[float]) -> Coordinates:
        """The decisions, with the nearest multiples as their targets."""
        conditions = self.conditions(x)
        values = (conditions[name].value for name in self.multiples)
        return self.snapped([*x[: len(self.names)], *(v if v == v else 0.0 for v in values)])

    def height(self, x: Sequence[float]) -> float:
        """The profit of an allowed point. The others rank below, by how far they miss."""
        if self.constraints and (miss := self._miss(x)):
            return BARRED * (1e-50 + miss) if miss < 1e50 else -math.inf
        profit = self.profit(x)
        return profit if math.isfinite(profit) else -math.inf

    def allows(self, x: Sequence[float]) -> bool:
        return not self._miss(x)

    def _miss(self, x: Sequence[float]) -> float:
        miss = 0.0
        for condition in self._aimed(x).values():
            if not condition.is_within_limits():
                limit = condition.at_most if condition.at_least is None else condition.at_least
                miss -= condition.slack() / (condition.step or _magnitude(limit))
        return miss

    def nearest(self, axis: int, value: float) -> float:
        domain = self.axes[axis]
        value = min(max(value, domain.lower), domain.upper)
        return float(round(value / domain.step) * domain.step if domain.step else value)

    def snapped(self, x: Sequence[float]) -> Coordinates:
        return [self.nearest(axis, value) for axis, value in enumerate(x)]

    def with_axis(self, x: Coordinates, axis: int, value: float) -> Coordinates:
        return [*x[:axis], self.nearest(axis, value), *x[axis + 1 :]]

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
