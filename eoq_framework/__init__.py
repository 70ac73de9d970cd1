"""Lot-sizing and pricing policies, written in plain Python and solved at Rust speed.

>>> import eoq_framework as eoqf
>>> eoqf.compare().best.policy
'model-i'
"""

from ._engine.outcome import Status
from ._errors import CheckError, EoqfError, EoqfWarning, InputError, PolicyError, TraceError
from ._inputs.scenario import load_scenario
from ._math import exp, expm1, log, log1p, maximum, minimum, sqrt, where
from ._parameters import Parameters, Requirement, parameter
from ._policy import Decision, Decisions, Note, Policy, Service
from ._profit_grid import profit_grid
from ._registry import hookimpl, policies
from ._results import Comparison, Solution
from ._solve import compare, solve
from ._solve_many import BatchSolution, solve_many
from ._trajectory import Gap, Layer, Trajectory
