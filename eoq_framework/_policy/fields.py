"""What a declaration says about one key: its type, its range, and the meaning of its unit."""

import enum
import functools
import math
import types
import typing
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from .._expression.functions import LARGEST, within
from .interface import Decision
from .parameters import LIMITS, Parameters, limits_of
from .randomness import Random
from .tiers import Tiers


class Dimension(NamedTuple):
    """What a unit such as currency/unit/year says of a quantity. No other code reads its text."""

    stated: bool
    fraction: bool
    """A fraction of something, perhaps per year."""
    share: bool
    """A fraction and no more."""
    amount: bool
    """Money, perhaps per something."""
    monetary: bool
    """Money takes any part in it."""
    duration: bool
    yearly: bool
    spread: bool
    """The standard deviation of a year's total, which grows with the square root of time."""
    timed: bool
    """Time takes any part in it."""
    per_unit: bool
    per_order: bool

    @property
    def power(self) -> float:
        """A value for a period becomes one for a year by this power of the periods in a year."""
        return -1 if self.duration else 0.5 if self.spread else int(self.yearly)


@functools.lru_cache(maxsize=1024)
def dimension_of(unit: str) -> Dimension:
    return Dimension(
        stated=bool(unit),
        fraction=unit.startswith("fraction"),
        share=unit == "fraction",
        amount=unit.startswith("currency"),
        monetary="currency" in unit,
        duration=unit == "years",
        yearly=unit.endswith("/year"),
        spread=unit.endswith("/√year"),
        timed="year" in unit,
        per_unit="/unit" in unit,
        per_order="order" in unit,
    )


def is_share(decision: Decision) -> bool:
    """Whether the decision lies between 0 and 1, and so is searched evenly and not in ratios."""
    dimension = dimension_of(decision.unit)
    return dimension.share or (not dimension.stated and decision.upper == 1)


@dataclass(frozen=True, repr=False)
class Field:
    """One key that a user may give: a parameter, a pin, a limit or an order term."""

    name: str
    symbol: str = ""
    unit: str = ""
    description: str = ""
    aliases: tuple[str, ...] = ()
    required: bool = False
    default: Any = None
    numeric: bool = True
    integer: bool = False
    number_types: tuple[type, ...] = ()
    """For a number that is neither just a float nor just an int: `Decimal`, say, or both."""
    choices: tuple[Any, ...] = ()
    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None
    sd: str | None = None
    recommended: Any = None
    tiered: bool = False
    """It is a table of tiers, whose values have the unit and the range."""
    random: bool = False
    """It is a distribution, whose values have the unit and the range."""
    depth: int = 0
    """How deep in lists its numbers lie: 1 for a list of them, and 2 for a list of pairs."""
    limits: str = ""
    standard: bool = False
    """It is one of eoqf's keys of reordering, such as `lead_time`, and no plugin's namesake."""

    @functools.cached_property
    def dimension(self) -> Dimension:
        return dimension_of(self.unit)

    @functools.cached_property
    def traced(self) -> bool:
        """Whether it is an input of a tape. Any other value is compiled in, and keeps its type."""
        return self.numeric and not self.number_types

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

    @functools.cached_property
    def needs_unit(self) -> bool:
        """Whether people so seldom give it in years that a bare number draws a question."""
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
    """The fields of a `Parameters` class, by name."""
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
        info.annotation in (float, float | None, Tiers, Tiers | None, Random, Random | None)
        or typing.get_origin(info.annotation) is typing.Literal
    )
    return ranges_only and simple_type and info.default_factory is None


def _field(name: str, info: FieldInfo) -> Field:
    kinds, nested = _alternatives(info.annotation)
    kind = kinds[0] if len(kinds) == 1 else None
    choices = tuple(choice for own in kinds for choice in _choices(own))
    numeric = bool(kinds) and all(map(_is_number_type, kinds))
    # In `Annotated[float, parameter(...)] | None`, pydantic leaves the declaration in the type.
    declarations = [*nested, info]
    extra: dict[str, Any] = {}
    for own in declarations:
        extra |= own.json_schema_extra if isinstance(own.json_schema_extra, dict) else {}
    limits = {key: extra[key] for key in LIMITS if kind in (Tiers, Random) and key in extra}
    for own in declarations if len(kinds) == 1 else [info]:
        limits |= limits_of(own)
    default = None if info.is_required() or info.default_factory else info.default
    if kind is not None and kind in (Tiers, Random) and default is not None:
        default = kind(default)
    return Field(
        name=name,
        symbol=extra.get("symbol", ""),
        unit=extra.get("unit", ""),
        description=next((d.description for d in reversed(declarations) if d.description), ""),
        aliases=tuple(dict.fromkeys([*extra.get("aliases", ()), *_pydantic_aliases(info)])),
        required=info.is_required(),
        default=_plain(default),
        numeric=numeric,
        integer=numeric and all(issubclass(own, int) for own in kinds),
        number_types=tuple(kinds) if numeric and kind not in (float, int) else (),
        choices=choices if all(map(_choices, kinds)) else (),
        sd=extra.get("sd"),
        recommended=extra.get("recommended"),
        limits=extra.get("limits", ""),
        standard=extra.get("standard", False),
        tiered=kind is Tiers,
        random=kind is Random,
        depth=2 if kind is Tiers else _depth(kind) or 0,
        **{key: _plain(limit) for key, limit in limits.items()},
    )


def _alternatives(kind: Any) -> tuple[list[Any], list[FieldInfo]]:
    """The types that an annotation admits, apart from `None`, and the declarations within it."""
    origin, members = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Annotated:
        kinds, nested = _alternatives(members[0])
        return kinds, nested + [own for own in members[1:] if isinstance(own, FieldInfo)]
    if origin in (typing.Union, types.UnionType):
        parts = [_alternatives(member) for member in members if member is not type(None)]
        kinds = list(dict.fromkeys(own for part, _ in parts for own in part))
        return kinds, [own for _, nested in parts for own in nested]
    # A `NewType`, or an alias made by the `type` statement.
    inner = getattr(kind, "__supertype__", None) or getattr(kind, "__value__", None)
    if inner is None or origin is not None:
        return [kind], []
    return _alternatives(inner)


def _choices(kind: Any) -> tuple[Any, ...]:
    if isinstance(kind, enum.EnumMeta):
        return tuple(kind._value2member_map_)
    return typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()


def _is_number_type(kind: Any) -> bool:
    return kind in (float, int, Decimal, Fraction)


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, (Decimal, Fraction)) else value


def _pydantic_aliases(info: FieldInfo) -> list[str]:
    """Its `alias` and `validation_alias`. A path into nested data is no name."""
    aliases = getattr(info.validation_alias, "choices", [info.validation_alias])
    paths = (getattr(alias, "path", [alias]) for alias in [info.alias, *aliases])
    return [path[0] for path in paths if len(path) == 1 and isinstance(path[0], str)]


def _depth(kind: Any) -> int | None:
    """How deep in lists a type's numbers lie, or `None` if it holds anything else."""
    origin, members = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Annotated:
        return _depth(members[0])
    if origin not in (list, tuple, Sequence):
        return 0 if all(map(_is_number_type, _alternatives(kind)[0])) else None
    depths = {_depth(member) for member in members if member is not ...}
    return depth + 1 if len(depths) == 1 and (depth := depths.pop()) is not None else None
