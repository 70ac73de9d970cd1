"""How a policy declares its parameters."""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, Field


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

    def requirements(self) -> Iterable[Requirement]:
        """Rules across parameters. Unlike pydantic validators, they are checked by column."""
        return ()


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
) -> Any:
    """Declare a field of `Parameters`.

    `symbol` and `aliases` are further names for it in scenarios. A `unit` that starts with
    "fraction" admits percentages, and one that ends in "/year" marks a yearly rate. `sd` names the
    field that holds this one's standard deviation, and lets users give a distribution for both.
    `recommended` is what `eoqf init` writes, where the default serves another purpose.
    """
    extra: dict[str, Any] = {"symbol": symbol, "unit": unit, "aliases": list(aliases), "sd": sd}
    extra["recommended"] = recommended
    return Field(
        default, description=description, ge=ge, gt=gt, le=le, lt=lt, json_schema_extra=extra
    )
