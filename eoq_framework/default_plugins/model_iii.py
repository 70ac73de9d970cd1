"""Model III (the paper's equation 13): replacements arrive while the backlog goes on."""

from collections.abc import Iterator

import eoq_framework as eoqf
from eoq_framework import Decisions

from ._lot_cycle import lot_step
from .imperfect_lots import ImperfectLots, LotParameters

__all__ = ["ModelIII"]


class ModelIII(ImperfectLots):
    """The backlog starts when good stock is gone, and drops when the replacements arrive."""

    name = "model-iii"
    title = "Model III: replacements arrive during the backlog"

    def bounds(self, p: LotParameters) -> dict[str, tuple[float, float]]:
        longest = 1 / (1 + p.defect_fraction) if p.accounting == "balanced" else 1.0
        return {**super().bounds(p), "stock_fraction": (0.0, longest)}

    def stockout_share(self, p: LotParameters, d: Decisions) -> float:
        """1 − t as published; balanced, L = 1 − (1−x)t."""
        usable = 1 - p.defect_fraction if p.accounting == "balanced" else 1
        return 1 - usable * d.stock_fraction

    def replacements(self, p: LotParameters, d: Decisions) -> float:
        share = self.waiting_share(p, d) if p.accounting == "balanced" else 1
        return share * super().replacements(p, d)

    def backlog(self, p: LotParameters, d: Decisions) -> float:
        """yL(1−t)TD/2"""
        t, waiting = d.stock_fraction, self.waiting_share(p, d) * p.demand(d.price)
        return waiting * (1 - (1 - p.defect_fraction) * t) * (1 - t) * d.cycle_length / 2

    def step(self, p: LotParameters, d: Decisions, now: "eoqf.Step") -> "eoqf.Flows":
        return lot_step(p, d, now, self.waiting_share(p, d), "stock-out is half over")

    def trajectory(self, p: LotParameters, d: Decisions) -> "eoqf.Trajectory":
        cycle, waiting = d.cycle_length, self.waiting_share(p, d) * p.demand(d.price)
        covered = d.stock_fraction * cycle
        gone = (1 - p.defect_fraction) * covered
        # The paper's cost is the area if they arrive midway through the stock-out.
        arrival = max((gone + cycle) / 2, covered)
        backlog = [
            (gone, 0.0),
            (arrival, -waiting * (arrival - gone)),
            (arrival, -waiting * (arrival - covered)),
            (cycle, -waiting * (cycle - covered)),
        ]
        missed = self._understated(p, d)
        reason = "above t = 1/(1+x) the published formula understates the backorder cost"
        gaps = (eoqf.Gap("backorders", -missed, reason),) if missed > 0 else ()
        return self._cycle(p, d, backlog=backlog, arrival=arrival, gaps=gaps)

    def notes(self, p: LotParameters, d: Decisions) -> Iterator[eoqf.Note]:
        yield from super().notes(p, d)
        if p.accounting == "published":
            unserved = (1 - self.waiting_share(p, d)) * self.replacements(p, d)
            yield eoqf.Note(
                "As published, Model III counts sales to customers who did not wait, which "
                "flatters it by {gain:,.2f} a year. "
                'Set accounting = "balanced" for real decisions.',
                gain=(d.price + p.lost_sale_cost) * unserved,
            )
            missed = self._understated(p, d)
            yield eoqf.Note(
                "With stock_fraction above 1/(1+x), the published formula understates the "
                "backorder cost by {missed:,.2f} a year.",
                when=missed > 0,
                missed=missed,
            )

    def _understated(self, p: LotParameters, d: Decisions) -> float:
        """σy·xt((1+x)t − 1)TD/2: positive where no curve has the published backorder cost."""
        x, t = p.defect_fraction, d.stock_fraction
        waiting = self.waiting_share(p, d) * p.demand(d.price)
        return p.backorder_cost * waiting * x * t * ((1 + x) * t - 1) * d.cycle_length / 2


@eoqf.hookimpl
def eoqf_policies() -> list[type[eoqf.Policy]]:
    return [ModelIII]
