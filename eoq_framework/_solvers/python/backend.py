"""The back end that calls the policy on plain floats."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ..._errors import PolicyError
from ..._inputs.options import Settings
from ..._policy.spec import Spec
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
            out.put(row, search.solve(Model(spec, row_of(values, row)), settings.method))

    def fill_grid(
        self, model: Model, axes: Mapping[str, Floats], cells: Floats, settings: Settings
    ) -> None:
        *outer, inner = axes
        columns = axes[inner].tolist()
        rows = itertools.product(*(axes[name].tolist() for name in outer))
        for row, fixed in zip(cells.reshape(-1, len(columns)), rows, strict=True):
            # One mapping serves a whole row, since `bench` times this loop against Rust.
            point = dict(zip(outer, fixed, strict=True))
            profits = []
            for value in columns:
                point[inner] = value
                profits.append(model.profit(point))
            row[:] = profits

    def values(self, model: Model, points: Points, formula: Formula) -> Floats:
        return np.array(list(map(formula(model), each_point(points))), float)

    def derivatives(self, model: Model, points: Points, formula: Formula) -> Derivatives:
        """Gradients and Hessians by central differences."""
        centre = np.array(list(points.values()))
        steps = _STEP * np.array([size_of(model, name, column) for name, column in points.items()])

        def at(*moves: tuple[int, int]) -> Floats:
            moved = centre.copy()
            for axis, sign in moves:
                moved[axis] += sign * steps[axis]
            return self.values(model, dict(zip(points, moved, strict=True)), formula)

        size, count = centre.shape
        gradient, hessian = np.empty((count, size)), np.empty((count, size, size))
        with np.errstate(all="ignore"):
            for i in range(size):
                gradient[:, i] = (at((i, 1)) - at((i, -1))) / (2 * steps[i])
                for j in range(i + 1):
                    twist = sum(a * b * at((i, a), (j, b)) for a in (1, -1) for b in (1, -1))
                    hessian[:, i, j] = hessian[:, j, i] = twist / (4 * steps[i] * steps[j])
        # Finite differences lose digits in proportion to the value where they are taken.
        return Derivatives(gradient, hessian, np.abs(at()))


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
