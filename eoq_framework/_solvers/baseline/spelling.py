"""How each operation of the table is written in plain Python."""

from math import inf, isnan
from typing import NamedTuple

from ..._expression.graph import Traced
from ..._expression.identities import is_truth

IMPORTS = """\
from collections import deque
from heapq import heappop, heappush
from math import erf, erfc, exp, expm1, floor, inf, log, log1p, nan, pow, prod, sqrt

from eoq_framework._expression import plain
from eoq_framework._solvers.baseline import ieee
from eoq_framework._solvers.baseline.branching import boxes, intervals


"""


class Spelling(NamedTuple):
    """Templates, in which {0} is the first operand."""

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
    "quotient": Spelling("ieee.quotient({0}, {1})"),
    "neg": Spelling("(-{0})"),
    **{name: _of_math(name) for name in ("sqrt", "exp", "expm1", "log", "log1p")},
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
RISING = {
    *("sqrt", "exp", "expm1", "log", "log1p", "exprel2", "exprel2_slope", "exprel2_curvature"),
    *("erf", "normal_cdf", "normal_quantile", "min", "max", "add"),
}
FALLING = {"neg", "normal_loss", "normal_second_loss", "normal_mills_ratio"}
"""In every operand, so an interval's ends give the result's. `spans.py` has the others."""
DOMAINS = {
    "sqrt": (0.0, inf),
    "log": (0.0, inf),
    "log1p": (-1.0, inf),
    "normal_quantile": (0.0, 1.0),
}

_ON_TRUTHS = {"mul": Spelling("({0} and {1})"), "max": Spelling("({0} or {1})")}
_WITH_A_NUMBER = {
    "min": (Spelling("({0} if {0} < {1} else {1})"), Spelling("({1} if {1} <= {0} else {0})")),
    "max": (Spelling("({0} if {0} > {1} else {1})"), Spelling("({1} if {1} >= {0} else {0})")),
}
"""By the number's place. Only the other operand can be NaN, so one comparison will do."""


def spelling_of(node: Traced) -> Spelling:
    """Where the operands allow it, one that is quicker than the operation's own."""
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
