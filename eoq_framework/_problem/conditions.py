"""Conditions on a value: limits, and being a whole multiple of a step."""

import functools
from typing import Any, NamedTuple

from .._expression.functions import ceil, floor, maximum, minimum

ROUNDING = 1e-12
"""A condition may be missed by this share of its terms."""
_FAR = 1e300
"""A limit that is further out, or infinite, would overflow when it is subtracted."""


class Condition(NamedTuple):
    value: Any
    at_least: Any = None
    at_most: Any = None
    step: Any = None

    def sides(self) -> list[tuple[Any, Any]]:
        """Pairs of which the first may not exceed the second."""
        pairs = [] if self.at_least is None else [(maximum(self.at_least, -_FAR), self.value)]
        return (
            pairs if self.at_most is None else [*pairs, (self.value, minimum(self.at_most, _FAR))]
        )

    def slack(self) -> Any:
        return functools.reduce(minimum, (high - low for low, high in self.sides()))

    def is_within_limits(self) -> Any:
        holds: Any = True
        for low, high in self.sides():
            holds = holds & (low - ROUNDING * minimum(abs(low), abs(high)) <= high)
        return holds

    def holds(self) -> Any:
        if self.step is None:
            return self.is_within_limits()
        miss = abs(self.value - nearest_multiple(self.value, self.step))
        return self.is_within_limits() & (miss <= 10 * ROUNDING * abs(self.value))


def nearest_multiple(value: Any, step: Any) -> Any:
    return floor(value / step + 0.5) * step


def multiples_within(lower: Any, upper: Any, step: Any) -> tuple[Any, Any]:
    """The first and the last. One that rounding has put just outside counts, as 3 × 0.7 for 2.1."""
    first, last = lower / step, upper / step
    return ceil(first - _give(first)) * step, floor(last + _give(last)) * step


def _give(count: Any) -> Any:
    return minimum(ROUNDING * abs(count), 1e-3)
