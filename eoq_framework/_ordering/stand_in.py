"""The keys of `backtest` and `order`, as a policy that has nothing to decide.

A table is planned under that policy like any other. So it is matched, checked and refused in the
same words as in `batch`.
"""

import copy
import functools
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import pydantic

from .._policy import keys
from .._policy.interface import Decision, Decisions, Policy
from .._policy.parameters import Parameters, Requirement, parameter
from .._policy.spec import Spec, spec_of
from .._policy.tiers import Tiers
from ..default_plugins import reordering
from ..default_plugins.forecast_rules import ForecastParameters
from ..default_plugins.quantity_discounts import DiscountParameters

IDLE = (keys.DEMAND_SD, keys.DEMAND_DISTRIBUTION, keys.LEAD_TIME_SD)
"""The keys of a rule that the history takes the place of."""
_SET_BY_THE_REPLAY = {keys.ECONOMIC_LOT, keys.SMALLEST_UNIT}

_optional = functools.partial(parameter, default=None)
_level = functools.partial(_optional, unit="units", standard=True)


class Keys(Parameters):
    """The keys that differ from a rule's, since a history gives demand and a goal needs no cost."""

    demand_rate: float | None = _optional(
        "demand, in place of the forecast", unit="units/year", ge=0
    )
    lead_time: float = reordering.lead_time()
    time_step: float | None = _optional("time between looks", unit="years", gt=0, standard=True)
    ordering_cost: float = parameter(
        "cost of an order", symbol="K", unit="currency/order", ge=0, default=0.0
    )
    holding_cost: float | None = _optional(
        "cost of holding stock", symbol="h", unit="currency/unit/year", gt=0
    )
    holding_rate: float | None = _optional("share of unit_cost", unit="fraction/year", gt=0, le=5)
    unit_cost: float | None = _optional("price paid", symbol="c_u", unit="currency/unit", ge=0)
    price_breaks: Tiers | None = _optional(
        "the price from each order size up", unit="currency/unit", ge=0
    )
    backorder_fraction: float | None = _optional(
        "share of customers who wait", unit="fraction", ge=0, le=1
    )
    discontinued: Literal["no", "yes"] = parameter("whether it is bought no more", default="no")
    min_order_value: float | None = _optional("a supplier's smallest order", unit="currency", ge=0)
    supplier_order_cost: float | None = _optional(
        "cost of an order, for all of a supplier's lines", unit="currency/order", ge=0
    )
    shelf_life: float | None = _optional("how long it keeps", unit="years", gt=0, standard=True)
    max_cover: float | None = _optional(
        "how long the stock may last after a delivery", unit="years", gt=0, standard=True
    )
    reorder_point: float | None = _level("today's position at which to order")
    order_quantity: float | None = _level("today's size of an order", ge=0)
    order_up_to: float | None = _level("today's position after an order")

    def requirements(self) -> Iterator[Requirement]:
        values: Any = self
        has_goal = values.service_level is not None or values.fill_rate is not None
        has_price = self.unit_cost is not None or self.price_breaks is not None
        has_holding = self.holding_cost is not None or self.holding_rate is not None
        if self.holding_cost is None and self.holding_rate is not None:
            text = "a holding_rate needs a unit_cost above 0"
            yield Requirement(keys.UNIT_COST, has_price and _price(vars(self)) > 0, text)
        if self.min_order_value is not None:
            text = "a min_order_value is counted in it, so add it"
            yield Requirement(keys.UNIT_COST, has_price | (self.min_order_value == 0), text)
        aims = "or give a fill_rate or a service_level to aim for"
        yield Requirement(keys.HOLDING_COST, has_holding or has_goal, f"add it, {aims}")
        if not has_holding:
            text = "lots are weighed against the cost of stock, so add a holding_cost"
            yield Requirement(keys.ORDERING_COST, self.ordering_cost == 0, text)
            yield Requirement(keys.HOLDING_COST, self.price_breaks is None, text)
            if self.supplier_order_cost is not None:
                yield Requirement(keys.SUPPLIER_ORDER_COST, self.supplier_order_cost == 0, text)
        if not has_goal:
            waiting = _waiting_share(vars(self))
            lost, late = values.lost_sale_cost is not None, values.backorder_cost is not None
            yield Requirement(
                keys.LOST_SALE_COST, (waiting == 1) | lost, f"add it, or a backorder_cost, {aims}"
            )
            yield Requirement(keys.BACKORDER_COST, (waiting == 0) | late, f"add it, {aims}")


class _KeysUnderBudget(Keys):
    """The same under a budget."""

    def requirements(self) -> Iterator[Requirement]:
        has_price = self.unit_cost is not None or self.price_breaks is not None
        yield Requirement(keys.UNIT_COST, has_price, "a budget is counted in it, so add it")
        yield from super().requirements()


def _price(values: Mapping[str, Any]) -> Any:
    """The unit price of a small order."""
    breaks = values.get(keys.PRICE_BREAKS)
    return values[keys.UNIT_COST] if breaks is None else next(iter(breaks))[1]


def _waiting_share(values: Mapping[str, Any]) -> Any:
    """The share of customers who wait: as given, or all if only backorders have a cost, or none."""
    if (share := values.get(keys.BACKORDER_FRACTION)) is not None:
        return share
    return float(
        values.get(keys.BACKORDER_COST) is not None and values.get(keys.LOST_SALE_COST) is None
    )


@functools.lru_cache(maxsize=16)
def stand_in(*rules: Spec, has_budget: bool) -> Spec:
    """The policy with the keys above and those of the rules, each of which may be left out."""
    base = _KeysUnderBudget if has_budget else Keys
    others: dict[str, Any] = {}
    models: list[Any] = [ForecastParameters, *(rule.policy.Parameters for rule in rules)]
    for model in models:
        for name, info in model.model_fields.items():
            if name not in {*Keys.model_fields, *others, *_SET_BY_THE_REPLAY}:
                optional = copy.copy(info)
                optional.default = None if info.is_required() else info.default
                annotation: Any = info.annotation
                others[name] = annotation | None if info.is_required() else annotation, optional
    kind = DiscountParameters.model_fields[keys.DISCOUNT_TYPE]
    others.setdefault(keys.DISCOUNT_TYPE, (kind.annotation, kind))

    class Reader(Policy):
        name = "ordering"
        Parameters = pydantic.create_model("Keys", __base__=base, **others)
        decisions = (Decision("nothing", upper=1, unit="fraction"),)

        def costs(self, p: Any, d: Decisions) -> dict[str, float]:
            return {"nothing": d.nothing}

        def order_quantity(self, p: Any, d: Decisions) -> float:
            return 0.0  # Having one admits the order terms, and 0 meets any.

    return spec_of(Reader)


def completed(values: Mapping[str, Any], step: float) -> dict[str, Any]:
    """The values with those that follow from others."""
    result = {key: value for key, value in values.items() if key not in IDLE}
    result[keys.BACKORDER_FRACTION] = _waiting_share(values)
    result.setdefault(keys.REVIEW_PERIOD, values.get(keys.TIME_STEP, step))
    if keys.HOLDING_COST not in values:
        rate = values.get(keys.HOLDING_RATE)
        result[keys.HOLDING_COST] = 1.0 if rate is None else rate * _price(values)
    result.pop(keys.HOLDING_RATE, None)
    return result
