"""What a back end is asked to solve. Its numbers are floats or traced values alike."""

import functools
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._expression.functions import is_finite, where
from .._policy.units import is_share
from .model import Model
from .results import MISPLACED, PROFIT, QUANTITY, STATUS, Column, decision, output, side
from .status import CODES, Status

Point = Mapping[str, Any]

_ARTIFICIAL = 1e18
"""Bounds this many times apart stand for zero and infinity, and are no limits of the real world."""


class Domain(NamedTuple):
    lower: Any
    upper: Any
    is_share: bool


@dataclass(frozen=True)
class Problem:
    """Maximise `objective` over the `domains`, keeping each of the `constraints` at 0 or above."""

    domains: Mapping[str, Domain]
    objective: Callable[[Point], Any]
    constraints: Callable[[Point], Mapping[str, Any]]
    outputs: Callable[[Point], Mapping[Column, Any]]
    """What is reported of a point, beside its profit."""
    earns: Callable[[Point], bool]
    """Whether the policy has revenue, so that it can be unprofitable."""
    refusal: Any = 0
    """The status code of an item that cannot be searched, or zero."""
    misplaced: Any = False
    runs_off: Callable[[Point], Any] = lambda point: False
    """Whether nothing but an artificial bound holds a point."""
    restore: Callable[[Point], tuple[Point, Any]] | None = None
    """Moves the point that a search ended on to the one to report, and gives its objective."""

    def refused(self, condition: Any, status: Status) -> "Problem":
        """An earlier refusal stands."""
        refusal = where(self.refusal == 0, where(condition, CODES[status], 0), self.refusal)
        return replace(self, refusal=refusal)

    def row(self, point: Point, converged: Any) -> dict[Column, Any]:
        """The results of a search that ended on the point."""
        point, profit = self.restore(point) if self.restore else (point, self.objective(point))
        outputs = self.outputs(point)
        converged = converged & is_finite(profit) & is_finite(outputs[QUANTITY])
        status: Any = CODES[Status.OPTIMAL]
        if self.earns(point):
            status = where(profit <= 0, CODES[Status.UNPROFITABLE], status)
        status = where(converged, status, CODES[Status.NOT_CONVERGED])
        numbers = {PROFIT: profit, **outputs}
        if (unbounded := self.runs_off(point)) is not False:
            # Without demand the decisions do not matter, wherever they are.
            unbounded = unbounded & (outputs[QUANTITY] != 0) & is_finite(profit)
            status = where(unbounded, CODES[Status.UNBOUNDED], status)
            numbers = {column: where(unbounded, math.nan, x) for column, x in numbers.items()}
        return {
            **numbers,
            STATUS: status,
            **{
                side(name): where(point[name] <= lower, -1, point[name] >= upper)
                for name, (lower, upper, *_) in self.domains.items()
            },
        }

    def refused_row(self) -> dict[Column, Any]:
        return {STATUS: self.refusal, MISPLACED: self.misplaced}


def problem_of(model: Model) -> Problem:
    """The policy's problem in all its decisions, within its bounds and the user's limits."""
    box, decisions = model.box(), model.spec.decisions
    valid = model.valid()

    def runs_off(point: Point) -> Any:
        found: Any = False
        for name in (name for name in model.free if not is_share(decisions[name])):
            lower, upper = box.declared[name]
            if (artificial := (lower > 0) & (upper >= _ARTIFICIAL * lower)) is not False:
                found = found | (artificial & ((point[name] <= lower) | (point[name] >= upper)))
        return found

    return Problem(
        domains={
            name: Domain(box.lower[name], box.upper[name], is_share(declared))
            for name, declared in decisions.items()
        },
        objective=model.profit,
        constraints=lambda point: {},
        outputs=lambda point: {
            **{output(name): value for name, value in model.outputs(point).items()},
            **{decision(name): point[name] for name in decisions},
        },
        earns=model.earns,
        runs_off=runs_off,
        refusal=where(valid, where(box.empty, CODES[Status.INFEASIBLE], 0), CODES[Status.INVALID]),
        misplaced=functools.reduce(operator.or_, box.outside.values(), False) & valid,
    )
