"""`--where`: keeps the rows of a table that meet conditions such as "type=issue" or "qty>0"."""

import operator
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, nearest
from .._problem.rows import Mask
from .._tables.dates import TIME, UNREADABLE, moment, read_dates, spelt
from .._tables.number_text import parse_number
from .._tables.table import Chunk
from .item_keys import is_total, keys_of
from .source import Source, numbers_at

_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    ">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt,
}  # fmt: skip


@dataclass(frozen=True)
class Condition:
    """One `--where`, as it was typed and in its parts."""

    text: str
    header: str
    relation: str
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        if not (match := re.fullmatch(r"(?s)\s*(.+?)\s*(!=|>=|<=|==?|>|<)\s*(.*?)\s*", text)):
            hint = "write HEADER=A,B or HEADER!=A, or compare with > or <"
            raise InputError(Diagnostic(Kind.BAD_VALUE, (Option("where", text),), hint, "where"))
        return cls(text, match[1], match[2].replace("==", "="), match[3])

    def refused(self, hint: str) -> InputError:
        option = (Option("where", self.text),)
        return InputError(Diagnostic(Kind.BAD_VALUE, option, hint, "where", self.text))


@dataclass(frozen=True)
class _Test:
    """A condition, settled for one table: the cells that pass, or the number to compare with."""

    column: int
    relation: str
    cells: Sequence[str] = ()
    number: float = 0.0
    decimal: str = "."

    def passes(self, chunk: Chunk) -> Mask:
        if self.relation in _ORDERS:
            numbers = numbers_at(chunk, self.column, self.decimal)
            return np.asarray(np.isfinite(numbers) & _ORDERS[self.relation](numbers, self.number))
        is_listed = _texts(chunk, self.column).is_in(list(self.cells)).to_numpy()
        return is_listed if self.relation == "=" else ~is_listed


@dataclass(frozen=True)
class RowFilter:
    """The conditions on the columns that one table has."""

    tests: Sequence[_Test] = ()
    unit_row: int | None = None
    """The line of a row of units, which stays."""

    def apply(self, chunk: Chunk) -> Chunk:
        if not self.tests:
            return chunk
        kept = np.all([test.passes(chunk) for test in self.tests], axis=0)
        kept &= ~is_total(keys_of(chunk, [0]), bare=True)  # A total would no longer add up.
        return chunk.take(kept | (chunk.lines == self.unit_row))


def filtered(
    source: Source,
    conditions: Sequence[Condition],
    date_order: str | None,
    *,
    may_be_empty: bool = False,
) -> Source:
    """The table with just the rows that meet the conditions on its columns, and a note of that."""
    applicable = [(c, index) for c in conditions if (index := source.find(c.header)) is not None]
    if not applicable:
        return source
    tests = [_settle(condition, source, index, date_order) for condition, index in applicable]
    rows = RowFilter(tests, int(source.sample.lines[0]) if source.has_unit_row else None)
    table = replace(source.table, chunks=lambda: map(rows.apply, source.table.chunks()))
    kept = Source.of(source.name, table, lambda _: False)
    unit_rows = 1 if source.has_unit_row else 0
    if not may_be_empty and source.row_count > unit_rows and kept.row_count <= unit_rows:
        raise applicable[-1][0].refused(f"no row of {source.name} is left")
    listing = " and ".join(repr(condition.text) for condition, _ in applicable)
    text = f"{source.name}: {kept.row_count:,} of {source.row_count:,} rows meet {listing}"
    note = Diagnostic(Kind.OTHER, text, key="where", value=tuple(c for c, _ in applicable))
    return replace(
        kept,
        table=replace(kept.table, notes=[*source.table.notes, note]),
        headings=source.headings,
        has_unit_row=source.has_unit_row,
        row_filter=rows.apply,
    )


def refuse_unmet(conditions: Sequence[Condition], notes: Sequence[Diagnostic]) -> None:
    """Raises for a condition on a column that no table has. `notes` are those of all the tables."""
    met = {condition for note in notes if note.key == "where" for condition in note.value}
    for condition in conditions:
        if condition not in met:
            raise condition.refused(f"no table has a column {condition.header!r}")


def _texts(chunk: Chunk, column: int) -> pl.Series:
    return keys_of(chunk, [column]).str.to_lowercase()


def _settle(condition: Condition, source: Source, column: int, date_order: str | None) -> _Test:
    def distinct() -> Iterator[pl.Series]:
        return (_texts(chunk, column).unique(maintain_order=True) for chunk in source.chunks())

    relation, header = condition.relation, source.headers[column].strip()
    if relation in _ORDERS and (number := parse_number(condition.value)):
        decimal = source.decimal_separator([column], [column], None)
        return _Test(column, relation, (), number.value, decimal)
    cells = pl.concat(distinct()).unique(maintain_order=True)
    if relation in _ORDERS:
        limit = moment(spelt(condition.value), "", "ymd")
        if not (limit and limit.dated and re.match(r"\d{4}-", condition.value)):
            raise condition.refused("compare with a number, or with a date such as 2025-01-31")
        texts = cells.str.replace(TIME, "").to_list()
        days = read_dates(texts, "", date_order, f"{header!r} of {source.name}").days
        passing = (days != UNREADABLE) & _ORDERS[relation](days, limit.day)
        return _Test(column, "=", cells.filter(passing).to_list())
    whole = condition.value.lower()
    wanted = [whole] if whole in cells else [part.strip() for part in whole.split(",")]
    # A mistyped value would drop rows, or keep them, without a word.
    for value in wanted:
        if value in cells or cells.is_empty():
            continue
        close = nearest(value, cells.head(10_000), 0.8)
        if close and close not in wanted and not any(map(str.isdecimal, value)):
            raise condition.refused(f"{header!r} has no {value!r}; did you mean {close!r}?")
    if relation == "=" and source.row_count and not cells.is_in(wanted).any():
        listing = ", ".join(map(repr, cells.head(8)))
        raise condition.refused(f"{header!r} in {source.name} has only values such as {listing}")
    return _Test(column, relation, wanted)
