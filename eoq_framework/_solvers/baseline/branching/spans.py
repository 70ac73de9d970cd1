"""Writes recorded formulas on intervals.

Where the signs are sure, each end is a formula of the operands' ends. Elsewhere the code branches.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from ...._expression.functions import sqrt, where
from ...._expression.graph import Graph, Traced
from ...._expression.nodes import reachable, uses
from ..source import Source
from ..spelling import DOMAINS, FALLING, RISING
from .foresight import Sure
from .span import Ends, Span, bits_of, both, product, quotient


class Spans:
    """What does not vary on a box is a plain float, which `source` must know already."""

    def __init__(self, source: Source, graph: Graph, sure: Mapping[int, Sure]) -> None:
        self.source, self.graph, self._sure = source, graph, sure
        self._known: dict[int, Span] = {}
        self._shifts, self._uses = itertools.count(0, 2), Counter[int]()
        self._now = Sure()
        """Of the value that is being computed."""

    def expect(self, roots: list[Traced]) -> None:
        """All that may be asked for, so that what it shares is computed once."""
        self._uses = uses(roots)

    def _variables(self, bits: int = 0) -> tuple[Span, str]:
        """A span whose ends the caller assigns, and the two names to assign to."""
        ends = self.graph.input(1), self.graph.input(1)
        return Span(*ends, bits), ", ".join(self.source.name(ends))

    def side(self, axis: Traced, *names: str) -> None:
        """Says that these two variables hold that axis's range."""
        lo, hi = self.graph.input(1), self.graph.input(1)
        self.source.name([lo, hi], names)
        self._known[axis.index] = Span(lo, hi, 0, self._sure.get(axis.index, Sure()))

    def _next_shift(self) -> int:
        if not (shift := next(self._shifts)):
            self.source.write("doubts = 0")
        return shift

    def written(self, *spans: Span) -> list[str]:
        """A variable or a number for each end."""
        return self.source.compute(self.graph.lift(end) for x in spans for end in (x.lo, x.hi))

    def compute(self, roots: Iterable[Traced]) -> list[Span]:
        roots = list(roots)
        for node in reachable(roots):
            if node.varies and node.index not in self._known:
                self._now = sure = self._sure.get(node.index, Sure())
                span = self._apply(node.op, *map(self.of, node.args))
                bits = 0 if sure.is_continuous else span.bits ^ span.gap_bits * sure.is_finite
                self._known[node.index] = Span(span.lo, span.hi, bits, sure)
                ends = list(map(self.graph.lift, (span.lo, span.hi)))
                self.source.keep(ends * (self._uses[node.index] > 1))
                self.source.trust(ends * sure.is_finite)
        return list(map(self.of, roots))

    def of(self, node: Traced) -> Span:
        if node.number is not None:
            return Span(node, node, 0, Sure.of(node.number, node.number))
        if node.varies:
            return self._known[node.index]
        return Span(node, node, 0, self._sure.get(node.index, Sure()))

    def _apply(self, op: str, *operands: Span) -> Span:
        if op in RISING or op in FALLING:
            if op in DOMAINS:
                operands = (self._inside(operands[0], *DOMAINS[op]),)
            low, high = [x.lo for x in operands], [x.hi for x in operands]
            first, last = (low, high) if op in RISING else (high, low)
            return self._at_ends(op, first, last, bits_of(*operands))
        return _RULES[op](self, *operands)

    def _at_ends(self, op: str, lo: list[Any], hi: list[Any], bits: int) -> Span:
        return Span(self.graph.apply(op, *lo), self.graph.apply(op, *hi), bits)

    def _branching(
        self, cases: Mapping[str, Ends], rest: str, *operands: Span, is_judged: bool = True
    ) -> Span:
        """Each case's condition is a template of the operands' ends, which `rest` is called on."""
        ends, shift = self.written(*operands), self._next_shift() if is_judged else 0
        found, names = self._variables(bits_of(*operands) | (3 << shift) * is_judged)
        for place, (condition, (lo, hi)) in enumerate(cases.items()):
            with self.source.block(f"{'el' * bool(place)}if {condition.format(*ends)}:"):
                self.source.write("{} = {}, {}".format(names, *self.written(Span(lo, hi))))
        call = f"intervals.{rest}({', '.join(ends)})"
        judged = f"{names}, state = {call}; doubts |= state << {shift}"
        self.source.write("else: " * bool(cases) + (judged if is_judged else f"{names} = {call}"))
        return found

    def _inside(self, x: Span, least: float, most: float) -> Span:
        if self._now.is_finite:
            return x
        domain = Span(self.graph.lift(least), self.graph.lift(most))
        return self._branching({"{0} >= {2} and {1} <= {3}": (x.lo, x.hi)}, "within", x, domain)

    def _sub(self, a: Span, b: Span) -> Span:
        return Span(a.lo - b.hi, a.hi - b.lo, bits_of(a, b))

    def _mul(self, a: Span, b: Span) -> Span:
        if a is b:
            size = self._abs(a)
            return Span(size.lo * size.lo, size.hi * size.hi, a.bits)
        for x, y in sorted([(a, b), (b, a)], key=lambda pair: pair[0].lo is not pair[0].hi):
            if x.sure.sign and (x.sure.is_nonzero or y.sure.is_finite):
                return Span(*product(x, y), bits_of(a, b))
        a, b = (b, a) if b.lo is b.hi else (a, b)
        cases = {
            "{0} > 0.0": product(a.with_sign(1), b),
            "{1} < 0.0": product(a.with_sign(-1), b),
            "{0} == {1} == 0.0 and {2} <= {3}": (0.0, 0.0),
        }
        if a.lo is not a.hi:
            cases["{2} > 0.0"] = product(b.with_sign(1), a)
            cases["{3} < 0.0"] = product(b.with_sign(-1), a)
        return self._branching(cases, "mul", a, b, is_judged=False)

    def _div(self, a: Span, b: Span) -> Span:
        if b.sure.is_nonzero:
            return Span(*quotient(a, b), bits_of(a, b))
        cases = {
            "{2} > 0.0": quotient(a, b.with_sign(1)),
            "{3} < 0.0": quotient(a, b.with_sign(-1)),
        }
        return self._branching(cases, "div", a, b)

    def _abs(self, x: Span) -> Span:
        if x.sure.sign:
            return x if x.sure.sign > 0 else Span(-x.hi, -x.lo, x.bits)
        least = where(x.lo < 0, where(x.hi < 0, -x.hi, 0.0), x.lo)
        return Span(least, where(x.hi > -x.lo, x.hi, -x.lo), x.bits)

    def _pow(self, a: Span, b: Span) -> Span:
        rising = self._at_ends("pow", [a.lo, b.lo], [a.hi, b.lo], bits_of(a, b))
        ends = rising.lo, rising.hi
        if b.lo is not b.hi:
            return self._branching({}, "pow", a, b)
        if a.sure.sign > 0 and b.sure.sign and self._now.is_finite:
            return rising if b.sure.sign > 0 else Span(rising.hi, rising.lo, rising.bits)
        cases = {"{0} >= 0.0 and {2} > 0.0": ends, "{0} > 0.0 and {2} <= 0.0": ends[::-1]}
        return self._branching(cases, "pow", a, b)

    def _may_jump(self, x: Span, kept_bits: int = 0) -> Span:
        """For a value that is constant between its jumps."""
        shift, (lo, hi) = self._next_shift(), self.written(x)
        self.source.write(f"if {lo} < {hi}: doubts |= {1 << shift}")
        return replace(x, bits=kept_bits | 1 << shift)

    def _stepped(self, x: Span, op: str = "floor") -> Span:
        return self._may_jump(self._at_ends(op, [x.lo], [x.hi], 0), x.gap_bits)

    def _truth(self, a: Span, b: Span, sign: str = "<=") -> Span:
        """A comparison with an undefined operand is false."""
        a_lo, a_hi, b_lo, b_hi = self.written(a, b)
        found, names = self._variables()
        surely = both(f"{a_hi} {sign} {b_lo}", a.is_defined, b.is_defined)
        self.source.write(
            f"{names} = 1.0 if {surely} else 0.0, 1.0 if {a_lo} {sign} {b_hi} else 0.0"
        )
        return self._may_jump(found)

    def _between(self, low: Span, x: Span, high: Span) -> Span:
        return self._may_jump(self._apply("min", self._truth(low, x), self._truth(x, high)))

    def _where(self, condition: Span, yes: Span, no: Span) -> Span:
        """An undefined condition counts as true."""
        if condition.sure.is_nonzero:
            return yes
        if condition.lo is condition.hi and not bits_of(yes, no):
            return Span(where(condition.lo, yes.lo, no.lo), where(condition.lo, yes.hi, no.hi))
        (lo, hi), shift, ends = self.written(condition), self._next_shift(), self.written(yes, no)
        found, names = self._variables(3 << shift)
        holds = f"{lo} > 0.0" if condition.sure.sign > 0 else f"not {lo} <= 0.0 <= {hi}"
        either = f"{names}, state = intervals.either({', '.join(ends)}); doubts |= state << {shift}"
        if yes.sure.is_finite and no.sure.is_finite:
            hull = "{0} if {0} < {2} else {2}, {1} if {1} > {3} else {3}".format(*ends)
            either = f"{names} = {hull}; doubts |= {1 << shift}"
        fails = both(f"{lo} == {hi}", condition.is_defined)
        for header, statement, bits in (
            (f"if {holds}:", f"{names} = {ends[0]}, {ends[1]}", yes.bits),
            (f"elif {fails}:", f"{names} = {ends[2]}, {ends[3]}", no.bits),
            ("else:", either, yes.gap_bits | no.gap_bits),
        ):
            with self.source.block(header):
                self.source.write(statement)
                if bits:
                    is_defined = replace(found, bits=bits).is_defined
                    state = f"{1 << shift} if {is_defined} else {2 << shift}"
                    self.source.write(f"if doubts & {bits}: doubts |= {state}")
        return found

    def _poisson_cdf(self, count: Span, mean: Span) -> Span:
        k, mean = self._stepped(count), self._inside(mean, 0.0, math.inf)
        return self._at_ends("poisson_cdf", [k.lo, mean.hi], [k.hi, mean.lo], bits_of(k, mean))

    def _poisson_pmf(self, count: Span, mean: Span) -> Span:
        k, mean = self._stepped(count), self._inside(mean, 0.0, math.inf)
        return self._branching({}, "poisson_pmf", k, mean, is_judged=False)

    def _density(self, z: Span) -> Span:
        size = self._abs(z)
        return self._at_ends("normal_pdf", [size.hi], [size.lo], z.bits)

    def _hyperbola(self, b: Span, c: Span, lower: Span, upper: Span) -> Span:
        """The peak may jump, but the height there does not, and that is all that it is used for."""
        vertices = (sqrt(c.hi / b.lo), lower.lo, upper.lo), (sqrt(c.lo / b.hi), lower.hi, upper.hi)
        lo, hi = (where(z > high, high, where(z < low, low, z)) for z, low, high in vertices)
        if self._now.is_finite and all(x.sure.sign < 0 and x.sure.is_nonzero for x in (b, c)):
            return Span(lo, hi, bits_of(b, c, lower, upper))
        usual = {"{1} < 0.0 and {3} < 0.0 and {4} <= {7}": (lo, hi)}
        return self._branching(usual, "hyperbola", b, c, lower, upper, is_judged=False)

    def _linear(self, slope: Span, x: Span, level: Span) -> Span:
        return self._apply("add", self._mul(slope, x), level)

    def _within(self, x: Span, low: Span, high: Span, also: Span) -> Span:
        return self._where(self._between(low, x, high), also, self.of(self.graph.lift(0.0)))


_RULES: dict[str, Callable[..., Span]] = {
    "sub": Spans._sub,
    "mul": Spans._mul,
    "div": Spans._div,
    "quotient": Spans._div,
    "abs": Spans._abs,
    "pow": Spans._pow,
    "floor": Spans._stepped,
    "round": functools.partial(Spans._stepped, op="round"),
    "lt": functools.partial(Spans._truth, sign="<"),
    "le": Spans._truth,
    "eq": lambda on, a, b: on._between(b, a, b),
    "where": Spans._where,
    "within": Spans._within,
    "normal_pdf": Spans._density,
    "poisson_cdf": Spans._poisson_cdf,
    "poisson_pmf": Spans._poisson_pmf,
    "hyperbola": Spans._hyperbola,
    "quadratic": lambda on, a, b, c, x: on._linear(on._linear(c, x, b), x, a),
    "quadratic_slope": lambda on, b, c, x: on._linear(c, on._apply("add", x, x), b),
}
"""Fused operations arise only on a tape, and a parabola's peak only on a lattice."""
