"""Binds the order quantity to a supplier's minimum, maximum and pack."""

from collections.abc import Callable, Mapping
from typing import Any

from ..._expression.functions import maximum, minimum, where
from ..._problem.conditions import Condition, multiples_within, nearest_multiple
from ..._problem.model import Model
from ..._problem.problem import ORDER_TERMS, Point, Problem
from ..._problem.results import QUANTITY, Column, output
from ..._problem.status import Status

_HAIR = 1 + 1e-11
_ORDER_NOW = output("order_now")


def impose_order_terms(problem: Problem, model: Model) -> Problem:
    """They narrow a decision that the order is proportional to, and else become a constraint."""
    if not (terms := model.order_terms()):
        return problem
    pack, most = terms.get("pack_size"), terms.get("max_order_quantity")
    least: Any = terms.get("min_order_quantity", pack)
    if pack is not None:
        least = maximum(least, pack)
    name, factor = model.ordering_decision() or (None, None)
    if name and (pack is None or problem.domains[name].step is None):
        is_idle = problem.domains[name].upper == 0 if factor is None else factor == 0
        least = None if least is None else where(is_idle, 0.0, least)
        if factor is None:
            return _narrowed(problem, name, least, most, pack)
        # An idle decision gets steps so fine that they bind nothing.
        unit = where(is_idle, 1e-9, abs(factor))
        limits = least, most, pack if pack is None else where(is_idle, 1e-18, pack)
        problem = _narrowed(problem, name, *(x if x is None else x / unit for x in limits))
        problem = problem.refused(factor < 0, Status.INFEASIBLE)
    elif name is None and model.policy.orders_vary is True:
        # The mean is given. Small orders can still be raised, but large ones cannot catch up.
        if most is not None:
            problem = _constrained(problem, lambda x: Condition(model.quantity(x), at_most=most))
        return _with_order_now(problem, least, pack)
    else:
        # Without demand there is no order, whatever the terms.
        middle = {n: d.nearest(0.5 * d.lower + 0.5 * d.upper) for n, d in problem.domains.items()}
        least = None if least is None else where(model.quantity(middle) == 0, 0.0, least)
        problem = _constrained(problem, lambda x: Condition(model.quantity(x), least, most, pack))

    def outputs(point: Point) -> dict[Column, Any]:
        found = dict(problem.outputs(point))
        return found | {QUANTITY: _tidied(found[QUANTITY], least, most, pack)}

    return _with_order_now(problem._replace(outputs=outputs), least, pack)


def _with_order_now(problem: Problem, least: Any, pack: Any) -> Problem:
    def outputs(point: Point) -> dict[Column, Any]:
        found = dict(problem.outputs(point))
        if _ORDER_NOW in found:
            found[_ORDER_NOW] = _raised(found[_ORDER_NOW], least, pack)
        return found

    return problem._replace(outputs=outputs)


def _constrained(problem: Problem, terms: Callable[[Point], Condition]) -> Problem:
    return problem._replace(
        constraints=lambda point: {**problem.constraints(point), ORDER_TERMS: terms(point)}
    )


def _narrowed(problem: Problem, name: str, least: Any, most: Any, pack: Any) -> Problem:
    domain = problem.domains[name]
    if least is not None:
        domain = domain._replace(
            lower=maximum(domain.lower, least),
            open_below=domain.open_below & (least <= domain.lower),
        )
    if most is not None:
        domain = domain._replace(
            upper=minimum(domain.upper, most), open_above=domain.open_above & (most >= domain.upper)
        )
    lower, upper = domain.lower, domain.upper
    if (step := domain.step if pack is None else pack) is not None:
        domain = domain.in_steps(step)

    def outputs(point: Point) -> Mapping[Column, Any]:
        return problem.outputs({**point, name: _tidied(point[name], lower, upper, None)})

    narrowed = problem._replace(domains={**problem.domains, name: domain}, outputs=outputs)
    return narrowed.refused(domain.lower > domain.upper, Status.INFEASIBLE)


def _tidied(quantity: Any, least: Any, most: Any, pack: Any) -> Any:
    """Rounding may have left an order that meets the terms a hair beside them."""
    quantity = quantity if pack is None else nearest_multiple(quantity, pack)
    quantity = quantity if least is None else where(quantity <= least * _HAIR, least, quantity)
    return quantity if most is None else where(quantity * _HAIR >= most, most, quantity)


def _raised(order: Any, least: Any, pack: Any) -> Any:
    """The least allowed order that is no smaller, if there is an order at all."""
    allowed = order if least is None else maximum(order, least)
    allowed = allowed if pack is None else multiples_within(allowed, allowed, pack)[0]
    return where(order > 0, allowed, order)
