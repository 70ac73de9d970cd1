"""The economic order quantity with a supplier who is sometimes down (Parlar and Berkin)."""

from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters


class DisruptionParameters(EOQParameters):
    lost_sale_cost: float = parameter(
        "cost of a lost sale",
        symbol="π",
        aliases=["pi", "stockout_cost"],
        unit="currency/unit",
        ge=0,
    )
    disruption_rate: float = parameter(
        "how often a working supplier fails", symbol="λ", aliases=["lambda"], unit="1/year", ge=0
    )
    recovery_rate: float = parameter(
        "how often a failed supplier recovers", symbol="μ", aliases=["mu"], unit="1/year", gt=0
    )

    def phases(self, quantity: float) -> tuple[float, float]:
        """The years of a cycle with stock, Q/D, and the expected years without, ψ/μ."""
        stocked = eoqf.where(self.demand_rate > 0, quantity / self.demand_rate, 1.0)
        rate = self.disruption_rate + self.recovery_rate
        longest_wait = eoqf.where(
            self.demand_rate > 0, self.disruption_rate / rate / self.recovery_rate, 0.0
        )
        return stocked, -longest_wait * eoqf.expm1(-rate * stocked)


class Disruptions(EOQ):
    """Cost (K + hQ²/(2D) + πDψ/μ)/(Q/D + ψ/μ), with ψ = λ(1 − exp(−(λ+μ)Q/D))/(λ+μ)."""

    name = "disruptions"
    title = "Economic order quantity with supply disruptions"
    family = "disruptions"
    Parameters = DisruptionParameters
    example = MappingProxyType(
        {**EOQ.example, "lost_sale_cost": 11, "disruption_rate": 1.5, "recovery_rate": 14}
    )

    def costs(self, p: DisruptionParameters, d: Decisions) -> dict[str, float]:  # type: ignore[override]
        stocked, waiting = p.phases(d.order_quantity)
        cycles = 1 / (stocked + waiting)
        return {
            "ordering": eoqf.where(p.demand_rate > 0, p.ordering_cost, 0.0) * cycles,
            "holding": p.holding_cost / 2 * d.order_quantity * stocked * cycles,
            "lost_sales": p.lost_sale_cost * p.demand_rate * waiting * cycles,
        }

    def trajectory(self, p: DisruptionParameters, d: Decisions) -> "eoqf.Trajectory":  # type: ignore[override]
        """A cycle of average length."""
        stocked, waiting = p.phases(d.order_quantity)
        events = {"stock runs out": stocked, "next order arrives, on average": stocked + waiting}
        return eoqf.Trajectory(stocked + waiting, super().trajectory(p, d).layers, events=events)

    def service(self, p: DisruptionParameters, d: Decisions) -> eoqf.Service:  # type: ignore[override]
        stocked, waiting = p.phases(d.order_quantity)
        cycle = stocked + waiting
        return eoqf.Service(from_stock=stocked / cycle, lost=waiting / cycle)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [Disruptions]
