"""The inventory level over time, as layers of straight lines or curves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any, Self

import numpy as np

from .._format.sheets import Tabular

_SEGMENTS = 32


@dataclass(frozen=True)
class Layer:
    """One kind of stock, or a backlog, over one cycle.

    Args:
        name: Its label in a figure.
        points: Its (time, level) corners in order of time, joined by straight lines. A backlog
            has negative levels, and a jump is two corners at one time.
        rate: What a unit costs for a year.
        term: The cost term that this belongs to.

    Example:
        >>> eoqf.Layer("stock", [(0, 300), (0.25, 0)], rate=3, term="holding").area
        37.5
    """

    __module__ = "eoq_framework"

    name: str
    points: Sequence[tuple[float, float]]
    _: KW_ONLY
    rate: float
    term: str
    _exact_area: float | None = field(default=None, repr=False)

    @classmethod
    def curve(
        cls,
        name: str,
        level: Callable[[float], float],
        start: float,
        end: float,
        *,
        rate: float,
        term: str,
    ) -> Self:
        """A smooth `level(time)` from `start` to `end`, with its area integrated numerically."""
        from .._expression.quadrature import integral

        times = np.linspace(start, end, _SEGMENTS + 1).tolist()
        area = float(sum(integral(level, *part) for part in pairwise(times[:: _SEGMENTS // 4])))
        points = [(time, level(time)) for time in times]
        return cls(name, points, rate=rate, term=term, _exact_area=abs(area))

    @property
    def area(self) -> float:
        """The unit-years that the layer holds or owes."""
        if self._exact_area is not None:
            return self._exact_area
        return abs(sum((t1 - t0) * (y0 + y1) / 2 for (t0, y0), (t1, y1) in pairwise(self.points)))


@dataclass(frozen=True)
class Gap:
    """A known difference between a cost term and the inventory curve, which `check` allows.

    Args:
        term: The cost term.
        amount: How much more it is, for a year, than the curve shows.
        reason: Why, for the report of `check`.

    Example:
        >>> gap = eoqf.Gap("holding", 12.5, "goods in transit are charged, and not drawn")
        >>> eoqf.Trajectory(0.25, [], gaps=[gap]).gaps[0].amount
        12.5
    """

    __module__ = "eoq_framework"

    term: str
    amount: float
    reason: str


@dataclass(frozen=True)
class Trajectory(Tabular):
    """One cycle of inventory, which a policy's `trajectory` method returns.

    Args:
        duration: The cycle's length in years.
        layers: A `Layer` for each kind of stock and for any backlog.
        events: Labels for moments of the cycle, with their times.
        gaps: The known differences from the cost terms.

    Example:
        >>> stock = eoqf.Layer("stock", [(0, 300), (0.25, 0)], rate=3, term="holding")
        >>> eoqf.Trajectory(0.25, [stock], events={"delivery": 0}).costs()
        {'holding': 450.0}
    """

    __module__ = "eoq_framework"

    duration: float
    layers: Sequence[Layer]
    _: KW_ONLY
    events: Mapping[str, float] = field(default_factory=dict)
    gaps: Sequence[Gap] = ()

    def _columns(self) -> Mapping[str, Any]:
        """A row for each corner of each layer."""
        corners = [(layer.name, *corner) for layer in self.layers for corner in layer.points]
        return {
            "layer": [name for name, _, _ in corners],
            "time": [float(time) for _, time, _ in corners],
            "level": [level + 0.0 for _, _, level in corners],
        }

    def costs(self) -> dict[str, float]:
        """The yearly cost of the areas, by cost term."""
        costs: dict[str, float] = {}
        for layer in self.layers:
            yearly = layer.rate * layer.area / self.duration if self.duration else 0.0
            costs[layer.term] = costs.get(layer.term, 0.0) + yearly
        return costs
