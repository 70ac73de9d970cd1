"""A table as people read it, independent of the format that it is printed in."""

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
