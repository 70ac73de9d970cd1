"""Says why an item has no allowed point.

A search that fails ends on an arbitrary point, which says little. So each constraint, and the size
of the order, is optimised by itself, which shows how near it can come and which bound stops it.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .._errors import PolicyError
from .._expression.functions import LARGEST
from .._format.numbers import series
from .._inputs.options import Settings
from .._policy import keys
from .._policy.interface import Constraint, Decisions, Policy
from .._policy.spec import Spec
from .._problem.conditions import Condition, multiples_within
from .._problem.model import Model
from .._problem.problem import ORDER_TERMS, problem_of
from .._problem.results import BOUND, PROVED, Results
from .._problem.rows import row_of
from .._problem.status import has_converged
from .solver import Solver, backend_for

Measure = Callable[[Any, Decisions], Any]
"""A number that is computed from a policy's parameters and decisions."""


class _Extreme(NamedTuple):
    """The greatest value of some measure, and where it is reached."""

    value: float
    bound: float
    """No point gives more. It is NaN if no proof was tried."""
    point: dict[str, float]
    proved: bool
    stops: str
    """The bounds that hold it there, as the end of a sentence."""


def why_infeasible(model: Model, found: Results, row: int) -> str:
    """The cause, in one or more sentences. `found` has the item's result in that row."""
    if causes := [*_empty_ranges(model)] or [*_order_out_of_reach(model)]:
        return " ".join(causes)
    slacks = row_of(found.group("slack"), row)
    names = [name for name in slacks if name != ORDER_TERMS]
    if causes := [*_constraints_out_of_reach(model, names)]:
        return " ".join(causes)

    # Each can be met alone, or that could not be told. Without a proof, a point may be hiding.
    is_sure = not slacks or (PROVED in found.columns and found[PROVED][row])
    terms = _order_terms(model)
    if names:
        what = f"the constraint{'s' if len(names) > 1 else ''} {series(map(repr, names))}"
        what += " together" if len(names) > 1 else ""
        what += f", with {terms}" if terms else ""
        return f"No decisions meet {what}." if is_sure else f"No point was found that meets {what}."
    if not terms:
        return "The cost is infinite at every point that was tried."
    if is_sure:
        return f"No order that the policy allows meets {terms}."
    return f"No point was found whose order meets {terms}."


def _empty_ranges(model: Model) -> Iterator[str]:
    box = model.box()
    for name, lower in box.lower.items():
        upper, pin = box.upper[name], model.pins.get(name)
        if lower > upper or lower == math.inf:
            whole = "whole " if name in model.integers else ""
            span = f": it must be ≥ {lower:.6g} and ≤ {upper:.6g}" if lower < math.inf else ""
            yield f"No {whole}{name} is allowed{span}{_why_bounded(model, name, lower, upper)}."
        elif pin is not None and not lower <= pin <= upper:
            yield f"{name} = {pin:g} is outside its limits, {lower:.6g} to {upper:.6g}."


def _why_bounded(model: Model, name: str, *ends: float) -> str:
    """The policy's reason for these bounds of a decision, or the user's limits, in brackets."""
    reason = model.spec.decisions[name].limits
    causes = [reason] if reason and set(ends) & set(model.box().declared[name]) else []
    for key in (f"min_{name}", f"max_{name}"):
        if model.values.get(key) in ends:
            causes.append(f"{key} = {model.values[key]:g}")
    return f" ({'; '.join(causes)})" if causes else ""


def _order_out_of_reach(model: Model) -> Iterator[str]:
    if not model.order_terms() or not model.free:
        return
    least, most, pack = model.terms_of_an_order()
    least, most = -LARGEST if least is None else least, LARGEST if most is None else most
    if pack is not None and pack > 0:
        least, most = multiples_within(least, min(most, 1e300), pack)
    refusal = f"No order that the policy allows meets {_order_terms(model)}"
    if least > most:
        yield f"{refusal}."
        return
    quantity = model.spec.policy.order_quantity
    best = _greatest(model, quantity, with_terms=False)
    if best and best.value < least:
        found = "" if best.proved else " that was found"
        yield f"{refusal}: the largest{found} is {best.value:.6g}{best.stops}."
    best = _greatest(model, lambda p, d: -quantity(p, d), with_terms=False)
    if best and -best.value > most:
        found = "" if best.proved else " that was found"
        yield f"{refusal}: the smallest{found} is {-best.value:.6g}{best.stops}."


def _constraints_out_of_reach(model: Model, names: list[str]) -> Iterator[str]:
    for name in names:
        best = _greatest(model, _slack_of(model.spec.policy, name), with_terms=True)
        if best is None or best.bound >= 0 or problem_of(model).constraints_met(best.point)[name]:
            continue
        value = model.constraints(best.point)[name].value
        miss = f"has {value:.6g}, which misses by {-best.value:.6g}{best.stops}"
        if best.proved:
            yield f"No decisions meet the constraint {name!r}: the nearest {miss}."
        else:
            yield f"No point was found that meets the constraint {name!r}: the best found {miss}."


def _slack_of(policy: Policy, name: str) -> Measure:
    def slack(p: Any, d: Decisions) -> Any:
        given = policy.constraints(p, d)
        rules = [given] if isinstance(given, Constraint) else given
        rule = next(rule for rule in rules if rule.name == name)
        return Condition(rule.value, rule.at_least, rule.at_most).slack()

    return slack


def _order_terms(model: Model) -> str:
    given = {key: model.values.get(key, LARGEST) for key in model.spec.order_keys}
    return ", ".join(f"{key} = {x:g}" for key, x in given.items() if 0 < abs(x) < LARGEST)


def _greatest(model: Model, measure: Measure, *, with_terms: bool) -> _Extreme | None:
    """Within the decisions' bounds and without constraints. `None` if the search fails."""
    if backend_for(model.spec).is_noisy:
        return None
    spec = Spec(_maximising(model, measure))
    values = {
        name: value
        for name, value in model.values.items()
        if name in spec.fields and (with_terms or name not in spec.order_terms)
    }
    for backend in ("rust", "python"):
        try:
            settings = Settings({"backend": backend, "prove": True})
            Solver(spec, settings).solve(values, found := Results.of(spec.decisions, 1))
            break
        except PolicyError:
            continue
    else:
        return None
    if not has_converged(found.status[0]):
        return None
    point, value = row_of(found.group("decision"), 0), float(found.profit[0])
    stops = list(_stops(model, measure, point))
    words = f", with {series(stops)}" if stops else ""
    return _Extreme(value, float(found[BOUND][0]), point, bool(found[PROVED][0]), words)


def _stops(model: Model, measure: Measure, point: dict[str, float]) -> Iterator[str]:
    """The decisions that are on a bound, and that the measure depends on."""
    box = model.box()
    for name in model.free:
        lower, upper = box.lower[name], box.upper[name]
        if point[name] in (lower, upper):
            inside = {**point, name: upper if point[name] == lower else lower}
            if model.call(measure, inside) != model.call(measure, point):
                side = "lower" if point[name] == lower else "upper"
                why = _why_bounded(model, name, point[name])
                yield f"{name} at its {side} bound of {point[name]:.6g}{why}"


def _maximising(model: Model, measure: Measure) -> type[Policy]:
    """A policy with the same parameters, decisions and bounds, whose profit is the measure."""
    spec, policy = model.spec, model.spec.policy

    members = {
        "name": spec.name,
        "Parameters": policy.Parameters,
        "decisions": tuple(spec.decisions.values()),
        "orders_vary": policy.orders_vary,
        "costs": lambda _, p, d: {"shortfall": -measure(p, d)},
        "bounds": lambda _, p: policy.bounds(p),
        "whole_decisions": lambda _, p: model.integers,
    }
    if spec.has_quantity:
        members[keys.ORDER_QUANTITY] = lambda _, p, d: policy.order_quantity(p, d)
    return type("Extreme", (Policy,), members)
