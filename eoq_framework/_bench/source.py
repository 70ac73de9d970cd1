"""Writes recorded formulas as the statements of one Python function."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from math import isnan
from typing import Any, NamedTuple

from .._expression.emission import written_out
from .._expression.graph import Traced
from .._expression.identities import is_truth
from .._expression.nodes import reachable

IMPORTS = """\
from collections import deque
from math import cos, erf, erfc, exp, expm1, floor, inf, log, log1p, nan, pow, prod, sin, sqrt

from eoq_framework._bench import ieee
from eoq_framework._expression import plain


"""


class Spelling(NamedTuple):
    """How an operation is written in Python: templates, in which {0} is the first operand."""

    quick: str
    careful: str = ""
    """Where the quick one may raise: one that gives what Rust does."""

    def repeats(self, operand: int) -> bool:
        return self.quick.count(f"{{{operand}}}") > 1


def _of_math(name: str) -> Spelling:
    return Spelling(f"{name}({{0}})", f"ieee.{name}({{0}})")


def _special(name: str, operands: str = "{0}") -> Spelling:
    return Spelling(f"plain.{name}({operands})")


def _peak(vertex: str, exists: str, rises: str) -> Spelling:
    """The vertex, held between {2} and {3}, or else the better of those."""
    held = f"{{2}} if (z := {vertex}) < {{2}} else {{3}} if z > {{3}} else z"
    return Spelling(f"(({held}) if {exists} else {{3}} if {rises} else {{2}})")


_DENSITY = "0.3989422804014327 * exp(-0.5 * {0} * {0})"
_TAIL = "0.5 * erfc(0.7071067811865476 * {0})"

SPELLINGS = {
    "add": Spelling("({0} + {1})"),
    "sub": Spelling("({0} - {1})"),
    "mul": Spelling("({0} * {1})"),
    "div": Spelling("({0} / {1})", "ieee.div({0}, {1})"),
    "quotient": Spelling(
        "(z if (z := {0} / {1}) - {0} // {1} != 1.0 else ieee.quotient({0}, {1}))",
        "ieee.quotient({0}, {1})",
    ),
    "neg": Spelling("(-{0})"),
    **{name: _of_math(name) for name in ("sqrt", "exp", "expm1", "log", "log1p", "sin", "cos")},
    **{name: _special(name) for name in ("gamma", "digamma", "trigamma")},
    "pow": Spelling("pow({0}, {1})", "ieee.pow({0}, {1})"),
    "exprel2": _special("exprel2"),
    "exprel2_slope": _special("exprel2", "{0}, 1"),
    "exprel2_curvature": _special("exprel2", "{0}, 2"),
    "erf": Spelling("erf({0})"),
    "normal_pdf": Spelling(f"({_DENSITY})"),
    "normal_cdf": Spelling("(0.5 * erfc(-0.7071067811865476 * {0}))"),
    # The textbook's formulas. Far out they keep fewer digits of next to nothing than `plain` does,
    # in a tenth of its time.
    "normal_loss": Spelling(f"(0.0 if {{0}} > 38.0 else {_DENSITY} - {{0}} * {_TAIL})"),
    "normal_second_loss": Spelling(
        f"(0.0 if {{0}} > 38.0 else 0.5 * ((z := {_TAIL}) - {{0}} * ({_DENSITY} - {{0}} * z)))"
    ),
    "normal_mills_ratio": Spelling(
        f"({_TAIL} / ({_DENSITY}) if -37.0 < {{0}} < 37.0 else plain.normal_mills_ratio({{0}}))"
    ),
    "normal_quantile": _special("normal_quantile"),
    **{name: _special(name, "{0}, {1}") for name in ("poisson_cdf", "poisson_pmf")},
    "abs": Spelling("abs({0})"),
    "min": Spelling("({0} if {0} < {1} or {0} != {0} else {1})"),
    "max": Spelling("({0} if {0} > {1} or {0} != {0} else {1})"),
    "floor": Spelling("(floor({0}) + 0.0)", "ieee.floor({0})"),
    "round": Spelling("(round({0}) + 0.0)", "ieee.rint({0})"),
    "lt": Spelling("({0} < {1})"),
    "le": Spelling("({0} <= {1})"),
    "eq": Spelling("({0} == {1})"),
    "where": Spelling("({1} if {0} else {2})"),
    "within": Spelling("({3} if {1} <= {0} <= {2} else 0.0)"),
    "quadratic": Spelling("(({2} * {3} + {1}) * {3} + {0})"),
    "quadratic_slope": Spelling("({1} * ({2} + {2}) + {0})"),
    "parabola": _peak("-0.5 * {0} / {1}", "{1} < 0.0", "{1} * ({2} + {3}) + {0} > 0.0"),
    "hyperbola": _peak("sqrt({1} / {0})", "{0} < 0.0 and {1} < 0.0", "{0} * ({2} * {3}) > {1}"),
    "mul_add": Spelling("({0} * {1} + {2})"),
    "mul_sub": Spelling("({0} * {1} - {2})"),
    "sub_mul": Spelling("({2} - {0} * {1})"),
}
_ON_TRUTHS = {"mul": Spelling("({0} and {1})"), "max": Spelling("({0} or {1})")}
_WITH_A_NUMBER = {
    "min": (Spelling("({0} if {0} < {1} else {1})"), Spelling("({1} if {1} <= {0} else {0})")),
    "max": (Spelling("({0} if {0} > {1} else {1})"), Spelling("({1} if {1} >= {0} else {0})")),
}
"""By the number's place. Only the other operand can be NaN, so one comparison will do."""


def spelling_of(node: Traced) -> Spelling:
    """The spelling of a node's operation, or a quicker one where the operands allow it."""
    first, last = node.args[0], node.args[-1]
    if node.op == "div" and last.number:
        return Spelling(SPELLINGS["div"].quick)
    if node.op == "eq" and last.number == 0:
        return Spelling("(not {0})")
    if node.op == "max" and first is last:
        return Spelling("{0}")
    if node.op in _ON_TRUTHS and is_truth(first) and is_truth(last):
        return _ON_TRUTHS[node.op]
    for place, operand in enumerate(node.args if node.op in ("min", "max") else ()):
        if operand.number is not None and not isnan(operand.number):
            return _WITH_A_NUMBER[node.op][place]
    return SPELLINGS[node.op]


_DEEPEST = 12
"""Operations nested in one statement. Python's parser has a limit, and so has a reader."""


class _Expression(NamedTuple):
    quick: str
    careful: str
    depth: int = 0


class Function(NamedTuple):
    """A generated function, as text and compiled."""

    name: str
    text: str
    run: Callable[..., Any]
    columns: int = 0
    """The numbers in an item, if it takes items."""


class Source:
    """The lines of a function that is being written.

    A value that is used once is written where it is used, as a programmer would write it.
    """

    def __init__(self, name: str, *arguments: str) -> None:
        self._name = name
        self.lines = [f"def {name}({', '.join(arguments)}):"]
        self._indent = "    "
        self._known: dict[int, tuple[Traced, str]] = {}
        self._kept: set[int] = set()

    def write(self, *lines: str) -> None:
        self.lines += [self._indent + line for line in lines]

    def assign(self, names: Iterable[str], values: Iterable[str]) -> None:
        """One after another, so no value may be an earlier name."""
        self.write(*(f"{name} = {value}" for name, value in zip(names, values, strict=True)))

    @contextmanager
    def scope(self, indent: str = "") -> Iterator[None]:
        """What is computed inside is forgotten at its end."""
        outer, known = self._indent, dict(self._known)
        self._indent += indent
        yield
        self._indent, self._known = outer, known

    def block(self, header: str) -> AbstractContextManager[None]:
        self.write(header)
        return self.scope("    ")

    def name(self, nodes: Iterable[Traced], names: Sequence[str] = ()) -> list[str]:
        """Says that variables hold these values from here on."""
        nodes = list(nodes)
        names = list(names) or [f"v{node.index}" for node in nodes]
        self._known |= {n.index: (n, name) for n, name in zip(nodes, names, strict=True)}
        return names

    def keep(self, nodes: Iterable[Traced]) -> None:
        """Says that these will be needed again, and so get a variable when they are computed."""
        self._kept |= {node.index for node in nodes}

    def compute(self, roots: Iterable[Traced]) -> list[str]:
        """Writes whatever is still needed, and returns a variable or a number for each root."""
        return self._write(list(roots), uses_of_a_root=2)

    def inline(self, roots: Iterable[Traced]) -> list[str]:
        """The same for roots that the caller uses once, which may then be expressions."""
        return self._write(list(roots), uses_of_a_root=1)

    def _write(self, roots: list[Traced], uses_of_a_root: int) -> list[str]:
        if roots and roots[0].graph.has_composites:
            roots = written_out(roots, (node for node, _ in self._known.values()))
        nodes = [(node, spelling_of(node)) for node in self._missing(roots)]
        uses = Counter(root.index for root in roots * uses_of_a_root)
        last = set(uses)
        for node, spelling in nodes:
            for place, operand in enumerate(node.args):
                uses[operand.index] += 1 + spelling.repeats(place)
        pending: dict[int, _Expression] = {}
        for node, spelling in nodes:
            operands = (pending.get(x.index) or self._operand(x) for x in node.args)
            quick, careful, depths = zip(*operands, strict=True)
            expression = _Expression(
                spelling.quick.format(*quick),
                (spelling.careful or spelling.quick).format(*careful),
                max(depths) + 1,
            )
            needs_a_try = node.index in last and expression.quick != expression.careful
            is_shared = uses[node.index] > 1 or node.index in self._kept
            if is_shared or needs_a_try or expression.depth >= _DEEPEST:
                self._statement(self.name([node])[0], expression)
            else:
                pending[node.index] = expression
        return [(pending.get(root.index) or self._operand(root)).quick for root in roots]

    def function(self, columns: int = 0, helpers: str = "") -> Function:
        text = "\n".join([*self.lines, *(["", "", helpers] if helpers else [""])])
        names: dict[str, Any] = {}
        exec(compile(IMPORTS + text, "<baseline>", "exec"), names)
        return Function(self._name, text, names[self._name], columns)

    def _missing(self, roots: list[Traced]) -> list[Traced]:
        needed = reachable(roots, (node for node, _ in self._known.values()))
        return [n for n in needed if n.index not in self._known and n.number is None]

    def _operand(self, node: Traced) -> _Expression:
        text = self._known[node.index][1] if node.number is None else repr(node.number)
        return _Expression(text, text)

    def _statement(self, name: str, expression: _Expression) -> None:
        quick, careful = (f"{name} = {_bare(text)}" for text in expression[:2])
        if quick == careful:
            self.write(quick)
        else:
            # A `try` costs nothing until something is raised.
            self.write(f"try: {quick}", f"except (ArithmeticError, ValueError): {careful}")


def _bare(text: str) -> str:
    """A spelling that starts with a bracket ends with its partner."""
    return text[1:-1] if text.startswith("(") else text


def each(template: str, count: int) -> list[str]:
    """The template with {i} replaced by 0, 1, and so on."""
    return [template.format(i=i) for i in range(count)]


def packed(names: Iterable[str]) -> str:
    """The names as a tuple."""
    return "(" + "".join(f"{name}, " for name in names).removesuffix(" ") + ")"
