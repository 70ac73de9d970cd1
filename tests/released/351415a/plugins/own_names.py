"""Plugins with their own use for names that eoqf may want later."""

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters


class ChargeParameters(eoqf.Rule.Parameters):
    holding_charge: float = eoqf.parameter("units that are kept on top", default=3.0, ge=0)
    review_period: float = eoqf.parameter("steps from one order to the next", default=2.0, ge=1)


class MovingAverage(eoqf.Rule):
    name = "moving-average"
    Parameters = ChargeParameters
    decisions = (eoqf.Decision("level"),)

    def forecast(self, p):
        return p.demand_rate * p.time_step

    def order(self, p, d, stock):
        wanted = d.level + p.holding_charge + eoqf.floor(self.forecast(p) + 0.5) - stock.position
        return eoqf.where(stock.every(p.review_period * p.time_step), eoqf.maximum(wanted, 0), 0)


class SupplierParameters(EOQParameters):
    supplier: float = eoqf.parameter("the supplier's fee", default=5.0, ge=0)
    supplier_order_cost: float = eoqf.parameter("a further fee", default=10.0, ge=0)
    min_order_value: float = eoqf.parameter("a fee on small orders", default=15.0, ge=0)
    shelf_life: float = eoqf.parameter("a surcharge on holding", default=0.5, ge=0)


class ProjectedStock(EOQ):
    name = "projected-stock"
    family = "own-terms"
    Parameters = SupplierParameters

    def costs(self, p, d):
        fees = p.supplier + p.supplier_order_cost + p.min_order_value
        extra = fees * p.demand_rate / d.order_quantity + p.shelf_life * d.order_quantity / 2
        return {**super().costs(p, d), "fees": extra}
