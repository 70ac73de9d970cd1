"""Many points of one item's decisions."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from .._expression.functions import maximum
from .._policy.fields import is_share
from .._policy.spec import Spec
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


def either_side(spec: Spec, point: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Two points nearby. A value near zero has no size of its own, so its change gives it one."""
    for share in (0.01, -0.01):
        moved = dict(point)
        for name, decision in spec.decisions.items():
            if name in point and not decision.integer:
                reach = maximum(abs(point[name]), 1.0 if decision.lower <= 0 else 0.0)
                moved[name] = point[name] + share * reach
        yield moved
