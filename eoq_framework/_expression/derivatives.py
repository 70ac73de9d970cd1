"""A formula's exact derivatives and a bound on its rounding, as further nodes of its graph."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from .functions import is_finite, where
from .graph import Traced
from .nodes import reachable
from .operations import OPERATIONS
from .rules import plus


def differentiate(roots: Sequence[Traced], variable: Traced) -> list[Traced]:
    """The derivative of each root with respect to the variable."""
    graph = variable.graph
    nodes = [node for node in reachable(roots) if node.varies & variable.varies]
    slopes = chain(nodes, {variable.index: graph.lift(1.0)})
    found = (slopes.get(root.index) for root in roots)
    return [graph.lift(0.0) if slope is None else slope for slope in found]


def chain(nodes: Sequence[Traced], given: Mapping[int, Traced | None]) -> dict[int, Traced | None]:
    """Carries the given slopes through the nodes, by index. `None` or no entry stands for zero."""
    slopes = dict(given)
    for node in nodes:
        operands = [slopes.get(arg.index) for arg in node.args]
        if any(operand is not None for operand in operands):
            operation = OPERATIONS[node.op]
            if operation.derivative is None:
                raise NotImplementedError(f"the operation {node.op} has no derivative")
            slopes[node.index] = operation.derivative(operation, node, operands)
    return slopes


def gradient_and_hessian(
    value: Traced, variables: Sequence[Traced]
) -> tuple[list[Traced], list[list[Traced]]]:
    """The gradient, and the Hessian's lower triangle by rows."""
    gradient = [differentiate([value], variable)[0] for variable in variables]
    return gradient, [differentiate(gradient[: i + 1], x) for i, x in enumerate(variables)]


# A first-order bound on rounding errors, which the same chain rules carry forward.

_UNIT = sys.float_info.epsilon / 2
_SELECTING = ("neg", "abs", "min", "max", "where")
"""These pass one operand on, without rounding it."""


def may_cancel(roots: Sequence[Traced]) -> bool:
    """Whether the formulas hold an operation that is often used so as to lose digits."""
    return any(OPERATIONS[node.op].cancels for node in reachable(roots) if node.args)


def rounding_errors(roots: Sequence[Traced]) -> list[Any]:
    """A bound on each root's error. Inputs, constants and whole numbers count as exact."""
    errors: dict[int, Any] = {}  # In units of one rounding; `None` stands for zero.
    for node in reachable(roots):
        if node.args and not (OPERATIONS[node.op].compares or OPERATIONS[node.op].whole_within):
            errors[node.index] = _error(node, [errors.get(arg.index) for arg in node.args])
    found = (errors.get(root.index) for root in roots)
    return [0.0 if error is None else error * _UNIT for error in found]


def _error(node: Any, inherited: list[Any]) -> Any:
    operation, (first, *_) = OPERATIONS[node.op], inherited
    if node.op in _SELECTING:
        if len(inherited) == 1:
            return first
        return operation.derivative and operation.derivative(operation, node, inherited)
    error = abs(node)
    if node.op == "root":
        return error  # Its function's rounding shows when the root is found again by a finer rule.
    if node.op in ("add", "sub"):
        return plus(plus(*inherited), error)
    for place, own in enumerate(inherited):
        if own is not None and operation.derivative:
            # The chain rule, for a change in one operand alone.
            changes = [own if k == place else None for k in range(len(inherited))]
            if node.op == "mul":
                error = error + own * abs(node.args[1 - place])
            elif (effect := operation.derivative(operation, node, changes)) is not None:
                # A root is infinitely steep at zero, where a first-order bound says nothing.
                steep = operation.partial
                error = error + abs(where(is_finite(effect), effect, 0.0) if steep else effect)
    return error
