"""Writes formulas under `if` and `else`, where knowing the case leaves less to compute.

A rule's step is recorded without branches, which no one would write so in plain Python.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...._expression.graph import Traced
from ...._expression.nodes import reachable, substitute
from ...._expression.operations import OPERATIONS
from ..source import Source

_DEEPEST, _MOST_TRIED = 4, 24


class _Split(NamedTuple):
    condition: Traced
    yes: list[Traced]
    no: list[Traced]

    @property
    def work(self) -> float:
        return 1 + sum(_work([*self.condition.args, *roots]) for roots in (self.yes, self.no)) / 2


def by_cases(
    source: Source, roots: list[Traced], use: Callable[[list[Traced]], None], depth: int = 0
) -> None:
    """Calls `use` in each case, with what the roots come to there."""
    splits = _splits(roots) if depth < _DEEPEST else ()
    best = min(splits, key=lambda split: split.work, default=None)
    if best is None or best.work >= _work(roots):
        return use(roots)
    tested = {node.index for node in reachable(best.condition.args)}
    source.compute(_shared([*best.yes, *best.no], tested))
    [condition] = source.inline([best.condition])
    for header, own in (f"if {condition}:", best.yes), ("else:", best.no):
        with source.block(header):
            by_cases(source, own, use, depth + 1)
    return None


def _shared(roots: list[Traced], tested: set[int]) -> list[Traced]:
    """What the test computes on its way, and the cases need again."""
    operands = (arg for node in reachable(roots) if node.index not in tested for arg in node.args)
    return [node for node in (*roots, *operands) if node.index in tested]


def _work(roots: list[Traced]) -> int:
    """An operation, or the use of a result, counts as one."""
    steps = sum(bool(node.args and node.varies) for node in reachable(roots))
    return steps + sum(root.number is None for root in roots)


def _splits(roots: list[Traced]) -> Iterator[_Split]:
    choices = (choice for node in reachable(roots) if node.varies and (choice := _choice(node)))
    for node, condition, *values in itertools.islice(choices, _MOST_TRIED):
        cases = ({node.index: node.graph.lift(value)} for value in values)
        yield _Split(condition, *(substitute(roots, case, _simplified) for case in cases))


def _choice(node: Any) -> tuple[Traced, Traced, Any, Any] | None:
    """The node, a condition, and what the node is if that holds and if not."""
    if node.args and OPERATIONS[node.op].compares:
        return node, node, 1.0, 0.0
    for bound, x in (node.args, node.args[::-1]) if node.op in ("min", "max") else ():
        if bound.number is not None:
            return node, x <= bound if node.op == "max" else x >= bound, bound, x
    return None


@np.errstate(all="ignore")
def _simplified(op: str, *operands: Traced) -> Traced:
    """It takes x − x and 0·x for zero: a step whose amounts are not finite is refused before."""
    graph, numbers = operands[0].graph, [operand.number for operand in operands]
    if None not in numbers:
        return graph.lift(float(OPERATIONS[op].function(*map(np.float64, numbers))))
    if (op == "sub" and operands[0] is operands[1]) or (op == "mul" and 0 in numbers):
        return graph.lift(0.0)
    if op == "add" and 0 in numbers:
        return operands[1 - numbers.index(0)]
    return graph.apply(op, *operands)
