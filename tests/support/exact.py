"""Each operation of the table in mpmath, with IEEE's rules for infinities and NaN."""

import functools
import math
import operator
from statistics import NormalDist

import mpmath
import numpy as np

from eoq_framework._expression.emission import emit
from eoq_framework._expression.graph import Graph
from eoq_framework._expression.nodes import reachable

mp = mpmath.mp.clone()
mp.prec = 256


class Pole(Exception):
    """A division by zero, which has no value although floats give it one."""


def recorded(formula, arity):
    """The inputs and the root of a formula, or of the operation of that name."""
    graph = Graph()
    inputs = [graph.input(1 << bit) for bit in range(arity)]
    return inputs, graph.apply(formula, *inputs) if isinstance(formula, str) else formula(*inputs)


def in_rust(inputs, root, columns):
    found = np.empty(len(columns[0]))
    emit(inputs, [root], stages=[1] * len(inputs)).evaluate(list(columns), [found], 1)
    return found


def in_mpmath(inputs, root, point):
    known = {x.index: mp.mpf(number) for x, number in zip(inputs, point, strict=True)}
    for node in reachable([root]):
        if node.args:
            operands = [known[arg.index] for arg in node.args]
            spreads = node.op not in _HEAL_NAN and any(map(mp.isnan, operands))
            known[node.index] = mp.nan if spreads else mp.convert(EXACT[node.op](*operands))
        elif node.number is not None:
            known[node.index] = mp.mpf(node.number)
    return known[root.index]


def _capped(x):
    """Far enough out that an exponential leaves the floats, and near enough to compute it."""
    return x if mp.isinf(x) else max(min(x, mp.mpf(10**5)), -mp.mpf(10**5))


def _add(a, b):
    return mp.fadd(a, b, prec=2200)  # Spans the floats, so that no small term is lost.


def _divide(a, b):
    if b == 0:
        raise Pole
    return a / b


def _power(a, b):
    if b == 0 or a == 1 or (a == -1 and mp.isinf(b)):
        return 1
    whole = mp.isinf(b) or mp.isint(b)
    if mp.isnan(a) or mp.isnan(b) or (-mp.inf < a < 0 and not whole):
        return mp.nan
    if a == 0 and b < 0:
        raise Pole
    if mp.isint(b) and abs(b) < 20 and mp.isfinite(a):
        return a ** int(b)
    odd = mp.isint(b) and not mp.isint(b / 2)
    return mp.exp(_capped(b * mp.log(abs(a)))) * (-1 if a < 0 and odd else 1)


def _exprel2(order, x):
    """The integral of (1 − t)·tⁿ·exp(xt) from 0 to 1, which is Kummer's function."""
    if mp.isinf(x):
        return max(x, 0)
    if abs(x) < 10:
        return mp.hyp1f1(order + 1, order + 3, x) / ((order + 1) * (order + 2))
    x = min(x, mp.mpf(10**5))
    factor, rest = [(1, -1 - x), (x - 2, x + 2), (x * x - 4 * x + 6, -2 * x - 6)][order]
    return (factor * mp.exp(_capped(x)) + rest) / x ** (order + 2)


def _loss(order, z):
    if z < -1000:
        return (1, -z, (z * z + 1) / 2)[order]
    z = min(z, mp.mpf(1000))
    tail, density = mp.ncdf(-z), mp.npdf(z)
    return (tail, density - z * tail, ((z * z + 1) * tail - z * density) / 2)[order]


def _mills_ratio(z):
    if z > 1000:
        return sum(mp.fac2(2 * n - 1) * (-1) ** n / z ** (2 * n + 1) for n in range(30))
    return mp.inf if z == -mp.inf else _loss(0, z) / mp.npdf(max(z, mp.mpf(-1000)))


def _quantile(p):
    if not 0 <= p <= 1:
        return mp.nan
    if p > 0.5:
        return -_quantile(1 - p)
    if p == 0:
        return -mp.inf
    is_float = p > 1e-300
    z = mp.mpf(NormalDist().inv_cdf(float(p)) if is_float else -mp.sqrt(-2 * mp.log(p)))
    for _ in range(3 if is_float else 7):  # Newton's method on the logarithm.
        below = mp.ncdf(z)
        z -= mp.log(below / p) * below / mp.npdf(z)
    return z


def _poisson_pmf(k, mean):
    k = mp.floor(k)
    if mean < 0 or k == mean == mp.inf:
        return mp.nan
    if k < 0 or mean == 0 or mp.inf in (k, mean):
        return mp.mpf(k == 0 == mean)
    with mp.extraprec(min(max(mp.mag(k), 0), 2000)):
        return mp.exp(_capped(k * mp.log(mean) - mean - mp.loggamma(k + 1)))


def _poisson_cdf(k, mean):
    k, mass = mp.floor(k), _poisson_pmf(k, mean)
    if mp.isnan(mass) or mass < mp.exp(-5000):
        return mass + (k >= mean >= 0)
    if k < 10**4:
        return mp.gammainc(k + 1, mean, regularized=True)
    if k > 1e60:
        return _loss(0, (mean - k) / mp.sqrt(mean))
    # The gamma density's integral on the side of the mean where it falls.
    side, scale = (1 if mean > k else -1), min(mp.sqrt(mean), mean / (abs(mean - k) + 1))

    def density(u):
        with mp.workprec(400):
            return mp.exp(k * mp.log1p(side * u * scale / mean) - side * u * scale)

    with mp.workprec(100):
        area = mp.quad(density, [0, 4, 16, 70], method="gauss-legendre")
    return (side < 0) + side * mass * scale * area


def _of_a_positive(function, at_infinity):
    def exact(x):
        if x == 0:
            raise Pole
        return mp.nan if x < 0 else at_infinity if mp.isinf(x) else function(x)

    return exact


_HEAL_NAN = {"pow", "lt", "le", "eq", "where", "within"}
EXACT = {
    "add": _add,
    "sub": lambda a, b: _add(a, mp.fneg(b, exact=True)),
    "mul": operator.mul,
    "div": _divide,
    "quotient": _divide,
    "neg": lambda x: mp.fneg(x, exact=True),
    "sqrt": lambda x: mp.sqrt(x) if x >= 0 else mp.nan,
    "exp": lambda x: mp.exp(_capped(x)),
    "expm1": lambda x: mp.expm1(_capped(x)),
    "log": lambda x: mp.log(x) if x >= 0 else mp.nan,
    "log1p": lambda x: mp.log1p(x) if x >= -1 else mp.nan,
    "pow": _power,
    "exprel2": functools.partial(_exprel2, 0),
    "exprel2_slope": functools.partial(_exprel2, 1),
    "exprel2_curvature": functools.partial(_exprel2, 2),
    "erf": lambda x: mp.erf(_capped(x)),
    "normal_pdf": lambda z: mp.npdf(_capped(z)),
    "normal_cdf": lambda z: _loss(0, -z),
    "normal_loss": functools.partial(_loss, 1),
    "normal_second_loss": functools.partial(_loss, 2),
    "normal_mills_ratio": _mills_ratio,
    "normal_quantile": _quantile,
    "poisson_cdf": _poisson_cdf,
    "poisson_pmf": _poisson_pmf,
    "sin": lambda x: mp.sin(x) if mp.isfinite(x) else mp.nan,
    "cos": lambda x: mp.cos(x) if mp.isfinite(x) else mp.nan,
    "gamma": _of_a_positive(lambda x: mp.gamma(min(x, 10**4)), mp.inf),
    "digamma": _of_a_positive(mp.digamma, mp.inf),
    "trigamma": _of_a_positive(lambda x: mp.polygamma(1, x) if x < 1e60 else 1 / x, 0),
    "abs": abs,
    "min": min,
    "max": max,
    "floor": mp.floor,
    "round": mp.nint,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "where": lambda condition, yes, no: no if condition == 0 else yes,
    "within": lambda x, low, high, also: also if low <= x <= high else 0,
    "quadratic": lambda a, b, c, x: _add(_add(c * x, b) * x, a),
    "quadratic_slope": lambda b, c, x: _add(c * 2 * x, b),
    "mul_add": lambda a, b, c: _add(a * b, c),
    "mul_sub": lambda a, b, c: _add(a * b, -c),
    "sub_mul": lambda a, b, c: _add(c, -a * b),
}


def worst_error(found, name, columns):
    """The greatest relative error, with that of a subnormal taken against the least normal."""
    inputs, root = recorded(name, len(columns))
    errors = [0.0]
    for value, *point in np.array([found, *columns]).T.tolist():
        expected = in_mpmath(inputs, root, point)
        if value != float(expected) or math.isfinite(value):
            error = abs(value - expected) / max(abs(expected), 2.0**-1022)
            errors.append(math.inf if mp.isnan(error) else float(error))
    return max(errors)
