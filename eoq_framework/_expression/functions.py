"""Functions for policies. They work on floats, arrays and traced values alike.

Outside its domain a function gives NaN or infinity, as in Rust, instead of raising.
"""

import sys
from typing import Any, cast

import numpy as np

from .graph import Traced
from .operations import OPERATIONS

LARGEST = sys.float_info.max

_PLAIN = frozenset({float, int, bool, np.float64})


def applied(name: str, *operands: Any) -> float:
    """The operation of that name, recorded if an operand is traced."""
    operation = OPERATIONS[name]
    plain = type(operands[0]) is float
    if plain and operation.plain:
        try:
            return operation.plain(*operands)
        except (ValueError, OverflowError):
            pass
    for operand in operands:
        if type(operand) is Traced:
            return cast(float, operand.graph.apply(name, *operands))
    with np.errstate(all="ignore"):
        found = operation.function(*operands)
    return cast(float, float(found) if plain and not found.ndim else found)


def sqrt(x: float) -> float:
    """The square root."""
    return applied("sqrt", x)


def exp(x: float) -> float:
    """e to the power x."""
    return applied("exp", x)


def expm1(x: float) -> float:
    """exp(x) − 1, without losing digits near zero."""
    return applied("expm1", x)


def log(x: float) -> float:
    """The natural logarithm."""
    return applied("log", x)


def log1p(x: float) -> float:
    """log(1 + x), without losing digits near zero."""
    return applied("log1p", x)


def floor(x: float) -> float:
    """The greatest whole number that is not above x."""
    return applied("floor", x)


def ceil(x: float) -> float:
    """The least whole number that is not below x."""
    return 0.0 - floor(-x)


def minimum(a: float, b: float) -> float:
    """The smaller value. Use it in place of `min`."""
    if type(a) in _PLAIN and type(b) in _PLAIN:
        return a if a < b or a != a else b
    return cast(float, np.minimum(a, b))


def maximum(a: float, b: float) -> float:
    """The larger value. Use it in place of `max`."""
    if type(a) in _PLAIN and type(b) in _PLAIN:
        return a if a > b or a != a else b
    return cast(float, np.maximum(a, b))


def where(condition: bool, yes: float, no: float) -> float:
    """`yes` if the condition holds, else `no`. Use it in place of `if`.

    Both are computed, and the one not chosen may be undefined.
    """
    if type(condition) is not bool:
        if isinstance(condition, Traced):
            return cast(float, condition.graph.apply("where", condition, yes, no))
        if isinstance(condition, np.ndarray):
            return cast(float, np.where(condition, yes, no))
    return yes if condition else no


def within(x: Any, lower: Any, upper: Any, provided: Any = True) -> Any:
    """lower ≤ x ≤ upper and a further condition, as one instruction of a tape."""
    for operand in (x, lower, upper, provided):
        if type(operand) is Traced:
            return operand.graph.apply("within", x, lower, upper, provided)
    return provided & (lower <= x) & (x <= upper)


def is_finite(value: Any) -> Any:
    return within(value, -LARGEST, LARGEST)
