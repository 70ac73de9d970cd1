"""The base class of reorder rules, which have no formula and are optimised by simulation."""

import math
from collections.abc import Iterator, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, Literal

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter

from . import reordering

_PER_UNIT_YEAR = "currency/unit/year"
_LEVELS = ("reorder_point", "order_up_to", "order_quantity")
_LONGEST_LEAD, _MOST_STEPS = 100_000, 50_000


class RuleParameters(eoqf.Parameters):
    """One item's demand, supplier and costs, and its stock today."""

    demand_rate: float = parameter("mean demand", symbol="D", unit="units/year", ge=0)
    ordering_cost: float = parameter("cost of an order", symbol="K", unit="currency/order", ge=0)
    holding_cost: float = parameter("cost of holding stock", symbol="h", unit=_PER_UNIT_YEAR, gt=0)
    backorder_cost: float | None = parameter(
        "cost of a waiting customer", unit=_PER_UNIT_YEAR, default=None, ge=0
    )
    lead_time: float = reordering.lead_time(default=0.0)
    lead_time_sd: float = reordering.lead_time_sd(default=0.0)
    time_step: float = parameter(
        "time between looks at the stock", unit="years", default=1 / 365, gt=0, standard=True
    )
    demand_distribution: Literal["auto", "poisson", "negative-binomial", "gamma", "normal"] = (
        parameter("auto is gamma with a demand_sd, and else poisson", default="auto")
    )
    demand_sd: float | None = reordering.demand_sd(default=None)
    service_level: float | None = reordering.service_level(default=None)
    fill_rate: float | None = reordering.fill_rate(default=None)
    backorder_fraction: float = parameter(
        "share of customers who wait", unit="fraction", default=1.0, ge=0, le=1
    )
    lost_sale_cost: float | None = parameter(
        "cost of a lost sale, with its margin", unit="currency/unit", default=None, ge=0
    )
    holding_charge: Literal["mean", "end"] = parameter(
        "the stock of a step on which holding and backorders are charged",
        default="mean",
        standard=True,
    )
    on_hand: float | None = reordering.on_hand()
    on_order: float | None = reordering.on_order()
    backorders: float | None = reordering.backorders()

    def requirements(self) -> Iterator[eoqf.Requirement]:
        if self.service_level is None and self.fill_rate is None:
            aims = "or a service_level or a fill_rate to aim for"
            yield eoqf.Requirement(
                "backorder_cost",
                (self.backorder_fraction == 0) | (self.backorder_cost is not None),
                f"add it, {aims}",
            )
            yield eoqf.Requirement(
                "lost_sale_cost",
                (self.backorder_fraction == 1) | (self.lost_sale_cost is not None),
                f"some customers leave, so add it, {aims}",
            )
        if self.demand_distribution in ("negative-binomial", "gamma", "normal"):
            text = 'add it, or set demand_distribution = "poisson"'
            yield eoqf.Requirement("demand_sd", self.demand_sd is not None, text)
        if self.demand_distribution == "negative-binomial" and self.demand_sd is not None:
            yield eoqf.Requirement(
                "demand_sd",
                self.demand_sd**2 >= self.demand_rate * (1 - 1e-9),
                "a negative binomial spreads more than Poisson demand, so give {least:.6g} or more",
                least=eoqf.sqrt(self.demand_rate),
            )
        rate = eoqf.where(self.demand_rate > 0, self.demand_rate, math.inf)
        cycle = eoqf.sqrt(2 * self.ordering_cost / (self.holding_cost * rate))
        yield eoqf.Requirement(
            "time_step",
            cycle <= _MOST_STEPS * self.time_step,
            f"orders may lie at most {_MOST_STEPS:,} steps apart, so it must be "
            "{least:.3g} or more",
            least=cycle / _MOST_STEPS,
        )
        mean, sd = self.lead_time, self.lead_time_sd
        yield eoqf.Requirement("lead_time_sd", (mean > 0) | (sd == 0), "it needs a lead_time")
        longest = mean + 8 * sd + 25 * sd**2 / eoqf.where(mean > 0, mean, 1.0)
        yield eoqf.Requirement(
            "time_step",
            longest <= _LONGEST_LEAD * self.time_step,
            f"an order may take at most {_LONGEST_LEAD:,} steps to arrive, so it must be "
            "{least:.3g} or more",
            least=longest / _LONGEST_LEAD,
        )


class Rule(eoqf.Policy):
    """Base class of reorder rules, whose best settings are found by simulation.

    A subclass has a `name`, its `decisions`, which may be none, and an `order` or a `step` method.
    It joins the family reorder-rules. For keys of its own it subclasses `Rule.Parameters`.

    >>> import eoq_framework as eoqf
    >>> class BaseStock(eoqf.Rule):
    ...     name = "base-stock"
    ...     decisions = (eoqf.Decision("level"),)
    ...
    ...     def order(self, p, d, stock):
    ...         return eoqf.maximum(d.level - stock.position, 0)
    >>> eoqf.solve(BaseStock, overrides={"ordering_cost": 0}).decisions
    {'level': 36.0}
    """

    __module__ = "eoq_framework"

    family = "reorder-rules"
    has_formula = False
    chosen_by: ClassVar[Sequence[Sequence[str]]] = (("time_step",),)
    Parameters = RuleParameters
    example = MappingProxyType(
        {
            "demand_rate": 520,
            "ordering_cost": 60,
            "holding_cost": 12,
            "backorder_cost": 150,
            "lead_time": "2 weeks",
            "time_step": "1 week",
        }
    )

    def order(self, p: Any, d: Decisions, stock: "eoqf.Stock") -> float:
        """The units to order at the start of a step: 0 or more."""
        raise eoqf.PolicyError("write its `order(self, p, d, stock)` method")

    def costs(self, p: Any, d: Decisions) -> dict[str, float]:
        raise eoqf.InputError(
            f"{self.name} is simulated, and has no formula for this to work on; use simulate for "
            "one setting, or sweep to vary a decision"
        )

    def order_quantity(self, p: Any, d: Decisions) -> float:
        """The decision of this name, or else the simulated mean order.

        It is overridden only to tell the framework that a rule takes order terms.
        """
        return super().order_quantity(p, d)

    def notes(self, p: Any, d: Decisions) -> Iterator[eoqf.Note]:
        if not isinstance(p, RuleParameters):
            return
        steps = eoqf.floor(p.lead_time / p.time_step + 0.5)
        yield eoqf.Note(
            "The lead time is {exact:.3g} steps, and is simulated as {steps:g}; a time_step that "
            "divides it is more exact.",
            when=(abs(steps * p.time_step - p.lead_time) > 0.05 * p.lead_time)
            & (p.lead_time_sd == 0),
            exact=p.lead_time / p.time_step,
            steps=steps,
        )
        if p.demand_distribution == "poisson" and p.demand_sd is not None:
            yield eoqf.Note("Poisson demand has a spread of its own, so demand_sd is not used.")
        for own in self.decisions:
            if not (own.unit or own.integer or own.upper < math.inf or own.name in _LEVELS):
                value = getattr(d, own.name)
                yield eoqf.Note(
                    f"{own.name} was taken as a level of stock, in whole units. If it is a factor "
                    'or a time, give its Decision an upper bound or unit="years".',
                    when=(abs(value) <= 3) & (value == eoqf.floor(value)) & (p.demand_rate > 0),
                )
        if p.demand_distribution == "normal":
            yield eoqf.Note(
                "Demand is simulated as gamma with the same mean and spread, since a normal one "
                "would be negative at times."
            )
