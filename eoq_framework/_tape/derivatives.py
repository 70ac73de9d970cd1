"""Exact derivatives, as further nodes of the same graph. `None` stands for zero."""

from collections.abc import Sequence

from .graph import Traced, reachable
from .polynomial import nest

Slope = Traced | None
_CLIPS = ("min", "max", "where")


def differentiate(roots: Sequence[Traced], variable: Traced) -> list[Traced]:
    graph = variable.graph
    slopes: dict[int, Slope] = {variable.index: graph.lift(1.0)}
    for node in reachable(roots):
        if node.varies & variable.varies and node.args:
            operands = [slopes.get(arg.index) for arg in node.args]
            if any(operand is not None for operand in operands):
                slopes[node.index] = _chain_rule(node, operands)
    return [_or_zero(slopes.get(root.index), root) for root in roots]


def gradient_and_hessian(
    value: Traced, variables: Sequence[Traced]
) -> tuple[list[Traced], list[list[Traced]]]:
    """The gradient, and the Hessian's lower triangle by rows."""
    gradient = [differentiate([value], variable)[0] for variable in variables]
    return gradient, [differentiate(gradient[: i + 1], x) for i, x in enumerate(variables)]


def _or_zero(slope: Slope, like: Traced) -> Traced:
    return like.graph.lift(0.0) if slope is None else slope


def _plus(a: Slope, b: Slope) -> Slope:
    return b if a is None else a if b is None else a + b


def _minus(a: Slope, b: Slope) -> Slope:
    return a if b is None else -b if a is None else a - b


def _times(slope: Slope, factor: Traced) -> Slope:
    return None if slope is None else slope * factor


def _steeply(slope: Slope, factor: Traced, base: Traced) -> Slope:
    """A root is infinitely steep at zero, but flat where its base is clipped to stay there."""
    if slope is None or not any(n.varies and n.op in _CLIPS for n in reachable([base])):
        return _times(slope, factor)
    return slope.graph.apply("where", (slope == 0) & (base == 0), 0.0, slope * factor)


def _either(condition: Traced, a: Slope, b: Slope) -> Slope:
    if a is b:
        return a
    return condition.graph.apply("where", condition, _or_zero(a, condition), _or_zero(b, condition))


def _slope_of(linear: Traced, square: Traced, x: Traced) -> Traced:
    return x.graph.apply("quadratic_slope", linear, square, x)


def _quadratic(coefficients: list[Slope], x: Traced) -> Slope:
    known = {power: c for power, c in enumerate(coefficients) if c is not None}
    return nest(known, x) if known else None


def _chain_rule(node: Traced, slopes: list[Slope]) -> Slope:
    a, b, da, db = node.args[0], node.args[-1], slopes[0], slopes[-1]
    match node.op:
        case "add":
            return _plus(da, db)
        case "sub":
            return _minus(da, db)
        case "neg":
            return _minus(None, da)
        case "mul":
            return _times(da, a + a) if a is b else _plus(_times(da, b), _times(db, a))
        case "div":
            return _times(_minus(da, _times(db, node)), 1.0 / b)
        case "sqrt":
            return _steeply(da, 0.5 / node, a)
        case "exp":
            return _times(da, node)
        case "expm1":
            return _times(da, node + 1.0)
        case "log":
            return _times(da, 1.0 / a)
        case "log1p":
            return _times(da, 1.0 / (a + 1.0))
        case "pow":
            lowered = b - 1.0 if b.number is None else b.number - 1.0
            return _plus(
                _steeply(da, b * a**lowered, a), _times(db, node * a.graph.apply("log", a))
            )
        case "quadratic":
            return _plus(_quadratic(slopes[:3], b), _times(db, _slope_of(*node.args[1:])))
        case "quadratic_slope":
            twice = node.args[1] + node.args[1]
            if da is None or slopes[1] is None:
                return _plus(_plus(da, _times(slopes[1], b + b)), _times(db, twice))
            return _plus(_slope_of(da, slopes[1], b), _times(db, twice))
        case "abs":
            return _either(a < 0, _minus(None, da), da)
        case "min":
            return _either(a <= b, da, db)
        case "max":
            return _either(a >= b, da, db)
        case "where":
            return _either(a, slopes[1], db)
    return None  # Comparisons are constant wherever they have a derivative.
