"""A user's program. Each step returns the values that it relies on."""

import dataclasses
import json
import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from eoq_framework.default_plugins.imperfect_lots import ImperfectLots, LotParameters
from eoq_framework.default_plugins.model_i import ModelI
from eoq_framework.default_plugins.model_ii import ModelII
from eoq_framework.default_plugins.model_iii import ModelIII

PAPER = dict(ModelI.example)
MODELS = ["model-i", "model-ii", "model-iii"]
BUILT_IN = [*MODELS, "eoq", "eoq-backorders", "epq"]
STEPS = []


def step(function):
    STEPS.append(function)
    return function


def fields(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def brief(solution):
    found = fields(solution, "policy status profit cost decisions order_quantity costs pinned")
    return {**found, "on_bound": sorted(solution.on_bound.items())}


def columns(batch):
    return fields(batch, "policy status profit order_quantity decisions on_bound problems")


def planned(frame):
    names = [name for name in frame.columns if name.startswith(("optimal_", "profit", "policy"))]
    return {name: list(frame[name]) for name in names}


def plugin(file, name):
    return eoqf.policies(plugins=[f"plugins/{file}.py"])[name]


def outcomes(report):
    return sorted({finding.outcome for finding in report.findings} - {"skipped"})


@step
def solve():
    solution = eoqf.solve("model-i", PAPER, overrides={"backorder_fraction": "100%"})
    assert solution.status == "optimal"
    assert solution.status is eoqf.Status.OPTIMAL
    assert json.loads(solution.to_text("json")) == solution.to_dict()
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.profit = 0
    return {
        "whole": fields(solution, "title family cost_terms revenue_terms notes inputs backend"),
        "brief": brief(solution),
        "from its inputs": brief(eoqf.solve(ModelI, solution.inputs)),
        "examples": {name: brief(eoqf.solve(name)) for name in BUILT_IN},
    }


@step
def options():
    free = {"policy": "model-ii", "scenario": PAPER, "free": ["cycle_length"], "threads": 1}
    python = eoqf.solve(**free, backend="python")
    return {
        "profit": {m: eoqf.solve(**free, method=m).profit for m in ("newton", "golden", "grid")},
        "python": fields(python, "profit backend"),
        "limit": brief(eoqf.solve("model-i", overrides={"min_stock_fraction": 0.9})),
        "least order": brief(eoqf.solve("eoq", overrides={"min_order_quantity": 1000})),
        "most order": brief(eoqf.solve("eoq", overrides={"max_order_quantity": 500})),
        "infeasible": fields(eoqf.solve(ModelI, overrides={"min_price": 80}), "status profit"),
        "unprofitable": fields(eoqf.solve(ModelI, overrides={"c_o": 200}), "status profit"),
    }


@step
def scenarios():
    shares = ["triangular(0, 0.01, 0.05)", "beta(2, 60)", {"mean": 0.02, "sd": 0.01}]
    return {
        "loaded": eoqf.load_scenario("written/item.toml"),
        "path": brief(eoqf.solve("model-i", Path("written/item.toml"))),
        "mapping": brief(eoqf.solve("model-i", eoqf.load_scenario(path="mugs.toml"))),
        "profit": [eoqf.solve(ModelI, {**PAPER, "defect_fraction": x}).profit for x in shares],
    }


@step
def compare():
    ranking = eoqf.compare(PAPER, free="cycle_length", policies=[ModelI, ModelII, "model-iii"])
    assert ranking.best is ranking[0] is ranking[ranking.best.policy] is ranking.results[0]
    textbook = eoqf.compare(dict(EOQ.example), family="eoq")
    return {
        **fields(ranking, "family winners skipped failed"),
        "order": [solution.policy for solution in ranking],
        "rest": [brief(solution) for solution in ranking[1:]],
        "length": len(ranking),
        "default": brief(eoqf.compare().best),
        "textbook": fields(textbook, "family winners skipped"),
    }


@step
def solve_many():
    table = {"price_sensitivity": [7.0, -1.0, 9.0], "price": [np.nan, np.nan, 50.0]}
    rest = {key: value for key, value in PAPER.items() if key not in table}
    arrays = {**rest, **{key: np.array(values) for key, values in table.items()}}
    with pytest.raises(eoqf.InputError):
        eoqf.solve_many("model-i", arrays)
    found = eoqf.solve_many("model-i", arrays, on_invalid="mark")
    frames = [
        eoqf.solve_many(ModelIII, frame(table), on_invalid="mark", overrides=rest, threads=2)
        for frame in (pd.DataFrame, pl.DataFrame)
    ]
    return {
        "arrays": columns(found),
        "frames": [columns(batch) for batch in frames],
        "length": len(found),
        "valid": found.status != eoqf.Status.INVALID,
        "frame": pd.DataFrame(found.to_dict()).to_dict("list"),
    }


@step
def plan():
    polars = eoqf.plan(pl.read_csv("catalogue.csv", infer_schema=False), "catalogue.toml")
    items = pd.DataFrame({"sold": ["9.000,5", "500"], "Order cost": [60, 45]}, index=["a", "b"])
    pandas = eoqf.plan(
        items, {"holding_cost": 2.4}, columns={"demand_rate": "sold"}, decimal="comma"
    )
    assert isinstance(polars, pl.DataFrame)
    return {"polars": polars.to_dicts(), "pandas": pandas.to_dict("index")}


@step
def profit_grid():
    axes = {"price": np.linspace(40, 55, 3), "stock_fraction": [0, 0.5]}
    shared = {"overrides": {"T": 0.1}, "free": [], "plugins": [], "method": "newton", "threads": 1}
    return {
        "profit": eoqf.profit_grid("model-i", PAPER, **axes),
        "profit in python": eoqf.profit_grid(ModelII, **axes, **shared, backend="python"),
    }


@step
def explain():
    found = eoqf.explain("model-i", PAPER)
    return {
        **fields(found, "bounds gradient hessian determinant second_order concave_share gain"),
        "solution": brief(found.solution),
        "optimum": brief(found.optimum),
        "service": fields(found.service, "from_stock backordered lost"),
    }


@step
def sweep():
    study = eoqf.sweep(PAPER, vary={"salvage_price": "10:24:3"}, hold="price", policies=MODELS)
    both = eoqf.sweep(vary={"b": [9, 10], "accounting": "published,balanced"}, policies=[ModelI])
    return {
        **fields(study, "family values shape winners held notes skipped"),
        # These rest on the held price, so they are only as sharp as a decision.
        "earnings": {policy: batch.profit for policy, batch in study.results.items()},
        "switches": [fields(s, "parameter value before after at") for s in study.switches],
        "two inputs": {"shape": both.shape, **columns(both.results["model-i"])},
    }


@step
def sensitivity():
    found = eoqf.sensitivity("model-i", PAPER, change=0.05)
    names = "parameter value low high profit_low profit_high swing message"
    return {
        "change": found.change,
        "base": brief(found.base),
        "largest": [effect.parameter for effect in found.effects[:3]],
        "effects": [fields(effect, names) for effect in found.effects[:3]],
    }


@step
def trajectory():
    curve = eoqf.trajectory("model-ii", PAPER, free="cycle_length")
    return {
        **fields(curve, "duration events"),
        "costs": curve.costs(),
        "layers": [fields(layer, "name points rate term area") for layer in curve.layers],
        "gaps": [fields(gap, "term amount reason") for gap in curve.gaps],
    }


@step
def report():
    page = eoqf.report(dict(EOQ.example), title="Spring order", policies="eoq")
    return [text in page for text in ("<html", "Spring order", "1,609.97")]


@step
def figures():
    # The figures of a result are drawn from the pickles.
    drawn = [
        eoqf.plot.inventory("model-ii", PAPER, free="cycle_length"),
        eoqf.plot.profit(PAPER, vary="price", policies=["model-i"]),
        eoqf.plot.surface("model-i", PAPER, vary=("price", "stock_fraction")),
        eoqf.plot.contour("model-i", PAPER),
        eoqf.plot.sweep(eoqf.sweep(PAPER, vary={"b": [9, 10]}), of="stock_fraction"),
    ]
    return [isinstance(figure, Figure) and figure.axes[0].has_data() for figure in drawn]


@step
def policies_by_hand():
    known = eoqf.policies()
    p = LotParameters(**{key: value for key, value in PAPER.items() if key != "cycle_length"})
    d = eoqf.Decisions(price=48.0, stock_fraction=0.4, cycle_length=0.1)
    names = "profit holding_cost shortage_cost order_quantity revenues costs"
    names += " waiting_share stockout_share replacements backlog"
    assert all(issubclass(known[name], ImperfectLots) for name in MODELS)
    assert isinstance(eoqf.__version__, str)
    return {
        "values": {
            model: {name: getattr(known[model](), name)(p, d) for name in names.split()}
            for model in MODELS
        },
        "bounds": ModelI().bounds(p),
        "demand": [p.demand(48.0), p.choke_price],
        "parameters": EOQParameters(**EOQ.example).model_dump(),
        "families": {name: known[name].family for name in BUILT_IN},
        "decisions": {
            name: [list(fields(d, "name symbol unit").values()) for d in known[name].decisions]
            for name in BUILT_IN
        },
        "functions": [
            *(f(2.0) for f in (eoqf.sqrt, eoqf.exp, eoqf.expm1, eoqf.log, eoqf.log1p)),
            *(eoqf.minimum(1.0, 2.0), eoqf.maximum(1.0, 2.0), eoqf.where(False, 1.0, 2.0)),
        ],
        "note": str(eoqf.Note("{q:.0f} units", when=True, q=2.2)),
    }


@step
def errors():
    class Nameless(eoqf.Policy):
        pass

    class Miscounted(EOQ):
        name = "miscounted"

        def service(self, p, d):
            return eoqf.Service(from_stock=0.5)

    with pytest.raises(eoqf.InputError) as refused:
        eoqf.solve("eoq", overrides={"holding_cost": -1, "ordering_cost": "dear"})
    with pytest.raises(eoqf.PolicyError):
        eoqf.solve(Nameless)
    with pytest.raises(eoqf.CheckError):
        eoqf.check(Miscounted, cases=2)
    problems = refused.value.problems
    return {
        "count": len(problems),
        "named": [key in " ".join(problems) for key in ("holding_cost", "ordering_cost")],
        "own": eoqf.InputError("one", "two").problems,
    }


@step
def plugin_in_a_built_in_family():
    scenario = {**PAPER, "impatience": 2.0}
    ranking = eoqf.compare(scenario, plugins=["plugins/impatient.py"])
    return {
        "impatient": brief(ranking["impatient"]),
        "model-i": brief(ranking["model-i"]),
        "free": brief(eoqf.solve(plugin("impatient", "impatient"), free="cycle_length")),
        "skipped": eoqf.compare(PAPER, plugins=[Path("plugins/impatient.py")]).skipped,
    }


@step
def plugin_with_a_new_family():
    chilled = runpy.run_path("plugins/perishable.py")["Perishable"]
    short = eoqf.solve(chilled, overrides={"shelf_life": 0.05, "spoilt": "uniform(0, 0.04)"})
    with pytest.raises(eoqf.InputError, match=r"it must exceed a day, 0\.0027"):
        eoqf.solve(chilled, overrides={"shelf_life": 0.001})
    curve = eoqf.trajectory(chilled)
    rest = {key: value for key, value in chilled.example.items() if key != "sales"}
    items = pl.DataFrame({"offtake": [1200, 300], "shelf_life": [0.05, 0.5]})
    frame = eoqf.plan(items, rest, plugins=[chilled])
    return {
        "best": brief(eoqf.compare(chilled.example, plugins=[chilled]).best),
        "short": brief(short),
        "own notes": [n in short.notes for n in ("Goods stay all of 18 days.", "Keep it cold.")],
        "curve": {"duration": curve.duration, "costs": curve.costs()},
        "service": fields(eoqf.explain(chilled).service, "from_stock backordered lost"),
        "plan": planned(frame),
        "plan notes": ["Goods stay all of 18 days." in text for text in frame["message"]],
        "check": outcomes(eoqf.check("chilled", cases=3, seed=1, plugins=[chilled])),
    }


@step
def plugin_with_jumps():
    file = ["plugins/discount.py"]
    policy = plugin("discount", "quantity-discounts")
    table = {**policy.example, "threshold": np.array([400.0, 1000.0, 2000.0, 8000.0])}
    return {
        "by name": brief(eoqf.solve("quantity-discounts", plugins=file, backend="rust")),
        "many": columns(eoqf.solve_many(policy, table)),
    }


@step
def plugin_that_cannot_be_traced():
    policy = plugin("untraceable", "obsolete")
    with pytest.warns(eoqf.EoqfWarning):
        solution = eoqf.solve(policy)
    with pytest.raises(eoqf.TraceError):
        eoqf.solve(policy, backend="rust")
    with warnings.catch_warnings(action="ignore", category=eoqf.EoqfWarning):
        many = eoqf.solve_many(policy, {**policy.example, "ordering_cost": [30, 90]})
    return {
        **brief(solution),
        "backend": solution.backend,
        "own note": "About 600 units are at risk." in solution.notes,
        "many": columns(many),
    }


@step
def plugin_with_validators():
    policy = plugin("validated", "freight")
    with pytest.raises(eoqf.InputError, match="a flight has at most two stops"):
        eoqf.solve(policy, overrides={"mode": "air", "stops": 3})
    table = {"stops": [1, 2, 3, 1.5], "mode": ["road", "air", "air", "road"], "toll": [5, -7, 5, 5]}
    return {
        "one": brief(eoqf.solve(policy, overrides={"mode": "air", "stops": 2, "toll": -7})),
        "many": columns(eoqf.solve_many(policy, {**policy.example, **table}, on_invalid="mark")),
    }


@step
def plugin_with_a_hook():
    offered = eoqf.policies(["plugins/hooked.py"])
    assert "draft" not in offered
    return {name: brief(eoqf.solve(offered[name])) for name in ("taxed", "patient")}


@step
def plugins_keep_their_own_names():
    found = {}
    varied = {
        "trade-terms": {"pack_size": [144, 7], "lead_time": [21, 3], "price_breaks": [3, 0]},
        "cartons": {"pack_size": [4, 25], "min_order_quantity": [40, 500]},
        "buffer": {"demand_sd": [12, 20], "reorder_point": [np.nan, 150]},
    }
    for name, table in varied.items():
        policy = plugin("own_names", name)
        rest = {key: value for key, value in policy.example.items() if key not in table}
        items = pl.DataFrame(table, strict=False).fill_nan(None)
        found[name] = {
            "one": brief(eoqf.solve(policy, backend="rust")),
            "python": {"profit": eoqf.solve(policy, backend="python").profit},
            "explained": eoqf.explain(policy).second_order,
            "many": columns(eoqf.solve_many(policy, {**rest, **table})),
            "plan": planned(eoqf.plan(items, rest, policies=[policy])),
        }
    return found
