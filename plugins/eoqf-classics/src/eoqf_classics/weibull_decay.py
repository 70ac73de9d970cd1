"""Stock that decays at the rate αβt^(β−1) at age t, with no shortages."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter
from eoq_framework.default_plugins.reordering import PlannersRule

from .steady_demand import SteadyDemand


class WeibullParameters(SteadyDemand):
    unit_cost: float = parameter("cost of a decayed unit", symbol="c", unit="currency/unit", ge=0)
    decay_scale: float = parameter("strength of decay", symbol="α", aliases=["alpha"], ge=0)
    decay_shape: float = parameter(
        "above 1, decay quickens with age", symbol="β", aliases=["beta"], gt=0
    )

    def phase(self, cycle: float, since: float = 0.0) -> Any:
        """dI/dt = −D − αβt^(β−1)I, back from I(T) = 0 to the age `since`."""
        return eoqf.ode(
            lambda t, level: -self.demand_rate,
            cycle,
            0,
            since,
            cumulative_decay=lambda t: self.decay_scale * t**self.decay_shape,
        )

    def stock(self, t: float, cycle: float) -> float:
        """I(t)"""
        level: float = self.phase(cycle, since=t).end
        return level


class DecayRule(PlannersRule):
    """The position a lead time before a cycle ends. Stock decays only once it has arrived."""

    def level(self, p: WeibullParameters, d: Decisions, quantity: float, lead_time: float) -> float:
        cycle = d.cycle_length
        on_the_way = eoqf.floor(lead_time / cycle)
        age = eoqf.maximum((on_the_way + 1) * cycle - lead_time, 0.0)
        return on_the_way * quantity + p.stock(age, cycle)

    def notes(self, p: WeibullParameters, d: Decisions, quantity: float) -> Iterator[eoqf.Note]:
        yield from super().notes(p, d, quantity)
        if self.safety_stock(p) is not None:
            yield eoqf.Note("The safety stock allows for no decay.", when=p.decay_scale > 0)


class WeibullDecay(eoqf.Policy):
    """Cost (K + c(I(0) − DT) + h∫₀ᵀI)/T."""

    name = "weibull-decay"
    title = "Economic order quantity with Weibull decay"
    Parameters = WeibullParameters
    Supplement = DecayRule
    decisions = (
        eoqf.Decision(
            "cycle_length",
            lower=0.0001,
            upper=10,
            symbol="T",
            unit="years",
            description="time between orders",
            limits="a cycle ends before all but e^-15 of a unit has decayed",
        ),
    )
    example = MappingProxyType(
        {
            "demand_rate": 1000,
            "ordering_cost": 250,
            "holding_cost": 2,
            "unit_cost": 20,
            "decay_scale": 0.2,
            "decay_shape": 1.5,
        }
    )

    def bounds(self, p: WeibullParameters) -> dict[str, tuple[float, float]]:
        spent = (15 / p.decay_scale) ** (1 / p.decay_shape)
        return {"cycle_length": (0.0001, eoqf.minimum(10.0, spent))}

    def costs(self, p: WeibullParameters, d: Decisions) -> dict[str, float]:
        cycle = d.cycle_length
        phase = p.phase(cycle)
        return {
            "ordering": p.ordering_cost / cycle,
            "decay": p.unit_cost * (phase.end - p.demand_rate * cycle) / cycle,
            "holding": p.holding_cost * phase.integral(lambda t, level: level) / cycle,
        }

    def order_quantity(self, p: WeibullParameters, d: Decisions) -> float:
        return p.stock(0.0, d.cycle_length)

    def trajectory(self, p: WeibullParameters, d: Decisions) -> "eoqf.Trajectory":
        cycle = d.cycle_length
        stock = p.phase(cycle).layer("stock", rate=p.holding_cost, term="holding")
        return eoqf.Trajectory(cycle, [stock], events={"next order arrives": cycle})


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [WeibullDecay]
