"""What a plan adds up to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind, Spelling, as_argument
from .._format.numbers import amount, series
from .._format.sheets import Presentable, Sheet, json_safe
from .._inputs.columns import groups
from .._inputs.item_keys import item_rank
from .._inputs.source import as_text
from .._policy import keys
from .._problem.model import Model
from .._problem.rows import row_of
from .._problem.status import STATUSES
from .._tables.table import Chunk
from .column_map import ColumnMap
from .issues import Issue, Level, mildness, rows_at
from .solving import Solved

_ROWS_NAMED, _MOST_KINDS = 5, 12
_REMARKS = Level.WARNING, Level.NOTE, Level.ROUTINE
_LABELS = {"without_order_now": "with a blank order_now"}
_RARE = ("infeasible", "not_converged", "unbounded", "without_order_now")


class Section(Protocol):
    """A further part of the summary, such as the totals of a replay."""

    def to_dict(self) -> dict[str, Any]: ...

    def sheet(self, items: int) -> Sheet: ...


@dataclass
class _Example:
    """The first row that has some kind of issue, and how many have it."""

    line: int
    name: str
    diagnostic: Diagnostic
    flag: str
    count: int = 0

    def lead(self, place: str) -> str:
        """The words before the diagnostic: "335 items flagged new, such as 'A' on line 25: "."""
        row = f"{place} {self.line}"
        if self.name:
            # The number of a history's item says nothing that its name does not.
            row = repr(self.name) if place == "item" else f"{self.name!r} on {row}"
        if self.count == 1:
            return f"{row}: "
        flagged = "" if self.flag == "note" else f" flagged {self.flag}"
        return f"{self.count:,} items{flagged}, such as {row}: "


def name_column(columns: ColumnMap) -> int | None:
    """The column by which to name an item: its code, or else its name, or else its ID."""
    ranks = {index: item_rank(header) for index, header in columns.other_columns.items()}
    ranked = [(rank, index) for index, rank in ranks.items() if rank is not None]
    return min(ranked)[1] if ranked else None


@dataclass(repr=False)
class Summary(Presentable):
    family: str
    wins: dict[str, int]
    """The items for which the policy is best and no other is tied with it."""
    place: str
    period: str
    proved: int | None
    """`None` unless proofs were asked for."""
    table_notes: list[str]
    spell: Spelling = as_argument
    name_column: int | None = None
    sections: list[Section] = field(default_factory=list)
    items: int = 0
    ties: int = 0
    noted: int = 0
    total_profit: float = 0.0
    earns: bool | None = None
    statuses: Counter[str] = field(default_factory=Counter)
    today: Counter[str] = field(default_factory=Counter)
    """Empty unless the plan says what to order today."""
    bad_rows: list[tuple[int, str]] = field(default_factory=list)
    """The first few invalid rows, each with its line."""
    non_items: int = 0
    non_item_lines: list[int] = field(default_factory=list)
    """The first few."""
    examples: dict[tuple[Level, Diagnostic], _Example] = field(default_factory=dict)

    def add(self, solved: Solved, messages: pl.Series) -> None:
        """Counts one more part of the plan."""
        ranking, is_item, lines = solved.ranking, solved.items.is_item, solved.items.chunk.lines
        self.items += int(is_item.sum())
        self.ties += int(ranking.tied.sum())
        self.total_profit += float(ranking.profit[ranking.solved].sum())
        counts = np.bincount(ranking.statuses[is_item]).tolist()
        self.statuses.update(dict(zip(STATUSES, counts, strict=False)))
        for spec, rows in ranking.chosen.items():
            self.wins[spec.name] += len(rows) - int(ranking.tied[rows].sum())
            if len(rows) and self.earns is None:
                [(_, values)] = groups(spec, solved.tables[spec], slice(rows[0], rows[0] + 1))
                point = row_of(ranking.results[spec].group("decision"), rows[0])
                self.earns = Model(spec, row_of(values or {}, 0)).earns(point)
        if self.proved is not None:
            self.proved += int(ranking.proved.sum())
        if keys.ORDER_NOW in ranking.optimal:
            orders = ranking.optimal[keys.ORDER_NOW][ranking.solved]
            self.today.update(
                to_order_today=int((orders > 0).sum()),
                without_order_now=int(np.isnan(orders).sum()),
            )
        remarks = [i.among(~solved.invalid) for i in solved.issues if i.level in _REMARKS]
        self.noted += int(rows_at(remarks, len(lines), *_REMARKS).sum())
        for issue in (issue for issue in remarks if len(issue.rows)):
            self._add_example(issue, solved.items.chunk)
        self.non_items += int((~is_item).sum())
        self.non_item_lines += lines[~is_item][: _ROWS_NAMED - len(self.non_item_lines)].tolist()
        bad = np.flatnonzero(solved.invalid)[: _ROWS_NAMED - len(self.bad_rows)].tolist()
        self.bad_rows += [(int(lines[row]), messages[row]) for row in bad]

    def _add_example(self, issue: Issue, chunk: Chunk) -> None:
        known = self.examples.get(kind := (issue.level, issue.diagnostic))
        if not known and len(self.examples) > 1000:
            return  # A policy may word its note anew for each row.
        row = int(issue.rows[0])
        if not known or chunk.lines[row] < known.line:
            name = ""
            if self.name_column is not None:
                name = as_text(chunk.frame.to_series(self.name_column).slice(row, 1))[0] or ""
            count = known.count if known else 0
            known = self.examples[kind] = _Example(
                int(chunk.lines[row]), name.strip()[:40], issue.of_first_row(), issue.flag, count
            )
        known.count += len(issue.rows)

    def _kinds(self, levels: Sequence[Level], said: Sequence[Diagnostic] = ()) -> list[Diagnostic]:
        """Each kind of issue once, the worst first, with its count and its first row."""
        examples = [
            example
            for (level, kind), example in self.examples.items()
            if level in levels and kind not in said
        ]
        examples.sort(key=lambda example: (mildness(example.flag), -example.count, example.line))
        found = [
            own.diagnostic._replace(fault=(own.lead(self.place), *own.diagnostic.fault))
            for own in examples[:_MOST_KINDS]
        ]
        if len(examples) > _MOST_KINDS:
            found.append(
                Diagnostic(Kind.OTHER, "further kinds are in the plan's flags and message")
            )
        return found

    def row_warnings(self, said: list[Diagnostic]) -> list[Diagnostic]:
        """The warnings about rows, less those that were `said` of all rows."""
        return self._kinds([Level.WARNING], said)

    def _counts(self) -> dict[str, int]:
        statuses = ("unprofitable", "infeasible", "not_converged", "invalid")
        counts = {status: self.statuses[status] for status in statuses} | self.today
        if self.proved is not None:
            counts["proved"] = self.proved
        return counts | {"noted": self.noted, "unbounded": self.statuses["unbounded"]}

    def to_dict(self) -> dict[str, Any]:
        names = "family", "items", "wins", "ties", "total_profit", "period"
        found = {name: getattr(self, name) for name in names} | self._counts()
        found["notes"] = self._notes()
        for section in self.sections:
            found |= section.to_dict()
        return dict(json_safe(found))

    def _sheets(self) -> list[Sheet]:
        counts = {"items": self.items, **{f"best under {p}": n for p, n in self.wins.items()}}
        if len(self.wins) > 1:
            counts["tied"] = self.ties
        for name, count in self._counts().items():
            if count or name not in _RARE:
                counts[_LABELS.get(name, name.replace("_", " "))] = count
        word, sign = ("cost", -1) if self.earns is False else ("profit", 1)
        rows = [[label, f"{count:,}"] for label, count in counts.items()]
        rows.append([f"total {word} per {self.period}", amount(sign * self.total_profit)])
        sections = (section.sheet(self.items) for section in self.sections)
        return [Sheet(["", ""], rows, "lr", f"Family {self.family}"), *sections]

    def _notes(self) -> list[str]:
        notes = [note.worded(self.spell) for note in self._kinds([Level.NOTE, Level.ROUTINE])]
        if self.non_items:
            lines = list(map(str, self.non_item_lines))
            if more := self.non_items - len(lines):
                lines.append(f"{more:,} more")
            place = self.place if self.non_items == 1 else f"{self.place}s"
            what = "not planned, as totals, units or other rows that are no items"
            notes.append(f"{what}: {place} {series(lines)}")
        return [*notes, *self.table_notes]
