"""A policy as a paper states it, in LaTeX: a table of notation, and its equations.

The equations come from the traced formula, so they are what is solved.
"""

import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..._errors import EoqfError, warn, without_warnings
from ..._format import escape
from ..._format.numbers import figure, series, words
from ..._format.sheets import latex_table
from ..._inputs.case import read_single, single_policy
from ..._policy.spec import Spec
from .symbols import field_symbols, is_words, tier_symbols

if TYPE_CHECKING:
    from .formulas import Formulas, Line

_FAILURES = (EoqfError, LookupError, TypeError, ValueError)
"""SymPy refuses to compare a NaN, say."""
_LINE, _CHARACTER = 64, 0.46
"""The characters that fit in the cells of a row, and the ems that each takes."""


def policy_as_latex(spec: Spec) -> str:
    """The table of notation and the equations, to put in a document with `\\input`."""
    parts = [
        "% It needs the package amsmath, and uses booktabs if that is loaded.",
        rf"\noindent\textbf{{{escape.latex(spec.title)}}}\nopagebreak",
        _notation(spec),
    ]
    if spec.policy.has_formula is not False:
        try:
            parts.append(_equations(spec, formulas_of(spec)))
        except ImportError:
            warn('the equations are left out: they need SymPy, so pip install "eoqf[latex]"')
        except _FAILURES as error:
            warn(f"the equations are left out: {error}")
    return "\n\n".join(parts) + "\n"


def _notation(spec: Spec) -> str:
    symbols = field_symbols(spec)

    def rows(fields: Iterable[Any]) -> list[list[str]]:
        return [
            [f"${symbols[f.name]}$", *map(escape.latex, (f.description or words(f.name), f.unit))]
            for f in fields
        ]

    numbers = [
        field for field in spec.parameters.values() if field.numeric or field.depth or field.random
    ]
    groups = [[[r"\textit{Parameters}", "", ""], *rows(numbers)]]
    if spec.pins:
        groups.append([[r"\textit{Decisions}", "", ""], *rows(spec.pins.values())])
    names = (field.name for field in (*numbers, *spec.pins.values()))
    cells = [row for group in groups for row in group]
    first = max([len("Parameters"), *(len(name) for name in names if is_words(symbols[name]))])
    room = max(_LINE - first - max(len(unit) for *_, unit in cells), _LINE // 4)
    columns = "lll"
    if any(len(meaning) > room for _, meaning, _ in cells):
        columns = f"lp{{{room * _CHARACTER:.1f}em}}l"
        for row in cells:
            row[1] = rf"\raggedright {row[1]}" if len(row[1]) > room else row[1]
    return r"\noindent" + latex_table(["Symbol", "Meaning", "Unit"], groups, columns) + r"\medskip"


def formulas_of(spec: Spec) -> "Formulas":
    """Those for the policy's example, with any optional number without which a term is 0."""
    from .formulas import Formulas

    def zeros(formulas: Formulas) -> int:
        return sum(line.right == 0 for line in formulas.of_kind("revenue", "cost"))

    with without_warnings():
        item = read_single(None, single_policy(spec.policy_class, {}))
    found = Formulas(item, item.values)
    for name, field in spec.parameters.items():
        if zeros(found) and field.traced and item.values[name] is None:
            with contextlib.suppress(*_FAILURES):
                found = min(found, Formulas(item, {**found.values, name: 1.0}), key=zeros)
    return found


def _equations(spec: Spec, formulas: "Formulas") -> str:
    text = [r"{\allowdisplaybreaks\raggedright\noindent", _introduction(spec, formulas)]
    text += _aligned(_equation(formulas, line) for line in formulas.of_kind("revenue", "cost"))
    if constraints := formulas.of_kind("constraint"):
        text += ["subject to", *_aligned(_constraint(formulas, line) for line in constraints)]
    if parts := formulas.of_kind("part"):
        text += ["with", *_aligned(_equation(formulas, line) for line in parts)]
    if phases := formulas.of_kind("phase"):
        text.append("The phases are given by" if phases[1:] else "The phase is given by")
        text += _aligned(_phase(formulas, line) for line in phases)
    for line in formulas.of_kind("root"):
        low, high = map(formulas.printer.doprint, line.others)
        text.append(f"The value ${formulas.left(line)}$, between ${low}$ and ${high}$, solves")
        text += _aligned([_root(formulas, line)])
    return "\n".join([*text, *_explanations(spec, formulas), r"\par}"])


def _aligned(equations: Iterable[str]) -> list[str]:
    return [r"\begin{align*}", " \\\\\n".join(equations), r"\end{align*}"]


def _right(formulas: "Formulas", line: "Line") -> str:
    return " \\\\\n&".join(formulas.printer.rows(line.right, formulas.room(line)))


def _equation(formulas: "Formulas", line: "Line") -> str:
    return f"{formulas.left(line)} &= {_right(formulas, line)}"


def _constraint(formulas: "Formulas", line: "Line") -> str:
    (least, most), value = line.others, _right(formulas, line)
    low, high = map(formulas.printer.doprint, line.others)
    if least == most:
        text = f"{value} = {low}"
    elif most.is_infinite:
        text = rf"{value} \geq {low}"
    else:
        text = rf"{value} \leq {high}" if least.is_infinite else rf"{low} \leq {value} \leq {high}"
    return rf"{formulas.left(line)}\colon\quad &{text}"


def _phase(formulas: "Formulas", line: "Line") -> str:
    from .printer import text_width

    time = formulas.printer.doprint(line.others[0].args[0])
    _, start, value, *span = map(formulas.printer.doprint, line.others)
    conditions = [rf"{span[0]} \leq {time} \leq {span[1]}"] if span else []
    conditions.append(f"{start} = {value}")
    rows = formulas.printer.rows(line.right, room := formulas.room(line))
    for place, condition in enumerate(conditions):
        rows[-1] += ","
        # The conditions stay together if they can.
        if text_width(r" \quad ".join([rows[-1], *conditions[place:]])) > room:
            rows.append("")
        rows[-1] += rf" \quad {condition}"
    return f"{formulas.left(line)} &= " + " \\\\\n&".join(rows)


def _root(formulas: "Formulas", line: "Line") -> str:
    """f = 0, or a = b for the difference of two terms."""
    terms = line.right.args if line.right.is_Add else ()
    negative = [term for term in terms if term.as_coeff_Mul()[0] < 0]
    if len(terms) == 2 and len(negative) == 1 and "\n" not in _right(formulas, line):
        sides = line.right - negative[0], -negative[0]
        return " &= ".join(map(formulas.printer.doprint, sides))
    return f"&{_right(formulas, line)} = 0"


def _introduction(spec: Spec, formulas: "Formulas") -> str:
    """How the terms add up, and the choices under which they hold."""
    period, values = spec.policy.objective_period, formulas.values
    text = f"For positive values, the cost per {period} is the sum of these terms"
    if revenues := formulas.of_kind("revenue"):
        revenue = series(words(line.subject) for line in revenues)
        text = f"For positive values, the profit per {period} is {revenue} less the other terms"
    choices = [
        f"{words(name)} is {figure(values[name])}"
        for name, field in spec.parameters.items()
        if not (field.traced or field.tiered or field.random or values[name] is None)
    ]
    if choices:
        text += f", where {series(choices)}"
    if absent := [words(name) for name in spec.parameters if values[name] is None]:
        text += f" ({series(absent)} not given)"
    return escape.latex(f"{text}:")


def _explanations(spec: Spec, formulas: "Formulas") -> list[str]:
    """Sentences on the symbols that the table of notation lacks."""
    from .operations import IN_SYMPY, NAMED_FUNCTIONS

    expressions = [x for line in formulas.lines for x in line.expressions]
    meanings = [
        f"${symbol}$ is {meaning}"
        for name, (symbol, meaning) in NAMED_FUNCTIONS.items()
        if any(x.has(IN_SYMPY[name]) for x in expressions)
    ]
    for name, field in spec.parameters.items():
        if field.tiered and formulas.values[name] is not None:
            start, value = tier_symbols(spec, name, "k")
            meanings.append(f"${value}$ is the value of tier $k$, from the break ${start}$")
    orders = (formulas.printer.doprint(line.right) for line in formulas.of_kind("order"))
    sentences = [f"The order quantity is ${order}$." for order in orders]
    if meanings:
        sentences.append(f"Here {series(meanings)}.")
    if random := formulas.distributions:
        each = series(rf"${x} \sim \text{{{escape.latex(text)}}}$" for x, text in random.items())
        sentences.append(
            r"$\mathrm{E}$ is the mean over the random values in its subscript, which are "
            f"independent. In the example, {each}."
        )
    return sentences
