"""Operations that need not be recorded, or that have a cheaper form.

Each identity holds for real numbers, and to the last bit for floats with their NaN and infinities,
so that searches and proofs can share the graph.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from .nodes import Node

_LARGEST_EXACT = 1 << 26
"""Sums and products of whole numbers up to this size are never rounded."""
_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
_COMPARISONS = {"lt": operator.lt, "le": operator.le, "eq": operator.eq}


def is_truth(node: Node, depth: int = 8) -> bool:
    """Whether the node is known to be 0 or 1."""
    if node.op in ("mul", "max", "within") and depth:
        operands = node.args[-1:] if node.op == "within" else node.args
        return all(is_truth(operand, depth - 1) for operand in operands)
    return node.op in _COMPARISONS or node.number == 1 or _is_plus_zero(node)


def _is_plus_zero(node: Node) -> bool:
    return node.number == 0 and repr(node.number) == "0.0"


def of_constants(op: str, a: float, b: float) -> float | None:
    """The result for two constants, if it is exact."""
    if op in _COMPARISONS:
        return float(_COMPARISONS[op](a, b))
    if op in _ARITHMETIC and all(abs(x) <= _LARGEST_EXACT and x.is_integer() for x in (a, b)):
        return float(_ARITHMETIC[op](a, b))
    return None


def _difference(a: Any, b: Any) -> Any:
    return a if _is_plus_zero(b) else None


def _product(a: Any, b: Any) -> Any:
    for zero, other in (a, b), (b, a):
        if zero.number == 0 and is_truth(other):
            return zero
    return None


def _ratio(a: Any, b: Any) -> Any:
    """A division by a power of two as a product, which is several times quicker."""
    halves = b.number and 1e-300 < abs(b.number) < 1e300 and abs(math.frexp(b.number)[0]) == 0.5
    return a * (1 / b.number) if halves else None


def _larger(a: Any, b: Any) -> Any:
    for zero, other in (a, b), (b, a):
        if _is_plus_zero(zero) and is_truth(other):
            return other
    return None


def _equality(a: Any, b: Any) -> Any:
    negated = b.number == 0 and a.op == "eq" and a.args[1].number == 0
    return a.args[0] if negated and is_truth(a.args[0]) else None


WITH_A_CONSTANT: dict[str, Callable[[Any, Any], Any]] = {
    "sub": _difference,
    "mul": _product,
    "div": _ratio,
    "max": _larger,
    "eq": _equality,
}
"""Each gives the equal node, or `None`."""


def selection(condition: Any, yes: Any, no: Any) -> Any:
    """A simpler node that equals `where(condition, yes, no)`, or `None`."""
    if condition.number is not None:
        return yes if condition.number else no
    if yes is no:
        return yes
    if yes.number == 1 and _is_plus_zero(no) and is_truth(condition):
        return condition
    if condition.op == "eq" and condition.args[1].number == 0 and is_truth(condition.args[0]):
        return condition.graph.apply("where", condition.args[0], no, yes)
    return None
