"""The mathematical functions that policies call. They take floats, arrays and traced values alike.

Outside its domain a function gives NaN or infinity, as in Rust, instead of raising.
"""

import math
import sys
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from .graph import TapeTooLong, Traced
from .operations import OPERATIONS
from .quadrature import STAND_INS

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
    """The square root of `x`.

    >>> eoqf.sqrt(9.0), eoqf.sqrt(-1.0)
    (3.0, nan)
    """
    return applied("sqrt", x)


def exp(x: float) -> float:
    """e to the power `x`.

    >>> round(eoqf.exp(1.0), 5)
    2.71828
    """
    return applied("exp", x)


def expm1(x: float) -> float:
    """exp(`x`) − 1, without losing digits near zero.

    >>> eoqf.expm1(1e-20)
    1e-20
    """
    return applied("expm1", x)


def log(x: float) -> float:
    """The natural logarithm of `x`.

    >>> eoqf.log(1.0), eoqf.log(0.0)
    (0.0, -inf)
    """
    return applied("log", x)


def log1p(x: float) -> float:
    """log(1 + `x`), without losing digits near zero.

    >>> eoqf.log1p(1e-20)
    1e-20
    """
    return applied("log1p", x)


def sin(x: float) -> float:
    """The sine of `x`, in radians.

    >>> round(eoqf.sin(0.5), 4)
    0.4794
    """
    return applied("sin", x)


def cos(x: float) -> float:
    """The cosine of `x`, in radians.

    >>> eoqf.cos(0.0)
    1.0
    """
    return applied("cos", x)


def floor(x: float) -> float:
    """The greatest whole number that is not above `x`.

    >>> eoqf.floor(-2.5)
    -3.0
    """
    return applied("floor", x)


def ceil(x: float) -> float:
    """The least whole number that is not below `x`.

    >>> eoqf.ceil(250 / 100)  # The trucks for an order of 250.
    3.0
    """
    return 0.0 - floor(-x)


def minimum(a: float, b: float) -> float:
    """The smaller of `a` and `b`. Use it in place of `min`, which cannot be traced.

    >>> eoqf.minimum(3.0, 5.0)
    3.0
    """
    if type(a) in _PLAIN and type(b) in _PLAIN:
        return a if a < b or a != a else b
    return cast(float, np.minimum(a, b))


def maximum(a: float, b: float) -> float:
    """The larger of `a` and `b`. Use it in place of `max`, which cannot be traced.

    >>> eoqf.maximum(80.0 - 100.0, 0.0)  # The units beyond a shelf of 100.
    0.0
    """
    if type(a) in _PLAIN and type(b) in _PLAIN:
        return a if a > b or a != a else b
    return cast(float, np.maximum(a, b))


def where(condition: bool, yes: float, no: float) -> float:
    """`yes` if the `condition` holds, and else `no`. Use it in place of `if`.

    Both are computed, and the one that is not chosen may be undefined.

    >>> eoqf.where(600 >= 500, 9.0, 10.0)  # The price, with a discount from 500.
    9.0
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
    """Whether it is neither infinite nor NaN."""
    return within(value, -LARGEST, LARGEST)


# Special functions.


def exprel2(x: float) -> float:
    """(exp(`x`) − 1 − `x`)/`x`², without losing digits near zero.

    Stock that decays at the rate θ over a cycle T is held for D·T²·exprel2(θT) unit-years.

    >>> eoqf.exprel2(0.0)
    0.5
    """
    return applied("exprel2", x)


def gamma(x: float) -> float:
    """The gamma function of a positive `x`, which is (x − 1)! for a whole one. Below 0 it is NaN.

    >>> eoqf.gamma(5.0)
    24.0
    """
    return applied("gamma", x)


def normal_pdf(z: float) -> float:
    """The standard normal density at `z`.

    >>> round(eoqf.normal_pdf(0.0), 4)
    0.3989
    """
    return applied("normal_pdf", z)


def normal_cdf(z: float) -> float:
    """P(Z ≤ `z`) for a standard normal Z. For the upper tail write `normal_cdf(-z)`.

    >>> round(eoqf.normal_cdf(1.96), 3)
    0.975
    """
    return applied("normal_cdf", z)


def normal_quantile(p: float) -> float:
    """The z whose `normal_cdf` is `p`: the safety factor for that service level.

    >>> round(eoqf.normal_quantile(0.95), 3)
    1.645
    """
    return applied("normal_quantile", p)


def normal_loss(z: float) -> float:
    """The mean of max(Z − `z`, 0) for a standard normal Z.

    Times the standard deviation of demand, it is the mean shortage at the safety factor `z`.

    >>> round(eoqf.normal_loss(1.0), 4)
    0.0833
    """
    return applied("normal_loss", z)


def normal_second_loss(z: float) -> float:
    """Half the mean of max(Z − `z`, 0)² for a standard normal Z.

    It is the integral of `normal_loss` from `z` upwards, and gives a mean backlog.

    >>> round(eoqf.normal_second_loss(0.0), 6)
    0.25
    """
    return applied("normal_second_loss", z)


def normal_mills_ratio(z: float) -> float:
    """The upper tail over the density at `z`, also where both underflow.

    >>> round(eoqf.normal_mills_ratio(100.0), 4)
    0.01
    """
    return applied("normal_mills_ratio", z)


def poisson_cdf(k: float, mean: float) -> float:
    """P(X ≤ `k`) for a Poisson X with that `mean`. `k` is rounded down.

    >>> round(eoqf.poisson_cdf(0.0, 2.0), 4)
    0.1353
    """
    return applied("poisson_cdf", floor(k), mean)  # The solver finds the jumps by the `floor`.


# Sums whose number of terms may be a parameter or a decision.

_MOST_TERMS = 1_000_000
"""Beyond this even a sum of plain floats would hold up a search for hours."""


def sum_over(n: float, f: Callable[[int], float]) -> float:
    """f(0) + ... + f(n − 1), where the count may hold parameters and decisions.

    Args:
        n: The count. There is a term for each whole i from 0 that is below it.
        f: Gives the term for i, which is a plain number. It may be called for an i that only
            another item or point needs, and may be NaN there.

    Example:
        >>> eoqf.sum_over(4, lambda i: 2**i)
        15.0
    """
    if stand_in := STAND_INS.get().get("sum_over"):
        return cast(float, stand_in(n, f))
    count: Any = n
    if type(count) is Traced:
        most = count.graph.greatest(count) if count.number is None else count.number
    elif isinstance(count, np.ndarray):
        most = np.fmax.reduce(count, axis=None, initial=0)
    else:
        most = count
    if most > _MOST_TERMS:
        raise _too_long(most)
    length, total = math.ceil(most) if most > 0 else 0, 0.0
    try:
        for i in range(length):
            total = total + where(i < n, f(i), 0.0)
    except TapeTooLong:
        raise _too_long(length) from None
    # A count that is NaN, or beyond all that was foreseen, must not pass for a shorter one.
    return where(count <= length, total, math.nan)


def _too_long(terms: float) -> TapeTooLong:
    reach = f"{terms:,.0f} terms" if terms < 1e15 else "any number of terms"
    return TapeTooLong(
        f"a sum_over may have {reach}, which is too many; narrow the bounds of the decisions "
        "in its count, or write the sum in closed form"
    )
