"""A policy as a paper states it, in LaTeX: a table of notation, and its terms as equations.

The equations come from the traced formula, so they are what is solved. SymPy prints them.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from .._errors import EoqfError, warn, without_warnings
from .._expression.graph import AS_ONE_NODE, Traced
from .._expression.nodes import reachable, uses
from .._expression.operations import OPERATIONS
from .._format import escape
from .._format.numbers import figure, series, words
from .._format.sheets import latex_table
from .._inputs.case import read_single, single_policy
from .._policy.spec import Spec
from .._solvers.native.tracing import tracing

_MOST_OPERATIONS = 1_000
_SHORTEST_NAMED, _LONGEST_LINE = 9, 24
"""In symbols and numbers. A part gets a name if it occurs twice, or would overfill its line."""
_FUNCTIONS = {
    "normal_pdf": (r"\varphi", "the standard normal density"),
    "normal_cdf": (r"\Phi", "the standard normal distribution function"),
    "normal_quantile": (r"\Phi^{-1}", "the standard normal quantile"),
    "normal_loss": (r"\mathcal{L}_1", r"the standard normal loss, $E(Z - z)^+$"),
    "normal_second_loss": (r"\mathcal{L}_2", r"the second-order loss, $E[((Z - z)^+)^2]/2$"),
    "normal_mills_ratio": (r"\mathcal{M}", "Mills' ratio"),
    "poisson_cdf": (r"\mathcal{P}", "the Poisson distribution function of a count and a mean"),
    "round": (r"\mathrm{round}", "the nearest whole number"),
}
"""The operations that are printed as a named function, with what each means."""


def policy_as_latex(spec: Spec) -> str:
    """The table of notation and the equations, to put in a document with `\\input`."""
    symbols = _symbols(spec)
    parts = [
        "% It needs the package amsmath, and uses booktabs if that is loaded.",
        rf"\noindent\textbf{{{escape.latex(spec.title)}}}\nopagebreak",
        _notation(spec, symbols),
    ]
    if spec.policy.has_formula is not False:
        try:
            parts += _equations(spec, symbols)
        except ImportError:
            warn('the equations are left out: they need SymPy, so pip install "eoqf[latex]"')
        except (EoqfError, LookupError, TypeError, ValueError) as error:  # SymPy refuses a NaN.
            warn(f"the equations are left out: {error}")
    return "\n\n".join(parts) + "\n"


def _symbols(spec: Spec) -> dict[str, str]:
    """The symbol of each parameter and decision. One that has none of its own goes by its name."""
    fields = [*spec.parameters.values(), *spec.pins.values()]
    counts = Counter(field.symbol for field in fields)
    return {
        field.name: _as_math(field.symbol)
        if field.symbol and counts[field.symbol] == 1
        else _as_math(field.name)
        for field in fields
    }


def _as_math(name: str) -> str:
    """A letter, perhaps with a subscript as in c_b; or else words."""

    def part(text: str) -> str:
        escaped = escape.latex(text)
        if len(text) == 1 and escaped.startswith("$"):
            return escaped.strip("$")
        is_plain = text.isascii() and (text.isdecimal() or (len(text) == 1 and text.isalpha()))
        return text if is_plain else rf"\text{{{escaped}}}"

    letter, _, subscript = name.partition("_")
    if len(letter) > 1:
        return rf"\operatorname{{{part(words(name))}}}"  # It is spaced from the next factor.
    return f"{part(letter)}_{{{part(words(subscript))}}}" if subscript else part(letter)


def _notation(spec: Spec, symbols: Mapping[str, str]) -> str:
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
    return r"\noindent" + latex_table(["Symbol", "Meaning", "Unit"], groups, "lll") + r"\medskip"


class _Block(NamedTuple):
    """An integral or a sum, which is printed as such and not point by point."""

    kind: str
    variable: Traced
    body: Traced
    lower: Traced
    upper: Traced


class Formulas:
    """A policy's revenue and cost terms as SymPy expressions, for its example's choices.

    What cannot be negative is taken as positive, which drops the guards against dividing by zero.
    """

    def __init__(self, spec: Spec) -> None:
        import sympy

        with without_warnings():
            self.values = read_single(None, single_policy(spec.policy_class, {})).values
        parameters = {name: x for name, x in self.values.items() if name not in spec.pins}
        self._blocks: dict[int, _Block] = {}
        with tracing(spec, parameters) as trace:
            self._graph = trace.graph
            point: dict[str, Any] = trace.variables(spec.decisions)
            token = AS_ONE_NODE.set(self._record_block)
            try:
                revenues = trace.model.terms(spec.policy.revenues, point)
                costs = trace.model.terms(spec.policy.costs, point)
            finally:
                AS_ONE_NODE.reset(token)
        if self._graph.has_integrals:
            raise EoqfError("they hold an ode, a root or an expect, which cannot be printed")
        lowest = {name: field.closed_range[0] for name, field in spec.parameters.items()}
        lowest |= {name: decision.lower for name, decision in spec.decisions.items()}
        self._known: dict[int, Any] = {
            node.index: sympy.Symbol(
                name,
                real=True,
                positive=lowest.get(name, -1) >= 0 or None,
                integer=(name in spec.fields and spec.fields[name].integer) or None,
            )
            for name, node in (trace.inputs | point).items()
        }
        for depth, block in enumerate(self._blocks.values(), 1):
            letter = "i" if block.kind == "sum" else r"\tau"
            name = letter if len(self._blocks) == 1 else f"{letter}_{{{depth}}}"
            self._known[block.variable.index] = sympy.Dummy(name, real=True)
        self.parts: dict[Any, Any] = {}
        """The parts that have a line of their own, by the symbol that stands for each."""
        sides = [{n: self._graph.lift(x) for n, x in side.items()} for side in (revenues, costs)]
        self._convert([term for side in sides for term in side.values()])
        self.revenues, self.costs = (
            {name: self._known[term.index] for name, term in side.items()} for side in sides
        )

    def _record_block(self, kind: str, f: Callable[[Any], Any], lower: Any, upper: Any) -> Traced:
        """A new input stands for the whole integral or sum."""
        graph = self._graph
        variable = graph.input(1)
        parts = map(graph.lift, (f(variable), lower, upper))
        block, whole = _Block(kind, variable, *parts), graph.input(1)
        self._blocks[whole.index] = block
        return whole

    def _convert(self, terms: list[Traced]) -> None:
        import sympy

        roots = [*terms, *(node for block in self._blocks.values() for node in block[2:])]
        operations, counts, nodes = _sympy_operations(), uses(roots), reachable(roots)
        if len(nodes) > _MOST_OPERATIONS:
            raise EoqfError(f"they have over {_MOST_OPERATIONS:,} operations")
        for node in nodes:
            if block := self._blocks.get(node.index):
                x, body, lower, upper = (self._known[part.index] for part in block[1:])
                if block.kind == "sum":
                    found = sympy.Sum(body, (x, lower, sympy.ceiling(upper) - 1))
                else:
                    found = sympy.Integral(body, (x, lower, upper))
            elif node.number is not None:
                found = _number(node.number)
            elif node.args:
                for arg in sorted(node.args, key=lambda arg: -_size(self._known[arg.index])):
                    if sum(_size(self._known[own.index]) for own in node.args) > _LONGEST_LINE:
                        self._name(arg)
                found = operations[node.op](*(self._known[arg.index] for arg in node.args))
            else:
                continue
            self._known[node.index] = found
            if counts[node.index] > 1 and _size(found) >= _SHORTEST_NAMED:
                self._name(node)

    def _name(self, node: Traced) -> None:
        """Gives the node a symbol and a line of its own. A comparison stays where it is read."""
        import sympy

        found = self._known[node.index]
        if _size(found) > 2 and not (node.args and OPERATIONS[node.op].compares):
            name = rf"\tilde{{u}}_{{{len(self.parts) + 1}}}"
            symbol = sympy.Dummy(name, real=True, positive=found.is_positive or None)
            self.parts[symbol], self._known[node.index] = found, symbol


def _size(expression: Any) -> int:
    """How many symbols and numbers it is written with."""
    return sum(map(_size, expression.args)) or 1


def _number(value: float) -> Any:
    """Halves and quarters as fractions, since the trace has made x * 0.5 of x / 2."""
    import sympy

    if math.isfinite(value) and (8 * value).is_integer():
        return sympy.Rational(value)
    return sympy.Float(value, 15)


def _sympy_operations() -> dict[str, Callable[..., Any]]:
    """The operations that a policy can record. As on a tape, a comparison gives 1 or 0."""
    import sympy

    def indicator(relation: Callable[..., Any]) -> Callable[..., Any]:
        return lambda a, b: sympy.Piecewise((1, relation(a, b)), (0, True))

    def where(condition: Any, yes: Any, no: Any) -> Any:
        return sympy.Piecewise((yes, sympy.Ne(condition, 0)), (no, True))

    return {
        **{name: sympy.Function(name, real=True) for name in _FUNCTIONS},
        **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow", "abs")},
        **{name: getattr(sympy, name) for name in ("sqrt", "exp", "log", "erf")},
        **{name: getattr(sympy, name) for name in ("sin", "cos", "gamma")},
        # `ceil(x)` is recorded as −floor(−x).
        "floor": lambda x: -sympy.ceiling(-x) if x.could_extract_minus_sign() else sympy.floor(x),
        "div": operator.truediv,
        "quotient": operator.truediv,
        "sub_mul": lambda a, b, c: c - a * b,
        "expm1": lambda x: sympy.exp(x) - 1,
        "log1p": lambda x: sympy.log(1 + x),
        "exprel2": lambda x: (sympy.exp(x) - 1 - x) / x**2,
        "min": sympy.Min,
        "max": sympy.Max,
        "lt": indicator(sympy.Lt),
        "le": indicator(sympy.Le),
        "eq": indicator(sympy.Eq),
        "where": where,
    }


def _equations(spec: Spec, symbols: Mapping[str, str]) -> list[str]:
    from sympy.printing.latex import LatexPrinter

    formulas, notes = Formulas(spec), dict[str, None]()

    class Printer(LatexPrinter):  # type: ignore[misc]
        """It gives the policy's symbols, and notes the meaning of any other that it prints."""

        def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
            name, _, place = symbol.name.removesuffix("]").partition("[")
            if not place:
                return symbols.get(name) or _as_math(name.lstrip("_"))
            # The inputs of a tier table are its breaks and values in turn.
            tier, is_value = divmod(int(place), 2)
            table = f"{{{symbols[name]}}}"
            meaning = rf"${table}_k$ is the value of tier $k$, from the break $\hat{{q}}_k$"
            notes[meaning] = None
            return f"{table}_{{{tier + 1}}}" if is_value else rf"\hat{{q}}_{{{tier + 1}}}"

        def _print_Dummy(self, symbol: Any) -> str:
            return str(symbol.name)

        def _hprint_Function(self, name: str) -> str:
            if name not in _FUNCTIONS:
                return str(super()._hprint_Function(name))
            notes["${}$ is {}".format(*_FUNCTIONS[name])] = None
            return _FUNCTIONS[name][0]

    printer, lines = Printer({"ln_notation": True}), []
    for name, term in (*formulas.revenues.items(), *formulas.costs.items()):
        right = printer.doprint(term)
        lines.append(rf"\text{{{escape.latex(words(name))}}} &= {right}")
    for symbol, part in formulas.parts.items():
        lines.append(f"{printer.doprint(symbol)} &= {printer.doprint(part)}")
    text = [
        _introduction(spec, formulas),
        r"\begin{align*}",
        " \\\\\n".join(lines),
        r"\end{align*}",
    ]
    return ["\n".join([*text, f"Here {series(notes)}."] if notes else text)]


def _introduction(spec: Spec, formulas: Formulas) -> str:
    """How the terms add up, and the choices under which they hold."""
    period = spec.policy.objective_period
    text = f"For positive values, the cost per {period} is the sum of these terms"
    if formulas.revenues:
        revenue = series(map(words, formulas.revenues))
        text = f"For positive values, the profit per {period} is {revenue} less the other terms"
    choices = [
        f"{words(name)} is {figure(formulas.values[name])}"
        for name, field in spec.parameters.items()
        if not (field.traced or field.tiered or formulas.values[name] is None)
    ]
    if choices:
        text += f", where {series(choices)}"
    if absent := [words(name) for name in spec.parameters if formulas.values[name] is None]:
        text += f" ({series(absent)} not given)"
    return escape.latex(f"{text}:")
