"""A vendor makes a lot and sends it to one buyer in equal shipments; they minimise joint cost."""

from collections.abc import Iterator
from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter
from eoq_framework.default_plugins.reordering import PlannersRule

from .steady_demand import SteadyDemand


class VendorBuyerParameters(SteadyDemand):
    production_rate: float = parameter("speed of production", symbol="P", unit="units/year", gt=0)
    setup_cost: float = parameter(
        "the vendor's cost of starting a lot", symbol="A1", unit="currency/order", ge=0
    )
    ordering_cost: float = parameter(
        "the buyer's cost of a shipment", symbol="A2", unit="currency/order", ge=0
    )
    vendor_holding_cost: float = parameter(
        "the vendor's cost of holding stock", symbol="h1", unit="currency/unit/year", ge=0
    )
    holding_cost: float = parameter(
        "the buyer's cost of holding stock", symbol="h2", unit="currency/unit/year", ge=0
    )

    def requirements(self) -> Iterator[eoqf.Requirement]:
        yield eoqf.Requirement(
            "production_rate",
            self.production_rate > self.demand_rate,
            "it must be above demand_rate, {demand:g}",
            demand=self.demand_rate,
        )


class VendorBuyer(eoqf.Policy):
    """Cost (A₁ + nA₂)D/(nq) + h₁(Dq/P + (P−D)nq/(2P)) + (h₂−h₁)q/2."""

    name = "vendor-buyer"
    title = "One vendor and one buyer, with equal shipments"
    Parameters = VendorBuyerParameters
    Supplement = PlannersRule
    decisions = (
        eoqf.Decision(
            "shipments",
            lower=1,
            upper=10_000,
            integer=True,
            symbol="n",
            description="shipments from one lot",
        ),
        eoqf.Decision("order_quantity", symbol="q", unit="units", description="size of a shipment"),
    )
    holding_terms = ("joint_holding", "buyer_premium")
    example = MappingProxyType(
        {
            "demand_rate": 1000,
            "production_rate": 3200,
            "setup_cost": 400,
            "ordering_cost": 25,
            "vendor_holding_cost": 4,
            "holding_cost": 5,
        }
    )

    def bounds(self, p: VendorBuyerParameters) -> dict[str, tuple[float, float]]:
        return {"order_quantity": p.order_range()}

    def costs(self, p: VendorBuyerParameters, d: Decisions) -> dict[str, float]:
        n, q, demand, rate = d.shipments, d.order_quantity, p.demand_rate, p.production_rate
        joint_stock = demand * q / rate + (rate - demand) * n * q / (2 * rate)
        return {
            "setups": p.setup_cost * demand / (n * q),
            "ordering": p.ordering_cost * demand / q,
            "joint_holding": p.vendor_holding_cost * joint_stock,
            "buyer_premium": (p.holding_cost - p.vendor_holding_cost) * q / 2,
        }

    def outputs(self, p: VendorBuyerParameters, d: Decisions) -> dict[str, float]:
        return {"production_lot": d.shipments * d.order_quantity}


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [VendorBuyer]
