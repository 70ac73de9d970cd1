"""What Models I–III share: the situation, its parameters, and the terms common to all three.

From Singh, Nigwal and Khedlekar, "Economic Order Quantity Model for Imperfect Items with Shortage
Backordering". A vendor screens each lot, sells its imperfect share for salvage, and buys
replacements locally. The models differ in when the replacements arrive.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Literal

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter

__all__ = ["ImperfectLots", "LotParameters"]

_PER_UNIT, _PER_UNIT_YEAR = "currency/unit", "currency/unit/year"
_NOTABLE = 0.01
"""The share of the profit from which a gain deserves a note."""


class LotParameters(eoqf.Parameters):
    market_potential: float = parameter(
        "demand at a price of zero", symbol="a", unit="units/year", gt=0
    )
    price_sensitivity: float = parameter(
        "demand lost per unit of price", symbol="b", unit="units/currency/year", ge=0
    )
    unit_cost: float = parameter("cost of a regular unit", symbol="c_u", unit=_PER_UNIT, ge=0)
    salvage_price: float = parameter(
        "price of an imperfect unit", symbol="c_s", unit=_PER_UNIT, ge=0
    )
    inspection_cost: float = parameter("cost of screening", symbol="c_i", unit=_PER_UNIT, ge=0)
    emergency_unit_cost: float = parameter(
        "cost of a replacement", symbol="c_p", unit=_PER_UNIT, ge=0
    )
    ordering_cost: float = parameter("cost of an order", symbol="c_o", unit="currency/order", ge=0)
    holding_cost: float = parameter("cost of holding stock", symbol="h", unit=_PER_UNIT_YEAR, ge=0)
    emergency_holding_cost: float = parameter(
        "cost of holding replacements", symbol="h_e", unit=_PER_UNIT_YEAR, ge=0
    )
    backorder_cost: float = parameter(
        "cost of a waiting customer", symbol="σ", aliases=["sigma"], unit=_PER_UNIT_YEAR, ge=0
    )
    lost_sale_cost: float = parameter(
        "cost beyond the lost margin", symbol="π", aliases=["pi"], unit=_PER_UNIT, ge=0
    )
    backorder_fraction: float = parameter(
        "share of customers who wait", symbol="y", unit="fraction", ge=0, le=1
    )
    defect_fraction: float = parameter(
        "imperfect share of a lot", symbol="x", unit="fraction", ge=0, lt=1, sd="defect_fraction_sd"
    )
    defect_fraction_sd: float = parameter(
        "its standard deviation between lots", unit="fraction", default=0.0, ge=0
    )
    inspection_rate: float = parameter(
        "speed of screening", symbol="α", aliases=["alpha"], unit="units/year", gt=0
    )
    accounting: Literal["published", "balanced"] = parameter(
        "published reproduces the paper; balanced is for real decisions",
        default="published",
        recommended="balanced",
    )
    screen_backorders: Literal["no", "yes"] = parameter(
        "whether the units that fill backorders are screened too; the paper's are not",
        default="no",
        recommended="yes",
    )

    def __setstate__(self, state: dict[Any, Any]) -> None:
        state["__dict__"].setdefault("screen_backorders", "no")  # Version 0.1 pickled none.
        super().__setstate__(state)

    def requirements(self) -> Iterator[eoqf.Requirement]:
        widest = eoqf.sqrt(self.defect_fraction * (1 - self.defect_fraction))
        yield eoqf.Requirement(
            "defect_fraction_sd",
            self.defect_fraction_sd <= widest * (1 + 1e-12),
            "a share with this mean has a standard deviation of at most {widest:.4g}",
            widest=widest,
        )

    @cached_property
    def choke_price(self) -> float:
        """a/b, at which demand ends."""
        b = self.price_sensitivity
        return eoqf.where(b > 0, self.market_potential / eoqf.where(b > 0, b, 1.0), math.inf)

    def demand(self, price: float) -> float:
        """D = a − b·p, arranged to be exactly zero at the choke price."""
        b = self.price_sensitivity
        return eoqf.where(b > 0, b * (self.choke_price - price), self.market_potential)


class ImperfectLots(eoqf.Policy):
    """Base of the family. In the formulas p, t and T are the decisions and D is demand."""

    family = "imperfect-lots"
    Parameters = LotParameters
    decisions: ClassVar[tuple[eoqf.Decision, ...]] = (
        eoqf.Decision(
            "price",
            symbol="p",
            unit=_PER_UNIT,
            description="selling price",
            limits="demand cannot be negative, nor outrun the good units from inspection_rate",
        ),
        eoqf.Decision(
            "stock_fraction",
            upper=1,
            symbol="t",
            unit="fraction",
            description="share of the cycle that the lot covers",
        ),
        eoqf.Decision(
            "cycle_length",
            lower=0.0001,
            upper=10,
            symbol="T",
            unit="years",
            description="time between orders",
            limits="a cycle lasts from 0.0001 to 10 years",
        ),
    )
    example = MappingProxyType(
        {
            "market_potential": 700,
            "price_sensitivity": 10,
            "unit_cost": 25,
            "salvage_price": 20,
            "inspection_cost": 0.5,
            "emergency_unit_cost": 40,
            "ordering_cost": 100,
            "holding_cost": 5,
            "emergency_holding_cost": 8,
            "backorder_cost": 20,
            "lost_sale_cost": 0.5,
            "backorder_fraction": 0.97,
            "defect_fraction": 0.03,
            "inspection_rate": 175200,
            "cycle_length": 0.028,
        }
    )

    def bounds(self, p: LotParameters) -> dict[str, tuple[float, float]]:
        # Screening keeps ahead of demand while α(1−x) ≥ D.
        excess = 1 - p.inspection_rate * (1 - p.defect_fraction) / p.market_potential
        return {"price": (eoqf.where(excess > 0, excess * p.choke_price, 0.0), p.choke_price)}

    def waiting_share(self, p: LotParameters, d: Decisions) -> float:
        """y: the share of customers who wait during a stock-out."""
        return p.backorder_fraction

    def stockout_share(self, p: LotParameters, d: Decisions) -> float:
        """The share of the cycle in which sales depend on customers waiting."""
        return 1 - d.stock_fraction

    def replacements(self, p: LotParameters, d: Decisions) -> float:
        """Units bought locally per year, for the imperfect ones of the stock."""
        return p.defect_fraction * d.stock_fraction * p.demand(d.price)

    def backlog(self, p: LotParameters, d: Decisions) -> float:
        """The average number of waiting units."""
        raise NotImplementedError

    def revenues(self, p: LotParameters, d: Decisions) -> dict[str, float]:
        demand, lost = p.demand(d.price), self._lost_share(p, d)
        screened = self._screened_share(p, d)
        return {
            "sales": d.price * demand * (1 - lost),
            "salvage": p.salvage_price * p.defect_fraction * screened * demand,
        }

    def costs(self, p: LotParameters, d: Decisions) -> dict[str, float]:
        demand, t, x = p.demand(d.price), d.stock_fraction, p.defect_fraction
        good_squared = (1 - x) ** 2 + p.defect_fraction_sd**2
        stock = t**2 * d.cycle_length * demand * (good_squared / 2 + x / p.inspection_rate * demand)
        replaced = self.replacements(p, d)
        if p.screen_backorders == "yes":
            replaced = replaced + x * self._backordered_share(p, d) * demand
        return {
            "ordering": p.ordering_cost / d.cycle_length,
            "purchase": p.unit_cost * self._bought(p, d),
            "inspection": p.inspection_cost * self._screened_share(p, d) * demand,
            "emergency_purchase": p.emergency_unit_cost * replaced,
            "holding": p.holding_cost * stock,
            "backorders": p.backorder_cost * self.backlog(p, d),
            "lost_sales": p.lost_sale_cost * self._lost_share(p, d) * demand,
        }

    def order_quantity(self, p: LotParameters, d: Decisions) -> float:
        return d.cycle_length * self._bought(p, d)

    def service(self, p: LotParameters, d: Decisions) -> eoqf.Service:
        out, y = self.stockout_share(p, d), self.waiting_share(p, d)
        return eoqf.Service(from_stock=1 - out, backordered=y * out, lost=(1 - y) * out)

    def notes(self, p: LotParameters, d: Decisions) -> Iterator[eoqf.Note]:
        yield eoqf.Note(
            "The model assumes salvage_price < unit_cost < emergency_unit_cost, which does not "
            "hold here; its formulas still apply.",
            when=(p.salvage_price >= p.unit_cost) | (p.unit_cost >= p.emergency_unit_cost),
        )
        if p.accounting == "balanced" and p.screen_backorders == "no":
            defects = p.defect_fraction * (p.emergency_unit_cost - p.salvage_price)
            gain = (p.inspection_cost + defects) * self._backordered_share(p, d) * p.demand(d.price)
            yield eoqf.Note(
                "Backordered units escape screening and defects, which flatters this result by "
                '{gain:,.2f} a year and favours too little stock. Set screen_backorders = "yes".',
                when=gain > _NOTABLE * abs(self.profit(p, d)),
                gain=gain,
            )

    def _backordered_share(self, p: LotParameters, d: Decisions) -> float:
        """y(1−t): the share of demand that the next regular order fills."""
        return self.waiting_share(p, d) * (1 - d.stock_fraction)

    def _screened_share(self, p: LotParameters, d: Decisions) -> float:
        if p.screen_backorders == "yes":
            return d.stock_fraction + self._backordered_share(p, d)
        return d.stock_fraction

    def _bought(self, p: LotParameters, d: Decisions) -> float:
        return p.demand(d.price) * (d.stock_fraction + self._backordered_share(p, d))

    def _lost_share(self, p: LotParameters, d: Decisions) -> float:
        return (1 - self.waiting_share(p, d)) * self.stockout_share(p, d)

    def _cycle(
        self,
        p: LotParameters,
        d: Decisions,
        *,
        backlog: list[tuple[float, float]],
        arrival: float,
        extra: "tuple[eoqf.Layer, ...]" = (),
        spread: dict[str, float] | None = None,
        gaps: "tuple[eoqf.Gap, ...]" = (),
    ) -> "eoqf.Trajectory":
        """The curve of a lot with the mean defect fraction.

        `spread` gives, by term, the further rates that the fraction's variance is charged at.
        """
        x, cycle = p.defect_fraction, d.cycle_length
        lot = d.stock_fraction * cycle * p.demand(d.price)
        screened, gone = lot / p.inspection_rate, (1 - x) * d.stock_fraction * cycle
        good = [(0.0, (1 - x) * lot), (gone, 0.0)]
        imperfect = [(0.0, x * lot), (screened, x * lot), (screened, 0.0)]
        hidden = p.defect_fraction_sd**2 * d.stock_fraction * lot / 2
        rates = [("holding", p.holding_cost), *(spread or {}).items()] if hidden else []
        reason = "the curve shows the mean defect fraction; its variance adds to the cost"
        return eoqf.Trajectory(
            cycle,
            [
                eoqf.Layer("good", good, rate=p.holding_cost, term="holding"),
                eoqf.Layer("imperfect", imperfect, rate=p.holding_cost, term="holding"),
                *extra,
                eoqf.Layer("backlog", backlog, rate=p.backorder_cost, term="backorders"),
            ],
            events={
                "screening ends": screened,
                "good stock runs out": gone,
                "replacement arrives": arrival,
                "next order arrives": cycle,
            },
            gaps=[*gaps, *(eoqf.Gap(term, rate * hidden, reason) for term, rate in rates)],
        )
