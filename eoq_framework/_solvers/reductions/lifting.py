"""Turns jumps, kinks and steps into whole variables and constraints, which leaves a smooth problem.

A comparison becomes a switch that is 0 or 1, with a row that keeps the point on that side. A
rounding becomes a whole number, with two rows that keep its operand beside it. Each side includes
its edge, so the lifted problem has every point of the first one, and a bound on it holds for both.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..._expression.functions import ceil, floor, maximum, minimum, where
from ..._expression.graph import Traced
from ..._expression.nodes import reachable
from ..._expression.operations import OPERATIONS
from ..._problem.conditions import Condition, multiple, multiples_within, nearest_multiple
from ..._problem.problem import Domain, Problem
from .closed_form import Axis

_MOST_SWITCHES = 48
"""Any more stay as they are, which is slower and just as sure."""
_FIRST_SWITCH_BIT = 8
_FAR = 1e300


class Row(NamedTuple):
    slack: Traced
    """Must be 0 or more."""
    size: Traced
    constraint: str | None = None
    is_equality: bool = False
    """Whether its opposite is a row too."""
    follows_on: bool = False
    """Whether it is the other end of a range that the row before it began."""


class Switch(NamedTuple):
    axis: Axis
    least: Traced
    most: Traced
    """What the other axes leave possible."""
    natural: Any
    """Its value, from the decisions as they were."""


class Lifted:
    """A smooth `objective` and `rows`, on the `axes`: the decisions, and then the switches."""

    def __init__(
        self,
        problem: Problem,
        variables: Mapping[str, Traced],
        *,
        minds_nan: bool = True,
        with_kinks: bool = True,
    ) -> None:
        """Unless it `minds_nan`, whatever is compared or rounded is taken to be a number."""
        self._minds_nan = minds_nan
        profit, conditions = problem.objective(variables), problem.constraints(variables)
        self.graph = graph = profit.graph
        self.decisions: list[Axis] = []
        self.switches: list[Switch] = []
        self.rows: list[Row] = []
        self._lifted: dict[int, Traced] = {}
        self._sides: dict[tuple[int, int], Any] = {}
        self._smooth = 0
        for name, x in variables.items():
            self._add_decision(name, x, problem.domains[name])
        self.values = {name: self._of(x) for name, x in variables.items()}
        """Each decision, from the axes."""

        parts = [graph.lift(x) for c in conditions.values() for x in c if x is not None]
        nodes = [n for n in reachable([profit, *parts]) if n.varies and n.args]
        kinks = [n for n in nodes if OPERATIONS[n.op].branch and n.varies & self._smooth]
        with_kinks = with_kinks and len(kinks) <= _MOST_SWITCHES
        for node in nodes:
            self._lifted[node.index] = self._lift(node, with_kinks=with_kinks)
        self.objective = self._of(profit)
        for name, written in conditions.items():
            self._add_condition(name, written)
        left = (n for n in nodes if self._of(n).op == n.op and self._of(n).varies & self._smooth)
        self.is_smooth = all(OPERATIONS[node.op].is_smooth for node in left)
        """Whether every jump and kink could be lifted."""

    @property
    def axes(self) -> list[Axis]:
        return [*self.decisions, *(switch.axis for switch in self.switches)]

    def _of(self, value: Any) -> Any:
        node: Traced = self.graph.lift(value)
        return self._lifted.get(node.index, node)

    def _add_decision(self, name: str, x: Traced, domain: Domain) -> None:
        """One that moves in steps is replaced by their count."""
        if domain.step is None:
            self._smooth |= x.varies
            self.decisions.append(Axis(name, x, domain.lower, domain.upper, domain.is_share))
            return
        count = self.graph.input(x.varies)
        self._lifted[x.index] = multiple(count, domain.step)
        lower, upper = (nearest_multiple(end / domain.step, 1.0) for end in domain[:2])
        self.decisions.append(Axis(name, count, lower, upper, False, whole=True))

    def _add_switch(self, bounds: tuple[Any, Any], least: Any, most: Any, natural: Any) -> Any:
        number = len(self.switches)
        variable: Traced = self.graph.input(1 << (_FIRST_SWITCH_BIT + number))
        axis = Axis(f"switch {number}", variable, *bounds, is_share=False, whole=True)
        self.switches.append(Switch(axis, self.graph.lift(least), self.graph.lift(most), natural))
        return variable

    def _add_row(self, slack: Any, size: Any, defined: Any = True, name: str | None = None) -> None:
        lift = self.graph.lift
        self.rows.append(Row(lift(where(defined, slack, 1.0)), lift(size), name))

    def _add_condition(self, name: str, written: Condition) -> None:
        condition = Condition(*(x if x is None else self._of(x) for x in written))
        if condition.step is None or condition.value.number == 0:
            for low, high in condition.sides():
                self._add_row(high - low, abs(condition.value), name=name)
            return
        value, least, most, step = condition
        ends = multiples_within(
            -_FAR if least is None else least, _FAR if most is None else minimum(most, _FAR), step
        )
        lower, upper = (nearest_multiple(end / step, 1.0) for end in ends)
        natural = nearest_multiple(written.value / step, 1.0)
        # A pinned order may be a hair beside its multiple, and meet the condition all the same.
        give = 0.0 if value.varies & self._smooth else 1e-11 * abs(value)
        count = self._add_switch(
            (lower, minimum(upper, _FAR)),
            ceil((value - give) / step),
            floor((value + give) / step),
            natural,
        )
        for side, slack in enumerate((value + give - count * step, count * step - value + give)):
            self.rows.append(Row(slack, abs(value), is_equality=True, follows_on=bool(side)))

    def _lift(self, node: Traced, *, with_kinks: bool) -> Any:
        operation, args = OPERATIONS[node.op], [self._of(arg) for arg in node.args]
        plain = self.graph.apply(node.op, *args)
        if not plain.varies & self._smooth or len(self.switches) >= _MOST_SWITCHES:
            return plain
        if operation.whole_within:
            return self._whole(node, args[0], *operation.whole_within)
        if not operation.branch or node.op == "eq" or not (operation.compares or with_kinks):
            return plain
        holds = self._truth(operation.branch(*node.args))
        if operation.compares:
            return holds
        # Off its side a kink would lose a NaN operand, which the plain one passes on.
        yes, no = args if len(args) == 2 else (-args[0], args[0])
        return where(self._defined(yes - no), where(holds, yes, no), plain)

    def _whole(self, node: Traced, operand: Any, below: float, above: float) -> Any:
        least, most = ceil(operand - above), floor(operand - below)
        count = self._add_switch((-_FAR, _FAR), least, most, node)
        defined = self._defined(operand)
        self._add_row(operand - below - count, abs(operand), defined)
        self._add_row(count + above - operand, abs(operand), defined)
        self.rows[-1] = self.rows[-1]._replace(follows_on=True)
        return where(defined, count, operand)

    def _defined(self, value: Traced) -> Any:
        """Whether it is a number, if anything in it could make it NaN."""
        risky = (n.op == "div" or OPERATIONS[n.op].partial for n in reachable([value]) if n.args)
        return value <= math.inf if self._minds_nan and any(risky) else True

    def _truth(self, comparison: Traced) -> Any:
        """a < b and b ≤ a are the two sides of one switch."""
        strict = comparison.op == "lt"
        written = comparison.args if strict else comparison.args[::-1]
        a, b = (x if x.varies else _finite(x) for x in map(self._of, written))
        key, defined = (a.index, b.index), self._defined(b - a)
        if key not in self._sides:
            below = self._sides[key] = self._add_switch(
                (0.0, 1.0), a < b, a <= b, written[0] < written[1]
            )
            self._add_row(where(below, b - a, a - b), minimum(abs(a), abs(b)), defined)
        truth = where(self._sides[key], float(strict), float(not strict))
        return where(defined, truth, 0.0)


def _finite(threshold: Any) -> Any:
    return (
        threshold
        if threshold.number is not None and abs(threshold.number) < _FAR
        else minimum(maximum(threshold, -_FAR), _FAR)
    )
