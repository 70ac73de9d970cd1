"""Quick estimates of the best order and level under uncertain demand, for a search to start at."""

import eoq_framework as eoqf

from ._demand import Demand
from .uncertain_demand import UncertainParameters

_SOFTNESS = 1.74
"""log(1 + exp(−kz))/k is close to the normal loss for this k."""


def usual_order(p: UncertainParameters) -> float:
    """Planned shortages lengthen an order, and so does a spread."""
    if p.service_level is not None:
        return p.plain_order
    served = p.waiting_cost / (p.holding_cost + p.waiting_cost)
    if p.fill_rate is not None:
        served = eoqf.maximum(served, p.fill_rate**2)
    steady = p.plain_order / eoqf.sqrt(served)
    return eoqf.exp(eoqf.log(steady**3 + 3 * p.plain_order**2 * p.lead_demand.sd) / 3)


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
