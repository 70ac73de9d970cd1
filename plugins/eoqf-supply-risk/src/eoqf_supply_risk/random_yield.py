"""The economic order quantity when an order of Q brings Q·Z units, with Z random."""

from collections.abc import Iterator
from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from eoq_framework.default_plugins.reordering import PlannersRule


class YieldParameters(EOQParameters):
    yield_mean: float = parameter(
        "E[Z]: share of an order that arrives", unit="fraction", gt=0, le=2, sd="yield_sd"
    )
    yield_sd: float = parameter("its standard deviation", unit="fraction", default=0.0, ge=0)


class YieldRule(PlannersRule):
    """What is on order counts at its mean yield."""

    def usable_share(self, p: YieldParameters) -> float:
        return p.yield_mean

    def notes(self, p: YieldParameters, d: Decisions, quantity: float) -> Iterator[eoqf.Note]:
        yield from super().notes(p, d, quantity)
        if self.safety_stock(p) is not None:
            yield eoqf.Note("The safety stock allows for no spread of yield.", when=p.yield_sd > 0)


class RandomYield(EOQ):
    """Cost KD/(Q·E[Z]) + hQ·E[Z²]/(2E[Z])."""

    name = "random-yield"
    title = "Economic order quantity with random yield"
    family = "random-yield"
    Parameters = YieldParameters
    Supplement = YieldRule
    example = MappingProxyType({**EOQ.example, "yield_mean": 0.9, "yield_sd": 0.05})

    def costs(self, p: YieldParameters, d: Decisions) -> dict[str, float]:  # type: ignore[override]
        plain = super().costs(p, d)
        return {
            "ordering": plain["ordering"] / p.yield_mean,
            "holding": plain["holding"] * (p.yield_mean**2 + p.yield_sd**2) / p.yield_mean,
        }

    def trajectory(self, p: YieldParameters, d: Decisions) -> "eoqf.Trajectory":  # type: ignore[override]
        mean = super().trajectory(p, Decisions(order_quantity=d.order_quantity * p.yield_mean))
        spread = p.holding_cost * d.order_quantity * p.yield_sd**2 / (2 * p.yield_mean)
        reason = "the curve shows the mean yield; its variance adds to the cost"
        gaps = [eoqf.Gap("holding", spread, reason)] if spread else []
        return eoqf.Trajectory(mean.duration, mean.layers, events=mean.events, gaps=gaps)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [RandomYield]
