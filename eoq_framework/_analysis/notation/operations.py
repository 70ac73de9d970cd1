"""Each operation that a policy can record, as a function of SymPy expressions."""

import math
import operator
from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

INTEGRAL, SUM, MEAN = (sympy.Function(name, real=True) for name in ("integral", "sum", "mean"))
"""Of a body, a variable and two limits; the same; and of a body and its variables."""

NAMED_FUNCTIONS = {
    "normal_pdf": (r"\varphi", "the standard normal density"),
    "normal_cdf": (r"\Phi", "the standard normal distribution function"),
    "normal_quantile": (r"\Phi^{-1}", "the standard normal quantile"),
    "normal_loss": (r"\mathcal{L}_1", r"the standard normal loss $\mathrm{E}[(Z - z)^+]$"),
    "normal_second_loss": (
        r"\mathcal{L}_2",
        r"the second-order loss $\mathrm{E}[((Z - z)^+)^2]/2$",
    ),
    "normal_mills_ratio": (r"\mathcal{M}", "Mills' ratio"),
    "poisson_cdf": (r"\mathcal{P}", "the Poisson distribution function of a count and a mean"),
    "round": (r"\mathrm{round}", "the nearest whole number"),
}
"""The operations that are printed as a named function, with what each means."""

_NEGLIGIBLE = 1e-15
"""A summand with a smaller factor guards against rounding, and is no part of the model."""


def number(value: float) -> Any:
    """Halves and quarters as fractions, since the trace has made x * 0.5 of x / 2."""
    value = float(f"{value:.14g}")
    if math.isfinite(value) and (8 * value).is_integer():
        return sympy.Rational(value)
    multiple = 2 * value / math.pi
    if 0.5 < abs(multiple) < 1000 and math.isclose(multiple, round(multiple), rel_tol=1e-13):
        return round(multiple) * sympy.pi / 2
    return sympy.Float(value, 14)


def size(expression: Any) -> int:
    """How many symbols it is written with, those of phases and named functions too."""
    own = expression.is_Symbol or isinstance(expression, AppliedUndef)
    return int(own) + sum(map(size, expression.args))


def is_negligible(term: Any) -> bool:
    return bool(abs(term.as_coeff_Mul()[0]) < _NEGLIGIBLE)


def _add(a: Any, b: Any) -> Any:
    """With any long factor that the two have in common taken out."""
    common = sympy.Mul(*set(sympy.Mul.make_args(a)) & set(sympy.Mul.make_args(b)) - {-1})
    if size(common) > 1 and common not in (a, b, -a, -b):
        return common * _add(a / common, b / common)
    kept = [term for term in (a, b) if not is_negligible(term)]
    return sympy.Add(*kept or (a, b))


def _subtract(a: Any, b: Any) -> Any:
    """The brackets around b go only where that cancels something, as in (t + u) − t."""
    spread = _add(a, sympy.Add(*(-term for term in sympy.Add.make_args(b))))
    return min(_add(a, -b), spread, key=size)


def _multiply(a: Any, b: Any) -> Any:
    """Multiplied out where that cancels something, as in b(a/b − p)."""
    for factor, total in (a, b), (b, a):
        if total.is_Add and size(factor):
            spread = sympy.Add(*(factor * term for term in total.args))
            if size(spread) < size(a * b):
                return spread
    return a * b


def _indicator(condition: Any) -> Any:
    return sympy.Piecewise((1, condition), (0, True))


def _as_condition(value: Any) -> Any:
    """When it is not 0. As on a tape, `&` is a product of comparisons and `|` their maximum."""
    if value.is_Mul:
        return sympy.And(*map(_as_condition, value.args))
    return value.args[0].cond if is_indicator(value) else sympy.Ne(value, 0)


def is_indicator(value: Any) -> bool:
    if value.is_Mul:
        return all(map(is_indicator, value.args))
    return isinstance(value, sympy.Piecewise) and [case.expr for case in value.args] == [1, 0]


def _maximum(a: Any, b: Any) -> Any:
    if is_indicator(a) and is_indicator(b):
        return _indicator(_as_condition(a) | _as_condition(b))
    return sympy.Max(a, b)


def _equal(a: Any, b: Any) -> Any:
    return _indicator(~_as_condition(a) if b == 0 else sympy.Eq(a, b))


def _where(value: Any, yes: Any, no: Any) -> Any:
    condition = _as_condition(value)
    if isinstance(condition, sympy.Le | sympy.Lt):
        # Each case knows which of the two is the smaller.
        low, high = condition.args
        ordered = sympy.Min(low, high), sympy.Max(low, high)
        if ordered[0].func is sympy.Min:
            yes = yes.xreplace(dict(zip(ordered, (low, high), strict=True)))
            no = no.xreplace(dict(zip(ordered, (high, low), strict=True)))
    return flattened(sympy.Piecewise((yes, condition), (no, True)))


def flattened(cases: Any) -> Any:
    """Cases within the last case, as one list."""
    while isinstance(cases, sympy.Piecewise) and isinstance(cases.args[-1].expr, sympy.Piecewise):
        cases = sympy.Piecewise(*cases.args[:-1], *cases.args[-1].expr.args)
    return cases


IN_SYMPY: dict[str, Callable[..., Any]] = {
    **{name: sympy.Function(name, real=True) for name in NAMED_FUNCTIONS},
    **{name: getattr(sympy, name) for name in ("sqrt", "exp", "log", "erf", "sin", "cos", "gamma")},
    "add": _add,
    "sub": _subtract,
    "neg": operator.neg,
    "mul": _multiply,
    "div": operator.truediv,
    "quotient": operator.truediv,
    "pow": operator.pow,
    "abs": operator.abs,
    # `ceil(x)` is recorded as −floor(−x).
    "floor": lambda x: -sympy.ceiling(-x) if x.could_extract_minus_sign() else sympy.floor(x),
    "sub_mul": lambda a, b, c: c - a * b,
    "expm1": lambda x: sympy.exp(x) - 1,
    "log1p": lambda x: sympy.log(1 + x),
    "exprel2": lambda x: (sympy.exp(x) - 1 - x) / x**2,
    "min": sympy.Min,
    "max": _maximum,
    "lt": lambda a, b: _indicator(sympy.Lt(a, b)),
    "le": lambda a, b: _indicator(sympy.Le(a, b)),
    "eq": _equal,
    "where": _where,
}
