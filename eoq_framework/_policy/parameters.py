"""How a policy declares its parameters."""

from collections.abc import Iterable, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field

from .tiers import Tiers

LIMITS = ("ge", "gt", "le", "lt")


class Requirement:
    """A rule across parameters: unless `holds`, `parameter` is refused with `text`.

    `text` says how to mend the value, and is formatted with `values`.
    """

    __module__ = "eoq_framework"

    def __init__(self, parameter: str, holds: bool, text: str, /, **values: float) -> None:
        self.parameter = parameter
        self.holds = holds
        self.text = text
        self.values = values


class Parameters(BaseModel):
    """Base class of a policy's parameters: a frozen pydantic model of finite numbers."""

    __module__ = "eoq_framework"

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """The range of a tier table is that of its values. Pydantic would compare the table."""
        super().__pydantic_init_subclass__(**kwargs)
        for info in cls.model_fields.values():
            if Tiers in (info.annotation, *get_args(info.annotation)) and info.metadata:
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

    `symbol` and `aliases` are further names for it in scenarios. A `unit` that starts with
    "fraction" admits percentages, and one that ends in "/year" marks a yearly rate. `sd` names the
    field that holds this one's standard deviation, and lets users give a distribution for both.
    `recommended` is what `eoqf init` writes, where the default serves another purpose.
    `limits` says in words why the range is what it is. `standard` marks one of the keys of
    reordering, such as lead_time: tables may then use its usual headers, and must state its unit.
    """
    extra: dict[str, Any] = {"symbol": symbol, "unit": unit, "aliases": list(aliases), "sd": sd}
    extra |= {"recommended": recommended, "limits": limits, "standard": standard}
    return Field(
        default, description=description, ge=ge, gt=gt, le=le, lt=lt, json_schema_extra=extra
    )
