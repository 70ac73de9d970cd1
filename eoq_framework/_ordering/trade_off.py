"""The curve of stock against service for a whole range, on periods that the rule had not seen."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._problem.rows import Floats
from .backtest import replayed, window_for
from .reading import Catalogue
from .results import Record
from .tuning import Tuned

_SAFETIES = (-3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12)
_MANY_ITEMS = 10_000
"""Beyond this a replay takes seconds, and every other factor is left out."""
_ENOUGH = 0.995


class TradeOff(NamedTuple):
    """The replays that no other beats, by rising stock."""

    stock: Floats
    """The mean stock: at cost if `in_money`, and else in units."""
    fill_rate: Floats
    own: tuple[float, float]
    """The stock and the fill rate at the rule's own settings."""
    in_money: bool

    def stock_for(self, fill_rate: float) -> float:
        """NaN outside the curve."""
        return float(np.interp(fill_rate, self.fill_rate, self.stock, math.nan, math.nan))


def trade_off(catalogue: Catalogue, record: Record) -> TradeOff | None:
    """Replays the record with other safety factors. `None` if its rule has no such setting."""
    [method] = catalogue.methods
    window = window_for(catalogue, None)
    if list(method.spec.decisions) != ["safety"]:
        return None
    assortment = catalogue.assortment.knowing(window.first_order)
    terms = replace(catalogue.terms_for(assortment), budget=math.inf)
    prices = terms.items.prices[0]
    in_money = bool(np.isfinite(prices).any())
    weights = np.nan_to_num(prices) if in_money else np.ones(len(prices))
    forecaster = {name: x for name, x in record.settings.items() if name != "safety"}

    def point(safety: float) -> tuple[float, float]:
        tuned = Tuned({"safety": safety}, forecaster)
        sums = replayed(method, tuned, assortment, window, terms).sums
        stock = weights @ sums["stock"] / (window.end - window.first_scored)
        return float(stock), float(1 - sums["unmet"].sum() / (sums["demand"].sum() or 1.0))

    tuned_point = point(record.settings["safety"])
    points = [tuned_point]
    for safety in _SAFETIES[:: 2 if len(assortment) > _MANY_ITEMS else 1]:
        points.append(point(float(safety)))
        if points[-1][1] > _ENOUGH:
            break
    stock, fill_rate = np.array(sorted(points)).T
    is_better = fill_rate > np.maximum.accumulate([-1.0, *fill_rate[:-1]])
    return TradeOff(stock[is_better], fill_rate[is_better], tuned_point, in_money)
