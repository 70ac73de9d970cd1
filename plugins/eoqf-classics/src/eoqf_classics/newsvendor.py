"""One order for a season whose demand is normal; what is left goes for salvage."""

from collections.abc import Iterator
from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter

_PER_UNIT = "currency/unit"


class NewsvendorParameters(eoqf.Parameters):
    price: float = parameter("selling price", symbol="p", unit=_PER_UNIT, ge=0)
    unit_cost: float = parameter("cost of a unit", symbol="c", unit=_PER_UNIT, ge=0)
    salvage_price: float = parameter(
        "price of a unit left over; negative for a cost of disposal", symbol="v", unit=_PER_UNIT
    )
    season_demand: float = parameter("mean demand", symbol="μ", aliases=["mu"], unit="units", gt=0)
    season_demand_sd: float = parameter(
        "its standard deviation", symbol="σ", aliases=["sigma"], unit="units", gt=0
    )

    def requirements(self) -> Iterator[eoqf.Requirement]:
        yield eoqf.Requirement(
            "salvage_price",
            self.salvage_price < self.unit_cost,
            "it must be below unit_cost, {cost:g}, or no order would be too large",
            cost=self.unit_cost,
        )

    def sales(self, quantity: float) -> float:
        """μ − σG((Q−μ)/σ)"""
        mean, sd = self.season_demand, self.season_demand_sd
        return mean - sd * eoqf.normal_loss((quantity - mean) / sd)


class Newsvendor(eoqf.Policy):
    """Profit (p−v)(μ − σG((Q−μ)/σ)) − (c−v)Q."""

    name = "newsvendor"
    title = "Newsvendor with normal demand"
    objective_period = "season"
    Parameters = NewsvendorParameters
    decisions = (
        eoqf.Decision("order_quantity", symbol="Q", unit="units", description="size of the order"),
    )
    example = MappingProxyType(
        {
            "price": 12,
            "unit_cost": 5,
            "salvage_price": 1,
            "season_demand": 400,
            "season_demand_sd": 80,
        }
    )

    def bounds(self, p: NewsvendorParameters) -> dict[str, tuple[float, float]]:
        # Far above any optimum, so that a supplier's minimum order still fits.
        return {"order_quantity": (0.0, 1000 * (p.season_demand + p.season_demand_sd))}

    def revenues(self, p: NewsvendorParameters, d: Decisions) -> dict[str, float]:
        sold = p.sales(d.order_quantity)
        return {"sales": p.price * sold, "salvage": p.salvage_price * (d.order_quantity - sold)}

    def costs(self, p: NewsvendorParameters, d: Decisions) -> dict[str, float]:
        return {"purchase": p.unit_cost * d.order_quantity}

    def outputs(self, p: NewsvendorParameters, d: Decisions) -> dict[str, float]:
        z = (d.order_quantity - p.season_demand) / p.season_demand_sd
        return {
            "expected_sales": p.sales(d.order_quantity),
            "stockout_probability": eoqf.normal_cdf(-z),
        }

    def notes(self, p: NewsvendorParameters, d: Decisions) -> Iterator[eoqf.Note]:
        negative = eoqf.normal_cdf(-p.season_demand / p.season_demand_sd)
        yield eoqf.Note(
            "A normal demand this uncertain is negative in {share:.0%} of seasons, so the profit "
            "is understated.",
            when=negative > 0.01,
            share=negative,
        )


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [Newsvendor]
