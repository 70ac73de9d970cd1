"""Periodic review: every R years, order what lifts the position to S."""

from collections.abc import Mapping

import eoq_framework as eoqf
from eoq_framework import Decisions

from ._estimates import usual_level, usual_period
from ._uncertain_demand import UncertainDemand, UncertainParameters

__all__ = ["PeriodicReview"]

_LONGEST = 10.0


class PeriodicReview(UncertainDemand):
    """Cost K/R + h(S − D(L + R/2) + B) + bB, where B is the mean of n(S) from L to L + R."""

    name = "periodic-review"
    title = "Order up to a level at fixed times"
    orders_vary = True
    decisions = (
        eoqf.Decision(
            "order_up_to", symbol="S", unit="units", description="position after an order"
        ),
        eoqf.Decision(
            "review_period",
            lower=0.0001,
            upper=_LONGEST,
            symbol="R",
            unit="years",
            description="time between orders",
            limits="reviews are at most 10 years apart",
        ),
    )

    def whole_decisions(self, p: UncertainParameters) -> tuple[str, ...]:
        return ("order_up_to",) if p.is_poisson else ()

    def bounds(self, p: UncertainParameters) -> dict[str, tuple[float, float]]:
        longest = p.demand_over(p.lead_time + _LONGEST)
        return {"order_up_to": (0.0, p.if_demanded(10 * (longest.mean + 10 * longest.sd + 10)))}

    def first_guess(
        self, p: UncertainParameters, bounds: Mapping[str, tuple[float, float]]
    ) -> dict[str, float]:
        shortest, longest = bounds["review_period"]
        period = eoqf.minimum(eoqf.maximum(usual_period(p), shortest), longest)
        demand, order = p.demand_over(p.lead_time + period), p.rate * period
        level = usual_level(p, demand, order) + 0.5 * p.is_poisson
        return {"order_up_to": p.if_demanded(level), "review_period": period}

    def order_quantity(self, p: UncertainParameters, d: Decisions) -> float:
        """The mean order."""
        return p.demand_rate * d.review_period

    def _exposure(self, p: UncertainParameters, d: Decisions) -> tuple[float, float]:
        return d.order_up_to, p.lead_time + d.review_period

    def _is_exposed(self, p: UncertainParameters) -> bool:
        return p.spread(1.0) > 0

    def _net_stock(self, p: UncertainParameters, d: Decisions) -> float:
        return d.order_up_to - p.rate * (p.lead_time + d.review_period / 2)

    def _backlog(self, p: UncertainParameters, d: Decisions) -> float:
        level, time = self._exposure(p, d)
        total = p.demand_over(time).shortage_so_far(level) - p.lead_demand.shortage_so_far(level)
        # A mean is no less than its least term. Saying so lets a proof drop far boxes at once.
        return eoqf.maximum(total / (p.rate * d.review_period), p.lead_demand.shortage(level))

    def _waiting_share(self, p: UncertainParameters, d: Decisions) -> float:
        level, time = self._exposure(p, d)
        total = p.demand_over(time).shortage(level) - p.lead_demand.shortage(level)
        return total / (p.rate * d.review_period)

    def order(self, p: UncertainParameters, d: Decisions, stock: "eoqf.Stock") -> float:
        return stock.every(d.review_period) * self._order_now(p, d, stock.position)

    def _order_now(self, p: UncertainParameters, d: Decisions, position: float) -> float:
        return eoqf.maximum(d.order_up_to - position, 0.0)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [PeriodicReview]
