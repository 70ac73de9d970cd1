"""Lot-sizing and pricing policies, written in plain Python and solved at Rust speed.

>>> import eoq_framework as eoqf
>>> eoqf.compare().best.policy
'model-i'
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import plot
    from ._analysis.check import CheckReport, check
    from ._analysis.curve import trajectory
    from ._analysis.explain import Explanation, explain
    from ._analysis.sensitivity import Sensitivity, sensitivity
    from ._analysis.sweep import sweep
    from ._analysis.sweep_result import Sweep
    from ._catalogue.frames import plan
    from ._engine.outcome import Status
    from ._errors import CheckError, EoqfError, EoqfWarning, InputError, PolicyError, TraceError
    from ._inputs.scenario import load_scenario
    from ._math import exp, expm1, log, log1p, maximum, minimum, sqrt, where
    from ._parameters import Parameters, Requirement, parameter
    from ._policy import Decision, Decisions, Note, Policy, Service
    from ._profit_grid import profit_grid
    from ._registry import hookimpl, policies
    from ._report import report
    from ._results import Comparison, Solution
    from ._solve import compare, solve
    from ._solve_many import BatchSolution, solve_many
    from ._trajectory import Gap, Layer, Trajectory

    __version__: str

__all__ = [
    "BatchSolution", "CheckError", "CheckReport", "Comparison", "Decision", "Decisions",
    "EoqfError", "EoqfWarning", "Explanation", "Gap", "InputError", "Layer", "Note", "Parameters",
    "Policy", "PolicyError", "Requirement", "Sensitivity", "Service", "Solution", "Status", "Sweep",
    "TraceError", "Trajectory", "check", "compare", "exp", "explain", "expm1", "hookimpl",
    "load_scenario", "log", "log1p", "maximum", "minimum", "parameter", "plan", "plot", "policies",
    "profit_grid", "report", "sensitivity", "solve", "solve_many", "sqrt", "sweep", "trajectory",
    "where",
]  # fmt: skip

# Names load on first use, so that a command pays only for what it needs.
_HOMES = {
    "_analysis.check": "CheckReport check",
    "_analysis.curve": "trajectory",
    "_analysis.explain": "Explanation explain",
    "_analysis.sensitivity": "Sensitivity sensitivity",
    "_analysis.sweep": "sweep",
    "_analysis.sweep_result": "Sweep",
    "_catalogue.frames": "plan",
    "_engine.outcome": "Status",
    "_errors": "CheckError EoqfError EoqfWarning InputError PolicyError TraceError",
    "_inputs.scenario": "load_scenario",
    "_math": "exp expm1 log log1p maximum minimum sqrt where",
    "_parameters": "Parameters Requirement parameter",
    "_policy": "Decision Decisions Note Policy Service",
    "_profit_grid": "profit_grid",
    "_registry": "hookimpl policies",
    "_report": "report",
    "_results": "Comparison Solution",
    "_solve": "compare solve",
    "_solve_many": "BatchSolution solve_many",
    "_trajectory": "Gap Layer Trajectory",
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


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
