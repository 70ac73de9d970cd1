"""An expression in LaTeX, in the order that people write it, and an estimate of its width."""

import re
from collections import deque
from collections.abc import Iterable
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from .operations import INTEGRAL, MEAN, NAMED_FUNCTIONS, SUM, size
from .symbols import is_words

_WIDTHS = {
    **dict.fromkeys(["+", "-", "=", "<", ">", r"\leq", r"\geq", r"\neq", r"\wedge", r"\vee"], 1.25),
    **dict.fromkeys([r"\max", r"\min", r"\exp", r"\sin", r"\cos", r"\qquad"], 2.0),
    **dict.fromkeys([r"\int", r"\sum", r"\sqrt", r"\ln", r"\quad", "m", "M", "W"], 1.0),
    **dict.fromkeys([r"\left", r"\right", r"\,", r"\!"], 0.2),
    **dict.fromkeys([r"\mathrm", r"\mathcal", r"\hat", r"\operatorname", " "], 0.0),
    **dict.fromkeys("()[]|,tilj", 0.4),
    r"\cdot": 0.75,
}
"""In ems. Any other capital takes 0.8, and the rest 0.55."""


class Printer(LatexPrinter):  # type: ignore[misc]
    """Prints each symbol and phase by its label. Factors come in the order of `labels`."""

    def __init__(self) -> None:
        super().__init__({"ln_notation": True})
        self.labels: dict[Any, str] = {}
        self.arguments: dict[Any, list[Any]] = {}
        """The bound variables that a symbol is a function of."""

    def width(self, expression: Any) -> float:
        """About how many ems it takes on one line."""
        if isinstance(expression, sympy.Piecewise):
            columns = zip(*expression.args, strict=True)
            return 4 + sum(max(map(self.width, column)) for column in columns)
        return text_width(self.doprint(expression))

    def rows(self, expression: Any, room: float) -> list[str]:
        """A sum, broken before a sign wherever it would pass that width."""
        if not expression.is_Add:
            return [self.doprint(expression)]
        rows = [""]
        for term in self._signed_terms(expression):
            if rows[-1] and text_width(rows[-1] + term) > room:
                rows.append(r"\quad")
            rows[-1] = f"{rows[-1]} {term}".strip()
        return rows

    def _place(self, expression: Any) -> tuple[int, int, str]:
        """Numbers go first, then symbols, brackets, roots, functions, and integrals or sums."""
        base = expression.base if expression.is_Pow else expression
        order = list(self.labels)
        first = min((order.index(x) for x in base.free_symbols if x in self.labels), default=-1)
        is_root = expression.is_Pow and abs(expression.exp) == sympy.S.Half
        kinds = [
            base.is_number,
            base.is_Symbol and not is_root,
            base.is_Add,
            is_root,
            not _is_tall(base),
            True,
        ]
        return kinds.index(True), first, str(expression)

    def _signed_terms(self, total: Any) -> list[str]:
        terms = sorted(total.args, key=lambda x: (_is_negative(x), size(x), self._place(x)))
        texts = [
            f"- {self._factor(-x)}" if _is_negative(x) else f"+ {self._factor(x)}" for x in terms
        ]
        return [texts[0].removeprefix("+ "), *texts[1:]]

    def _factor(self, expression: Any) -> str:
        text = self._print(expression)
        return _bracketed(text) if expression.is_Add else str(text)

    def _print_Add(self, total: Any, order: Any = None) -> str:
        return " ".join(self._signed_terms(total))

    def _print_Mul(self, product: Any) -> str:
        coefficient, factors = _under_one_root(*product.as_coeff_Mul())
        for place, factor in enumerate(factors):
            if coefficient < 0 and factor.is_Add and any(map(_is_negative, factor.args)):
                coefficient, factors[place] = -coefficient, sympy.Add(*(-x for x in factor.args))
        above, below = ([x] for x in sympy.fraction(abs(coefficient)))
        for factor in factors:
            if factor.is_Pow and factor.exp.is_number and factor.exp < 0:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        sign, below = "- " if coefficient < 0 else "", [x for x in below if x != 1]
        if not below:
            return sign + self._product(above)
        # What is tall follows the fraction, as in (h/T)∫.
        tall = [x for x in above if _is_tall(x) or (x.is_Add and r"\frac" in self._print(x))]
        top = self._product([x for x in above if x not in tall], alone=True)
        text = rf"{sign}\frac{{{top}}}{{{self._product(below, alone=True)}}}"
        return f"{text} {self._product(tall)}" if tall else text

    def _product(self, factors: Iterable[Any], *, alone: bool = False) -> str:
        """`alone` says that a single sum needs no brackets."""
        factors = sorted((x for x in factors if x != 1), key=self._place)
        if alone and len(factors) == 1:
            return str(self._print(factors[0]))
        text, before = "", ""
        for factor in factors:
            own = self._factor(factor)
            if factor.func == SUM and factor is not factors[-1]:
                own = _bracketed(own)
            if before:
                text += r" \cdot " if is_words(before) or is_words(own) or own[0].isdigit() else " "
            text, before = text + own, own
        return text or "1"

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        arguments = self.arguments.get(symbol)
        return self.labels[symbol] + (f"({self._listed(arguments)})" if arguments else "")

    def _print_Float(self, value: Any) -> str:
        return re.sub(r"^(-?)1\.0 \\cdot ", r"\1", super()._print_Float(value))

    def _print_ExpBase(self, power: Any, exp: str | None = None) -> str:
        exponent = self._print(power.args[0])
        is_short = r"\frac" not in exponent and text_width(exponent) < 10
        text = f"e^{{{exponent}}}" if is_short else rf"\exp{_bracketed(exponent)}"
        return f"{_bracketed(text)}^{{{exp}}}" if exp else text

    def _print_AppliedUndef(self, call: Any, exp: str | None = None) -> str:
        if call.func in (INTEGRAL, SUM):
            body, (x, low, high) = self._factor(call.args[0]), map(self._print, call.args[1:])
            text = rf"\int_{{{low}}}^{{{high}}} {body} \,d{x}"
            if call.func == SUM:
                text = rf"\sum_{{{x} = {low}}}^{{{high}}} {body}"
            return f"{_bracketed(text)}^{{{exp}}}" if exp else text
        if call.func == MEAN:
            body, variables = self._print(call.args[0]), self._listed(call.args[1:])
            text = rf"\mathrm{{E}}_{{{variables}}}\!\left[{body}\right]"
        else:
            name = self.labels.get(call.func) or NAMED_FUNCTIONS[call.name][0]
            inner = self._listed(call.args)
            text = name + (rf"\!{_bracketed(inner)}" if r"\frac" in inner else f"({inner})")
        return f"{text}^{{{exp}}}" if exp else text

    def _listed(self, expressions: Iterable[Any]) -> str:
        return ", ".join(map(self._print, expressions))


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _is_negative(term: Any) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _is_tall(expression: Any) -> bool:
    return bool(expression.has(INTEGRAL, SUM))


def _under_one_root(coefficient: Any, product: Any) -> tuple[Any, list[Any]]:
    """The coefficient and the factors. SymPy has made √2·√K/(2·√h) of √(K/(2h))."""
    factors = list(sympy.Mul.make_args(product))
    roots = [x for x in factors if x.is_Pow and abs(x.exp) == sympy.S.Half]
    if len(roots) < 2:
        return coefficient, factors
    inner = sympy.Mul(*(root**2 for root in roots))
    if coefficient.is_Rational and coefficient.q == (whole := inner.as_coeff_Mul()[0]):
        coefficient, inner = coefficient * whole, inner / whole**2
    return coefficient, [*(x for x in factors if x not in roots), sympy.sqrt(inner, evaluate=False)]


def text_width(latex: str) -> float:
    """About how many ems a formula takes."""
    return _next_width(deque(["{", *re.findall(r"\\[A-Za-z]+|\\.|.", latex), "}"]))


def _next_width(tokens: deque[str], *, is_text: bool = False) -> float:
    """That of the next symbol, group or command, which is taken from the tokens."""
    token = tokens.popleft()
    if token == "{":
        total = 0.0
        while tokens[0] != "}":
            total += _next_width(tokens, is_text=is_text)
        tokens.popleft()
        return total
    if is_text:
        return 0.75 if token.isupper() else 0.48
    if token == r"\text":
        return _next_width(tokens, is_text=True)
    if token == r"\frac":
        return 0.25 + max(_next_width(tokens), _next_width(tokens))
    if token in ("_", "^"):
        script = 0.75 * _next_width(tokens)
        return max(script, _next_width(tokens)) if tokens[0] in ("_", "^") else script
    return _WIDTHS.get(token, 0.8 if token.lstrip("\\")[:1].isupper() else 0.55)
