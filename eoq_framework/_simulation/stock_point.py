"""The step of a policy that only says how much to order: it orders, receives, and meets demand."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from .._expression.functions import ceil, floor, maximum, minimum, where
from .._policy.stepping import Flows, Stock
from .tracer import Tracer, is_plain

NEEDS = ("demand_rate", "ordering_cost", "holding_cost")
"""The parameters that such a policy must have."""
ORDER_TERMS = ("min_order_quantity", "max_order_quantity", "pack_size")

_ROUNDING = 1e-9


def stock_step(
    rule: Callable[[Stock], float], values: Mapping[str, Any], now: Tracer
) -> tuple[Flows, float, float]:
    """With the mean stock, and the larger of the unmet demand and the backlog.

    A negative or undefined order becomes NaN, and spoils every result.
    """
    state, given, length = now.state, now.conditions, now.length
    demand = now.demand(values["demand_rate"])
    # Steady demand is foreseen, so a policy that watches all the time is never a step late.
    is_foreseen = given.is_continuous and given.distribution == "steady"
    position = state.position - demand * (1 - 1e-7) if is_foreseen else state.position
    asked = rule(
        Stock(
            position=position,
            net=state.net,
            last_demand=state.demand,
            time=now.time,
            every=now.every,
        )
    )
    nothing = _ROUNDING * 1e-3 * (1 + values["demand_rate"])
    trifle = where(asked >= -nothing, 0.0, math.nan)
    order = where(asked > nothing, within_terms(asked, values), trifle)

    received = now.delivered(order)
    net = state.net + received
    opening = maximum(net, 0.0)
    unmet = maximum(demand - opening, 0.0)
    lost = now.portion(unmet, 1 - given.backorder_fraction)
    taken = demand if _is_zero(lost) else demand - lost
    state.net, state.position, state.demand = net - taken, state.position - taken + order, demand

    on_hand = maximum(state.net, 0.0)
    held, backlog = opening + on_hand, on_hand - state.net
    costs = {
        "ordering": values["ordering_cost"] * (order > 0),
        "holding": values["holding_cost"] * length / 2 * held,
        "backorders": given.backorder_cost * length / 2 * (opening - net + backlog),
    }
    if not _is_zero(lost):
        costs["lost_sales"] = given.lost_sale_cost * lost
    flows = Flows(
        costs=costs,
        demand=demand,
        unmet=unmet,
        lost=lost,
        ordered=order,
        received=received,
        on_hand=on_hand,
        backlog=backlog,
    )
    # If all customers wait, the backlog has the unmet demand in it.
    return flows, 0.5 * held, backlog if _is_zero(lost) else maximum(unmet, backlog)


def within_terms(order: float, values: Mapping[str, Any]) -> float:
    """A positive order, rounded up to the minimum and to whole packs, and cut to the maximum."""
    least, most = values.get("min_order_quantity"), values.get("max_order_quantity")
    if least is not None:
        order = maximum(order, least)
    if (pack := values.get("pack_size")) is not None and not _is_zero(pack):
        size = where(pack > 0, pack, 1.0)
        order = where(pack > 0, size * ceil(order * ((1 - _ROUNDING) / size)), order)
        if most is not None:
            most = where(pack > 0, size * floor(most * ((1 + _ROUNDING) / size)), most)
    return order if most is None else minimum(order, most)


def _is_zero(value: float) -> bool:
    return is_plain(value) and value == 0
