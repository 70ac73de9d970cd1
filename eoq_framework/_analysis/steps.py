"""Values for something that moves in steps: a whole number, or an order in packs."""

import math
from typing import Any

import numpy as np

from .._inputs.values import Entry
from .._problem.conditions import multiples_within, nearest_multiple
from .._problem.rows import Floats


def spread(low: float, high: float, points: int, step: float | None, through: float) -> Floats:
    """At most `points` evenly spaced values. With a step they are multiples, as `through` is."""
    if step is None:
        return np.linspace(low, high, points)
    first, last, centre = (round(value / step) for value in (low, high, through))
    stride = math.ceil((last - first) / (points - 1)) or 1
    return _tidy(np.arange(first + (centre - first) % stride, last + 1, stride) * step)


def on_steps(entry: Entry, values: list[Any], step: float | None) -> list[Any]:
    """The points of a range move to the multiples within it. A list stays as it was written."""
    if step is None or not (isinstance(entry.value, str) and set(entry.value) & {":", "±"}):
        return values
    return multiples_near(values, step)


def multiples_near(values: list[float], step: float) -> list[float]:
    """Within the values' range; or the values themselves, if it holds no multiple."""
    first, last = multiples_within(min(values), max(values), step)
    if first > last:
        return values
    moved = np.clip(nearest_multiple(np.array(values), step), first, last)
    return list(dict.fromkeys(_tidy(moved).tolist()))


def _tidy(multiples: Any) -> Floats:
    """3 × 0.1 is 0.3."""
    return np.array([float(f"{value:.15g}") for value in multiples.tolist()])
