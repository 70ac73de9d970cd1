"""The economic order quantity with planned shortages, wholly or partly backordered."""

from collections.abc import Iterator
from types import MappingProxyType

import eoq_framework as eoqf
from eoq_framework import Decisions, parameter

from .eoq import EOQ, LONGEST, NO_DEMAND, SHORTEST, EOQParameters
from .reordering import PlannersRule

__all__ = ["BackorderParameters", "EOQBackorders"]

_HAIR = 1e-9


class BackorderParameters(EOQParameters):
    backorder_cost: float = parameter(
        "cost of a waiting customer", symbol="σ", aliases=["sigma"], unit="currency/unit/year", ge=0
    )
    backorder_fraction: float = parameter(
        "share of customers who wait", symbol="y", unit="fraction", default=1.0, ge=0, le=1
    )
    lost_sale_cost: float = parameter(
        "cost of a lost sale, with its margin",
        symbol="π",
        aliases=["pi"],
        unit="currency/unit",
        default=0.0,
        ge=0,
    )


class _BacklogRule(PlannersRule):
    """The reorder point is lower by the backlog that is planned, yDT(1−t)."""

    def level(
        self, p: BackorderParameters, d: Decisions, quantity: float, lead_time: float
    ) -> float:
        shortage = d.cycle_length * (1 - d.stock_fraction)
        return p.demand_rate * (lead_time - p.backorder_fraction * shortage)

    def notes(self, p: BackorderParameters, d: Decisions, quantity: float) -> Iterator[eoqf.Note]:
        yield from super().notes(p, d, quantity)
        if self.lead_time is None:
            return
        shortage = d.cycle_length * (1 - d.stock_fraction)
        if self.safety_stock(p) is not None:
            yield eoqf.Note(
                "Shortages are planned, so service_level is the share of cycles whose backlog "
                "stays within the plan.",
                when=p.demand_rate * shortage > _HAIR * quantity,
            )
        if self.demand_sd is not None:
            yield eoqf.Note(
                "The cost is that of steady demand. The family reorder-rules plans for random "
                "demand with lost sales.",
                when=(p.backorder_fraction < 1) & (self.demand_sd > 0),
            )
        cycles = eoqf.floor(self.lead_time / d.cycle_length)
        empty = cycles * shortage + eoqf.minimum(self.lead_time - cycles * d.cycle_length, shortage)
        lost = (1 - p.backorder_fraction) * p.demand_rate * empty
        yield eoqf.Note(
            "The reorder point counts {lost:,.1f} units of demand that the plan expects to lose; "
            "to run as short as planned, reorder that much lower.",
            when=lost >= 0.05,
            lost=lost,
        )


class EOQBackorders(eoqf.Policy):
    """Cost K/T + hDTt²/2 + σyDT(1−t)²/2 + π(1−y)D(1−t)."""

    name = "eoq-backorders"
    title = "Economic order quantity with backorders"
    family = "eoq"
    Parameters = BackorderParameters
    Supplement = _BacklogRule
    decisions = (
        eoqf.Decision(
            "stock_fraction",
            upper=1,
            symbol="t",
            unit="fraction",
            description="share of the cycle with stock on hand",
        ),
        eoqf.Decision(
            "cycle_length",
            lower=SHORTEST,
            upper=LONGEST,
            symbol="T",
            unit="years",
            description="time between orders",
        ),
    )
    example = MappingProxyType({**EOQ.example, "backorder_cost": 11})

    def costs(self, p: BackorderParameters, d: Decisions) -> dict[str, float]:
        demand, y = p.demand_rate, p.backorder_fraction
        t, cycle = d.stock_fraction, d.cycle_length
        return {
            "ordering": eoqf.where(demand > 0, p.ordering_cost, 0.0) / cycle,
            "holding": p.holding_cost * demand * cycle * t**2 / 2,
            "backorders": p.backorder_cost * y * demand * cycle * (1 - t) ** 2 / 2,
            "lost_sales": p.lost_sale_cost * (1 - y) * demand * (1 - t),
        }

    def order_quantity(self, p: BackorderParameters, d: Decisions) -> float:
        t = d.stock_fraction
        return p.demand_rate * d.cycle_length * (t + p.backorder_fraction * (1 - t))

    def trajectory(self, p: BackorderParameters, d: Decisions) -> "eoqf.Trajectory":
        cycle, empty = d.cycle_length, d.stock_fraction * d.cycle_length
        stock = [(0.0, p.demand_rate * empty), (empty, 0.0)]
        backlog = [(empty, 0.0), (cycle, -p.backorder_fraction * p.demand_rate * (cycle - empty))]
        return eoqf.Trajectory(
            cycle,
            [
                eoqf.Layer("stock", stock, rate=p.holding_cost, term="holding"),
                eoqf.Layer("backlog", backlog, rate=p.backorder_cost, term="backorders"),
            ],
            events={"stock runs out": empty, "next order arrives": cycle},
        )

    def service(self, p: BackorderParameters, d: Decisions) -> eoqf.Service:
        out, y = 1 - d.stock_fraction, p.backorder_fraction
        return eoqf.Service(from_stock=d.stock_fraction, backordered=y * out, lost=(1 - y) * out)

    def notes(self, p: BackorderParameters, d: Decisions) -> Iterator[eoqf.Note]:
        yield eoqf.Note(NO_DEMAND, when=p.demand_rate == 0)
        yield eoqf.Note(
            "Some sales are lost, but lost_sale_cost is 0; set it to at least the lost margin.",
            when=(p.backorder_fraction < 1) & (p.lost_sale_cost == 0),
        )


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [EOQBackorders]
