"""A formula and its derivatives at scattered points, on plain floats."""

import itertools
from collections.abc import Mapping

import numpy as np

from ..._problem.model import Model
from ..._problem.points import Formula, Points, each_point, size_of
from ..._problem.rows import Floats

_STEP = 1e-4
"""Of a finite difference, as a share of the decision's size: about the fourth root of rounding."""


def values(model: Model, points: Points, formula: Formula) -> Floats:
    return np.array(list(map(formula(model), each_point(points))), float)


def differences(model: Model, points: Points, formula: Formula) -> tuple[Floats, Floats]:
    """Gradients and Hessians by central differences."""
    centre = np.array(list(points.values()))
    steps = _STEP * np.array([size_of(model, name, column) for name, column in points.items()])

    def at(*moves: tuple[int, int]) -> Floats:
        moved = centre.copy()
        for axis, sign in moves:
            moved[axis] += sign * steps[axis]
        return values(model, dict(zip(points, moved, strict=True)), formula)

    size, count = centre.shape
    gradient, hessian = np.empty((count, size)), np.empty((count, size, size))
    with np.errstate(all="ignore"):
        for i in range(size):
            gradient[:, i] = (at((i, 1)) - at((i, -1))) / (2 * steps[i])
            for j in range(i + 1):
                twist = sum(a * b * at((i, a), (j, b)) for a in (1, -1) for b in (1, -1))
                hessian[:, i, j] = hessian[:, j, i] = twist / (4 * steps[i] * steps[j])
    return gradient, hessian


def fill_cells(model: Model, axes: Mapping[str, Floats], cells: Floats) -> None:
    *outer, inner = axes
    columns = axes[inner].tolist()
    rows = itertools.product(*(axes[name].tolist() for name in outer))
    for row, fixed in zip(cells.reshape(-1, len(columns)), rows, strict=True):
        point, found, profit = dict(zip(outer, fixed, strict=True)), [], model.profit
        for point[inner] in columns:
            found.append(profit(point))
        row[:] = found
