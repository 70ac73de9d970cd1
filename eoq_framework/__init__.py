"""Lot-sizing and pricing policies, written in plain Python and solved at Rust speed.

>>> import eoq_framework as eoqf
>>> eoqf.compare().best.policy
'model-i'
"""

import importlib as _importlib
import typing as _typing

from ._engine.outcome import Status
from ._errors import CheckError, EoqfError, EoqfWarning, InputError, PolicyError, TraceError
from ._inputs.scenario import load_scenario
from ._math import exp, expm1, log, log1p, maximum, minimum, sqrt, where
from ._parameters import Parameters, Requirement, parameter
from ._policy import Decision, Decisions, Note, Policy, Service
from ._registry import hookimpl, policies
from ._results import Comparison, Solution
from ._solve import compare, solve
from ._trajectory import Gap, Layer, Trajectory

if _typing.TYPE_CHECKING:
    from . import plot
    from ._analysis.check import CheckReport, check
    from ._analysis.curve import trajectory
    from ._analysis.explain import Explanation, explain
    from ._analysis.sensitivity import Sensitivity, sensitivity
    from ._analysis.sweep import sweep
    from ._analysis.sweep_result import Sweep
    from ._catalogue.frames import plan
    from ._profit_grid import profit_grid
    from ._report import report
    from ._solve_many import BatchSolution, solve_many

    __version__: str

__all__ = [
    "BatchSolution", "CheckError", "CheckReport", "Comparison", "Decision", "Decisions", "EoqfError",
    "EoqfWarning", "Explanation", "Gap", "InputError", "Layer", "Note", "Parameters", "Policy",
    "PolicyError", "Requirement", "Sensitivity", "Service", "Solution", "Status", "Sweep",
    "TraceError", "Trajectory", "check", "compare", "exp", "explain", "expm1", "hookimpl",
    "load_scenario", "log", "log1p", "maximum", "minimum", "parameter", "plan", "plot", "policies",
    "profit_grid", "report", "sensitivity", "solve", "solve_many", "sqrt", "sweep", "trajectory",
    "where",
]  # fmt: skip

# Loaded on first use, so that `eoqf compare` does not pay for Polars and matplotlib.
_LAZY = {
    "CheckReport": "_analysis.check",
    "check": "_analysis.check",
    "trajectory": "_analysis.curve",
    "Explanation": "_analysis.explain",
    "explain": "_analysis.explain",
    "Sensitivity": "_analysis.sensitivity",
    "sensitivity": "_analysis.sensitivity",
    "sweep": "_analysis.sweep",
    "Sweep": "_analysis.sweep_result",
    "plan": "_catalogue.frames",
    "profit_grid": "_profit_grid",
    "report": "_report",
    "BatchSolution": "_solve_many",
    "solve_many": "_solve_many",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version("eoqf")
        if name == "plot":
            return _importlib.import_module(".plot", __name__)
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f".{_LAZY[name]}", __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
