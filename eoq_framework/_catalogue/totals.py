"""Lets the sums decide whether a row that is labelled like a total is one."""

import bisect
import enum
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._problem.rows import Floats

Sums = list[float]
"""The sum of each column over some rows, and last the number of those rows."""

_STARTS_KEPT = 10_000
_ENOUGH = 2
_ABSURD = 1e290
"""Numbers beyond this are left out, so that no sum overflows."""


class Label(enum.IntEnum):
    SURE = 0
    """Such as "Total" or "Subtotal Kitchen"."""
    STATISTIC = 1
    """Such as "Average"."""
    LOOSE = 2
    """Such as "Total Garden", or "Total Care gel"."""
    BLANK = 3


class Match(enum.IntEnum):
    NONE = 0
    ONE_ROW = 1
    """It repeats the one row of a group, as an item may too."""
    FIRST_COLUMN = 2
    """Demand is summed, and costs may be averaged."""
    ALL_COLUMNS = 3


class _Candidate(NamedTuple):
    label: int
    cells: list[float]
    own: Sums
    before: Sums
    """Of the chunk's earlier rows, totals included."""
    since_break: Sums
    """Of the rows since a gap or a heading, if no candidate lies between."""
    section: Sums
    """Of the rows from here to the next candidate."""
    rest: Sums
    """Of all later rows that are no candidates."""


def _candidates(
    numbers: Floats,
    amounts: Floats,
    rows: NDArray[np.intp],
    labels: NDArray[np.intp],
    breaks: NDArray[np.intp],
) -> list[_Candidate]:
    running, whole, own = np.cumsum(amounts, axis=0) - amounts, amounts.sum(axis=0), amounts[rows]
    before = running[rows]
    last_break = np.append(0, breaks)[np.searchsorted(breaks, rows, side="right")]
    is_recent = last_break > np.append(0, rows[:-1])
    since_break = (before - running[last_break]) * is_recent[:, None]
    section = np.diff(before, axis=0, append=whole[None]) - own
    rest = whole - before - np.cumsum(own[::-1], axis=0)[::-1]
    facts = labels, numbers[rows], own, before, since_break, section, rest
    return list(map(_Candidate, *(fact.tolist() for fact in facts)))


class RunningSums:
    """A total is the difference between the sums so far and those where its group started."""

    def __init__(self) -> None:
        self.so_far: Floats = np.zeros(1)
        self.starts: list[Sums] = []
        self.evidence = 0
        """Of subtotals with loose labels: one counts if its demand is a sum, and two if all is."""

    def add(self, columns: Sequence[Floats]) -> None:
        # A masked sum is several times slower, and few columns need it.
        sums = [
            column.sum()
            if 0 <= column.min(initial=0) <= column.max(initial=0) < _ABSURD
            else np.sum(column, where=(column > 0) & (column < _ABSURD))
            for column in columns
        ]
        self.so_far = self.so_far + np.array([*sums, np.isfinite(columns[0]).sum()])

    def find_totals(
        self,
        columns: Sequence[Floats],
        rows: NDArray[np.intp],
        labels: NDArray[np.intp],
        breaks: NDArray[np.intp],
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Which of the `rows` are totals, and which others nearly are. Groups start at `breaks`."""
        if not len(rows):
            self.add(columns)
            return rows, rows
        numbers = np.array(columns).T
        amounts = np.where((numbers > 0) & (numbers < _ABSURD), numbers, 0)
        amounts = np.column_stack([amounts, np.isfinite(numbers[:, 0])])
        candidates = _candidates(numbers, amounts, rows, labels, breaks)
        starts = self.starts or [[0.0] * amounts.shape[1]]
        # A doubtful subtotal counts only in a table that has others, so a second look may follow.
        for lenient in (False, True)[self.evidence >= _ENOUGH :]:
            self.starts = list(starts)
            found = np.array(list(self._judge(candidates, lenient)), bool).reshape(-1, 2)
            if self.evidence < _ENOUGH:
                break
        self.so_far = self.so_far + amounts.sum(axis=0) - amounts[rows[found[:, 0]]].sum(axis=0)
        self.starts[1:-_STARTS_KEPT] = []
        return rows[found[:, 0]], rows[found[:, 1]]

    def _judge(self, rows: Iterable[_Candidate], lenient: bool) -> Iterator[tuple[bool, bool]]:
        """For each row, whether it is a total, and whether it is nearly one."""
        offset = np.broadcast_to(self.so_far, len(self.starts[0])).tolist()
        for label, cells, amounts, before, since_break, section, rest in rows:
            now = list(map(operator.add, offset, before))
            if since_break[-1]:
                self.starts.append(list(map(operator.sub, now, since_break)))
            if label == Label.STATISTIC:
                means = [total / max(now[-1], 1) for total in now[:-1]]
                match = Match.NONE
                is_total = now[-1] > 1 and _match(cells, [*means, 2]) is Match.ALL_COLUMNS
            else:
                # A careless grand total adds up the subtotals too.
                groups = section, rest, *[before] * (label == Label.SURE)
                matches = (_match(cells, group) for group in groups if group[-1] > 1)
                match = max([Match.NONE, *matches, *self._matches_above(cells, now)])
                loosely = lenient and label == Label.LOOSE
                is_total = match is Match.ALL_COLUMNS or (
                    match > Match.NONE and (label == Label.SURE or loosely)
                )
                self.evidence += max(match - Match.ONE_ROW, 0) * (label == Label.LOOSE)
            if is_total:
                offset = list(map(operator.sub, offset, amounts))
                self.starts.append(now)
            elif match > Match.NONE:
                self.starts.append(list(map(operator.add, now, amounts)))
            nearly = label == Label.SURE or (label == Label.LOOSE and match is Match.FIRST_COLUMN)
            yield is_total, nearly and not is_total

    def _matches_above(self, cells: Sums, now: Sums) -> Iterator[Match]:
        """Sums only grow, so the nearest starts are found by bisection."""
        for column in [column for column, cell in enumerate(cells) if 0 < cell < _ABSURD][:1]:
            wanted = now[column] - cells[column]
            at = bisect.bisect(self.starts, wanted, key=operator.itemgetter(column))
            for start in self.starts[max(at - 2, 0) : at + 1]:
                yield _match(cells, list(map(operator.sub, now, start)))


def _match(cells: Sums, group: Sums) -> Match:
    count = round(group[-1])
    pairs = zip(cells, group, strict=False)
    equal = [_is_sum(cell, total, count) for cell, total in pairs if 0 < cell < _ABSURD]
    if not equal or not equal[0] or (count < 2 and not all(equal)):
        return Match.NONE
    return Match.ONE_ROW if count < 2 else Match.ALL_COLUMNS if all(equal) else Match.FIRST_COLUMN


def _is_sum(cell: float, total: float, count: int) -> bool:
    """The cells may have been rounded after they were added."""
    rounding = 0.5 if cell >= 100 and cell.is_integer() else 0.005
    return abs(cell - total) <= rounding * math.sqrt(count) + 1e-9 * cell
