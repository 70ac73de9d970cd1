"""Integrals by a fixed rule. Traced, a rule is plain arithmetic, with derivatives and intervals."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, TypeVar, cast

from .._errors import PolicyError
from .graph import Traced

T = TypeVar("T")

Rule = tuple[tuple[float, float], ...]
"""Points as shares of the range, each with its weight."""

_MOST_POINTS = 48
_MOST_OPERATIONS = 100_000
"""What a policy with a rule may record. A rule repeats its function, so a few lines take many."""


@dataclass
class _Nest:
    """What an outermost integral or phase shares with those inside it."""

    depth: int
    """How many levels the points are shared among."""
    level: int = 0


class _Deeper(BaseException):
    """A nest has more levels than it allowed for. A policy's `except Exception` lets it pass."""


_NEST: ContextVar[_Nest | None] = ContextVar("nest", default=None)
_FINER = ContextVar("finer", default=False)
_USED: ContextVar[tuple[set[str], ...]] = ContextVar("used", default=())
STAND_INS: ContextVar[Mapping[str, Callable[..., Any]]]
STAND_INS = ContextVar("stand_ins", default=MappingProxyType({}))
"""While a policy is printed, these are called in place of the rules, by the name of each."""


def integral(f: Callable[[float], float], a: float, b: float) -> float:
    """The integral of `f` from `a` to `b`, by a fixed Gauss–Legendre rule.

    Args:
        f: The integrand, which may hold integrals of its own. It should be smooth between the
            limits, though not at them, so split the range at a kink.
        a: The lower limit. It must be finite, and may hold parameters and decisions.
        b: The upper limit, likewise.

    Example:
        >>> round(eoqf.integral(lambda t: t**2, 0, 3), 9)
        9.0
    """
    if is_infinite(a) or is_infinite(b):
        raise PolicyError(
            "eoqf.integral needs finite limits; end it where the integrand has died away, such as "
            "8 standard deviations from the mean or 40 / rate"
        )
    if stand_in := STAND_INS.get().get("integral"):
        return cast(float, stand_in(f, a, b))
    finer = wants_finer_rule("integral")
    return nested(lambda depth: _weighted_sum(f, a, b, _rule(depth, finer)))


def nested(apply_rule: Callable[[int], T]) -> T:
    """Applies a rule as one level of a nest, and tells it how deep the whole nest is.

    That shows only when an inner rule is reached, so the outermost then starts again.
    """
    if (nest := _NEST.get()) is not None:
        if nest.level == nest.depth:
            raise _Deeper
        nest.level += 1
        try:
            return apply_rule(nest.depth)
        finally:
            nest.level -= 1
    depth = 1
    while True:
        try:
            with set_to(_NEST, _Nest(depth, level=1)):
                return apply_rule(depth)
        except _Deeper:
            depth += 1


@contextmanager
def rules_used() -> Iterator[set[str]]:
    """A context that collects the names of the functions that use a rule, such as "integral"."""
    used: set[str] = set()
    with set_to(_USED, (*_USED.get(), used)):
        yield used


@contextmanager
def finer_rules() -> Iterator[set[str]]:
    """`rules_used`, where every rule takes many more points. What that changes is their error."""
    with set_to(_FINER, True), rules_used() as used:
        yield used


def usual_rules() -> AbstractContextManager[None]:
    """A context that suspends `finer_rules`."""
    return set_to(_FINER, False)


def wants_finer_rule(function: str) -> bool:
    """Whether the function of that name is being called within `finer_rules`."""
    for used in _USED.get():
        used.add(function)
    return _FINER.get()


def record_rule(result: Any) -> float:
    """Returns a rule's result, and notes on its graph that it has an error to be estimated."""
    if type(result) is Traced:
        result.graph.has_integrals = True
        result.graph.limit = max(result.graph.limit, _MOST_OPERATIONS)
    return cast(float, result)


@contextmanager
def set_to(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def _weighted_sum(f: Callable[[float], float], a: Any, b: Any, rule: Rule) -> float:
    if constant(a) is not None and constant(a) == constant(b):
        return 0.0
    (start, end, unit), total = in_common_unit(a, b), 0.0
    width = end - start
    for share, weight in rule:
        # From the nearer limit, so that rounding never carries a point outside the range.
        x = start + share * width if share < 0.5 else end - (1 - share) * width
        total = total + weight * f(x * unit)
    return record_rule(width * unit * total)


def is_infinite(limit: Any) -> bool:
    return constant(limit) in (math.inf, -math.inf)


def constant(value: Any) -> float | None:
    """The value, if it is one number that is known already."""
    if type(value) is Traced:
        return value.number
    return value if isinstance(value, (int, float)) else None


def in_common_unit(a: Any, b: Any) -> tuple[Any, Any, Any]:
    """The limits as multiples of one traced value, and that value, where there is one.

    Each point is then one product, which keeps the graph small and its intervals tight.
    """
    (start, unit), (end, other) = _as_multiple(a), _as_multiple(b)
    if unit is other or unit is None:
        return start, end, 1.0 if other is None else other
    return (start, end, unit) if other is None else (a, b, 1.0)


def _as_multiple(value: Any) -> tuple[float, Any]:
    """The value as a constant times a unit. For zero the unit is `None`: any will do."""
    if constant(value) == 0:
        return 0.0, None
    if type(value) is Traced and value.op == "mul":
        for factor, unit in (value.args, value.args[::-1]):
            if factor.number is not None:
                return factor.number, unit
    return 1.0, value


@functools.cache
def _rule(depth: int, finer: bool) -> Rule:
    """Gauss–Legendre, with half the points for each further level of nesting."""
    from numpy.polynomial.legendre import leggauss

    z, weights = leggauss(max(_MOST_POINTS >> (depth - 1), 4))
    if depth <= 2:
        # A substitution with the slope (1 − z⁴)² crowds the ends, which smooths t^β there, and
        # thins the middle by only 40%. A dozen points are too few to bear it.
        z, weights = (z - 2 * z**5 / 5 + z**9 / 9) * 45 / 32, weights * (1 - z**4) ** 2 * 45 / 32
    panels = (8 if depth == 1 else 2) if finer else 1
    return tuple(
        ((panel + (1 + x) / 2) / panels, weight / 2 / panels)
        for panel in range(panels)
        for x, weight in zip(z.tolist(), weights.tolist(), strict=True)
    )
