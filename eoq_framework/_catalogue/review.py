"""Looks over each chunk before it is solved: which rows are items, and which deserve a word."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._errors import Diagnostic, Kind
from .._problem.rows import Mask
from .._tables.table import Chunk
from .cells import Cells
from .checks import rates
from .checks.currencies import Currencies
from .checks.forms import reconcile_forms
from .checks.marks import marks_for_thousands
from .checks.price_units import price_unit_columns, prices_for_many
from .checks.repeats import Repeats
from .non_items import NonItems
from .row_diagnostic import RowDiagnostic
from .schema import Schema

_UNITS = Diagnostic(Kind.UNUSED, "Not planned: it gives the columns' units")


class Review(NamedTuple):
    cells: Cells
    items: Mask
    non_items: list[RowDiagnostic]
    warnings: list[RowDiagnostic]


class Reviewer:
    def __init__(self, schema: Schema, sample: Chunk, mark_was_given: bool) -> None:
        self.schema, self.mark_was_given = schema, mark_was_given
        self.non_items = NonItems(list(schema.bystanders), schema.required)
        self.currencies = Currencies(schema.used, schema.bystanders)
        self.repeats = Repeats(schema.inputs, schema.bystanders, sample)
        self.price_units = price_unit_columns(schema.bystanders)
        self.maybe_fractions: list[str] | None = None

    def review(self, cells: Cells) -> Review:
        """The first chunk may raise, so that nothing is written for a table that is misread."""
        non_items, warnings = self.non_items.find(cells)
        if self.schema.has_unit_row and self.maybe_fractions is None:
            below = np.arange(cells.length) > 0
            non_items = [
                RowDiagnostic(np.array([0]), _UNITS),
                *(found.among(below) for found in non_items),
            ]
        items = np.ones(cells.length, bool)
        for found in non_items:
            items[found.rows] = False
        if self.maybe_fractions is None:
            self.schema.find_mark_of_extras(cells, self.mark_was_given)
            example = self.schema.specs[0].policy.example
            self.maybe_fractions = rates.fractions_under_percent(cells, items, example)
        reconcile_forms(cells, *next(iter(self.schema.defaults.items())))
        faults, unusual = self.currencies.check(cells, items)
        cells.faults += faults
        warnings += [*unusual, *self._warnings(cells, items)]
        cells.extras, unusable = self.schema.extras.read(
            cells.chunk, self.schema.all_defaults, items, self.mark_was_given
        )
        warnings += unusable
        return Review(cells, items, non_items, warnings)

    def _warnings(self, cells: Cells, items: Mask) -> Iterator[RowDiagnostic]:
        alike: dict[Diagnostic, list[int]] = {}
        for row, warning in cells.chunk.warnings.items():
            alike.setdefault(warning._replace(value=None), []).append(row)
        yield from (RowDiagnostic(np.array(rows), warning) for warning, rows in alike.items())
        yield from (
            rates.small_percentages(cells, items, name) for name in self.maybe_fractions or ()
        )
        yield from rates.odd_holding_rates(cells, items)
        yield from rates.rates_as_costs(cells, items)
        if self.price_units:
            yield from prices_for_many(cells, items, self.price_units, self.schema.used)
        if not self.mark_was_given:
            yield from marks_for_thousands(cells, items)
        yield from self.repeats.check(cells.chunk, items)
