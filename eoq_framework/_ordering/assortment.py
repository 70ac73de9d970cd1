"""The items of a catalogue as a replay needs them: their keys, and their sales in each period."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._demand.history import History
from .._inputs.columns import alike
from .._inputs.item_keys import Indices
from .._inputs.options import Settings
from .._policy import keys
from .._policy.forecaster import Forecasts, Sales
from .._policy.spec import Spec, spec_of
from .._problem.results import QUANTITY, Results
from .._problem.rows import Floats, Rows, take
from .._solvers.solver import Solver
from ..default_plugins.eoq import EOQ
from ..default_plugins.quantity_discounts import QuantityDiscounts

_LEAST_WARM_UP = 4


@dataclass(frozen=True)
class Group:
    """Items with the same lead time, review period, choices and blanks, which share one tape."""

    rows: Indices
    values: Mapping[str, Any]
    """By key: a value for all the rows, or an array with one for each. A blank key is left out."""
    recorded: dict[Any, Any] = field(default_factory=dict)
    """Each rule's period, once `replay.periods_of` has recorded it."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def lead(self) -> float:
        """The lead time in periods."""
        return float(round(self.values[keys.LEAD_TIME] / self.values[keys.TIME_STEP], 6))

    @property
    def review(self) -> int:
        """The periods from one order to the next."""
        return round(float(self.values[keys.REVIEW_PERIOD] / self.values[keys.TIME_STEP]))

    def parameters(self, spec: Spec) -> dict[str, Any]:
        """The values that the rule takes, with its defaults for the rest."""
        return {name: self.values.get(name, info.default) for name, info in spec.parameters.items()}


@dataclass(frozen=True)
class Assortment:
    """Some items. An item is its column in the sales, and is in one of the groups."""

    sales: Sales
    groups: list[Group]

    @classmethod
    def of(cls, sales: Sales, keyed: Iterator[tuple[Indices, Mapping[str, Any]]]) -> "Assortment":
        """From sets of rows that have the same choices and blanks, each with its values."""
        step = 1 / sales.periods_per_year
        groups = [group for rows, values in keyed for group in _groups(rows, values, step)]
        return cls(sales, groups).knowing(len(sales.quantities))

    def __len__(self) -> int:
        return int(self.sales.quantities.shape[1])

    @functools.cached_property
    def places(self) -> list[Rows]:
        """Each group's columns of a table: a slice if it has them all, since that needs no copy."""
        everyone = np.arange(len(self))
        return [slice(None) if np.array_equal(g.rows, everyone) else g.rows for g in self.groups]

    @property
    def year(self) -> int:
        return round(self.sales.periods_per_year)

    @property
    def timing(self) -> tuple[Floats, Floats]:
        """Each item's lead time and review period, in periods."""
        lead, review = np.zeros((2, len(self)))
        for group in self.groups:
            lead[group.rows], review[group.rows] = group.lead, group.review
        return lead, review

    @property
    def horizon(self) -> int:
        """The periods from an order until the next one arrives, for the slowest item."""
        return max(math.ceil(group.lead) + group.review for group in self.groups)

    @property
    def warm_up(self) -> int:
        """The periods that a replay needs to fill an empty shelf, and does not score."""
        return max(self.horizon + 1, _LEAST_WARM_UP)

    @property
    def has_lots(self) -> bool:
        return any(map(_has_lots, self.groups))

    @functools.cached_property
    def goals(self) -> dict[str, Floats]:
        """The fill rates and the service levels, where any item has one."""
        goals = {key: self.column(key) for key in keys.GOALS}
        return {key: goal for key, goal in goals.items() if not np.isnan(goal).all()}

    def column(self, key: str) -> Floats:
        """A key's number for each item, and NaN for a blank."""
        column = np.full(len(self), math.nan)
        for group in self.groups:
            column[group.rows] = group.values.get(key, math.nan)
        return column

    def knowing(self, periods: int) -> "Assortment":
        """The same items, with the keys that come from the sales taken from the first periods."""
        sold, per_year = self.sales.quantities[:periods], self.sales.periods_per_year
        estimates = {
            keys.DEMAND_RATE: sold.mean(axis=0) * per_year,
            keys.DEMAND_SD: sold.std(axis=0) * math.sqrt(per_year),
            keys.SMALLEST_UNIT: (sold == np.floor(sold)).all(axis=0).astype(float),
        }
        groups = [replace(g, values={**g.values, **take(estimates, g.rows)}) for g in self.groups]
        return Assortment(self.sales, groups)

    def before(self, period: int) -> "Assortment":
        """All that was known when that period began, and no more."""
        return Assortment(self.sales._before(period), self.groups).knowing(period)

    def sample(self, size: int) -> "Assortment":
        """At most so many of the items that have sold, evenly spread from the slowest up."""
        sales, sold = self.sales, self.sales.quantities.sum(axis=0)
        ranked = np.lexsort([sales.items, sold])[np.count_nonzero(sold == 0) :]
        stride = math.ceil(len(ranked) / size)
        kept = ranked[stride // 2 :: stride]
        new_index = np.full(len(self), -1)
        new_index[kept] = np.arange(len(kept))
        groups = []
        for group in self.groups:
            rows = new_index[group.rows]
            if len(chosen := np.flatnonzero(rows >= 0)):
                chosen = chosen[np.argsort(rows[chosen])]
                groups.append(replace(group, rows=rows[chosen], values=take(group.values, chosen)))
        tables = {
            name: getattr(sales, name).take(kept, axis=-1)
            for name in ("quantities", "in_stock", "items")
        }
        return Assortment(replace(sales, **tables), groups)

    def lots(self, forecasts: Forecasts, periods: slice, settings: Settings) -> Floats:
        """In each of the periods, the best order of a formula policy at the forecast rate."""
        lots = np.zeros((periods.stop, len(self)))
        for group in filter(_has_lots, self.groups):
            steps = range(math.floor(group.lead), math.ceil(group.lead) + group.review)
            means = (forecasts._mean(step, periods, group.rows) for step in steps)
            rates = np.asarray(sum(means)) * (self.sales.periods_per_year / len(steps))
            spec = spec_of(QuantityDiscounts if keys.PRICE_BREAKS in group.values else EOQ)
            wanted = {*spec.parameters, *spec.order_keys}
            values = {name: x for name, x in group.values.items() if name in wanted}
            values = take(values, np.tile(np.arange(len(group)), len(rates)))
            best = Results.of(spec.decisions, rates.size)
            Solver(spec, settings).solve(values | {keys.DEMAND_RATE: rates.ravel()}, best)
            lots[periods, group.rows] = np.nan_to_num(best[QUANTITY]).reshape(rates.shape)
        return lots


def sales_of(history: History, items: Indices, names: Any) -> Sales:
    """Some items of a history as a forecaster takes them, with a row for each period."""
    timeline = history.timeline
    return Sales(
        # A period in which more came back than was sold had no demand.
        quantities=np.ascontiguousarray(np.maximum(history.quantities(items), 0.0).T),
        in_stock=np.ascontiguousarray(history.in_stock(items).T),
        periods_per_year=timeline.period.per_year,
        items=names,
        dates=timeline.period.starts(timeline.numbers).astype("datetime64[D]"),
    )


def _has_lots(group: Group) -> bool:
    return keys.PRICE_BREAKS in group.values or bool(np.any(group.values[keys.ORDERING_COST]))


def _groups(rows: Indices, values: Mapping[str, Any], step: float) -> Iterator[Group]:
    """Splits rows by their lead time and their review period, in the history's periods."""
    lead, review = (
        np.broadcast_to(values[key] / step, len(rows))
        for key in (keys.LEAD_TIME, keys.REVIEW_PERIOD)
    )
    # Nearly whole lead times, as 14 days are in weeks, are rounded. Sevenths keep the groups few.
    is_whole = abs(lead - np.rint(lead)) <= 0.02 + 0.005 * lead
    lead = np.where(is_whole, np.rint(lead), np.rint(7 * lead) / 7)
    review = np.maximum(np.rint(review), 1)
    members: Rows
    for members in alike([lead, review]):
        times = {
            keys.LEAD_TIME: lead[members][0],
            keys.REVIEW_PERIOD: review[members][0],
            keys.TIME_STEP: 1,
        }
        in_years = {key: float(count * step) for key, count in times.items()}
        yield Group(rows[members], take(values, members) | in_years)
