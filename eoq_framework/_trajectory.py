"""The inventory level over time, as exact piecewise-linear layers."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise


@dataclass(frozen=True)
class Layer:
    """One kind of stock, or a backlog, as (time, level) corners in order of time.

    A backlog has negative levels, and a jump is two corners at one time. Each unit costs `rate` a
    year, which belongs to the cost term named `term`.
    """

    name: str
    points: Sequence[tuple[float, float]]
    _: KW_ONLY
    rate: float
    term: str

    @property
    def area(self) -> float:
        """The unit-years that the layer holds or owes."""
        return abs(sum((t1 - t0) * (y0 + y1) / 2 for (t0, y0), (t1, y1) in pairwise(self.points)))


@dataclass(frozen=True)
class Gap:
    """A known difference: the cost `term` is `amount` a year more than the curve shows."""

    term: str
    amount: float
    reason: str


@dataclass(frozen=True)
class Trajectory:
    """The layers over `duration` years, after which they repeat, and named moments in that time."""

    duration: float
    layers: Sequence[Layer]
    _: KW_ONLY
    events: Mapping[str, float] = field(default_factory=dict)
    gaps: Sequence[Gap] = ()

    def costs(self) -> dict[str, float]:
        """The yearly cost of the areas, by cost term."""
        costs: dict[str, float] = {}
        for layer in self.layers:
            yearly = layer.rate * layer.area / self.duration if self.duration else 0.0
            costs[layer.term] = costs.get(layer.term, 0.0) + yearly
        return costs
