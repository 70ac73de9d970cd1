"""Binds the order quantity to a supplier's minimum, maximum and pack."""

from collections.abc import Mapping
from typing import Any

from ..._expression.functions import maximum, minimum, where
from ..._problem.conditions import Condition, nearest_multiple
from ..._problem.model import Model
from ..._problem.problem import ORDER_TERMS, Point, Problem
from ..._problem.results import QUANTITY, Column
from ..._problem.status import Status

_HAIR = 1 + 1e-11


def impose_order_terms(problem: Problem, model: Model) -> Problem:
    """They narrow a decision that is the order quantity itself, and else become a constraint."""
    if not (terms := model.order_terms()):
        return problem
    pack, most = terms.get("pack_size"), terms.get("max_order_quantity")
    least: Any = terms.get("min_order_quantity", pack)
    if pack is not None:
        least = maximum(least, pack)
    ordering = model.ordering_decision()
    if ordering and problem.domains[ordering].step is None:
        return _narrowed(problem, ordering, least, most, pack)

    # Without demand there is no order, whatever the terms.
    middle = {name: d.nearest(0.5 * d.lower + 0.5 * d.upper) for name, d in problem.domains.items()}
    least = None if least is None else where(model.quantity(middle) == 0, 0.0, least)

    def constraints(point: Point) -> dict[str, Condition]:
        terms = Condition(model.quantity(point), least, most, pack)
        return {**problem.constraints(point), ORDER_TERMS: terms}

    def outputs(point: Point) -> dict[Column, Any]:
        found = dict(problem.outputs(point))
        return found | {QUANTITY: _tidied(found[QUANTITY], least, most, pack)}

    return problem._replace(constraints=constraints, outputs=outputs)


def _narrowed(problem: Problem, name: str, least: Any, most: Any, pack: Any) -> Problem:
    domain = problem.domains[name]
    if least is not None:
        least = where(domain.upper == 0, 0.0, least)
        domain = domain._replace(
            lower=maximum(domain.lower, least),
            open_below=domain.open_below & (least <= domain.lower),
        )
    if most is not None:
        domain = domain._replace(
            upper=minimum(domain.upper, most), open_above=domain.open_above & (most >= domain.upper)
        )
    lower, upper = domain.lower, domain.upper
    domain = domain if pack is None else domain.in_steps(pack)

    def outputs(point: Point) -> Mapping[Column, Any]:
        return problem.outputs({**point, name: _tidied(point[name], lower, upper, None)})

    narrowed = problem._replace(domains={**problem.domains, name: domain}, outputs=outputs)
    return narrowed.refused(domain.lower > domain.upper, Status.INFEASIBLE)


def _tidied(quantity: Any, least: Any, most: Any, pack: Any) -> Any:
    """Rounding may have left an order that meets the terms a hair beside them."""
    quantity = quantity if pack is None else nearest_multiple(quantity, pack)
    quantity = quantity if least is None else where(quantity <= least * _HAIR, least, quantity)
    return quantity if most is None else where(quantity * _HAIR >= most, most, quantity)
