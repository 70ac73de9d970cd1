"""Jumps and kinks, under a name that any release might want for a policy of its own."""

import numpy as np

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters


class DiscountParameters(EOQParameters):
    list_price: float = eoqf.parameter("price", unit="currency/unit", gt=0)
    threshold: float = eoqf.parameter("least order with a rebate", unit="units", gt=0)
    rebate: float = eoqf.parameter("rebate", unit="fraction", ge=0, lt=1)


class Discount(EOQ):
    name = "quantity-discounts"
    family = "rebates"
    Parameters = DiscountParameters
    example = {**EOQ.example, "list_price": 10, "threshold": 1000, "rebate": 0.02}

    def bounds(self, p):
        return {"order_quantity": (1, eoqf.maximum(p.demand_rate, 2 * p.threshold))}

    def costs(self, p, d):
        q = d.order_quantity
        earned = (q >= p.threshold) & (p.rebate > 0)
        return {
            **super().costs(p, d),
            "purchase": p.demand_rate * p.list_price * eoqf.where(earned, 1 - p.rebate, 1.0),
            "overflow": 0.5 * eoqf.maximum(q - 1500, 0),
            "insurance": 0.1 * eoqf.minimum(q, 300),
            "handling": eoqf.sqrt(q) + eoqf.log(q) + eoqf.log1p(q) + abs(np.clip(-q, -50, 0)),
        }
