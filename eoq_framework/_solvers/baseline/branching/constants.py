"""Gathers a formula's constant factors, terms and signs, so that a loop need not apply each.

In Rust that would gain little, since it fuses a product with a sum. Intervals stay as they were.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...._expression.graph import Traced
from ...._expression.nodes import invariants, reachable, uses
from ...native.layout import Enclosure


class _Affine(NamedTuple):
    """sign · factor · x + term, where x alone varies."""

    x: Any
    sign: int = 1
    factor: Any = 1.0
    term: Any = None

    def negated(self) -> "_Affine":
        return self._replace(sign=-self.sign, term=None if self.term is None else -self.term)

    def plus(self, term: Any) -> "_Affine":
        return self._replace(term=term if self.term is None else self.term + term)

    def bare(self) -> "_Affine":
        """With no term beside it."""
        return self if self.term is None else _Affine(self.value())

    def value(self) -> Any:
        if self.term is not None:
            product = self.factor * self.x
            return self.term + product if self.sign > 0 else self.term - product
        if self.sign < 0 and type(self.factor) is float:
            return -self.x
        return self.sign * self.factor * self.x


def with_constants_gathered(enclosure: Enclosure) -> Enclosure:
    searched = enclosure.searched
    roots = _gathered([*searched.on_boxes, *enclosure.at_point])
    take = iter(roots)
    functions, *slopes, implied, at_point = (
        [next(take) for _ in group]
        for group in (searched.functions, *searched.slopes, searched.implied, enclosure.at_point)
    )
    searched = searched._replace(functions=functions, slopes=slopes, implied=implied)
    return enclosure._replace(shared=invariants(roots), at_point=at_point, searched=searched)


def _gathered(roots: Sequence[Traced]) -> list[Traced]:
    counts, forms = uses(roots), dict[int, _Affine]()
    for node in (node for node in reachable(roots) if node.varies):
        form = _form(node, [forms.get(arg.index, arg) for arg in node.args])
        is_free = node.op == "neg" and form.term is None
        forms[node.index] = form if counts[node.index] == 1 or is_free else _Affine(form.value())
    return [forms[root.index].value() if root.varies else root for root in roots]


def _form(node: Traced, operands: list[Any]) -> _Affine:
    if node.op in ("neg", "sub"):
        last = operands[-1]
        operands[-1] = last.negated() if type(last) is _Affine else -last
    if node.op == "neg":
        return _Affine(*operands[0])
    if node.op in ("add", "sub", "mul"):
        a, b = sorted(operands, key=lambda x: type(x) is not _Affine)
        return _product(a.bare(), b) if node.op == "mul" else _sum(a, b)
    values = (x.value() if type(x) is _Affine else x for x in operands)
    return _Affine(node.graph.apply(node.op, *values) if operands else node)


def _sum(a: _Affine, b: Any) -> _Affine:
    if type(b) is not _Affine:
        return a if b.number == 0 else a.plus(b)
    left, right = a.factor * a.x, b.factor * b.x
    total = _Affine(left + right if a.sign == b.sign else left - right, a.sign, term=a.term)
    return total if b.term is None else total.plus(b.term)


def _product(a: _Affine, b: Any) -> _Affine:
    if type(b) is not _Affine:
        return a._replace(factor=a.factor * b)
    b = b.bare()
    return _Affine(a.x * b.x, a.sign * b.sign, a.factor * b.factor)
