"""`Issue`: the one kind of thing that a plan says about its rows.

Every step appends to a chunk's list of issues. `issue_table` spells that list out with a line for
each row, key, level and text, and `messages` joins those lines into the plan's `message` column.
`flags` gives each row the short codes of its issues, for a spreadsheet to filter.
"""

import enum
import string
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind, Spelling, Wording
from .._inputs.item_keys import Indices
from .._problem.notes import RowNote
from .._problem.rows import Floats, Mask

SLOT = "\ue000"
"""Stands in a diagnostic's words for the next of a row's own values."""


class Level(enum.StrEnum):
    BROKEN = "broken"
    """The row could not be put together. It is invalid, and its cells are not judged."""
    ERROR = "error"
    """The row is invalid."""
    WARNING = "warning"
    """The row is planned, but perhaps not as it was meant. One such row is shown to the user."""
    SKIPPED = "skipped"
    """The row is no item."""
    NOTE = "note"
    """About the row's result. The summary counts these."""
    ROUTINE = "routine"
    """A note that many rows may have. Their flags and the summary have it, but not `message`."""
    DETAIL = "detail"
    """About the row's result, for the plan alone."""


_FLAGS_BY_LEVEL = {Level.BROKEN: "invalid", Level.ERROR: "invalid", Level.SKIPPED: "no-item"}
_FLAGS_BY_KEY = {
    "join": "no-match",
    "key": "shared-key",
    "quote": "stray-quote",
    "cells": "short-row",
}
_MILDER_FLAGS = (
    "no-history supplier returns spike few-sales stopped new falling rising short-history "
    "stray-date blank-periods infeasible unbounded not-converged policy-failed lumpy unused "
    "at-minimum at-maximum one-pack at-bound constraint note tied"
).split()
"""From the worst down. Any other flag doubts an input itself, which is worse than these."""


def mildness(flag: str) -> tuple[int, str]:
    """Sorts flags with the worst first."""
    if flag in _MILDER_FLAGS:
        return _MILDER_FLAGS.index(flag), flag
    return (-2 if flag == "invalid" else -1), flag


@dataclass(frozen=True)
class Issue:
    """One diagnostic, and the rows of a chunk that it concerns."""

    level: Level
    rows: Indices
    diagnostic: Diagnostic
    values: Sequence[pl.Series] = ()
    """For each slot in the diagnostic, a text for each of the rows."""
    code: str = ""
    """Its flag, if that is not to follow from its level and key."""

    @property
    def flag(self) -> str:
        key = self.diagnostic.key
        if self.code or self.level is not Level.WARNING:
            return self.code or _FLAGS_BY_LEVEL.get(self.level, "note")
        return _FLAGS_BY_KEY.get(key) or f"check-{key or 'row'}".replace("_", "-")

    def among(self, mask: Mask) -> "Issue":
        """The same issue, for those of its rows that the mask keeps."""
        kept = mask[self.rows]
        return replace(self, rows=self.rows[kept], values=[v.filter(kept) for v in self.values])

    def texts(self, spell: Spelling) -> pl.Series:
        """Its words for each of its rows."""
        first, *rest = self.diagnostic.worded(spell).rsplit(SLOT, len(self.values))
        texts = pl.repeat(first, len(self.rows), dtype=pl.String, eager=True)
        for value, text in zip(self.values, rest, strict=True):
            texts = texts + value + text
        return texts

    def of_first_row(self) -> Diagnostic:
        """The diagnostic with its first row's values, and with its options still to be spelt."""
        values = (column[0] for column in self.values)
        text, hint = (
            _filled(half, values) for half in (self.diagnostic.fault, self.diagnostic.mend)
        )
        return self.diagnostic._replace(fault=text, mend=hint)


def error(rows: Indices, diagnostic: Diagnostic, *values: pl.Series) -> Issue:
    return Issue(Level.ERROR, rows, diagnostic, values)


def warning(rows: Indices, diagnostic: Diagnostic, *values: pl.Series, flag: str = "") -> Issue:
    return Issue(Level.WARNING, rows, diagnostic, values, flag)


def worded(level: Level, rows: Iterable[int], texts: str | Iterable[str], flag: str = "") -> Issue:
    """An issue from finished words: one text for all the rows, or one for each."""
    at = rows if isinstance(rows, np.ndarray) else np.array(list(rows), np.intp)
    if isinstance(texts, str):
        return Issue(level, at, Diagnostic(Kind.OTHER, texts), code=flag)
    each = pl.Series(list(texts), dtype=pl.String)
    return Issue(level, at, Diagnostic(Kind.OTHER, SLOT), [each], flag)


def from_note(note: RowNote) -> Issue:
    """A policy's note. One that names its `flag` is routine."""
    issue, codes = _with_values(note), note.values.get("flag")
    # An older plugin may have a value of that name for its text.
    if codes is None or codes.dtype.kind != "U" or "{flag" in note.text or not len(codes):
        return issue
    return replace(issue, level=Level.ROUTINE, code=str(codes[0]))


def _with_values(note: RowNote) -> Issue:
    """The note's text is a format string for its columns of values."""
    if not note.values:
        return worded(Level.NOTE, note.rows, note.text)
    fields = list(string.Formatter().parse(note.text))
    plain = (key in (None, *note.values) and not how and "{" not in (spec or "")
             for _, key, spec, how in fields)  # fmt: skip
    if not all(plain):
        texts = [pl.Series(list(note.texts()), dtype=pl.String)]
        return Issue(Level.NOTE, note.rows, Diagnostic(Kind.OTHER, SLOT, value=note.text), texts)
    text = "".join(literal if key is None else literal + SLOT for literal, key, _, _ in fields)
    values = [
        pl.Series([format(x, spec or "") for x in note.values[key].tolist()], dtype=pl.String)
        for _, key, spec, _ in fields
        if key is not None
    ]
    return Issue(Level.NOTE, note.rows, Diagnostic(Kind.OTHER, text), values)


def rows_at(issues: Iterable[Issue], length: int, *levels: Level) -> Mask:
    """Which of a chunk's rows have an issue at one of the levels."""
    found = np.zeros(length, bool)
    for issue in issues:
        if issue.level in levels:
            found[issue.rows] = True
    return found


def issue_table(issues: Iterable[Issue], spell: Spelling) -> pl.DataFrame:
    """A line for each issue and row, in the order of the issues."""
    schema = pl.Schema({"row": pl.Int64, "key": pl.String, "level": pl.String, "text": pl.String})
    parts = [
        pl.DataFrame({"row": issue.rows, "text": issue.texts(spell)}).select(
            pl.col("row").cast(pl.Int64),
            key=pl.lit(issue.diagnostic.key),
            level=pl.lit(issue.level.value),
            text="text",
        )
        for issue in issues
        if len(issue.rows) and issue.level is not Level.ROUTINE
    ]
    return pl.concat([pl.DataFrame(schema=schema), *parts])


def messages(table: pl.DataFrame, length: int) -> pl.Series:
    """Each row's issues as one text: a list of faults if it is invalid, and else sentences."""
    found = pl.repeat(None, length, dtype=pl.String, eager=True)
    if table.is_empty():
        return found
    level, text = pl.col("level"), pl.col("text")
    invalid = table.filter(level.is_in([Level.BROKEN.value, Level.ERROR.value]))["row"]
    is_invalid = pl.col("row").is_in(invalid.implode())
    lacks_stop = level.is_in([Level.WARNING.value, Level.SKIPPED.value])
    sentences = pl.when(lacks_stop).then(text + ".").otherwise(text)
    for lines, separator in (
        (table.filter(is_invalid), "; "),
        (table.filter(~is_invalid).with_columns(text=sentences), " "),
    ):
        by_row = lines.group_by("row").agg(text).sort("row")
        if by_row.height:
            found.scatter(by_row["row"], by_row["text"].list.join(separator))
    return found


def flags(issues: Iterable[Issue], length: int) -> pl.Series:
    """Each row's flags, the worst first, with a space between them."""
    having: dict[str, Mask] = {}
    for issue in issues:
        having.setdefault(issue.flag, np.zeros(length, bool))[issue.rows] = True
    if not having:
        return pl.repeat(None, length, dtype=pl.String, eager=True)
    each = (
        pl.when(pl.Series(having[flag])).then(pl.lit(flag)) for flag in sorted(having, key=mildness)
    )
    return pl.select(
        pl.concat_str(each, separator=" ", ignore_nulls=True).replace("", None)
    ).to_series()


def _filled(wording: Wording, values: Iterator[str]) -> Wording:
    def fill(text: str) -> str:
        first, *rest = text.split(SLOT)
        return first + "".join(next(values, "") + piece for piece in rest)

    parts = (wording,) if isinstance(wording, str) else wording
    return tuple(fill(part) if isinstance(part, str) else part for part in parts)


def figures(numbers: Floats | Indices, digits: int = 12, mark: str = ".") -> pl.Series:
    """Numbers for a slot, as they could be typed into the table."""
    rounded = pl.Series(numbers, dtype=pl.Float64).round_sig_figs(digits)
    return rounded.cast(pl.String).str.strip_suffix(".0").str.replace(".", mark, literal=True)
