"""The method of `batch` as a rule, so that a backtest can rank it."""

from .._expression.functions import log, maximum, minimum, normal_cdf, normal_loss, sqrt, where
from .._policy.interface import Decisions
from .._policy.stepping import Stock
from ..default_plugins._rule import Rule
from ..default_plugins.forecast_rules import ForecastParameters


class StaticPlan(Rule):
    """A normal safety stock on the mean and spread of all earlier periods, and the economic lot."""

    name = "static-plan"
    decisions = ()
    Parameters = ForecastParameters

    def order(self, p: ForecastParameters, d: Decisions, stock: Stock) -> float:
        past = stock.state
        count = maximum(past.periods, 1.0)
        past.periods, past.units = past.periods + 1, past.units + stock.last_demand
        past.squares = past.squares + stock.last_demand**2
        mean = past.units / count
        variance = maximum(past.squares - past.units * mean, 0.0) / maximum(count - 1, 1.0)

        steps = (p.lead_time + p.review) / p.time_step
        spread = sqrt(variance * steps)
        lot = p.lot(mean)
        factor = maximum(p._textbook_factor(p.review), -3.0)
        if p.fill_rate is not None and p.service_level is None:
            order = maximum(lot, mean * p.review / p.time_step)
            factor = _factor_for_loss((1 - p.fill_rate) * order / maximum(spread, 1e-9))
        short = mean * steps + factor * spread - stock.position
        return where(short >= p.smallest_unit / 2, maximum(short, lot), 0.0)


def _factor_for_loss(loss: float) -> float:
    """The z whose normal loss is this. The loss has a concave logarithm, so Newton's steps hold."""
    loss, z = minimum(maximum(loss, 1e-12), 3.0), 0.0
    for _ in range(6):
        here = normal_loss(z)
        z = z + log(here / loss) * here / normal_cdf(-z)
    return z
