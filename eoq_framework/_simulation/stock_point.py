"""The step of a policy that only says how much to order: it orders, receives, and meets demand."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from .._errors import PolicyError
from .._expression.functions import ceil, floor, maximum, minimum, where
from .._policy import keys
from .._policy.stepping import Flows, Stock
from .._problem.conditions import multiple
from . import draws
from .conditions import Conditions
from .tracer import Tracer, is_plain

NEEDS = (keys.DEMAND_RATE, keys.ORDERING_COST, keys.HOLDING_COST)
"""The parameters that such a policy must have."""

_ROUNDING = 1e-9


def stock_step(
    rule: Callable[[Stock], float], values: Mapping[str, Any], now: Tracer
) -> tuple[Flows, float, float]:
    """The flows of one step, its mean stock, and the larger of the unmet demand and the backlog.

    A negative or undefined order becomes NaN, and spoils every result.
    """
    state, given, length = now.state, now.conditions, now.length
    demand = now.demand(given.demand_rate)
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
            state=now.memory,
            _pipeline=now.pipeline,
            **forecasts(given),
        )
    )
    nothing = negligible_order(given)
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
    if given.holding_charge == "end":
        share, stocked, waiting = length, on_hand, backlog
    else:
        share, stocked, waiting = length / 2, held, opening - net + backlog
    costs = {
        "ordering": values[keys.ORDERING_COST] * (order > 0),
        "holding": values[keys.HOLDING_COST] * share * stocked,
        "backorders": given.backorder_cost * share * waiting,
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


def forecasts(given: Conditions) -> dict[str, Any]:
    """A `Stock`'s `forecast` and `forecast_sd` under random demand: its true mean and spread."""

    def spread(steps: int) -> float:
        if given.past is not None and len(given.past.quantities) > 1:
            raise PolicyError("each item has a `forecast_sd` of its own")  # So each is run alone.
        return draws.demand_sd(given)

    return {"forecast": lambda steps: given.demand_rate * given.time_step, "forecast_sd": spread}


def negligible_order(given: Conditions) -> float:
    """An order of this size, or of minus this, is rounding."""
    return _ROUNDING * 1e-3 * (1 + given.demand_rate)


def within_terms(order: float, values: Mapping[str, Any]) -> float:
    """A positive order, rounded up to the minimum and to whole packs, and cut to the maximum."""
    least, most, pack = map(values.get, keys.ORDER_TERMS)
    if least is not None:
        order = maximum(order, least)
    if pack is not None and not _is_zero(pack):
        size = where(pack > 0, pack, 1.0)
        packs = ceil(order * ((1 - _ROUNDING) / size))
        if most is not None:
            packs = minimum(packs, floor(most * ((1 + _ROUNDING) / size)))
        order = where(pack > 0, multiple(packs, size), order)
    return order if most is None else minimum(order, most)


def admits_orders(values: Mapping[str, Any]) -> bool:
    """Whether an order of some size meets all the order terms."""
    least = max(values.get(keys.MIN_ORDER_QUANTITY) or 0.0, 1e-300)
    return within_terms(least, values) >= least


def _is_zero(value: float) -> bool:
    return is_plain(value) and value == 0
