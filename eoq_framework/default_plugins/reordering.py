"""What every policy that says when to order shares: its keys, and the arithmetic of an order.

Each key is a declaration to call, as in `lead_time: float = reordering.lead_time()`. A call takes
any argument of `parameter`, such as `default=None`.
"""

from functools import partial
from typing import Any

import eoq_framework as eoqf

__all__ = [
    "backorders", "demand_sd", "fill_rate", "lead_time", "lead_time_sd", "on_hand", "on_order",
    "order_now", "position", "service_level", "spread_over",
]  # fmt: skip

_ROUNDING = 1e-12
"""Demand over 16 days at 10 a day must count as 160, on whichever side its float falls."""

_key = partial(eoqf.parameter, standard=True)
_target = partial(
    _key, unit="fraction", gt=0, lt=1, limits="no stock is enough for 100%; try 99.9%"
)

lead_time = partial(_key, "time from an order to its arrival", unit="years", ge=0)
lead_time_sd = partial(_key, "standard deviation of the lead time", unit="years", ge=0)
demand_sd = partial(_key, "standard deviation of a year's demand", unit="units/√year", ge=0)
service_level = partial(_target, "share of cycles without a stock-out")
fill_rate = partial(_target, "share of demand that is met from stock")
on_hand = partial(_key, "stock on hand today", unit="units", default=None)
on_order = partial(_key, "stock that is ordered and yet to come", unit="units", default=None, ge=0)
backorders = partial(_key, "demand that is waiting today", unit="units", default=None, ge=0)


def position(p: Any) -> float | None:
    """Stock on hand plus on order, less backorders. Without `p.on_hand` there is none."""
    if p.on_hand is None:
        return None
    coming = 0.0 if p.on_order is None else p.on_order
    waiting = 0.0 if p.backorders is None else p.backorders
    level: float = p.on_hand + coming - waiting
    return level


def spread_over(time: float, demand_rate: float, demand_sd: float, time_sd: float) -> float:
    """The standard deviation of the demand in a time that may itself be random."""
    return eoqf.sqrt(demand_sd**2 * time + (demand_rate * time_sd) ** 2)


def order_now(position: float, reorder_point: float, quantity: float) -> float:
    """The units in the fewest orders of `quantity` that lift the position above the point."""
    short = reorder_point - position + _ROUNDING * (abs(reorder_point) + abs(position))
    orders = eoqf.floor(short / eoqf.where(quantity > 0, quantity, 1.0)) + 1
    return eoqf.where(short >= 0, orders * quantity, 0.0)
