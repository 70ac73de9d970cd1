"""The errors that rounding and numerical rules leave in a result, and how its author mends them."""

import enum
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._expression.derivatives import may_cancel, rounding_errors
from .._expression.graph import Traced
from .._expression.quadrature import finer_rules
from .model import Model
from .results import Column, Results

IMPRECISION = Column("mark", "imprecision")
"""An `Imprecision`, or zero."""

TOLERANCE = 1e-6
"""The share of a number's size by which it may be in error."""
_NEGLIGIBLE = 1e-6
"""An output this small, such as a tail's probability, need not keep its digits."""


class Imprecision(enum.IntEnum):
    LOST_DIGITS = 1
    ROUGH_INTEGRAL = 2
    ROUGH_EQUATION = 3
    ROUGH_ROOT = 4
    ROUGH_MEAN = 5

    @property
    def note(self) -> str:
        return f"This result is unreliable: the policy {self.reason}."

    @property
    def reason(self) -> str:
        if self is Imprecision.LOST_DIGITS:
            return (
                "loses its digits to rounding, as a difference of nearly equal numbers does. Write "
                "exp(x) - 1 as eoqf.expm1(x), log(1 + x) as eoqf.log1p(x), and "
                "(exp(x) - 1 - x)/x**2 as eoqf.exprel2(x)"
            )
        if self is Imprecision.ROUGH_EQUATION:
            return (
                "has a differential equation whose result changes when it is given more steps. "
                "Start a new eoqf.ode at each kink or jump of its slope, split a phase in which "
                "the solution changes fast, and narrow the bounds that let it grow so long"
            )
        if self is Imprecision.ROUGH_ROOT:
            return (
                "has a root that changes when it is given more rounds. Narrow the range of "
                "eoqf.root, and keep its function smooth there"
            )
        if self is Imprecision.ROUGH_MEAN:
            return (
                "has a mean that changes when it is given more points. eoqf.expect needs a "
                "function that is smooth over the whole distribution; for one with a kink or a "
                "pole, write eoqf.integral over the density, on each side of it"
            )
        return (
            "has an integral that changes when it is given more points. Split eoqf.integral at "
            "each kink, jump or spike of its integrand, end it where the integrand dies away, and "
            "substitute away a pole at a limit"
        )


_ROUGH = {
    "ode": Imprecision.ROUGH_EQUATION,
    "expect": Imprecision.ROUGH_MEAN,
    "integral": Imprecision.ROUGH_INTEGRAL,
    "root": Imprecision.ROUGH_ROOT,
}
"""What is blamed for a policy's error: the first of these that it uses."""


def imprecise_rows(found: Results) -> Iterator[tuple[Imprecision, NDArray[np.intp]]]:
    for cause in Imprecision if IMPRECISION in found.columns else ():
        if len(rows := np.flatnonzero(found[IMPRECISION] == cause)):
            yield cause, rows


class Estimate(NamedTuple):
    """One number of a result, what its errors are measured against, and those errors."""

    value: Any
    size: Any
    rounding: Any
    quadrature: Any
    """The error of all the numerical rules in it."""
    cause: Any = Imprecision.ROUGH_INTEGRAL
    """The likeliest of those rules to be at fault."""


def error_estimates(model: Model, point: Mapping[str, Any], *, integrates: bool) -> list[Estimate]:
    """The profit, outputs and constraints. Rounding can be followed in traced values only."""
    values, sizes = zip(*_numbers(model, point), strict=True)
    rounding = [
        rounding_errors([value])[0] if type(value) is Traced and may_cancel([value]) else 0.0
        for value in values
    ]
    quadrature, used = [0.0] * len(values), set[str]()
    if integrates:
        with finer_rules() as used:
            # A model of its own, since the parameters may have cached an integral.
            finer = _numbers(Model(model.spec, model.values), point)
        quadrature = [
            0.0 if again is value else abs(again - value)
            for (again, _), value in zip(finer, values, strict=True)
        ]
    cause = next((own for name, own in _ROUGH.items() if name in used), Imprecision.ROUGH_INTEGRAL)
    numbers = zip(values, sizes, rounding, quadrature, strict=True)
    return [Estimate(*number, cause) for number in numbers]


def _numbers(model: Model, point: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    numbers = [(model.profit(point), model.size(point))]
    numbers += [(value, abs(value) + _NEGLIGIBLE) for value in model.outputs(point).values()]
    for condition in model.constraints(point).values():
        numbers.append((condition.value, abs(condition.value) + abs(condition.slack())))
    return numbers
