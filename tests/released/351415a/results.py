"""The objects that a user pickled."""

import runpy

import eoq_framework as eoqf
from eoq_framework.default_plugins import reordering
from eoq_framework.default_plugins.periodic_review import PeriodicReview
from eoq_framework.default_plugins.quantity_discounts import QuantityDiscounts
from eoq_framework.default_plugins.r_q import RQ
from eoq_framework.default_plugins.reorder_rules import FixedQuantity, MinMax, OrderUpTo

ITEM = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4}


def raised(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except eoqf.EoqfError as error:
        return error
    raise AssertionError("no error")


def results():
    formulas = runpy.run_path("plugins/formulas.py")
    budget, rules = formulas["Budget"], ["min-max", "order-up-to"]
    yield "solution-constrained", eoqf.solve(budget)
    yield "solution-whole", eoqf.solve(formulas["Instalments"])
    yield "solution-in-packs", eoqf.solve("quantity-discounts", overrides={"pack_size": 144})
    yield "solution-simulated", eoqf.solve(MinMax)
    yield "comparison", eoqf.compare("bolts.toml")
    yield "comparison-with-a-pin", eoqf.compare(policies=["model-i", "model-ii"])
    yield "comparison-simulated", eoqf.compare(policies=rules)
    cash = {**ITEM, "cash": [3000, 9000, 100, -1]}
    yield "batch", eoqf.solve_many(budget, cash, on_invalid="mark", prove=True)
    yield "batch-simulated", eoqf.solve_many(MinMax, {**MinMax.example, "demand_rate": [200, 900]})
    yield "explanation", eoqf.explain(RQ, "bolts.toml")
    yield "explanation-pinned", eoqf.explain(budget, overrides={"order_quantity": 300})
    yield "explanation-whole", eoqf.explain(formulas["Instalments"])
    yield "sweep", eoqf.sweep("bolts.toml", vary={"lead_time": "7,14,21 days"})
    yield "sweep-with-a-switch", eoqf.sweep(vary={"salvage_price": [10, 26], "y": [0.5, 0.97]})
    yield "sweep-of-tiers", eoqf.sweep(
        vary={"price_breaks": ["0: 10", "0: 10; 500: 9"]}, policies=[QuantityDiscounts]
    )
    yield "sweep-simulated", eoqf.sweep(vary={"ordering_cost": [30, 90]}, policies=[MinMax])
    yield "sensitivity", eoqf.sensitivity(RQ, "bolts.toml")
    yield "sensitivity-of-tiers", eoqf.sensitivity(QuantityDiscounts)
    yield "check-report", eoqf.check(MinMax, cases=1)
    yield "trajectory", eoqf.trajectory(QuantityDiscounts)
    pins = {"reorder_point": 20, "order_up_to": 93}
    yield "simulation", eoqf.simulate(MinMax, overrides=pins, years=200)
    coarse = {"time_step": "1 week"}
    yield "simulation-of-a-formula", eoqf.simulate(RQ, "bolts.toml", overrides=coarse, years=200)
    past = {"history": "sales.csv", "item": "00412", "overrides": coarse}
    yield "simulation-replayed", eoqf.simulate(RQ, "shelf.toml", years=200, **past)
    yield "tiers", eoqf.Tiers("0: 10; 500: 9")
    yield "constraint", eoqf.Constraint("cash", 40.0, at_least=1.0, at_most=50.0)
    yield "decision", eoqf.Decision("parts", lower=1, upper=20, integer=True)
    amounts = {"demand": 5.0, "unmet": 1.0, "ordered": 4.0, "received": 4.0}
    yield "flows", eoqf.Flows(costs={"waste": 2.0}, on_hand=0.0, backlog=1.0, **amounts)
    yield "input-error", raised(eoqf.solve, RQ, overrides={"fill_rate": 1, "lead_tme": 3})
    yield "input-error-of-a-table", raised(eoqf.plan, history="parts.csv")
    yield "parameters-of-a-rule", eoqf.Rule.Parameters(**ITEM, backorder_cost=40)
    yield "parameters-of-r-q", RQ.Parameters(**ITEM, lead_time=0.1, demand_sd=400, fill_rate=0.99)
    yield "parameters-with-tiers", QuantityDiscounts.Parameters(
        demand_rate=1200, ordering_cost=50, holding_rate=0.2, price_breaks="0: 10; 500: 9"
    )
    yield "supplement", reordering.PlannersRule(lead_time=0.1, on_hand=30)
    yield "classes", [eoqf.Rule, RQ, PeriodicReview, MinMax, FixedQuantity, OrderUpTo, eoqf.Stock]
