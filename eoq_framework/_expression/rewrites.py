"""Rewrites of a formula that make it cheaper to evaluate, by sharing its costly parts.

They are identities of real numbers, so a proof may use them. On floats they may overflow or cancel
digits, so a search checks its results against the formula as written.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .graph import Traced
from .nodes import reachable


class _Scaled(NamedTuple):
    """The product of a constant, a value that is known before the search, and one that is not."""

    factor: float
    coefficient: Traced
    core: Traced

    def value(self) -> Traced:
        return self.coefficient * self.factor * self.core


def with_shared_powers(root: Traced) -> Traced:
    """Rewrites (c·x)^β as c^β·x^β, so that the points of an integral share one power."""
    nodes, graph = reachable([root]), root.graph
    if sum(node.op == "pow" for node in nodes if node.varies) < 2:
        return root
    one = graph.lift(1.0)
    scaled: dict[int, _Scaled] = {}
    for node in nodes:
        if node.number is not None:
            found: _Scaled | None = _Scaled(node.number, one, one)
        elif not node.varies:
            found = _Scaled(1.0, node, one)
        elif not node.args:
            found = _Scaled(1.0, one, node)
        else:
            found = _regrouped(node.op, [scaled[arg.index] for arg in node.args], one)
        scaled[node.index] = found or _Scaled(
            1.0, one, graph.apply(node.op, *(scaled[arg.index].value() for arg in node.args))
        )
    return scaled[root.index].value()


def _regrouped(op: str, operands: list[_Scaled], one: Traced) -> _Scaled | None:
    if len(operands) != 2:
        return None
    a, b = operands
    if op == "mul" and (a.core is one or b.core is one):
        # Two constants are left for the tape to multiply, whose intervals allow for rounding.
        a, b = (a, b) if a.factor != 1 and (b.factor == 1 or b.core is one) else (b, a)
        return _Scaled(a.factor, a.coefficient * (b.coefficient * b.factor), a.core * b.core)
    if op == "div" and b.core is one:
        return a._replace(coefficient=a.coefficient / b.value())
    if op in ("add", "sub") and a.core is b.core:
        parts: list[Any] = [x.coefficient * x.factor for x in operands]
        return _Scaled(1.0, one.graph.apply(op, *parts), a.core)
    if op == "pow" and b.core is one and a.factor > 0 and a.factor != 1:
        # A coefficient of unknown sign has to stay under the power.
        factor, base = one.graph.lift(a.factor), a.coefficient * a.core
        return _Scaled(1.0, factor ** b.value(), base ** b.value())
    return None


def with_shared_tails(roots: Sequence[Traced]) -> list[Traced]:
    """Writes the normal losses by the density and the tail, which their slopes need too.

    That costs a few digits far out in the upper tail, so it serves a search and never a result.
    """
    new: dict[int, Any] = {}
    for node in reachable(roots):
        args = [new.get(arg.index, arg) for arg in node.args]
        if node.op in ("normal_loss", "normal_second_loss"):
            [z], apply = args, node.graph.apply
            tail = apply("normal_cdf", -z)
            loss = apply("normal_pdf", z) - z * tail
            new[node.index] = loss if node.op == "normal_loss" else (tail - z * loss) * 0.5
        elif any(arg.index in new for arg in node.args):
            new[node.index] = node.graph.apply(node.op, *args)
    return [new.get(root.index, root) for root in roots]
