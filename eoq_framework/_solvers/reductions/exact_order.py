"""Lets a recorded formula see exactly the order that the user is shown.

An order of D × T units is 500 on paper, and 499.99999999999994 in floats, which misses a price
break. So where the order is a decision times a factor, the order itself becomes the variable that
is searched, and that decision follows from it. Any other order stays bound by a constraint, and is
moved onto its exact value whenever a point is judged.
"""

import functools
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..._expression.derivatives import differentiate
from ..._expression.functions import is_finite, maximum, minimum, where
from ..._expression.graph import Traced
from ..._expression.nodes import reachable, substitute
from ..._expression.operations import OPERATIONS
from ..._policy import keys
from ..._problem.conditions import Condition, snapped
from ..._problem.problem import ORDER_TERMS, Domain, Order, Original, Point, Problem
from ..._problem.results import QUANTITY
from ..._problem.status import Status
from .chain import break_ties_low

ORDER = keys.ORDER_QUANTITY
"""The name of the order, as a variable of the search."""

_MOST_PACKS = 1e15
"""Beyond this, floats no longer tell whole numbers apart."""
_LAST_DIGITS = 4.5e-16
"""A share that moves any float by two to four of its smallest steps."""
_ON_BOUND = 1e-9

Ranges = Mapping[str, tuple[Any, Any]]
Guess = Callable[[Ranges], dict[str, Any]]


class Searched(NamedTuple):
    """A recorded problem, the variables of its search, and its first guess for given ranges."""

    problem: Problem
    variables: dict[str, Traced]
    guess: Guess


class _Proportion(NamedTuple):
    """order = factor × decision ** power, where the power is 1 or −1."""

    name: str
    factor: Any
    power: int

    def order(self, decision: Any) -> Any:
        return self.factor * decision if self.power == 1 else self.factor / decision

    def decision(self, order: Any) -> Any:
        return order / self.factor if self.power == 1 else self.factor / order


def with_exact_order(searched: Searched) -> Searched:
    """The same problem, in the order where that is possible."""
    problem, variables, _ = searched
    if problem.order is None or not (quantity := problem.order.quantity(variables)).varies:
        return searched
    proportion = _proportion(problem, variables, problem.order)
    if proportion is None:
        # Any decision will do for the last digits, but the one that is a length is the likeliest.
        movable = [
            name
            for name, x in variables.items()
            if x.varies & quantity.varies and problem.domains[name].step is None
        ]
        judged = _judged(problem, variables, problem.order, movable[-1] if movable else None)
        return searched._replace(problem=problem._replace(original=Original(judged, dict)))
    return _in_the_order(searched, problem.order, proportion)


def _proportion(problem: Problem, variables: Point, order: Order) -> _Proportion | None:
    quantity, pack = order.quantity(variables), order.terms.pack
    is_narrowed = ORDER_TERMS not in problem.constraints(variables)
    nodes: dict[int, Traced] = {}
    powers = _factors(quantity, nodes, {})
    for name, x in reversed(list(variables.items())):
        domain = problem.domains[name]
        others = Counter({index: power for index, power in powers.items() if index != x.index})
        # Only order terms can have given steps to a decision that they have narrowed.
        is_whole = domain.step is not None and not (is_narrowed and pack is not None)
        if abs(powers[x.index]) != 1 or is_whole:
            continue
        factor = _product(others, nodes, quantity)
        # Without packs the order may be 0, and a factor of 0 then leaves the decision open.
        if not factor.varies & x.varies and (pack is not None or not factor.varies):
            return _Proportion(name, factor, powers[x.index])
    return None


def _in_the_order(searched: Searched, order: Order, proportion: _Proportion) -> Searched:
    problem, variables, guess = searched
    name, terms, own = proportion.name, order.terms, problem.domains[proportion.name]
    replaced, lift = variables[name], variables[name].graph.lift
    variable = replaced.graph.input(replaced.varies)
    others = {other: x for other, x in variables.items() if other != name}
    reach = [proportion.order(lift(end)) for end in (own.lower, own.upper)[:: proportion.power]]

    is_fixed = not proportion.factor.varies
    if is_fixed:
        domain = Domain(terms.shown(reach[0]), terms.shown(reach[1]), False)
    else:
        domain = Domain(0.0, _MOST_PACKS * terms.pack, False)
    domain = domain.within(terms.least, terms.most)
    domain = domain if terms.pack is None else domain.in_steps(terms.pack)

    def at(point: Point, roots: Iterable[Any]) -> list[Traced]:
        moves = {x.index: lift(point[n]) for n, x in {**others, ORDER: variable}.items()}
        return substitute(list(map(lift, roots)), moves)

    rewritten = _Substitution(replaced, variable, proportion)
    objective, size = rewritten(problem.objective(variables)), rewritten(problem.size(variables))
    conditions = {
        key: Condition(*(part if part is None else rewritten(part) for part in condition))
        for key, condition in problem.constraints(variables).items()
        if key != ORDER_TERMS
    }
    if not is_fixed:
        conditions[ORDER_TERMS] = Condition(variable, *reach)

    def decisions(point: Point) -> Point:
        value: Any = at(point, [proportion.decision(variable)])[0]
        for end in (own.lower, own.upper):
            value = where(abs(value - end) <= 10 * _LAST_DIGITS * abs(end), end, value)
        return {**point, name: minimum(maximum(value, own.lower), own.upper)}

    def sides(point: Point) -> dict[str, Any]:
        value = decisions(point)[name]
        margin = _ON_BOUND * abs(value)
        return {name: where(value - margin <= own.lower, -1, value + margin >= own.upper)}

    judged = _judged(problem, variables, order, name)
    in_order = problem._replace(
        domains={**{other: problem.domains[other] for other in others}, ORDER: domain},
        objective=lambda point: at(point, [objective])[0],
        size=lambda point: at(point, [size])[0],
        constraints=lambda point: {
            key: Condition(*(part if part is None else at(point, [part])[0] for part in condition))
            for key, condition in conditions.items()
        },
        constraint_sizes=lambda point: problem.constraint_sizes(decisions(point)),
        outputs=lambda point: {**judged.outputs(decisions(point)), QUANTITY: point[ORDER]},
        restore=None,
        original=Original(judged, decisions, (lambda _: {}) if is_fixed else sides),
    )
    # An idle item has no order to search. `native/program.py` solves it again without the terms.
    in_order = in_order.refused(order.is_idle | (domain.lower > domain.upper), Status.INFEASIBLE)

    def guess_in_order(ranges: Ranges) -> dict[str, Any]:
        if not is_fixed:
            return {}
        ends = tuple(map(proportion.decision, ranges[ORDER]))[:: proportion.power]
        found = guess({**{other: ranges[other] for other in others}, name: (ends[0], ends[1])})
        return found and {**{n: found[n] for n in others}, ORDER: proportion.order(found[name])}

    return Searched(in_order, {**others, ORDER: variable}, guess_in_order)


def _judged(problem: Problem, variables: Point, order: Order, movable: str | None) -> Problem:
    """The problem in its own decisions, with every use of the order replaced by its exact value.

    A point may say what that is, under the name `ORDER`. The `movable` decision is reported so that
    the policy's formula gives the same profit on plain floats.
    """

    def seeing(point: Point, values: Iterable[Any]) -> list[Any]:
        quantity = order.quantity(point)
        exact = snapped(quantity, point[ORDER]) if ORDER in point else order.terms.shown(quantity)
        return substitute(list(map(quantity.graph.lift, values)), {quantity.index: exact})

    def outputs(point: Point) -> dict[Any, Any]:
        found = problem.outputs(point)
        return dict(zip(found, seeing(point, found.values()), strict=True))

    def constraints(point: Point) -> dict[str, Condition]:
        return {
            key: Condition(*(part if part is None else seeing(point, [part])[0] for part in own))
            for key, own in problem.constraints(point).items()
        }

    exact = problem._replace(
        objective=lambda point: seeing(point, [problem.objective(point)])[0],
        outputs=outputs,
        constraints=constraints,
    )
    exact = break_ties_low(exact)
    if movable is None or not _jumps(problem.objective(variables)):
        return exact
    slope = differentiate([order.quantity(variables)], variables[movable])[0]

    def restore(point: Point) -> tuple[Point, Any]:
        assert exact.restore
        point, profit = exact.restore(point)
        moves = {x.index: x.graph.lift(point[name]) for name, x in variables.items()}
        rate: Any = substitute([slope], moves)[0]
        quantity, domain = order.quantity(point), problem.domains[movable]
        start, wanted = point[movable], seeing(point, [quantity])[0]
        best, least_error = start, abs(problem.objective(point) - profit)
        for side in (1, -1):
            shift = (wanted - quantity) / rate
            shift = shift + side * _LAST_DIGITS * maximum(abs(start), abs(wanted / rate))
            moved = start + where(is_finite(shift), shift, 0.0)
            error = abs(problem.objective({**point, movable: moved}) - profit)
            is_nearer = (least_error > 1e-12 * abs(profit)) & (error < least_error / 2)
            best, least_error = where(is_nearer, moved, best), where(is_nearer, error, least_error)
        is_inside = (best >= domain.lower * (1 - 1e-14)) & (best <= domain.upper * (1 + 1e-14))
        return {**point, movable: where(is_inside, best, start)}, profit

    return exact._replace(restore=restore)


def _jumps(formula: Traced) -> bool:
    return any(OPERATIONS[n.op].jumps for n in reachable([formula]) if n.varies and n.args)


class _Substitution:
    """Writes a formula in the order, and cancels what that leaves above and below the line.

    T × D with T = Q / D is then Q, which tiers see exactly and which intervals bound tightly.
    """

    def __init__(self, replaced: Traced, variable: Traced, proportion: _Proportion) -> None:
        self._replaced, self._variable = replaced, variable
        self._nodes = {variable.index: variable}
        self._known: dict[int, Counter[int]] = {}
        powers = Counter({variable.index: 1})
        powers.subtract(_factors(proportion.factor, self._nodes, self._known))
        self._powers = {replaced.index: _raised(powers, proportion.power)}
        """Of each node that holds the replaced decision: its new factors and their powers."""

    def __call__(self, formula: Any) -> Traced:
        root: Traced = self._replaced.graph.lift(formula)
        for node in reachable([root]):
            if node.varies & self._replaced.varies and node.index not in self._powers:
                self._powers[node.index] = self._rewritten(node)
        return self._value(root)

    def _rewritten(self, node: Traced) -> Counter[int]:
        if node.op in ("mul", "div"):
            left, right = (
                self._powers.get(arg.index) or _factors(arg, self._nodes, self._known)
                for arg in node.args
            )
            return _combined(left, right, node.op)
        new: Traced = node.graph.apply(node.op, *map(self._value, node.args))
        self._nodes[new.index] = new
        return Counter({new.index: 1})

    def _value(self, node: Traced) -> Traced:
        if node.index not in self._powers:
            return node
        return _product(self._powers[node.index], self._nodes, node)


def _factors(root: Traced, nodes: dict[int, Traced], known: dict[int, Counter[int]]) -> Counter[int]:
    """The power of each factor of a product or quotient, by its index in `nodes`."""
    if root.index not in known:
        if root.op in ("mul", "div"):
            left, right = (_factors(arg, nodes, known) for arg in root.args)
            known[root.index] = _combined(left, right, root.op)
        else:
            nodes[root.index], known[root.index] = root, Counter({root.index: 1})
    return known[root.index]


def _combined(left: Counter[int], right: Counter[int], op: str) -> Counter[int]:
    powers = left.copy()
    powers.update(right if op == "mul" else _raised(right, -1))
    return powers


def _raised(powers: Counter[int], exponent: int) -> Counter[int]:
    return Counter({index: power * exponent for index, power in powers.items()})


def _product(powers: Counter[int], nodes: Mapping[int, Traced], like: Traced) -> Traced:
    """What varies least is multiplied first, so that it is computed once for an item."""
    factors = sorted((nodes[index] for index in powers), key=lambda x: (x.varies, x.index))
    above, below = (
        functools.reduce(
            operator.mul,
            (x for x in factors for _ in range(sign * powers[x.index])),
            like.graph.lift(1.0),
        )
        for sign in (1, -1)
    )
    quotient: Traced = above / below
    return quotient
