"""One phase of a cycle, stated as a differential equation."""

from collections.abc import Callable
from typing import cast

from .._errors import PolicyError
from .._expression import runge_kutta
from .._expression.functions import exp
from .._expression.quadrature import (
    STAND_INS,
    constant,
    is_infinite,
    nested,
    record_rule,
    wants_finer_rule,
)
from .trajectory import Layer

_FINER_STEPS = 3 * runge_kutta.STEPS + 1
"""No multiple of the usual number, so that the two rules cannot misplace a jump alike."""

Slope = Callable[[float, float], float]
Decay = Callable[[float], float]


class Path:
    """The solution that `eoqf.ode` returns."""

    def __init__(self, slope: Slope, t0: float, y0: float, t1: float, decay: Decay | None) -> None:
        self._equation, self._decay = (slope, t0, y0, t1), decay
        steps = _FINER_STEPS if wants_finer_rule("ode") else runge_kutta.STEPS
        self._solved = nested(lambda _: self._solve(steps))

    def _solve(self, steps: int) -> runge_kutta.Solved:
        """With a cumulative decay G it follows y·exp(G), whose slope holds no rate of decay."""
        (slope, t0, y0, t1), decay = self._equation, self._decay
        if decay is None:
            return runge_kutta.solve(slope, t0, y0, t1, steps)

        def undecayed_slope(t: float, undecayed: float) -> float:
            return slope(t, self._level(t, undecayed)) * exp(decay(t))

        start = y0 if constant(y0) == 0 else y0 * exp(decay(t0))
        return runge_kutta.solve(undecayed_slope, t0, start, t1, steps)

    def _level(self, t: float, solved: float) -> float:
        """y, from what `_solve` follows."""
        # A zero stays a constant, so that a fractional power of it is not differentiated.
        if self._decay is None or constant(solved) == 0:
            return solved
        return solved / exp(self._decay(t))

    @property
    def end(self) -> float:
        """The value at `t1`."""
        return self._level(self._equation[-1], self._solved.levels[-1][1])

    def integral(self, f: Callable[[float, float], float]) -> float:
        """The integral of `f(t, y)`, from the earlier time to the later."""
        mean = nested(lambda _: self._mean(f))
        return record_rule(runge_kutta.length(self._solved.width) * mean)

    def _mean(self, f: Callable[[float, float], float]) -> float:
        mean = 0.0
        for weight, t, y in self._solved.samples:
            mean = mean + weight * f(t, self._level(t, y))
        return mean

    def layer(self, name: str, *, rate: float, term: str, backlog: bool = False) -> Layer:
        """The phase as a `Layer` of a trajectory.

        Args:
            name: Its label in a figure. Phases may share one.
            rate: What a unit costs for a year.
            term: The cost term that this belongs to.
            backlog: The equation counts a backlog upwards, so draw it below zero.
        """
        _, t0, _, t1 = self._equation
        points = []
        for share, solved in nested(lambda _: self._solve(_FINER_STEPS)).levels:
            t = float(t1 if share == 1 else t0 + share * (t1 - t0))
            y = float(self._level(t, solved))
            points.append((t, -y if backlog else y))
        if t1 < t0:
            points.reverse()
        area = abs(float(self.integral(lambda _, y: y)))
        return Layer(name, points, rate=rate, term=term, _exact_area=area)


def ode(
    slope: Slope, t0: float, y0: float, t1: float, *, cumulative_decay: Decay | None = None
) -> Path:
    """Solves dy/dt = slope(t, y) from y(t0) = y0, for one phase of a cycle.

    The result has `end`, which is y(t1); `integral(f)`, the integral of `f(t, y)` from the earlier
    time to the later; and `layer(name, rate=, term=)`, which draws it in a `Trajectory`.

    Args:
        slope: Gives dy/dt. It should be smooth within the phase, so start another at a kink.
        t0: The time at which y is known. It may hold parameters and decisions, as may the rest.
        y0: The value there, such as the `end` of another phase.
        t1: The other end of the phase, which may come before `t0`, or equal it.
        cumulative_decay: G(t), for dy/dt = slope(t, y) − G′(t)·y. Decay that is given so may be
            fast, or have an infinite rate, as Weibull's G(t) = αt^β has at 0 if β < 1.

    Example:
        Stock that meets a demand of 1000 a year, decays by 20% a year, and is gone at 0.5:

        >>> stock = eoqf.ode(lambda t, level: -1000 - 0.2 * level, 0.5, 0, 0)
        >>> round(stock.end, 3), round(stock.integral(lambda t, level: level), 3)
        (525.855, 129.273)
    """
    if is_infinite(t0) or is_infinite(t1):
        raise PolicyError("eoqf.ode needs finite times; end the phase where it has died away")
    if stand_in := STAND_INS.get().get("ode"):
        return cast(Path, stand_in(slope, t0, y0, t1, cumulative_decay))
    return Path(slope, t0, y0, t1, cumulative_decay)
