"""Tells totals, headings and footers from items."""

import functools
import re
from collections.abc import Collection, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, Kind
from .._inputs.words import as_written
from .._problem.rows import Mask
from .cells import Cells
from .row_diagnostic import SLOT, RowDiagnostic
from .totals import Label, RunningSums

_LABEL_COLUMNS, _LAST_ROWS = 3, 10
_TOTAL = Diagnostic(Kind.UNUSED, "Not planned: it sums up other rows")
_FOOTER = Diagnostic(Kind.UNUSED, "Not planned: it reads as a heading or a footer, and no item")
_UNSURE = Diagnostic(
    Kind.AMBIGUOUS,
    f"the row labelled '{SLOT}' is planned as an item, since it is not the sum of other rows",
    "delete it if it is a total",
)


@functools.cache
def _any_of(*lists: str) -> str:
    entries = (
        re.sub(r"\\?[ -]", "[ -]?", re.escape(e)) for name in lists for e in as_written(name)
    )
    return f"(?:{'|'.join(entries)})"


def _footnote() -> str:
    return rf"\b{_any_of('footers')}\b|^[*#]|:(?: |$)|(?:\S+ ){{6}}"


def _has(labels: pl.Series, *lists: str) -> Mask:
    return _matches(labels, rf"\b{_any_of(*lists)}\b")


def _has_only(labels: pl.Series, *lists: str) -> Mask:
    """As in "TOTAL (4 items)" and "Number of items"."""
    small = _any_of(*lists, "fillers", "articles", "goods", "item_headers", "amounts")
    bare = labels.str.replace_all(r"\(.*\)|\b20\d\d\b", "")
    return _matches(bare, rf"^\W*(?:{small}s?\b\W*)+$") & _has(bare, *lists)


def _matches(labels: pl.Series, pattern: str) -> Mask:
    return labels.str.contains(f"(?i){pattern}").fill_null(False).to_numpy()


class NonItems:
    """Takes the chunks in order, since a total may add up rows of earlier ones."""

    def __init__(self, bystanders: Sequence[int], required: Collection[str]) -> None:
        """An item cannot be planned without the `required` inputs."""
        self.bystanders, self.required = bystanders, required
        self.sums = RunningSums()
        self.last_line: int | None = None

    def find(self, cells: Cells) -> tuple[list[RowDiagnostic], list[RowDiagnostic]]:
        """The rows that are no items, and the items that may be totals."""
        numbers = [cells.typed[n] for n in sorted(cells.typed, key="demand_rate".__ne__)]
        if not numbers or not cells.length:
            return [], []
        numberless, gaps = np.ones(cells.length, bool), np.zeros(cells.length, bool)
        for name, column in cells.typed.items():
            lacks = ~np.isfinite(column)
            numberless &= lacks
            if name in self.required:
                gaps |= lacks
        rows = np.flatnonzero(self._suspects(cells, numberless, numberless | gaps))
        lines = cells.chunk.lines
        last_line, self.last_line = self.last_line or lines[0], int(lines[-1])
        if not len(rows):
            self.sums.add(numbers)
            return [], []
        after_gap = np.diff(lines, prepend=last_line) > 1
        labels, own = self._labels(cells, rows), np.array([column[rows] for column in numbers])
        incomplete = gaps[rows]

        bare = _has_only(labels, "totals", "sure_totals")
        sure = (
            bare
            | _has(labels, "sure_totals")
            | _matches(labels, rf"^{_any_of('totals')}\s*(?::|for\b)")
        )
        named = sure | _has(labels, "totals")
        statistic = _has_only(labels, "statistics") | (_matches(labels, ":$") & incomplete)
        blank = (labels == "").to_numpy() & bool(self.bystanders)
        kinds = np.select([sure, statistic, named, blank], [*Label], -1)
        summed = (kinds >= 0) & ~numberless[rows]
        totals, unsure = self.sums.find_totals(
            numbers, rows[summed], kinds[summed], np.flatnonzero(numberless | after_gap)
        )

        found = np.zeros(cells.length, bool)
        found[totals] = True
        empty = np.isnan(own).all(axis=0) & incomplete
        wordy = _matches(labels, _footnote())
        # A date or the end of a sentence may have run into a column of numbers.
        footnote = wordy & numberless[rows] & (np.isinf(own).sum(axis=0) <= 1)
        for_sure = (bare & numberless[rows]) | ((sure | statistic | footnote) & incomplete)
        for_sure |= empty & (named | blank | _heads_a_total(labels, rows, totals))
        if_apart = empty | footnote | statistic
        footers = _footers(rows, for_sure | found[rows], if_apart, after_gap) & ~found[rows]
        found[rows[footers]] = True
        ambiguous = np.isin(rows, unsure) & ~found[rows]
        return (
            [RowDiagnostic(totals, _TOTAL), RowDiagnostic(rows[footers], _FOOTER)],
            [RowDiagnostic(rows[ambiguous], _UNSURE, [labels.filter(ambiguous).str.head(60)])],
        )

    def _suspects(self, cells: Cells, numberless: Mask, incomplete: Mask) -> Mask:
        """The few rows that are worth a closer look, found in as few passes as can be."""
        first = next(iter(cells.typed))
        indices = self.bystanders[:_LABEL_COLUMNS] or [cells.inputs[first].index]
        columns = [cells.chunk.frame.to_series(index) for index in indices]
        suspects = numberless & np.isnan(cells.typed[first])
        if self.bystanders and 0 < 2 * columns[0].null_count() < cells.length:
            suspects |= columns[0].is_null().to_numpy()
        odd = incomplete.copy()
        odd[-_LAST_ROWS:] |= cells.chunk.progress >= 1
        total = rf"{_any_of('totals', 'sure_totals')}(?-u:\b)"
        statistic = rf"^ *{_any_of('statistics')}(?-u:\b)|: *$"
        for text in (column.cast(pl.String) for column in columns if _is_text(column)):
            if self.bystanders:
                suspects |= _matches(text, total)
            else:
                suspects[odd] |= _matches(text.filter(odd), total)
            for rows, pattern in ((odd, statistic), (numberless, _footnote())):
                if rows.any():
                    suspects[rows] |= _matches(text.filter(rows), pattern)
        return suspects

    def _labels(self, cells: Cells, rows: NDArray[np.intp]) -> pl.Series:
        """The words of each row, from all the columns that are no inputs."""
        indices = self.bystanders or [cells.inputs[next(iter(cells.typed))].index]
        columns = [cells.chunk.frame.to_series(index) for index in indices]
        texts = [column.gather(rows).cast(pl.String) for column in columns if _is_text(column)]
        worded = [pl.when(text.str.contains(r"\pL")).then(text) for text in texts]
        nothing = pl.repeat(None, len(rows), dtype=pl.String)
        joined = pl.select(pl.concat_str([nothing, *worded], separator=" ", ignore_nulls=True))
        labels = joined.to_series().str.strip_chars()
        # An item that is known by a number alone has a label too.
        numbered = (labels == "") & columns[0].gather(rows).is_not_null()
        return pl.select(pl.when(numbered).then(pl.lit("0")).otherwise(labels)).to_series()


def _is_text(column: pl.Series) -> bool:
    return column.dtype in (pl.String, pl.Categorical, pl.Enum)


def _heads_a_total(labels: pl.Series, rows: NDArray[np.intp], totals: NDArray[np.intp]) -> Mask:
    """ "Kitchen" is a heading in a table that has a "Kitchen total"."""
    pattern = rf"(?i)\W*\b{_any_of('sure_totals', 'totals')}\b(?: for)?\W*"
    groups = labels.filter(np.isin(rows, totals)).str.replace_all(pattern, "")
    return labels.is_in(groups.to_list()).to_numpy()


def _footers(rows: NDArray[np.intp], for_sure: Mask, if_apart: Mask, after_gap: Mask) -> Mask:
    """A row is apart if it follows an empty line, or another row that is no item."""
    starts = for_sure | (if_apart & after_gap[rows])
    ends = ~starts & (~if_apart | (np.diff(rows, prepend=-2) > 1))
    places = np.arange(1, len(rows) + 1)
    return np.maximum.accumulate(places * starts) > np.maximum.accumulate(places * ends)
