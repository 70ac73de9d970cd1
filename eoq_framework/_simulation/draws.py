"""Distributions, as the core's samplers take them. One without spread is a plain number."""

import math
from typing import NamedTuple

import numpy as np

from .._expression.functions import applied, floor, maximum, minimum, sqrt, where
from .._expression.operations import kernel
from .._problem.rows import Floats
from .conditions import Conditions, Past

_LARGEST_TABLE = 1e6
"""The Poisson mean up to which a table is small, and quicker than rejection."""
_MOST_ENTRIES = 60_000
"""The core takes no longer table."""
_GAMMA_ENTRIES = 4096
_NO_SPREAD = 1e-9
"""A spread below this share of the mean is none."""


class Draw(NamedTuple):
    """The name of one of the core's samplers, and its numbers."""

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
    return _draw("table", *poisson_table(mean)) if mean else 0.0


def poisson_table(mean: float) -> tuple[Floats, Floats]:
    """The counts that hold all but 1e-15 of the chance, and their chances."""
    reach = 9 * math.sqrt(mean) + 12
    counts = np.arange(max(math.floor(mean - reach), 0), mean + reach, dtype=float)
    return counts, kernel("poisson_pmf")(counts, mean)


def whole_table(mean: float, variance: float) -> tuple[Floats, Floats] | None:
    """The same for a negative binomial, which is Poisson if the variance is the mean.

    There is none if it would be too long.
    """
    if variance <= mean * (1 + _NO_SPREAD) or not mean:
        return poisson_table(mean) if mean <= _LARGEST_TABLE else None
    first = max(math.floor(mean - 9 * math.sqrt(variance)), 0)
    last = mean + 9 * math.sqrt(variance) + 40 * variance / mean
    if last - first > _MOST_ENTRIES:
        return None
    counts, size = np.arange(first, last, dtype=float), mean**2 / (variance - mean)
    ratios = (counts[:-1] + size) / counts[1:] * (1 - mean / variance)
    logs = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
    weights = np.exp(logs - logs.max())
    return counts, weights / weights.sum()


def poisson_quantile(chance: float, mean: float) -> float:
    """The Poisson count at a uniform `chance`, as a formula, for a mean that varies.

    Cornish and Fisher's expansion comes close, and the exact chances around it settle the count.
    """
    chance = minimum(maximum(chance, 1e-9), 1 - 1e-9)
    z = applied("normal_quantile", chance)
    first = maximum(floor(mean + z * sqrt(mean) + (z * z - 1) / 6) - 6, 0.0)
    below, here = applied("poisson_cdf", first, mean), applied("poisson_pmf", first, mean)
    count = first
    for offset in range(1, 10):
        count = count + (chance > below)
        here = here * mean / (first + offset)
        below = below + here
    return where(mean == 0, 0.0, count)


def gamma(mean: float, sd: float) -> Draw | float:
    if not mean or sd <= _NO_SPREAD * mean:
        return mean
    return _draw("gamma", max((mean / sd) ** 2, 1e-300), min(sd * (sd / mean), 1e300))


def _gamma_table(mean: float, sd: float) -> Draw | float:
    """A gamma distribution on values in equal ratios, which have its mean and spread to 1e-6."""
    if not isinstance(exact := gamma(mean, sd), Draw) or not 1e-6 < exact.numbers[0] < 1e6:
        return exact
    shape, scale = exact.numbers
    least, most = max(shape - 8 * shape**0.5, 1e-7), shape + 8 * shape**0.5 + 25
    edges = np.linspace(math.log(least), math.log(most), _GAMMA_ENTRIES)
    logs = (edges[1:] + edges[:-1]) / 2
    weights = np.exp(shape * logs - np.exp(logs) - math.lgamma(shape)) * (edges[1] - edges[0])
    # Lumpy demand is next to nothing in most steps.
    nothing = max(1 - weights.sum(), 0.0) if shape < 2 else 0.0
    return _draw("table", 0.0, scale * np.exp(logs), nothing, weights / (nothing + weights.sum()))


def beta(mean: float, sd: float) -> Draw | float:
    if not 0 < mean < 1 or sd <= _NO_SPREAD * mean:
        return mean
    size = mean * (1 - mean) / sd**2 - 1
    if size < 1e-6:  # The widest spread that a share can have: it is all or nothing.
        return _draw("table", 0.0, 1.0, 1 - mean, mean)
    return _draw("beta", mean * size, (1 - mean) * size)


def demand(rate: float, conditions: Conditions) -> Draw | float | None:
    """The demand in one step; `None` if no one sampler gives it."""
    mean, sd = rate * conditions.time_step, conditions.demand_sd * math.sqrt(conditions.time_step)
    if conditions.past is not None:
        return _from_history(conditions.past, conditions.time_step)
    if conditions.distribution == "poisson" or not mean:
        return poisson(mean)
    if conditions.distribution == "negative-binomial":
        table = whole_table(mean, sd**2)
        return None if table is None else _draw("table", *table)
    return _gamma_table(mean, sd) if conditions.tabulates else gamma(mean, sd)


def demand_sd(conditions: Conditions) -> float:
    """The standard deviation of the demand in one step."""
    length, past = conditions.time_step, conditions.past
    if past is None:
        is_poisson = conditions.distribution == "poisson"
        spread = sqrt(conditions.demand_rate) if is_poisson else conditions.demand_sd
        return spread * math.sqrt(length)
    # A period's sales are spread evenly over its steps, so this is the spread that they add up to.
    return float(past.quantities.std()) * math.sqrt(past.per_year * length)


def _from_history(past: Past, length: float) -> Draw:
    """A period's demand is spread evenly over its steps, and a long step has periods in a row."""
    hold, periods = past.fit(length)
    means = np.lib.stride_tricks.sliding_window_view(past.quantities, periods, axis=1).mean(axis=2)
    amounts = means * (past.per_year * length)
    if past.in_order:
        amounts = amounts[:, past.quantities.shape[1] % periods :: periods]
        return _draw("given", amounts.shape[1], amounts.ravel())._replace(hold=hold)
    return _draw("table", np.sort(amounts.ravel()), np.ones(amounts.size))._replace(hold=hold)
