"""Periodic review: every R years, order what lifts the position to S."""

from collections.abc import Iterator, Mapping

import eoq_framework as eoqf
from eoq_framework import Decisions
from eoq_framework.default_plugins import reordering, uncertain_demand
from eoq_framework.default_plugins.uncertain_demand import (
    Cover,
    UncertainDemand,
    UncertainParameters,
)

__all__ = ["PeriodicReview"]

_LONGEST = 10.0


class PeriodicReview(UncertainDemand):
    """The (R, S) policy with backorders, at its exact cost.

    With demand D, lead time L, and costs K for an order, h for holding and b for a backorder:

        cost = K/R + h(S − D(L + R/2) + B) + bB

    The backlog B is the mean of the loss function n(S), over times from L to L + R. See Hadley and
    Whitin, *Analysis of Inventory Systems* (1963), chapter 5.
    """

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
        period = eoqf.minimum(eoqf.maximum(estimated_period(p), shortest), longest)
        demand, order = p.demand_over(p.lead_time + period), p.rate * period
        level = uncertain_demand.estimated_level(p, demand, order) + 0.5 * p.is_poisson
        return {"order_up_to": p.if_demanded(level), "review_period": period}

    def order_quantity(self, p: UncertainParameters, d: Decisions) -> float:
        """The mean order."""
        return p.demand_rate * d.review_period

    def costs(self, p: UncertainParameters, d: Decisions) -> dict[str, float]:
        backlog = mean_backlog(p, d)
        on_hand = eoqf.maximum(mean_net_stock(p, d) + backlog, 0.0)
        return {
            "ordering": p.if_demanded(p.ordering_cost * p.rate / self.order_quantity(p, d)),
            "holding": p.if_demanded(p.holding_cost * on_hand),
            "backorders": p.if_demanded(p.waiting_cost * backlog),
        }

    def constraints(self, p: UncertainParameters, d: Decisions) -> Iterator[eoqf.Constraint]:
        return uncertain_demand.service_goals(p, cover(p, d), fill_rate(p, d))

    def outputs(self, p: UncertainParameters, d: Decisions) -> dict[str, float]:
        found = uncertain_demand.service_outputs(p, cover(p, d), fill_rate(p, d))
        if (position := reordering.position(p)) is not None:
            found["order_now"] = p.if_demanded(eoqf.maximum(d.order_up_to - position, 0.0))
        return found

    def order(self, p: UncertainParameters, d: Decisions, stock: "eoqf.Stock") -> float:
        return stock.every(d.review_period) * eoqf.maximum(d.order_up_to - stock.position, 0.0)

    def trajectory(self, p: UncertainParameters, d: Decisions) -> "eoqf.Trajectory":
        order = self.order_quantity(p, d)
        return uncertain_demand.mean_cycle(p, order, mean_net_stock(p, d), mean_backlog(p, d))

    def service(self, p: UncertainParameters, d: Decisions) -> eoqf.Service:
        return uncertain_demand.service(fill_rate(p, d))

    def notes(self, p: UncertainParameters, d: Decisions) -> Iterator[eoqf.Note]:
        return uncertain_demand.notes(p, cover(p, d))


def cover(p: UncertainParameters, d: Decisions) -> Cover:
    """The level has to last until the order of the next review arrives."""
    return Cover(d.order_up_to, p.lead_time + d.review_period, is_random=p.spread(1.0) > 0)


def mean_net_stock(p: UncertainParameters, d: Decisions) -> float:
    """The stock on hand less the backlog: S − D(L + R/2)."""
    return d.order_up_to - p.rate * (p.lead_time + d.review_period / 2)


def mean_backlog(p: UncertainParameters, d: Decisions) -> float:
    """B, the mean number of units that wait."""
    level, longest = d.order_up_to, p.demand_over(p.lead_time + d.review_period)
    total = longest.shortage_so_far(level) - p.lead_demand.shortage_so_far(level)
    # A mean is no less than its least term. Saying so lets a proof drop far boxes at once.
    return eoqf.maximum(total / (p.rate * d.review_period), p.lead_demand.shortage(level))


def fill_rate(p: UncertainParameters, d: Decisions) -> float:
    """The share of demand that is served from stock."""
    level, longest = d.order_up_to, p.demand_over(p.lead_time + d.review_period)
    total = longest.shortage(level) - p.lead_demand.shortage(level)
    return p.if_demanded(1 - total / (p.rate * d.review_period), 1.0)


def estimated_period(p: UncertainParameters) -> float:
    """A start for the search. A spread shortens the period, which safety stock has to cover too."""
    period = steady = (uncertain_demand.steady_order(p) + 1e-6 * p.scale) / p.rate
    demand = p.demand_over(p.lead_time + period)
    level = uncertain_demand.estimated_level(p, demand, p.rate * period)
    deviations = eoqf.maximum((level - demand.mean) / demand.sd, 0.0)
    for _ in range(3):
        demand = p.demand_over(p.lead_time + period)
        period = steady / eoqf.sqrt(1 + deviations * demand.variance_per_unit / demand.sd)
    return period


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [PeriodicReview]
