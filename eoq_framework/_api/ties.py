"""When two profits count as equal."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._problem.rows import Floats

TIE = 1e-10
"""Profits within this share of each other are tied."""
_SEARCHED = 1e-3
"""The share that a search by simulation may miss, however narrow its result's interval."""


def leaders(profits: Sequence[Floats], errors: Sequence[Floats] = ()) -> NDArray[np.bool_]:
    """For each policy and item, whether the policy is the best or tied with it.

    `errors` has the half-widths of the profits' intervals, which are zero for a formula.
    """
    # A formula's errors are one zero that is broadcast, and a long table need not read it.
    if any(error.strides != (0,) and error.any() for error in errors):
        pairs = list(zip(profits, errors, strict=True))
        with np.errstate(invalid="ignore"):
            beaten = [[beats(a, b, np.hypot(x, y)) for a, x in pairs] for b, y in pairs]
        return np.asarray(np.isfinite(profits) & ~np.any(beaten, axis=1))
    top = functools.reduce(np.fmax, profits)
    with np.errstate(invalid="ignore"):
        return np.array([np.isfinite(profit) & ~beats(top, profit) for profit in profits])


def beats(profit: Any, other: Any, noise: Any = 0.0) -> Any:
    """Whether a profit is better by more than a tie, for floats or arrays. NaN beats nothing."""
    if np.any(noise):
        return profit - other > np.maximum(noise, np.where(noise, _SEARCHED, TIE) * abs(other))
    return profit - other > TIE * abs(other)
