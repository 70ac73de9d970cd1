"""Exact derivatives, as further nodes of the same graph."""

from collections.abc import Sequence

from .graph import Traced
from .nodes import reachable
from .operations import OPERATIONS


def differentiate(roots: Sequence[Traced], variable: Traced) -> list[Traced]:
    graph = variable.graph
    slopes: dict[int, Traced | None] = {variable.index: graph.lift(1.0)}
    for node in reachable(roots):
        if node.varies & variable.varies and node.args:
            operands = [slopes.get(arg.index) for arg in node.args]
            if any(operand is not None for operand in operands):
                operation = OPERATIONS[node.op]
                if operation.derivative is None:
                    raise NotImplementedError(f"the operation {node.op} has no derivative")
                slopes[node.index] = operation.derivative(operation, node, operands)
    found = (slopes.get(root.index) for root in roots)
    return [graph.lift(0.0) if slope is None else slope for slope in found]


def gradient_and_hessian(
    value: Traced, variables: Sequence[Traced]
) -> tuple[list[Traced], list[list[Traced]]]:
    """The gradient, and the Hessian's lower triangle by rows."""
    gradient = [differentiate([value], variable)[0] for variable in variables]
    return gradient, [differentiate(gradient[: i + 1], x) for i, x in enumerate(variables)]
