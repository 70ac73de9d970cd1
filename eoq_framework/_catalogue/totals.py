"""Tells totals, headings and footers from items.

One pass collects the few rows that are worth a closer look, each with the sums of all the rows
above it. A row that is labelled like a total is one only if the sums agree.
"""

import bisect
import enum
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._inputs import forms
from .._inputs.item_keys import Indices, any_word
from .._inputs.source import Source
from .._policy import keys
from .._problem.rows import Floats, Mask
from .._tables.table import Chunk
from .added_columns import Step
from .column_map import ColumnMap
from .issues import SLOT, Issue, Level, issue, warning
from .items import read_cells

Sums = list[float]
"""The sum of each column over some rows, and last the number of those rows."""

_LABEL_COLUMNS = 3
_ABSURD = 1e290
"""Numbers beyond this are left out, so that no sum overflows."""


@dataclass(frozen=True)
class NonItems(Step):
    """Marks the rows that are no items, and the items that may be totals. It adds no column."""

    issues: Sequence[Issue]
    """Their `rows` are lines of the whole table, in order."""

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        in_chunk = []
        for marked in self.issues:
            if len(marked.rows):
                _, rows, kept = np.intersect1d(chunk.lines, marked.rows, True, return_indices=True)
                in_chunk.append(replace(marked, rows=rows, values=[v[kept] for v in marked.values]))
        return chunk, in_chunk


class _Suspects(NamedTuple):
    """The rows that may be no items. Sums have a column for each input, and one for the count."""

    rows: Indices
    lines: Indices
    labels: Any
    numberless: Mask
    incomplete: Mask
    """It lacks a number that an item needs."""
    after_gap: Mask
    last_break: Indices
    """The latest row, up to this one, that has no numbers or follows an empty line."""
    numbers: Floats
    before: Floats
    """The sums of all earlier rows, totals included."""
    before_break: Floats
    """The same, at `last_break`."""


def find_non_items(source: Source, columns: ColumnMap) -> NonItems:
    """Reads the whole table once."""
    unit_row = source.sample.lines[: 1 if source.has_unit_row else 0]
    issues = [issue(Level.SKIPPED, unit_row, "Not planned: it gives the columns' units")]
    if not source.row_count or not any(column.field.numeric for column in columns.inputs.values()):
        return NonItems(issues)
    suspects, whole = _collect(source, columns)
    if not len(labels := pl.Series(suspects.labels, dtype=pl.String)):
        return NonItems(issues)
    numberless, incomplete = suspects.numberless, suspects.incomplete

    bare = _says_only(labels, "totals", "sure_totals")
    introduces = _matches(labels, rf"^{any_word('totals')}\s*(?::|for\b)")
    sure = bare | introduces | _says(labels, "sure_totals")
    named = sure | _says(labels, "totals")
    statistic = _says_only(labels, "statistics") | (_matches(labels, ":$") & incomplete)
    blank = (labels == "").to_numpy() & bool(columns.other_columns)
    kinds = np.select([sure, statistic, named, blank], [*_Label], -1)
    summed = (kinds >= 0) & ~numberless
    totals, unsure = np.zeros((2, len(labels)), bool)
    totals[summed], unsure[summed] = _judge_sums(suspects, summed, kinds, whole)

    empty = np.isnan(suspects.numbers).all(axis=1) & incomplete
    # A date or the end of a sentence may have run into a column of numbers.
    has_few_words = np.isinf(suspects.numbers).sum(axis=1) < 2
    footnote = _matches(labels, _footnote()) & numberless & has_few_words
    # "Kitchen" is a heading in a table that has a "Kitchen total".
    word = rf"(?i)\W*\b{any_word('sure_totals', 'totals')}\b(?: for)?\W*"
    heads_total = labels.is_in(labels.filter(totals).str.replace_all(word, "").implode()).to_numpy()
    certain = totals | (bare & numberless) | ((sure | statistic | footnote) & incomplete)
    certain |= empty & (named | blank | heads_total)
    footers = _footers(suspects, certain, if_apart=empty | footnote | statistic) & ~totals

    lines, below = suspects.lines, ~np.isin(suspects.lines, unit_row)
    footer = "Not planned: it reads as a heading or a footer, and no item"
    issues.append(issue(Level.SKIPPED, lines[totals & below], "Not planned: it sums up other rows"))
    issues.append(issue(Level.SKIPPED, lines[footers & below], footer))
    unsure &= below & ~totals & ~footers
    text = f"the row labelled '{SLOT}' is planned as an item, since it is not the sum of other rows"
    shown = labels.filter(unsure).str.head(60)
    issues.append(warning(lines[unsure], text, shown, hint="delete it if it is a total"))
    return NonItems(issues)


def _collect(source: Source, columns: ColumnMap) -> tuple[_Suspects, Floats]:
    """The suspects, and the sums of the whole table."""
    inputs = {key: column for key, column in columns.inputs.items() if column.field.numeric}
    # Demand goes first, since a total sums it and may average the costs.
    order = sorted(inputs, key=lambda key: key != keys.DEMAND_RATE)
    first = order.index(next(iter(inputs)))
    without = [(columns.inputs.keys() - {key}) | columns.entries.keys() for key in order]
    required = [all(forms.missing_keys(spec, rest) for spec in columns.specs) for rest in without]
    others = list(columns.other_columns)
    label_columns = others or [inputs[order[first]].index]
    has_few_blanks = others and 2 * source.cells(others[0]).null_count() < len(source.sample.lines)
    sums = at_break = np.zeros(len(order) + 1)
    start = break_row = 0
    line = source.sample.lines[0]
    parts = []
    for chunk in (chunk for chunk in source.chunks() if chunk.frame.height):
        cells, _ = read_cells(chunk, inputs)
        numbers = np.array([cells[key].unconverted for key in order])
        lacks = ~np.isfinite(numbers)
        numberless, incomplete = lacks.all(axis=0), lacks[required].any(axis=0)
        after_gap = np.diff(chunk.lines, prepend=line) > 1

        odd = numberless | incomplete | (chunk.lines >= source.last_rows.lines[0])
        chosen = numberless & np.isnan(numbers[first])
        if has_few_blanks:
            chosen |= chunk.frame.to_series(others[0]).is_null().to_numpy()
        for text in _text_columns(chunk, label_columns[:_LABEL_COLUMNS]):
            for among, pattern in (
                (odd | bool(others), rf"{any_word('totals', 'sure_totals')}(?-u:\b)"),
                (odd, rf"^ *{any_word('statistics')}(?-u:\b)|: *$"),
                (numberless, _footnote()),
            ):
                if among.any():
                    chosen[among] |= _matches(text.filter(among), pattern)
        rows = np.flatnonzero(chosen)

        # The sums run on from the last chunk's, so they round alike wherever the table is cut.
        running = np.cumsum(np.column_stack([sums, _amounts(numbers.T).T]), axis=1).T
        breaks = np.flatnonzero(numberless | after_gap)
        break_rows = np.append(break_row, start + breaks)
        break_sums = np.vstack([at_break, running[breaks]])
        latest = np.searchsorted(breaks, rows, side="right")
        labels = _labels(chunk, rows, label_columns)
        flags = numberless[rows], incomplete[rows], after_gap[rows]
        totals = numbers.T[rows], running[rows], break_sums[latest]
        parts.append((start + rows, chunk.lines[rows], labels, *flags, break_rows[latest], *totals))
        sums, at_break, break_row = running[-1].copy(), break_sums[-1].copy(), break_rows[-1]
        start, line = start + len(chunk.lines), chunk.lines[-1]
    return _Suspects._make(map(np.concatenate, zip(*parts, strict=True))), sums


def _amounts(numbers: Floats) -> Floats:
    """What each row adds to the sums."""
    usable = np.where((numbers > 0) & (numbers < _ABSURD), numbers, 0)
    return np.column_stack([usable, np.isfinite(numbers[:, 0])])


def _text_columns(chunk: Chunk, indices: Sequence[int]) -> list[pl.Series]:
    columns = (chunk.frame.to_series(index) for index in indices)
    return [c.cast(pl.String) for c in columns if c.dtype in (pl.String, pl.Categorical, pl.Enum)]


def _labels(chunk: Chunk, rows: Indices, indices: Sequence[int]) -> Any:
    """The words of each row, from all the columns that are no inputs."""
    if not len(rows):
        return np.empty(0, object)
    chunk = chunk.take(rows)
    texts = _text_columns(chunk, indices)
    worded = [pl.when(text.str.contains(r"\pL")).then(text) for text in texts]
    nothing = pl.repeat(None, len(rows), dtype=pl.String)
    joined = pl.select(pl.concat_str([nothing, *worded], separator=" ", ignore_nulls=True))
    labels = joined.to_series().str.strip_chars()
    # An item that is known by a number alone has a label too.
    is_numbered = (labels == "") & chunk.frame.to_series(indices[0]).is_not_null()
    return labels.set(is_numbered, "0").to_numpy()


def _matches(labels: pl.Series, pattern: str) -> Mask:
    return labels.str.contains(f"(?i){pattern}").fill_null(False).to_numpy()


def _says(labels: pl.Series, *lists: str) -> Mask:
    return _matches(labels, rf"\b{any_word(*lists)}\b")


def _says_only(labels: pl.Series, *lists: str) -> Mask:
    """Which labels have a listed word and only filler besides, as "TOTAL (4 items)" has."""
    small = any_word(*lists, "fillers", "articles", "goods", "item_headers", "amounts")
    bare = labels.str.replace_all(r"\(.*\)|\b20\d\d\b", "")
    return _matches(bare, rf"^\W*(?:{small}s?\b\W*)+$") & _says(bare, *lists)


def _footnote() -> str:
    return rf"\b{any_word('footers')}\b|^[*#]|:(?: |$)|(?:\S+ ){{6}}"


def _footers(suspects: _Suspects, certain: Mask, if_apart: Mask) -> Mask:
    """The `certain` rows, and those of `if_apart` that follow an empty line or another footer."""
    starts = certain | (if_apart & suspects.after_gap)
    ends = ~starts & (~if_apart | (np.diff(suspects.rows, prepend=-2) > 1))
    count = np.arange(1, len(starts) + 1)
    last_start = np.maximum.accumulate(np.where(starts, count, 0))
    return last_start > np.maximum.accumulate(np.where(ends, count, 0))


class _Label(enum.IntEnum):
    SURE = 0
    """Such as "Total" or "Subtotal Kitchen"."""
    STATISTIC = 1
    """Such as "Average"."""
    LOOSE = 2
    """Such as "Total Garden", or "Total Care gel"."""
    BLANK = 3


class _Agreement(enum.IntEnum):
    """How well a row's cells agree with the sums of a group of rows."""

    NONE = 0
    ONE_ROW = 1
    """It repeats the one row of a group, as an item may too."""
    FIRST_COLUMN = 2
    ALL_COLUMNS = 3


class _Candidate(NamedTuple):
    label: int
    cells: list[float]
    amounts: Sums
    before: Sums
    since_break: Sums
    """Of the rows since a gap or a heading, if no other candidate lies between."""
    section: Sums
    """Of the rows from here to the next candidate."""
    rest: Sums
    """Of all later rows that are no candidates."""


def _judge_sums(
    suspects: _Suspects, chosen: Mask, labels: Indices, whole: Floats
) -> tuple[Mask, Mask]:
    """Which of the chosen suspects are totals, and which others nearly are."""
    rows, numbers, before = suspects.rows[chosen], suspects.numbers[chosen], suspects.before[chosen]
    amounts = _amounts(numbers)
    is_recent = suspects.last_break[chosen] > np.append(0, rows)[:-1]
    since_break = np.where(is_recent[:, None], before - suspects.before_break[chosen], 0.0)
    section = np.diff(before, axis=0, append=whole[None]) - amounts
    rest = whole - before - np.cumsum(amounts[::-1], axis=0)[::-1]
    facts = labels[chosen], numbers, amounts, before, since_break, section, rest
    candidates = list(map(_Candidate, *(fact.tolist() for fact in facts)))
    verdicts, evidence = _walk(candidates, len(whole), lenient=False)
    # A doubtful subtotal counts only in a table that has others.
    if evidence >= 2:
        verdicts, _ = _walk(candidates, len(whole), lenient=True)
    totals, nearly = np.array(verdicts, bool).reshape(-1, 2).T
    return totals, nearly


def _walk(
    candidates: Sequence[_Candidate], width: int, lenient: bool
) -> tuple[list[tuple[bool, bool]], int]:
    """Goes down the table. A total is the sums so far, less those where its group started.

    Returns whether each candidate is a total and whether it nearly is, and the evidence that loose
    labels are subtotals here: one for each whose demand is a sum, and two if all its cells are.
    """
    in_totals = [0.0] * width
    starts = [[0.0] * width]
    verdicts, evidence = [], 0
    for label, cells, amounts, before, since_break, section, rest in candidates:
        so_far = _less(before, in_totals)
        if since_break[-1]:
            starts.append(_less(so_far, since_break))
        if label == _Label.STATISTIC:
            means = [total / max(so_far[-1], 1) for total in so_far[:-1]]
            best = _Agreement.NONE
            is_total = so_far[-1] > 1 and _agreement(cells, [*means, 2]) is _Agreement.ALL_COLUMNS
        else:
            # A total may stand above its rows, and a careless grand total adds the subtotals too.
            groups = [section, rest, before] if label == _Label.SURE else [section, rest]
            groups = [g for g in groups if g[-1] > 1] + _groups_above(cells, so_far, starts)
            best = max((_agreement(cells, group) for group in groups), default=_Agreement.NONE)
            is_trusted = label == _Label.SURE or (lenient and label == _Label.LOOSE)
            is_total = best is _Agreement.ALL_COLUMNS or (best > _Agreement.NONE and is_trusted)
            if label == _Label.LOOSE:
                evidence += max(best - _Agreement.ONE_ROW, 0)
        if is_total:
            in_totals = list(map(operator.add, in_totals, amounts))
            starts.append(so_far)
        elif best > _Agreement.NONE:
            starts.append(list(map(operator.add, so_far, amounts)))
        nearly = label == _Label.SURE or (label == _Label.LOOSE and best is _Agreement.FIRST_COLUMN)
        verdicts.append((is_total, nearly and not is_total))
    return verdicts, evidence


def _less(sums: Sums, others: Sums) -> Sums:
    return list(map(operator.sub, sums, others))


def _groups_above(cells: Sums, so_far: Sums, starts: Sequence[Sums]) -> list[Sums]:
    """The groups that end here and come nearest to the row. Sums only grow, so bisection serves."""
    column = next((column for column, cell in enumerate(cells) if 0 < cell < _ABSURD), None)
    if column is None:
        return []
    i = bisect.bisect(starts, so_far[column] - cells[column], key=operator.itemgetter(column))
    return [_less(so_far, start) for start in starts[max(i - 2, 0) : i + 1]]


def _agreement(cells: Sums, group: Sums) -> _Agreement:
    count = round(group[-1])
    equal = []
    for cell, total in zip(cells, group, strict=False):
        if 0 < cell < _ABSURD:
            # The cells may have been rounded after they were added.
            rounding = 0.5 if cell >= 100 and cell.is_integer() else 0.005
            equal.append(abs(cell - total) <= rounding * math.sqrt(count) + 1e-9 * cell)
    if not equal or not equal[0] or (count < 2 and not all(equal)):
        return _Agreement.NONE
    if count < 2:
        return _Agreement.ONE_ROW
    return _Agreement.ALL_COLUMNS if all(equal) else _Agreement.FIRST_COLUMN
