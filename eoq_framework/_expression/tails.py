"""Writes the normal losses by the density and the tail, which their derivatives need anyway.

That costs a few digits far out in the upper tail, so it serves a search and never a result.
"""

from collections.abc import Sequence
from typing import Any

from .graph import Traced
from .nodes import reachable


def with_shared_tails(roots: Sequence[Traced]) -> list[Traced]:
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
