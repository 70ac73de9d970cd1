"""Lets a recorded formula see exactly the order that the user is shown.

An order of D × T units is 500 on paper, and 499.99999999999994 in floats, which misses a price
break. So the order itself becomes the variable that is searched, and one decision follows from it.
Where no decision can, the order terms stay a constraint, and the order is moved onto its exact
value whenever a point is judged.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..._expression.derivatives import differentiate
from ..._expression.functions import is_finite, maximum, minimum, where, within
from ..._expression.graph import Traced
from ..._expression.nodes import reachable, substitute
from ..._expression.operations import OPERATIONS
from ..._expression.products import Products, solved_for
from ..._policy import keys
from ..._problem.conditions import Condition
from ..._problem.problem import ORDER_TERMS, Domain, Order, Original, Point, Problem
from ..._problem.results import QUANTITY
from ..._problem.status import Status
from .chain import break_ties_low

ORDER = keys.ORDER_QUANTITY
"""The name of the order, as a variable of the search."""

_MOST_PACKS = 1e15
"""Beyond this, floats no longer tell whole numbers apart."""
_FAR = 1e150
_LAST_DIGITS = 4.5e-16
"""A share that moves any float by two to four of its smallest steps."""
_NEAR = 1e-8
"""The share by which a decision that follows from the order may miss a bound, or that order."""


class Posed(NamedTuple):
    """A recorded problem, in the variables of its search."""

    problem: Problem
    variables: dict[str, Traced]
    ranges: dict[str, tuple[Traced, Traced]]
    """Inputs that stand for each variable's bounds in the guess."""
    guess: dict[str, Any]
    """The policy's first guess, or nothing."""


class InOrder(NamedTuple):
    """A problem in which the order is a variable."""

    posed: Posed
    unsuited: Any
    """Whether the order does not move with the replaced decision, as for an item without demand."""


class _Link(NamedTuple):
    """How the order follows from one decision: order = factor × part ** power."""

    name: str
    part: Traced
    """The decision, or a formula of it alone that can be solved for it."""
    factor: Any
    power: int
    """1 or −1."""


def judging_the_exact_order(posed: Posed) -> Posed:
    """The same search, whose points are judged at the exact order."""
    problem, variables = posed.problem, posed.variables
    if problem.order is None or not (quantity := problem.order.quantity(variables)).varies:
        return posed
    # Any decision will do for the last digits. Shares come first, and suit least.
    movable = [
        name
        for name, x in variables.items()
        if x.varies & quantity.varies and problem.domains[name].step is None
    ]
    judged = _judged(problem, variables, problem.order, movable[-1] if movable else None)
    return posed._replace(problem=problem._replace(original=Original(judged, dict)))


def in_the_order(posed: Posed) -> list[InOrder]:
    """The problem with the order in place of a decision, for each decision that can follow from it.

    The last is the most precise. A part such as a − b·p loses its digits near zero, unless it is
    the one that follows.
    """
    problem, variables, order = posed.problem, posed.variables, posed.problem.order
    if order is None:
        return []
    products = Products(order.quantity(variables).graph)
    links = _links(problem, variables, order, products)
    links.sort(key=lambda link: link.part is not variables[link.name])
    return [_through(link, posed, order, products) for link in links]


def _through(link: _Link, posed: Posed, order: Order, products: Products) -> InOrder:
    problem, variables = posed.problem, posed.variables
    name, own, replaced = link.name, problem.domains[link.name], variables[link.name]
    variable, lift = replaced.graph.input(replaced.varies), replaced.graph.lift
    searched = {**{n: x for n, x in variables.items() if n != name}, ORDER: variable}
    part = variable / link.factor if link.power == 1 else link.factor / variable
    follower = solved_for(replaced, link.part, part)
    assert follower is not None
    reach, suits = _reach(problem, variables, link)

    def rewritten(formula: Any) -> Traced:
        return products.substitute(lift(formula), {replaced.index: follower, link.part.index: part})

    def at(point: Point, formula: Any) -> Any:
        return substitute([lift(formula)], {x.index: lift(point[n]) for n, x in searched.items()})[
            0
        ]

    objective, size = rewritten(problem.objective(variables)), rewritten(problem.size(variables))
    conditions = {
        key: condition.each(rewritten)
        for key, condition in problem.constraints(variables).items()
        if key != ORDER_TERMS
    }
    if link.factor.varies:
        conditions[ORDER_TERMS], domain = Condition(variable, *reach), Domain(0.0, _FAR, False)
    else:
        domain = Domain(order.terms.shown(reach[0]), order.terms.shown(reach[1]), False)
    least, most, pack = order.terms
    domain = domain.within(least, most)
    if pack is not None:
        domain = domain.within(None, _MOST_PACKS * pack).in_steps(pack)

    def decisions(point: Point) -> Point:
        value = at(point, follower)
        for end in (own.lower, own.upper):
            value = where(abs(value - end) <= 10 * _LAST_DIGITS * abs(end), end, value)
        return {**point, name: minimum(maximum(value, own.lower), own.upper)}

    def sides(point: Point) -> dict[str, Any]:
        value = decisions(point)[name]
        margin = _NEAR * abs(value)
        return {name: where(value - margin <= own.lower, -1, value + margin >= own.upper)}

    judged = _judged(problem, variables, order, name)
    in_order = problem._replace(
        domains={n: domain if n == ORDER else problem.domains[n] for n in searched},
        objective=lambda point: at(point, objective),
        size=lambda point: at(point, size),
        constraints=lambda point: {
            key: condition.each(lambda x: at(point, x)) for key, condition in conditions.items()
        },
        constraint_sizes=lambda point: problem.constraint_sizes(decisions(point)),
        outputs=lambda point: {**judged.outputs(decisions(point)), QUANTITY: point[ORDER]},
        restore=None,
        original=Original(judged, decisions, sides if link.factor.varies else lambda _: {}),
    )
    in_order = in_order.refused((suits == 0) | (domain.lower > domain.upper), Status.INFEASIBLE)
    ranges, guess = _guess_in_the_order(posed, link, lambda x: at({**searched, ORDER: x}, follower))
    return InOrder(Posed(in_order, searched, ranges, guess), (suits == 0) & (problem.refusal == 0))


def _links(problem: Problem, variables: Point, order: Order, products: Products) -> list[_Link]:
    """The decisions that can be solved for, given the order and the other decisions."""
    powers, has_packs = products.factors(order.quantity(variables)), order.terms.pack is not None
    links = []
    for name, x in variables.items():
        parts = [
            products.nodes[n] for n in powers if powers[n] and products.nodes[n].varies & x.varies
        ]
        # Steps that the order terms gave to a decision do not make it an integer.
        is_whole = problem.domains[name].step is not None and not (
            has_packs and name == order.narrowed
        )
        if len(parts) != 1 or is_whole:
            continue
        [part], rest = parts, powers.copy()
        power = rest.pop(part.index)
        factor = products.product(rest)
        # Without packs the order may be 0, where a factor of 0 would leave the decision open.
        is_simple = part is x and not factor.varies
        if abs(power) == 1 and (has_packs or is_simple) and solved_for(x, part, x) is not None:
            links.append(_Link(name, part, factor, power))
    return links


def _reach(problem: Problem, variables: Point, link: _Link) -> tuple[list[Any], Any]:
    """The least and the largest order that the decision's bounds allow, and whether they differ."""
    replaced, own = variables[link.name], problem.domains[link.name]
    lift = replaced.graph.lift
    first: Any
    last: Any
    first, last = (substitute([link.part], {replaced.index: lift(end)})[0] for end in own[:2])
    middle = {x.index: lift(problem.domains[name].middle()) for name, x in variables.items()}
    usual: Any = substitute([link.factor], middle)[0]
    is_point = own.lower == own.upper
    suits = (abs(usual) > 0) & is_finite(usual) & ((first < last) | (first > last) | is_point)
    if link.power == -1:
        suits, first, last = suits & (first * last >= 0), 1 / first, 1 / last
    low, high = maximum(minimum(first, last), -_FAR), minimum(maximum(first, last), _FAR)
    ends = where(usual > 0, low, high), where(usual > 0, high, low)
    return [link.factor * end for end in ends], suits


def _guess_in_the_order(
    posed: Posed, link: _Link, decision_at: Callable[[Traced], Any]
) -> tuple[dict[str, tuple[Traced, Traced]], dict[str, Any]]:
    """The ranges and the first guess, which hold only if the order follows from one decision."""
    if not posed.guess or link.factor.varies:
        return {}, {}
    replaced, graph = posed.variables[link.name], link.part.graph
    order_range: Any = graph.input(), graph.input()
    ends = [decision_at(end) for end in order_range]
    lower, upper = posed.ranges[link.name]
    moves: dict[int, Any] = {lower.index: minimum(*ends), upper.index: maximum(*ends)}
    guess = {n: substitute([graph.lift(x)], moves)[0] for n, x in posed.guess.items()}
    part = substitute([link.part], {replaced.index: guess.pop(link.name)})[0]
    order: Any = link.factor * part**link.power
    ranges = {name: own for name, own in posed.ranges.items() if name != link.name}
    guess[ORDER] = minimum(maximum(order, order_range[0]), order_range[1])
    return {**ranges, ORDER: order_range}, guess


def _judged(problem: Problem, variables: Point, order: Order, movable: str | None) -> Problem:
    """The problem in its own decisions, with every use of the order replaced by its exact value.

    A point may say what that is, under the name `ORDER`. The `movable` decision is reported so that
    the policy's formula gives the same profit on plain floats.
    """

    def seeing(point: Point, values: Iterable[Any]) -> list[Any]:
        quantity = order.quantity(point)
        exact = order.terms.shown(quantity)
        if ORDER in point:
            is_there = abs(quantity - point[ORDER]) <= _NEAR * abs(quantity)
            exact = where(is_there, point[ORDER], exact)
        return substitute(list(map(quantity.graph.lift, values)), {quantity.index: exact})

    def outputs(point: Point) -> dict[Any, Any]:
        found = problem.outputs(point)
        return dict(zip(found, seeing(point, found.values()), strict=True))

    def constraints(point: Point) -> dict[str, Condition]:
        return {
            key: own.each(lambda x: seeing(point, [x])[0])
            for key, own in problem.constraints(point).items()
        }

    exact = problem._replace(
        objective=lambda point: seeing(point, [problem.objective(point)])[0],
        outputs=outputs,
        constraints=constraints,
    )
    exact = break_ties_low(exact)
    if movable is None:
        return exact
    slope = differentiate([order.quantity(variables)], variables[movable])[0]
    domain, jumps = problem.domains[movable], _jumps(problem.objective(variables))

    def moved_to(point: Point, quantity: Any, side: int = 0) -> Point:
        """The point at which the order is this quantity, or its last digits to one side of it."""
        moves = {x.index: x.graph.lift(point[name]) for name, x in variables.items()}
        rate: Any = substitute([slope], moves)[0]
        start = point[movable]
        end = start + (quantity - order.quantity(point)) / rate
        end = end + side * _LAST_DIGITS * maximum(abs(start), abs(quantity / rate))
        give = 10 * _LAST_DIGITS * abs(end * side)
        is_inside = within(end, domain.lower - give, domain.upper + give)
        return {**point, movable: where(is_inside, end, start)}

    def on_its_limit(point: Point) -> Point:
        """A search under a constraint stops a little inside it."""
        quantity = limit = order.quantity(point)
        for term in (order.terms.least, order.terms.most):
            if term is not None:
                limit = where(abs(quantity - term) <= _NEAR * abs(quantity), term, limit)
        there, profit = moved_to(point, limit), exact.objective(point)
        is_as_good = exact.objective(there) >= profit - _NEAR * problem.size(point)
        value = where(is_as_good & exact.allows(there), there[movable], point[movable])
        return {**point, movable: value}

    def as_floats_have_it(point: Point, profit: Any) -> Point:
        """The side of the order on which the formula as written gives this profit."""
        quantity = seeing(point, [order.quantity(point)])[0]
        best, least_error = point[movable], abs(problem.objective(point) - profit)
        for side in (1, -1):
            there = moved_to(point, quantity, side)
            error = abs(problem.objective(there) - profit)
            is_nearer = (least_error > 1e-12 * abs(profit)) & (error < least_error / 2)
            best = where(is_nearer, there[movable], best)
            least_error = where(is_nearer, error, least_error)
        return {**point, movable: best}

    def restore(point: Point) -> tuple[Point, Any]:
        assert exact.restore
        point, profit = exact.restore(point if ORDER in point else on_its_limit(point))
        return as_floats_have_it(point, profit) if jumps else point, profit

    return exact._replace(restore=restore)


def _jumps(formula: Traced) -> bool:
    return any(OPERATIONS[n.op].jumps for n in reachable([formula]) if n.varies and n.args)
