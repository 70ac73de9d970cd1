"""A parameter that is a random value, and means over such values."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, cast

import numpy as np

from .._errors import InputError, PolicyError
from .._expression.densities import gauss_rule
from .._expression.graph import Traced
from .._expression.nodes import dependents
from .._expression.quadrature import (
    STAND_INS,
    record_rule,
    rules_used,
    usual_rules,
    wants_finer_rule,
)
from .._tables.number_text import parse_number

_ARGUMENTS = {
    "number": ("value",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "beta": ("alpha", "beta"),
    "normal": ("mean", "sd"),
    "gamma": ("shape", "scale"),
}
_KINDS = tuple(_ARGUMENTS)
_CALLS = [f"{kind}({', '.join(_ARGUMENTS[kind])})" for kind in _KINDS[1:]]
_FORMS = f"write {', '.join(_CALLS)} or a number, with decimal points"
_CALL = re.compile(r"\s*([A-Za-z]+)\s*\((.*)\)\s*")

_SIZES = (3, 4, 6, 12, 24)
"""The points of each rule. The next larger one checks it."""
_USUAL, _AROUND_A_PHASE = (12, 12, 6), (6, 4, 3)
"""The points for each value of a mean over one, two and three."""
_ROOM = 6000
"""The operations that a mean may take with 12 points for each value. A longer one takes 6."""


class Random:
    """A value with a distribution. Annotate a parameter with it, and take means with `expect`.

    Args:
        distribution: "uniform(low, high)", "triangular(low, mode, high)", "beta(alpha, beta)",
            "normal(mean, sd)" or "gamma(shape, scale)"; or a number, for a value that is certain.

    Example:
        >>> eoqf.Random("Uniform(0, 4%)")
        Random('uniform(0, 0.04)')
    """

    __module__ = "eoq_framework"

    def __init__(self, distribution: "str | float | Random") -> None:
        self._numbers: tuple[Any, ...]
        """The kind's number and three arguments. For many items each is a column."""
        self._rules: dict[int, Any] = {}
        if isinstance(distribution, Random):
            self._numbers = distribution._numbers
            return
        kind, arguments = _parse(distribution)
        if kind in ("uniform", "triangular") and arguments != sorted(arguments):
            raise InputError(f"it needs {' ≤ '.join(_ARGUMENTS[kind])}")
        if kind in ("beta", "gamma") and min(arguments) <= 0:
            raise InputError(f"{' and '.join(_ARGUMENTS[kind])} must be above 0")
        if kind == "normal" and arguments[1] < 0:
            raise InputError("sd must be at least 0")
        self._numbers = (float(_KINDS.index(kind)), *arguments, 0.0, 0.0)[:4]

    def _rule(self, size: int) -> Any:
        """A row of points and a row of weights."""
        if size not in self._rules:
            self._rules[size] = _rule_of(self._numbers, size)
        return self._rules[size]

    def __getstate__(self) -> str:
        return str(self)

    def __setstate__(self, text: str) -> None:
        vars(self).update(vars(Random(text)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Random) or is_stacked(self) or is_stacked(other):
            return self is other
        return self._numbers == other._numbers

    def __hash__(self) -> int:
        return hash(self._numbers)

    def __str__(self) -> str:
        if type(self._numbers[0]) in (np.ndarray, Traced):
            return "the distribution of each item"
        kind, arguments = _KINDS[int(self._numbers[0])], self._numbers[1:]
        texts = [str(x).removesuffix(".0") for x in arguments[: len(_ARGUMENTS[kind])]]
        return texts[0] if kind == "number" else f"{kind}({', '.join(texts)})"

    def __repr__(self) -> str:
        return f"Random({str(self)!r})"

    def _is_no_number(self, *_: object) -> NoReturn:
        raise PolicyError("a Random is no number; take a mean, as in eoqf.expect(lambda x: x, p.x)")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _is_no_number
    __truediv__ = __rtruediv__ = __pow__ = _is_no_number

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> Any:
        return {"type": "function-plain", "function": {"type": "no-info", "function": cls}}


def expect(f: Callable[..., float], *values: Random | float) -> float:
    """The mean of `f` over up to three independent random values, by a Gauss rule for each.

    Args:
        f: Takes a number for each value. It should be smooth in them.
        *values: Parameters of the type `Random`. A plain number stands for itself.

    Example:
        >>> share = eoqf.Random("uniform(0, 0.04)")
        >>> round(eoqf.expect(lambda x: 1 / (1 - x), share), 8)
        1.02054986
    """
    random = [value for value in values if type(value) is Random]
    if len(random) > 3 or any(isinstance(value, str) for value in values):
        raise PolicyError("eoqf.expect takes up to three values, each an eoqf.Random or a number")
    if len(set(map(id, random))) < len(random):
        raise PolicyError("eoqf.expect takes independent values, so give each Random once")
    if stand_in := STAND_INS.get().get("expect"):
        return cast(float, stand_in(f, *values))
    size = _points_for(f, values, len(random)) if random else _SIZES[0]
    if wants_finer_rule("expect"):
        size = _SIZES[_SIZES.index(size) + 1]

    def mean(given: tuple[Any, ...]) -> Any:
        if len(given) == len(values):
            return f(*given)
        value = values[len(given)]
        if not isinstance(value, Random):
            return mean((*given, value))
        total = 0.0
        for point, weight in zip(*value._rule(size), strict=True):
            total = total + weight * mean((*given, point))
        return total

    return record_rule(mean(()))


def _points_for(f: Callable[..., float], values: Sequence[Any], count: int) -> int:
    """How many points each of `count` random values can afford, by one call of the function."""
    first = [value._rule(6)[0][0] if type(value) is Random else value for value in values]
    with rules_used() as used:
        f(*first)
    if "ode" in used:
        return _AROUND_A_PHASE[count - 1]
    pairs, usual = zip(first, values, strict=True), _USUAL[count - 1]
    points = [x for x, value in pairs if type(value) is Random and type(x) is Traced]
    if not points:
        return usual
    # The rule that checks a mean must be chosen as the first was. The call above has let the
    # parameters cache what they need by the rules that are in force.
    with usual_rules():
        found: Any = f(*first)
    own = dependents(found, points) if type(found) is Traced else []
    return 6 if len(own) * usual**count > _ROOM else usual


def _parse(given: Any) -> tuple[str, list[float]]:
    kind, arguments = "number", [given]
    if isinstance(given, str) and (call := _CALL.fullmatch(given)):
        kind, arguments = call[1].lower(), call[2].split(",")
    if len(arguments) != len(_ARGUMENTS.get(kind, ())):
        raise InputError(_FORMS)
    return kind, list(map(_number, arguments))


def _number(given: Any) -> float:
    # 1,000 may be one or a thousand, so it is left to be refused.
    if isinstance(given, str) and "," not in given and (found := parse_number(given.strip())):
        given = found.value
    try:
        number = math.nan if isinstance(given, bool) else float(given) + 0.0
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(_FORMS)
    return number


def _rule_of(numbers: Sequence[Any], size: int) -> Any:
    if isinstance(numbers[0], np.ndarray):
        distinct, places = np.unique(np.transpose(numbers), axis=0, return_inverse=True)
        rules = [
            gauss_rule(_KINDS[int(kind)], a, b, c, size) for kind, a, b, c in distinct.tolist()
        ]
        return np.stack(rules, axis=-1).take(places.ravel(), axis=-1)
    rule = _one_rule(*numbers, size)
    return rule.tolist() if type(numbers[0]) is float else rule


@functools.lru_cache(maxsize=1024)
def _one_rule(kind: float, a: float, b: float, c: float, size: int) -> Any:
    return gauss_rule(_KINDS[int(kind)], a, b, c, size)


def likely_range(value: Random) -> tuple[float, float]:
    """Its least and greatest value. A tail ends three standard deviations from the mean."""
    number, a, b, c = value._numbers
    kind = _KINDS[int(number)]
    if kind in ("number", "uniform", "triangular"):
        return a, {"number": a, "uniform": b, "triangular": c}[kind]
    if kind == "normal":
        return a - 3 * b, a + 3 * b
    mean = a * b if kind == "gamma" else a / (a + b)
    sd = math.sqrt(a) * b if kind == "gamma" else math.sqrt(mean * (1 - mean) / (a + b + 1))
    return max(mean - 3 * sd, 0.0), min(mean + 3 * sd, math.inf if kind == "gamma" else 1.0)


def mean_of(value: Random) -> float:
    number, a, b, c = value._numbers
    kind = _KINDS[int(number)]
    if kind == "beta":
        return float(a / (a + b))
    return float(
        {"uniform": (a + b) / 2, "triangular": (a + b + c) / 3, "gamma": a * b}.get(kind, a)
    )


def scaled(value: Random, factor: float) -> str:
    """The distribution of the value times a factor from 0 up, as a user would write it.

    A beta would be none after that, so its mean is scaled, and alpha + beta stays.
    """
    number, a, b, c = value._numbers
    kind = _KINDS[int(number)]
    if factor == 0 or (kind == "beta" and factor * a >= a + b):
        kind, arguments = "number", [factor * mean_of(value)]
    elif kind == "beta":
        arguments = [factor * a, a + b - factor * a]
    elif kind == "gamma":
        arguments = [a, factor * b]
    else:
        arguments = [factor * x for x in (a, b, c)[: len(_ARGUMENTS[kind])]]
    text = ", ".join(f"{x:.15g}" for x in arguments)
    return text if kind == "number" else f"{kind}({text})"


# How the distributions of many items travel: as columns of numbers, and on a tape as their rules.


def _of_numbers(numbers: Sequence[Any]) -> Random:
    value = object.__new__(Random)
    value._numbers, value._rules = tuple(numbers), {}
    return value


def stacked(values: Sequence[Random]) -> Random:
    """One value with a column for each number, from that of each item."""
    return _of_numbers(list(np.array([value._numbers for value in values]).T))


def is_stacked(value: Any) -> bool:
    return type(value) is Random and isinstance(value._numbers[0], np.ndarray)


def with_each_number(change: Callable[[Any], Any], value: Random) -> Random:
    if type(value._numbers[0]) is Traced:
        return value
    return _of_numbers(list(map(change, value._numbers)))


def rule_numbers(value: Random) -> list[Any]:
    """The points and weights of all its rules: the inputs that a tape has for it."""
    return [number for size in _SIZES for row in value._rule(size) for number in row]


def traced(new_input: Callable[[], Traced]) -> Random:
    """A value whose `rule_numbers` are inputs, so that one tape serves every distribution."""
    rules = {size: [[new_input() for _ in range(size)] for _ in range(2)] for size in _SIZES}
    value = _of_numbers(rules[_SIZES[0]][0][:1])
    value._rules = rules
    return value
