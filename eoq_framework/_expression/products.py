"""Products as lists of factors, and formulas solved for a variable that they hold once."""

import functools
import operator
from collections import Counter
from collections.abc import Callable
from typing import Any

from .functions import exp, expm1, log, log1p
from .graph import Graph, Traced
from .nodes import reachable

Factors = Counter[int]
"""The power of each factor, by the index of its node."""


class Products:
    """Takes products and quotients apart, and rebuilds them with equal factors cancelled."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.nodes: dict[int, Traced] = {}
        self._known: dict[int, Factors] = {}

    def factors(self, root: Traced) -> Factors:
        if root.index not in self._known:
            for node in reachable([root]):
                if node.op in ("mul", "div"):
                    left, right = (self._known[arg.index] for arg in node.args)
                    self._known[node.index] = _combined(node.op, left, right)
                else:
                    self._known[node.index] = self._single(node)
        return self._known[root.index]

    def product(self, factors: Factors) -> Traced:
        """What varies least is multiplied first, so that it is computed least often."""
        nodes = sorted(map(self.nodes.__getitem__, factors), key=lambda x: (x.varies, x.index))
        above, below = (
            functools.reduce(
                operator.mul,
                (x for x in nodes for _ in range(sign * factors[x.index])),
                self._graph.lift(1.0),
            )
            for sign in (1, -1)
        )
        quotient: Traced = above / below
        return quotient

    def substitute(self, root: Traced, replacements: dict[int, Traced]) -> Traced:
        """The root with these nodes replaced, so that T × D with T = Q / D becomes plain Q."""
        new = {index: self.factors(value) for index, value in replacements.items()}

        def value(node: Traced) -> Traced:
            return self.product(new[node.index]) if node.index in new else node

        for node in reachable([root]):
            if node.index in new or not any(arg.index in new for arg in node.args):
                continue
            if node.op in ("mul", "div"):
                left, right = (new.get(arg.index) or self.factors(arg) for arg in node.args)
                new[node.index] = _combined(node.op, left, right)
            else:
                new[node.index] = self._single(self._graph.apply(node.op, *map(value, node.args)))
        return value(root)

    def _single(self, node: Traced) -> Factors:
        self.nodes[node.index] = node
        return Counter({node.index: 1})


def _combined(op: str, left: Factors, right: Factors) -> Factors:
    factors = left.copy()
    if op == "mul":
        factors.update(right)
    else:
        factors.subtract(right)
    return factors


_INVERSES: dict[tuple[str, int], Callable[..., Any]] = {
    ("add", 0): lambda y, _, b: y - b,
    ("add", 1): lambda y, a, _: y - a,
    ("sub", 0): lambda y, _, b: y + b,
    ("sub", 1): lambda y, a, _: a - y,
    ("mul", 0): lambda y, _, b: y / b,
    ("mul", 1): lambda y, a, _: y / a,
    ("div", 0): lambda y, _, b: y * b,
    ("pow", 0): lambda y, _, b: y ** (1 / b),
    ("pow", 1): lambda y, a, _: log(y) / log(a),
    ("neg", 0): lambda y, _: -y,
    ("sqrt", 0): lambda y, _: y * y,
    ("exp", 0): lambda y, _: log(y),
    ("expm1", 0): lambda y, _: log1p(y),
    ("log", 0): lambda y, _: exp(y),
    ("log1p", 0): lambda y, _: expm1(y),
    ("where", 1): lambda y, *_: y,
    ("where", 2): lambda y, *_: y,
}
"""By an operation and the place of its unknown operand: that operand, from the result `y`."""


def solved_for(variable: Traced, formula: Traced, result: Traced) -> Traced | None:
    """The value of the variable at which the formula gives the result.

    It is `None` unless the formula holds that variable once, and no other. The formula then only
    rises, only falls, or is constant, as its parameters have it; the caller has to tell which.
    """
    while formula is not variable:
        places = [place for place, arg in enumerate(formula.args) if arg.varies]
        if len(places) != 1 or (formula.op, places[0]) not in _INVERSES:
            return None
        result = _INVERSES[formula.op, places[0]](result, *formula.args)
        formula = formula.args[places[0]]
    return result
