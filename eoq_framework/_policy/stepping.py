"""What a policy is given, and what it gives back, in one step of a simulation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from .._errors import PolicyError
from .._expression.functions import maximum


class PlainState:
    """A state on plain floats. An attribute that was never set is zero."""

    def __getattr__(self, name: str) -> int:
        if name.startswith("__"):
            raise AttributeError(name)
        return 0  # Not 0.0, since `&` and `|` refuse a float.


def _no_forecast(steps: int) -> float:
    raise PolicyError("this Stock was made without a `forecast` and a `forecast_sd`")


@dataclass(frozen=True, kw_only=True)
class Stock:
    """What a policy's `order(p, d, stock)` sees at the start of a step.

    >>> import eoq_framework as eoqf
    >>> stock = eoqf.Stock(position=12, net=-3)
    >>> stock.on_order, stock.backorders
    (15, 3)
    """

    __module__ = "eoq_framework"

    position: float
    """On hand plus on order, less backorders."""
    net: float
    """On hand less backorders."""
    last_demand: float = 0.0
    """The demand of the step before."""
    time: float = 0.0
    """Years since the start."""
    every: Callable[[float], bool] = lambda period: True
    """Whether one of the times 0, `period`, 2 × `period`, … falls in this step."""
    state: Any = field(default_factory=PlainState, compare=False, repr=False)
    """The rule's memory: attributes that last from one step to the next. Each starts at zero."""
    forecast: Callable[[int], float] = field(default=_no_forecast, repr=False)
    """The mean of the demand so many steps on; 0 is this step."""
    forecast_sd: Callable[[int], float] = field(default=_no_forecast, repr=False)
    """The standard deviation of that step's demand."""
    # A function, so that a rule which never looks does not pay for a long lead time.
    _pipeline: Callable[[], tuple[float, ...]] = field(default=tuple, compare=False, repr=False)

    @property
    def pipeline(self) -> tuple[float, ...]:
        """What is on order, with an entry for each step of the lead time.

        Entry 0 arrives later in this step, before the demand.
        """
        return self._pipeline()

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
        """The demand in this step, with `rate` a year as its mean. The rate may vary."""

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
