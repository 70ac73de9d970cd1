"""Adds a column that `--column` works out from others, as in "on_hand=On hand - Committed"."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from .._inputs.source import Heading, Source, numbers_at
from .._tables.table import Chunk
from .added_columns import mark_of
from .earlier_plan import old_results
from .issues import Issue
from .request import Request, terms_of


@dataclass(frozen=True)
class Sum:
    position: int
    terms: Sequence[tuple[int, int, str]]
    """Each one's sign, column and decimal mark."""

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        """A blank counts as 0, unless there is nothing to add or to subtract from."""
        signs = np.array([sign for sign, _, _ in self.terms])
        numbers = np.array([numbers_at(chunk, index, mark, False) for _, index, mark in self.terms])
        total = signs @ np.where(np.isfinite(numbers), numbers, 0)
        total[np.isnan(numbers[signs > 0]).all(axis=0)] = np.nan
        total[np.isinf(numbers).any(axis=0)] = np.inf  # It is refused as any unreadable cell is.
        column = pl.Series(total, nan_to_null=True).round_sig_figs(15)
        return chunk.with_columns({self.position: column}), []


def add_sums(items: Source, request: Request) -> Iterator[tuple[Source, Sum]]:
    """For each sum that the user asks for, the table with it and the step that adds it."""
    for header in request.columns.values():
        terms = terms_of(header)
        columns = [index for _, term in terms if (index := items.find(term)) is not None]
        position = items.find(header)
        # A column of that very name is the user's own, unless an earlier plan worked it out.
        is_own = position is not None and not old_results(items, request)
        if is_own or not 1 < len(terms) == len(columns):
            continue
        mark = request.decimal or mark_of(items, request, columns)
        marks = ["." if items.headings[index].has_points else mark for index in columns]
        signs = [sign for sign, _ in terms]
        position = len(items.headers) if position is None else position
        step = Sum(position, list(zip(signs, columns, marks, strict=True)))
        heading = replace(items.headings[columns[0]], header=header, has_points=True)
        items = _with_sum(items, step, heading)
        yield items, step


def _with_sum(items: Source, step: Sum, heading: Heading) -> Source:
    wider = items.with_columns({step.position: heading}, lambda chunk: step.apply(chunk)[0], {})
    return replace(wider, summed=wider.summed.union(index for _, index, _ in step.terms))
