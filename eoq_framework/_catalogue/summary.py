"""What a plan adds up to."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from .._format.numbers import amount
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet

_ROWS_NAMED = 5


@dataclass(repr=False)
class Summary(Presentable):
    family: str
    wins: dict[str, int]
    """The items for which the policy is best and no other is tied with it."""
    items: int = 0
    ties: int = 0
    total_profit: float = 0.0
    statuses: Counter[str] = field(default_factory=Counter)
    noted: int = 0
    earns: bool = True
    bad_rows: list[tuple[int, str]] = field(default_factory=list)
    """The first few, each with its line."""
    sample_notes: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For each policy and kind of note, the first line that has it and its text there."""
    place: str = "line"

    def add_bad_rows(self, rows: list[tuple[int, str]]) -> None:
        self.bad_rows += rows[: _ROWS_NAMED - len(self.bad_rows)]

    def _counts(self) -> dict[str, int]:
        statuses = ("unprofitable", "infeasible", "not_converged", "invalid")
        return {status: self.statuses[status] for status in statuses} | {"noted": self.noted}

    def to_dict(self) -> dict[str, Any]:
        fields = {
            key: getattr(self, key) for key in ("family", "items", "wins", "ties", "total_profit")
        }
        return dict(json_safe({**fields, **self._counts(), "notes": self._notes()}))

    def _sheets(self) -> list[Sheet]:
        counts = {"items": self.items, **{f"best under {p}": n for p, n in self.wins.items()}}
        if len(self.wins) > 1:
            counts["tied"] = self.ties
        rare = ("infeasible", "not_converged")
        counts |= {k.replace("_", " "): n for k, n in self._counts().items() if n or k not in rare}
        word, sign = ("profit", 1) if self.earns else ("cost", -1)
        rows = [[label, f"{count:,}"] for label, count in counts.items()]
        rows.append([f"total {word} per year", amount(sign * self.total_profit)])
        return [Sheet(["", ""], rows, "lr", f"Family {self.family}")]

    def _notes(self) -> list[str]:
        samples = list(self.sample_notes.values())[:_ROWS_NAMED]
        return [f"{self.place} {line}, for one: {text}" for line, text in samples]
