"""Each item's demand and spread, from the mean and the standard deviation of its periods."""

from typing import NamedTuple

import numpy as np

from .._inputs.item_keys import Indices
from .._problem.rows import Floats
from .history import History

_SURE = 3.0
"""A trend counts if its slope is this many standard errors from zero."""


class Estimates(NamedTuple):
    """Each array has an entry for each item."""

    demand: Floats
    """In a year; 0 where returns exceed sales."""
    spread: Floats
    """The standard deviation of a year's demand; NaN from one period."""
    net_sales: Floats
    periods_sold: Indices
    first_sale: Indices
    last_sale: Indices
    trend: Floats
    """A fitted line's rise over the history, as a share of the mean; 0 if it may be chance."""
    peak: Indices
    """The period that sold most."""
    peak_sales: Floats

    def take(self, items: Indices) -> "Estimates":
        return Estimates._make(column[items] for column in self)


def estimate(history: History) -> Estimates:
    """With k periods a year, demand is k times their mean, and its spread √k times their SD."""
    size, count = len(history.keys), len(history.timeline)
    per_year = history.timeline.period.per_year
    items, periods, quantities = (column.to_numpy() for column in history.sales)
    times = np.arange(count) - (count - 1) / 2
    with np.errstate(all="ignore"):
        net = np.bincount(items, quantities, size).astype(float)
        mean = net / count
        zeros = count - np.bincount(items, minlength=size)
        squares = np.bincount(items, (quantities - mean[items]) ** 2, size) + zeros * mean**2
        # The least-squares line through the item's periods, and a t-test of its slope.
        moment = np.bincount(items, quantities * times[periods], size)
        slope = moment / (times**2).sum()
        # Of many daily histories, some would pass by chance, so a long one must do better.
        errors = _SURE + 1 if count > 30 else _SURE
        is_sure = slope * moment * (count - 2) > errors**2 * (squares - slope * moment)
        trend = np.where(is_sure & (net > 0), slope * (count - 1) * count / net, 0.0)
        demand = np.maximum(net, 0) * per_year / count
        spread = np.sqrt(per_year * squares / (count - 1))
    most, peak = np.zeros(size), np.zeros(size, np.intp)
    np.maximum.at(most, items, quantities)
    is_peak = quantities == most[items]
    peak[items[is_peak]] = periods[is_peak]
    items, periods = items[quantities > 0], periods[quantities > 0].astype(np.intp)
    first, last = np.full(size, count - 1), np.zeros(size, np.intp)
    np.minimum.at(first, items, periods)
    np.maximum.at(last, items, periods)
    sold = np.bincount(items, minlength=size)
    return Estimates(demand, spread, net, sold, first, last, trend, peak, most)
