"""The checks on one variation of a policy's example. Each raises `Failure` with both numbers."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from .._api.solve import solve_item
from .._inputs.item import Item
from .._inputs.options import Settings
from .._policy.trajectory import Gap, Trajectory
from .._problem.model import Model
from .._problem.points import each_point, profit_of
from .._problem.rows import Floats
from .._problem.status import Status
from .._solvers.backend import Backend

_FEW = 40
_TOLERANCE = 1e-9


class Failure(Exception):
    def __init__(self, what: str, point: Mapping[str, float]) -> None:
        super().__init__(f"{what}, at {assignments(point)}" if point else what)


class Skip(Exception):
    pass


def assignments(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in values.items())


class Probe:
    def __init__(self, item: Item, backend: Backend, rng: np.random.Generator) -> None:
        self.item, self.backend, self.rng = item, backend, rng
        self.model = Model(item.spec, item.values)
        self.box = self.model.box()
        self.points = self._sample(_FEW)
        self.gaps: list[Gap] = []

    def _sample(self, count: int) -> dict[str, Floats]:
        """Spread evenly, in equal ratios, and right beside the bounds."""
        points = {name: np.full(count, pin) for name, pin in self.model.pins.items()}
        for name in self.model.free:
            lower, upper = self.box.lower[name], self.box.upper[name]
            least = max(lower / upper, 1e-12) if 0 < lower < upper else 1e-9
            even, kind = self.rng.random((2, count))
            edge = np.where(even < 0.5, least * 1e-3, 1 - 1e-9)
            shares = np.select([kind < 0.6, kind < 0.85], [even, least**even], edge)
            points[name] = lower + (upper - lower) * shares
        return points

    def _terms(self, point: Mapping[str, float]) -> dict[str, float]:
        methods = (self.model.policy.revenues, self.model.policy.costs)
        return {k: v for method in methods for k, v in self.model.terms(method, point).items()}

    def _scale(self, point: Mapping[str, float]) -> float:
        return sum(abs(term) for term in self._terms(point).values() if math.isfinite(term))

    def agreement(self) -> None:
        recorded = self.backend.values(self.model, self.points, profit_of).tolist()
        for point, in_rust in zip(each_point(self.points), recorded, strict=True):
            plain = self.model.profit(point)
            if (math.isfinite(plain) or math.isfinite(in_rust)) and not (
                abs(plain - in_rust) <= _TOLERANCE * self._scale(point)
            ):
                raise Failure(f"the profit is {in_rust!r} in Rust but {plain!r} in Python", point)

    def finiteness(self) -> None:
        for point in each_point(self.points):
            values = {"the profit": self.model.profit(point)}
            if math.isfinite(values["the profit"]):
                quantity = self.model.call(self.model.policy.order_quantity, point)
                values["the order quantity"] = self.model.number(quantity, "order_quantity")
            for what, value in values.items():
                if not math.isfinite(value):
                    raise Failure(f"{what} is {value!r}; mend the formula or the bounds", point)

    def optimality(self) -> None:
        solution = solve_item(self.item, Settings({"backend": self.backend.name, "prove": False}))
        if solution.status is Status.NOT_CONVERGED:
            raise Failure(
                f"the search ended unconverged on {solution.profit!r}", solution.decisions
            )
        points = self._sample(self.backend.affordable.profits)
        profits = self.backend.values(self.model, points, profit_of)
        top = int(np.argmax(np.where(np.isfinite(profits), profits, -np.inf)))
        point = {name: float(values[top]) for name, values in points.items()}
        if profits[top] > solution.profit + _TOLERANCE * self._scale(solution.decisions):
            found = f"the search found {solution.profit!r} ({assignments(solution.decisions)})"
            raise Failure(f"{found}, but the profit is {float(profits[top])!r}", point)

    def areas(self) -> None:
        for point in each_point(self.points):
            if not math.isfinite(self.model.profit(point)):
                continue
            curve = self.model.call(self.model.policy.trajectory, point)
            if curve is None:
                raise Skip("the policy has no `trajectory`")
            _check_times(curve, point)
            declared, drawn = self.model.terms(self.model.policy.costs, point), curve.costs()
            # Rounding in the times of a thin sliver is relative to the whole cycle.
            slack = 1e-12 * sum(
                abs(layer.rate) * max((abs(level) for _, level in layer.points), default=0)
                for layer in curve.layers
            )
            for term in set(self.model.policy.holding_terms) - {"holding", *declared}:
                raise Failure(f"`holding_terms` names {term!r}, which is no cost term", {})
            for term in {*drawn, *self.model.policy.holding_terms, "backorders"}:
                known = sum(gap.amount for gap in curve.gaps if gap.term == term)
                area, cost = drawn.get(term, 0.0), declared.get(term, 0.0)
                if not math.isclose(
                    area + known, cost, rel_tol=1e-7, abs_tol=slack + 1e-9 * abs(known)
                ):
                    raise Failure(
                        f"the cost {term!r} is {cost!r}, but the curve gives {area!r}", point
                    )
            self.gaps += [gap for gap in curve.gaps if gap.amount]

    def service(self) -> None:
        for point in each_point(self.points):
            service = self.model.call(self.model.policy.service, point)
            if service is None:
                raise Skip("the policy has no `service`")
            shares = (service.from_stock, service.backordered, service.lost)
            if min(shares) < -_TOLERANCE or not math.isclose(sum(shares), 1):
                raise Failure(f"the shares {shares} must be at least 0 and add up to 1", point)


def _check_times(curve: Trajectory, point: Mapping[str, float]) -> None:
    for layer in curve.layers:
        for earlier, later in pairwise([0.0, *(time for time, _ in layer.points)]):
            if not later >= earlier - _TOLERANCE * curve.duration:
                raise Failure(
                    f"the layer {layer.name!r} goes back from time {earlier!r} to {later!r}", point
                )
