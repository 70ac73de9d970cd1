"""Continuous review: order Q whenever the position falls to r.

This file uses public names alone, so a copy of it is a start for a policy of your own.
"""

import math
from collections.abc import Iterator, Mapping

import eoq_framework as eoqf
from eoq_framework import Decisions
from eoq_framework.default_plugins import reordering, uncertain_demand
from eoq_framework.default_plugins.uncertain_demand import (
    Cover,
    UncertainDemand,
    UncertainParameters,
)

__all__ = ["RQ"]

_FAR = 1e4
"""The bounds are this many times any amount of stock that matters."""


class RQ(UncertainDemand):
    """The (r, Q) policy with backorders, at its exact cost.

    With demand D, lead time L, and costs K for an order, h for holding and b for a backorder:

        cost = KD/Q + h(r + Q/2 − DL + B) + bB
        B = (m(r) − m(r + Q)) / Q                the mean backlog
        fill rate = 1 − (n(r) − n(r + Q)) / Q

    n and m are the first and second loss functions of the demand in the lead time. See Hadley and
    Whitin, *Analysis of Inventory Systems* (1963), chapter 4, and Zipkin, *Foundations of Inventory
    Management* (2000), chapter 6.

    Example:
        >>> best = eoqf.solve("r-q")
        >>> round(best.outputs["fill_rate"], 4)
        0.99
    """

    name = "r-q"
    title = "Reorder point and order quantity"
    decisions = (
        eoqf.Decision(
            "reorder_point",
            lower=-math.inf,
            symbol="r",
            unit="units",
            description="position at which to order",
        ),
        eoqf.Decision("order_quantity", symbol="Q", unit="units", description="size of an order"),
    )

    def whole_decisions(self, p: UncertainParameters) -> tuple[str, ...]:
        return ("reorder_point", "order_quantity") if p.is_poisson else ()

    def bounds(self, p: UncertainParameters) -> dict[str, tuple[float, float]]:
        spread = p.lead_demand.sd
        # A smaller order would cost the backlog its digits.
        least = 1.0 if p.is_poisson else 1e-3 * spread + 1e-6 * p.scale
        most = p.if_demanded(_FAR * (p.scale + spread + p.rate + p.is_poisson))
        return {
            "reorder_point": (-most, p.if_demanded(most + p.lead_demand.mean)),
            "order_quantity": (p.if_demanded(least), most),
        }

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
            order = reordering.order_now(position, d.reorder_point, d.order_quantity)
            found["order_now"] = p.if_demanded(order)
        return found

    def order(self, p: UncertainParameters, d: Decisions, stock: "eoqf.Stock") -> float:
        return reordering.order_now(stock.position, d.reorder_point, d.order_quantity)

    def first_guess(
        self, p: UncertainParameters, bounds: Mapping[str, tuple[float, float]]
    ) -> dict[str, float]:
        if p.is_poisson and p.fill_rate is not None:
            return {}  # The least whole order that meets it rises in steps, each with a peak.
        least, most = bounds["order_quantity"]
        order = eoqf.minimum(eoqf.maximum(estimated_order(p), least), most)
        level = uncertain_demand.estimated_level(p, p.lead_demand, order)
        if p.is_poisson:
            level = level + (-0.5 if p.service_level is None else 0.5)
        return {"reorder_point": p.if_demanded(level), "order_quantity": order}

    def trajectory(self, p: UncertainParameters, d: Decisions) -> "eoqf.Trajectory":
        order = self.order_quantity(p, d)
        return uncertain_demand.mean_cycle(p, order, mean_net_stock(p, d), mean_backlog(p, d))

    def service(self, p: UncertainParameters, d: Decisions) -> eoqf.Service:
        return uncertain_demand.service(fill_rate(p, d))

    def notes(self, p: UncertainParameters, d: Decisions) -> Iterator[eoqf.Note]:
        return uncertain_demand.notes(p, cover(p, d))


def cover(p: UncertainParameters, d: Decisions) -> Cover:
    """The reorder point has to last for the lead time."""
    return Cover(d.reorder_point, p.lead_time, is_random=p.spread(p.lead_time) > 0)


def mean_net_stock(p: UncertainParameters, d: Decisions) -> float:
    """The stock on hand less the backlog: r + Q/2 − DL."""
    # A whole position runs from r + 1 to r + Q.
    return d.reorder_point + d.order_quantity / 2 + (0.5 * p.is_poisson - p.lead_demand.mean)


def highest_position(p: UncertainParameters, d: Decisions) -> float:
    """r + Q, for the loss functions."""
    top = d.reorder_point + d.order_quantity
    if not p.is_poisson:
        return top
    # Demand passes this level with a chance below 10⁻¹⁶. Held there, the losses stop jumping with
    # each unit of Q, and so the search can use their slopes.
    return eoqf.minimum(top, eoqf.ceil(p.lead_demand.mean + 8.3 * p.lead_demand.sd + 12))


def mean_backlog(p: UncertainParameters, d: Decisions) -> float:
    """B, the mean number of units that wait."""
    demand, top = p.lead_demand, highest_position(p, d)
    total = demand.shortage_above(d.reorder_point) - demand.shortage_above(top)
    # A mean is no less than its least term. Saying so lets a proof drop far boxes at once.
    return eoqf.maximum(total / d.order_quantity, demand.shortage(top))


def fill_rate(p: UncertainParameters, d: Decisions) -> float:
    """The share of demand that is served from stock."""
    demand, top = p.lead_demand, highest_position(p, d)
    total = demand.shortage(d.reorder_point) - demand.shortage(top)
    least = demand.uncovered(top)
    if p.is_poisson:  # All demand waits while the position is 0 or less.
        least = eoqf.maximum(least, eoqf.minimum(-d.reorder_point / d.order_quantity, 1.0))
    return p.if_demanded(1 - eoqf.maximum(total / d.order_quantity, least), 1.0)


def estimated_order(p: UncertainParameters) -> float:
    """A start for the search. A spread in demand lengthens the best order."""
    if p.service_level is not None:
        return p.plain_order
    cube = uncertain_demand.steady_order(p) ** 3 + 3 * p.plain_order**2 * p.lead_demand.sd
    return eoqf.exp(eoqf.log(cube) / 3)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [RQ]
