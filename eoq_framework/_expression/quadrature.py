"""Integrals by a fixed rule. Traced, a rule is plain arithmetic, with derivatives and intervals."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from .._errors import PolicyError
from .graph import AS_ONE_NODE, Traced

T = TypeVar("T")

Rule = tuple[tuple[float, float], ...]
"""Points as shares of the range, each with its weight."""

_MOST_POINTS = 48
_PROBE: Rule = ((0.382, 1.0),)


@dataclass
class _Nest:
    """What an outermost integral shares with those inside it."""

    rule: Rule
    level: int = 0
    depth: int = 0


_NEST: ContextVar[_Nest | None] = ContextVar("nest", default=None)
_FINER: ContextVar[set[str] | None] = ContextVar("finer", default=None)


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
    if as_one_node := AS_ONE_NODE.get():
        return cast(float, as_one_node("integral", f, a, b))
    if (nest := _NEST.get()) is not None:
        return _weighted_sum(f, a, b, nest)
    # One sample shows how deep the integrals nest, and so how many points each can afford.
    with set_to(_NEST, probe := _Nest(_PROBE)):
        _weighted_sum(f, a, b, probe)
    with set_to(_NEST, nest := _Nest(_rule(probe.depth, wants_finer_rule("integral")))):
        return _weighted_sum(f, a, b, nest)


@contextmanager
def finer_rules() -> Iterator[set[str]]:
    """A context in which every rule takes many more points. What that changes is their error.

    It gives the names of the functions that have used a rule in it, such as "integral".
    """
    used: set[str] = set()
    with set_to(_FINER, used):
        yield used


def usual_rules() -> AbstractContextManager[None]:
    """A context that suspends `finer_rules`."""
    return set_to(_FINER, None)


def wants_finer_rule(function: str) -> bool:
    """Whether the function of that name is being called within `finer_rules`."""
    if (used := _FINER.get()) is not None:
        used.add(function)
    return used is not None


def record_rule(result: Any) -> float:
    """Returns a rule's result, and notes on its graph that it has an error to be estimated."""
    if type(result) is Traced:
        result.graph.has_integrals = True
    return cast(float, result)


@contextmanager
def set_to(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def _weighted_sum(f: Callable[[float], float], a: Any, b: Any, nest: _Nest) -> float:
    nest.depth = max(nest.depth, nest.level + 1)
    if constant(a) is not None and constant(a) == constant(b):
        return 0.0
    (start, end, unit), total = in_common_unit(a, b), 0.0
    width = end - start
    nest.level += 1
    try:
        for share, weight in nest.rule:
            # From the nearer limit, so that rounding never carries a point outside the range.
            x = start + share * width if share < 0.5 else end - (1 - share) * width
            total = total + weight * f(x * unit)
    finally:
        nest.level -= 1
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
