"""Formulas with constraints, integers, tiers, lists, outputs, integrals and special functions."""

from typing import Literal

import eoq_framework as eoqf
from eoq_framework.default_plugins import reordering
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from eoq_framework.default_plugins.quantity_discounts import QuantityDiscounts
from eoq_framework.default_plugins.r_q import RQ

ITEM = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4}


class BudgetParameters(EOQParameters):
    cash: float = eoqf.parameter("money for one order", unit="currency", default=5000.0, gt=0)


class Budget(EOQ):
    name = family = "budget"
    Parameters = BudgetParameters
    example = ITEM

    def constraints(self, p, d):
        yield eoqf.Constraint("cash", 10 * d.order_quantity, at_most=p.cash)
        yield eoqf.Constraint("visits", p.demand_rate / d.order_quantity, at_least=2, at_most=400)

    def outputs(self, p, d):
        return {"orders_a_year": p.demand_rate / d.order_quantity}


class QuickBudget(Budget):
    name = "quick-budget"

    def first_guess(self, p, bounds):
        return {"order_quantity": eoqf.sqrt(2 * p.ordering_cost * p.demand_rate / p.holding_cost)}


class Instalments(EOQ):
    name = family = "instalments"
    decisions = (*EOQ.decisions, eoqf.Decision("parts", lower=1, upper=20, integer=True))
    trajectory = eoqf.Policy.trajectory
    example = ITEM

    def costs(self, p, d):
        cycle = d.order_quantity / p.demand_rate
        part = cycle / d.parts
        fees = eoqf.sum_over(d.parts, lambda i: 5 * 1.2**i)
        aged = eoqf.integral(lambda t: (1 + t**0.5) * p.demand_rate * (part - t), 0, part)
        return {
            "ordering": (p.ordering_cost + fees) / cycle,
            "holding": p.holding_cost * aged / part,
        }


class FreightParameters(EOQParameters):
    freight: eoqf.Tiers = eoqf.parameter(
        "carriage", unit="currency/order", default="0: 40; 1000: 0", ge=0
    )
    fees: list[float] = eoqf.parameter("fees on an order", default=[1.0, 2.5])
    goods: Literal["loose", "pieces"] = "loose"


class Freight(EOQ):
    name = family = "freight"
    Parameters = FreightParameters
    example = ITEM

    def whole_decisions(self, p):
        return ("order_quantity",) if p.goods == "pieces" else ()

    def costs(self, p, d):
        q = d.order_quantity
        each = p.freight.at(q) + sum(p.fees)
        return {**super().costs(p, d), "freight": each * p.demand_rate / q}


class StallParameters(eoqf.Parameters):
    mean: float = eoqf.parameter("a day's demand", gt=0)
    spread: float = eoqf.parameter("its standard deviation", gt=0)


class Stall(eoqf.Policy):
    """A newsvendor, with no order quantity of that name."""

    name = "stall"
    objective_period = "day"
    Parameters = StallParameters
    decisions = (eoqf.Decision("loaves", upper=1000),)
    example = {"mean": 100, "spread": 20}

    def costs(self, p, d):
        short = p.spread * eoqf.normal_loss((d.loaves - p.mean) / p.spread)
        return {"waste": d.loaves - p.mean + short, "shortage": 4 * short}

    def outputs(self, p, d):
        return {"enough": eoqf.normal_cdf((d.loaves - p.mean) / p.spread)}


class Scrap(reordering.PlannersRule):
    def level(self, p, d, quantity, lead_time):
        return super().level(p, d, quantity, lead_time) + 25

    def usable_share(self, p):
        return 0.9


class Scrapping(EOQ):
    name = family = "scrapping"
    Supplement = Scrap
    example = {**ITEM, "lead_time": 0.1, "on_hand": 100}


class LeadParameters(EOQParameters):
    lead_time: float = reordering.lead_time()
    demand_sd: float = reordering.demand_sd(default=0.0)


class Reviewed(EOQ):
    """A formula that brings its own rule, so that it can be simulated."""

    name = family = "reviewed"
    Parameters = LeadParameters
    example = {**ITEM, "lead_time": "10 days"}

    def outputs(self, p, d):
        spread = reordering.spread_over(p.lead_time, p.demand_rate, p.demand_sd, 0.0)
        return {"level": p.demand_rate * p.lead_time + 2 * spread}

    def order(self, p, d, stock):
        return eoqf.where(stock.position <= d.level, d.order_quantity, 0)


class TaxedDiscounts(QuantityDiscounts):
    name = "taxed-discounts"

    def costs(self, p, d):
        tax = 0.1 * p.unit_price(d.order_quantity) * p.demand_rate
        return {**super().costs(p, d), "tax": tax}


class InspectedRQ(RQ):
    name = "inspected-r-q"

    def costs(self, p, d):
        return {**super().costs(p, d), "inspection": 30 * p.demand_rate / d.order_quantity}
