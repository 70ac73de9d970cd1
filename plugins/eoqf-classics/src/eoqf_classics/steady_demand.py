"""The parameters that the models with a steady demand share."""

import eoq_framework as eoqf
from eoq_framework import parameter


class SteadyDemand(eoqf.Parameters):
    demand_rate: float = parameter("demand", symbol="D", unit="units/year", gt=0)
    ordering_cost: float = parameter("cost of an order", symbol="K", unit="currency/order", ge=0)
    holding_cost: float = parameter(
        "cost of holding stock", symbol="h", unit="currency/unit/year", ge=0
    )

    def order_range(self) -> tuple[float, float]:
        """So wide that an optimum at either end gets the status `unbounded`."""
        return 1e-12 * self.demand_rate, 1e12 * self.demand_rate

    def sawtooth(self, quantity: float) -> "eoqf.Trajectory":
        cycle = quantity / self.demand_rate
        corners = [(0.0, quantity), (cycle, 0.0)]
        stock = eoqf.Layer("stock", corners, rate=self.holding_cost, term="holding")
        return eoqf.Trajectory(cycle, [stock], events={"next order arrives": cycle})
