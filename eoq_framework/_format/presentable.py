"""The base of results that can be shown, and their plain-data forms."""

import enum
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .render import as_csv, as_document, as_html
from .sheet import Format, Sheet


class Presentable:
    """A result that can be shown in a terminal, a notebook, or any of the output formats."""

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _sheets(self) -> list[Sheet]:
        raise NotImplementedError

    def _notes(self) -> list[str]:
        """What a reader should know, which the command line sends to stderr."""
        return []

    def _records(self) -> list[dict[str, Any]]:
        """The rows of the CSV form, at full precision."""
        data = self.to_dict()
        return [flatten(record) for record in data.get("results", [data])]

    def to_text(self, format: Format = "table") -> str:
        """The result as the command line prints it."""
        return self._render(format, self._sheets(), with_notes=True)

    def _render(
        self, format: str, sheets: Sequence[Sheet], *, with_notes: bool, width: int = 80
    ) -> str:
        if format == "json":
            import json

            return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"
        if format == "csv":
            return as_csv(self._records())
        return as_document(format, sheets, self._notes() if with_notes else [], width)

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _repr_html_(self) -> str:
        return as_html(self._sheets(), self._notes())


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
    if isinstance(value, (float, Decimal, Fraction)):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, (str, int)) else str(value)


def flatten(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = " ".join(map(str, value)) if isinstance(value, list) else value
    return flat
