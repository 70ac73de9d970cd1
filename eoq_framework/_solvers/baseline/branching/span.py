"""An interval whose ends are recorded formulas, and its arithmetic where a sign is sure."""

import functools
import operator
from dataclasses import dataclass, replace
from typing import Any

from ...._expression.functions import where
from .foresight import Sure

Ends = tuple[Any, Any]


@dataclass(frozen=True, eq=False)
class Span:
    """A step that may jump has two bits in the variable `doubts`, for its state in `intervals.py`.

    `bits` are those of the steps that this value depends on.
    """

    lo: Any
    hi: Any
    bits: int = 0
    sure: Sure = Sure()  # noqa: RUF009

    @property
    def gap_bits(self) -> int:
        return self.bits & int("10" * (self.bits.bit_length() // 2 + 1), 2)

    @property
    def is_continuous(self) -> str:
        return f"not doubts & {self.bits}" if self.bits else "True"

    @property
    def is_defined(self) -> str:
        return f"not doubts & {self.gap_bits}" if self.gap_bits else "True"

    def with_sign(self, sign: int) -> "Span":
        return replace(self, sure=self.sure._replace(sign=sign, is_nonzero=True))


def both(*conditions: str) -> str:
    return " and ".join(text for text in conditions if text != "True") or "True"


def bits_of(*spans: Span) -> int:
    return functools.reduce(operator.or_, (span.bits for span in spans))


def _by_sign(x: Span, positive: Ends, negative: Ends) -> Ends:
    """For each end of x, the entry of the pair that goes with that end's sign."""
    if x.sure.sign:
        return positive if x.sure.sign > 0 else negative
    return where(x.lo >= 0, positive[0], negative[0]), where(x.hi > 0, positive[1], negative[1])


def product(signed: Span, x: Span) -> Ends:
    small_first = (signed.lo, signed.hi)[:: signed.sure.sign]
    low, high = _by_sign(x, small_first, small_first[::-1])
    return (x.lo * low, x.hi * high)[:: signed.sure.sign]


def quotient(x: Span, signed: Span) -> Ends:
    large_first = (signed.hi, signed.lo)[:: signed.sure.sign]
    low, high = _by_sign(x, large_first, large_first[::-1])
    return (x.lo / low, x.hi / high)[:: signed.sure.sign]
