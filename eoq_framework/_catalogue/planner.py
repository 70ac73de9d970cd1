"""Takes each chunk of a table through the steps that make it a part of the plan."""

import functools
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import polars as pl

from .._api.solve import report_failures
from .._api.tables import solve_table
from .._errors import PolicyError, TraceError
from .._inputs.columns import Table
from .._policy.spec import Spec
from .._problem.results import Results
from .._solvers.solver import Solver
from .cells import Cells
from .messages import Messages
from .plausibility import check_percentages, mention_totals, totals_in, with_old_faults
from .ranking import Ranking
from .read.numbers import decimal_mark
from .read.source import Chunk, Source
from .refusals import refuse_rows
from .request import Request
from .result_notes import explain_statuses, notes_on_best
from .schema import Schema
from .summary import Summary


@dataclass(frozen=True)
class Part:
    """Some rows of the plan."""

    cells: Cells
    finish: Callable[[], pl.DataFrame]

    @functools.cached_property
    def results(self) -> pl.DataFrame:
        """Worded on first use, so that the thread that writes them does that work."""
        return self.finish()


class Planner:
    def __init__(self, request: Request, source: Source, decimal: str | None) -> None:
        self.source, self.spell = source, request.spell
        self.schema = schema = Schema(request, source)
        self.fields = schema.family.vocabulary.fields
        numeric = {
            c.index: c.header for name, c in schema.inputs.items() if self.fields[name].numeric
        }
        bystanders = {
            index: header for index, header in schema.kept.items() if index not in numeric
        }
        self.numeric, self.labels = list(numeric), list(bystanders)[:3]
        self.totals: list[tuple[int, str]] = []
        self.mark, self.mark_is_evident = decimal_mark(source, numeric, bystanders, decimal)
        self.solvers = {spec: Solver(spec, schema.settings) for spec in schema.specs}
        wins = {spec.name: 0 for spec in schema.specs}
        self.summary = Summary(schema.family.name, wins, place=source.place)

    def parts(self) -> Iterator[Part]:
        """The next chunk is read while this one is solved."""
        unread = map(self._read, self.source.chunks())
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(next, unread, None)
            while cells := coming.result():
                coming = reader.submit(next, unread, None)
                if not self.summary.items:
                    check_percentages(cells)
                yield Part(cells, self._plan(cells))
        mention_totals(self.totals, self.source.place)

    def _read(self, chunk: Chunk) -> Cells:
        self.totals += totals_in(chunk, self.labels, limit=3 - len(self.totals))
        for index in (index for index, name in self.schema.old.items() if name == "message"):
            chunk = with_old_faults(chunk, index)
        return Cells(chunk, self.schema.inputs, self.fields, self.mark)

    def _solve(self, tables: Mapping[Spec, Table]) -> dict[Spec, Results]:
        found, failed = {}, {}
        for spec, table in tables.items():
            try:
                found[spec] = solve_table(self.solvers[spec], table)
            except PolicyError as error:
                if isinstance(error, TraceError):
                    raise
                failed[spec.name] = error
        report_failures(failed, others=len(found))
        return found

    def _plan(self, cells: Cells) -> Callable[[], pl.DataFrame]:
        schema, messages = self.schema, Messages(cells.length, self.spell)
        tables = {
            spec: cells.table(spec, schema.defaults[spec], schema.linked) for spec in schema.specs
        }
        found = self._solve(tables)
        invalid = refuse_rows(schema, cells, tables, found, messages)
        ranking = Ranking(found, schema.decisions)
        notes = list(notes_on_best(schema, cells, tables, ranking))
        for note in notes:
            messages.add(note.rows, note)
        explain_statuses(cells, tables, ranking, messages)

        self.summary.add_ranking(ranking, tables)
        self.summary.add_notes(notes, cells.chunk.lines)
        self.summary.add_bad_rows(invalid, cells.chunk.lines, messages)
        named = {schema.result_name(k): v for k, v in ranking.columns(schema.specs).items()}
        return lambda: pl.DataFrame(named | {schema.result_name("message"): messages.column()})
