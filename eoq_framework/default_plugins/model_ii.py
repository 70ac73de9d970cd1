"""Model II (the paper's equation 9): replacements arrive when they exactly clear the backlog."""

from collections.abc import Iterator

import eoq_framework as eoqf
from eoq_framework import Decisions

from ._lot_cycle import lot_step
from .imperfect_lots import ImperfectLots, LotParameters

__all__ = ["ModelII"]


class ModelII(ImperfectLots):
    """The backlog starts when good stock is gone, is cleared at tT, and starts again."""

    name = "model-ii"
    title = "Model II: replacements clear the first backlog"

    def stockout_share(self, p: LotParameters, d: Decisions) -> float:
        """L = 1 − (1−x)t"""
        return 1 - (1 - p.defect_fraction) * d.stock_fraction

    def replacements(self, p: LotParameters, d: Decisions) -> float:
        """xtD as published; balanced, only for the customers who wait."""
        share = self.waiting_share(p, d) if p.accounting == "balanced" else 1
        return share * super().replacements(p, d)

    def backlog(self, p: LotParameters, d: Decisions) -> float:
        """y(E[x²]t² + (1−t)²)TD/2"""
        t, x_squared = d.stock_fraction, p.defect_fraction**2 + p.defect_fraction_sd**2
        waiting = self.waiting_share(p, d) * p.demand(d.price)
        return waiting * (x_squared * t**2 + (1 - t) ** 2) * d.cycle_length / 2

    def step(self, p: LotParameters, d: Decisions, now: "eoqf.Step") -> "eoqf.Flows":
        return lot_step(p, d, now, self.waiting_share(p, d), "backlog is reached")

    def trajectory(self, p: LotParameters, d: Decisions) -> "eoqf.Trajectory":
        y, cycle = self.waiting_share(p, d), d.cycle_length
        waiting, arrival = y * p.demand(d.price), d.stock_fraction * cycle
        gone = (1 - p.defect_fraction) * arrival
        backlog = [
            (gone, 0.0),
            (arrival, -waiting * (arrival - gone)),
            (arrival, 0.0),
            (cycle, -waiting * (cycle - arrival)),
        ]
        spread = {"backorders": y * p.backorder_cost}
        return self._cycle(p, d, backlog=backlog, arrival=arrival, spread=spread)

    def notes(self, p: LotParameters, d: Decisions) -> Iterator[eoqf.Note]:
        yield from super().notes(p, d)
        if p.accounting == "published":
            wasted = (
                p.emergency_unit_cost * (1 - self.waiting_share(p, d)) * self.replacements(p, d)
            )
            yield eoqf.Note(
                "As published, Model II pays {wasted:,.2f} a year for replacements that it never "
                'sells. Set accounting = "balanced" to mend that.',
                when=wasted > 0,
                wasted=wasted,
            )


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [ModelII]
