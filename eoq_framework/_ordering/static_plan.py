"""The method of `batch` as a rule, so that a backtest can rank it."""

import eoq_framework as eoqf

from ..default_plugins._rule import Rule
from ..default_plugins.forecast_rules import ForecastParameters


class StaticPlan(Rule):
    """A normal safety stock on the mean and spread of all earlier periods, and Harris's lot."""

    name = "static-plan"
    decisions = ()

    class Parameters(ForecastParameters):
        pass

    def order(self, p: ForecastParameters, d: eoqf.Decisions, stock: "eoqf.Stock") -> float:
        past = stock.state
        count = eoqf.maximum(past.periods, 1.0)
        past.periods, past.units = past.periods + 1, past.units + stock.last_demand
        past.squares = past.squares + stock.last_demand**2
        mean = past.units / count
        variance = eoqf.maximum(past.squares - past.units * mean, 0.0) / eoqf.maximum(count - 1, 1.0)

        steps = (p.lead_time + p.review) / p.time_step
        spread = eoqf.sqrt(variance * steps)
        lot = eoqf.sqrt(2 * p.ordering_cost * mean / p.time_step / p.holding_cost)
        factor = eoqf.maximum(p.textbook_factor(p.review), -3.0)
        if p.fill_rate is not None and p.service_level is None:
            order = eoqf.maximum(lot, mean * p.review / p.time_step)
            factor = _factor_for_loss((1 - p.fill_rate) * order / eoqf.maximum(spread, 1e-9))
        short = mean * steps + factor * spread - stock.position
        return eoqf.where(short >= p.smallest_unit / 2, eoqf.maximum(short, lot), 0.0)


def _factor_for_loss(loss: float) -> float:
    """The z whose normal loss is this. The loss has a concave logarithm, so Newton's steps hold."""
    loss, z = eoqf.minimum(eoqf.maximum(loss, 1e-12), 3.0), 0.0
    for _ in range(6):
        here = eoqf.normal_loss(z)
        z = z + eoqf.log(here / loss) * here / eoqf.normal_cdf(-z)
    return z
