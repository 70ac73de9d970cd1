"""The nodes of a recorded formula, and walks over them."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, TypeVar, cast


class Node:
    """An operation and its operands.

    `varies` has a bit for each decision that the node depends on. A constant has a `number`.
    """

    __slots__ = ("args", "graph", "index", "number", "op", "varies")

    def __init__(
        self, graph: Any, index: int, op: str, args: tuple[Self, ...], varies: int
    ) -> None:
        self.graph = graph
        self.index = index
        self.op = op
        self.args = args
        self.varies = varies
        self.number: float | None = None


N = TypeVar("N", bound=Node)


def reachable(roots: Iterable[N], leaves: Iterable[N] = ()) -> list[N]:
    """Every node that the roots need, operands first, looking no further than `leaves`."""
    found = {leaf.index: leaf for leaf in leaves}
    pending = [roots]
    for operands in pending:
        for node in operands:
            if node.index not in found:
                found[node.index] = node
                pending.append(node.args)
    return [found[index] for index in sorted(found)]


def dependents(root: N, sources: Iterable[N]) -> list[N]:
    """The operations that the root needs and that depend on any of the sources, operands first."""
    reached, found = {source.index for source in sources}, []
    for node in reachable([root]):
        if any(arg.index in reached for arg in node.args):
            reached.add(node.index)
            found.append(node)
    return found


def invariants(roots: Iterable[N], varies: int = -1) -> list[N]:
    """The values that the roots need and that can be computed before `varies` is known."""
    roots = list(roots)
    needed = [arg for node in reachable(roots) if node.varies & varies for arg in node.args]
    fixed = {n.index: n for n in [*needed, *roots] if not n.varies & varies and n.number is None}
    return list(fixed.values())


def uses(roots: Sequence[N]) -> Counter[int]:
    """How often each node is a root or an operand, by its index."""
    operands = (arg for node in reachable(roots) for arg in node.args)
    return Counter(node.index for node in (*roots, *operands))


def substitute(
    roots: list[N], replacements: Mapping[int, N], apply: Callable[..., N] | None = None
) -> list[N]:
    """The roots, with the nodes of the given indices replaced. `apply` may replace the graph's."""
    new = dict(replacements)
    for node in reachable(roots) if new else ():
        if node.index not in new:
            for changed in node.args:
                if changed.index in new:
                    operands = [new.get(arg.index, arg) for arg in node.args]
                    new[node.index] = (apply or node.graph.apply)(node.op, *operands)
                    break
    return [new.get(root.index, root) for root in roots]


def nest(coefficients: dict[int, Any], base: N) -> N:
    """Σ coefficient · base^exponent, by Horner's rule on each side of exponent zero."""
    total: Any = coefficients.get(0, base.graph.lift(0.0))
    signs = [1, -1]
    if max(coefficients, default=0) == 2 and {0, 1} <= coefficients.keys():
        total = base.graph.apply("quadratic", total, coefficients[1], coefficients[2], base)
        signs = [-1]
    for sign in signs:
        side = base.graph.lift(0.0)
        for exponent in range(max((sign * e for e in coefficients), default=0), 0, -1):
            side = (side + coefficients.get(sign * exponent, 0.0)) * cast(Any, base) ** sign
        total = total + side
    return cast(N, total)
