"""The best value of one decision for given others, where the profit is simple enough in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ..._expression.functions import where
from ..._expression.graph import Traced
from ..._expression.nodes import substitute
from ..._expression.polynomial import Polynomial
from ..ticks import INSET


@dataclass(frozen=True, eq=False, repr=False)
class Axis:
    """A searched decision: its domain, and the variable that stands for it in the graph."""

    name: str
    variable: Traced
    lower: Any
    upper: Any
    is_share: bool
    whole: bool = False


Placing = Mapping[Axis, Traced]


def at(point: Placing, roots: list[Traced]) -> list[Traced]:
    return substitute(roots, {axis.variable.index: value for axis, value in point.items()})


class ClosedForm(NamedTuple):
    """The profit as a + b·z + c·z², or as a + b·z + c/z, in one decision z."""

    axis: Axis
    parts: dict[int, Traced]
    """The coefficient of each power of z."""

    @classmethod
    def find(cls, polynomial: Polynomial, axis: Axis) -> Self | None:
        powers = polynomial.powers_of(axis.variable)
        if powers is None or not (powers.keys() <= {0, 1, 2} or powers.keys() <= {-1, 0, 1}):
            return None
        return cls(axis, {power: polynomial.horner(terms) for power, terms in powers.items()})

    @property
    def is_quadratic(self) -> bool:
        return -1 not in self.parts

    @property
    def bend(self) -> Traced:
        """The coefficient c."""
        return self.parts.get(2 if self.is_quadratic else -1, self.axis.variable.graph.lift(0.0))

    def slope(self) -> Traced:
        """Of a quadratic."""
        z = self.axis.variable
        slope: Traced = z.graph.apply("quadratic_slope", self.parts.get(1, 0.0), self.bend, z)
        return slope

    def inverse_curvature(self) -> Traced:
        """One over the second derivative."""
        z = self.axis.variable
        c: Any = self.bend
        inverse: Traced = 0.5 / c if self.is_quadratic else 0.5 / c * z**3
        return inverse

    def variation(self, point: Placing) -> Traced:
        """About how much the profit changes over a step of the size that a lattice would take."""
        z = point[self.axis]
        c = at(point, [self.bend])[0]
        if not self.is_quadratic:
            return abs(c * z**-1)  # The profit has the reciprocal too.
        step = z.graph.apply("min", abs(z), self.axis.upper - self.axis.lower) / 4
        return abs(c) * step * step

    def best(self, others: Placing, *, inset: bool = False) -> Traced:
        """`inset` keeps it just off its bounds."""
        graph, lower, upper = self.axis.variable.graph, self.axis.lower, self.axis.upper
        b, c = at(others, [self.parts.get(1, graph.lift(0.0)), self.bend])
        if not self.is_quadratic:
            # If z may be negative, NaN sends the item to the search that assumes nothing.
            poison = where(lower < 0, math.nan, 0.0)
            return graph.apply("hyperbola", b, c, lower + poison, upper + poison)
        if inset:
            margin = (upper - lower) * (INSET / 10)
            lower, upper = lower + margin, upper - margin
        return graph.apply("parabola", b, c, lower, upper)
