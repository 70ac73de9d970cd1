"""Zipkin's (2008) lost-sales test bed, and rules for it."""

import eoq_framework as eoqf

COSTS = {
    4: [(4.0407, 4.0654), (4.3953, 4.4057), (4.5987, 4.6308), (4.7285, 4.7978)],
    9: [(5.4382, 5.4812), (6.0936, 6.1191), (6.5314, 6.6164), (6.8359, 6.9123)],
    19: [(6.6757, 6.6877), (7.6644, 7.7209), (8.3625, 8.4010), (8.8872, 8.9544)],
    39: [(7.8359, 7.8425), (9.1064, 9.1326), (10.0385, 10.0853), (10.7944, 10.8926)],
}
"""Per step, by penalty and lead time: the least possible, and the best capped base stock's."""
CASES = [(p, lead, *costs) for p, row in COSTS.items() for lead, costs in enumerate(row, 1)]


def instance(penalty, lead, **more):
    """In weekly steps."""
    return {
        "demand_rate": 5 * 52,
        "ordering_cost": 0,
        "holding_cost": 52,
        "lost_sale_cost": penalty,
        "backorder_fraction": 0,
        "lead_time": lead / 52,
        "time_step": 1 / 52,
        "holding_charge": "end",
    } | more


class BaseStock(eoqf.Rule):
    name = "base-stock"
    decisions = (eoqf.Decision("level"),)

    def order(self, p, d, stock):
        return eoqf.maximum(d.level - stock.position, 0)


class Capped(eoqf.Rule):
    name = "capped"
    decisions = (eoqf.Decision("level"), eoqf.Decision("cap"))

    def order(self, p, d, stock):
        return eoqf.minimum(eoqf.maximum(d.level - stock.position, 0), d.cap)
