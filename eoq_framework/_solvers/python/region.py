"""A problem as a function of a list of numbers, with one ranking for all points, allowed or not."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..._errors import PolicyError
from ..._problem.conditions import Condition, multiple
from ..._problem.model import is_domain_error
from ..._problem.problem import Domain, Problem
from ..reductions.penalty import typical_step
from .climb import BARRED, Coordinates, Landscape

_MOST_STEPS = 2.0**53
_FAR = 1e300
"""Stands for an infinite limit, whose slack would have no slope."""
_REMEMBERED = 200_000
"""The most points whose values are kept."""
_PLAINLY = 1e-9
"""A value that misses its limit by this share of itself does so by more than rounding."""


Place = tuple[float, ...]
"""The decisions alone."""


class Row(NamedTuple):
    """One limit of a constraint."""

    constraint: str
    size: float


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
        self._count, self._axes = len(self.names), list(enumerate(self.names))
        self._point = self.lowest.copy()
        self._profits: dict[Place, float] = {}
        self._conditions: dict[Place, Mapping[str, Condition]] = {}
        self._largest: dict[str, float] = {}
        self.middle = self.snapped([(axis.lower + axis.upper) / 2 for axis in self.axes])
        self.constraints = self._first_conditions()
        self.multiples = [name for name, c in self.constraints.items() if c.step is not None]
        self.axes += [_targets(self.constraints[name]) for name in self.multiples]
        self.continuous = [i for i, axis in enumerate(self.axes) if axis.step is None]
        self.stepped = [i for i, axis in enumerate(self.axes) if axis.step is not None]
        self.calls = 0
        """Those that were answered from memory count too."""

    def _first_conditions(self) -> Mapping[str, Condition]:
        """At some point where `math` does not refuse them."""
        for share in (0.5, 0.01, 0.99, 1e-6):
            x = self.snapped([axis.lower + share * (axis.upper - axis.lower) for axis in self.axes])
            with contextlib.suppress(PolicyError):
                return self.problem.constraints(self.placed(x))
        return self.problem.constraints(self.lowest)

    def place_of(self, x: Sequence[float]) -> Place:
        return tuple(x) if len(x) == self._count else tuple(x[: self._count])

    def placed(self, x: Sequence[float]) -> dict[str, float]:
        return self._named(self.place_of(x)).copy()

    def _named(self, place: Place) -> dict[str, float]:
        """The next call writes over it."""
        point = self._point
        for axis, name in self._axes:
            point[name] = place[axis]
        return point

    def profit(self, x: Sequence[float]) -> float:
        self.calls += 1
        profit = self._profits.get(place := self.place_of(x))
        if profit is None:
            if len(self._profits) > _REMEMBERED:
                self._profits.clear()
            profit = self._profits[place] = self.problem.objective(self._named(place))
        return profit

    def conditions(self, x: Sequence[float]) -> Mapping[str, Condition]:
        self.calls += 1
        found = self._conditions.get(place := self.place_of(x))
        if found is None:
            if len(self._conditions) > _REMEMBERED:
                self._conditions.clear()
            found = self._conditions[place] = self._conditions_at(place)
        return found

    def _conditions_at(self, place: Place) -> Mapping[str, Condition]:
        try:
            found = self.problem.constraints(self._named(place))
        except PolicyError as error:
            if not is_domain_error(error.__cause__):
                raise
            return {name: c._replace(value=math.nan) for name, c in self.constraints.items()}
        if found.keys() != self.constraints.keys():
            raise PolicyError("`constraints` must yield the same constraints for all decisions")
        return found

    def slacks(self, x: Sequence[float]) -> list[float]:
        """One for each of the `rows`. Each must be 0 or more."""
        slacks = []
        for value, least, most, _ in self._aimed(x).values():
            if least is not None:
                slacks.append(value + _FAR if least < -_FAR else value - least)
            if most is not None:
                slacks.append(_FAR - value if most > _FAR else most - value)
        return slacks

    def rows(self, x: Sequence[float]) -> list[Row]:
        return [
            Row(name, abs(value))
            for name, (value, least, most, _) in self._aimed(x).items()
            for limit in (least, most)
            if limit is not None
        ]

    def _aimed(self, x: Sequence[float]) -> Mapping[str, Condition]:
        if len(x) == self._count:
            return self.conditions(x)
        aimed = dict(self.conditions(x))
        for axis, name in enumerate(self.multiples, self._count):
            aimed[name] = self.on_target(aimed[name], x[axis])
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
        for name, condition in self._aimed(x).items():
            value, least, most, step = condition
            slack = most - value if least is None else value - least
            if most is not None and slack >= 0:
                slack = most - value
            if slack >= 0:
                continue
            # A value near 0 may be a difference, whose terms are as large as any value so far.
            scale = self._largest[name] = max(self._largest.get(name, 0.0), min(abs(value), _FAR))
            if (
                not -math.inf
                < slack
                < -_PLAINLY * (scale if condition.may_cancel() else abs(value))
            ):
                slack = 0.0 if self._is_rounding(x, name, condition) else condition.slack()
            miss -= slack / (step or _magnitude(most if least is None else least))
        return miss

    def _is_rounding(self, x: Sequence[float], name: str, condition: Condition) -> bool:
        if condition.is_within_limits():
            return True
        sizes = self.problem.constraint_sizes(self.placed(x)) if condition.may_cancel() else {}
        return name in sizes and bool(condition.is_within_limits(sizes[name]))

    def nearest(self, axis: int, value: float) -> float:
        lower, upper, _, step, _, _ = self.axes[axis]
        value = lower if value < lower else upper if value > upper else value
        return float(multiple(round(value / step), step) if step else value)

    def snapped(self, x: Sequence[float]) -> Coordinates:
        return list(map(self.nearest, range(len(x)), x))

    def with_axis(self, x: Coordinates, axis: int, value: float) -> Coordinates:
        point = list(x)
        point[axis] = self.nearest(axis, value)
        return point

    def cell(self, x: Sequence[float], axis: int) -> float:
        domain = self.axes[axis]
        return float(typical_step(x[axis], domain.lower, domain.upper, domain.is_share))

    def landscape(
        self, function: Callable[[Sequence[float]], float], axes: Sequence[int]
    ) -> Landscape:
        domains = [self.axes[axis] for axis in axes]
        lower, upper = [d.lower for d in domains], [d.upper for d in domains]
        return Landscape(
            function, lower, upper, [d.is_share for d in domains], [math.inf] * len(axes)
        )


def _magnitude(limit: float) -> float:
    return abs(limit) if 0 < abs(limit) < math.inf else 1.0


def _targets(condition: Condition) -> Domain:
    _, least, most, step = condition
    far = _MOST_STEPS * step
    lower, upper = -far if least is None else least, far if most is None else min(most, far)
    return Domain(lower, upper, is_share=False).in_steps(step)
