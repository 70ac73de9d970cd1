"""What a policy is given, and what it gives back, in one step of a simulation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from .._expression.functions import maximum


@dataclass(frozen=True, kw_only=True)
class Stock:
    """What a policy's `order(p, d, stock)` sees at the start of a step."""

    __module__ = "eoq_framework"

    position: float
    """On hand plus on order, less backorders."""
    net: float
    """On hand less backorders."""
    last_demand: float = 0.0
    """That of the step before."""
    time: float = 0.0
    """Years since the start."""
    every: Callable[[float], bool] = lambda period: True
    """Whether one of the times 0, `period`, 2 × `period`, … falls in this step."""

    @property
    def on_hand(self) -> float:
        return maximum(self.net, 0.0)

    @property
    def backorders(self) -> float:
        return maximum(-self.net, 0.0)

    @property
    def on_order(self) -> float:
        return self.position - self.net


class Step(Protocol):
    """What a policy's `step(p, d, now)` draws on. Each call for a draw is a source of its own."""

    length: float
    """In years."""
    state: Any
    """Attributes that last from one step to the next. Each starts at zero."""

    @property
    def time(self) -> float:
        """Years from the start of the run to that of this step."""

    def every(self, period: float) -> bool:
        """Whether one of the times 0, `period`, 2 × `period`, … falls in this step."""

    def demand(self, rate: float) -> float:
        """The demand in this step, with `rate` a year as its mean."""

    def share(self, mean: float, sd: float, period: float) -> float:
        """A random fraction with a beta distribution, drawn anew for each `period`."""

    def portion(self, units: float, share: float) -> float:
        """That share of the units on average. Customers who come one by one stay whole."""


Step.__module__ = "eoq_framework"


@dataclass(frozen=True, kw_only=True)
class Flows:
    """The money and the units of one step, and the stock at its end.

    `on_hand − backlog` must change by `received + adjusted − (demand − lost)`.
    """

    __module__ = "eoq_framework"

    costs: Mapping[str, float]
    revenues: Mapping[str, float] = field(default_factory=dict)
    demand: float
    unmet: float
    """The demand that found no stock, and so waits or is lost."""
    lost: float = 0.0
    ordered: float
    received: float
    """From regular orders. A cycle runs from one such arrival to the next."""
    adjusted: float = 0.0
    """The units that came in any other way, less those that were scrapped."""
    on_hand: float
    backlog: float
    notes: Sequence[str] = ()
    """What a reader of the simulation should know."""
