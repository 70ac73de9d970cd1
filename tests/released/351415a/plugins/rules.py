"""Rules that have no formula."""

import math

import eoq_framework as eoqf
from eoq_framework.default_plugins.reorder_rules import MinMax


class Monthly(eoqf.Rule):
    name = "monthly"
    decisions = (eoqf.Decision("reorder_point", lower=-math.inf), eoqf.Decision("order_up_to"))

    def order(self, p, d, stock):
        due = stock.every(4 / 52) & (stock.position <= d.reorder_point)
        return eoqf.where(due, d.order_up_to - stock.position, 0)

    def constraints(self, p, d):
        yield eoqf.Constraint("gap", d.order_up_to - d.reorder_point, at_least=1)


class ChaseParameters(eoqf.Rule.Parameters):
    weight: float = eoqf.parameter("weight of the last demand", default=0.5, ge=0)


class Chase(eoqf.Rule):
    """Reads every part of the stock."""

    name = "chase"
    Parameters = ChaseParameters
    decisions = (eoqf.Decision("level"),)

    def order(self, p, d, stock):
        held = stock.on_hand - stock.backorders + stock.on_order
        wanted = d.level + eoqf.floor(p.weight * stock.last_demand) - held
        return eoqf.where((stock.time >= 0) & (stock.net < 1e6), eoqf.maximum(wanted, 0), 0)


class Capped(MinMax):
    name = "capped"

    def order(self, p, d, stock):
        return eoqf.minimum(super().order(p, d, stock), 30)


class Fresh(eoqf.Rule):
    name = "fresh"
    decisions = (eoqf.Decision("batch"),)

    def step(self, p, d, now):
        demand = now.demand(p.demand_rate)
        sold = eoqf.minimum(demand, d.batch)
        waste, short = d.batch - sold, demand - sold
        return eoqf.Flows(
            costs={"waste": 1 * waste, "lost_sales": 4 * short},
            demand=demand,
            unmet=short,
            lost=short,
            ordered=d.batch,
            received=d.batch,
            adjusted=-waste,
            on_hand=0,
            backlog=0,
        )


class Spoiling(eoqf.Rule):
    """Keeps a state, and draws a share and a portion."""

    name = "spoiling"
    decisions = (eoqf.Decision("level"),)

    def step(self, p, d, now):
        held = now.state.held
        ordered = eoqf.where(now.every(2 / 52), eoqf.maximum(d.level - held, 0), 0)
        spoilt = now.share(0.1, 0.03, 2 / 52) * (held + ordered)
        demand = now.portion(now.demand(p.demand_rate), 0.8)
        sold = eoqf.minimum(demand, held + ordered - spoilt)
        now.state.held = left = held + ordered - spoilt - sold
        return eoqf.Flows(
            revenues={"sales": 5 * sold},
            costs={"purchase": 2 * ordered, "holding": p.holding_cost * left * now.length},
            demand=demand,
            unmet=demand - sold,
            lost=demand - sold,
            ordered=ordered,
            received=ordered,
            adjusted=-spoilt,
            on_hand=left,
            backlog=0,
            notes=("A tenth spoils in each step.",),
        )
