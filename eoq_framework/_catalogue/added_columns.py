"""`Step`: what adds columns to the items. `Sum` is the simplest; joins and demand are the others.

Columns are added as numbers. One with more than bare numbers, such as $4.50, 20% or "3 weeks",
keeps its cells as they are shown, with decimal points. Only the plan's writer respells them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from .._errors import Diagnostic
from .._inputs.source import Heading, Source, numbers_at
from .._tables.table import Chunk
from .decimals import separator_of
from .issues import Issue
from .request import Request, terms_of
from .result_columns import old_results


@dataclass(frozen=True, kw_only=True)
class Step:
    """Something to do to each chunk before it is read. It is decided for the whole table."""

    headings: Mapping[int, Heading] = field(default_factory=dict)
    """The headings of the columns that it adds, by their index in the resulting table."""
    bound: Mapping[str, int] = field(default_factory=dict)
    """By key, the added column that gives it, even if other headers name that key too."""
    notes: Sequence[Diagnostic] = ()
    """What the user should know about how its own table was read."""

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        """The chunk with the step's columns, and what there is to say of its rows."""
        raise NotImplementedError

    def added_to(self, items: Source) -> Source:
        return items.with_columns(self.headings, lambda chunk: self.apply(chunk)[0], self.bound)


@dataclass(frozen=True)
class Sum(Step):
    """A column that `--column` works out from others, as in "on_hand=On hand - Committed"."""

    terms: Sequence[tuple[int, int, str]]
    """Each term's sign, column and decimal separator."""

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        """A blank counts as 0, unless there is nothing to add or to subtract from."""
        signs = np.array([sign for sign, _, _ in self.terms])
        numbers = np.array(
            [numbers_at(chunk, index, decimal, False) for _, index, decimal in self.terms]
        )
        total = signs @ np.where(np.isfinite(numbers), numbers, 0)
        total[np.isnan(numbers[signs > 0]).all(axis=0)] = np.nan
        total[np.isinf(numbers).any(axis=0)] = np.inf  # It is refused as any unreadable cell is.
        column = pl.Series(total, nan_to_null=True).round_sig_figs(15)
        return chunk.with_columns(dict.fromkeys(self.headings, column)), []

    def added_to(self, items: Source) -> Source:
        summed = items.summed.union(index for _, index, _ in self.terms)
        return replace(super().added_to(items), summed=summed)


def sum_step(items: Source, header: str, request: Request) -> Sum | None:
    """The step for a header in the user's `columns`, if that is a sum of the table's columns."""
    terms = terms_of(header)
    operands = [(sign, index) for sign, term in terms if (index := items.find(term)) is not None]
    if len(terms) < 2 or len(operands) < len(terms):
        return None
    # A column of that very name is the user's own, unless an earlier plan worked it out.
    position = items.find(header)
    if position is not None and not old_results(items, request):
        return None
    decimal = request.decimal or separator_of(items, request, [index for _, index in operands])
    heading = replace(items.headings[operands[0][1]], header=header, has_points=True)
    return Sum(
        [
            (sign, index, "." if items.headings[index].has_points else decimal)
            for sign, index in operands
        ],
        headings={len(items.headers) if position is None else position: heading},
    )


def moved_heading(heading: Heading, has_points: bool) -> Heading:
    """The heading of a column that is copied to the items. Any unit below it joins the header."""
    if has_points and heading.lower and heading.lower not in heading.header:
        heading = replace(heading, header=f"{heading.header.strip()} ({heading.lower})")
    return replace(heading, lower="", has_points=has_points)


def typed(cells: pl.Series) -> pl.Series:
    """The column as numbers, if it has nothing but bare ones."""
    if cells.dtype != pl.String:
        return cells
    for kind in (pl.Int64, pl.Float64):
        numbers = cells.cast(kind, strict=False)
        if numbers.null_count() == cells.null_count() and numbers.is_finite().all():
            return numbers
    return cells
