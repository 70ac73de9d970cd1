"""The augmented Lagrangian, which turns constraints into terms of a smooth objective.

Climbing it, and then taking the new multipliers, leads to the constrained optimum in a few rounds.
A row's multiplier is then its shadow price.
"""

from typing import Any, NamedTuple, Self

from ..._expression.functions import maximum, minimum, where

STIFFNESSES = (1e3, 1e4, 1e5, 1e5, 1e6, 1e7)
"""For each round: what it costs, in the objective's size, to miss a row by a typical step."""
MET = 1e-10
"""The residual that will do, if the rounds end before it is zero."""
_MARGIN = 4e-14
"""How far inside a row to stay, so that rounding cannot decide the side."""


class Penalty(NamedTuple):
    """For one row, in one round."""

    multiplier: Any
    weight: Any
    margin: Any
    tolerance: Any
    reach: Any

    @classmethod
    def of(
        cls, multiplier: Any, stiffness: Any, reach: Any, size: Any, is_equality: bool = False
    ) -> Self:
        """`reach` is how much the row changes over a typical step, and `size` that of its terms.

        `stiffness` is in the objective's own units.
        """
        reach = maximum(reach, 1e-6 * size + 1e-100)
        return cls(
            multiplier,
            stiffness / reach / reach,
            0.0 if is_equality else _MARGIN * size,
            _MARGIN / 2 * size,
            reach,
        )

    def pressure(self, slack: Any) -> Any:
        """The next multiplier."""
        return maximum(self.multiplier - self.weight * (slack - self.margin), 0.0)

    def cost(self, slack: Any) -> Any:
        inside = minimum(slack - self.margin, self.multiplier / self.weight)
        return inside * (0.5 * self.weight * inside - self.multiplier)

    def residual(self, slack: Any) -> Any:
        """How far, in typical steps, the row is from being either just met or idle."""
        miss = abs(minimum(slack - self.margin, self.multiplier / self.weight))
        return (miss - self.tolerance) / self.reach


def typical_step(x: Any, lower: Any, upper: Any, is_share: bool) -> Any:
    eighth = (upper - lower) / 8
    if is_share:
        return eighth
    # A value that may change its sign has no size of its own near zero.
    own = where(lower >= 0, where(x > 0, x / 4, eighth), maximum(abs(x) / 4, 1e-7 * eighth))
    return minimum(own, eighth)
