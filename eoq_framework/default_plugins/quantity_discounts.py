"""The economic order quantity when the price depends on the size of the order."""

from collections.abc import Iterator
from itertools import pairwise
from types import MappingProxyType
from typing import Literal

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter

from .eoq import LONGEST, NO_DEMAND, SHORTEST
from .reordering import PlannersRule

__all__ = ["DiscountParameters", "QuantityDiscounts"]


class DiscountParameters(eoqf.Parameters):
    demand_rate: float = parameter("demand", symbol="D", unit="units/year", ge=0)
    ordering_cost: float = parameter("cost of an order", symbol="K", unit="currency/order", ge=0)
    price_breaks: eoqf.Tiers = parameter(
        'the price from each order size up, as "size: price; size: price"',
        unit="currency/unit",
        ge=0,
    )
    discount_type: Literal["all-units", "incremental"] = parameter(
        "whether a price is for the whole order, or for the units in its tier", default="all-units"
    )
    holding_rate: float | None = parameter(
        "cost of holding stock, as a share of the price paid",
        unit="fraction/year",
        default=None,
        ge=0,
        le=5,
    )
    holding_cost: float | None = parameter(
        "cost of holding stock at any price, in place of holding_rate",
        symbol="h",
        unit="currency/unit/year",
        default=None,
        ge=0,
    )

    def requirements(self) -> Iterator[eoqf.Requirement]:
        given = self.holding_rate is not None or self.holding_cost is not None
        yield eoqf.Requirement("holding_rate", given, "add it, or a holding_cost")

    def unit_price(self, quantity: float) -> float:
        """The mean price in an order of this size."""
        price = self.price_breaks.at(quantity)
        if self.discount_type == "all-units":
            return price
        return eoqf.where(self.demand_rate > 0, self.price_breaks.total(quantity) / quantity, price)

    def unit_holding_cost(self, quantity: float) -> float:
        if self.holding_cost is None and self.holding_rate is not None:
            return self.holding_rate * self.unit_price(quantity)
        return 0.0 if self.holding_cost is None else self.holding_cost


class QuantityDiscounts(eoqf.Policy):
    """Cost cD + KD/Q + icQ/2, where c is the mean price in an order of Q."""

    name = "quantity-discounts"
    title = "Economic order quantity with price breaks"
    Parameters = DiscountParameters
    Supplement = PlannersRule
    decisions = (
        eoqf.Decision(
            "order_quantity",
            symbol="Q",
            unit="units",
            description="size of an order",
            limits="a first break above 0 is a minimum order",
        ),
    )
    example = MappingProxyType(
        {
            "demand_rate": 9000,
            "ordering_cost": 60,
            "price_breaks": "0: 10; 1000: 9.9; 3000: 9.7",
            "holding_rate": 0.24,
        }
    )

    def bounds(self, p: DiscountParameters) -> dict[str, tuple[float, float]]:
        least = eoqf.where(p.demand_rate > 0, p.price_breaks.first_break, 0.0)
        lower = eoqf.maximum(least, SHORTEST * p.demand_rate)
        return {"order_quantity": (lower, LONGEST * p.demand_rate)}

    def costs(self, p: DiscountParameters, d: Decisions) -> dict[str, float]:
        q = d.order_quantity
        return {
            "purchase": p.unit_price(q) * p.demand_rate,
            "ordering": p.ordering_cost * eoqf.where(p.demand_rate > 0, p.demand_rate / q, 0.0),
            "holding": p.unit_holding_cost(q) * q / 2,
        }

    def outputs(self, p: DiscountParameters, d: Decisions) -> dict[str, float]:
        return {"unit_price": p.unit_price(d.order_quantity)}

    def trajectory(self, p: DiscountParameters, d: Decisions) -> "eoqf.Trajectory":
        q = d.order_quantity
        cycle = q / p.demand_rate if p.demand_rate else 1.0
        stock = [(0.0, q), (cycle, 0.0)]
        layer = eoqf.Layer("stock", stock, rate=p.unit_holding_cost(q), term="holding")
        return eoqf.Trajectory(cycle, [layer], events={"next order arrives": cycle})

    def service(self, p: DiscountParameters, d: Decisions) -> eoqf.Service:
        return eoqf.Service()

    def notes(self, p: DiscountParameters, d: Decisions) -> Iterator[eoqf.Note]:
        q, tiers = d.order_quantity, p.price_breaks
        yield eoqf.Note(NO_DEMAND, when=p.demand_rate == 0)
        yield eoqf.Note(
            "The order is at the first break, which is a minimum order; a tier from 0 allows less.",
            when=(q > 0) & (q == tiers.first_break),
        )
        yield eoqf.Note(
            "The price is 0, so the cost leaves out purchases.",
            when=(q > 0) & (tiers.total(q) == 0),
        )
        yield eoqf.Note(
            "holding_cost is used, and holding_rate is not.",
            when=p.holding_cost is not None and p.holding_rate is not None,
        )
        for (_, before), (start, price) in pairwise(tiers):
            yield eoqf.Note(
                "The price rises at {start:,.10g} units, and an order may stop just short of "
                "that; check price_breaks.",
                when=price > before,
                start=start,
            )


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [QuantityDiscounts]
