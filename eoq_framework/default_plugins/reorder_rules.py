"""The usual reorder rules: (s, S), (r, nQ) and (R, S)."""

import math
from collections.abc import Iterator
from typing import Any

import eoq_framework as eoqf
from eoq_framework import Decision, Decisions

from ._rule import Rule

__all__ = ["FixedQuantity", "MinMax", "OrderUpTo"]

_REORDER_POINT = Decision(
    "reorder_point", lower=-math.inf, unit="units", description="position at which to order"
)
_ORDER_UP_TO = Decision(
    "order_up_to", lower=-math.inf, unit="units", description="position after an order"
)


class MinMax(Rule):
    """(s, S): at a position of s or less, order up to S. With backorders no rule is better."""

    name = "min-max"
    title = "Order up to the maximum when at the minimum"
    decisions = (_REORDER_POINT, _ORDER_UP_TO)

    def order(self, p: Any, d: Decisions, stock: "eoqf.Stock") -> float:
        return eoqf.where(stock.position <= d.reorder_point, d.order_up_to - stock.position, 0.0)

    def constraints(self, p: Any, d: Decisions) -> Iterator[eoqf.Constraint]:
        gap = d.order_up_to - d.reorder_point
        yield eoqf.Constraint("maximum above minimum", gap, at_least=1e-9)


class FixedQuantity(Rule):
    """(r, nQ): at a position of r or less, order whole lots of Q."""

    name = "fixed-quantity"
    title = "Order lots of one size when at the reorder point"
    decisions = (
        _REORDER_POINT,
        Decision("order_quantity", lower=1e-9, unit="units", description="size of a lot"),
    )

    def order(self, p: Any, d: Decisions, stock: "eoqf.Stock") -> float:
        """The fewest lots that lift the position above the reorder point, as one order."""
        lots = eoqf.floor((d.reorder_point - stock.position) / d.order_quantity) + 1
        return eoqf.maximum(lots, 0.0) * d.order_quantity


class OrderUpTo(Rule):
    """(R, S): every R years, order up to S."""

    name = "order-up-to"
    title = "Order up to one level at every review"
    decisions = (
        _ORDER_UP_TO,
        Decision("review_period", unit="years", description="time between orders"),
    )

    def order(self, p: Any, d: Decisions, stock: "eoqf.Stock") -> float:
        return stock.every(d.review_period) * eoqf.maximum(d.order_up_to - stock.position, 0.0)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [MinMax, FixedQuantity, OrderUpTo]
