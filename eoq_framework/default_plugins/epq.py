"""Taft's economic production quantity: a lot builds up while it is being made."""

from collections.abc import Iterator
from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter

from .eoq import EOQ, EOQParameters
from .reordering import PlannersRule

__all__ = ["EPQ", "EPQParameters"]


class EPQParameters(EOQParameters):
    production_rate: float = parameter("speed of production", symbol="P", unit="units/year", gt=0)

    def requirements(self) -> Iterator[eoqf.Requirement]:
        yield eoqf.Requirement(
            "production_rate",
            self.production_rate > self.demand_rate,
            "it must be above demand_rate, {demand:g}",
            demand=self.demand_rate,
        )

    @property
    def idle_share(self) -> float:
        return 1 - self.demand_rate / self.production_rate


class _ProductionRule(PlannersRule):
    """The lead time ends when a run starts. What a run has yet to make is on order."""

    def _overlap_notes(
        self, p: EPQParameters, d: Decisions, quantity: float, lead_time: float
    ) -> Iterator[eoqf.Note]:
        yield eoqf.Note(
            "The lead time reaches back into an earlier run, so count what is yet to be made as "
            "on order.",
            when=p.demand_rate * lead_time > quantity * p.idle_share,
        )


class EPQ(EOQ):
    """Cost KD/Q + hQ(1 − D/P)/2."""

    name = "epq"
    title = "Economic production quantity"
    family = "epq"
    Parameters = EPQParameters
    Supplement = _ProductionRule
    example = MappingProxyType({**EOQ.example, "production_rate": 24000})

    def costs(self, p: EPQParameters, d: Decisions) -> dict[str, float]:  # type: ignore[override]
        costs = super().costs(p, d)
        costs["holding"] *= p.idle_share
        return costs

    def trajectory(self, p: EPQParameters, d: Decisions) -> "eoqf.Trajectory":  # type: ignore[override]
        cycle = d.order_quantity / p.demand_rate if p.demand_rate else 1.0
        made = d.order_quantity / p.production_rate
        stock = [(0.0, 0.0), (made, d.order_quantity * p.idle_share), (cycle, 0.0)]
        return eoqf.Trajectory(
            cycle,
            [eoqf.Layer("stock", stock, rate=p.holding_cost, term="holding")],
            events={"production stops": made, "production starts": cycle},
        )


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [EPQ]
