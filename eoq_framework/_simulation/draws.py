"""Distributions in the terms of the core's samplers. One without spread is a plain number."""

import math
from typing import NamedTuple

import numpy as np

from .._expression.kernels import kernel
from .._problem.rows import Floats
from .conditions import Conditions, Past

_LARGEST_TABLE = 1e6
"""The Poisson mean up to which a table is small, and quicker than rejection."""
_NO_SPREAD = 1e-9
"""A spread below this share of the mean is none."""


class Draw(NamedTuple):
    sampler: str
    numbers: Floats
    hold: int = 1
    """The steps that each draw stands for."""


def _draw(sampler: str, *numbers: float | Floats) -> Draw:
    return Draw(sampler, np.hstack([[], *numbers]))


UNIFORM = _draw("uniform")


def poisson(mean: float) -> Draw | float:
    if mean > _LARGEST_TABLE:
        return _draw("poisson", mean) if mean * _NO_SPREAD**2 < 1 else mean
    reach = 9 * math.sqrt(mean) + 12
    counts = np.arange(max(math.floor(mean - reach), 0), mean + reach, dtype=float)
    return _draw("table", counts, kernel("poisson_pmf")(counts, mean)) if mean else 0.0


def gamma(mean: float, sd: float) -> Draw | float:
    if not mean or sd <= _NO_SPREAD * mean:
        return mean
    return _draw("gamma", max((mean / sd) ** 2, 1e-300), min(sd * (sd / mean), 1e300))


def beta(mean: float, sd: float) -> Draw | float:
    if not 0 < mean < 1 or sd <= _NO_SPREAD * mean:
        return mean
    size = mean * (1 - mean) / sd**2 - 1
    if size < 1e-6:  # The widest spread that a share can have: it is all or nothing.
        return _draw("table", 0.0, 1.0, 1 - mean, mean)
    return _draw("beta", mean * size, (1 - mean) * size)


def demand(rate: float, conditions: Conditions) -> Draw | float:
    """In one step."""
    length = conditions.time_step
    if conditions.past is not None:
        return _from_history(conditions.past, length)
    if conditions.distribution == "poisson":
        return poisson(rate * length)
    return gamma(rate * length, conditions.demand_sd * math.sqrt(length))


def _from_history(past: Past, length: float) -> Draw:
    """A period's demand is spread evenly over its steps, and a long step has periods in a row."""
    hold, periods = past.fit(length)
    means = np.lib.stride_tricks.sliding_window_view(past.quantities, periods, axis=1).mean(axis=2)
    amounts = means * (past.per_year * length)
    if past.in_order:
        amounts = amounts[:, past.quantities.shape[1] % periods :: periods]
        return _draw("given", amounts.shape[1], amounts.ravel())._replace(hold=hold)
    return _draw("table", np.sort(amounts.ravel()), np.ones(amounts.size))._replace(hold=hold)
