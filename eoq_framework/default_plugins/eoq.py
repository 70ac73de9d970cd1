"""Harris's economic order quantity."""

from collections.abc import Iterable
from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter

from .reordering import PlannersRule, order_now

__all__ = ["EOQ", "EOQParameters"]

SHORTEST, LONGEST = 1e-12, 1e12
"""Years of demand that an order may cover: far enough apart to bind only when a cost is zero."""

NO_DEMAND = "There is no demand, so nothing is ordered."


class EOQParameters(eoqf.Parameters):
    demand_rate: float = parameter("demand", symbol="D", unit="units/year", ge=0)
    ordering_cost: float = parameter("cost of an order", symbol="K", unit="currency/order", ge=0)
    holding_cost: float = parameter(
        "cost of holding stock", symbol="h", unit="currency/unit/year", ge=0
    )


class EOQ(eoqf.Policy):
    """Cost KD/Q + hQ/2. Without demand it orders nothing, at no cost."""

    name = "eoq"
    title = "Economic order quantity"
    family = "eoq"
    Parameters = EOQParameters
    Supplement = PlannersRule
    decisions = (
        eoqf.Decision("order_quantity", symbol="Q", unit="units", description="size of an order"),
    )
    example = MappingProxyType({"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4})

    def bounds(self, p: EOQParameters) -> dict[str, tuple[float, float]]:
        return {"order_quantity": (SHORTEST * p.demand_rate, LONGEST * p.demand_rate)}

    def costs(self, p: EOQParameters, d: Decisions) -> dict[str, float]:
        orders = eoqf.where(p.demand_rate > 0, p.demand_rate / d.order_quantity, 0.0)
        return {
            "ordering": p.ordering_cost * orders,
            "holding": p.holding_cost * d.order_quantity / 2,
        }

    def order_quantity(self, p: EOQParameters, d: Decisions) -> float:
        return d.order_quantity

    def order(self, p: EOQParameters, d: Decisions, stock: "eoqf.Stock") -> float:
        """Without a lead time there is no reorder point, and it orders as stock runs out."""
        return order_now(stock.position, getattr(d, "reorder_point", 0.0), d.order_quantity)

    def trajectory(self, p: EOQParameters, d: Decisions) -> "eoqf.Trajectory":
        cycle = d.order_quantity / p.demand_rate if p.demand_rate else 1.0
        stock = [(0.0, d.order_quantity), (cycle, 0.0)]
        layer = eoqf.Layer("stock", stock, rate=p.holding_cost, term="holding")
        return eoqf.Trajectory(cycle, [layer], events={"next order arrives": cycle})

    def service(self, p: EOQParameters, d: Decisions) -> eoqf.Service:
        return eoqf.Service()

    def notes(self, p: EOQParameters, d: Decisions) -> Iterable[eoqf.Note | str]:
        return [eoqf.Note(NO_DEMAND, when=p.demand_rate == 0)]


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [EOQ]
