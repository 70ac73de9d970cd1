"""A table as people read it, independent of the format that it is printed in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

Format = Literal["table", "json", "csv", "markdown", "latex"]
FORMATS = ("table", "json", "csv", "markdown", "latex")
SheetColumn = tuple[str, Sequence[str]]
"""A header and its cells. Users name some of the headers, so two may be alike."""


@dataclass(frozen=True, eq=False, repr=False)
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
    def of_columns(cls, columns: Sequence[SheetColumn], left: int, **rest: Any) -> "Sheet":
        """The first `left` columns are text, and the others numbers."""
        headers, cells = zip(*columns, strict=True)
        rows = list(zip(*cells, strict=True))
        return cls(headers, rows, ("l" * left).ljust(len(columns), "r"), **rest)

    def turned(self) -> "Sheet":
        headers, *rows = zip(self.headers, *self.rows, strict=True)
        return replace(self, headers=headers, rows=rows, align="l" + "r" * len(self.rows))
