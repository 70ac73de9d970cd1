"""The interface that every inventory policy implements."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, final

from .._errors import PolicyError
from . import keys
from .parameters import Parameters as BaseParameters

if TYPE_CHECKING:
    from .stepping import Flows, Step, Stock
    from .trajectory import Trajectory


@dataclass(frozen=True)
class Decision:
    """Something that a policy optimises, between `lower` and `upper`.

    `Policy.bounds` replaces these where they depend on the parameters. `limits` says in words why
    the bounds are what they are, for error messages. An `integer` decision takes whole values only.
    """

    __module__ = "eoq_framework"

    name: str
    _: KW_ONLY
    lower: float = 0.0
    upper: float = math.inf
    symbol: str = ""
    unit: str = ""
    description: str = ""
    limits: str = ""
    integer: bool = False


class Decisions(SimpleNamespace):
    """A value for each of a policy's decisions, as attributes."""

    __module__ = "eoq_framework"

    if TYPE_CHECKING:

        def __getattribute__(self, name: str) -> float: ...


@dataclass(frozen=True)
class Constraint:
    """A condition on the decisions, which `Policy.constraints` yields.

    Args:
        name: What messages call it.
        value: The amount that is limited, computed from the parameters and decisions.
        at_most: Its upper limit.
        at_least: Its lower limit. It may be given together with `at_most`.
        equals: The one value that it must have, in place of both limits.

    Example:
        >>> Constraint("shelf space", 0.5 * 300, at_most=120).at_most
        120
    """

    __module__ = "eoq_framework"

    name: str
    value: float
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    equals: InitVar[float | None] = None

    def __post_init__(self, equals: float | None) -> None:
        has_limit = self.at_most is not None or self.at_least is not None
        if not isinstance(self.name, str) or has_limit == (equals is not None):
            raise PolicyError(
                'write a constraint as eoqf.Constraint("name", value, at_most=limit), or with '
                "at_least, or with both, or with equals alone"
            )
        if equals is not None:
            object.__setattr__(self, "at_most", equals)
            object.__setattr__(self, "at_least", equals)


class Note:
    """A note on a result, shown `when` a condition holds. `text` is formatted with `values`.

    A note that many items of a table may have can name a `flag`, such as `flag="lumpy"`. A plan
    then has that word in each such row's `flags`, and the text once in its summary.
    """

    __module__ = "eoq_framework"

    def __init__(self, text: str, /, *, when: bool = True, **values: float | str) -> None:
        self.text = text
        self.when = when
        self.values = values

    def __str__(self) -> str:
        return self.text.format(**self.values) if self.values else self.text


@dataclass(frozen=True, kw_only=True)
class Service:
    """The shares of demand that are served from stock, made to wait, and lost."""

    __module__ = "eoq_framework"

    from_stock: float = 1.0
    backordered: float = 0.0
    lost: float = 0.0


class Policy:
    """Base class of policies.

    Methods get `p`, an instance of the policy's `Parameters`, and `d`, its `Decisions`. They are
    called with plain floats and with symbolic numbers, so they must be pure arithmetic. Money
    terms are per `objective_period`.

    A subclass inherits `order`, `step`, `Supplement` and `first_guess` unless it changes the
    formula that they were written for, by `costs` or `revenues` of its own.

    >>> import eoq_framework as eoqf
    >>> class Lots(eoqf.Policy):
    ...     name = "lots"
    ...     decisions = (eoqf.Decision("order_quantity", lower=1, upper=1000),)
    ...
    ...     class Parameters(eoqf.Parameters):
    ...         demand_rate: float = eoqf.parameter("demand", unit="units/year", gt=0)
    ...
    ...     def costs(self, p, d):
    ...         size = d.order_quantity
    ...         return {"ordering": 8 * p.demand_rate / size, "holding": size}
    >>> round(eoqf.solve(Lots, {"demand_rate": 200}).order_quantity, 6)
    40.0
    """

    __module__ = "eoq_framework"

    name: ClassVar[str]
    title: ClassVar[str] = ""
    family: ClassVar[str] = ""
    """The situation modelled; by default the policy's name. Only one family is ranked at a time."""
    Parameters: ClassVar[type[BaseParameters]] = BaseParameters
    Supplement: ClassVar[type[BaseParameters] | None] = None
    """Optional keys that add outputs and notes, and leave the optimum alone."""
    decisions: ClassVar[Sequence[Decision]]
    example: ClassVar[Mapping[str, Any]] = {}
    """A scenario on which the policy can be shown and checked."""
    chosen_by: ClassVar[Sequence[Sequence[str]]] = ()
    """Groups of keys. Unasked, the family runs only for a scenario that has a key of each."""
    has_formula: ClassVar[bool] = True
    """If not, its terms and its optimum come from simulating its `order` or `step` method."""
    orders_vary: ClassVar[bool] = False
    """Whether `order_quantity` is only the mean of orders that differ in size."""
    objective_period: ClassVar[str] = "year"
    """What the terms are amounts for, such as "season"."""
    holding_terms: ClassVar[Sequence[str]] = ("holding",)
    shortage_terms: ClassVar[Sequence[str]] = ("shortage", "backorders", "lost_sales")

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """A mixin that is listed after `Policy` keeps its own `order` and `step`."""
        super().__init_subclass__(**kwargs)
        for mixin in cls.__mro__[cls.__mro__.index(Policy) + 1 :]:
            for name in vars(mixin).keys() & {"order", "step"}:
                if getattr(cls, name) is vars(Policy)[name]:
                    setattr(cls, name, vars(mixin)[name])

    def bounds(self, p: Any) -> Mapping[str, tuple[float, float]]:
        """The lower and upper bound of each decision whose bounds depend on the parameters."""
        return {}

    def whole_decisions(self, p: Any) -> Iterable[str]:
        """The decisions that are integers under the choices in `p`, though not declared so."""
        return ()

    def first_guess(self, p: Any, bounds: Mapping[str, tuple[float, float]]) -> Mapping[str, float]:
        """A value for each decision, from which the profit rises all the way to the optimum.

        The search then climbs from there, and looks nowhere else. `bounds` has each decision's
        range after limits and order terms; both ends of a pinned one are its pin.
        """
        return {}

    def revenues(self, p: Any, d: Decisions) -> Mapping[str, float]:
        """Named revenue terms. A policy without any is shown as a cost."""
        return {}

    def costs(self, p: Any, d: Decisions) -> Mapping[str, float]:
        """Named cost terms."""
        raise NotImplementedError

    def order_quantity(self, p: Any, d: Decisions) -> float:
        """The units in one regular order: by default the decision of this name, or else NaN."""
        return getattr(d, keys.ORDER_QUANTITY, math.nan)

    def constraints(self, p: Any, d: Decisions) -> Iterable[Constraint]:
        """What the decisions must satisfy, beyond their bounds."""
        return ()

    def outputs(self, p: Any, d: Decisions) -> Mapping[str, float]:
        """Further named results, which are reported wherever the order quantity is."""
        return {}

    def trajectory(self, p: Any, d: Decisions) -> "Trajectory | None":
        """The inventory curve. Called with plain floats only."""
        return None

    def service(self, p: Any, d: Decisions) -> Service | None:
        """How demand is met. Called with plain floats only."""
        return None

    def notes(self, p: Any, d: Decisions) -> Iterable[Note | str]:
        """What a reader of this result should know."""
        return ()

    def order(self, p: Any, d: Decisions, stock: "Stock") -> float:
        """The units to order at the start of a simulated step: 0 or more."""
        raise PolicyError("write its `order(self, p, d, stock)` method")

    def step(self, p: Any, d: Decisions, now: "Step") -> "Flows":
        """A whole simulated step, where stock does more than arrive and sell. Replaces `order`."""
        raise PolicyError("write its `step(self, p, d, now)` method")

    @final
    def profit(self, p: Any, d: Decisions) -> float:
        revenues, costs = self.revenues(p, d), self.costs(p, d)
        try:
            return total(revenues.values()) - total(costs.values())
        except (AttributeError, TypeError):
            raise PolicyError(
                '`revenues` and `costs` must return numbers by name, such as {"holding": h * q / 2}'
            ) from None

    @final
    def holding_cost(self, p: Any, d: Decisions) -> float:
        return total(v for term, v in self.costs(p, d).items() if term in self.holding_terms)

    @final
    def shortage_cost(self, p: Any, d: Decisions) -> float:
        return total(v for term, v in self.costs(p, d).items() if term in self.shortage_terms)


def total(terms: Iterable[float]) -> float:
    """Adds left to right. The built-in `sum` compensates floats, and would round unlike a tape."""
    result = 0.0
    for term in terms:
        result = result + term
    return result
