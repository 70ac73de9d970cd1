"""What a plan adds up to."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import polars as pl

from .._errors import Diagnostic, Spelling, as_argument
from .._format.numbers import amount, series
from .._format.sheets import Presentable, Sheet, json_safe
from .._inputs.columns import groups
from .._policy import keys
from .._problem.model import Model
from .._problem.rows import row_of
from .._problem.status import STATUSES
from .issues import Issue, Level, rows_at
from .solving import Solved

_ROWS_NAMED, _MOST_WARNINGS = 5, 10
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
    diagnostic: Diagnostic
    count: int = 0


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
        remarks = [
            i.among(~solved.invalid)
            for i in solved.issues
            if i.level in (Level.WARNING, Level.NOTE)
        ]
        self.noted += int(rows_at(remarks, len(lines), Level.WARNING, Level.NOTE).sum())
        for issue in (issue for issue in remarks if len(issue.rows)):
            self._add_example(issue, int(lines[issue.rows[0]]))
        self.non_items += int((~is_item).sum())
        self.non_item_lines += lines[~is_item][: _ROWS_NAMED - len(self.non_item_lines)].tolist()
        bad = np.flatnonzero(solved.invalid)[: _ROWS_NAMED - len(self.bad_rows)].tolist()
        self.bad_rows += [(int(lines[row]), messages[row]) for row in bad]

    def _add_example(self, issue: Issue, line: int) -> None:
        known = self.examples.get(kind := (issue.level, issue.diagnostic))
        if not known and len(self.examples) > 1000:
            return  # A policy may word its note anew for each row.
        if not known or line < known.line:
            known = self.examples[kind] = _Example(
                line, issue.of_first_row(), known.count if known else 0
            )
        known.count += len(issue.rows)

    def _first(self, level: Level) -> list[tuple[Diagnostic, _Example]]:
        found = [(kind, example) for (own, kind), example in self.examples.items() if own is level]
        return sorted(found, key=lambda pair: pair[1].line)

    def row_warnings(self, said: list[Diagnostic]) -> list[Diagnostic]:
        """Each kind of warning once, for its first row, less those that were `said` of all rows."""
        found = []
        for kind, example in self._first(Level.WARNING):
            where = f"{self.place} {example.line}{', for one' if example.count > 1 else ''}: "
            if kind not in said:
                found.append(example.diagnostic._replace(fault=(where, *example.diagnostic.fault)))
        return found[:_MOST_WARNINGS]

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
        notes = [
            f"{self.place} {example.line}, for one: {example.diagnostic.worded(self.spell)}"
            for _, example in self._first(Level.NOTE)[:_ROWS_NAMED]
        ]
        if self.non_items:
            lines = list(map(str, self.non_item_lines))
            if more := self.non_items - len(lines):
                lines.append(f"{more:,} more")
            place = self.place if self.non_items == 1 else f"{self.place}s"
            what = "not planned, as totals, units or other rows that are no items"
            notes.append(f"{what}: {place} {series(lines)}")
        return [*notes, *self.table_notes]
