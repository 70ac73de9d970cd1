"""When two profits count as equal."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._problem.results import SEARCH_MARGIN, Results
from .._problem.rows import Floats

TIE = 1e-10
"""Profits within this share of each other are tied."""
_SEARCHED = 1e-3
"""The share that a search by simulation may miss, for a result that does not say."""


class Noise(NamedTuple):
    """How uncertain a policy's profits are. Each field is for one item, or has a column of them."""

    error: Any = 0.0
    """Half of the profit's 95% interval. A formula has none."""
    runs: Any = ()
    """The profit in each simulated run. All rules meet the same customers in a run."""
    margin: Any = 0.0
    """The profit that the search for the best setting may have missed."""

    @classmethod
    def of(cls, found: Results) -> "Noise":
        if not (runs := found.group("run")):
            return cls(found.error)
        return cls(found.error, np.array([*runs.values()]), found[SEARCH_MARGIN])

    def between(self, other: "Noise") -> Any:
        """Half of the 95% interval of the difference between two profits."""
        if not (len(self.runs) and len(other.runs)):
            return np.hypot(self.error, other.error)
        from .._simulation.estimates import half_width

        return half_width(np.subtract(self.runs, other.runs))

    def tolerance(self, other: "Noise", profit: Any) -> Any:
        """The largest difference that is still a tie."""
        noise = self.between(other)
        if len(self.runs) and len(other.runs):
            return np.maximum(noise, np.maximum(self.margin, other.margin))
        return np.maximum(noise, np.where(noise, _SEARCHED, 0.0) * abs(profit))


def beats(profit: Any, other: Any, tolerance: Any = 0.0) -> Any:
    """Whether a profit is better by more than a tie, for floats or arrays. NaN beats nothing."""
    if np.any(tolerance):
        return profit - other > np.maximum(tolerance, TIE * abs(other))
    return profit - other > TIE * abs(other)


def leaders(profits: Sequence[Floats], noises: Sequence[Noise] = ()) -> NDArray[np.bool_]:
    """For each policy and item, whether the policy is the best or tied with it."""
    # A formula's errors are one zero that is broadcast, and a long table need not read it.
    if any(noise.error.strides != (0,) and noise.error.any() for noise in noises):
        pairs = list(zip(profits, noises, strict=True))
        with np.errstate(invalid="ignore"):
            beaten = [[beats(a, b, x.tolerance(y, b)) for a, x in pairs] for b, y in pairs]
        return np.asarray(np.isfinite(profits) & ~np.any(beaten, axis=1))
    top = functools.reduce(np.fmax, profits)
    with np.errstate(invalid="ignore"):
        return np.array([np.isfinite(profit) & ~beats(top, profit) for profit in profits])
