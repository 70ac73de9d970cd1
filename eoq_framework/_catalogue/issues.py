"""`Issue`: the one kind of thing that a plan says about its rows.

Every step adds to a chunk's list of issues. `messages` turns that list into the plan's `message`
column, and `flags` into short codes for a spreadsheet to filter.
"""

import enum
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind, Spelling, Wording, as_argument
from .._inputs.item_keys import Indices
from .._problem.notes import RowNote
from .._problem.rows import Floats, Mask

SLOT = "\ue000"
"""Stands in an issue's words for the next of a row's own values."""

Rows = Indices | Mask
"""Some rows of a chunk."""


class Level(enum.Enum):
    BROKEN = enum.auto()
    """The row could not be put together. It is invalid, and its cells are not judged."""
    ERROR = enum.auto()
    """The row is invalid."""
    WARNING = enum.auto()
    """The row is planned, but perhaps not as it was meant. One such row is shown to the user."""
    SKIPPED = enum.auto()
    """The row is no item."""
    NOTE = enum.auto()
    """About the row's result. The summary counts these."""
    ROUTINE = enum.auto()
    """A note that many rows may have. Their flags and the summary have it, but not `message`."""
    DETAIL = enum.auto()
    """About the row's result, for the plan alone."""


INVALID = Level.BROKEN, Level.ERROR

_FLAGS_BY_LEVEL = {Level.BROKEN: "invalid", Level.ERROR: "invalid", Level.SKIPPED: "no-item"}
_FLAGS_BY_KEY = {"quote": "stray-quote", "cells": "short-row"}
"""For the warnings of the readers, which know no flags."""
_MILDER_FLAGS = (
    "no-history supplier returns spike few-sales stopped new falling rising short-history "
    "stray-date blank-periods infeasible unbounded not-converged policy-failed lumpy unused "
    "at-minimum at-maximum one-pack at-bound constraint note tied"
).split()
"""From the worst down. Any other flag doubts an input itself, which is worse than these."""


@dataclass(frozen=True)
class Issue:
    """One diagnostic, and the rows of a chunk that it concerns."""

    level: Level
    rows: Indices
    diagnostic: Diagnostic
    values: Sequence[pl.Series]
    """For each slot in the diagnostic, a text for each of the rows."""
    flag: str

    def among(self, mask: Mask) -> "Issue":
        """The same issue, for those of its rows that the mask keeps."""
        kept = mask[self.rows]
        return replace(self, rows=self.rows[kept], values=[v.filter(kept) for v in self.values])

    def texts(self, spell: Spelling = as_argument) -> pl.Series:
        """Its words for each of its rows."""
        first, *rest = self.diagnostic.worded(spell).rsplit(SLOT, len(self.values))
        texts = pl.repeat(first, len(self.rows), dtype=pl.String, eager=True)
        for value, text in zip(self.values, rest, strict=True):
            texts = texts + value + text
        return texts


def issue(
    level: Level,
    rows: Rows,
    text: Wording | Diagnostic,
    *values: Floats | Indices | pl.Series | list[str],
    hint: Wording = "",
    key: str = "",
    flag: str = "",
    kind: Kind = Kind.OTHER,
) -> Issue:
    """Makes an issue. Each of the `values` fills one `SLOT`, with a number or text for each row.

    Without a `flag`, a warning's is "check-" and its key, and any other's follows from its level.
    """
    diagnostic = text if isinstance(text, Diagnostic) else Diagnostic(kind, text, hint, key)
    if not flag and level is Level.WARNING:
        key = diagnostic.key or "row"
        flag = _FLAGS_BY_KEY.get(key) or f"check-{key.replace('_', '-')}"
    texts = [
        figures(v) if isinstance(v, np.ndarray) else pl.Series("", v, pl.String) for v in values
    ]
    return Issue(
        level, indices(rows), diagnostic, texts, flag or _FLAGS_BY_LEVEL.get(level, "note")
    )


error = functools.partial(issue, Level.ERROR)
warning = functools.partial(issue, Level.WARNING)
note = functools.partial(issue, Level.NOTE)
detail = functools.partial(issue, Level.DETAIL)


def by_row(level: Level, texts: Mapping[int, str], flag: str = "") -> Issue:
    """An issue whose rows each have a text of their own."""
    return issue(level, np.array(list(texts), np.intp), SLOT, list(texts.values()), flag=flag)


def from_note(row_note: RowNote) -> Issue:
    """A policy's note. One that names its `flag` is routine."""
    if not row_note.values:
        return note(row_note.rows, row_note.text)
    texts = list(row_note.texts())
    # The value tells this kind of note from others in the summary.
    words, codes = Diagnostic(Kind.OTHER, SLOT, value=row_note.text), row_note.values.get("flag")
    # An older plugin may have a value of that name for its text.
    if codes is None or codes.dtype.kind != "U" or "{flag" in row_note.text or not len(codes):
        return note(row_note.rows, words, texts)
    return issue(Level.ROUTINE, row_note.rows, words, texts, flag=str(codes[0]))


def indices(rows: Rows) -> Indices:
    return np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.intp, copy=False)


def figures(numbers: Floats | Indices, digits: int = 12, decimal: str = ".") -> pl.Series:
    """Numbers for a slot, as they could be typed into the table."""
    rounded = pl.Series(numbers, dtype=pl.Float64).round_sig_figs(digits)
    return rounded.cast(pl.String).str.strip_suffix(".0").str.replace(".", decimal, literal=True)


def at_level(issues: Iterable[Issue], *levels: Level) -> list[Issue]:
    return [issue for issue in issues if issue.level in levels]


def rows_of(issues: Iterable[Issue], length: int) -> Mask:
    """Which of a chunk's rows have one of the issues."""
    found = np.zeros(length, bool)
    for issue in issues:
        found[issue.rows] = True
    return found


def first_for_each_row(issues: Iterable[Issue], length: int) -> Iterator[Issue]:
    """Each issue without the rows that an earlier one has, so that a row gets just one reason."""
    left = np.ones(length, bool)
    for issue in issues:
        yield issue.among(left)
        left[issue.rows] = False


def messages(issues: Sequence[Issue], length: int, spell: Spelling) -> pl.Series:
    """Each row's issues as one text: a list of errors if it is invalid, and else sentences."""
    invalid = rows_of(at_level(issues, *INVALID), length)
    lines = []
    for issue in issues:
        if not len(issue.rows) or issue.level is Level.ROUTINE:
            continue
        texts = issue.texts(spell)
        if issue.level in (Level.WARNING, Level.SKIPPED):
            texts = texts.zip_with(pl.Series(invalid[issue.rows]), texts + ".")
        lines.append(pl.DataFrame({"row": issue.rows, "text": texts}))
    found = pl.repeat(None, length, dtype=pl.String, eager=True)
    if lines:
        rows, texts = pl.concat(lines).group_by("row").agg("text").sort("row")
        found.scatter(rows, texts.list.join(pl.Series([" ", "; "])[invalid[rows].astype(np.intp)]))
    return found


def flags(issues: Iterable[Issue], length: int) -> pl.Series:
    """Each row's flags, the worst first, with a space between them."""
    having: dict[str, Mask] = {}
    for issue in sorted(issues, key=lambda issue: mildness(issue.flag)):
        having.setdefault(issue.flag, np.zeros(length, bool))[issue.rows] = True
    each = (pl.when(pl.Series(rows)).then(pl.lit(flag)) for flag, rows in having.items())
    nothing = pl.repeat(None, length, dtype=pl.String)
    joined = pl.concat_str(nothing, *each, separator=" ", ignore_nulls=True)
    return pl.select(joined.replace("", None)).to_series()


def mildness(flag: str) -> tuple[int, str]:
    """Sorts flags with the worst first."""
    if flag in _MILDER_FLAGS:
        return _MILDER_FLAGS.index(flag), flag
    return (-2 if flag == "invalid" else -1), flag
