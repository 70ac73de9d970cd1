"""The economic order quantity when each truck is paid for in full, however little it carries."""

from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter
from eoq_framework.default_plugins.reordering import PlannersRule

from .steady_demand import SteadyDemand


class TruckloadParameters(SteadyDemand):
    truck_cost: float = parameter("cost of a truck's trip", symbol="R", unit="currency", ge=0)
    truck_capacity: float = parameter("what a truck holds", symbol="C", unit="units", gt=0)

    def trucks(self, quantity: float) -> float:
        # In floats 2.1 / 0.7 is a hair above 3, which must not call a fourth truck.
        return eoqf.ceil(quantity / self.truck_capacity * (1 - 1e-15))


class Truckload(eoqf.Policy):
    """Cost (K + R·⌈Q/C⌉)D/Q + hQ/2."""

    name = "truckload"
    title = "Economic order quantity with a cost for each truck"
    Parameters = TruckloadParameters
    Supplement = PlannersRule
    decisions = (
        eoqf.Decision("order_quantity", symbol="Q", unit="units", description="size of an order"),
    )
    example = MappingProxyType(
        {
            "demand_rate": 12000,
            "ordering_cost": 300,
            "holding_cost": 3,
            "truck_cost": 400,
            "truck_capacity": 350,
        }
    )

    def bounds(self, p: TruckloadParameters) -> dict[str, tuple[float, float]]:
        return {"order_quantity": p.order_range()}

    def costs(self, p: TruckloadParameters, d: Decisions) -> dict[str, float]:
        quantity = d.order_quantity
        return {
            "ordering": p.ordering_cost * p.demand_rate / quantity,
            "freight": p.truck_cost * p.trucks(quantity) * p.demand_rate / quantity,
            "holding": p.holding_cost * quantity / 2,
        }

    def outputs(self, p: TruckloadParameters, d: Decisions) -> dict[str, float]:
        return {"trucks": p.trucks(d.order_quantity)}

    def trajectory(self, p: TruckloadParameters, d: Decisions) -> "eoqf.Trajectory":
        return p.sawtooth(d.order_quantity)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [Truckload]
