"""What branch and bound works on: a lifted problem, or one with a decision solved in closed form.

A decision z is solved if the objective is a + b·z + c/z and every row is linear in z or in 1/z. The
rows then become bounds on z, which move with the other axes.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from ..._expression.derivatives import differentiate
from ..._expression.functions import maximum, minimum, where
from ..._expression.graph import Traced
from ..._expression.nodes import nest
from ..._expression.polynomial import Polynomial
from ..._expression.rewrites import with_shared_powers
from .closed_form import Axis, ClosedForm, Placing, at
from .lifting import Lifted

_HAIR = 1 + 1e-12


class Searched(NamedTuple):
    functions: list[Traced]
    """The objective, and then what must be 0 or more."""
    slopes: list[list[Traced]]
    """Of the functions, along each axis."""
    implied: list[Traced]
    """The least and the most of each switch."""
    solved: Placing


def as_lifted(lifted: Lifted) -> Searched:
    written = [lifted.objective, *(row.slack for row in lifted.rows)]
    functions = list(map(with_shared_powers, written))
    slopes = [differentiate(functions, axis.variable) for axis in lifted.axes]
    implied = [end for switch in lifted.switches for end in (switch.least, switch.most)]
    return Searched(functions, slopes, implied, {})


def with_a_decision_solved(lifted: Lifted) -> Searched | None:
    objective = with_shared_powers(lifted.objective)
    for axis in lifted.decisions:
        form = None if axis.whole else _form(objective, axis)
        if form and not form.is_quadratic and (bounded := _bounded_by_rows(lifted, axis)):
            return _solved(lifted, form, *bounded)
    return None


def _form(root: Traced, axis: Axis) -> ClosedForm | None:
    """Collecting in all the axes cancels more, but sees nothing through a switch."""
    forms = (ClosedForm.find(Polynomial(root, bits), axis) for bits in (-1, axis.variable.varies))
    return next(filter(None, forms), None)


def _bounded_by_rows(lifted: Lifted, axis: Axis) -> tuple[Axis, list[Traced]] | None:
    """The decision's range, and rows without it that hold where that range is not empty."""
    lower, upper, ranges, rows = axis.lower, axis.upper, 0, []
    smooth = [other.variable.varies for other in lifted.decisions if not other.whole]
    for row in lifted.rows:
        if not row.slack.varies & axis.variable.varies:
            rows.append(with_shared_powers(row.slack))
            continue
        form = _form(row.slack, axis)
        if form is None or not (form.parts.keys() <= {0, 1} or form.parts.keys() <= {-1, 0}):
            return None
        power, zero = min([0, *form.parts]), lifted.graph.lift(0.0)
        level: Any = form.parts.get(power, zero)
        slope: Any = form.parts.get(power + 1, zero)
        # Where a slope may vanish the bound has a pole, and a surface of poles takes many boxes.
        if len(smooth) > 2 and any(slope.varies & other for other in smooth):
            return None
        root = -level / slope
        lower = maximum(lower, where(slope > 0, root, axis.lower))
        upper = minimum(upper, where(slope < 0, root, axis.upper))
        rows.append(level + slope * where(slope > 0, axis.upper, axis.lower))
        ranges += not row.follows_on
    if ranges > 1:
        rows.append(upper * _HAIR - lower)
    lower = minimum(lower, axis.upper)
    upper = maximum(upper, lower)
    # If z may be negative, NaN sends the item to the search that assumes nothing.
    return replace(axis, lower=lower + where(axis.lower < 0, math.nan, 0.0), upper=upper), rows


def _solved(lifted: Lifted, form: ClosedForm, bounded: Axis, rows: list[Traced]) -> Searched:
    z, lift = form.axis, lifted.graph.lift
    solved = {z: form._replace(axis=bounded).best({})}
    objective, ends = nest(form.parts, z.variable), [lift(bounded.lower), lift(bounded.upper)]
    pull: Any = at(solved, differentiate([objective], z.variable))[0]
    slopes = []
    for axis in lifted.axes:
        own, *others = differentiate([objective, *rows, *ends], axis.variable)
        *others, lower, upper = others
        # At its best value z adds to a slope only through the bound that holds it.
        slope = at(solved, [own])[0]
        for force, drift in ((minimum(pull, 0.0), lower), (maximum(pull, 0.0), upper)):
            slope = slope if drift.number == 0 else slope + force * drift
        slopes.append([lift(0.0)] * (1 + len(rows)) if axis is z else [slope, *others])
    implied = []
    for switch in lifted.switches:
        first, last = (at({z: lift(x)}, [switch.least, switch.most]) for x in (z.lower, z.upper))
        implied += [
            lifted.graph.apply(op, *ends)
            for op, *ends in zip(("min", "max"), first, last, strict=True)
        ]
    return Searched([*at(solved, [objective]), *rows], slopes, implied, solved)
