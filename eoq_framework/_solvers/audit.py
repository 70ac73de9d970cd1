"""Marks each result whose numbers rounding or a numerical rule has spoilt.

Each number of a result is computed again, with an estimate of those two errors.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import PolicyError
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.points import either_side
from .._problem.precision import IMPRECISION, TOLERANCE, Estimate, Imprecision, error_estimates
from .._problem.results import BOUND, PROVED, Results
from .._problem.rows import row_of, take
from .._problem.status import CODES, Status

ErrorEstimator = Callable[[Mapping[str, Any], int], list[Estimate]]
"""From the parameters and decisions of so many items to their estimates, as columns."""


@np.errstate(all="ignore")
def audit(estimate: ErrorEstimator, spec: Spec, values: Mapping[str, Any], out: Results) -> None:
    """Gives the status `not_converged`, and a cause, to each row of `out` that is unreliable."""
    rows = np.flatnonzero(np.isfinite(out.profit))
    points = {**values, **out.group("decision")}
    if not len(rows):
        return
    if len(rows) < len(out):
        points = take(points, rows)
    found = estimate(points, len(rows))
    suspects = np.flatnonzero(_causes(found, len(rows)))
    if not len(suspects):
        return
    points, count = take(points, suspects), len(suspects)
    found = [Estimate(**take(number._asdict(), suspects)) for number in found]
    above, below = (estimate(moved, count) for moved in either_side(spec, points))
    for place, (here, *sides) in enumerate(zip(found, above, below, strict=False)):
        change = np.fmin(*(abs(side.value - here.value) for side in sides))
        found[place] = here._replace(size=here.size + np.nan_to_num(change, posinf=0.0))
    causes = _causes(found, count)
    if len(spoilt := rows[suspects[causes != 0]]):
        out[IMPRECISION][spoilt], out.status[spoilt] = (
            causes[causes != 0],
            CODES[Status.NOT_CONVERGED],
        )
        if BOUND in out.columns:
            out[BOUND][spoilt], out[PROVED][spoilt] = math.nan, 0


def _causes(found: list[Estimate], count: int) -> NDArray[np.int8]:
    causes = np.zeros(count, np.int8)
    for number in found:
        if np.ndim(number.quadrature):
            # The finer rule may meet a point where the integrand has no value.
            rough = ~(number.quadrature <= TOLERANCE * number.size) & np.isfinite(number.size)
            causes[rough & np.isfinite(number.value)] = np.max(number.cause)
    # Rounding makes any two rules differ, so it is the cause where both show. Not so in a stiff
    # equation, whose steps blow up the bound on rounding too.
    is_open = causes != Imprecision.ROUGH_EQUATION
    for number in found:
        if np.ndim(number.rounding):
            causes[is_open & (number.rounding > TOLERANCE * number.size)] = Imprecision.LOST_DIGITS
    return causes


def plain_errors(spec: Spec) -> ErrorEstimator:
    """The estimator for a policy that cannot be recorded. It sees only the profit's rounding."""

    from .python.backend import scatter

    def of_one(model: Model) -> list[Estimate]:
        profit, *others = error_estimates(model, {}, integrates=True)
        return [profit._replace(rounding=scatter(model, profit.size)), *others]

    def estimate(points: Mapping[str, Any], count: int) -> list[Estimate]:
        try:
            rows = [of_one(Model(spec, row_of(points, row))) for row in range(count)]
        except PolicyError:
            return []  # A policy may refuse a nearby point that is beyond its bounds.
        return [Estimate(*np.transpose(column)) for column in zip(*rows, strict=False)]

    return estimate
