"""Names that eoqf may come to use. A plugin that had them first keeps its own meaning."""

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from eoq_framework.default_plugins.imperfect_lots import LotParameters
from eoq_framework.default_plugins.model_i import ModelI


class TradeParameters(EOQParameters):
    pack_size: float = eoqf.parameter("units in a pack, which may be split", gt=0)
    min_order_quantity: float = eoqf.parameter("smaller orders pay a fee", ge=0)
    max_order_quantity: float = eoqf.parameter("larger orders rent room", ge=0)
    price_breaks: float = eoqf.parameter("promotions a year", ge=0)
    lead_time: float = eoqf.parameter("time on the road", unit="days", ge=0)


class TradeTerms(EOQ):
    """The optimum is no multiple of a pack, is below the "least" and is above the "most"."""

    name = "trade-terms"
    family = "trade-terms"
    Parameters = TradeParameters
    example = {
        **EOQ.example,
        "pack_size": 144,
        "min_order_quantity": 2000,
        "max_order_quantity": 300,
        "price_breaks": 3,
        "lead_time": 21,
    }
    constraints = ("cash on delivery", "no returns")

    def outputs(self, quantity):
        return quantity / 10

    def bounds(self, p):
        return {"order_quantity": (1, 9000)}

    def costs(self, p, d):
        q = d.order_quantity
        return {
            **super().costs(p, d),
            "unpacking": 0.2 * p.demand_rate / p.pack_size + self.outputs(q),
            "small_orders": 0.05 * eoqf.maximum(p.min_order_quantity - q, 0),
            "rent": 0.3 * eoqf.maximum(q - p.max_order_quantity, 0),
            "promotions": 25 * p.price_breaks + len(self.constraints),
            "transit": p.holding_cost * p.demand_rate * p.lead_time / 365,
        }


class CartonParameters(LotParameters):
    pack_size: float = eoqf.parameter("units in a carton, which may be split", default=50.0, gt=0)
    least: float = eoqf.parameter("free carriage from", default=1.0, aliases=["min_order_quantity"])


class Cartons(ModelI):
    """Its order quantity is no decision, and its helpers take what a policy's methods take."""

    name = "cartons"
    family = "cartons"
    Parameters = CartonParameters
    example = {**ModelI.example, "pack_size": 4, "min_order_quantity": 40}

    def outputs(self, p, d):
        return p.demand(d.price) / p.pack_size

    def constraints(self, p, d):
        return [self.order_quantity(p, d) >= p.least]

    def costs(self, p, d):
        return {**super().costs(p, d), "cartons": 0.1 * self.outputs(p, d) + 0.01 * p.least}


class BufferParameters(EOQParameters):
    demand_sd: float = eoqf.parameter("spread of a day's demand", unit="units", gt=0)


class Buffer(eoqf.Policy):
    name = "buffer"
    Parameters = BufferParameters
    decisions = (
        eoqf.Decision("pack_size", lower=1, upper=5000, unit="units"),
        eoqf.Decision("reorder_point", upper=2000, unit="units"),
        eoqf.Decision("lead_time", lower=1, upper=60, unit="days"),
    )
    example = {**EOQ.example, "demand_sd": 12}
    outputs = {"ledger": "stock"}

    def constraints(self):
        return 900.0

    def costs(self, p, d):
        spread = p.demand_sd * eoqf.sqrt(d.lead_time)
        quantity = self.order_quantity(p, d)
        return {
            "ordering": p.ordering_cost * p.demand_rate / quantity,
            "holding": p.holding_cost * (quantity / 2 + d.reorder_point),
            "shortage": 30 * spread * eoqf.exp(-d.reorder_point / spread),
            "haste": self.constraints() / d.lead_time,
        }

    def order_quantity(self, p, d):
        return 2 * d.pack_size
