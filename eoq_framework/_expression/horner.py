"""Writes a polynomial in nested form."""

from typing import Any, cast

from .nodes import N


def nest(coefficients: dict[int, Any], base: N) -> N:
    """Σ coefficient · base^exponent, by Horner's rule on each side of exponent zero."""
    total: Any = coefficients.get(0, base.graph.lift(0.0))
    signs = [1, -1]
    if max(coefficients, default=0) == 2 and {0, 1} <= coefficients.keys():
        total = base.graph.apply("quadratic", total, coefficients[1], coefficients[2], base)
        signs = [-1]
    for sign in signs:
        side = base.graph.lift(0.0)
        for exponent in range(max((sign * e for e in coefficients), default=0), 0, -1):
            side = (side + coefficients.get(sign * exponent, 0.0)) * cast(Any, base) ** sign
        total = total + side
    return cast(N, total)
