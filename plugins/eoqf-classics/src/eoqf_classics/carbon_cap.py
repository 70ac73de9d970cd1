"""The economic order quantity under a cap on the emissions of ordering, holding and buying."""

from collections.abc import Iterator
from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter
from eoq_framework.default_plugins.reordering import PlannersRule

from .steady_demand import SteadyDemand


class CarbonParameters(SteadyDemand):
    unit_cost: float = parameter("cost of a unit", symbol="c", unit="currency/unit", ge=0)
    order_emissions: float = parameter("emissions of an order", unit="kg/order", ge=0)
    holding_emissions: float = parameter("emissions of holding stock", unit="kg/unit/year", ge=0)
    unit_emissions: float = parameter("emissions of a unit bought", unit="kg/unit", ge=0)
    carbon_cap: float = parameter("the most emissions", aliases=["cap"], unit="kg/year", ge=0)

    def emissions(self, quantity: float) -> float:
        """K′D/Q + h′Q/2 + c′D"""
        return (
            self.order_emissions * self.demand_rate / quantity
            + self.holding_emissions * quantity / 2
            + self.unit_emissions * self.demand_rate
        )


class CarbonCap(eoqf.Policy):
    """Cost KD/Q + hQ/2 + cD, with emissions of at most the cap."""

    name = "carbon-cap"
    title = "Economic order quantity under a carbon cap"
    Parameters = CarbonParameters
    Supplement = PlannersRule
    decisions = (
        eoqf.Decision("order_quantity", symbol="Q", unit="units", description="size of an order"),
    )
    example = MappingProxyType(
        {
            "demand_rate": 600,
            "ordering_cost": 120,
            "holding_cost": 2,
            "unit_cost": 5,
            "order_emissions": 2,
            "holding_emissions": 3,
            "unit_emissions": 1,
            "carbon_cap": 805.5,
        }
    )

    def bounds(self, p: CarbonParameters) -> dict[str, tuple[float, float]]:
        return {"order_quantity": p.order_range()}

    def costs(self, p: CarbonParameters, d: Decisions) -> dict[str, float]:
        return {
            "ordering": p.ordering_cost * p.demand_rate / d.order_quantity,
            "holding": p.holding_cost * d.order_quantity / 2,
            "purchase": p.unit_cost * p.demand_rate,
        }

    def constraints(self, p: CarbonParameters, d: Decisions) -> Iterator[eoqf.Constraint]:
        yield eoqf.Constraint("carbon cap", p.emissions(d.order_quantity), at_most=p.carbon_cap)

    def outputs(self, p: CarbonParameters, d: Decisions) -> dict[str, float]:
        return {"emissions": p.emissions(d.order_quantity)}

    def trajectory(self, p: CarbonParameters, d: Decisions) -> "eoqf.Trajectory":
        return p.sawtooth(d.order_quantity)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [CarbonCap]
