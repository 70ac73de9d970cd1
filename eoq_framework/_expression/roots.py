"""Where a function changes sign, by Chandrupatla's mix of bisection and interpolation.

Traced, a root is one node, and its function is recorded once. The iteration is written out only
when a tape is made, so the search sees none of its branches, and the derivatives come from the
implicit function theorem.
"""

import functools
import math
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, cast

import numpy as np

from .._errors import PolicyError
from .derivatives import chain
from .functions import minimum, where
from .graph import Graph, Traced
from .nodes import dependents, reachable, substitute
from .quadrature import STAND_INS, is_infinite, record_rule, set_to, usual_rules, wants_finer_rule

_EPSILON = sys.float_info.epsilon
_UNKNOWN = 1 << 61
"""Marks what depends on a root's unknown, as a decision's bit does."""
_DEPTH = ContextVar("depth", default=0)
"""How many roots' functions are being recorded, one within another."""
_OPERATIONS_PER_ROUND = 55
_PLAIN_ROUNDS = 200
_TRACED_ROUNDS = (20, 60)
_TRACED_OPERATIONS = 40_000
"""A tape takes a fixed number of rounds: as many as fit in this, within the range above."""


def root(f: Callable[[float], float], lo: float, hi: float) -> float:
    """The x between `lo` and `hi` at which `f` changes sign.

    It is NaN if `f` has one sign at both ends, and the search avoids such points.

    Args:
        f: The function, which may hold an `ode` or an `integral`. It should change sign once.
        lo: One end of the range. It must be finite, and may hold parameters and decisions.
        hi: The other end, likewise. Keep the range as narrow as you safely can.

    Example:
        >>> round(eoqf.root(lambda x: x * eoqf.exp(x) - 1, 0, 1), 9)
        0.56714329
    """
    if is_infinite(lo) or is_infinite(hi):
        raise PolicyError(
            "eoqf.root needs a finite range; give an end that is surely past the root"
        )
    if stand_in := STAND_INS.get().get("root"):
        return cast(float, stand_in(f, lo, hi))
    ends: list[Any] = [lo, hi]
    for end in ends:
        if type(end) is Traced:
            return _recorded(end.graph, f, lo, hi)
    # NumPy's floats divide by zero as Rust's do.
    ends, values = [np.asarray(end, float)[()] for end in ends], []
    with np.errstate(all="ignore"):
        for end in ends:
            value: Any = f(end)
            if type(value) is Traced:
                return _recorded(value.graph, f, lo, hi)
            values.append(np.asarray(value, float)[()])
        found = _iterate(f, ends, values, _PLAIN_ROUNDS)
    return cast(float, found if np.ndim(found) else float(found))


def _recorded(graph: Graph, f: Callable[[Any], Any], lo: Any, hi: Any) -> float:
    if wants_finer_rule("root"):
        # A step of Newton's method shows both what the rounds have left, and what the finer rules
        # within the function change.
        finer = _equation(graph, f)
        with usual_rules():
            x = _recorded(graph, f, lo, hi)
        return cast(float, finer.improved(cast(Traced, x)))
    equation = _equation(graph, f)
    number = graph.equations.index(equation)
    return record_rule(graph.apply("root", number, lo, hi, *equation.known))


def _equation(graph: Graph, f: Callable[[Any], Any]) -> "Equation":
    """A policy's methods each state a root again. With one unknown they get the same nodes."""
    depth = _DEPTH.get()
    unknown = _unknown(graph, ("depth", depth))
    with set_to(_DEPTH, depth + 1):
        value = graph.lift(f(unknown))
    for equation in graph.equations:
        if equation.unknown is unknown and equation.value is value:
            return cast(Equation, equation)
    graph.equations.append(equation := Equation(unknown, value))
    # `root` may have tried the function at an end, which is no part of the formula.
    graph.limit += len(equation.steps)
    return equation


def _unknown(graph: Graph, use: tuple[str, int]) -> Traced:
    if use not in graph.unknowns:
        graph.unknowns[use] = graph.input(_UNKNOWN)
    return graph.unknowns[use]


class Equation:
    """A recorded function of an unknown. A root's operands are its number, its ends and `known`."""

    def __init__(self, unknown: Traced, value: Traced) -> None:
        self.unknown, self.value = unknown, value
        self.steps = dependents(value, [unknown])
        """The operations that depend on the unknown, in order."""
        inner = {node.index for node in (unknown, *self.steps)}
        used = (value, *(arg for node in self.steps for arg in node.args))
        outer = {n.index: n for n in used if n.index not in inner and n.number is None}
        self.known = list(outer.values())
        """The values in it that do not depend on the unknown."""
        least, most = _TRACED_ROUNDS
        self._rounds = min(max(_TRACED_OPERATIONS // len(inner), least), most)
        self.compiled: Any = None
        """What `emission.py` has made of `function` and `iteration`."""

    @property
    def operations(self) -> int:
        """About how many a tape runs to find the root."""
        return (self._rounds + 2) * (len(self.steps) + _OPERATIONS_PER_ROUND)

    def function(self) -> tuple[list[Traced], Traced]:
        """The inputs and the value of the function."""
        return [self.unknown, *self.known], self.value

    def iteration(self) -> tuple[list[Traced], Traced]:
        """The two ends, and the root from them. The operation "call" stands for the function."""
        graph = Graph()
        ends, call = [graph.input(), graph.input()], functools.partial(graph.apply, "call")
        return ends, _iterate(call, ends, list(map(call, ends)), self._rounds)

    def _at(self, x: Any, known: Sequence[Traced]) -> Traced:
        graph = self.value.graph
        new = {old.index: given for old, given in zip(self.known, known, strict=True)}
        new[self.unknown.index] = x
        for node in self.steps:
            new[node.index] = graph.apply(node.op, *(new.get(a.index, a) for a in node.args))
        return new.get(self.value.index, self.value)

    def written_out(self, lo: Traced, hi: Traced, *known: Traced) -> Traced:
        """The iteration, as operations that a tape has."""
        values = [self._at(lo, known), self._at(hi, known)]
        found = _iterate(lambda x: self._at(x, known), [lo, hi], values, self._rounds)
        return lo.graph.lift(found)

    def improved(self, x: Traced) -> Any:
        """x, after one step of Newton's method."""
        steepness = chain(self.steps, {self.unknown.index: x.graph.lift(1.0)}).get(self.value.index)
        if steepness is None:
            return x
        step = x.graph.apply("where", self.value == 0, 0.0, self.value / steepness)
        return x - substitute([step], {self.unknown.index: x})[0]

    def slope(self, node: Traced, slopes: Sequence[Any]) -> Any:
        """How the root moves with what is known: by −(the change in f)/(the slope of f)."""
        known, graph = node.args[3:], node.graph
        # An unknown of its own, since the operands of a root may hold that of another.
        unknown = _unknown(graph, ("slope", node.index))
        value = self._at(unknown, known)
        moves = {own.index: slope for own, slope in zip(known, slopes[3:], strict=True)}
        nodes = [n for n in reachable([value], known) if n.index not in moves]
        change = chain(nodes, moves).get(value.index)
        steepness = chain(nodes, {unknown.index: graph.lift(1.0)}).get(value.index)
        if change is None or steepness is None:
            return None
        return substitute([-change / steepness], {unknown.index: node})[0]


def _iterate(
    f: Callable[[Any], Any], ends: Sequence[Any], values: Sequence[Any], rounds: int
) -> Any:
    """Takes floats, arrays and traced values. Only the last cannot stop early."""
    (a, b), (fa, fb) = ends, values
    has_root = ((fa <= 0) & (fb >= 0)) | ((fa >= 0) & (fb <= 0))
    floor, share, best = _EPSILON**2 * abs(b - a), 0.5, a
    for _ in range(rounds):
        # The root lies between a, the latest point, and b. The point that was dropped is c.
        x = a + share * (b - a)
        fx = f(x)
        has_root = has_root & (fx == fx)
        stays = (fx < 0) == (fa < 0)
        c, fc = where(stays, a, b), where(stays, fa, fb)
        b, fb = where(stays, b, a), where(stays, fb, fa)
        a, fa = x, fx
        best = where(abs(fa) < abs(fb), a, b)
        least = (2 * _EPSILON * abs(best) + floor) / abs(b - a)
        if type(least) is not Traced and not np.any(has_root & (least < 0.5) & (fa != 0)):
            break
        along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
        is_gentle = (rise * rise < along) & ((1 - rise) * (1 - rise) < 1 - along)
        share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (
            fc - fb
        )
        share = minimum(where(share > least, share, least), 1 - least)
        share = where(is_gentle & (least < 0.5), share, 0.5)
    for end, value in zip(ends, values, strict=True):
        best = where(value == 0, end, best)
    return where(has_root, best, math.nan)
