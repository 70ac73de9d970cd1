"""The awkward cases of interval arithmetic, for which generated code calls a function.

An interval is its two ends, which are NaN if the formula has no value anywhere on it. They are not
rounded outward: the baseline searches, and proves nothing.
"""

from math import inf, nan, sqrt

from ...._expression import plain
from .. import ieee

CONTINUOUS, MAY_JUMP, MAY_BE_UNDEFINED = range(3)

Ends = tuple[float, float]
Judged = tuple[float, float, int]
"""The ends, and one of the three states."""


def mul(a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> Ends:
    """Zero times an infinite end is zero."""
    if not (a_lo <= a_hi and b_lo <= b_hi):
        return nan, nan
    first, last = a_lo and b_lo and a_lo * b_lo, a_hi and b_hi and a_hi * b_hi
    left, right = a_lo and b_hi and a_lo * b_hi, a_hi and b_lo and a_hi * b_lo
    ordered = sorted((first, left, right, last))
    return ordered[0], ordered[3]


def div(a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> Judged:
    """Zero at one end of a divisor counts as the limit from inside it."""
    if not (a_lo <= a_hi and b_lo <= b_hi):
        return nan, nan, MAY_BE_UNDEFINED
    if b_lo < 0 < b_hi or b_lo == b_hi == 0:
        return -inf, inf, MAY_BE_UNDEFINED
    if b_lo < 0:
        a_lo, a_hi, b_lo, b_hi = -a_hi, -a_lo, -b_hi, -b_lo
    lo = a_lo / b_hi if a_lo >= 0 else a_lo / b_lo if b_lo else -inf
    hi = a_hi / b_hi if a_hi <= 0 else a_hi / b_lo if b_lo else inf
    return lo, hi, CONTINUOUS if b_lo else MAY_BE_UNDEFINED


def within(lo: float, hi: float, least: float, most: float) -> Judged:
    """The part that lies in a function's domain."""
    if not (hi >= least and lo <= most):
        return nan, nan, MAY_BE_UNDEFINED
    return max(lo, least), min(hi, most), MAY_BE_UNDEFINED * (lo < least or hi > most)


def either(a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> Judged:
    if not a_lo <= a_hi:
        return b_lo, b_hi, MAY_BE_UNDEFINED
    if not b_lo <= b_hi:
        return a_lo, a_hi, MAY_BE_UNDEFINED
    return a_lo if a_lo < b_lo else b_lo, a_hi if a_hi > b_hi else b_hi, MAY_JUMP


def pow(a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> Judged:
    """A negative base has powers for whole exponents alone, and those of odd ones are negative."""
    if not (a_lo <= a_hi and b_lo <= b_hi):
        return nan, nan, MAY_BE_UNDEFINED
    is_signed = a_lo < 0 and -ieee.floor(-b_lo) <= b_hi
    if is_signed:
        least, most, state = max(-a_hi, 0.0), max(a_hi, -a_lo), MAY_BE_UNDEFINED * (b_lo < b_hi)
    else:
        least, most, state = within(a_lo, a_hi, 0.0, inf)
    corners = [ieee.pow(abs(a), b) for a in (least, most) for b in (b_lo, b_hi)]
    lo, hi = min(corners), max(corners)
    if is_signed and not (b_lo == b_hi and b_lo % 2 == 0):
        lo, hi = -hi, -lo if b_lo == b_hi and a_hi < 0 else hi
    return lo, hi, MAY_BE_UNDEFINED if least == 0 and b_lo <= 0 else state


def poisson_pmf(k_lo: float, k_hi: float, mean_lo: float, mean_hi: float) -> Ends:
    """It has one peak in each operand, where the two meet."""
    mass = plain.poisson_pmf
    corners = [mass(k, mean) for k in (k_lo, k_hi) for mean in (mean_lo, mean_hi)]
    likeliest = min(max(ieee.floor(mean_lo), k_lo), k_hi)
    highest = mass(likeliest, min(max(likeliest, mean_lo), mean_hi))
    return min(corners) if k_hi < inf or highest != highest else 0.0, highest


def hyperbola(*ends: float) -> Ends:
    """Where the peak of b·z + c/z can be: at the vertex, or at the better end of z's range."""
    b_lo, b_hi, c_lo, c_hi, lower_lo, lower_hi, upper_lo, upper_hi = ends
    if not (b_lo <= b_hi and c_lo <= c_hi and lower_lo <= lower_hi and upper_lo <= upper_hi):
        return nan, nan
    lo, hi = inf, -inf
    if b_lo < 0.0 and c_lo < 0.0:
        least, most, _ = div(c_lo, c_hi, b_lo, b_hi)
        lo, hi = sqrt(least) if least > 0.0 else 0.0, sqrt(most) if most > 0.0 else 0.0
        lo = upper_lo if lo > upper_lo else lower_lo if lo < lower_lo else lo
        hi = upper_hi if hi > upper_hi else lower_hi if hi < lower_hi else hi
    if b_hi >= 0.0 or c_hi >= 0.0:
        least, most = mul(b_lo, b_hi, lower_lo * upper_lo, lower_hi * upper_hi)
        if not c_lo >= most:
            lo, hi = lo if lo < upper_lo else upper_lo, hi if hi > upper_hi else upper_hi
        if not c_hi < least:
            lo, hi = lo if lo < lower_lo else lower_lo, hi if hi > lower_hi else lower_hi
    return lo, hi
