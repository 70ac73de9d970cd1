"""The numbers of a result, each with the errors that rounding and integrals leave in it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._expression.graph import Traced
from .._expression.quadrature import finer_rules
from .._expression.rounding import may_cancel, rounding_errors
from .model import Model

_NEGLIGIBLE = 1e-6
"""An output this small, such as a tail's probability, need not keep its digits."""


class Reading(NamedTuple):
    """One number of a result, what its errors are measured against, and those errors."""

    value: Any
    size: Any
    rounding: Any
    quadrature: Any


def readings(model: Model, point: Mapping[str, Any], *, integrates: bool) -> list[Reading]:
    """The profit, outputs and constraints. Rounding can be followed in traced values only."""
    values, sizes = zip(*_numbers(model, point), strict=True)
    rounding = [
        rounding_errors([value])[0] if type(value) is Traced and may_cancel([value]) else 0.0
        for value in values
    ]
    quadrature = [0.0] * len(values)
    if integrates:
        with finer_rules():
            # A model of its own, since the parameters may have cached an integral.
            finer = _numbers(Model(model.spec, model.values), point)
        quadrature = [
            0.0 if again is value else abs(again - value)
            for (again, _), value in zip(finer, values, strict=True)
        ]
    return list(map(Reading, values, sizes, rounding, quadrature))


def _numbers(model: Model, point: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    numbers = [(model.profit(point), model.size(point))]
    numbers += [(value, abs(value) + _NEGLIGIBLE) for value in model.outputs(point).values()]
    for condition in model.constraints(point).values():
        numbers.append((condition.value, abs(condition.value) + abs(condition.slack())))
    return numbers
