"""The settings of a rule that a search may try, and how it comes by new ones."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._policy import keys
from .._policy.fields import dimension_of
from .._policy.interface import Constraint, Decision
from .._problem.conditions import Condition, multiples_within
from .._problem.model import Model
from .._problem.rows import Floats, Mask
from .conditions import Conditions

_RUNGS = (2, 1, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, -0.1, -0.2, -0.3, -0.5, -0.8)
_SHIFTS = (-1, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 1, 2, 4)
"""In standard deviations of the demand over the lead time."""


class Scales(NamedTuple):
    """Rough sizes, in units. They say where to look first, and limit nothing."""

    rate: float
    order: float
    cover: float
    """The demand until an order that is put off for a step would arrive."""
    spread: float


def scales_of(model: Model, given: Conditions) -> Scales:
    values, time = model.values, given.lead_time + given.time_step
    # A rule with a step of its own need not have these.
    rate, holding = given.demand_rate, values.get(keys.HOLDING_COST) or 1.0
    variance = rate if given.distribution == "poisson" else given.demand_sd**2
    spread = math.sqrt(variance * time + (rate * given.lead_time_sd) ** 2)
    # The order at which a cycle's stock costs as much as ordering does. Cheap waiting lengthens it.
    waiting = 0.0 if targets_of(values) else holding / (given.backorder_cost or math.inf)
    order = math.sqrt(2 * (values.get(keys.ORDERING_COST) or 0.0) * rate / holding * (1 + waiting))
    order /= values.get(keys.FILL_RATE) or 1.0
    order = min(order, values.get(keys.MAX_ORDER_QUANTITY, order))
    least = [values.get(key) or 0.0 for key in (keys.MIN_ORDER_QUANTITY, keys.PACK_SIZE)]
    order = max(order, *least, rate * given.time_step, float(given.is_whole))
    return Scales(rate, order or 1.0, rate * time, spread)


def targets_of(values: Mapping[str, Any]) -> dict[str, float]:
    """The least value of each measure of service that has one."""
    return {name: values[name] for name in keys.GOALS if values.get(name) is not None}


def _kind(decision: Decision) -> str:
    if decision.unit == "units" or (not decision.unit and decision.upper == math.inf):
        return "level"
    return "time" if dimension_of(decision.unit).duration else "other"


def whole_decisions(model: Model, given: Conditions) -> tuple[str, ...]:
    """The whole decisions. Levels of stock are whole if demand is, unless a pin says otherwise."""
    return tuple(
        name
        for name, decision in model.spec.decisions.items()
        if name in model.integers
        or (given.is_whole and _kind(decision) == "level" and model.pins.get(name, 0) % 1 == 0)
    )


class Candidates:
    """Proposes settings. Each is a row, with a column for each optimised decision."""

    def __init__(self, model: Model, given: Conditions, seed: int) -> None:
        self.model, self.scales = model, scales_of(model, given)
        self.random = np.random.default_rng(seed)
        self.kinds = [_kind(model.spec.decisions[name]) for name in model.free]
        box, whole = model.box(), whole_decisions(model, given)
        steps, ends = [], []
        for name, kind in zip(model.free, self.kinds, strict=True):
            lower, upper = box.lower[name], box.upper[name]
            step = 1.0 if name in whole else given.time_step if kind == "time" else 0.0
            if name == keys.ORDER_QUANTITY:
                step = model.values.get(keys.PACK_SIZE) or step
            if kind == "time" or name == keys.ORDER_QUANTITY:
                lower = max(lower, step or 1e-6 * self.scales.order)
            steps.append(step)
            ends.append(multiples_within(lower, upper, step) if step else (lower, upper))
        self.steps, (self.lower, self.upper) = np.array(steps), np.reshape(ends, (-1, 2)).T

    def first(self, count: int) -> Floats:
        """Random settings. A level may be an order's size, the lead time's demand, or both."""
        random, (rate, order, cover, spread) = self.random, self.scales
        size = order * random.lognormal(0, 0.6, count)
        pinned = [
            pin
            for name, pin in self.model.pins.items()
            if _kind(self.model.spec.decisions[name]) == "level"
        ]
        columns: list[Any] = []
        for kind, lower, upper in zip(self.kinds, self.lower, self.upper, strict=True):
            if kind == "level":
                safe = cover + spread * random.normal(1, 1.5, count)
                bases = np.array([0 * safe, safe, safe, *(pin + 0 * safe for pin in pinned)])
                above = np.array([size, size, size * random.normal(-0.05, 0.2, count)])
                picks = (
                    x[random.integers(len(x), size=count), range(count)] for x in (bases, above)
                )
                columns.append(sum(picks))
            elif kind == "time":
                columns.append(size / rate if rate else size)
            elif upper - lower < 1e6:
                columns.append(random.uniform(lower, upper, count))
            else:
                columns.append(max(lower, 0) + random.lognormal(0, 2, count))
        return self._allowed(np.transpose(columns))

    def following(self, best: Floats, count: int, towards: Floats | None = None) -> Floats:
        """The best, their centre, and others that lie off them as they lie off each other.

        Some lie on the line from the very best `towards` another point, and beyond both.
        """
        random, tries = self.random, 4 * count
        parents = best[(len(best) * random.random(tries) ** 2).astype(int)]
        parents[::4] = best.mean(axis=0)
        one, other = best[random.integers(len(best), size=(2, tries))]
        moved = parents + (one - other) * random.lognormal(-0.5, 0.8, (tries, 1))
        reach = 0.2 * best.std(axis=0) + 0.7 * self.steps + 1e-5 * abs(best[0])
        # A few go far along one axis, in case the best have gathered too soon.
        far = random.random(moved.shape) < 0.1
        reach = reach + far * (abs(best[0]) + self.steps) * random.lognormal(-4, 1.5, moved.shape)
        moved += reach * random.normal(size=moved.shape)
        line = [] if towards is None else best[0] + np.outer(_RUNGS, towards - best[0])
        return self._allowed(np.vstack([best, *line, best.mean(axis=0), moved]))[:count]

    def shifted(self, point: Floats) -> Floats:
        """The setting with more and with less safety stock: all its levels move together."""
        names = zip(self.model.free, self.kinds, strict=True)
        moves = [kind == "level" and name != keys.ORDER_QUANTITY for name, kind in names]
        return self._allowed(point + self.scales.spread * np.outer(_SHIFTS, moves))

    def between(self, one: Floats, other: Floats, also: Floats) -> Floats:
        """Settings on the line from one to the other and a little beyond, after some others."""
        line = one + np.outer(np.linspace(-0.1, 1.1, 13), other - one)
        return self._allowed(np.vstack([also, one, other, line]))

    def _allowed(self, points: Floats) -> Floats:
        """The points on their steps and within their bounds, each once, and in the same order."""
        steps = np.where(self.steps > 0, self.steps, 1.0)
        points = np.where(self.steps > 0, np.round(points / steps) * steps, points)
        points = np.clip(points, self.lower, self.upper) + 0.0
        points = points[self._meet_constraints(points)]
        return np.array(list(dict.fromkeys(map(tuple, points.tolist())))).reshape(-1, len(steps))

    def _meet_constraints(self, points: Floats) -> Mask:
        holds = np.ones(len(points), bool)
        columns = dict(zip(self.model.free, points.T, strict=True))
        for rule in self.model.offered_constraints(columns):
            if isinstance(rule, Constraint):
                holds &= Condition(rule.value, rule.at_least, rule.at_most).holds()
        return holds
