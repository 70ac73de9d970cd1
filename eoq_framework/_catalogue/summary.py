"""What a plan adds up to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._format.numbers import amount, series
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .._inputs.columns import Table, groups
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.notes import RowNote
from .._problem.rows import row_of
from .._problem.status import STATUSES
from .messages import Messages
from .ranking import Ranking
from .row_diagnostic import RowDiagnostic

_ROWS_NAMED = 5
_LABELS = {"without_order_now": "with a blank order_now"}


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
    non_items: int = 0
    non_item_lines: list[int] = field(default_factory=list)
    """The first few."""
    place: str = "line"
    period: str = "year"
    proved: int | None = None
    """`None` unless proofs were asked for."""
    today: Counter[str] = field(default_factory=Counter)
    """Empty unless the plan says what to order today."""
    table_notes: Sequence[str] = ()

    def add_ranking(self, ranking: Ranking, tables: Mapping[Spec, Table]) -> None:
        for spec, rows in ranking.chosen.items():
            if len(rows) and not any(self.wins.values()):
                row = int(rows[0])
                [(_, values)] = groups(spec, tables[spec], slice(row, row + 1))
                point = row_of(ranking.found[spec].group("decision"), row)
                self.earns = Model(spec, row_of(values or {}, 0)).earns(point)
            self.wins[spec.name] += len(rows) - int(ranking.tied[rows].sum())
        self.items += int(ranking.items.sum())
        if self.proved is not None:
            self.proved += int(ranking.proved.sum())
        if (orders := ranking.orders) is not None:
            self.today.update(
                to_order_today=int((orders > 0).sum()),
                without_order_now=int(np.isnan(orders).sum()),
            )
        self.ties += int(ranking.tied.sum())
        self.total_profit += float(ranking.profit[ranking.solved].sum())
        counts = np.bincount(ranking.statuses[ranking.items]).tolist()
        self.statuses.update(dict(zip(STATUSES, counts, strict=False)))

    def add_notes(
        self, notes: Sequence[RowNote], warnings: Sequence[RowDiagnostic], lines: NDArray[np.int64]
    ) -> None:
        noted = np.zeros(len(lines), bool)
        for warning in warnings:
            noted[warning.rows] = True
        for note in notes:
            noted[note.rows] = True
            if len(self.sample_notes) < _ROWS_NAMED:
                sample = int(lines[note.rows[0]]), next(note.texts())
                self.sample_notes.setdefault(note.text, sample)
        self.noted += int(noted.sum())

    def add_non_items(self, lines: NDArray[np.int64]) -> None:
        self.non_items += len(lines)
        self.non_item_lines += lines[: _ROWS_NAMED - len(self.non_item_lines)].tolist()

    def add_bad_rows(
        self, rows: NDArray[np.intp], lines: NDArray[np.int64], messages: Messages
    ) -> None:
        named = rows[: _ROWS_NAMED - len(self.bad_rows)].tolist()
        self.bad_rows += [(int(lines[row]), messages.text_of(row)) for row in named]

    def _counts(self) -> dict[str, int]:
        statuses = ("unprofitable", "infeasible", "not_converged", "invalid")
        counts = {status: self.statuses[status] for status in statuses}
        counts |= self.today
        counts |= {} if self.proved is None else {"proved": self.proved}
        return counts | {"noted": self.noted, "unbounded": self.statuses["unbounded"]}

    def to_dict(self) -> dict[str, Any]:
        fields = {
            key: getattr(self, key)
            for key in ("family", "items", "wins", "ties", "total_profit", "period")
        }
        return dict(json_safe({**fields, **self._counts(), "notes": self._notes()}))

    def _sheets(self) -> list[Sheet]:
        counts = {"items": self.items, **{f"best under {p}": n for p, n in self.wins.items()}}
        if len(self.wins) > 1:
            counts["tied"] = self.ties
        rare = ("infeasible", "not_converged", "unbounded", "without_order_now")
        counts |= {
            _LABELS.get(k, k.replace("_", " ")): n
            for k, n in self._counts().items()
            if n or k not in rare
        }
        word, sign = ("profit", 1) if self.earns else ("cost", -1)
        rows = [[label, f"{count:,}"] for label, count in counts.items()]
        rows.append([f"total {word} per {self.period}", amount(sign * self.total_profit)])
        return [Sheet(["", ""], rows, "lr", f"Family {self.family}")]

    def _notes(self) -> list[str]:
        samples = self.sample_notes.values()
        notes = [f"{self.place} {line}, for one: {text}" for line, text in samples]
        if self.non_items:
            more = self.non_items - len(self.non_item_lines)
            lines = series([*map(str, self.non_item_lines), *[f"{more:,} more"] * bool(more)])
            notes.append(
                f"not planned, as totals, units or other rows that are no items: "
                f"{self.place}{'s' * (self.non_items > 1)} {lines}"
            )
        return [*notes, *self.table_notes]
