"""How a policy declares its parameters."""

from collections.abc import Iterable, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field

from .randomness import Random
from .tiers import Tiers

LIMITS = ("ge", "gt", "le", "lt")


class Requirement:
    """A rule across parameters, which `Parameters.requirements` yields.

    Args:
        parameter: The name of the parameter to refuse.
        holds: Whether the rule is met. Join comparisons with `&` and `|`, since it is traced.
        text: How to mend the value. It is formatted with the `values`.
        **values: The numbers that the text quotes.

    Example:
        >>> class Shelf(eoqf.Parameters):
        ...     room: float = eoqf.parameter("room on the shelf")
        ...     kept: float = eoqf.parameter("room that is kept free")
        ...
        ...     def requirements(self):
        ...         text = "it must be below {room:g}"
        ...         yield eoqf.Requirement("kept", self.kept < self.room, text, room=self.room)
        >>> [rule.holds for rule in Shelf(room=50, kept=60).requirements()]
        [False]
    """

    __module__ = "eoq_framework"

    def __init__(self, parameter: str, holds: bool, text: str, /, **values: float) -> None:
        self.parameter = parameter
        self.holds = holds
        self.text = text
        self.values = values


class Parameters(BaseModel):
    """The base class of a policy's parameters: a frozen pydantic model of finite numbers.

    Declare each field with `parameter`. The policy's methods get an instance as `p`.

    Example:
        >>> class Costs(eoqf.Parameters):
        ...     ordering_cost: float = eoqf.parameter("cost of an order", ge=0)
        >>> Costs(ordering_cost=50).ordering_cost
        50.0
    """

    __module__ = "eoq_framework"

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Hides the range of a tier table or a distribution from pydantic: it is the values'."""
        super().__pydantic_init_subclass__(**kwargs)
        for info in cls.model_fields.values():
            kinds = (info.annotation, *get_args(info.annotation))
            if (Tiers in kinds or Random in kinds) and info.metadata:
                extra = info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
                info.json_schema_extra = {**extra, **limits_of(info)}
                info.metadata = [r for r in info.metadata if type(r).__name__.lower() not in LIMITS]

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Fields that were added after a pickle was made get their defaults."""
        super().__setstate__(state)
        fields = type(self).model_fields
        for name in fields.keys() - self.__dict__.keys():
            if not fields[name].is_required():
                self.__dict__[name] = fields[name].get_default(call_default_factory=True)

    def requirements(self) -> Iterable[Requirement]:
        """Rules across parameters. Unlike pydantic validators, they are checked by column."""
        return ()


def limits_of(info: Any) -> dict[str, Any]:
    """The ends of a pydantic field's range."""
    ends = ((key, getattr(rule, key, None)) for rule in info.metadata for key in LIMITS)
    return {key: end for key, end in ends if end is not None}


def parameter(
    description: str = "",
    *,
    symbol: str = "",
    unit: str = "",
    default: Any = ...,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
    aliases: Sequence[str] = (),
    sd: str | None = None,
    recommended: Any = None,
    limits: str = "",
    standard: bool = False,
) -> Any:
    """Declare a field of `Parameters`.

    Args:
        description: What it is, for messages and listings.
        symbol: A short name that scenarios may use, such as "K".
        unit: Such as "currency/unit/year". One that starts with "fraction" admits percentages,
            and one that ends in "/year" converts values such as "100 per week".
        default: Makes the key optional.
        ge: The value must be at least this.
        gt: It must be above this.
        le: It must be at most this.
        lt: It must be below this.
        aliases: Further names that scenarios and tables may use.
        sd: The field that holds this one's standard deviation. Users may then give a
            distribution for both.
        recommended: What `eoqf init` writes, if not the default.
        limits: Why the range is what it is, for the error message.
        standard: It is eoqf's own key of that name, such as lead_time. Tables may then use its
            usual headers, and must state its unit.

    Example:
        >>> class Lots(eoqf.Parameters):
        ...     scrap: float = eoqf.parameter("share lost", unit="fraction", default=0.0, lt=1)
        >>> Lots().scrap
        0.0
    """
    extra: dict[str, Any] = {"symbol": symbol, "unit": unit, "aliases": list(aliases), "sd": sd}
    extra |= {"recommended": recommended, "limits": limits, "standard": standard}
    return Field(
        default, description=description, ge=ge, gt=gt, le=le, lt=lt, json_schema_extra=extra
    )
