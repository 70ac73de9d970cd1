"""Estimates the rounding in a profit that cannot be traced, from its values at nearby decisions."""

import math

import numpy as np

from ..._errors import PolicyError
from ..._problem.model import Model

_SHIFTS = {7e-7: 0.0, 2e-5: 2e-3, 3e-4: 3e-2}
"""Steps as shares of a decision, and the share of the terms that a model's own teeth may reach.

Teeth that show at most steps are about as low as they are narrow, while those of rounding are far
higher. At the shortest step a model's own are below the tolerance.
"""
_STEPS = [count**2 / 10 for count in range(2, 14)]
"""Uneven, since even ones may keep time with the teeth."""


def scatter(model: Model, size: float) -> float:
    """`model` has every decision pinned, and `size` is that of its terms."""
    heights = ((_teeth(model, shift), share) for shift, share in _SHIFTS.items())
    return max((height for height, share in heights if height > share * size), default=0.0)


def _teeth(model: Model, shift: float) -> float:
    """Third differences remove what is smooth, and their median passes over a kink or a jump."""
    moved = {name: pin for name, pin in model.pins.items() if name not in model.integers}
    try:
        profits = [
            model.profit({name: pin * (1 - step * shift) for name, pin in moved.items()})
            for step in _STEPS
        ]
    except PolicyError:
        return 0.0  # A policy may refuse a point that is just beyond its bounds.
    weights, steps = np.eye(len(_STEPS)), np.array(_STEPS)[:, None]
    for order in (1, 2, 3):
        weights = np.diff(weights, axis=0) / (steps[order:] - steps[:-order])
    typical = float(np.median(np.abs(weights @ profits) / np.linalg.norm(weights, axis=1)))
    return typical if math.isfinite(typical) else 0.0
