"""What Rust gives where Python raises: an infinity or NaN. Only a failed statement runs these."""

import math
from collections.abc import Callable
from math import inf, nan


def div(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(inf, b)


def quotient(a: float, b: float) -> float:
    """a/b, kept below a whole number that the exact quotient does not reach."""
    rounded = div(a, b)
    return math.nextafter(rounded, -inf) if b and rounded - a // b == 1 else rounded


def pow(a: float, b: float) -> float:
    try:
        return math.pow(a, b)
    except (OverflowError, ValueError):
        if a < 0 and b % 1:
            return nan
        return math.copysign(inf, a) if b % 2 == 1 else inf


def _total(
    function: Callable[[float], float], otherwise: Callable[[float], float]
) -> Callable[[float], float]:
    def total(x: float) -> float:
        try:
            return float(function(x))
        except (OverflowError, ValueError):
            return otherwise(x)

    return total


sqrt = _total(math.sqrt, lambda x: nan)
exp = _total(math.exp, lambda x: inf)
expm1 = _total(math.expm1, lambda x: inf)
log = _total(math.log, lambda x: nan if x else -inf)
log1p = _total(math.log1p, lambda x: -inf if x == -1 else nan)
sin = _total(math.sin, lambda x: nan)
cos = _total(math.cos, lambda x: nan)
floor = _total(math.floor, lambda x: x)
rint = _total(round, lambda x: x)
