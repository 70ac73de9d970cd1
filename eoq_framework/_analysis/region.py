"""Which points of an item's decisions are allowed."""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._inputs.item import Item
from .._policy import keys
from .._problem.conditions import Condition
from .._problem.model import Model
from .._problem.points import Formula, Points
from .._problem.problem import ORDER_TERMS, Point, Problem
from .._problem.rows import Floats, Mask
from .._solvers.backend import Backend
from .._solvers.reductions.chain import reduced


class Side(NamedTuple):
    """One limit of a constraint."""

    constraint: str
    place: int

    def margin(self, model: Model) -> Callable[[Point], Any]:
        """A formula that is negative beyond the limit."""
        problem = reduced(model)

        def margin(point: Point) -> Any:
            low, high = problem.constraints(point)[self.constraint].sides()[self.place]
            return high - low

        return margin


class Region:
    """The allowed points of the optimised decisions, and of pinned ones that are `varied`."""

    def __init__(self, item: Item, backend: Backend, varied: Iterable[str] = ()) -> None:
        values = dict(item.values)
        for name in varied:
            values.pop(name, None)
        if keys.PACK_SIZE in item.spec.order_terms and not values.get(keys.PACK_SIZE):
            values.pop(keys.PACK_SIZE, None)
        self.backend, self.model = backend, Model(item.spec, values)
        self.problem = reduced(self.model)
        self.domains = self.problem.domains

    def conditions(self, point: Point) -> Mapping[str, Condition]:
        return self.problem.constraints(self._free(point))

    def sides(self, point: Point) -> Iterator[tuple[Side, float, float]]:
        """Each limit of a constraint, with two numbers at the point: the first must be smaller."""
        for name, condition in self.conditions(point).items():
            for place, (low, high) in enumerate(condition.sides()):
                yield Side(name, place), float(low), float(high)

    def pack_across(self, point: Point) -> float | None:
        """The pack size, if the order is in packs and is not itself a decision."""
        terms = self.conditions(point).get(ORDER_TERMS)
        return None if terms is None else terms.step

    def sample(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Points within the bounds: spread evenly, in equal ratios, and beside the bounds."""
        points = {name: np.full(count, pin) for name, pin in self.model.pins.items()}
        for name, domain in self.domains.items():
            lower, upper = domain.lower, domain.upper
            least = max(lower / upper, 1e-12) if 0 < lower < upper else 1e-9
            even, kind = rng.random((2, count))
            edge = np.where(even < 0.5, least * 1e-3, 1 - 1e-9)
            shares = np.select([kind < 0.6, kind < 0.85], [even, least**even], edge)
            points[name] = domain.nearest(lower + (upper - lower) * shares)
        return points

    def values(self, points: Points, formula: Formula) -> Floats:
        return self.backend.values(self.model, self._free(points) or points, formula)

    def allows(self, points: Points, *, any_order: bool = False) -> Mask:
        """Which points are allowed. With `any_order`, an order may lie between two packs."""
        return self.values(points, lambda model: _allowing(reduced(model), any_order)).astype(bool)

    def _free(self, point: Mapping[str, Any]) -> dict[str, Any]:
        return {name: point[name] for name in self.domains}


def _allowing(problem: Problem, any_order: bool) -> Callable[[Point], Any]:
    def allows(point: Point) -> Any:
        rules = [Condition(point[n], d.lower, d.upper, d.step) for n, d in problem.domains.items()]
        for rule in problem.constraints(point).values():
            rules.append(rule._replace(step=None) if any_order else rule)
        return functools.reduce(operator.and_, (rule.holds() for rule in rules), True)

    return allows


def quantity_of(model: Model) -> Callable[[Point], Any]:
    return lambda point: model.outputs(point)[keys.ORDER_QUANTITY]


def mesh(axes: Mapping[str, Any], fixed: Mapping[str, float]) -> dict[str, Any]:
    """Every combination of the axes, the last changing fastest, with `fixed` for the rest."""
    grids = [grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij")]
    rest = {name: np.full(len(grids[0]), value) for name, value in fixed.items()}
    return rest | dict(zip(axes, grids, strict=True))
