"""A problem as a function of a list of numbers, with one ranking for all points, allowed or not."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..._errors import PolicyError
from ..._problem.conditions import Condition, multiple
from ..._problem.model import is_domain_error
from ..._problem.problem import Domain, Problem
from ..reductions.penalty import typical_step
from .landscape import BARRED, Coordinates, Landscape

_MOST_STEPS = 2.0**53
_FAR = 1e300
"""Stands for an infinite limit, whose slack would have no slope."""
_REMEMBERED = 200_000
"""The most points whose values are kept."""
_PLAINLY = 1e-9
"""A value that misses its limit by this share of itself does so by more than rounding."""


Place = tuple[float, ...]
"""The decisions alone."""
_HAIR = 2e-13
"""How far to each side of a multiple to look: more than rounding, and less than is allowed."""
_MOST_SECANTS = 20


class Row(NamedTuple):
    """One limit of a constraint."""

    constraint: str
    size: float


class Candidate(NamedTuple):
    """Where some search ended."""

    x: Coordinates
    height: float
    converged: bool = False
    shadow_prices: Mapping[str, float] = {}


def highest(*candidates: Candidate) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.height)


class Region:
    """The points of a problem, as lists of numbers, with their profits and constraints.

    The axes are the decisions, and then a target for each value that must be a multiple.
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


def pivot_of(region: Region, x: Coordinates) -> int | None:
    """The decision with room to move to which the value is most nearly proportional, if any."""
    awkwardness = {}
    for axis in region.continuous:
        here, (lower, upper, *_) = x[axis], region.axes[axis]
        value, beside = (_value(region, x, axis, at) for at in (here, 1.001 * here))
        if lower < here < upper and value and 0 < abs(beside / value - 1) < math.inf:
            awkwardness[axis] = abs(math.log(abs(beside / value - 1) / 0.001))
    return min(awkwardness, key=awkwardness.__getitem__, default=None)


def _value(region: Region, x: Coordinates, axis: int, at: float) -> float:
    point = region.with_axis(x[: len(region.names)], axis, at)
    return float(region.conditions(point)[region.multiples[0]].value)


class PivotedRegion(Region):
    """A region that keeps every point on its multiple, by solving for one decision, the pivot.

    A price break or a full truck is often a whole number of packs. A penalty then leaves the side
    of the jump to chance, and differences straddle it. On the multiple itself there is no jump.
    The pivot's own coordinate is only a first guess.
    """

    def __init__(self, problem: Problem, pivot: int) -> None:
        super().__init__(problem)
        self.pivot = pivot
        self.continuous.remove(self.pivot)
        self._on_target = functools.lru_cache(8)(self._better_side)

    def place_of(self, x: Sequence[float]) -> Place:
        return tuple(self._on_target(*x) if len(x) > len(self.names) else x)

    def on_target(self, condition: Condition, target: float) -> Condition:
        give = 4 * _HAIR * abs(target)
        return Condition(condition.value, target - give, target + give, condition.step)

    def _better_side(self, *x: float) -> Coordinates:
        point, target = list(x[: len(self.names)]), x[len(self.names)]
        root, slope = self._root(point, target)
        hair = _HAIR * target / slope if slope else 0.0
        sides = (self.with_axis(point, self.pivot, root + by) for by in (-hair, hair))
        return max(sides, key=self.profit)

    def _root(self, x: Coordinates, target: float) -> tuple[float, float]:
        """By secants, with the slope there. It ends elsewhere if the target is out of reach."""
        axis, slope = self.pivot, 0.0
        at, value = x[axis], _value(self, x, axis, x[axis])
        guess = self.nearest(axis, at + 1e-3 * self.cell(x, axis))
        guess = guess if guess != at else at - 1e-3 * self.cell(x, axis)
        for _ in range(_MOST_SECANTS):
            reached = _value(self, x, axis, guess)
            if guess == at or reached == value or not math.isfinite(reached - value):
                break
            at, value, slope = guess, reached, (reached - value) / (guess - at)
            if abs(value - target) <= _HAIR / 10 * abs(target):
                break
            guess = self.nearest(axis, at + (target - value) / slope)
        return at, slope
