"""Binds the order quantity to a supplier's minimum, maximum and pack.

The problem stays in the policy's own decisions. If the order is none of those but follows from
them, `Problem.order` says how, and `exact_order.py` later makes it a variable where it can.
"""

from collections.abc import Callable
from typing import Any

from ..._expression.functions import where
from ..._policy import keys
from ..._problem.conditions import Condition, OrderTerms
from ..._problem.model import Model
from ..._problem.problem import ORDER_TERMS, Order, Point, Problem
from ..._problem.results import Column, output
from ..._problem.status import Status

_ORDER_NOW = output(keys.ORDER_NOW)


def impose_order_terms(problem: Problem, model: Model) -> Problem:
    """Narrows the decision that the order is proportional to, or else adds a constraint."""
    if not model.order_terms():
        return problem
    least, most, pack = model.terms_of_an_order()
    name, factor = model.ordering_decision() or (None, None)
    if name is None and model.policy.orders_vary is True:
        # The mean is given. Small orders can still be raised, but large ones cannot catch up.
        if most is not None:
            problem = _constrained(problem, lambda x: Condition(model.quantity(x), at_most=most))
        return _with_order_now(problem, OrderTerms(least, None, pack))

    can_narrow = name is not None and (pack is None or problem.domains[name].step is None)
    if name and can_narrow:
        is_idle = problem.domains[name].upper == 0 if factor is None else factor == 0
    else:
        is_idle = model.quantity({n: d.middle() for n, d in problem.domains.items()}) == 0
    # Without demand there is no order, whatever the terms.
    terms = OrderTerms(None if least is None else where(is_idle, 0.0, least), most, pack)

    if name and can_narrow:
        if factor is None:  # The decision is the order itself, as in the EOQ.
            return _with_order_now(_narrowed(problem, name, terms), terms)
        # An idle decision gets steps so fine that they bind nothing.
        unit = where(is_idle, 1e-9, abs(factor))
        limits = terms.least, most, pack if pack is None else where(is_idle, 1e-18, pack)
        problem = _narrowed(
            problem, name, OrderTerms(*(x if x is None else x / unit for x in limits))
        )
        problem = problem.refused(factor < 0, Status.INFEASIBLE)
    else:
        problem = _constrained(problem, lambda x: Condition(model.formula_quantity(x), *terms))
    problem = problem._replace(
        order=Order(model.formula_quantity, terms, name if can_narrow else None)
    )
    return _with_order_now(problem, terms)


def _with_order_now(problem: Problem, terms: OrderTerms) -> Problem:
    def outputs(point: Point) -> dict[Column, Any]:
        found = dict(problem.outputs(point))
        if _ORDER_NOW in found:
            found[_ORDER_NOW] = terms.raised(found[_ORDER_NOW])
        return found

    return problem._replace(outputs=outputs)


def _constrained(problem: Problem, terms: Callable[[Point], Condition]) -> Problem:
    return problem._replace(
        constraints=lambda point: {**problem.constraints(point), ORDER_TERMS: terms(point)}
    )


def _narrowed(problem: Problem, name: str, terms: OrderTerms) -> Problem:
    domain = problem.domains[name].within(terms.least, terms.most)
    if (step := domain.step if terms.pack is None else terms.pack) is not None:
        domain = domain.in_steps(step)
    narrowed = problem._replace(domains={**problem.domains, name: domain})
    return narrowed.refused(domain.lower > domain.upper, Status.INFEASIBLE)
