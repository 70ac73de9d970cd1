"""A policy's equations in SymPy. A part that is long or repeated has a symbol and a line.

What cannot be negative is taken as positive, which drops the guards against dividing by zero.
A part goes by the name that its author gave it, where there is one.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.parameters import distribute

from ..._errors import EoqfError
from ..._expression.graph import Traced
from ..._expression.nodes import reachable, uses
from ..._format import escape
from ..._format.numbers import words
from ..._inputs.item import Item
from ..._policy import keys
from .operations import (
    IN_SYMPY,
    INTEGRAL,
    MEAN,
    SUM,
    flattened,
    is_indicator,
    is_negligible,
    number,
    size,
)
from .printer import Printer, text_width
from .recording import Block, Recording
from .symbols import as_math, field_symbols, is_letter, tier_symbols

_TERMS = ("revenue", "cost")
_LETTERS = {"phase": "I", "root": "x", "part": "U"}
"""For what its author has not named."""
_MOST_OPERATIONS = 2_000
_PAGE, _LIMIT = 32.0, 8.0
"""In ems: a line of LaTeX's article class, less a margin for error; and a bound or a start."""
_WORTH_A_LINE = 12.0
"""The width from which a part is long."""


@dataclass(eq=False)
class Line:
    """One equation.

    | kind | `subject` | `others` |
    |---|---|---|
    | revenue, cost, order | its name | |
    | constraint | its name | the least and the most, which may be infinite |
    | part | the symbol that equals `right` | |
    | root | the symbol that makes `right` 0 | the two ends |
    | phase | the function whose slope is `right` | its value at t and at t0; y0; the span, if any |
    """

    kind: str
    subject: Any
    right: Any
    others: tuple[Any, ...] = ()

    @property
    def expressions(self) -> tuple[Any, ...]:
        return self.right, *self.others


class Formulas:
    """The `lines` of a policy for the choices in `values`, and a `printer` for them."""

    def __init__(self, item: Item, values: Mapping[str, Any]) -> None:
        self.values, self.printer = values, Printer()
        self.lines: list[Line] = []
        self._spec, self._symbols = item.spec, field_symbols(item.spec)
        self._recording = recording = Recording(item, values, self._symbols)
        self._known: dict[int, Any] = {}
        """The expression of each node."""
        self._parts: dict[Any, Any] = {}
        """The symbol of each expression that has one."""
        self._names: dict[Any, list[str]] = {}
        """What the author calls each part, root and phase."""
        self._reported: set[Any] = set()
        """The expressions that are outputs of the policy."""
        self._declare_inputs()
        with distribute(False):
            self._convert()
            self._drop_unused()
            self._label()
            self._keep_useful_parts()
            self._label()
            self._fit_page()
            self._drop_unused()
            self._label()
        written = {self.printer.labels.get(x) for x in self._uses(self.lines)}
        self.distributions = {
            x: text for x, text in recording.distributions.items() if x in written
        }
        """That of each random variable in the example, by its LaTeX."""

    def of_kind(self, *kinds: str) -> list[Line]:
        return [line for line in self.lines if line.kind in kinds]

    def left(self, line: Line) -> str:
        """The LaTeX before the sign at which a line is aligned."""
        if line.kind == "phase":
            time = self.printer.doprint(line.others[0].args[0])
            return rf"\frac{{d{self.printer.doprint(line.others[0])}}}{{d{time}}}"
        if isinstance(line.subject, str):
            return rf"\text{{{escape.latex(words(line.subject))}}}"
        return str(self.printer.doprint(line.subject))

    def room(self, line: Line) -> float:
        """The width that is left for `right`, among the lines that it is aligned with."""
        group = self.of_kind(*_TERMS if line.kind in _TERMS else [line.kind])
        used = max(text_width(self.left(own)) for own in group) + 1.5
        if line.kind == "constraint":
            used += sum(self.printer.width(x) + 1.5 for x in line.others if not x.is_infinite)
        return max(_PAGE - used, _WORTH_A_LINE)

    # From the graph to SymPy.

    def _declare_inputs(self) -> None:
        spec, recording = self._spec, self._recording
        lowest = {name: field.closed_range[0] for name, field in spec.parameters.items()}
        for name, decision in spec.decisions.items():
            lowest[name] = min(decision.lower, recording.region.domains[name].lower)

        def is_no_amount(name: str) -> bool:
            return name not in spec.parameters or not spec.parameters[name].dimension.amount

        # A product starts with its amount of money.
        for name in sorted(recording.inputs, key=is_no_amount):
            whole = name in recording.region.model.integers or (
                name in spec.parameters and spec.parameters[name].integer
            )
            symbol = self._known[recording.inputs[name].index] = sympy.Symbol(
                name, real=True, positive=lowest.get(name, -1) >= 0 or None, integer=whole or None
            )
            self.printer.labels[symbol] = self._input_label(name)
        self._variables = []
        for label, node in recording.variables.items():
            self._variables.append(symbol := sympy.Symbol(f"variable {label}", real=True))
            self._known[node.index], self.printer.labels[symbol] = symbol, label

    def _input_label(self, name: str) -> str:
        table, _, place = name.removesuffix("]").partition("[")
        if not place:
            return self._symbols.get(name) or as_math(name)
        # The inputs of a tier table are its breaks and values in turn.
        tier, is_value = divmod(int(place), 2)
        return tier_symbols(self._spec, table, str(tier + 1))[is_value]

    def _convert(self) -> None:
        recording, lift = self._recording, self._recording.graph.lift
        revenues, costs, outputs, constraints = recording.statement
        stated = [*revenues.values(), *costs.values(), *outputs.values()]
        stated += [x for condition in constraints.values() for x in condition[:3] if x is not None]
        nodes = self._needed(map(lift, stated))
        if len(nodes) > _MOST_OPERATIONS:
            raise EoqfError(f"they have over {_MOST_OPERATIONS:,} operations")
        reported = {lift(x).index: name for name, x in outputs.items()}
        standardised = {node.args[0].index for node in nodes if node.op.startswith("normal_")}
        counts = uses(nodes)  # One too many, since each is a root.
        for node in nodes:
            names = recording.names[node.index] + (["z"] if node.index in standardised else [])
            output = reported.get(node.index)
            if output or names or counts[node.index] > 2:
                self._offer_name(node, names, output)
            self._of(node)

        def of(value: Any) -> Any:
            return self._known[lift(value).index]

        for kind, terms in ("revenue", revenues), ("cost", costs):
            self.lines += [Line(kind, name, of(term)) for name, term in terms.items()]
        for name, (value, least, most, *_) in constraints.items():
            limits = (
                -sympy.oo if least is None else of(least),
                sympy.oo if most is None else of(most),
            )
            self.lines.append(Line("constraint", name, of(value), limits))
        order = of(outputs[keys.ORDER_QUANTITY])
        if order is not sympy.nan and keys.ORDER_QUANTITY not in self._spec.decisions:
            self.lines.append(Line("order", keys.ORDER_QUANTITY, order))
        for block in filter(None, (recording.blocks.get(node.index) for node in nodes)):
            if block.kind == "root":
                ends = tuple(map(of, block.limits))
                self.lines.append(Line("root", of(block.symbol), of(block.body), ends))
            elif block.kind == "phase":
                self.lines.append(self._phase(block))

    def _needed(self, stated: Iterable[Traced]) -> list[Traced]:
        """The nodes that these are made of, within their blocks too, operands first."""
        found: dict[int, Traced] = {}
        pending = list(stated)
        while new := [node for node in reachable(pending) if node.index not in found]:
            found |= {node.index: node for node in new}
            blocks = filter(None, (self._recording.blocks.get(node.index) for node in new))
            pending = [x for b in blocks for x in (b.body, *b.limits, *(end for end, _ in b.ends))]
        return [found[index] for index in sorted(found)]

    def _of(self, node: Traced) -> Any:
        if node.index not in self._known:
            self._known[node.index] = self._expression(node)
        return self._known[node.index]

    def _expression(self, node: Traced) -> Any:
        if node.number is not None:
            return number(node.number)
        if node.args:
            found = IN_SYMPY[node.op](*map(self._of, node.args))
            return self._parts.get(found, found)
        block = self._recording.blocks[node.index]
        if block.kind in ("root", "phase"):
            return self._unknown(block)
        body, limits = self._of(block.body), list(map(self._of, block.limits))
        variables = list(map(self._of, block.variables))
        if block.kind == "level":
            return body(*limits, *map(self._of, self._recording.blocks[block.body.index].free))
        if block.kind == "sum":
            return SUM(body, *variables, 0, sympy.ceiling(limits[0]) - 1)
        if block.kind == "mean":
            return MEAN(body, *variables)
        if block.ends:
            limits = self._in_order(limits, block) or [sympy.Min(*limits), sympy.Max(*limits)]
        return INTEGRAL(body, *variables, *limits)

    def _unknown(self, block: Block) -> Any:
        """The symbol of a root, or the function of a phase."""
        name, names = (
            f"{block.kind} {len(self._names):04}",
            self._recording.names[block.symbol.index],
        )
        if block.kind == "root":
            is_positive = all(self._of(end).is_nonnegative for end in block.limits)
            found = sympy.Symbol(name, real=True, positive=is_positive or None)
            self.printer.arguments[found] = list(map(self._of, block.free))
            self._names[found] = [*names, *filter(is_letter, [block.letter])]
        else:
            found = sympy.Function(name, real=True)
            letter = block.letter if block.letter.isupper() and is_letter(block.letter) else "I"
            self._names[found] = [*filter(is_letter, names), letter]
            self._names[found] += [f"{letter}_{own}" for own in names if not is_letter(own)][:1]
        self.printer.labels[found] = "x"
        return found

    def _in_order(self, times: list[Any], block: Block) -> list[Any]:
        """A phase's t0 and t1, the earlier first; or nothing, if either may be."""
        direction = self._recording.direction(site for _, site in block.ends)
        return times[::direction] if direction else []

    def _phase(self, block: Block) -> Line:
        function, slope, [t] = self._of(block.symbol), self._of(block.body), block.variables
        time, free = self._of(t), list(map(self._of, block.free))
        start, value, *decays = map(self._of, block.limits)
        for decay in decays:
            for line in reversed(self.of_kind("part")):
                if time in self.printer.arguments[line.subject]:
                    decay = decay.xreplace({line.subject: line.right})
            rate = sympy.Derivative(decay, time)
            if not any(call.has(time) for call in decay.atoms(AppliedUndef)):
                rate = sympy.powsimp(rate.doit())
            slope -= rate * function(time, *free)
        ends = {self._of(end) for end, _ in block.ends}
        span = self._in_order([start, *ends], block) if len(ends) == 1 else []
        levels = function(time, *free), function(start, *free)
        return Line("phase", function, slope, (*levels, value, *span))

    # Which parts have a line of their own.

    def _offer_name(self, node: Traced, names: list[str], output: str | None) -> None:
        """Gives a node a symbol for now, unless it is one, or has factors that may yet cancel."""
        found = self._of(node)
        if found not in self._names:
            if size(found) < (2 if names or output else 5) or found.func in self._names:
                return
            factors = sympy.Mul.make_args(found)
            is_monomial = all(factor.as_base_exp()[0].is_Atom for factor in factors)
            if (is_monomial or (found.is_Mul and size(found) < 4)) and not any(
                map(is_letter, names)
            ):
                return
            if is_negligible(found) or is_indicator(found):
                return
            found = self._known[node.index] = self._part(found)
        if isinstance(found, sympy.Symbol):
            self._names[found] += names
        if output:
            self._names[found][:0] = ["Q", output] if output == keys.ORDER_QUANTITY else [output]
            if output in self._spec.parameters:  # A goal, such as a fill rate.
                self._names[found].insert(0, f"actual_{output}")
            self._reported.add(found)

    def _part(self, expression: Any) -> Any:
        """The symbol that stands for the expression."""
        if expression not in self._parts:
            symbol = self._parts[expression] = sympy.Symbol(
                f"part {len(self._names):04}", real=True, positive=expression.is_positive or None
            )
            self._names[symbol], self.printer.labels[symbol] = [], "U_{0}"
            free = self._free_in(expression)
            self.printer.arguments[symbol] = [x for x in self._variables if x in free]
            self.lines.append(Line("part", symbol, expression))
        return self._parts[expression]

    def _free_in(self, expression: Any) -> set[Any]:
        """Its symbols and their arguments, but for the variables that it binds itself."""
        if expression.is_Symbol:
            return {expression, *self.printer.arguments.get(expression, ())}
        bound = expression.args[1:] if expression.func == MEAN else expression.args[1:2]
        found = set().union(*map(self._free_in, expression.args))
        return found - set(bound) if expression.func in (INTEGRAL, SUM, MEAN) else found

    def _uses(self, lines: Iterable[Line]) -> Counter[Any]:
        """How often each symbol and each phase's function is written."""
        expressions = (x for line in lines for x in line.expressions)
        written = (own for x in expressions for own in sympy.preorder_traversal(x))
        return Counter(own.func if isinstance(own, AppliedUndef) else own for own in written)

    def _drop_unused(self) -> None:
        kept = self.of_kind("revenue", "cost", "constraint", "order")
        new = kept
        while new:
            used = self._uses(new)
            new = [line for line in self.lines if line.subject in used and line not in kept]
            kept = kept + new
        self.lines = [line for line in self.lines if line in kept]

    def _replace(self, old: Any, new: Any) -> None:
        for line in self.lines:
            if line.subject != new or line.kind != "part":
                right, *others = (x.xreplace({old: new}) for x in line.expressions)
                line.right, line.others = flattened(right), tuple(others)

    def _keep_useful_parts(self) -> None:
        """Writes out each part whose name would not make the equations easier to read."""
        # An author's names go last and from the outside in, once their uses can be counted.
        parts = self.of_kind("part")
        named = [line for line in parts if self._best_name(line.subject)]
        for line in [*(line for line in parts if line not in named), *reversed(named)]:
            symbol, name = line.subject, self._best_name(line.subject)
            count, width = self._uses(self.lines)[symbol], self.printer.width(line.right)
            saved = count * (width - self.printer.width(symbol))
            if count == 1:
                is_a_term = any(own.right == symbol for own in self.of_kind(*_TERMS))
                is_useful = bool(name) and width > _WORTH_A_LINE and not is_a_term
            elif name:
                is_useful = is_letter(name) or symbol in self._reported or saved > _LIMIT
            else:
                is_useful = width > _LIMIT and saved > _WORTH_A_LINE
            if not is_useful:
                self.lines.remove(line)
                self._replace(symbol, line.right)
        self._parts = {line.right: line.subject for line in self.of_kind("part")}

    def _fit_page(self) -> None:
        """Names parts until each summand fits on a row. Cases have a line of their own."""
        for line in self.lines:  # It grows, so the new parts are fitted too.
            if line.kind == "order" and self.printer.width(line.right) > _WORTH_A_LINE:
                line.right = self._part(line.right)
                self._names[line.right].append("Q")
            line.others = tuple(
                x if self.printer.width(x) <= _LIMIT or x.func in self._names else self._part(x)
                for x in line.others
            )
            while (part := self._in_the_way(line)) is not None:
                symbol = self._part(part)
                line.right = line.right.subs(part, symbol)
                self._replace(part, symbol)

    def _in_the_way(self, line: Line) -> Any:
        """A part of the line that should be named, if there is one."""
        for cases in sympy.preorder_traversal(line.right):
            if isinstance(cases, sympy.Piecewise) and cases is not line.right:
                return cases
        room = self.room(line) - line.right.is_Add  # A further row is indented.
        for term in sympy.Add.make_args(line.right):
            if self.printer.width(term) > room:
                _, *inner = sympy.preorder_traversal(term)
                parts = [x for x in inner if isinstance(x, sympy.Expr) and size(x) > 1]
                parts = [x for x in parts if not (x.is_Pow and x.exp.is_negative)]
                if not parts and term.is_Mul and len(term.args) > 3:
                    parts = [sympy.Mul(*term.args[len(term.args) // 2 :])]
                # A sum can be broken into rows, and anything else must fit on its own line.
                fitting = [x for x in parts if x.is_Add or self.printer.width(x) < _PAGE - _LIMIT]
                if parts:
                    return max(fitting or parts, key=self.printer.width)
        return None

    # What each is called.

    def _best_name(self, subject: Any) -> str:
        """The first of its names that means nothing else. A letter goes before words."""
        taken = {*self._symbols.values(), *self._recording.variables}
        taken |= {self.left(line) for line in self.of_kind("revenue", "cost")}
        names = [name for name in self._names[subject] if as_math(name) not in taken]
        return next(filter(is_letter, names), names[0] if names else "")

    def _label(self) -> None:
        """Things that share a name are numbered."""
        lines = self.of_kind("phase", "root", "part")
        names = {line: self._best_name(line.subject) or _LETTERS[line.kind] for line in lines}
        counts = Counter(names.values())
        for line in self.of_kind("phase"):
            if counts[names[line]] > 1:
                names[line] = self._names[line.subject][-1]  # Such as I_fresh.
        counts = Counter(names.values())
        taken = {*self._symbols.values(), *self._recording.variables}
        for line in sorted(lines, key=lambda line: counts[names[line]] > 1):
            name = names[line]
            numbered = (f"{name}_{k}" for k in itertools.count(1))
            labels = map(as_math, itertools.chain([name] if counts[name] == 1 else [], numbered))
            label = self.printer.labels[line.subject] = next(x for x in labels if x not in taken)
            taken.add(label)
