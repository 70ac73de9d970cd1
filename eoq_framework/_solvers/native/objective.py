"""Rewrites a traced profit into the cheapest equivalent function to search.

One decision whose best value has a closed form is solved, and the search runs over the others. A
`Scan` says what is computed at each lattice point, and where a climb starts from a peak.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._expression.derivatives import gradient_and_hessian
from ..._expression.functions import where
from ..._expression.graph import Traced
from ..._expression.nodes import nest, reachable
from ..._expression.operations import OPERATIONS
from ..._expression.polynomial import Polynomial
from ..._expression.rewrites import with_shared_powers
from ..reductions.closed_form import Axis, ClosedForm, at
from ..ticks import magnitude_ticks, share_ticks

AFTER_SCAN = 1 << 60
"""Marks an input that is known only once the lattice has been scanned."""

_DENSE = {1: 48, 2: 32, 3: 16, 4: 10, 5: 6, 6: 4, 7: 4, 8: 3}
_SPARSE = {1: 11, 2: 9, 3: 7}
"""With nine ticks on a single axis, about one random item in five million misses its optimum."""
_THRIFTY = {1: (16, 24), 2: (7, 14), 3: (5, 10), 4: (4, 7)}
"""Ticks for a fraction and for any other decision, where integrals make each point expensive."""
_EXPENSIVE = 1000


class Scan(NamedTuple):
    ticks: list[list[Any]]
    value: Traced
    slopes: list[Traced]
    spacings: list[Traced]
    starts: list[Traced]
    cells: list[Traced]
    unseen: Traced
    """How much the profit varies along the solved decision, which the climb cannot see."""
    branching: bool = False


def plain_scan(axes: Sequence[Axis], value: Traced, gradient: list[Traced], unseen: Traced) -> Scan:
    spacings = [value.graph.input(AFTER_SCAN) for _ in axes]
    ticks = [_ticks(axis, _DENSE[len(axes)]) for axis in axes]
    if value.graph.has_integrals and len(axes) in _THRIFTY and work(value) > _EXPENSIVE:
        ticks = [_ticks(axis, _THRIFTY[len(axes)][not axis.is_share]) for axis in axes]
    starts = [axis.variable for axis in axes]
    return Scan(ticks, value, gradient, spacings, starts, spacings, unseen)


def relaxed_scan(
    solved: ClosedForm, forms: Sequence[ClosedForm], value: Traced, gradient: list[Traced]
) -> Scan:
    """For a profit that is quadratic along every axis; `value` still depends on `solved`.

    Optimising one decision at a time is then exact and cheap, and finds a ridge however narrow it
    is. If the last axis is a magnitude, it is not sampled: it takes turns with the solved
    decision, once from each end of that one's range. Shares need only a few ticks.
    """
    z, last = solved.axis, forms[-1]
    branching = not last.axis.is_share and not solved.is_quadratic
    point = {form.axis: form.axis.variable for form in forms}
    spacings = [value.graph.input(AFTER_SCAN) for _ in forms]
    cells = list(spacings)
    ticks = [
        share_ticks(axis.lower, axis.upper, _SPARSE[len(forms)])
        if axis.is_share
        else _ticks(axis, _DENSE[len(forms)])
        for axis in point
    ]
    if branching:
        ticks[-1] = [z.lower, z.upper]
        cells[-1] = value.graph.lift((last.axis.upper - last.axis.lower) / 8)
        point[z] = last.axis.variable
        point[last.axis] = last.best(point, inset=True)
        point[z] = solved.best(point)
        point[last.axis] = last.best(point, inset=True)
    point[z] = solved.best(point, inset=True)
    if len(forms) == 1 and not branching:
        # With no other axis to share work with, this form of the slope is the shorter.
        gradient = [last.slope()]
    sampled, *slopes = at(point, [value, *gradient])
    if branching:
        slopes[-1] = value.graph.lift(0.0)
    for form in forms:
        point[form.axis] = form.best(point, inset=branching and form is last)
    starts = [point[form.axis] for form in forms]
    return Scan(ticks, sampled, slopes, spacings, starts, cells, solved.variation(point), branching)


def _ticks(axis: Axis, count: int) -> list[Any]:
    return (share_ticks if axis.is_share else magnitude_ticks)(axis.lower, axis.upper, count)


def work(root: Traced) -> int:
    """The time that a point of the search takes, in additions."""
    return sum(
        OPERATIONS[node.op].cost if node.args else 1 for node in reachable([root]) if node.varies
    )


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
