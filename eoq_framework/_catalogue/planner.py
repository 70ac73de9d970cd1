"""Takes each chunk of a table through the steps that make it a part of the plan."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from .._api.solve import report_failures
from .._api.tables import Regrouped
from .._errors import Diagnostic, PolicyError, TraceError, warn
from .._inputs.columns import Table
from .._policy.spec import Spec
from .._problem.results import Results
from .._problem.rows import Mask
from .._solvers.solver import Solver
from .._tables.numbers import decimal_mark
from .._tables.table import Chunk
from .._tables.table import Table as Source
from .cells import Cells
from .headers.old_results import with_old_faults
from .messages import Messages
from .ranking import Ranking
from .refusals import refuse_rows
from .request import Request
from .result_columns import ResultColumn, as_series
from .result_notes import explain_statuses, notes_on_best, notes_on_unbounded
from .review import Review, Reviewer
from .row_diagnostic import RowDiagnostic
from .schema import Schema
from .summary import Summary

_MOST_WARNINGS = 10


@dataclass(frozen=True)
class Part:
    """Some rows of the plan."""

    cells: Cells
    columns: Mapping[str, ResultColumn]
    """The results that come before the message."""
    messages: Messages
    message_name: str

    @functools.cached_property
    def results(self) -> pl.DataFrame:
        """Worded on first use, so that the thread that writes them does that work."""
        columns = [as_series(column).alias(name) for name, column in self.columns.items()]
        return pl.DataFrame([*columns, self.messages.column().alias(self.message_name)])


class Planner:
    def __init__(self, request: Request, source: Source, decimal: str | None) -> None:
        self.source, self.spell = source, request.spell
        self._chunks = source.chunks()
        sample = next(self._chunks)
        self.schema = schema = Schema(request, source, sample)
        self.fields = schema.family.vocabulary.fields
        self.numeric = list(schema.numeric)
        dimensions = {
            given.index: self.fields[name].dimension for name, given in schema.inputs.items()
        }
        quantities = [
            i for i, d in dimensions.items() if d.yearly and not (d.monetary or d.fraction)
        ]
        self.mark, self.mark_is_evident = decimal_mark(
            source,
            sample,
            schema.numeric | schema.tiered,
            quantities,
            schema.bystanders,
            decimal,
            schema.tiered,
        )
        self._reviewer = Reviewer(schema, sample, mark_was_given=decimal is not None)
        self._first = [self._read(sample)]
        self._warned: set[Diagnostic] = set()
        for warning in schema.warnings:
            warn(warning)
        self.solvers = {spec: Solver(spec, schema.settings) for spec in schema.specs}
        wins = {spec.name: 0 for spec in schema.specs}
        self.summary = Summary(
            schema.family.name,
            wins,
            place=source.place,
            period=schema.specs[0].policy.objective_period,
            proved=0 if schema.settings.prove else None,
            table_notes=[note.worded(self.spell) for note in schema.notes],
        )
        self.stepped = schema.stepped_columns
        """The result columns whose whole numbers are written without decimals."""
        self._optimal: list[str] = []

    def parts(self) -> Iterator[Part]:
        yield self._plan(self._first.pop())
        for chunk in self._chunks:
            yield self._plan(self._read(chunk))

    def _read(self, chunk: Chunk) -> Review:
        for index in (index for index, name in self.schema.old.items() if name == "message"):
            chunk = with_old_faults(chunk, index)
        return self._reviewer.review(Cells(chunk, self.schema.inputs, self.fields, self.mark))

    def _solve(self, tables: Mapping[Spec, Table]) -> dict[Spec, Results]:
        found, failed, regrouped = {}, {}, Regrouped(tables)
        for spec in tables:
            try:
                found[spec] = regrouped.solve(self.solvers[spec])
            except PolicyError as error:
                if isinstance(error, TraceError):
                    raise
                failed[spec.name] = error
        report_failures(failed, others=len(found))
        return found

    def _warn(self, review: Review, valid: Mask, messages: Messages) -> list[RowDiagnostic]:
        """Each warning goes in the messages of its rows, and is issued for the first of them."""
        said = *review.cells.chunk.row_notes, *review.warnings
        warnings = [own for found in said if len((own := found.among(valid)).rows)]
        for warning in warnings:
            if warning.diagnostic not in self._warned and len(self._warned) < _MOST_WARNINGS:
                self._warned.add(warning.diagnostic)
                place = f"{self.source.place} {review.cells.chunk.lines[warning.rows[0]]}"
                warn(warning.of_first_row(place + ", for one" * (len(warning.rows) > 1) + ": "))
        warnings += (RowDiagnostic(np.flatnonzero(valid), own) for own in self.schema.warnings)
        for warning in (*warnings, *review.non_items):
            messages.add(warning.rows, warning.texts(self.spell, ending="."))
        return warnings

    def _plan(self, review: Review) -> Part:
        cells = review.cells
        schema, messages = self.schema, Messages(cells.length, self.spell)
        tables = {
            spec: cells.table(spec, schema.defaults[spec], schema.linked) for spec in schema.specs
        }
        found = self._solve(tables)
        invalid = refuse_rows(schema, review, tables, found, messages)
        # The first chunk fixes the plan's columns.
        self._optimal = self._optimal or schema.optimal_names(found.values())
        ranking = Ranking(found, self._optimal, review.items)
        valid = review.items.copy()
        valid[invalid] = False
        for said in cells.chunk.row_notes:
            own = said.among(review.items & ~valid)
            messages.add(own.rows, own.texts(self.spell), separator="; ")
        warnings = self._warn(review, valid, messages)
        notes = [
            *notes_on_unbounded(tables, ranking),
            *notes_on_best(schema, cells, tables, ranking),
        ]
        for note in notes:
            messages.add(note.rows, note)
        explain_statuses(tables, ranking, messages)

        self.summary.add_ranking(ranking, tables)
        self.summary.add_notes(notes, warnings, cells.chunk.lines)
        self.summary.add_non_items(cells.chunk.lines[~review.items])
        self.summary.add_bad_rows(invalid, cells.chunk.lines, messages)
        columns = ranking.columns(schema.specs, proving=bool(schema.settings.prove))
        named = {schema.result_name(name): column for name, column in columns.items()}
        return Part(cells, named, messages, schema.result_name("message"))
