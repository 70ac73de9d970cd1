"""The objects that a user pickled."""

import runpy

import numpy as np

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from eoq_framework.default_plugins.imperfect_lots import LotParameters
from eoq_framework.default_plugins.model_i import ModelI


def batch():
    """Rows inside the bounds, on the lower and the upper, invalid, unprofitable and infeasible."""
    columns = {
        "backorder_fraction": [0.97, 1, 0.5, 7, 0.97, 0.97],
        "ordering_cost": [100, 100, 100, 100, 200, 100],
        "min_price": [0, 0, 0, 0, 0, 80],
    }
    arrays = {key: np.array(values, float) for key, values in columns.items()}
    return eoqf.solve_many(ModelI, {**ModelI.example, **arrays}, on_invalid="mark")


def raised(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except eoqf.EoqfError as error:
        return error
    raise AssertionError("no error")


def results():
    chilled = runpy.run_path("plugins/perishable.py")["Perishable"]
    two = ["model-i", "model-ii"]
    yield "solution", eoqf.solve(ModelI, overrides={"y": 1, "salvage_price": 26, "max_price": 45})
    yield "solution-of-a-plugin", eoqf.solve(chilled, overrides={"shelf_life": 0.05})
    yield "comparison", eoqf.compare(policies=two)
    yield "comparison-with-a-skip", eoqf.compare(dict(EOQ.example))
    yield "batch", batch()
    used = batch()
    assert len(used.status) == len(used.on_bound["price"])
    yield "batch-used", used
    yield "explanation", eoqf.explain(ModelI)
    yield "explanation-infeasible", eoqf.explain(ModelI, overrides={"min_price": 80})
    yield "sweep", eoqf.sweep(vary={"salvage_price": [10, 26]}, hold="price", policies=two)
    yield "sweep-of-two", eoqf.sweep(vary={"c_s": [10, 24], "y": [0.97, 7]}, policies=two)
    yield "sensitivity", eoqf.sensitivity("epq")
    yield "check-report", eoqf.check(EOQ, cases=2)
    yield "trajectory", eoqf.trajectory(ModelI, overrides={"defect_fraction_sd": 0.01})
    yield "trajectory-curved", eoqf.trajectory(chilled)
    yield "service", eoqf.Service(from_stock=0.7, backordered=0.2, lost=0.1)
    yield "decision", ModelI.decisions[0]
    yield "decisions", eoqf.Decisions(price=48.0, stock_fraction=0.4)
    yield "note", eoqf.Note("Order {q:.0f}.", when=False, q=12.5)
    yield "requirement", eoqf.Requirement("reserve", False, "below {shelf:g}", shelf=500.0)
    yield "statuses", list(eoqf.Status)
    yield "input-error", raised(eoqf.solve, EOQ, overrides={"holding_cost": -1, "K": "dear"})
    kinds = [eoqf.EoqfError, eoqf.PolicyError, eoqf.TraceError, eoqf.CheckError, eoqf.EoqfWarning]
    yield "other-errors", [kind("it failed") for kind in kinds]
    yield "parameters", EOQParameters(**EOQ.example)
    lot = LotParameters(**{k: v for k, v in ModelI.example.items() if k != "cycle_length"})
    assert lot.choke_price == 70
    yield "parameters-used", lot
    yield "classes", [ModelI, eoqf.Policy, eoqf.Parameters]
