"""Reads a limit such as "unit_cost * order_quantity <= 30000". It is parsed, and never run."""

import math
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .._errors import Diagnostic, InputError, Kind, Option

Formula = float | str | tuple[str, "Formula", "Formula"]
"""A number, a name, or an operator with its two operands."""

_NUMBER = r"(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_TOKEN = re.compile(rf"""{_NUMBER}|[^\W\d]\w*|'[^']+'|"[^"]+"|\*\*|[<>]=|\S""")
_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
_SIDES = {"<=": 1.0, "≤": 1.0, ">=": -1.0, "≥": -1.0}
_MOST_TOKENS = 200
_FORM = 'use names, numbers, + - * / ^ and brackets, as in "unit_cost * order_quantity <= 30000"'


class Limit(NamedTuple):
    """The sum of `formula` over the items is at most `bound`, or at least if the `sign` is -1."""

    text: str
    formula: Formula
    sign: float
    bound: float

    def refused(self, why: str, hint: Any) -> InputError:
        text = Option("limit", self.text[:200]), f": {why}"
        return InputError(Diagnostic(Kind.BAD_VALUE, text, hint, "limit", self.text))


def parse_limit(text: str) -> Limit:
    """Parses a limit by recursive descent. A header with spaces may stand in quotes."""
    text = str(text).strip()
    blank = Limit(text, 0.0, 1.0, 0.0)
    if len(tokens := _TOKEN.findall(text)) > _MOST_TOKENS:
        raise blank.refused("it is too long", "work out a part of it in a column")
    # A stack, with the next token on top and "" for the end of the text.
    tokens = ["", *("^" if token == "**" else token for token in reversed(tokens))]

    def unexpected() -> InputError:
        token = tokens[-1]
        hint = "write a number with no commas" if token == "," else _FORM
        return blank.refused(f"{token!r} cannot stand there" if token else "it ends too soon", hint)

    def chain(signs: tuple[str, ...], operand: Callable[[], Formula]) -> Formula:
        left = operand()
        while tokens[-1] in signs:
            left = tokens.pop(), left, operand()
        return left

    def total() -> Formula:
        return chain(("+", "-"), lambda: chain(("*", "/"), factor))

    def factor() -> Formula:
        base: Formula
        if (token := tokens[-1]) == "-":
            return tokens.pop(), 0.0, factor()
        if token == "(":
            tokens.pop()
            base = total()
            if tokens[-1] != ")":
                raise unexpected()
        elif re.fullmatch(_NUMBER, token):
            base = float(token)
        elif token.isidentifier() or (len(token) > 2 and token[0] in "'\""):
            base = token.strip(token[0]) if token[0] in "'\"" else token
        else:
            raise unexpected()
        tokens.pop()
        return (tokens.pop(), base, factor()) if tokens[-1] == "^" else base

    formula = total()
    if tokens[-1] not in _SIDES:
        raise unexpected()
    sign = _SIDES[tokens.pop()]
    right = total()
    if tokens[-1]:
        raise unexpected()
    if any(names_in(right)):
        raise blank.refused("the right side must be a number, which bounds the total", _FORM)
    try:
        bound = evaluate(right, float)
    except ArithmeticError:
        bound = math.nan
    if not (isinstance(bound, float) and math.isfinite(bound)):
        raise blank.refused("the right side has no value", _FORM)
    return Limit(text, formula, sign, bound)


def names_in(formula: Formula) -> Iterator[str]:
    if isinstance(formula, str):
        yield formula
    elif isinstance(formula, tuple):
        yield from (*names_in(formula[1]), *names_in(formula[2]))


def evaluate(formula: Formula, value_of: Callable[[str], Any]) -> Any:
    if not isinstance(formula, tuple):
        return value_of(formula) if isinstance(formula, str) else formula
    sign, left, right = formula
    return _OPERATORS[sign](evaluate(left, value_of), evaluate(right, value_of))
