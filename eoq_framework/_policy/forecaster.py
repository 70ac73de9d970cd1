"""The interface of a forecaster, which tells `backtest` and `order` what demand to expect."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._errors import PolicyError
from .interface import Decision, Decisions

Floats = NDArray[np.float64]

_ERROR_MEMORY = 0.97
"""The weight that a forecast's past errors keep from one period to the next."""
_POWER = 0.6
"""Spreads grow with about this power of the forecast."""


@dataclass(frozen=True)
class Sales:
    """What a forecaster is given. Each table has a row for each period and a column for each item.

    Attributes:
        quantities: The units sold, 0 or more.
        in_stock: False where the shelf was empty, so that demand may have been higher than sales.
        periods_per_year: 365, 52, 12 and so on.
        items: The key of each item.
        dates: The first day of each period.

    Example:
        >>> import numpy as np
        >>> sold = np.array([[3.0], [5.0]])
        >>> dates = np.array(["2026-01", "2026-02"], "datetime64[D]")
        >>> Sales(sold, sold > 0, 12, np.array(["A"]), dates).quantities[-1]
        array([5.])
    """

    __module__ = "eoq_framework"

    quantities: Floats
    in_stock: NDArray[np.bool_]
    periods_per_year: float
    items: NDArray[Any]
    dates: NDArray[np.datetime64]

    def _before(self, period: int) -> "Sales":
        """The sales that were known when the period of this index began."""
        quantities, in_stock = self.quantities[:period], self.in_stock[:period]
        return replace(self, quantities=quantities, in_stock=in_stock, dates=self.dates[:period])


@dataclass(frozen=True)
class Forecasts:
    """The forecasts that were made at the start of each period, and after the last.

    At the start of period t, the mean of the demand k periods on is `level[t] * season[t + k]`. Its
    standard deviation is `spread[t] * mean ** power`. Each row has a column for each item.

    Attributes:
        level: A row for each period, and one more. A third axis in front may give each k its own.
        season: A row for each period, and one for each step beyond them.
        spread: As many rows as `level`.
        power: How the standard deviation grows with the mean.

    Example:
        >>> import numpy as np
        >>> flat = Forecasts(np.full((2, 1), 10.0), np.array([[1.0], [1.5]]), np.ones((2, 1)), 0.5)
        >>> flat.level[0] * flat.season[1]  # For period 1, as forecast at the start of period 0.
        array([15.])
    """

    __module__ = "eoq_framework"

    level: Floats
    season: Floats
    spread: Floats
    power: float

    def _mean(self, steps: int, periods: slice, items: Any = slice(None)) -> Floats:
        """The demand so many steps on, as it was forecast at the start of each of these periods."""
        level = self.level[steps] if self.level.ndim == 3 else self.level
        later = slice(periods.start + steps, periods.stop + steps)
        found: Floats = level[periods, items] * self.season[later, items]
        return found


class Forecaster:
    """Base class of forecasters. A plugin offers them through the hook `eoqf_forecasters`.

    A subclass has a `name` and a `forecast` method. One with settings to tune, or one that can go
    through a history in a single pass, has `decisions` and a `rolling` method instead.

    Example:
        >>> import numpy as np
        >>> class LastFour(Forecaster):
        ...     name = "last-four"
        ...
        ...     def forecast(self, sales, steps):
        ...         return np.tile(sales.quantities[-4:].mean(axis=0), (steps, 1))
    """

    __module__ = "eoq_framework"

    name: ClassVar[str]
    decisions: ClassVar[Sequence[Decision]] = ()
    """Settings for the whole catalogue, which are tuned on the cost of a replay."""
    usual: ClassVar[Mapping[str, float]] = {}
    """A good value for each decision. Tuning leaves it only as far as the past gives reason to."""

    def forecast(self, sales: Sales, steps: int) -> Floats:
        """The mean demand of the coming periods, with a row for each and a column for each item.

        Args:
            sales: The history so far.
            steps: How many periods to forecast.
        """
        raise PolicyError(f"{self.name} needs a `forecast(self, sales, steps)` method")

    def rolling(
        self, sales: Sales, start: int, known: int, steps: int
    ) -> Callable[[Decisions], Forecasts]:
        """A function from the settings to the forecasts of every period from `start` on.

        By default it calls `forecast` for each period, and takes the spread from its errors.

        Args:
            sales: The whole history.
            start: The first period whose forecasts are read.
            known: The periods before this one may inform any forecast. From then on, a forecast
                must use only the periods before its own.
            steps: How many periods each forecast looks ahead.
        """
        periods, items = sales.quantities.shape
        level, spread = np.zeros((steps, periods + 1, items)), np.zeros((periods + 1, items))
        missed, expected = np.full(items, 0.8), np.ones(items)
        for period in range(max(start, 1), periods + 1):
            level[:, period] = self._checked(
                self.forecast(sales._before(period), steps), steps, items
            )
            ratio = missed / expected
            # A mean absolute error is four fifths of a standard deviation.
            spread[period] = 1.25 * (ratio + np.median(ratio)) / 2
            if period < periods:
                mean, sold = level[0, period], sales.quantities[period]
                counts = sales.in_stock[period] & (mean > 0)
                missed = np.where(counts, _ERROR_MEMORY * missed + abs(sold - mean), missed)
                expected = np.where(counts, _ERROR_MEMORY * expected + mean**_POWER, expected)
        forecasts = Forecasts(level, np.ones((periods + steps, items)), spread, _POWER)
        return lambda settings: forecasts

    def _checked(self, given: Any, steps: int, items: int) -> Floats:
        means = np.asarray(given, float)
        if means.shape != (steps, items) or not np.isfinite(means).all():
            raise PolicyError(
                f"`forecast` must return finite numbers in the shape (steps, items), here "
                f"{(steps, items)}; it returned {means.shape}"
                + ("" if np.isfinite(means).all() else ", with NaN or infinity")
            )
        return np.asarray(np.maximum(means, 0.0))
