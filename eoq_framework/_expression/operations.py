"""The table of operations: all that Python knows of each. Their kernels are in `operations.rs`."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import plain, rules

if TYPE_CHECKING:
    from .._core import Tape


@functools.cache
def _tape(name: str, arity: int) -> "Tape":
    from .._core import Tape

    operands = [*range(arity), 0, 0, 0][:4]
    # The first stage is empty, as it is not run again for each block of an array.
    return Tape(arity, [], [[], [(name, arity, operands)]], [arity])


def kernel(name: str) -> Callable[..., Any]:
    """The Rust core's operation of that name, as a function for what NumPy lacks.

    It broadcasts as a ufunc does, but always computes in 64 bits.
    """

    def function(*operands: Any) -> Any:
        columns: list[Any]
        if all(isinstance(x, (float, int)) for x in operands):
            found, columns = np.empty(()), list(map(float, operands))
        else:
            arrays = np.broadcast_arrays(*operands)
            found = np.empty(arrays[0].shape)
            columns = [x.astype(np.float64, order="C", casting="same_kind").ravel() for x in arrays]
        _tape(name, len(columns)).evaluate(columns, [found.reshape(-1)], 1)
        return found[()]

    return function


class Operation(NamedTuple):
    """One operation that a tape can run."""

    name: str
    arity: int
    function: Callable[..., Any]
    """On NumPy's floats and arrays. Outside its domain it gives NaN."""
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
    written_out: Callable[..., Any] | None = None
    """For an operation that the core lacks: the same from its operands, in those that it has."""

    @property
    def is_smooth(self) -> bool:
        return not (self.branch or self.whole_within)

    @property
    def jumps(self) -> bool:
        return bool(self.compares or self.whole_within)


def _comparison(name: str, ufunc: np.ufunc, branch: Callable[..., Any]) -> Operation:
    return Operation(name, 2, ufunc, rules.flat, [ufunc.__name__], branch=branch, compares=True)


def _special(
    name: str, slope: Callable[[Any, Any], Any] | None, cost: int, **facts: Any
) -> Operation:
    """A function y of x that NumPy lacks, with its slope in terms of y and x."""
    rule = slope and rules.unary(slope)
    return Operation(name, 1, kernel(name), rule, cancels=True, cost=cost, **facts)


def _of(name: str, x: Any) -> Any:
    return x.graph.apply(name, x)


def _quotient(a: Any, b: Any) -> Any:
    """a/b, kept below a whole number that the exact quotient does not reach."""
    rounded = np.divide(a, b)
    return np.where(rounded - np.floor_divide(a, b) == 1, np.nextafter(rounded, -np.inf), rounded)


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
    Operation("quotient", 2, _quotient, rules.divide, cost=8),
    Operation("neg", 1, np.negative, rules.negate, ["negative"]),
    Operation(
        "sqrt", 1, np.sqrt, rules.square_root, ["sqrt"], math.sqrt,
        partial=True, cancels=True, cost=4,
    ),
    Operation(
        "exp", 1, np.exp, rules.unary(lambda y, x: y), ["exp"], math.exp, cancels=True, cost=10
    ),
    Operation(
        "expm1", 1, np.expm1, rules.unary(lambda y, x: y + 1.0), ["expm1"], math.expm1,
        cancels=True, cost=15,
    ),
    Operation(
        "log", 1, np.log, rules.unary(lambda y, x: 1.0 / x), ["log"], math.log,
        partial=True, cancels=True, cost=20,
    ),
    Operation(
        "log1p", 1, np.log1p, rules.unary(lambda y, x: 1.0 / (x + 1.0)), ["log1p"], math.log1p,
        partial=True, cancels=True, cost=20,
    ),
    Operation("pow", 2, np.power, rules.power, partial=True, cancels=True, cost=55),
    _special("exprel2", lambda y, x: _of("exprel2_slope", x), 30, plain=plain.exprel2),
    _special("exprel2_slope", lambda y, x: _of("exprel2_curvature", x), 30),
    _special("exprel2_curvature", None, 30),
    _special(
        "erf", lambda y, x: _of("exp", -(x * x)) * (2 / math.sqrt(math.pi)), 60,
        ufuncs=["erf"], plain=math.erf,
    ),
    _special("normal_pdf", lambda y, z: -z * y, 15, plain=plain.normal_pdf),
    _special(
        "normal_cdf", lambda y, z: _of("normal_pdf", z), 40,
        ufuncs=["ndtr"], plain=lambda z: 0.5 * math.erfc(-z / math.sqrt(2)),
    ),
    _special("normal_loss", lambda y, z: -_of("normal_cdf", -z), 40, plain=plain.normal_loss),
    _special(
        "normal_second_loss", lambda y, z: -_of("normal_loss", z), 40,
        plain=plain.normal_second_loss,
    ),
    _special("normal_mills_ratio", lambda y, z: z * y - 1.0, 50, plain=plain.normal_mills_ratio),
    _special(
        "normal_quantile", lambda z, p: 1.0 / _of("normal_pdf", z), 300,
        ufuncs=["ndtri"], plain=plain.normal_quantile, partial=True,
    ),
    Operation(
        "poisson_cdf", 2, kernel("poisson_cdf"), rules.poisson_cdf, plain=plain.poisson_cdf_of_few,
        partial=True, cancels=True, cost=300,
    ),
    Operation("poisson_pmf", 2, kernel("poisson_pmf"), rules.poisson_pmf, partial=True, cost=90),
    Operation(
        "sin", 1, np.sin, rules.unary(lambda y, x: _of("cos", x)), ["sin"], math.sin, cost=60
    ),
    Operation(
        "cos", 1, np.cos, rules.unary(lambda y, x: -_of("sin", x)), ["cos"], math.cos,
        cancels=True, cost=60,
    ),
    _special("gamma", lambda y, x: y * _of("digamma", x), 300, plain=plain.gamma, partial=True),
    _special("digamma", lambda y, x: _of("trigamma", x), 300, partial=True),
    _special("trigamma", None, 300, partial=True),
    Operation("abs", 1, np.abs, rules.absolute, ["absolute", "fabs"], branch=lambda a: a < 0),
    Operation("min", 2, np.minimum, rules.either, ["minimum"], branch=lambda a, b: a <= b),
    Operation(
        "max", 2, np.maximum, rules.either, ["maximum", "bitwise_or"], branch=lambda a, b: a >= b
    ),
    Operation(
        "floor", 1, np.floor, rules.flat, ["floor"], lambda x: math.floor(x) + 0.0,
        whole_within=(0.0, 1.0),
    ),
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
    Operation("hyperbola", 4, _hyperbola, None),
    Operation("mul_add", 3, lambda a, b, c: a * b + c, None),
    Operation("mul_sub", 3, lambda a, b, c: a * b - c, None),
    Operation("sub_mul", 3, lambda a, b, c: c - a * b, rules.less_product),
)  # fmt: skip


def equation_of(number: Any) -> Any:
    """The `roots.Equation` that the first operand of a root stands for."""
    return number.graph.equations[int(number.number)]


def _direction(width: Any, typical: Any) -> Any:
    """The sign of the width, and where that is 0, the sign of its typical value."""
    is_back = np.where(typical < 0, width <= 0, width < 0)
    return np.where(is_back, -1.0, 1.0)


def _only_traced(*_: Any) -> Any:
    raise NotImplementedError("a root is written out before it is computed")


# The search takes each of these for one smooth operation. Its branches appear only on a tape.
_COMPOSITES = {
    "direction": Operation("direction", 2, _direction, rules.flat, written_out=_direction),
    "call": Operation("call", 1, _only_traced, None),  # A root's function, within its iteration.
    "root": Operation(
        "root", 3, _only_traced,
        lambda _, node, slopes: equation_of(node.args[0]).slope(node, slopes),
        partial=True, cost=5000,
        written_out=lambda number, *operands: equation_of(number).written_out(*operands),
    ),
}  # fmt: skip


class _Operations(dict[str, Operation]):
    """Those that the core has. A composite is found by its name too, but is not listed."""

    def __missing__(self, name: str) -> Operation:
        if name in _COMPOSITES:
            return _COMPOSITES[name]
        raise LookupError(f"there is no operation {name!r}; add it to the table of operations")


OPERATIONS = _Operations({operation.name: operation for operation in _TABLE})
