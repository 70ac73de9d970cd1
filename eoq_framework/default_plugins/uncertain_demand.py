"""Parts for a policy under random demand that waits when stock runs out.

`r-q` and `periodic-review` are built from these, and so may any other policy of their family be.
"""

from collections.abc import Iterator
from functools import cached_property
from types import MappingProxyType
from typing import Literal, NamedTuple

import eoq_framework as eoqf
from eoq_framework import parameter

from . import reordering
from ._demand import Demand, NormalDemand, PoissonDemand
from .eoq import NO_DEMAND

__all__ = [
    "Cover", "UncertainDemand", "UncertainParameters", "estimated_level",
    "mean_cycle", "notes", "service", "service_goals", "service_outputs", "steady_order",
]  # fmt: skip

_PER_UNIT_YEAR = "currency/unit/year"
_LEAST_SPREAD = 1e-9
"""Known demand gets this share of an order as its spread, so that one formula serves all."""
_LUMPY = 0.5
"""Above this ratio of spread to mean, a normal demand is negative more than 2% of the time."""
_SOFTNESS = 1.74
"""log(1 + exp(−kz))/k is close to the normal loss for this k."""


class UncertainParameters(eoqf.Parameters):
    """An item whose demand is normal or Poisson, with a backorder cost or a service goal."""

    demand_rate: float = parameter("mean demand", symbol="D", unit="units/year", ge=0)
    ordering_cost: float = parameter("cost of an order", symbol="K", unit="currency/order", ge=0)
    holding_cost: float = parameter("cost of holding stock", symbol="h", unit=_PER_UNIT_YEAR, gt=0)
    lead_time: float = reordering.lead_time(symbol="L")
    lead_time_sd: float | None = reordering.lead_time_sd(default=None)
    demand_distribution: Literal["normal", "poisson"] = parameter(
        "poisson is for slow movers that sell one by one, and needs no demand_sd", default="normal"
    )
    demand_sd: float | None = reordering.demand_sd(default=None)
    backorder_cost: float | None = parameter(
        "cost of a waiting customer", unit=_PER_UNIT_YEAR, default=None, ge=0
    )
    service_level: float | None = reordering.service_level(default=None)
    fill_rate: float | None = reordering.fill_rate(default=None)
    on_hand: float | None = reordering.on_hand()
    on_order: float | None = reordering.on_order()
    backorders: float | None = reordering.backorders()

    def requirements(self) -> Iterator[eoqf.Requirement]:
        if self.service_level is None and self.fill_rate is None:
            text = "give a backorder_cost above 0, a service_level or a fill_rate"
            yield eoqf.Requirement("backorder_cost", self.waiting_cost > 0, text)
        if not self.is_poisson:
            is_known = (self.demand_sd is not None) | (self.demand_rate == 0)
            text = 'add it, or set demand_distribution = "poisson" for a slow mover'
            yield eoqf.Requirement("demand_sd", is_known, text)
        elif self.lead_time_sd is not None:
            text = "Poisson demand needs a fixed lead time; use normal demand, with a demand_sd"
            yield eoqf.Requirement("lead_time_sd", self.lead_time_sd == 0, text)

    @property
    def is_poisson(self) -> bool:
        return self.demand_distribution == "poisson"

    @property
    def waiting_cost(self) -> float:
        """The backorder cost, or 0 if only a goal is given."""
        return _or_zero(self.backorder_cost)

    @cached_property
    def rate(self) -> float:
        """The demand, or 1 where there is none, so that no formula divides by zero."""
        return self.if_demanded(self.demand_rate, 1.0)

    def if_demanded(self, value: float, otherwise: float = 0.0) -> float:
        """The value for an item that has demand, and `otherwise` for one that has none."""
        return eoqf.where(self.demand_rate > 0, value, otherwise)

    @cached_property
    def plain_order(self) -> float:
        """The economic order quantity."""
        return eoqf.sqrt(2 * self.ordering_cost * self.rate / self.holding_cost)

    @cached_property
    def scale(self) -> float:
        """An amount of stock that matters, and is never zero."""
        return self.plain_order + 1e-3 * self.rate

    def spread(self, time: float) -> float:
        """The standard deviation of the demand in the lead time, or in a time that includes it."""
        sd = eoqf.sqrt(self.rate) if self.is_poisson else _or_zero(self.demand_sd)
        return reordering.spread_over(time, self.rate, sd, _or_zero(self.lead_time_sd))

    def demand_over(self, time: float) -> Demand:
        """The distribution of the demand in this time.

        It has a `mean` and an `sd`. For a level of stock, `covered` is the chance that it
        suffices, `shortage` the loss function n, and `shortage_above` the second loss function m.
        """
        if self.is_poisson:
            return PoissonDemand(self.rate * time)
        least = _LEAST_SPREAD**2 * self.scale
        per_unit = _or_zero(self.demand_sd) ** 2 / self.rate + least
        fixed = (self.rate * _or_zero(self.lead_time_sd)) ** 2 + least * self.scale
        return NormalDemand(self.rate * time, per_unit, fixed)

    @cached_property
    def lead_demand(self) -> Demand:
        """The distribution of the demand in the lead time."""
        return self.demand_over(self.lead_time)


def _or_zero(value: float | None) -> float:
    return 0.0 if value is None else value


class UncertainDemand(eoqf.Policy):
    """Base of the family. It declares the keys and an example, and no method."""

    family = "uncertain-demand"
    chosen_by = (
        ("demand_sd", "demand_distribution"),
        ("lead_time",),
        ("backorder_cost", "service_level", "fill_rate"),
    )
    Parameters = UncertainParameters
    example = MappingProxyType(
        {
            "demand_rate": 9000,
            "ordering_cost": 60,
            "holding_cost": 2.4,
            "lead_time": "21 days",
            "demand_sd": 400,
            "fill_rate": 0.99,
        }
    )


class Cover(NamedTuple):
    """A level of stock, and the time that it has to last until the next order arrives."""

    level: float
    time: float
    is_random: bool
    """Whether the demand in that time has any spread."""


def service_goals(
    p: UncertainParameters, cover: Cover, fill_rate: float
) -> Iterator[eoqf.Constraint]:
    """A constraint for each goal that the item has.

    Args:
        p: The item.
        cover: The level of stock, and the time that it has to last.
        fill_rate: The share of demand that the policy serves from stock.

    Example:
        >>> p = UncertainParameters(
        ...     demand_rate=1200, ordering_cost=50, holding_cost=3, lead_time=0.25,
        ...     demand_sd=80, service_level=0.95,
        ... )
        >>> [(goal.name, goal.value) for goal in service_goals(p, Cover(300, 0.25, True), 0.9)]
        [('service level', 0.5)]
    """
    if p.service_level is not None:
        demand = p.demand_over(cover.time)
        # Known demand is covered or it is not, and such a step would show a search no way.
        ramp = 1 + (cover.level - demand.mean) / (p.scale + p.lead_demand.mean)
        value = p.if_demanded(eoqf.where(cover.is_random, demand.covered(cover.level), ramp), 1.0)
        least = eoqf.where(cover.is_random, p.service_level, 1.0)
        yield eoqf.Constraint("service level", value, at_least=least)
    if p.fill_rate is not None:
        yield eoqf.Constraint("fill rate", fill_rate, at_least=p.fill_rate)


def service_outputs(p: UncertainParameters, cover: Cover, fill_rate: float) -> dict[str, float]:
    """The safety stock, the service level and the fill rate.

    Args:
        p: The item.
        cover: The level of stock, and the time that it has to last.
        fill_rate: The share of demand that the policy serves from stock.

    Example:
        >>> p = UncertainParameters(
        ...     demand_rate=1200, ordering_cost=50, holding_cost=3, lead_time=0.25,
        ...     demand_sd=80, service_level=0.95,
        ... )
        >>> service_outputs(p, Cover(340, 0.25, True), 0.98)["safety_stock"]
        40.0
    """
    demand = p.demand_over(cover.time)
    safety = cover.level - demand.mean
    is_nil = abs(safety) <= _LEAST_SPREAD * (p.scale + demand.mean)
    safety = eoqf.where(cover.is_random, safety, eoqf.where(is_nil, 0.0, safety))
    covered = eoqf.where(
        cover.is_random, demand.covered(cover.level), eoqf.where(safety < 0, 0.0, 1.0)
    )
    return {
        "safety_stock": p.if_demanded(safety),
        "service_level": p.if_demanded(covered, 1.0),
        "fill_rate": fill_rate,
    }


def service(fill_rate: float) -> eoqf.Service:
    """How demand is met, when all that is not served from stock waits.

    Args:
        fill_rate: The share of demand that the policy serves from stock.

    Example:
        >>> service(0.75).backordered
        0.25
    """
    served = min(max(fill_rate, 0.0), 1.0)
    return eoqf.Service(from_stock=served, backordered=1 - served)


def mean_cycle(
    p: UncertainParameters, order: float, net_stock: float, backlog: float
) -> "eoqf.Trajectory":
    """A cycle in which demand takes its mean, from the mean net stock and the mean backlog.

    Args:
        p: The item.
        order: The mean size of an order.
        net_stock: The mean of the stock on hand less the backlog.
        backlog: The mean number of units that wait.

    Example:
        >>> p = UncertainParameters(
        ...     demand_rate=1200, ordering_cost=50, holding_cost=3, lead_time=0.25,
        ...     demand_sd=80, service_level=0.95,
        ... )
        >>> mean_cycle(p, 300, 200, 0).costs()
        {'holding': 600.0}
    """
    if p.demand_rate == 0:
        return eoqf.Trajectory(1.0, [])
    first, last, cycle = net_stock + order / 2, net_stock - order / 2, order / p.rate
    empty = min(max(first / p.rate, 0.0), cycle)
    stock = [(0.0, max(first, 0.0)), (empty, max(last, 0.0))]
    owed = [(empty, min(first, 0.0)), (cycle, min(last, 0.0))]
    layers = [eoqf.Layer("stock", stock, rate=p.holding_cost, term="holding")]
    events = {"next order is placed": -p.lead_time % cycle, "next order arrives": cycle}
    if last < 0:
        layers.append(eoqf.Layer("backlog", owed, rate=p.waiting_cost, term="backorders"))
    if p.lead_time >= cycle:
        events["a later order is placed"] = events.pop("next order is placed")
    unseen = backlog + (owed[0][1] + owed[1][1]) / 2 * (1 - empty / cycle)
    reason = "the curve shows mean demand; its spread adds to both stock and backlog"
    rates = {"holding": p.holding_cost, "backorders": p.waiting_cost}
    gaps = [eoqf.Gap(term, rate * unseen, reason) for term, rate in rates.items()]
    return eoqf.Trajectory(cycle, layers, events=events, gaps=gaps)


def notes(p: UncertainParameters, cover: Cover) -> Iterator[eoqf.Note]:
    """The notes for an item that does not suit its distribution, or has no cost of ordering.

    Args:
        p: The item.
        cover: The level of stock, and the time that it has to last.

    Example:
        >>> p = UncertainParameters(
        ...     demand_rate=1200, ordering_cost=50, holding_cost=3, lead_time=0.25,
        ...     demand_sd=80, service_level=0.95,
        ... )
        >>> any(note.when for note in notes(p, Cover(340, 0.25, True)))
        False
    """
    yield eoqf.Note(NO_DEMAND, when=p.demand_rate == 0)
    yield eoqf.Note(
        "Ordering is free, so orders are as small as they may be; give an ordering_cost, or a "
        "min_order_quantity.",
        when=(p.ordering_cost == 0) & (p.demand_rate > 0),
    )
    if p.is_poisson:
        if p.demand_sd is not None:
            is_wider = p.demand_sd**2 > 2 * p.demand_rate
            text = "Poisson demand has a spread of its own, so demand_sd is not used."
            yield eoqf.Note(text)
            text = "demand_sd is far above Poisson's spread, so this holds too little stock."
            yield eoqf.Note(text, when=is_wider & (p.demand_rate > 0))
        return
    mean, sd = p.demand_rate * cover.time, p.spread(cover.time)
    yield eoqf.Note(
        "Demand is too lumpy for the normal model: until an order arrives its spread is over "
        "half its mean. If it sells one by one, give it the demand_distribution poisson; the "
        "family reorder-rules simulates any lumpy demand.",
        when=(mean > 0) & (sd > _LUMPY * mean),
        flag="lumpy",
    )


def steady_order(p: UncertainParameters) -> float:
    """The best order if demand were known, with the shortages that the goals allow.

    Args:
        p: The item.

    Example:
        >>> p = UncertainParameters(
        ...     demand_rate=1200, ordering_cost=50, holding_cost=3, lead_time=0.25,
        ...     demand_sd=80, service_level=0.95,
        ... )
        >>> steady_order(p)
        200.0
    """
    if p.service_level is not None:
        return p.plain_order
    served = p.waiting_cost / (p.holding_cost + p.waiting_cost)
    if p.fill_rate is not None:
        served = eoqf.maximum(served, p.fill_rate**2)
    return p.plain_order / eoqf.sqrt(served)


def estimated_level(p: UncertainParameters, demand: Demand, order: float) -> float:
    """About the least level that meets the goals, if an order of this size comes on top of it.

    Args:
        p: The item.
        demand: The distribution of the demand that the level has to cover.
        order: The size of an order.

    Example:
        >>> p = UncertainParameters(
        ...     demand_rate=1200, ordering_cost=50, holding_cost=3, lead_time=0.25,
        ...     demand_sd=80, service_level=0.95,
        ... )
        >>> round(estimated_level(p, p.lead_demand, 200))  # 300 + 1.645 × 40
        366
    """
    # At the best level for a backorder cost b, a share h/(h + b) of the demand waits.
    waiting = p.holding_cost / (p.holding_cost + p.waiting_cost)
    if p.fill_rate is not None:
        waiting = eoqf.minimum(waiting, 1 - p.fill_rate)
    sd = eoqf.maximum(demand.sd, 1e-6 * order)
    width = order / sd
    allowed = waiting * width
    z = -allowed - eoqf.log(-eoqf.expm1(-_SOFTNESS * allowed)) / _SOFTNESS
    for _ in range(2):
        short = eoqf.normal_loss(z) - eoqf.normal_loss(z + width)
        slope = eoqf.normal_cdf(-z) - eoqf.normal_cdf(-(z + width))
        z = z + eoqf.log(short / allowed) * short / slope
    level = demand.mean + z * sd
    if p.service_level is None:
        return level
    safe = demand.mean + eoqf.normal_quantile(p.service_level) * demand.sd
    return eoqf.where((waiting < 1) & (level > safe), level, safe)
