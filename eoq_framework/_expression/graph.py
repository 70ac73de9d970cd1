"""Symbolic numbers and the graph that records their arithmetic.

Invariants: equal operations on equal operands are one node; a node's operands precede it; and
recording keeps IEEE semantics, so `0 * x` stays a product; see `identities.py`.
"""

from __future__ import annotations

import math
import numbers
import operator
import sys
import traceback
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from .._errors import PolicyError, TraceError
from .identities import WITH_A_CONSTANT, of_constants, selection
from .nodes import Node
from .operations import OPERATIONS

MAX_NODES = 20_000
"""The most operations and constants that a policy may record."""

_INDEX = operator.attrgetter("index")

Frames = list[tuple[str, str, int]]
"""The module, file and line of each call, outermost first."""


class TapeTooLong(PolicyError):
    """A policy has too many operations. It is no `TraceError`: Python would take hours."""


class Graph:
    """The operations that were recorded, each as a `Traced` node."""

    def __init__(self, limit: int = MAX_NODES) -> None:
        self.nodes: dict[tuple[Any, ...], Traced] = {}
        self.limit = limit
        self.misuse: tuple[str, Frames] | None = None
        """The first untraceable step, kept even if the policy catches the exception."""
        self.has_integrals = False
        """Whether it holds a numerical rule: for an integral, an equation, a root or a mean."""
        self.has_composites = False
        """Whether it holds an operation that must be written out before a tape can run it."""
        self.equations: list[Any] = []
        self.unknowns: dict[tuple[str, int], Traced] = {}
        """These two serve the roots: see `roots.py`."""
        self.clipped: dict[int, bool] = {}
        """By node, whether a `min`, `max` or `where` takes part in it, as far as was asked."""
        self.typical: Callable[[Traced], Any] = lambda value: 0.0
        """A value as it is well inside the decisions' bounds, or 0 if that is not known."""
        self.greatest: Callable[[Traced], float] = lambda count: math.inf
        """How large a count can get, as far as whoever records the graph knows."""

    def _add(self, key: tuple[Any, ...], args: tuple[Traced, ...], varies: int) -> Traced:
        if len(self.nodes) >= self.limit:
            raise TapeTooLong(
                f"it needs more than {self.limit:,} operations, the limit of a tape. Nesting "
                "multiplies them, so move an integral, ode, sum or expect out of another, or "
                "write the inner one in closed form"
            )
        node = self.nodes[key] = Traced(self, len(self.nodes), key[0], args, varies)
        return node

    def input(self, varies: int = 0) -> Traced:
        """A new unknown. `varies` has the bit of a decision, or is 0 for a parameter."""
        return self._add(("input", len(self.nodes), varies), (), varies)

    def lift(self, value: Any) -> Traced:
        """The value as a node of this graph. A plain number becomes a constant."""
        if type(value) is Traced:
            if value.graph is not self:
                self.refuse("a value kept from an earlier call is used; keep no state")
            return value
        if not isinstance(value, (float, int, numbers.Real)) and getattr(value, "shape", 1) != ():
            self.refuse(f"a {type(value).__name__} is used where one number is needed")
        number = float(value)
        # Zero has two signs, and NaN equals nothing, so those two go by their text.
        key = ("constant", number if number and number == number else repr(number))
        node = self.nodes.get(key)
        if node is None:
            node = self._add(key, (), 0)
            node.number = number
        return node

    def apply(self, op: str, *operands: Any) -> Traced:
        """Records an operation, or finds the equal node that exists."""
        if len(operands) == 2 and op != "direction":
            return self.combine(op, *operands)
        args = tuple(map(self.lift, operands))
        key = (op, *map(_INDEX, args))
        node = self.nodes.get(key)
        if node is None:
            if OPERATIONS[op].written_out:
                self.has_composites = True
            elif len(args) != OPERATIONS[op].arity:
                raise TypeError(f"{op} takes {OPERATIONS[op].arity} operands, not {len(args)}")
            if op == "where" and (equal := selection(*args)) is not None:
                return self.lift(equal)
            varies = 0
            for arg in args:
                varies |= arg.varies
            node = self._add(key, args, varies)
        return node

    def combine(self, op: str, a: Any, b: Any) -> Traced:
        """`apply` for two operands, where nearly all the time of tracing goes."""
        left = a if type(a) is Traced and a.graph is self else self.lift(a)
        right = b if type(b) is Traced and b.graph is self else self.lift(b)
        if (neutral := OPERATIONS[op].neutral) is not None:
            if left.number == neutral:
                return right
            if right.number == neutral:
                return left
            if left.index > right.index:
                left, right = right, left
        key = (op, left.index, right.index)
        node = self.nodes.get(key)
        if node is not None:
            return node
        if left.number is not None or right.number is not None:
            equal = None
            if left.number is not None and right.number is not None:
                equal = of_constants(op, left.number, right.number)
            elif op in WITH_A_CONSTANT:
                equal = WITH_A_CONSTANT[op](left, right)
            if equal is not None:
                return self.lift(equal)
        return self._add(key, (left, right), left.varies | right.varies)

    def refuse(self, advice: str) -> NoReturn:
        """Stops the recording, and remembers why. Advice on the author's own call goes first."""
        if self.misuse is None:
            from .advice import about_call

            stack = list(traceback.walk_stack(sys._getframe()))
            advice = about_call(frame for frame, _ in stack) or advice
            self.misuse = advice, frames_of(stack)[::-1]
        raise TraceError(advice)


def frames_of(walk: Iterable[tuple[Any, int]]) -> Frames:
    return [(f.f_globals.get("__name__", ""), f.f_code.co_filename, line) for f, line in walk]


def _binary(op: str, swapped: bool = False) -> Callable[[Traced, Any], Traced]:
    if swapped:
        return lambda self, other: self.graph.combine(op, other, self)
    return lambda self, other: self.graph.combine(op, self, other)


def _refusing(advice: str) -> Callable[..., NoReturn]:
    def method(self: Traced, *_: Any, **__: Any) -> NoReturn:
        self.graph.refuse(advice)

    return method


_NEEDS_A_FLOAT = (
    "this needs a plain number, as `math` and SciPy do; write it with arithmetic and "
    "eoqf's functions, such as eoqf.exp, eoqf.log, eoqf.normal_cdf and eoqf.integral"
)


class Traced(Node):
    """A number whose value is not known yet."""

    __slots__ = ()
    graph: Graph

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Claims to be `float`, so that `isinstance` and `np.isscalar` act as on floats."""
        return float

    __add__ = __radd__ = _binary("add")
    __mul__ = __rmul__ = __and__ = __rand__ = _binary("mul")
    __or__ = __ror__ = _binary("max")
    __sub__, __rsub__ = _binary("sub"), _binary("sub", swapped=True)
    __truediv__, __rtruediv__ = _binary("div"), _binary("div", swapped=True)
    __lt__, __gt__ = _binary("lt"), _binary("lt", swapped=True)
    __le__, __ge__ = _binary("le"), _binary("le", swapped=True)
    __rpow__ = _binary("pow", swapped=True)

    def __eq__(self, other: object) -> Any:
        if other is None or isinstance(other, str):
            return False
        return self.graph.apply("eq", self, other)

    def __ne__(self, other: object) -> Any:
        return (self == other) == 0

    def __neg__(self) -> Traced:
        return self.graph.apply("neg", self)

    def __pos__(self) -> Traced:
        return self

    def __abs__(self) -> Traced:
        return self.graph.apply("abs", self)

    def __floor__(self) -> Traced:
        return self.graph.apply("floor", self)

    def __ceil__(self) -> Traced:
        return self.graph.combine("sub", 0.0, (-self).__floor__())

    def __trunc__(self) -> Traced:
        return self.graph.apply("where", self < 0, self.__ceil__(), self.__floor__())

    def __round__(self, digits: int | None = None) -> Traced:
        if digits:
            # Python rounds the exact decimal, so round(0.015, 2) is 0.01 though 0.015 * 100 is 1.5.
            self.graph.refuse(
                f"rounding to decimals cannot be recorded exactly; write round(x * 1e{digits}) "
                f"/ 1e{digits}, which differs only at a half"
            )
        return self.graph.apply("round", self)

    def __floordiv__(self, other: Any) -> Traced:
        return self.graph.apply("quotient", self, other).__floor__()

    def __rfloordiv__(self, other: Any) -> Traced:
        return self.graph.lift(other) // self

    def __mod__(self, other: Any) -> Traced:
        return self.graph.apply("sub_mul", self // other, other, self)

    def __rmod__(self, other: Any) -> Traced:
        return self.graph.lift(other) % self

    def __divmod__(self, other: Any) -> tuple[Traced, Traced]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Traced, Traced]:
        return divmod(self.graph.lift(other), self)

    def __pow__(self, exponent: Any) -> Traced:
        number = self.graph.lift(exponent).number
        if number == 2:
            return self * self
        if number == 0.5:
            return self.graph.apply("sqrt", self)
        if number is None or abs(number) > 16 or not number.is_integer():
            return self.graph.apply("pow", self, exponent)
        power = self.graph.lift(1.0)
        for _ in range(abs(int(number))):
            power = power * self
        return power if number >= 0 else 1.0 / power

    def __xor__(self, _: Any) -> NoReturn:
        raise PolicyError("`^` is no power; write `**`")

    __rxor__ = __xor__

    def __invert__(self) -> NoReturn:
        # On a plain bool `~` gives -1 or -2, so the Python back end is no way out.
        raise PolicyError("`~` does not negate a plain comparison; write the opposite comparison")

    __bool__ = _refusing(
        "`if`, `and`, `or`, `min` and `max` need a known value; write "
        "eoqf.where(condition, a, b), `&`, `|`, eoqf.minimum or eoqf.maximum"
    )
    __float__ = __complex__ = __array__ = _refusing(_NEEDS_A_FLOAT)
    __index__ = _refusing(
        "a loop or index needs a known value; write eoqf.sum_over or eoqf.where, or make that "
        "parameter a `Literal`"
    )
    __int__ = _refusing("`int` needs a known value; write eoqf.floor, eoqf.ceil or round")
    __hash__ = _refusing(
        "a lookup or cache needs a known value; write eoqf.where or drop the cache"
    )

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        function = _UFUNCS.get(ufunc.__name__)
        if function is None or method != "__call__" or options:
            self.graph.refuse(f"{ufunc.__name__} cannot be recorded: {_NEEDS_A_FLOAT}")
        return function(*map(self.graph.lift, operands))

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if len(args) == 3 and not options and function.__name__ == "where":
            return self.graph.apply("where", *args)
        if len(args) == 3 and not options and function.__name__ == "clip":
            value, lower, upper = args
            value = value if lower is None else self.graph.apply("max", value, lower)
            return value if upper is None else self.graph.apply("min", value, upper)
        return self.graph.refuse(f"numpy.{function.__name__} cannot be recorded: {_NEEDS_A_FLOAT}")


def _applying(op: str) -> Callable[..., Traced]:
    return lambda *args: args[0].graph.apply(op, *args)


def _pdtr(k: Traced, mean: Traced) -> Traced:
    """SciPy's Poisson distribution function, which has no value for a negative count."""
    found = k.graph.apply("poisson_cdf", k.__floor__(), mean)
    return k.graph.apply("where", k.__floor__() < 0, math.nan, found)


_UFUNCS: dict[str, Callable[..., Traced]] = {
    **{ufunc: _applying(op.name) for op in OPERATIONS.values() for ufunc in op.ufuncs},
    "positive": lambda a: a,
    "ceil": Traced.__ceil__,
    "trunc": Traced.__trunc__,
    "floor_divide": Traced.__floordiv__,
    "remainder": Traced.__mod__,
    "erfc": lambda a: 2.0 * a.graph.apply("normal_cdf", a * -math.sqrt(2)),
    "pdtr": _pdtr,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1.0 / a,
    "power": lambda a, b: a**b,
    "float_power": lambda a, b: a**b,
    "greater": lambda a, b: a > b,
    "greater_equal": lambda a, b: a >= b,
    "not_equal": lambda a, b: a != b,
    "logical_not": lambda a: a == 0,
    "logical_and": lambda a, b: (a != 0) & (b != 0),
    "logical_or": lambda a, b: (a != 0) | (b != 0),
}
