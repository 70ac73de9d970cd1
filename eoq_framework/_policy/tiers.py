"""A table of tiers, such as price breaks, and the ways in which it is written."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from .._errors import InputError
from .._expression.functions import where
from .._tables.number_text import CURRENCY, parse_number
from .derived import Derived
from .randomness import Random, with_each_number

MAX_TIERS = 50
SEPARATOR = r"[;|\n]"
PADDED_BREAK = r"[1-9][0-9]{0,2}\.[0-9]{2}0"
"""A break such as 1.000 or 2.500, whose dot is likely to part thousands."""
FORM = 'write each tier as break: value, with semicolons between, as in "0: 10; 1000: 9.9"'


class Tiers:
    """Values that change at given quantities, such as price breaks.

    Annotate a parameter with it. The parameter's unit and range are those of the values.
    It iterates over its (break, value) pairs. The first tier's value also holds below its break.

    Args:
        tiers: Text such as "0: 10; 500: 9", a mapping of breaks to values, or pairs of them.

    Example:
        >>> prices = eoqf.Tiers("0: 10; 500: 9")
        >>> prices.at(600), prices.total(600)
        (9.0, 5900.0)
    """

    __module__ = "eoq_framework"

    def __init__(self, tiers: str | Mapping[Any, Any] | Iterable[Any]) -> None:
        self._pairs = tuple((_break(start), _number(value)) for start, value in _pairs_in(tiers))
        if not 1 <= len(self) <= MAX_TIERS:
            raise InputError(f"it must have from 1 to {MAX_TIERS} tiers" if self._pairs else FORM)
        for (earlier, _), (later, _) in pairwise(self):
            if later == earlier:
                raise InputError(f"the break {_text(later)} is given twice; keep one")
            if later < earlier:
                raise InputError(
                    f"the break {_text(later)} comes after {_text(earlier)}; list the tiers from "
                    "the smallest quantity up, each as break: value"
                )

    @property
    def first_break(self) -> float:
        """The quantity at which the first tier starts."""
        return self._pairs[0][0]

    def at(self, quantity: float) -> float:
        """The value of the last break at or below `quantity`."""
        (_, found), *later = self
        for start, value in later:
            found = where(quantity >= start, value, found)
        return found

    def total(self, quantity: float) -> float:
        """The sum over `quantity` units, when each has the value of its own tier."""
        surplus = found = 0.0
        for (_, before), (start, value) in pairwise(self):
            surplus = surplus + (before - value) * start
            found = where(quantity >= start, surplus, found)
        return found + self.at(quantity) * quantity

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return iter(self._pairs)

    def __len__(self) -> int:
        return len(self._pairs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tiers) and self._pairs == other._pairs

    def __hash__(self) -> int:
        return hash(self._pairs)

    def __str__(self) -> str:
        return "; ".join(f"{_text(start)}: {_text(value)}" for start, value in self)

    def __repr__(self) -> str:
        return f"Tiers({str(self)!r})"

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> Any:
        return {"type": "function-plain", "function": {"type": "no-info", "function": cls}}


def numbers_of(tiers: Tiers) -> list[Any]:
    """Each break, followed by its value."""
    return [number for pair in tiers for number in pair]


def of_numbers(numbers: Sequence[Any]) -> Tiers:
    """The reverse, without checks, so that the numbers may be columns or traced values."""
    tiers = object.__new__(Tiers)
    tiers._pairs = tuple(zip(numbers[::2], numbers[1::2], strict=True))
    return tiers


def each_number(change: Callable[[Any], Any], value: Any) -> Any:
    """Changes a parameter's value, or all the numbers in it if it is a table or a distribution."""
    if type(value) is Tiers:
        return of_numbers(list(map(change, numbers_of(value))))
    if type(value) is Random:
        return with_each_number(change, value)
    if type(value) is Derived:
        return value._replace(numbers={name: change(x) for name, x in value.numbers.items()})
    return change(value)


def list_in(text: str) -> Any:
    """What text in square or round brackets holds, or `None`."""
    import json

    try:
        return json.loads(re.sub(r",\s*]", "]", text.translate(str.maketrans("()'", '[]"'))))
    except (ValueError, RecursionError):
        return None


def _pairs_in(given: Any) -> list[tuple[Any, ...]]:
    if isinstance(given, str) and given.lstrip().startswith(("[", "(")):
        given = list_in(given)
    elif isinstance(given, str):
        text = given.strip()
        if text.startswith("{") and text.endswith("}"):
            text = re.sub("[\"']", "", text[1:-1]).replace(",", ";").replace("=", ":")
        given = [tier.split(":") for tier in re.split(SEPARATOR, text) if tier.strip()]
    rows = given.items() if isinstance(given, Mapping) else given
    try:
        pairs = [() if isinstance(row, (str, bytes, Mapping, set)) else tuple(row) for row in rows]
    except TypeError:
        raise InputError(FORM) from None
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(FORM)
    return pairs


def _break(given: Any) -> float:
    if isinstance(given, str) and "%" in given:
        raise InputError(f"the break {given.strip()} is a quantity, so it takes no %")
    if isinstance(given, str) and re.search(CURRENCY, given) and parse_number(given):
        raise InputError(f"the break {given.strip()} is a quantity, so it takes no currency")
    number = _number(given)
    if isinstance(given, str) and re.fullmatch(PADDED_BREAK, text := given.strip()):
        readings = f"{text.replace('.', '')} or {_text(number)}"
        raise InputError(f"the break {text} may be {readings}; write one of those")
    if number < 0:
        raise InputError(f"the break {_text(number)} is negative; start the first tier at 0")
    return number


def _number(given: Any) -> float:
    if isinstance(given, Mapping):
        raise InputError('put a break that has decimals in quotes, as in { "0.5" = 10 }')
    plain = given
    # 1,000 may be one or a thousand, so it is left to be refused.
    if isinstance(given, str) and not ("," in given and parse_number(given, ",")):
        plain = found.value if (found := parse_number(given)) else given
    try:
        number = math.nan if isinstance(plain, bool) else float(plain) + 0.0
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        shown = repr(given.strip()[:30]) if isinstance(given, str) else "each break and value"
        hint = ", with a decimal point and no thousands separator" * ("," in shown)
        raise InputError(f"{shown} must be a finite number{hint}")
    return number


def _text(number: Any) -> str:
    return str(number).removesuffix(".0")
