"""The table of operations: all that Python knows of each. Their kernels are in `operations.rs`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import rules


class Operation(NamedTuple):
    name: str
    arity: int
    function: Callable[..., Any]
    """On NumPy's floats and arrays of any precision. Outside its domain it gives NaN."""
    derivative: Callable[..., Any] | None
    """From the node, its operands and their slopes. `None` if nothing may differentiate it."""
    ufuncs: Sequence[str] = ()
    """The NumPy and SciPy ufuncs that record it."""
    plain: Callable[..., float] | None = None
    """A quicker function for Python's floats, which may raise outside its domain."""
    branch: Callable[..., Any] | None = None
    """For a kink or a jump: the condition on the operands that chooses the side."""
    whole_within: tuple[float, float] | None = None
    """For a rounding: the least and the most by which the operand exceeds the whole result."""
    compares: bool = False
    """Whether it gives a truth value, as 1 or 0."""
    partial: bool = False
    """Whether it is undefined for some finite operands."""
    cancels: bool = False
    """Whether textbook formulas subtract it from its own leading terms, as in exp(x) − x − 1."""
    neutral: float | None = None
    """For a commutative operation: the operand that changes nothing."""
    cost: int = 1
    """Its time, in additions."""

    @property
    def is_smooth(self) -> bool:
        return not (self.branch or self.whole_within)

    @property
    def jumps(self) -> bool:
        return bool(self.compares or self.whole_within)


def _comparison(name: str, ufunc: np.ufunc, branch: Callable[..., Any]) -> Operation:
    return Operation(name, 2, ufunc, rules.flat, [ufunc.__name__], branch=branch, compares=True)


def _parabola(b: Any, c: Any, lower: Any, upper: Any) -> Any:
    """The z that maximises b·z + c·z²."""
    better_end = np.where(c * (lower + upper) + b > 0, upper, lower)
    return np.where(c < 0, np.clip(-0.5 * b / c, lower, upper), better_end)


def _hyperbola(b: Any, c: Any, lower: Any, upper: Any) -> Any:
    """The z that maximises b·z + c/z, for `lower` ≥ 0."""
    better_end = np.where(b * (lower * upper) > c, upper, lower)
    return np.where((b < 0) & (c < 0), np.clip(np.sqrt(c / b), lower, upper), better_end)


_TABLE = (
    Operation("add", 2, np.add, rules.add, ["add"], neutral=0.0),
    Operation("sub", 2, np.subtract, rules.subtract, ["subtract"]),
    Operation("mul", 2, np.multiply, rules.multiply, ["multiply", "bitwise_and"], neutral=1.0),
    Operation("div", 2, np.divide, rules.divide, ["divide"], cost=8),
    Operation("neg", 1, np.negative, rules.negate, ["negative"]),
    Operation(
        "sqrt", 1, np.sqrt, rules.square_root, ["sqrt"], math.sqrt,
        partial=True, cancels=True, cost=8,
    ),
    Operation(
        "exp", 1, np.exp, rules.unary(lambda y, x: y), ["exp"], math.exp, cancels=True, cost=15
    ),
    Operation(
        "expm1", 1, np.expm1, rules.unary(lambda y, x: y + 1.0), ["expm1"], math.expm1,
        cancels=True, cost=15,
    ),
    Operation(
        "log", 1, np.log, rules.unary(lambda y, x: 1.0 / x), ["log"], math.log,
        partial=True, cancels=True, cost=25,
    ),
    Operation(
        "log1p", 1, np.log1p, rules.unary(lambda y, x: 1.0 / (x + 1.0)), ["log1p"], math.log1p,
        partial=True, cancels=True, cost=25,
    ),
    Operation("pow", 2, np.power, rules.power, partial=True, cancels=True, cost=70),
    Operation("abs", 1, np.abs, rules.absolute, ["absolute", "fabs"], branch=lambda a: a < 0),
    Operation("min", 2, np.minimum, rules.either, ["minimum"], branch=lambda a, b: a <= b),
    Operation(
        "max", 2, np.maximum, rules.either, ["maximum", "bitwise_or"], branch=lambda a, b: a >= b
    ),
    Operation("floor", 1, np.floor, rules.flat, ["floor"], whole_within=(0.0, 1.0)),
    Operation("round", 1, np.rint, rules.flat, ["rint"], whole_within=(-0.5, 0.5)),
    _comparison("lt", np.less, lambda a, b: a < b),
    _comparison("le", np.less_equal, lambda a, b: a <= b),
    _comparison("eq", np.equal, lambda a, b: a == b),
    Operation("where", 3, lambda c, yes, no: np.where(c != 0, yes, no), rules.selection),
    # The rest are for the framework's own use: checks, nested polynomials and their peaks.
    Operation(
        "within", 4, lambda x, low, high, also: np.where((low <= x) & (x <= high), also, 0), None,
        compares=True,
    ),
    Operation("quadratic", 4, lambda a, b, c, x: (c * x + b) * x + a, rules.quadratic),
    Operation("quadratic_slope", 3, lambda b, c, x: c * (x + x) + b, rules.quadratic_slope),
    Operation("parabola", 4, _parabola, None),
    Operation("rough_parabola", 4, _parabola, None),
    Operation("hyperbola", 4, _hyperbola, None),
    Operation("rough_hyperbola", 4, _hyperbola, None),
    Operation("mul_add", 3, lambda a, b, c: a * b + c, None),
    Operation("mul_sub", 3, lambda a, b, c: a * b - c, None),
    Operation("sub_mul", 3, lambda a, b, c: c - a * b, None),
)  # fmt: skip


class _Operations(dict[str, Operation]):
    def __missing__(self, name: str) -> Operation:
        raise LookupError(f"there is no operation {name!r}; add it to the table of operations")


OPERATIONS = _Operations({operation.name: operation for operation in _TABLE})
