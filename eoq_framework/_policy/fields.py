"""What a pydantic declaration says about one key, in a form that columns can be checked by."""

import enum
import functools
import math
import types
import typing
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._expression.functions import LARGEST, within
from .parameters import LIMITS, Parameters, limits_of
from .tiers import Tiers
from .units import Dimension, dimension_of


@dataclass(frozen=True, repr=False)
class Field:
    name: str
    symbol: str = ""
    unit: str = ""
    description: str = ""
    aliases: tuple[str, ...] = ()
    required: bool = False
    default: Any = None
    numeric: bool = True
    integer: bool = False
    choices: tuple[Any, ...] = ()
    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None
    sd: str | None = None
    recommended: Any = None
    tiered: bool = False
    """It is a table of tiers, whose values have the unit and the range."""
    depth: int = 0
    """How deep in lists its numbers lie: 1 for a list of them, and 2 for a list of pairs."""
    limits: str = ""
    standard: bool = False
    """It is a key of reordering in eoqf's own sense, and no plugin's namesake of one."""

    @property
    def dimension(self) -> Dimension:
        return dimension_of(self.unit)

    @property
    def is_fraction(self) -> bool:
        return self.dimension.fraction or 1 in (self.le, self.lt)

    @functools.cached_property
    def takes_percent(self) -> bool:
        return self.is_fraction or not self.dimension.stated

    @functools.cached_property
    def closed_range(self) -> tuple[float, float]:
        """The least and the greatest float that the field accepts."""
        above = None if self.gt is None else math.nextafter(self.gt, math.inf)
        below = None if self.lt is None else math.nextafter(self.lt, -math.inf)
        return (
            max(bound for bound in (self.ge, above, -LARGEST) if bound is not None),
            min(bound for bound in (self.le, below, LARGEST) if bound is not None),
        )

    def accepts(self, value: Any, provided: Any = True) -> Any:
        """Whether a float, each entry of an array, or a traced value is in range."""
        return within(value, *self.closed_range, provided)

    @property
    def is_target(self) -> bool:
        """Whether it is a share of service to aim at, whose distance from 100% is what counts."""
        return self.standard and self.dimension.share and self.lt == 1

    @property
    def needs_unit(self) -> bool:
        """Whether people so seldom count it in years that a bare number deserves a question."""
        return self.dimension.spread or (self.standard and self.dimension.duration)

    def range_advice(self) -> str:
        if self.standard and (self.gt, self.lt) == (0, 1):
            return f"it must be above 0% and below 100% ({self.limits})".removesuffix(" ()")
        return f"it must be {self.range_text()} ({self.limits})".removesuffix(" ()")

    def range_text(self) -> str:
        if self.choices:
            return " or ".join(map(str, self.choices))
        if self.ge is not None and self.le is not None:
            return f"from {self.ge:g} to {self.le:g}"
        words = ("at least", self.ge), ("above", self.gt), ("at most", self.le), ("below", self.lt)
        return " and ".join(f"{word} {bound:g}" for word, bound in words if bound is not None)


def fields_of(model: type[Parameters]) -> dict[str, Field]:
    return dict(_fields(model))


@functools.lru_cache(maxsize=256)
def _fields(model: type[Parameters]) -> dict[str, Field]:
    return {name: _field(name, info) for name, info in model.model_fields.items()}


def needs_pydantic(model: type[Parameters]) -> bool:
    """Whether the model asks for more than ranges and choices, so that rows go one by one."""
    found = model.__pydantic_decorators__
    return bool(
        found.field_validators
        or found.model_validators
        or found.validators
        or found.root_validators
        or model.__pydantic_post_init__
        or model.__pydantic_custom_init__
        or any(not _is_plain(info) for info in model.model_fields.values())
    )


def _is_plain(info: Any) -> bool:
    ranges_only = all(type(rule).__name__ in ("Ge", "Gt", "Le", "Lt") for rule in info.metadata)
    simple_type = (
        info.annotation in (float, float | None, Tiers, Tiers | None)
        or typing.get_origin(info.annotation) is typing.Literal
    )
    return ranges_only and simple_type and info.default_factory is None


def _field(name: str, info: Any) -> Field:
    kind = info.annotation
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        members = [member for member in typing.get_args(kind) if member is not type(None)]
        kind = members[0] if len(members) == 1 else kind
    if typing.get_origin(kind) is typing.Annotated:
        kind = typing.get_args(kind)[0]
    choices = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
    if isinstance(kind, enum.EnumMeta):
        choices = tuple(kind._value2member_map_)
    extra = info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
    limits = {key: extra[key] for key in LIMITS if kind is Tiers and key in extra} | limits_of(info)
    default = None if info.is_required() or info.default_factory else info.default
    return Field(
        name=name,
        symbol=extra.get("symbol", ""),
        unit=extra.get("unit", ""),
        description=info.description or "",
        aliases=(*extra.get("aliases", ()), *filter(None, [info.alias])),
        required=info.is_required(),
        default=Tiers(default) if kind is Tiers and default is not None else default,
        numeric=kind in (float, int),
        integer=kind is int,
        choices=choices,
        sd=extra.get("sd"),
        recommended=extra.get("recommended"),
        limits=extra.get("limits", ""),
        standard=extra.get("standard", False),
        tiered=kind is Tiers,
        depth=2 if kind is Tiers else _depth(kind) or 0,
        **limits,
    )


def _depth(kind: Any) -> int | None:
    """`None` unless it is a number, or lists of nothing but numbers."""
    origin, members = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Annotated:
        return _depth(members[0])
    if origin not in (list, tuple, Sequence):
        return 0 if kind in (float, int) else None
    depths = {_depth(member) for member in members if member is not ...}
    return depth + 1 if len(depths) == 1 and (depth := depths.pop()) is not None else None
