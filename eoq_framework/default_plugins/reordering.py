"""What the policies that say when to order share: keys, arithmetic, and the planner's rule.

Each key is a declaration to call, as in `lead_time: float = reordering.lead_time()`. A call takes
any argument of `parameter`, such as `default=None`.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import eoq_framework as eoqf

__all__ = [
    "PlannersRule", "backorders", "demand_sd", "fill_rate", "lead_time", "lead_time_sd", "on_hand",
    "on_order", "order_now", "position", "service_level", "spread_over",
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
    """Stock on hand plus on order, less backorders; `None` if the stock on hand is not given.

    Args:
        p: Parameters with the fields `on_hand`, `on_order` and `backorders`.

    Example:
        >>> position(PlannersRule(on_hand=40, on_order=100, backorders=15))
        125.0
    """
    if p.on_hand is None:
        return None
    coming = 0.0 if p.on_order is None else p.on_order
    waiting = 0.0 if p.backorders is None else p.backorders
    level: float = p.on_hand + coming - waiting
    return level


def spread_over(time: float, demand_rate: float, demand_sd: float, time_sd: float) -> float:
    """The standard deviation of the demand in a time that may itself be random.

    Args:
        time: The mean of that time, in years.
        demand_rate: The mean demand of a year.
        demand_sd: The standard deviation of a year's demand.
        time_sd: The standard deviation of the time.

    Example:
        >>> spread_over(0.25, 1000, 60, 0.04)
        50.0
    """
    return eoqf.sqrt(demand_sd**2 * time + (demand_rate * time_sd) ** 2)


def order_now(position: float, reorder_point: float, quantity: float, usable: float = 1.0) -> float:
    """The units in the fewest orders that lift the position above the reorder point.

    Args:
        position: Stock on hand plus on order, less backorders.
        reorder_point: The position at or below which to order.
        quantity: The size of one order.
        usable: The share of an order that adds to the position.

    Example:
        >>> order_now(20, 150, 100)
        200.0
    """
    short = reorder_point - position + _ROUNDING * (abs(reorder_point) + abs(position))
    orders = eoqf.floor(short / eoqf.where(quantity > 0, quantity * usable, 1.0)) + 1
    return eoqf.where(short >= 0, orders * quantity, 0.0)


class PlannersRule(eoqf.Parameters):
    """Reorder at DL + z·σ, where σ is the spread of demand over the lead time L.

    If the stock is looked at only every R years, an order that is not placed now cannot arrive for
    L + R, and that takes the place of L.

    It is the `Supplement` of a policy whose `demand_rate` is steady and whose lots arrive whole.
    """

    lead_time: float | None = lead_time(default=None)
    lead_time_sd: float | None = lead_time_sd(default=None)
    review_period: float | None = _key(
        "time between looks at the stock", unit="years", default=None, ge=0
    )
    demand_sd: float | None = demand_sd(default=None)
    service_level: float | None = service_level(default=None)
    on_hand: float | None = on_hand()
    on_order: float | None = on_order()
    backorders: float | None = backorders()

    def level(self, p: Any, d: eoqf.Decisions, quantity: float, lead_time: float) -> float:
        """The position at which to order, if demand and the lead time are certain."""
        demanded: float = p.demand_rate * lead_time
        return demanded

    def usable_share(self, p: Any) -> float:
        """The share of an order that adds to the stock."""
        return 1.0

    def safety_stock(self, p: Any) -> float | None:
        if self.lead_time is None or self.service_level is None or self._lacks_spread():
            return None
        spreads = (0.0 if own is None else own for own in (self.demand_sd, self.lead_time_sd))
        spread = spread_over(self._exposure(self.lead_time), p.demand_rate, *spreads)
        # What nobody buys needs no reserve.
        return eoqf.where(p.demand_rate > 0, eoqf.normal_quantile(self.service_level) * spread, 0.0)

    def _exposure(self, lead_time: float) -> float:
        """The time that the stock at the reorder point has to last."""
        return lead_time if self.review_period is None else lead_time + self.review_period

    def _lacks_spread(self) -> bool:
        return self.demand_sd is None and self.lead_time_sd is None

    def outputs(self, p: Any, d: eoqf.Decisions, quantity: float) -> dict[str, float]:
        if self.lead_time is None:
            return {}
        found = {"reorder_point": self.level(p, d, quantity, self._exposure(self.lead_time))}
        if (reserve := self.safety_stock(p)) is not None:
            found = {"reorder_point": found["reorder_point"] + reserve, "safety_stock": reserve}
        if (held := position(self)) is not None:
            share = self.usable_share(p)
            held = held if self.on_order is None else held - (1 - share) * self.on_order
            found["order_now"] = order_now(held, found["reorder_point"], quantity, share)
        return found

    def notes(self, p: Any, d: eoqf.Decisions, quantity: float) -> Iterator[eoqf.Note]:
        if self.lead_time is None:
            yield eoqf.Note("There is no reorder point without a lead_time.")
            return
        lacking = ["demand_sd"] * self._lacks_spread()
        lacking += ["service_level"] * (self.service_level is None)
        if lacking:
            text = f"The reorder point holds no safety stock, which needs {' and '.join(lacking)}."
            yield eoqf.Note(text, when=p.demand_rate > 0)
        if self.on_hand is not None:
            yield eoqf.Note(
                "order_now is several orders of the order quantity.",
                when=self.outputs(p, d, quantity)["order_now"] > 1.5 * quantity,
            )
        elif self.on_order is not None or self.backorders is not None:
            yield eoqf.Note("There is no order_now without on_hand.")
        yield from self._overlap_notes(p, d, quantity, self.lead_time)

    def _overlap_notes(
        self, p: Any, d: eoqf.Decisions, quantity: float, lead_time: float
    ) -> Iterator[eoqf.Note]:
        """For a reorder point that the stock on hand never reaches by itself."""
        if self.on_order is None:
            yield eoqf.Note(
                "An order is placed before the last one arrives, so count what is on order as "
                "stock.",
                when=p.demand_rate * lead_time > quantity * self.usable_share(p),
            )
