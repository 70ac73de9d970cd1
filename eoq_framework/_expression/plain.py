"""The special functions on Python's floats, with `math` alone."""

import functools
import math
from collections.abc import Callable
from math import erfc, exp, inf, nan, sqrt

_PEAK, _HALF_ROOT = 1 / sqrt(2 * math.pi), sqrt(0.5)
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730)
_FAR_TAIL = 4.0
"""Beyond this deviate a loss written as a difference has too few digits."""


def normal_pdf(z: float) -> float:
    return _PEAK * exp(-0.5 * z * z)


def normal_loss(z: float) -> float:
    if z > _FAR_TAIL:
        return normal_pdf(z) * _tail_ratios(z)[1]
    return _PEAK * exp(-0.5 * z * z) - 0.5 * z * erfc(z * _HALF_ROOT)


def normal_second_loss(z: float) -> float:
    if z > _FAR_TAIL:
        return normal_pdf(z) * _tail_ratios(z)[2]
    tail = 0.5 * erfc(z * _HALF_ROOT)
    return 0.5 * (tail - z * (_PEAK * exp(-0.5 * z * z) - z * tail))


def normal_mills_ratio(z: float) -> float:
    if z > _FAR_TAIL:
        return _tail_ratios(z)[0]
    density = _PEAK * exp(-0.5 * z * z)
    return 0.5 * erfc(z * _HALF_ROOT) / density if density else inf


def _tail_ratios(z: float) -> tuple[float, float, float]:
    """The tail and both losses, over the density, from one continued fraction."""
    second = 0.0
    for order in range(10 + int(500 / (z * z)), 2, -1):
        second = 1 / (z + order * second)
    first = 1 / (z + 2 * second)
    tail = 1 / (z + first)
    return tail, tail * first, tail * first * second


def normal_quantile(p: float) -> float:
    if 0 < p < 1:
        return _quantile_function()(p)
    return -inf if p == 0 else inf if p == 1 else nan


@functools.cache
def _quantile_function() -> Callable[[float], float]:
    from statistics import NormalDist

    return NormalDist().inv_cdf


def exprel2(x: float, order: int = 0) -> float:
    """The derivative of that order, at most 2, of (exp(x) − 1 − x)/x²."""
    if -2 < x < 2:
        if order == 0 and not -0.25 < x < 0.25:
            return (math.expm1(x) - x) / (x * x)
        total = 0.0
        for term in _exprel2_series(order, 11 if -0.25 < x < 0.25 else 23):
            total = total * x + term
        return total
    if x > 800:
        return inf
    u = 1 / x
    factor = (1.0, 1 - 2 * u, 1 + u * (6 * u - 4))[order]
    rest = (-u * (1 + u), u * u * (1 + 2 * u), -u * u * u * (2 + 6 * u))[order]
    root = exp(0.5 * x) * u  # exp(x) overflows before exp(x)/x² does.
    return root * factor * root + rest


@functools.cache
def _exprel2_series(order: int, length: int) -> list[float]:
    powers = reversed(range(length))
    return [1 / (math.factorial(n) * (n + order + 1) * (n + order + 2)) for n in powers]


def gamma(x: float) -> float:
    if not x > 0:
        return inf if x == 0 else nan
    return math.gamma(x) if 1e-308 < x < 171.624 else inf


def digamma(x: float) -> float:
    """The slope of the logarithm of `gamma`, from its series at x + 16."""
    if not x > 0:
        return -inf if x == 0 else nan
    far = x + 16
    series = sum(b / (2 * k) * far ** (-2 * k) for k, b in enumerate(_BERNOULLI, 1))
    return math.log(far) - 0.5 / far - series - sum(1 / (x + k) for k in range(15, -1, -1))


def trigamma(x: float) -> float:
    """The slope of `digamma`."""
    if not x > 0:
        return inf if x == 0 else nan
    far = x + 16
    series = sum(b * far ** (-2 * k) for k, b in enumerate(_BERNOULLI, 1))
    return (1 + 0.5 / far + series) / far + sum(1 / (x + k) / (x + k) for k in range(15, -1, -1))


def poisson_pmf(k: float, mean: float) -> float:
    if not mean >= 0 or math.isnan(k - mean):
        return nan
    if k < 0 or mean == 0 or inf in (k, mean):
        return float(0 <= k < 1 and mean == 0)
    k //= 1.0
    if k < 100:
        return exp(k * math.log(mean) - mean - math.lgamma(k + 1))
    stirling = (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k
    return _PEAK / sqrt(k) * exp(-_deviance(k, mean) - stirling)


def poisson_cdf(k: float, mean: float) -> float:
    mass = poisson_pmf(k, mean)
    if not mass > 0:
        return mass + (k >= mean)
    k //= 1.0
    if k >= 10 and 0.3 * k < mean < 2.7 * k:
        return _near_the_mean(k, mean, mass)
    total, term = 0.0, 1.0
    if mean > k + 1:
        while term > 1e-17:
            total, term, k = total + term, term * k / mean, k - 1
        return mass * total
    while term > 1e-17:
        k += 1
        term *= mean / k
        total += term
    return 1 - mass * total


def poisson_cdf_of_few(k: float, mean: object) -> float:
    """`poisson_cdf` for a small mean. It raises where it would lose digits."""
    if type(mean) is not float or mean > 1e4:
        raise ValueError
    return poisson_cdf(k, mean)


def _deviance(k: float, mean: float) -> float:
    """How far the logarithm of P(X = k) is below its peak."""
    excess = (mean - k) / k
    ratio = math.log1p(excess) if excess > -0.5 else math.log(mean) - math.log(k)
    return max(k * (excess - ratio), 0.0)


def _near_the_mean(k: float, mean: float, mass: float) -> float:
    """A normal tail and a correction, in a fixed number of steps: Temme's uniform expansion."""
    z = math.copysign(sqrt(2 * _deviance(k, mean)), mean - k)
    eta, correction, term, later = z / sqrt(k), 0.0, 0.0, 0.0
    for power, coefficient in _saddle_series():
        correction = correction * eta + term
        term, later = later * (power + 1) / k + coefficient, term
    return 0.5 * erfc(z * _HALF_ROOT) + mass * (1 + correction)


@functools.cache
def _saddle_series(length: int = 30) -> list[tuple[int, float]]:
    """η/μ in falling powers of η, where η²/2 = μ − log(1 + μ)."""
    mu, inverse = [0.0, 1.0], [1.0]
    for n in range(2, length + 1):
        mu.append(mu[n - 1] / (n + 1) - sum(mu[i] * mu[n + 1 - i] for i in range(2, n)) / 2)
    for n in range(1, length):
        inverse.append(-sum(mu[i + 1] * inverse[n - i] for i in range(1, n + 1)))
    return list(enumerate(inverse))[::-1]
