"""When two profits count as equal."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._problem.rows import Floats

TIE = 1e-10
"""Profits within this share of each other are tied."""


def leaders(profits: Sequence[Floats]) -> NDArray[np.bool_]:
    """For each policy and item, whether the policy is the best or tied with it."""
    top = functools.reduce(np.fmax, profits)
    with np.errstate(invalid="ignore"):
        return np.array([np.isfinite(profit) & ~beats(top, profit) for profit in profits])


def beats(profit: Any, other: Any) -> Any:
    """Whether a profit is better by more than a tie, for floats or arrays. NaN beats nothing."""
    return profit - other > TIE * abs(other)
