"""What a plan adds up to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._errors import Diagnostic
from .._format.numbers import amount, series
from .._format.sheets import Presentable, Sheet, json_safe
from .._inputs.item_keys import item_rank
from .._inputs.source import as_text
from .._policy import keys
from .._problem.rows import Floats, row_of
from .._problem.status import STATUSES
from .._tables.table import Chunk
from .column_map import ColumnMap
from .issues import Issue, Level, at_level, mildness, rows_of
from .solving import Part

_ROWS_NAMED, _MOST_KINDS = 5, 12
_LABELS = {"without_order_now": "with a blank order_now"}
_RARE = ("infeasible", "not_converged", "unbounded", "without_order_now")


class Section(Protocol):
    """What a plan has on request: a replay, a test bed's gaps, or limits."""

    def measure(self, part: Part) -> dict[str, Floats]:
        """Its columns for some rows of the plan, which it also adds to its totals."""

    def to_dict(self) -> dict[str, Any]:
        """Those totals, for the summary."""

    def sheet(self, items: int) -> Sheet: ...


@dataclass
class _Example:
    """The first row that has some kind of issue, and how many have it."""

    line: int
    row: str
    text: str
    flag: str
    count: int

    def __str__(self) -> str:
        """As in "335 items flagged new, such as 'A' on line 25: it first sold in May"."""
        flagged = "" if self.flag == "note" else f" flagged {self.flag}"
        lead = f"{self.count:,} items{flagged}, such as " if self.count > 1 else ""
        return f"{lead}{self.row}: {self.text}"


class Summary(Presentable):
    """The counts and totals of the parts that have been added so far."""

    def __init__(self, columns: ColumnMap, row_word: str, sections: Sequence[Section]) -> None:
        self.columns, self.row_word, self.sections = columns, row_word, sections
        self.family, self.period = columns.family.name, columns.specs[0].policy.objective_period
        self.items = self.ties = self.noted = self.proved = self.non_items = 0
        self.total_profit = 0.0
        self.earns: bool | None = None
        self.wins = {spec.name: 0 for spec in columns.specs}
        """The items for which the policy is best and no other is tied with it."""
        self.statuses = Counter[str]()
        self.today = Counter[str]()
        """Empty unless the plan says what to order today."""
        self.bad_rows: list[str] = []
        """The first few invalid rows, each with its line and its message."""
        self.non_item_lines: list[int] = []
        self.examples: dict[tuple[Level, Diagnostic], _Example] = {}

    def add(self, part: Part) -> None:
        ranking, is_item, lines = part.ranking, part.items.is_item, part.items.chunk.lines
        self.items += int(is_item.sum())
        self.ties += int(ranking.tied.sum())
        self.total_profit += float(ranking.profit[ranking.solved].sum())
        counts = np.bincount(ranking.statuses[is_item]).tolist()
        self.statuses.update(dict(zip(STATUSES, counts, strict=False)))
        for spec, rows in ranking.chosen.items():
            self.wins[spec.name] += len(rows) - int(ranking.tied[rows].sum())
            if len(rows) and self.earns is None and (model := part.items.model(spec, rows[0])):
                self.earns = model.earns(row_of(ranking.results[spec].group("decision"), rows[0]))
        if self.columns.request.settings.prove:
            self.proved += int(ranking.proved.sum())
        if keys.ORDER_NOW in ranking.optimal:
            orders = ranking.optimal[keys.ORDER_NOW][ranking.solved]
            self.today["to_order_today"] += int((orders > 0).sum())
            self.today["without_order_now"] += int(np.isnan(orders).sum())
        remarks = at_level(part.issues, Level.WARNING, Level.NOTE, Level.ROUTINE)
        remarks = [issue.among(~part.invalid) for issue in remarks]
        remarks = [issue for issue in remarks if len(issue.rows)]
        self.noted += int(rows_of(remarks, len(lines)).sum())
        for issue in remarks:
            self._add_example(issue, part.items.chunk)
        self.non_items += int((~is_item).sum())
        self.non_item_lines += lines[~is_item][: _ROWS_NAMED - len(self.non_item_lines)].tolist()
        for row in np.flatnonzero(part.invalid)[: _ROWS_NAMED - len(self.bad_rows)].tolist():
            self.bad_rows.append(f"{self.row_word} {lines[row]}: {part.results[row, -1]}")

    def _add_example(self, issue: Issue, chunk: Chunk) -> None:
        kind = issue.level, issue.diagnostic
        known = self.examples.get(kind)
        if not known and len(self.examples) > 1000:
            return  # A policy may word its note anew for each row.
        row = int(issue.rows[0])
        line = int(chunk.lines[row])
        if not known or line < known.line:
            text = issue.texts(self.columns.request.spell)[0]
            count = known.count if known else 0
            known = _Example(line, self._name(chunk, row), text, issue.flag, count)
            self.examples[kind] = known
        known.count += len(issue.rows)

    def _name(self, chunk: Chunk, row: int) -> str:
        """A row by its line, and by its item's code, or else its name, or else its ID."""
        ranks = {index: item_rank(header) for index, header in self.columns.other_columns.items()}
        ranked = sorted((rank, index) for index, rank in ranks.items() if rank is not None)
        name = as_text(chunk.frame[row : row + 1, ranked[0][1]])[0] if ranked else None
        name = (name or "").strip()[:40]
        line = f"{self.row_word} {chunk.lines[row]}"
        if not name:
            return line
        # The number of a history's item says nothing that its name does not.
        return repr(name) if self.row_word == "item" else f"{name!r} on {line}"

    def remarks(self, *levels: Level) -> list[str]:
        """Each kind of issue once, the worst first, less those that were said of all rows."""
        examples = [
            example
            for (level, diagnostic), example in self.examples.items()
            if level in levels and diagnostic not in self.columns.warnings
        ]
        examples.sort(key=lambda example: (mildness(example.flag), -example.count, example.line))
        remarks = [str(example) for example in examples[:_MOST_KINDS]]
        if len(examples) > _MOST_KINDS:
            remarks.append("further kinds are in the plan's flags and message")
        return remarks

    def _counts(self) -> dict[str, int]:
        statuses = ("unprofitable", "infeasible", "not_converged", "invalid")
        counts = {status: self.statuses[status] for status in statuses} | self.today
        if self.columns.request.settings.prove:
            counts["proved"] = self.proved
        return counts | {"noted": self.noted, "unbounded": self.statuses["unbounded"]}

    def to_dict(self) -> dict[str, Any]:
        names = "family", "items", "wins", "ties", "total_profit", "period"
        summary = {name: getattr(self, name) for name in names} | self._counts()
        summary["notes"] = self._notes()
        for section in self.sections:
            summary |= section.to_dict()
        return dict(json_safe(summary))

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
        notes = self.remarks(Level.NOTE, Level.ROUTINE)
        if self.non_items:
            lines = list(map(str, self.non_item_lines))
            if more := self.non_items - len(lines):
                lines.append(f"{more:,} more")
            row_word = self.row_word if self.non_items == 1 else f"{self.row_word}s"
            what = "not planned, as totals, units or other rows that are no items"
            notes.append(f"{what}: {row_word} {series(lines)}")
        return [*notes, *(note.worded(self.columns.request.spell) for note in self.columns.notes)]
