"""Lot-sizing and pricing policies, written in plain Python and solved at Rust speed.

>>> import eoq_framework as eoqf
>>> eoqf.compare().best.policy
'model-i'
"""

import importlib as _importlib
import sys as _sys
import types as _types
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import plot
    from ._analysis.check import CheckReport, check
    from ._analysis.curve import trajectory
    from ._analysis.explain import Explanation, explain
    from ._analysis.sensitivity import Sensitivity, sensitivity
    from ._analysis.simulation.result import Simulation
    from ._analysis.simulation.run import simulate
    from ._analysis.sweep import sweep
    from ._analysis.sweep_result import Sweep
    from ._api.comparison import Comparison
    from ._api.profit_grid import profit_grid
    from ._api.solution import Solution
    from ._api.solve import compare, solve
    from ._api.solve_many import BatchSolution, solve_many
    from ._catalogue.frames import plan
    from ._errors import CheckError, EoqfError, EoqfWarning, InputError, PolicyError, TraceError
    from ._expression.functions import (
        ceil,
        cos,
        exp,
        expm1,
        exprel2,
        floor,
        gamma,
        log,
        log1p,
        maximum,
        minimum,
        normal_cdf,
        normal_loss,
        normal_mills_ratio,
        normal_pdf,
        normal_quantile,
        normal_second_loss,
        poisson_cdf,
        sin,
        sqrt,
        sum_over,
        where,
    )
    from ._expression.quadrature import integral
    from ._expression.roots import root
    from ._inputs.scenario import load_scenario
    from ._ordering.backtest import backtest
    from ._ordering.orders import order
    from ._ordering.results import Backtest, Orders
    from ._policy.forecaster import Forecaster, Forecasts, Sales
    from ._policy.interface import Constraint, Decision, Decisions, Note, Policy, Service
    from ._policy.ode import ode
    from ._policy.parameters import Parameters, Requirement, parameter
    from ._policy.randomness import Random, expect
    from ._policy.registry import hookimpl, policies
    from ._policy.stepping import Flows, Step, Stock
    from ._policy.tiers import Tiers
    from ._policy.trajectory import Gap, Layer, Trajectory
    from ._problem.status import Status
    from ._report.page import report
    from .default_plugins._rule import Rule

    __version__: str

__all__ = [
    "Backtest", "BatchSolution", "CheckError", "CheckReport", "Comparison", "Constraint",
    "Decision", "Decisions", "EoqfError", "EoqfWarning", "Explanation", "Flows", "Forecaster",
    "Forecasts", "Gap", "InputError", "Layer", "Note", "Orders", "Parameters", "Policy",
    "PolicyError", "Random", "Requirement", "Rule", "Sales", "Sensitivity", "Service", "Simulation",
    "Solution", "Status", "Step", "Stock", "Sweep", "Tiers", "TraceError", "Trajectory", "backtest",
    "ceil", "check", "compare", "cos", "exp", "expect", "explain", "expm1", "exprel2", "floor",
    "gamma", "hookimpl", "integral", "load_scenario", "log", "log1p", "maximum", "minimum",
    "normal_cdf", "normal_loss", "normal_mills_ratio", "normal_pdf", "normal_quantile",
    "normal_second_loss", "ode", "order", "parameter", "plan", "plot", "poisson_cdf", "policies",
    "profit_grid", "report", "root", "sensitivity", "simulate", "sin", "solve", "solve_many",
    "sqrt", "sum_over", "sweep", "trajectory", "where",
]  # fmt: skip

# Names load on first use, so that a command pays only for what it needs. Those that are not in
# `__all__` are the records within results, which pickles find here.
_HOMES = {
    "_analysis.check": "CheckReport Finding check",
    "_analysis.curve": "trajectory",
    "_analysis.explain": "Explanation explain",
    "_analysis.sensitivity": "Effect Sensitivity sensitivity",
    "_analysis.simulation.result": "Simulation",
    "_analysis.simulation.run": "simulate",
    "_analysis.sweep": "sweep",
    "_analysis.sweep_result": "Sweep Switch",
    "_api.comparison": "Comparison",
    "_api.profit_grid": "profit_grid",
    "_api.solution": "Solution",
    "_api.solve": "compare solve",
    "_api.solve_many": "BatchSolution solve_many",
    "_catalogue.frames": "plan",
    "_errors": "CheckError EoqfError EoqfWarning InputError PolicyError TraceError",
    "_expression.functions": (
        "ceil exp expm1 exprel2 floor log log1p maximum minimum normal_cdf normal_loss "
        "normal_mills_ratio normal_pdf normal_quantile normal_second_loss poisson_cdf sqrt "
        "sum_over where sin cos gamma"
    ),
    "_expression.quadrature": "integral",
    "_expression.roots": "root",
    "_inputs.scenario": "load_scenario",
    "_ordering.backtest": "backtest",
    "_ordering.orders": "order",
    "_ordering.results": "Backtest Orders Record",
    "_policy.forecaster": "Forecaster Forecasts Sales",
    "_policy.interface": "Constraint Decision Decisions Note Policy Service",
    "_policy.ode": "ode",
    "_policy.parameters": "Parameters Requirement parameter",
    "_policy.randomness": "Random expect",
    "_policy.registry": "hookimpl policies",
    "_policy.stepping": "Flows Step Stock",
    "_policy.tiers": "Tiers",
    "_policy.trajectory": "Gap Layer Trajectory",
    "_problem.status": "Status",
    "_report.page": "report",
    "default_plugins._rule": "Rule",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version("eoqf")
        if name == "plot":
            return _importlib.import_module(".plot", __name__)
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(_importlib.import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    # Modules that version 0.1 named in its pickles, and that have gone since.
    _OLD_PATHS = (
        "_analysis.switches _engine _engine.outcome _parameters _results _solve_many _trajectory"
    )
    for _path in _OLD_PATHS.split():
        _sys.modules[f"{__name__}.{_path}"] = _old = _types.ModuleType(f"{__name__}.{_path}")
        _old.__getattr__ = __getattr__


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
