"""What a back end is asked to solve. Its numbers are floats or traced values alike."""

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._expression.functions import maximum, minimum, where
from .._policy.units import is_share
from .conditions import Condition, multiples_within, nearest_multiple
from .model import Model
from .results import Column, decision, output
from .status import CODES, Status

Point = Mapping[str, Any]

ORDER_TERMS = "the order terms"
"""The name of the constraint that a supplier's minimum, maximum and pack make up."""

_ARTIFICIAL = 1e18
"""Bounds this many times apart stand for zero and infinity, and are no limits of the real world."""


class Domain(NamedTuple):
    lower: Any
    upper: Any
    is_share: bool
    step: Any = None
    """If there is one, the decision and both bounds are whole multiples of it."""
    open_below: Any = False
    open_above: Any = False
    """Whether that bound is artificial."""

    def in_steps(self, step: Any) -> "Domain":
        lower, upper = multiples_within(self.lower, self.upper, step)
        return self._replace(lower=lower, upper=upper, step=step)

    def nearest(self, x: Any) -> Any:
        x = x if self.step is None else nearest_multiple(x, self.step)
        return minimum(maximum(x, self.lower), self.upper)


class Problem(NamedTuple):
    """Maximise `objective` over the `domains`, subject to the `constraints`."""

    domains: Mapping[str, Domain]
    objective: Callable[[Point], Any]
    constraints: Callable[[Point], Mapping[str, Condition]]
    outputs: Callable[[Point], Mapping[Column, Any]]
    """What is reported of a point, beside its profit."""
    size: Callable[[Point], Any]
    """The size of the objective's terms."""
    earns: Callable[[Point], bool]
    """Whether the policy has revenue, so that it can be unprofitable."""
    has_quantity: bool
    refusal: Any = 0
    """The status code of an item that cannot be searched, or zero."""
    misplaced: Any = False
    restore: Callable[[Point], tuple[Point, Any]] | None = None
    """Moves the point that a search ended on to the one to report, and gives its objective."""

    def refused(self, condition: Any, status: Status) -> "Problem":
        """An earlier refusal stands."""
        refusal = where(self.refusal == 0, where(condition, CODES[status], 0), self.refusal)
        return self._replace(refusal=refusal)

    def allows(self, point: Point) -> Any:
        holds = (condition.holds() for condition in self.constraints(point).values())
        return functools.reduce(operator.and_, holds, True)


def problem_of(model: Model) -> Problem:
    """The policy's problem in all its decisions, within its bounds and the user's limits."""
    box, decisions, valid = model.box(), model.spec.decisions, model.valid()

    def domain(name: str) -> Domain:
        (least, most), lower, upper = box.declared[name], box.lower[name], box.upper[name]
        share, step = is_share(decisions[name]), 1.0 if name in model.integers else None
        artificial = not (share or step) and (least > 0) & (most >= _ARTIFICIAL * least)
        if artificial is False:
            return Domain(lower, upper, share, step)
        open_below = artificial if lower is least else artificial & (lower <= least)
        open_above = artificial if upper is most else artificial & (upper >= most)
        return Domain(lower, upper, share, step, open_below, open_above)

    return Problem(
        domains={name: domain(name) for name in decisions},
        objective=model.profit,
        constraints=model.constraints,
        outputs=lambda point: {
            **{output(name): value for name, value in model.outputs(point).items()},
            **{decision(name): point[name] for name in decisions},
        },
        size=model.size,
        earns=model.earns,
        has_quantity=model.spec.has_quantity,
        refusal=where(valid, where(box.empty, CODES[Status.INFEASIBLE], 0), CODES[Status.INVALID]),
        misplaced=functools.reduce(operator.or_, box.outside.values(), False) & valid,
    )
