"""Continuous review: order Q whenever the position falls to r."""

import math
from collections.abc import Mapping

import eoq_framework as eoqf
from eoq_framework import Decisions

from . import reordering
from ._estimates import usual_level, usual_order
from ._uncertain_demand import UncertainDemand, UncertainParameters

__all__ = ["RQ"]

_FAR = 1e4


class RQ(UncertainDemand):
    """Cost KD/Q + h(r + Q/2 − DL + B) + bB, with the mean backlog B = (m(r) − m(r+Q))/Q."""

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

    def first_guess(
        self, p: UncertainParameters, bounds: Mapping[str, tuple[float, float]]
    ) -> dict[str, float]:
        if p.is_poisson and p.fill_rate is not None:
            return {}  # The least whole order that meets it rises in steps, each with a peak.
        least, most = bounds["order_quantity"]
        order = eoqf.minimum(eoqf.maximum(usual_order(p), least), most)
        level = usual_level(p, p.lead_demand, order)
        if p.is_poisson:
            level = level + (-0.5 if p.service_level is None else 0.5)
        return {"reorder_point": p.if_demanded(level), "order_quantity": order}

    def _exposure(self, p: UncertainParameters, d: Decisions) -> tuple[float, float]:
        return d.reorder_point, p.lead_time

    def _is_exposed(self, p: UncertainParameters) -> bool:
        return p.spread(p.lead_time) > 0

    def _net_stock(self, p: UncertainParameters, d: Decisions) -> float:
        # A whole position runs from r + 1 to r + Q.
        return d.reorder_point + d.order_quantity / 2 + (0.5 * p.is_poisson - p.lead_demand.mean)

    def _backlog(self, p: UncertainParameters, d: Decisions) -> float:
        demand, top = p.lead_demand, d.reorder_point + d.order_quantity
        total = demand.shortage_above(d.reorder_point) - demand.shortage_above(top)
        # A mean is no less than its least term. Saying so lets a proof drop far boxes at once.
        return eoqf.maximum(total / d.order_quantity, demand.shortage(top))

    def _waiting_share(self, p: UncertainParameters, d: Decisions) -> float:
        demand, top = p.lead_demand, d.reorder_point + d.order_quantity
        total = demand.shortage(d.reorder_point) - demand.shortage(top)
        return eoqf.maximum(total / d.order_quantity, demand.uncovered(top))

    def order(self, p: UncertainParameters, d: Decisions, stock: "eoqf.Stock") -> float:
        return self._order_now(p, d, stock.position)

    def _order_now(self, p: UncertainParameters, d: Decisions, position: float) -> float:
        return reordering.order_now(position, d.reorder_point, d.order_quantity)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [RQ]
