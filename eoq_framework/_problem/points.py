"""Many points of one item's decisions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._policy.units import is_share
from .model import Model
from .rows import Floats

Points = Mapping[str, Floats]
"""Equally long columns, one for each decision that is not left at its pin."""

Formula = Callable[[Model], Callable[[Mapping[str, Any]], Any]]
"""Gives a model's function of one point. The model's numbers may be floats or traced values."""


def profit_of(model: Model) -> Callable[[Mapping[str, Any]], Any]:
    return model.profit


def each_point(points: Points) -> list[dict[str, float]]:
    rows = zip(*(column.tolist() for column in points.values()), strict=True)
    return [dict(zip(points, row, strict=True)) for row in rows]


def size_of(model: Model, name: str, values: Any) -> Any:
    """The length against which a change in a decision is large or small."""
    if is_share(model.spec.decisions[name]):
        return np.ones_like(values)
    lower, upper = model.box().declared[name]
    return np.where(values != 0, np.abs(values), upper - lower if 0 < upper - lower < np.inf else 1)
