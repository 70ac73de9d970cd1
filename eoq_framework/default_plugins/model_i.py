"""Model I (the paper's equation 3): replacements arrive as good stock runs out."""

import eoq_framework as eoqf
from eoq_framework import Decisions

from ._lot_cycle import lot_step
from .imperfect_lots import ImperfectLots, LotParameters

__all__ = ["ModelI"]


class ModelI(ImperfectLots):
    """Replacements arrive as stock hits zero and last until tT, when the backlog starts."""

    name = "model-i"
    title = "Model I: replacements arrive as stock runs out"

    def backlog(self, p: LotParameters, d: Decisions) -> float:
        """y(1−t)²TD/2"""
        waiting = self.waiting_share(p, d) * p.demand(d.price)
        return waiting * (1 - d.stock_fraction) ** 2 * d.cycle_length / 2

    def costs(self, p: LotParameters, d: Decisions) -> dict[str, float]:
        """Holding gains h_e·E[x²]·t²TD/2 for the replacements."""
        costs = super().costs(p, d)
        rate = p.emergency_holding_cost * (p.defect_fraction**2 + p.defect_fraction_sd**2) / 2
        costs["holding"] += rate * (d.stock_fraction**2 * d.cycle_length * p.demand(d.price))
        return costs

    def step(self, p: LotParameters, d: Decisions, now: "eoqf.Step") -> "eoqf.Flows":
        return lot_step(p, d, now, self.waiting_share(p, d), "stock runs out")

    def trajectory(self, p: LotParameters, d: Decisions) -> "eoqf.Trajectory":
        demand, cycle = p.demand(d.price), d.cycle_length
        empty = d.stock_fraction * cycle
        arrival = (1 - p.defect_fraction) * empty
        held = [(arrival, 0.0), (arrival, p.defect_fraction * empty * demand), (empty, 0.0)]
        return self._cycle(
            p,
            d,
            backlog=[(empty, 0.0), (cycle, -self.waiting_share(p, d) * demand * (cycle - empty))],
            arrival=arrival,
            extra=(eoqf.Layer("replacement", held, rate=p.emergency_holding_cost, term="holding"),),
            spread={"holding": p.emergency_holding_cost},
        )


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [ModelI]
