"""Quick estimates of the best order and level under uncertain demand, for a search to start at."""

import eoq_framework as eoqf

from ._demand import Demand
from ._uncertain_demand import UncertainParameters

_SOFTNESS = 1.74
"""log(1 + exp(−kz))/k is close to the normal loss for this k."""


def usual_order(p: UncertainParameters) -> float:
    """A spread lengthens an order that is placed at a reorder point."""
    if p.service_level is not None:
        return p.plain_order
    cube = _steady_order(p) ** 3 + 3 * p.plain_order**2 * p.lead_demand.sd
    return eoqf.exp(eoqf.log(cube) / 3)


def usual_period(p: UncertainParameters) -> float:
    """A spread shortens the time between reviews, since safety stock has to cover that too."""
    period = steady = (_steady_order(p) + 1e-6 * p.scale) / p.rate
    demand = p.demand_over(p.lead_time + period)
    level = usual_level(p, demand, p.rate * period)
    deviations = eoqf.maximum((level - demand.mean) / demand.sd, 0.0)
    for _ in range(3):
        demand = p.demand_over(p.lead_time + period)
        period = steady / eoqf.sqrt(1 + deviations * demand.variance_per_unit / demand.sd)
    return period


def _steady_order(p: UncertainParameters) -> float:
    """For a known demand, with the shortages that the goals allow."""
    if p.service_level is not None:
        return p.plain_order
    served = p.waiting_cost / (p.holding_cost + p.waiting_cost)
    if p.fill_rate is not None:
        served = eoqf.maximum(served, p.fill_rate**2)
    return p.plain_order / eoqf.sqrt(served)


def usual_level(p: UncertainParameters, demand: Demand, order: float) -> float:
    """The least level that meets the goals, if an order of this size comes on top of it."""
    # At the best level for a backorder cost b, a share h/(h + b) of the demand waits.
    waiting = p.holding_cost / (p.holding_cost + p.waiting_cost)
    if p.fill_rate is not None:
        waiting = eoqf.minimum(waiting, 1 - p.fill_rate)
    sd = eoqf.maximum(demand.sd, 1e-6 * order)
    width = order / sd
    allowed = waiting * width
    z = -allowed - eoqf.log(-eoqf.expm1(-_SOFTNESS * allowed)) / _SOFTNESS
    for _ in range(2):
        short = eoqf.normal_loss(z) - eoqf.normal_loss(z + width)
        slope = eoqf.normal_cdf(-z) - eoqf.normal_cdf(-(z + width))
        z = z + eoqf.log(short / allowed) * short / slope
    level = demand.mean + z * sd
    if p.service_level is None:
        return level
    safe = demand.mean + eoqf.normal_quantile(p.service_level) * demand.sd
    return eoqf.where((waiting < 1) & (level > safe), level, safe)
