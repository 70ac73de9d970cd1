"""The back end that calls the policy on plain floats."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ..._errors import PolicyError
from ..._inputs.options import Settings
from ..._policy.interface import Constraint, Decisions
from ..._policy.spec import Spec
from ..._problem.conditions import Condition
from ..._problem.model import Model
from ..._problem.points import Formula, Points, each_point, size_of
from ..._problem.results import Results
from ..._problem.rows import Floats, row_of
from ..backend import Backend, Derivatives, Effort
from . import search

_STEP = 1e-4
"""Of a finite difference, as a share of the decision's size: about the fourth root of rounding."""
_SHIFTS = {7e-7: 0.0, 2e-5: 2e-3, 3e-4: 3e-2}
"""Steps as shares of a decision, and the share of the terms that a model's own teeth may reach.

Teeth that show at most steps are about as low as they are narrow, while those of rounding are far
higher. At the shortest step a model's own are below the tolerance.
"""
_SCATTER_STEPS = [count**2 / 10 for count in range(2, 14)]
"""Uneven, since even ones may keep time with the teeth."""


class PythonBackend(Backend):
    """Serves any policy with a formula, also one that cannot be recorded. It proves nothing."""

    name: ClassVar[str] = "python"
    records: ClassVar[bool] = False
    derivative_noise: ClassVar[float] = 1e-6
    affordable: ClassVar[Effort] = Effort(profits=2_000, hessians=400, optima=31)

    def solve(
        self, spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings
    ) -> None:
        for row in range(len(out)):
            out.put(row, search.solve(QuickModel(spec, row_of(values, row)), settings.method))

    def fill_grid(
        self, model: Model, axes: Mapping[str, Floats], cells: Floats, settings: Settings
    ) -> None:
        _fill_cells(QuickModel(model.spec, model.values), axes, cells)

    def values(self, model: Model, points: Points, formula: Formula) -> Floats:
        return _values(model, points, formula)

    def derivatives(self, model: Model, points: Points, formula: Formula) -> Derivatives:
        # Finite differences lose digits in proportion to the value where they are taken.
        return Derivatives(
            *_differences(model, points, formula),
            np.abs(self.values(model, points, formula)),
        )


class QuickModel(Model):
    """A model whose busiest methods go straight to the policy.

    Whatever is not a plain success is done again by `Model`, which knows what to make of it.
    """

    def profit(self, point: Mapping[str, float]) -> float:
        policy, p = self.policy, self.p
        d = Decisions(**{**self.pins, **point}) if self.pins else Decisions(**point)
        earned = spent = 0.0
        try:
            for term in policy.revenues(p, d).values():
                earned += term
            for term in policy.costs(p, d).values():
                spent += term
            if type(profit := earned - spent) is float:
                return profit
            if isinstance(profit, float):
                return self.number(profit, "profit")
        except (Exception, SystemExit):
            pass
        return super().profit(point)

    def formula_quantity(self, point: Mapping[str, Any]) -> float:
        d = Decisions(**{**self.pins, **point})
        try:
            return float(self.spec.policy.order_quantity(self.p, d))
        except (Exception, SystemExit):
            return super().formula_quantity(point)

    def constraints(self, point: Mapping[str, Any]) -> dict[str, Condition]:
        if "constraints" not in self.spec.hooks:
            return {}
        conditions = {}
        try:
            for rule in self.policy.constraints(self.p, Decisions(**{**self.pins, **point})):
                least, most = rule.at_least, rule.at_most
                if type(rule) is not Constraint or rule.name in conditions:
                    break
                conditions[rule.name] = Condition(
                    float(rule.value),
                    None if least is None else float(least),
                    None if most is None else float(most),
                )
            else:
                return conditions
        except (Exception, SystemExit):
            pass
        return super().constraints(point)


def _values(model: Model, points: Points, formula: Formula) -> Floats:
    return np.array(list(map(formula(model), each_point(points))), float)


def _differences(model: Model, points: Points, formula: Formula) -> tuple[Floats, Floats]:
    """Gradients and Hessians by central differences."""
    centre = np.array(list(points.values()))
    steps = _STEP * np.array([size_of(model, name, column) for name, column in points.items()])

    def at(*moves: tuple[int, int]) -> Floats:
        moved = centre.copy()
        for axis, sign in moves:
            moved[axis] += sign * steps[axis]
        return _values(model, dict(zip(points, moved, strict=True)), formula)

    size, count = centre.shape
    gradient, hessian = np.empty((count, size)), np.empty((count, size, size))
    with np.errstate(all="ignore"):
        for i in range(size):
            gradient[:, i] = (at((i, 1)) - at((i, -1))) / (2 * steps[i])
            for j in range(i + 1):
                twist = sum(a * b * at((i, a), (j, b)) for a in (1, -1) for b in (1, -1))
                hessian[:, i, j] = hessian[:, j, i] = twist / (4 * steps[i] * steps[j])
    return gradient, hessian


def _fill_cells(model: Model, axes: Mapping[str, Floats], cells: Floats) -> None:
    *outer, inner = axes
    columns = axes[inner].tolist()
    rows = itertools.product(*(axes[name].tolist() for name in outer))
    for row, fixed in zip(cells.reshape(-1, len(columns)), rows, strict=True):
        point, found, profit = dict(zip(outer, fixed, strict=True)), [], model.profit
        for point[inner] in columns:
            found.append(profit(point))
        row[:] = found


def scatter(model: Model, size: float) -> float:
    """An estimate of the rounding in a profit, from its values at nearby decisions.

    `model` has every decision pinned, and `size` is that of its terms.
    """
    heights = ((_teeth(model, shift), share) for shift, share in _SHIFTS.items())
    return max((height for height, share in heights if height > share * size), default=0.0)


def _teeth(model: Model, shift: float) -> float:
    """Third differences remove what is smooth, and their median passes over a kink or a jump."""
    moved = {name: pin for name, pin in model.pins.items() if name not in model.integers}
    try:
        profits = [
            model.profit({name: pin * (1 - step * shift) for name, pin in moved.items()})
            for step in _SCATTER_STEPS
        ]
    except PolicyError:
        return 0.0  # A policy may refuse a point that is just beyond its bounds.
    weights, steps = np.eye(len(_SCATTER_STEPS)), np.array(_SCATTER_STEPS)[:, None]
    for order in (1, 2, 3):
        weights = np.diff(weights, axis=0) / (steps[order:] - steps[:-order])
    typical = float(np.median(np.abs(weights @ profits) / np.linalg.norm(weights, axis=1)))
    return typical if math.isfinite(typical) else 0.0
