"""A table as people read it, independent of the format that it is printed in."""

import enum
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

Format = Literal["table", "json", "csv", "markdown", "latex"]
FORMATS = ("table", "json", "csv", "markdown", "latex")


@dataclass(frozen=True)
class Sheet:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    """One letter for each column: l or r."""
    title: str = ""
    footer: Sequence[str] = ()
    turnable: bool = False
    """Whether rows and columns may swap, where that fits a narrow page better."""

    @classmethod
    def of_columns(cls, columns: Mapping[str, Sequence[str]], left: int, **rest: Any) -> "Sheet":
        """The first `left` columns are text, and the others numbers."""
        rows = list(zip(*columns.values(), strict=True))
        return cls(list(columns), rows, ("l" * left).ljust(len(columns), "r"), **rest)

    def turned(self) -> "Sheet":
        headers, *rows = zip(self.headers, *self.rows, strict=True)
        return replace(self, headers=headers, rows=rows, align="l" + "r" * len(self.rows))


class Presentable:
    """A result that can be shown in a terminal, a notebook, or any of the output formats."""

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _sheets(self) -> list[Sheet]:
        raise NotImplementedError

    def _notes(self) -> list[str]:
        """Remarks, which the command line sends to stderr."""
        return []

    def _records(self) -> list[dict[str, Any]]:
        """The rows of the CSV form, at full precision."""
        data = self.to_dict()
        return [flatten(record) for record in data.get("results", [data])]

    def to_text(self, format: Format = "table") -> str:
        """The result as the command line prints it."""
        from .render import render

        return render(self, format, self._sheets(), with_notes=True)

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _repr_html_(self) -> str:
        from .render import html

        return html(self._sheets(), self._notes())


def json_safe(value: Any) -> Any:
    """Plain data for strict JSON, with `None` for NaN and infinity."""
    if isinstance(value, enum.Enum):
        return json_safe(value.value)
    if isinstance(value, Mapping):
        return {str(key): json_safe(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return json_safe(value.tolist())
    if isinstance(value, (list, tuple)):
        return [json_safe(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, (str, int)) else str(value)


def flatten(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = " ".join(map(str, value)) if isinstance(value, list) else value
    return flat
