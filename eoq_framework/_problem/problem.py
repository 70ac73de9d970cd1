"""What a back end is asked to solve. Its numbers are floats or traced values alike."""

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._errors import PolicyError
from .._expression.functions import is_finite, maximum, minimum, where
from .._policy.fields import is_share
from .._policy.interface import total
from .conditions import Condition, OrderTerms, multiples_within, nearest_multiple
from .model import Model
from .results import Column, decision, output
from .status import CODES, Status

Point = Mapping[str, Any]

ORDER_TERMS = "the order terms"
"""The name of the constraint that a supplier's minimum, maximum and pack make up."""

_ARTIFICIAL = 1e18
"""Bounds this many times apart stand for zero and infinity, and are no limits of the real world."""
_NUDGE = 1e-6
"""The share of a decision by which it is moved, to see how a constraint responds."""


class Domain(NamedTuple):
    lower: Any
    upper: Any
    is_share: bool
    step: Any = None
    """If there is one, the decision and both bounds are whole multiples of it."""
    open_below: Any = False
    open_above: Any = False
    """Whether that bound is artificial."""

    def within(self, least: Any, most: Any) -> "Domain":
        """Narrowed to these limits, of which either may be `None`."""
        narrowed = self
        if least is not None:
            is_open = self.open_below & (least <= self.lower)
            narrowed = narrowed._replace(lower=maximum(self.lower, least), open_below=is_open)
        if most is not None:
            is_open = self.open_above & (most >= self.upper)
            narrowed = narrowed._replace(upper=minimum(self.upper, most), open_above=is_open)
        return narrowed

    def in_steps(self, step: Any) -> "Domain":
        lower, upper = multiples_within(self.lower, self.upper, step)
        return self._replace(lower=lower, upper=upper, step=step)

    def middle(self) -> Any:
        return self.nearest(0.5 * self.lower + 0.5 * self.upper)

    def nearest(self, x: Any) -> Any:
        x = x if self.step is None else nearest_multiple(x, self.step)
        return minimum(maximum(x, self.lower), self.upper)


class Order(NamedTuple):
    """The size of the order at a point, and the terms that it has to meet."""

    quantity: Callable[[Point], Any]
    terms: OrderTerms
    narrowed: str | None = None
    """The decision whose domain holds the terms. Without one they are a constraint."""


class Original(NamedTuple):
    """The problem in the policy's own decisions, for one that is searched in other terms."""

    problem: "Problem"
    point: Callable[[Point], Point]
    """From a searched point to the decisions."""
    sides: Callable[[Point], Mapping[str, Any]] = lambda point: {}
    """The bound that a decision sits on, where only the searched point can tell."""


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
    constraint_sizes: Callable[[Point], Mapping[str, Any]]
    """The size of the terms of each constraint in which they may cancel."""
    refusal: Any = 0
    """The status code of an item that cannot be searched, or zero."""
    misplaced: Any = False
    restore: Callable[[Point], tuple[Point, Any]] | None = None
    """Moves the point that a search ended on to the one to report, and gives its objective."""
    order: Order | None = None
    """Present if order terms bind an order that is computed from the decisions."""
    original: Original | None = None
    """Results are judged and reported in this problem, if there is one."""

    def refused(self, condition: Any, status: Status) -> "Problem":
        """An earlier refusal stands."""
        refusal = where(self.refusal == 0, where(condition, CODES[status], 0), self.refusal)
        return self._replace(refusal=refusal)

    def constraints_met(self, point: Point) -> dict[str, Any]:
        """Whether each constraint holds, to within the rounding of its terms."""
        conditions = self.constraints(point)
        met = {name: condition.holds() for name, condition in conditions.items()}
        if any(met[name] is not True and own.may_cancel() for name, own in conditions.items()):
            for name, size in self.constraint_sizes(point).items():
                met[name] = conditions[name].holds(size)
        return met

    def allows(self, point: Point) -> Any:
        return functools.reduce(operator.and_, self.constraints_met(point).values(), True)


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
        constraint_sizes=functools.partial(_constraint_sizes, model),
        refusal=where(valid, where(box.empty, CODES[Status.INFEASIBLE], 0), CODES[Status.INVALID]),
        misplaced=functools.reduce(operator.or_, box.outside.values(), False) & valid,
    )


def _constraint_sizes(model: Model, point: Point) -> dict[str, Any]:
    """How much a constraint changes when each decision changes by all of itself, to first order.

    For `a - b == 0` that is about `a + b`, and so it tells what rounding can leave of the two.
    """
    conditions = {name: own for name, own in model.constraints(point).items() if own.may_cancel()}
    sizes: dict[str, Any] = dict.fromkeys(conditions, 0.0)
    for decided, x in {**model.pins, **point}.items() if conditions else ():
        whole = decided in model.integers
        step = 1.0 if whole else _NUDGE * x
        try:
            above, below = (model.constraints({**point, decided: x + by}) for by in (step, -step))
        except PolicyError:
            continue  # A policy may refuse a point that is just beyond its bounds.
        for name, here in conditions.items():
            # The smaller of the two changes passes over a jump on one side.
            change = minimum(_change(here, above[name]), _change(here, below[name]))
            change = change * (abs(x) if whole else 1 / _NUDGE)
            sizes[name] = sizes[name] + where(is_finite(change), change, 0.0)
    return sizes


def _change(before: Condition, after: Condition) -> Any:
    pairs = zip(before.sides(), after.sides(), strict=True)
    return total(abs(a - b) for ends in pairs for a, b in zip(*ends, strict=True))
