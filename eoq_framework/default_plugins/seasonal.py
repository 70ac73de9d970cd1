"""The built-in forecaster: a smoothed level, times a season that the items learn from each other.

It uses public names alone. Its tables have a row for each period and a column for each item.
"""

import functools
from collections.abc import Callable
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import eoq_framework as eoqf

__all__ = ["Seasonal"]

Floats = NDArray[np.float64]

_ERROR_MEMORY = 0.97
"""The weight that past errors keep from one week, or longer period, to the next."""
_SPIKE = 5.0
"""Sales are cut to this many standard deviations above the forecast, unless they stay there."""
_NEW, _DEAD = 0.02, 0.002
"""How unlikely a run of zeros must be, to show that an item was not yet on sale, or is over."""


class Seasonal(eoqf.Forecaster):
    """Exponential smoothing of each item's level, under a season pooled over the catalogue."""

    name = "seasonal"
    decisions = (
        eoqf.Decision("smoothing", lower=0.02, upper=0.6, description="weight of the last week"),
        eoqf.Decision("seasonality", upper=1.3, description="how much of the season repeats"),
        eoqf.Decision("own_season", upper=1, description="weight of an item's own season"),
        eoqf.Decision("own_spread", upper=1, description="weight of an item's own errors"),
        eoqf.Decision("spread_power", lower=0.4, upper=1, description="how spread grows with size"),
    )
    usual = MappingProxyType(
        {
            "smoothing": 0.15,
            "seasonality": 0.9,
            "own_season": 0.15,
            "own_spread": 0.5,
            "spread_power": 0.6,
        }
    )

    def rolling(
        self, sales: "eoqf.Sales", start: int, known: int, steps: int
    ) -> Callable[[eoqf.Decisions], "eoqf.Forecasts"]:
        """What no setting changes is worked out once, since tuning calls the result many times."""
        # A period that ran out of stock says nothing if it sold nothing. Else it gives a floor.
        counted = sales.in_stock | (sales.quantities > 0)
        days = 7 if sales.periods_per_year > 300 else 1
        year = 364 if days == 7 else round(sales.periods_per_year)
        life = _life(sales.quantities, counted, year, days)
        on_sale = counted & ~_before_launch(sales.quantities, life, year)
        seasons = _Seasons(sales.quantities, on_sale, year, days, known, steps)

        def forecasts(settings: eoqf.Decisions) -> "eoqf.Forecasts":
            season = seasons.index(settings.seasonality, settings.own_season)
            level, errors = _smoothed(sales, counted, season, life, settings, days)
            spread = settings.own_spread * errors + (1 - settings.own_spread) * _typical(
                errors, level
            )
            # A mean absolute error is four fifths of a standard deviation.
            return eoqf.Forecasts(level, season, 1.25 * spread, settings.spread_power)

        return forecasts


class _Seasons:
    """For each period: what sold at that time in earlier years, and what was usual then."""

    def __init__(
        self, sold: Floats, counted: NDArray[np.bool_], year: int, days: int, known: int, steps: int
    ) -> None:
        periods, items = sold.shape
        self._sold, self._usual = np.zeros((2, periods + steps, items))
        self._year = year
        # The first forecast of a period is made some steps before it, and may use no more.
        available = np.clip(np.arange(periods + steps) - steps + 1, known, periods)
        self._weekdays = _weekday_index(sold, available) if days == 7 else np.ones(len(available))
        if periods < year or year < 4 or steps > year - 4:
            return
        weights = np.full(7, 1 / 7) if days == 7 else np.array([0.075, 0.85, 0.075])
        usual = counted * _yearly_means(sold, counted, year, min(year // 2, year - steps))
        for own, table in ((self._sold, sold), (self._usual, usual)):
            nearby = _blurred(table, weights)
            for start in range(year, periods + steps, year):
                length = min(year, periods + steps - start)
                own[start : start + length] = (
                    own[start - year : start - year + length]
                    + nearby[start - year : start - year + length]
                )
        # The first year has no year before it, and is measured against its own mean.
        first, seen = sold[:year], counted[:year]
        self._sold[:year] = _blurred(first, weights)
        self._usual[:year] = _blurred(seen * first.sum(0) / np.maximum(seen.sum(0), 1), weights)
        self._sold[available < year] = self._usual[available < year] = 0.0

    @functools.cached_property
    def _means(self) -> list[Floats]:
        """Both tables' means over the items that were on sale."""
        count = np.maximum(np.count_nonzero(self._usual, axis=1, keepdims=True), 1)
        return [table.sum(axis=1, keepdims=True) / count for table in (self._sold, self._usual)]

    def index(self, seasonality: float, own: float) -> Floats:
        """Each item's demand in each period, as a multiple of its level."""
        # In the first year an item's own season is the very sales that it would forecast.
        weight = np.where(np.arange(len(self._sold)) < self._year, 0.0, own)[:, None]
        sold, usual = (
            weight * table + ((1 - weight) * mean + 1e-9)
            for table, mean in zip((self._sold, self._usual), self._means, strict=True)
        )
        found: Floats = np.maximum(1 - seasonality + seasonality * sold / usual, 0.1)
        return found * self._weekdays[:, None]


def _blurred(table: Floats, weights: Floats) -> Floats:
    """Each row as a weighted sum of the rows around it."""
    padded = np.pad(table, ((len(weights) // 2,) * 2, (0, 0)))
    return np.asarray(sum(weight * padded[k : k + len(table)] for k, weight in enumerate(weights)))


def _sums_so_far(table: NDArray[Any]) -> Floats:
    """The sum of the rows before each, and of all."""
    return np.pad(np.cumsum(table, axis=0, dtype=float), ((1, 0), (0, 0)))


def _yearly_means(sold: Floats, counted: NDArray[np.bool_], year: int, ahead: int) -> Floats:
    """The mean over the year that ends `ahead` of each period, or the nearest year in the data."""
    ends = np.clip(np.arange(len(sold)) + ahead, year, len(sold))
    units, count = map(_sums_so_far, (sold, counted))
    found: Floats = (units[ends] - units[ends - year]) / np.maximum(
        count[ends] - count[ends - year], 1
    )
    return found


def _weekday_index(sold: Floats, available: NDArray[np.int_]) -> Floats:
    """Each day's share of the week, times 7, from the whole weeks that are available for it."""
    weeks = sold.sum(axis=1)[: len(sold) // 7 * 7].reshape(-1, 7)
    # Every week counts alike, and a level week to begin with keeps the first few from misleading.
    shares = weeks / np.maximum(weeks.sum(axis=1, keepdims=True), 1e-300)
    so_far = np.cumsum(np.vstack([np.full(7, 0.5 / 7), shares]), axis=0)
    index = 7 * so_far / so_far.sum(axis=1, keepdims=True)
    found: Floats = index[available // 7, np.arange(len(available)) % 7]
    return found


class _Life(NamedTuple):
    """What is believed of each item at the start of each period, as chances."""

    was_listed: Floats
    """That it was on sale before its first sale, so that those zeros count."""
    is_alive: Floats
    """That it still sells, however long ago it last did."""


def _life(sold: Floats, counted: NDArray[np.bool_], year: int, days: int) -> _Life:
    """Weighs runs of zeros against how often each item sells. Daily sales are taken by the week."""
    weeks, items = len(sold) // days, sold.shape[1]
    has_sold, is_seen = (
        np.asarray(table[: weeks * days].reshape(weeks, days, items).any(axis=1))
        for table in (sold > 0, counted)
    )
    listed, alive = np.ones((2, weeks + 1, items))
    zeros, on_sale, selling, run, lately, lately_selling = np.zeros((6, items))
    chance_of_start, chance_of_run = np.ones((2, items))
    for week, (sells, seen) in enumerate(zip(has_sold, is_seen, strict=True)):
        goes_on = seen & (selling > 0)
        # The chance that its sales would all lie after the zeros, if any order were as likely.
        idle, both = on_sale - selling + 1, np.maximum(on_sale + zeros, 1)
        factor = on_sale / both * np.where(sells, 1.0, (idle + zeros) / idle)
        chance_of_start = np.where(goes_on, chance_of_start * factor, chance_of_start)

        # A zero is no sign of the end if all is shut, or if it was out of season a year ago too.
        is_telling = goes_on & ~sells & (sells.any() or np.count_nonzero(selling) < 3)
        if week >= year // days:
            is_telling &= has_sold[week - year // days] | (on_sale < year // days)
        factor = (lately - lately_selling + 0.5 + run) / (lately + 1 + run)
        chance_of_run = np.where(
            sells, 1.0, np.where(is_telling, chance_of_run * factor, chance_of_run)
        )
        fading = np.where(sells, 0.95 ** (run + 1), 1.0)
        lately = fading * lately + (1 - fading) / 0.05
        lately_selling = fading * lately_selling + sells
        run = np.where(sells, 0.0, run + is_telling)

        zeros += seen & ~sells & (selling == 0)
        on_sale += goes_on | sells
        selling += sells
        listed[week + 1] = chance_of_start * (1 + _NEW) / (chance_of_start + _NEW)
        alive[week + 1] = chance_of_run * (1 + _DEAD) / (chance_of_run + _DEAD)

    week_of = np.arange(len(sold) + 1) // days
    so_far = _sums_so_far(sold > 0)
    has_sold_since = so_far > so_far[week_of * days]
    return _Life(listed[week_of], np.where(has_sold_since, 1.0, alive[week_of]))


def _before_launch(sold: Floats, life: _Life, year: int) -> NDArray[np.bool_]:
    """The zeros of the items that were launched in the first year, and still sold at its end.

    They would pass for a low season a year later. Where most items have them, they are one.
    """
    end = min(year, len(sold))
    is_new = (life.was_listed[end] < 0.5) & (life.is_alive[end] > 0.5)
    waiting = is_new & (np.cumsum(sold > 0, axis=0) == 0)
    are_few = 2 * waiting.sum(axis=1, keepdims=True) <= np.count_nonzero(sold[:end].any(axis=0))
    found: NDArray[np.bool_] = waiting & are_few
    return found


def _smoothed(
    sales: "eoqf.Sales",
    counted: NDArray[np.bool_],
    season: Floats,
    life: _Life,
    settings: eoqf.Decisions,
    days: int,
) -> tuple[Floats, Floats]:
    """Each item's level at the start of each period, and its mean error per forecast ** power."""
    periods, items = sales.quantities.shape
    keep, keep_errors = (1 - settings.smoothing) ** (1 / days), _ERROR_MEMORY ** (1 / days)
    level, errors = np.zeros((periods + 1, items)), np.full((periods + 1, items), 0.8)
    # The level is the ratio of two fading sums: of the sales, and of the seasons that they fell in.
    units, weight, weight_before_launch, selling = np.zeros((4, items))
    missed, expected = np.full(items, 0.8), np.ones(items)
    was_high = np.zeros(items, bool)
    for period, (sold, seen) in enumerate(zip(sales.quantities, counted, strict=True)):
        mean = level[period] * season[period]
        scale = mean**settings.spread_power
        sd = 1.25 * errors[period] * scale
        if len(short := np.flatnonzero(seen & ~sales.in_stock[period] & (mean > 0))):
            sold = sold.copy()
            sold[short] = demand_beyond(sold[short], mean[short], sd[short])
        ceiling = mean + _SPIKE * np.maximum(sd, np.sqrt(mean + 1))
        is_high = (sold > ceiling) & (selling >= 3 * days)
        sold = np.where(is_high & ~was_high, ceiling, sold)
        was_high = is_high

        is_scored = seen & (mean > 0)
        missed = np.where(is_scored, keep_errors * missed + abs(sold - mean), missed)
        expected = np.where(is_scored, keep_errors * expected + scale, expected)
        errors[period + 1] = missed / expected

        selling += sold > 0
        fading, added = np.where(seen, keep, 1.0), seen * season[period]
        units = fading * units + sold
        weight = fading * weight + added * (selling > 0)
        weight_before_launch = fading * weight_before_launch + added * (selling == 0)
        all_weight = weight + life.was_listed[period + 1] * weight_before_launch + 1e-9
        level[period + 1] = life.is_alive[period + 1] * units / all_weight
    return level, errors


def _typical(errors: Floats, level: Floats) -> Floats:
    """For each period, the median error of the items that are forecast to sell."""
    count = (level > 0).sum(axis=1, keepdims=True)
    ordered = np.sort(np.where(level > 0, errors, np.inf), axis=1)
    found: Floats = np.where(count > 0, np.take_along_axis(ordered, count // 2, axis=1), 0.8)
    return found


def demand_beyond(sold: Floats, mean: Floats, sd: Floats) -> Floats:
    """The mean of a normal demand, given that it was no less than sales that emptied the shelf.

    Learning from such sales as they are would lower the stock with each stock-out.
    """
    sd = np.maximum(sd, 1e-9)
    deviations: Any = np.clip((sold - 0.5 - mean) / sd, -6, 6)
    return np.asarray(np.maximum(sold, mean + sd / eoqf.normal_mills_ratio(deviations)))


@eoqf.hookimpl
def eoqf_forecasters() -> list[type[eoqf.Forecaster]]:
    return [Seasonal]
