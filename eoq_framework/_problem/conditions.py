"""Conditions on a value: limits, being a whole multiple of a step, and a supplier's order terms."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from .._expression.functions import ceil, floor, maximum, minimum, where

ROUNDING = 1e-12
"""A limit may be missed by this share of the terms that are compared."""
SAME_ORDER = 1e-11
"""Two orders that differ by less than this share are one order."""
_FAR = 1e300
"""A limit that is further out, or infinite, would overflow when it is subtracted."""


class Condition(NamedTuple):
    """A value that must lie between two limits, and be a multiple of a step. Each may be `None`."""

    value: Any
    at_least: Any = None
    at_most: Any = None
    step: Any = None

    def each(self, change: Callable[[Any], Any]) -> "Condition":
        """With each of its numbers changed."""
        return Condition(*(number if number is None else change(number) for number in self))

    def sides(self) -> list[tuple[Any, Any]]:
        """Pairs of which the first may not exceed the second."""
        pairs = [] if self.at_least is None else [(maximum(self.at_least, -_FAR), self.value)]
        return (
            pairs if self.at_most is None else [*pairs, (self.value, minimum(self.at_most, _FAR))]
        )

    def slack(self) -> Any:
        return functools.reduce(minimum, (high - low for low, high in self.sides()))

    def clipped(self) -> Any:
        """The value, or the limit that it is beyond."""
        value = self.value if self.at_least is None else maximum(self.value, self.at_least)
        return value if self.at_most is None else minimum(value, self.at_most)

    def may_cancel(self) -> bool:
        """Whether its limits may say nothing of the size of its terms, as in `a - b == 0`."""
        if self.at_least is not None and self.at_most is not None:
            return True
        limit = self.at_most if self.at_least is None else self.at_least
        return bool(getattr(limit, "number", limit) == 0)

    def is_within_limits(self, size: Any = None) -> Any:
        """`size` is that of the value's terms, where they may be larger than the value."""
        holds: Any = True
        for low, high in self.sides():
            scale = minimum(abs(low), abs(high))
            scale = scale if size is None else maximum(scale, size)
            holds = holds & (low - ROUNDING * scale <= high)
        return holds

    def holds(self, size: Any = None) -> Any:
        if self.step is None:
            return self.is_within_limits(size)
        is_multiple = _is_same(self.value, nearest_multiple(self.value, self.step))
        return self.is_within_limits(size) & is_multiple


class OrderTerms(NamedTuple):
    """A supplier's least order, largest order and pack size. Each may be `None`."""

    least: Any = None
    most: Any = None
    pack: Any = None

    def shown(self, order: Any) -> Any:
        """The order, moved onto a limit or a number of packs that rounding has left it beside."""
        exact = [limit for limit in (self.least, self.most) if limit is not None]
        if self.pack is not None:
            exact.insert(0, nearest_multiple(order, self.pack))
        for value in exact:
            order = where(_is_same(order, value), value, order)
        return order

    def raised(self, order: Any) -> Any:
        """The least order in whole packs that reaches both this one and the minimum. 0 stays 0."""
        allowed = order if self.least is None else maximum(order, self.least)
        if self.pack is not None:
            count = allowed / self.pack
            count = ceil(count - minimum(SAME_ORDER * abs(count), 1e-3))
            allowed = where(self.pack > 0, multiple(count, self.pack), allowed)
        return where(order > 0, allowed, order)


def _is_same(order: Any, other: Any) -> Any:
    return abs(order - other) <= SAME_ORDER * abs(order)


def multiple(count: Any, step: Any) -> Any:
    """count × step as it is on paper: 3 × 18.9 is 56.7, where floats give 56.699999999999996.

    A price break at 56.7 would otherwise be missed.
    """
    numerator, denominator = _float_fraction(step) if type(step) is float else _fraction(step)
    return count * numerator / denominator


def _fraction(step: Any) -> tuple[Any, Any]:
    """A step of up to nine decimals as a whole number over a power of ten, and any other over 1."""
    numerator: Any = step
    denominator: Any = 1.0
    for power in (1e9, 1e6, 1e3, 1.0):
        whole = floor(step * power + 0.5)
        fits = whole / power == step
        numerator, denominator = where(fits, whole, numerator), where(fits, power, denominator)
    return numerator, denominator


_float_fraction = functools.lru_cache(maxsize=64)(_fraction)


def nearest_multiple(value: Any, step: Any) -> Any:
    return multiple(floor(value / step + 0.5), step)


def multiples_within(lower: Any, upper: Any, step: Any) -> tuple[Any, Any]:
    """The first and the last. One that rounding has put just outside counts."""
    first, last = lower / step, upper / step
    return multiple(ceil(first - _give(first)), step), multiple(floor(last + _give(last)), step)


def _give(count: Any) -> Any:
    return minimum(ROUNDING * abs(count), 1e-3)
