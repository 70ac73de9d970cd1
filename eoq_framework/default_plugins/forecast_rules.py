"""Reorder rules that follow a forecast, with one set of settings for a whole catalogue."""

import math
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import eoq_framework as eoqf
from eoq_framework import Decision, Decisions, parameter

from ._rule import Rule, RuleParameters

__all__ = ["ForecastParameters", "MovingAverage", "ProjectedStock"]


class ForecastParameters(RuleParameters):
    """The keys of a rule, with the time between orders. `backtest` and `order` set the last two."""

    review_period: float | None = parameter(
        "time between orders; by default one step", unit="years", default=None, gt=0, standard=True
    )
    economic_lot: float | None = parameter(
        "the best order at the forecast rate", unit="units", default=None, ge=0
    )
    smallest_unit: float = parameter(
        "1 if it sells in whole units, and else 0", unit="units", default=1.0, ge=0
    )

    @property
    def review(self) -> float:
        """The time between orders."""
        return self.time_step if self.review_period is None else self.review_period

    def lot(self, demand: float) -> float:
        """The `economic_lot`, or without one, Harris's lot for this `demand` in each step."""
        if self.economic_lot is not None:
            return self.economic_lot
        return eoqf.sqrt(2 * self.ordering_cost * demand / self.time_step / self.holding_cost)

    def _textbook_factor(self, cycle: float) -> float:
        """The safety stock in standard deviations, for normal demand and orders this far apart."""
        if goals := [goal for goal in (self.service_level, self.fill_rate) if goal is not None]:
            return eoqf.normal_quantile(eoqf.maximum(goals[0], goals[-1]))
        shortage = 0.0
        if self.backorder_cost is not None:
            shortage += self.backorder_fraction * self.backorder_cost * cycle
        if self.lost_sale_cost is not None:
            shortage += (1 - self.backorder_fraction) * self.lost_sale_cost
        return eoqf.normal_quantile(shortage / (shortage + self.holding_cost * cycle))


class ProjectedStock(Rule):
    """Orders what the stock is expected to lack, from this order's arrival until the next one's.

    It follows the stock through the lead time, delivery by delivery. Sales that will be lost before
    the order comes are not ordered for, as they would be by the inventory position.
    """

    name = "projected-stock"
    title = "Order what the projected stock will lack"
    family = "forecast-rules"
    chosen_by = (("economic_lot", "smallest_unit"),)
    example = MappingProxyType({**Rule.example, "smallest_unit": 1})
    Parameters = ForecastParameters
    decisions = (
        Decision("safety", lower=-3, upper=5, description="deviations beyond the textbook's"),
    )

    def order(self, p: ForecastParameters, d: Decisions, stock: "eoqf.Stock") -> float:
        left, needed, spread = project(p, stock)
        lot = p.lot(needed / (p.review / p.time_step))
        # A lot that lasts longer runs short less often. Its usual length will do, and is constant.
        usual = 2 * p.ordering_cost / p.holding_cost / eoqf.maximum(p.demand_rate, 1.0)
        cycle = eoqf.maximum(eoqf.sqrt(usual), p.review)
        factor = eoqf.maximum(p._textbook_factor(cycle), -1.0) + d.safety
        safety = eoqf.maximum(factor * spread, -needed)

        stock.state.demand_to_cover = needed
        stock.state.stock_on_arrival = left
        stock.state.safety_stock = safety
        short = needed + safety - left
        return stock.every(p.review) * _at_least_a_lot(p, short, lot)


def project(p: ForecastParameters, stock: "eoqf.Stock") -> tuple[float, float, float]:
    """The stock when an order arrives, the demand until the next one does, and their spread."""
    pipeline, review = stock.pipeline, p.review / p.time_step
    # A lead time of 2.3 steps brings each delivery three tenths into its step.
    late = max(round(p.lead_time / p.time_step - len(pipeline), 6), 0.0)
    left = stock.net
    for step, due in enumerate([*pipeline, 0.0]):
        left = _served(p, left, late * stock.forecast(step)) if late else left
        if step < len(pipeline):
            left = _served(p, left + due, (1 - late) * stock.forecast(step))
    left = left + (stock.on_order - sum(pipeline))  # Open orders that come later still.

    shares = _shares_of_steps(len(pipeline) + late, review)
    needed = sum(share * stock.forecast(step) for step, share in shares)
    variance = sum(share * stock.forecast_sd(step) ** 2 for step, share in shares)
    # The stock on arrival is as uncertain as the demand until then.
    spread = eoqf.sqrt(variance * (1 + (len(pipeline) + late) / review))
    return left, needed, spread


def _at_least_a_lot(p: ForecastParameters, short: float, lot: float) -> float:
    """The order for a shortfall: nothing if that rounds to nothing, and else a lot or more."""
    is_due = short >= eoqf.maximum(p.smallest_unit / 2 - 1e-9, 1e-9)
    return eoqf.where(is_due, eoqf.maximum(short, lot), 0.0)


def _served(p: ForecastParameters, net: float, demand: float) -> float:
    """The net stock after this demand. What finds no stock is lost, or waits."""
    unmet = eoqf.maximum(demand - eoqf.maximum(net, 0.0), 0.0)
    return net - demand + (1 - p.backorder_fraction) * unmet


def _shares_of_steps(start: float, length: float) -> Sequence[tuple[int, float]]:
    """The steps that a stretch of time overlaps, each with the share of it that is inside."""
    end = round(start + length, 6)
    steps = range(math.floor(start), math.ceil(end))
    return [(step, min(end, step + 1) - max(start, step)) for step in steps]


class MovingAverage(Rule):
    """Orders up to so many steps of the mean of the last quarter's demand, as many planners do."""

    name = "moving-average"
    title = "Order up to a cover of the recent mean demand"
    family = "forecast-rules"
    chosen_by, example = ProjectedStock.chosen_by, ProjectedStock.example
    decisions = (Decision("cover", upper=1000, description="steps of demand to order up to"),)

    class Parameters(ForecastParameters):
        window: int | None = parameter(
            "steps in the mean; by default 13, or 91 days", default=None, ge=1, le=400
        )

    def bounds(self, p: Any) -> dict[str, tuple[float, float]]:
        return {"cover": (0.0, 4 * (p.lead_time + p.review) / p.time_step + 12)}

    def order(self, p: Any, d: Decisions, stock: "eoqf.Stock") -> float:
        window = int(p.window or (91 if p.time_step < 0.005 else 13))
        earlier = [getattr(stock.state, f"demand_{k}") for k in range(window - 1)]
        recent = [stock.last_demand, *earlier]
        for k, demand in enumerate(recent[:-1]):
            setattr(stock.state, f"demand_{k}", demand)
        mean = sum(recent) / eoqf.maximum(eoqf.minimum(stock.state.steps, window), 1.0)
        stock.state.steps = stock.state.steps + 1

        stock.state.forecast = mean
        short = d.cover * mean - stock.position
        return stock.every(p.review) * _at_least_a_lot(p, short, p.lot(mean))


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [ProjectedStock, MovingAverage]
