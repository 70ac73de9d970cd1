"""Warns of a result whose formula has lost its digits to rounding."""

import math
from collections.abc import Mapping

from ..._errors import warn
from ..._expression.evaluation import in_long_floats
from ..._expression.graph import Traced
from ..._problem.model import Model

_LOST = 1e-6


def warn_of_lost_digits(
    formula: Traced,
    inputs: Mapping[str, Traced],
    model: Model,
    point: Mapping[str, float],
    profit: float,
) -> None:
    def precisely(factor: float) -> float:
        numbers = {**model.values, **{name: x * factor for name, x in point.items()}}
        known = {x.index: numbers[name] for name, x in inputs.items()}
        return float(in_long_floats(formula, known))

    exact, costs = precisely(1), model.terms(model.policy.costs, point).values()
    scale = abs(profit) + sum(map(abs, costs))
    if not abs(exact - profit) > _LOST * scale:
        return
    # A profit near zero has no scale of its own, so its change nearby gives it one.
    changes = [abs(precisely(factor) - exact) for factor in (0.99, 1.01)]
    if abs(exact - profit) > _LOST * min(filter(math.isfinite, changes), default=0):
        warn(
            f"{model.spec.name} loses its digits to rounding, so this result is unreliable: "
            f"the profit comes out as {profit:.9g}, but as {exact:.9g} with more precision. "
            "Avoid differences of nearly equal numbers; eoqf.expm1 and eoqf.log1p help"
        )
