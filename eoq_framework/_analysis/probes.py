"""The checks on one variation of a policy's example. Each raises `Failure` with both numbers."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from .._api.solution import Solution
from .._api.solve import solve_item
from .._expression.quadrature import finer_rules
from .._format.numbers import words
from .._inputs.item import Item
from .._inputs.options import Settings
from .._policy import keys
from .._policy.trajectory import Gap, Trajectory
from .._problem.model import Model
from .._problem.points import Formula, each_point, profit_of
from .._problem.problem import Point
from .._problem.rows import Floats, row_of, take
from .._problem.status import Status
from .._solvers.backend import Backend
from .region import Region

_NO_POINT = "no case has a point that meets the constraints"
_FEW = 40
_TOLERANCE = 1e-9
_AREA_SHARE = 1e-7
_PROVED_GAP = 1e-6
"""The share of the terms by which a search may fall short of the proved optimum."""


class Failure(Exception):
    """A check found a fault, at this point of the decisions."""

    def __init__(self, what: str, point: Mapping[str, float]) -> None:
        super().__init__(f"{what}, at {assignments(point)}" if point else what)


class Skip(Exception):
    """The case gave the check nothing to test. The text says why."""


def assignments(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in values.items())


class Probe:
    """One variation of a formula's example, with a method for each check."""

    def __init__(self, item: Item, backend: Backend, rng: np.random.Generator) -> None:
        self.item, self.backend, self.rng = item, backend, rng
        self.region = Region(item, backend)
        self.model = self.region.model
        self.gaps: list[Gap] = []
        self.was_proved = False

    def _solve(self, *, prove: bool) -> Solution:
        return solve_item(self.item, Settings({"backend": self.backend.name, "prove": prove}))

    @functools.cached_property
    def solution(self) -> Solution:
        """That of the default search, or of a proof if the search found none."""
        if math.isnan(self._searched.profit) and self.backend.records:
            return self._solve(prove=True)
        return self._searched

    @functools.cached_property
    def _searched(self) -> Solution:
        return self._solve(prove=False)

    def _each_point(self) -> list[dict[str, float]]:
        if not (points := each_point(self.points)):
            raise Skip(_NO_POINT)
        return points

    @functools.cached_property
    def points(self) -> dict[str, Floats]:
        """A few allowed points. The optimum is one, in case constraints leave little room."""
        if "constraints" not in self.item.spec.hooks and not self.model.order_terms():
            return self._sample(_FEW)
        points = take(self._allowed(self._sample(10 * _FEW), any_order=True), slice(_FEW))
        best = self._searched
        if math.isnan(best.profit):
            return points
        return {name: np.append(values, best.decisions[name]) for name, values in points.items()}

    def _sample(self, count: int) -> dict[str, Floats]:
        return self.region.sample(count, self.rng)

    def _allowed(self, points: dict[str, Floats], *, any_order: bool = False) -> dict[str, Floats]:
        return take(points, np.flatnonzero(self.region.allows(points, any_order=any_order)))

    def _terms(self, point: Mapping[str, float]) -> dict[str, float]:
        methods = (self.model.policy.revenues, self.model.policy.costs)
        return {k: v for method in methods for k, v in self.model.terms(method, point).items()}

    def _scale(self, point: Mapping[str, float]) -> float:
        return sum(abs(term) for term in self._terms(point).values() if math.isfinite(term))

    def agreement(self) -> None:
        self._compare("the profit", profit_of, self.points)
        for point in each_point(self.points)[:1]:
            for name in self.model.outputs(point):
                self._compare(f"the {words(name)}", functools.partial(_output, name), self.points)
        anywhere = self._sample(_FEW)
        for name, condition in self.model.constraints(row_of(anywhere, 0)).items():
            for place, part in enumerate(("value", "lower limit", "upper limit")):
                if condition[place] is not None:
                    formula = functools.partial(_constraint_part, name, place)
                    self._compare(f"the {part} of the constraint {name!r}", formula, anywhere)
        self._each_point()  # Without an allowed point, no profit was compared.

    def _compare(self, what: str, formula: Formula, points: dict[str, Floats]) -> None:
        if not (places := each_point(points)):
            return
        function, recorded = formula(self.model), self.backend.values(self.model, points, formula)
        for point, in_rust in zip(places, recorded.tolist(), strict=True):
            plain = function(point)
            if not (math.isfinite(plain) or math.isfinite(in_rust)):
                continue
            scale = self._scale(point) if formula is profit_of else abs(plain)
            miss = abs(plain - in_rust)
            if not (miss <= _TOLERANCE * scale or miss <= 10 * self._jitter(function, point)):
                raise Failure(f"{what} is {in_rust!r} in Rust but {plain!r} in Python", point)

    def _jitter(self, function: Callable[[Point], float], point: Mapping[str, float]) -> float:
        """An estimate of the formula's own rounding error near the point."""
        moving = [name for name, domain in self.region.domains.items() if domain.step is None]

        def at(share: float) -> float:
            return function({**point, **{name: point[name] * (1 + share) for name in moving}})

        # Fourth differences leave nothing of a smooth formula, even over a long step. They are
        # off centre, since rounding can be symmetric about the point.
        bends = (
            (at(-h) - 4 * at(0) + 6 * at(h) - 4 * at(2 * h) + at(3 * h)) / 3
            for h in np.geomspace(1e-15, 1e-4, 23).tolist()
        )
        return max(filter(math.isfinite, map(abs, bends)), default=0.0)

    def finiteness(self) -> None:
        for point in self._each_point():
            for name, value in self._values(point):
                if not math.isfinite(value):
                    hint = "mend the formula, the bounds or the constraints"
                    raise Failure(f"the {name} is {value!r}; {hint}", point)

    def _values(self, point: Mapping[str, float]) -> Iterator[tuple[str, float]]:
        yield "profit", self.model.profit(point)
        for name, value in self.model.outputs(point).items():
            if name != keys.ORDER_QUANTITY or self.item.spec.has_quantity:
                yield words(name), value

    def optimality(self) -> None:
        """Holds the default search against a proof, or failing that against a sample."""
        found, proof = self._searched, self._solve(prove=True) if self.backend.records else None
        if found.status is Status.NOT_CONVERGED:
            why = found.notes[-1].removesuffix(".")
            raise Failure(
                f"the search ended unconverged on {found.profit!r} ({why})", found.decisions
            )
        if found.status is Status.UNBOUNDED:
            raise Skip("no case has an optimum")
        if proof and proof.proved:
            if math.isnan(proof.profit):
                raise Skip(_NO_POINT)
            self.was_proved = True
            self._must_reach(found, proof.profit, proof.decisions, _PROVED_GAP)
            return
        points = self._allowed(self._sample(self.backend.affordable.profits))
        if not len(next(iter(points.values()))):
            raise Skip("no proof closed, and no sampled point meets the constraints")
        profits = self.backend.values(self.model, points, profit_of)
        if not np.isfinite(profits).any():
            raise Skip("the profit is not finite at any point")
        top = int(np.argmax(np.where(np.isfinite(profits), profits, -np.inf)))
        self._must_reach(found, float(profits[top]), row_of(points, top), _TOLERANCE)

    def _must_reach(self, found: Solution, profit: float, point: Point, share: float) -> None:
        if math.isfinite(profit) and not profit <= found.profit + share * found._size:
            what = f"{found.profit!r} ({assignments(found.decisions)})"
            what = "no allowed point" if found.status is Status.INFEASIBLE else what
            raise Failure(f"the search found {what}, but the profit is {profit!r}", point)

    def areas(self) -> None:
        points = [point for point in self._each_point() if math.isfinite(self.model.profit(point))]
        if not points:
            raise Skip("the profit is not finite at any point")
        for point in points:
            curve = self.model.call(self.model.policy.trajectory, point)
            if curve is None:
                raise Skip("the policy has no `trajectory`")
            _check_times(curve, point)
            declared, drawn = self.model.terms(self.model.policy.costs, point), curve.costs()
            # Rounding in the times of a thin sliver is relative to the whole cycle, and a term
            # that is next to nothing has no digits to compare.
            slack = _TOLERANCE * self._scale(point) + 1e-12 * sum(
                abs(layer.rate) * max((abs(level) for _, level in layer.points), default=0)
                for layer in curve.layers
            )
            for term in set(self.model.policy.holding_terms) - {"holding", *declared}:
                raise Failure(f"`holding_terms` names {term!r}, which is no cost term", {})
            for term in {*drawn, *self.model.policy.holding_terms, "backorders"}:
                known = sum(gap.amount for gap in curve.gaps if gap.term == term)
                area, cost = drawn.get(term, 0.0), declared.get(term, 0.0)
                miss = abs(area + known - cost)
                allowed = _AREA_SHARE * abs(cost) + slack + _TOLERANCE * abs(known)
                if not (miss <= allowed or miss <= allowed + self._rule_error(term, point)):
                    raise Failure(
                        f"the cost {term!r} is {cost!r}, but the curve gives {area!r}", point
                    )
            self.gaps += [gap for gap in curve.gaps if gap.amount]

    def _rule_error(self, term: str, point: Mapping[str, float]) -> float:
        """How far numerical rules may set a cost term and its area apart."""

        def cost_and_area() -> Floats:
            # A model of its own, since the parameters may have cached an integral.
            model = Model(self.model.spec, self.model.values)
            curve = model.call(model.policy.trajectory, point)
            sides = model.terms(model.policy.costs, point), curve.costs() if curve else {}
            return np.array([side.get(term, 0.0) for side in sides])

        usual = cost_and_area()
        with finer_rules():
            finer = cost_and_area()
        # An error that is in both alike parts nothing. The finer rules have an error too.
        cost_error, area_error = usual - finer
        return float(2 * abs(cost_error - area_error))

    def service(self) -> None:
        for point in self._each_point():
            service = self.model.call(self.model.policy.service, point)
            if service is None:
                raise Skip("the policy has no `service`")
            shares = (service.from_stock, service.backordered, service.lost)
            if min(shares) < -_TOLERANCE or not math.isclose(sum(shares), 1):
                raise Failure(f"the shares {shares} must be at least 0 and add up to 1", point)


def _output(name: str, model: Model) -> Callable[[Point], Any]:
    return lambda point: model.outputs(point)[name]


def _constraint_part(name: str, place: int, model: Model) -> Callable[[Point], Any]:
    return lambda point: model.constraints(point)[name][place]


def _check_times(curve: Trajectory, point: Mapping[str, float]) -> None:
    for layer in curve.layers:
        for earlier, later in pairwise([0.0, *(time for time, _ in layer.points)]):
            if not later >= earlier - _TOLERANCE * curve.duration:
                raise Failure(
                    f"the layer {layer.name!r} goes back from time {earlier!r} to {later!r}", point
                )
