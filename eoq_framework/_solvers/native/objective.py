"""Rewrites a traced profit into the cheapest equivalent function to search.

One decision whose best value has a closed form is solved, and the search runs over the others.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._expression.derivatives import gradient_and_hessian
from ..._expression.functions import where
from ..._expression.graph import Traced
from ..._expression.horner import nest
from ..._expression.polynomial import Polynomial
from ..._expression.powers import with_shared_powers
from ..reductions.closed_form import Axis, ClosedForm, at
from .scan import Scan, plain_scan, relaxed_scan, work


class Objective(NamedTuple):
    axes: dict[str, Traced]
    """The decisions that are searched."""
    value: Traced
    gradient: list[Traced]
    hessian: list[list[Traced]]
    scan: Scan
    rewritten: bool
    solved: dict[str, Traced]
    """The decision that follows from the axes in closed form, if any."""


def as_written(profit: Traced, axes: Sequence[Axis], *, rewritten: bool = False) -> Objective:
    gradient, hessian = gradient_and_hessian(profit, [axis.variable for axis in axes])
    scan = plain_scan(axes, profit, gradient, profit.graph.lift(0.0))
    return Objective(_by_name(axes), profit, gradient, hessian, scan, rewritten, {})


def simplified(profit: Traced, axes: Sequence[Axis]) -> Objective:
    polynomial = Polynomial(hoisted := with_shared_powers(profit))
    forms = [form for axis in axes if (form := ClosedForm.find(polynomial, axis))]
    if not forms:
        cheapest = min((profit, hoisted, polynomial.horner(polynomial.terms)), key=work)
        return as_written(cheapest, axes, rewritten=cheapest is not profit)

    # Solve the decision that would be the dearest to sample.
    solved, *others = sorted(forms, key=lambda form: (form.is_quadratic, form.axis.is_share))
    z = solved.axis
    simple = len(forms) == len(axes) and 1 <= len(others) <= 3
    simple = simple and all(form.is_quadratic for form in others)
    others.reverse()
    searched = [form.axis for form in others] if simple else [a for a in axes if a is not z]

    value, best = nest(solved.parts, z.variable), solved.best({})
    gradient, hessian = gradient_and_hessian(value, [axis.variable for axis in (*searched, z)])
    gradient.pop()
    coupling = hessian.pop()
    # Where z is interior it moves with the axes, which flattens the curvature along them.
    inverse: Any = solved.inverse_curvature()
    response = where((best > z.lower) & (best < z.upper), inverse, 0.0)
    hessian = [
        at({z: best}, [entry - coupling[i] * response * coupling[j] for j, entry in enumerate(row)])
        for i, row in enumerate(hessian)
    ]
    reduced, *slopes = at({z: best}, [value, *gradient])
    if simple:
        scan = relaxed_scan(solved, others, value, gradient)
    else:
        scan = plain_scan(searched, reduced, slopes, solved.variation({z: best}))
    return Objective(_by_name(searched), reduced, slopes, hessian, scan, True, {z.name: best})


def _by_name(axes: Sequence[Axis]) -> dict[str, Traced]:
    return {axis.name: axis.variable for axis in axes}
