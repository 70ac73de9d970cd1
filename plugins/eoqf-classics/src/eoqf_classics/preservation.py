"""Stock that decays after a while, less for a spend on preservation, with a partial backlog."""

from types import MappingProxyType
from typing import Any

import eoq_framework as eoqf
from eoq_framework import Decision, Decisions, parameter

from .steady_demand import SteadyDemand


class PreservationParameters(SteadyDemand):
    price: float = parameter("selling price", symbol="s", unit="currency/unit", ge=0)
    unit_cost: float = parameter("cost of a unit", symbol="c", unit="currency/unit", ge=0)
    backorder_cost: float = parameter(
        "cost of a waiting unit", symbol="c_b", unit="currency/unit/year", ge=0
    )
    lost_sale_cost: float = parameter(
        "cost of a lost sale, beyond its margin", symbol="c_l", unit="currency/unit", ge=0
    )
    decay_rate: float = parameter("rate of decay at age 0", symbol="a", unit="fraction/year", ge=0)
    decay_growth: float = parameter("yearly rise in the rate of decay", symbol="b", ge=0)
    fresh_time: float = parameter(
        "time before decay starts", symbol="t_d", unit="years", ge=0, lt=2
    )
    impatience: float = parameter("of 1 + δw who must wait w years, one does", symbol="δ", ge=0)
    preservation_effect: float = parameter("a spend ξ cuts decay to exp(−kξ)", symbol="k", ge=0)


def level(t: float, y: float) -> float:
    return y


class Preservation(eoqf.Policy):
    """Profit [s(Dt₁ + B(T)) − K − c(I(0) + B(T)) − h∫I − c_b∫B − c_l(Dt₂ − B(T))]/T − ξ."""

    name = "preservation"
    title = "Decay with preservation and a partial backlog"
    Parameters = PreservationParameters
    decisions = (
        Decision(
            "stock_time",
            lower=0,
            upper=2,
            symbol="t_1",
            unit="years",
            description="time with stock",
            limits="stock lasts until it starts to decay",
        ),
        Decision(
            "shortage_time",
            lower=0,
            upper=2,
            symbol="t_2",
            unit="years",
            description="time without stock",
        ),
        Decision(
            "preservation_spend",
            lower=0,
            upper=200,
            symbol="ξ",
            unit="currency/year",
            description="spend on preservation",
        ),
    )
    example = MappingProxyType(
        {
            "demand_rate": 1000,
            "ordering_cost": 120,
            "holding_cost": 3,
            "price": 35,
            "unit_cost": 20,
            "backorder_cost": 4,
            "lost_sale_cost": 5,
            "decay_rate": 0.2,
            "decay_growth": 0.1,
            "fresh_time": 0.0417,
            "impatience": 2,
            "preservation_effect": 0.01,
        }
    )

    def bounds(self, p: PreservationParameters) -> dict[str, tuple[float, float]]:
        return {"stock_time": (eoqf.maximum(p.fresh_time, 0.0001), 2)}

    def phases(self, p: PreservationParameters, d: Decisions) -> tuple[Any, Any, Any]:
        """The fresh stock, the decaying stock and the backlog."""
        demand, t1, T = p.demand_rate, d.stock_time, d.stock_time + d.shortage_time
        left = eoqf.exp(-p.preservation_effect * d.preservation_spend)
        decaying = eoqf.ode(
            lambda t, y: -demand - left * (p.decay_rate + p.decay_growth * t) * y,
            t1,
            0,
            p.fresh_time,
        )
        fresh = eoqf.ode(lambda t, y: -demand, p.fresh_time, decaying.end, 0)
        backlog = eoqf.ode(lambda t, B: demand / (1 + p.impatience * (T - t)), t1, 0, T)
        return fresh, decaying, backlog

    def revenues(self, p: PreservationParameters, d: Decisions) -> dict[str, float]:
        *_, backlog = self.phases(p, d)
        sold = p.demand_rate * d.stock_time + backlog.end
        return {"sales": p.price * sold / (d.stock_time + d.shortage_time)}

    def costs(self, p: PreservationParameters, d: Decisions) -> dict[str, float]:
        fresh, decaying, backlog = self.phases(p, d)
        T = d.stock_time + d.shortage_time
        return {
            "ordering": p.ordering_cost / T,
            "purchase": p.unit_cost * (fresh.end + backlog.end) / T,
            "holding": p.holding_cost * (fresh.integral(level) + decaying.integral(level)) / T,
            "backorders": p.backorder_cost * backlog.integral(level) / T,
            "lost_sales": p.lost_sale_cost * (p.demand_rate * d.shortage_time - backlog.end) / T,
            "preservation": d.preservation_spend,
        }

    def order_quantity(self, p: PreservationParameters, d: Decisions) -> float:
        fresh, _, backlog = self.phases(p, d)
        quantity: float = fresh.end + backlog.end
        return quantity

    def trajectory(self, p: PreservationParameters, d: Decisions) -> "eoqf.Trajectory":
        *stock, backlog = self.phases(p, d)
        layers = [phase.layer("stock", rate=p.holding_cost, term="holding") for phase in stock]
        layers += [backlog.layer("backlog", rate=p.backorder_cost, term="backorders", backlog=True)]
        events = {"decay starts": p.fresh_time, "stock runs out": d.stock_time}
        return eoqf.Trajectory(d.stock_time + d.shortage_time, layers, events=events)


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [Preservation]
