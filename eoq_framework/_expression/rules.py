"""The chain rule for each operation. A slope of `None` stands for zero.

A rule gets the operation's record, the node, and the slope of each operand.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from .nodes import nest

Slope = Any
Rule = Callable[[Any, Any, Sequence[Slope]], Slope]

_CLIPS = ("min", "max", "where")


def plus(a: Slope, b: Slope) -> Slope:
    return b if a is None else a if b is None else a + b


def minus(a: Slope, b: Slope) -> Slope:
    return a if b is None else -b if a is None else a - b


def times(slope: Slope, factor: Any) -> Slope:
    return None if slope is None else slope * factor


def _steeply(slope: Slope, factor: Any, base: Any) -> Slope:
    """The slope times the factor, but 0 where a root's base is clipped at zero."""
    if slope is None or not _is_clipped(base):
        return times(slope, factor)
    return slope.graph.apply("where", (slope == 0) & (base == 0), 0.0, slope * factor)


def _is_clipped(root: Any) -> bool:
    """Whether a clip that varies takes part in it. The graph remembers each node's answer."""
    known, pending = root.graph.clipped, [root]
    while pending:
        node = pending[-1]
        if unknown := [arg for arg in node.args if arg.varies and arg.index not in known]:
            pending += unknown
        else:
            is_clip = bool(node.varies) and node.op in _CLIPS
            known[pending.pop().index] = is_clip or any(known.get(a.index) for a in node.args)
    return bool(known[root.index])


def _chosen(condition: Any, a: Slope, b: Slope) -> Slope:
    if a is b:
        return a
    yes, no = (0.0 if slope is None else slope for slope in (a, b))
    return condition.graph.apply("where", condition, yes, no)


def unary(derivative: Callable[[Any, Any], Any]) -> Rule:
    """For y = f(x), from f′ as a function of y and x."""
    return lambda _, node, slopes: times(slopes[0], derivative(node, node.args[0]))


def flat(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    """The rule of a step function, which is constant wherever it has a derivative."""
    return None


def add(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return plus(*slopes)


def subtract(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return minus(*slopes)


def negate(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return minus(None, *slopes)


def multiply(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    (a, b), (da, db) = node.args, slopes
    return times(da, a + a) if a is b else plus(times(da, b), times(db, a))


def less_product(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    (a, b, _), (da, db, dc) = node.args, slopes
    return minus(dc, plus(times(da, b), times(db, a)))


def divide(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return times(minus(slopes[0], times(slopes[1], node)), 1.0 / node.args[1])


def square_root(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return _steeply(slopes[0], 0.5 / node, node.args[0])


def power(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    (a, b), (da, db) = node.args, slopes
    # A difference that rounds is left to the tape, whose intervals allow for that.
    known = b.number is not None and math.isfinite(b.number)
    exact = known and not math.fsum([b.number, -1.0, 1.0 - b.number])
    lowered = b.number - 1.0 if exact else b - 1.0
    return plus(_steeply(da, b * a**lowered, a), times(db, node * a.graph.apply("log", a)))


def poisson_cdf(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return times(slopes[1], -node.graph.apply("poisson_pmf", *node.args))


def poisson_pmf(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    k, mean = node.args
    return times(slopes[1], node.graph.apply("poisson_pmf", k - 1.0, mean) - node)


def absolute(operation: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return _chosen(operation.branch(*node.args), minus(None, *slopes), slopes[0])


def either(operation: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return _chosen(operation.branch(*node.args), *slopes)


def selection(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    return _chosen(node.args[0], *slopes[1:])


def quadratic(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    known = {power: slope for power, slope in enumerate(slopes[:3]) if slope is not None}
    along = node.graph.apply("quadratic_slope", *node.args[1:])
    return plus(nest(known, node.args[3]) if known else None, times(slopes[3], along))


def quadratic_slope(_: Any, node: Any, slopes: Sequence[Slope]) -> Slope:
    (_, c, x), (db, dc, dx) = node.args, slopes
    twice = c + c
    if db is None or dc is None:
        return plus(plus(db, times(dc, x + x)), times(dx, twice))
    return plus(x.graph.apply("quadratic_slope", db, dc, x), times(dx, twice))
