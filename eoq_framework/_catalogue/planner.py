"""Solves a table's chunks under every policy, and picks each row's best."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._api.solve import UNCONVERGED, report_failures
from .._api.tables import solve_table, table_notes
from .._api.ties import leaders
from .._errors import PolicyError, TraceError
from .._inputs.columns import Table, groups
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.results import MISPLACED, QUANTITY, Results
from .._problem.rows import Floats, Mask, row_of
from .._problem.status import STATUSES, Status, has_status
from .._solvers.solver import Solver
from .brief import Brief, Request
from .caveats import mention_ties, on_bounds, unheeded
from .cells import Cells
from .doubts import doubt_percentages, doubt_totals, totals_in, with_old_faults
from .messages import Messages
from .read.numbers import decimal_mark
from .read.source import Chunk, Source
from .refusals import refusals, why_no_result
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
        self.source = source
        self.brief = brief = Brief(request, source)
        self.fields = brief.family.vocabulary.fields
        numeric = {
            c.index: c.header for name, c in brief.inputs.items() if self.fields[name].numeric
        }
        bystanders = {index: header for index, header in brief.kept.items() if index not in numeric}
        self.numeric, self.labels = list(numeric), list(bystanders)[:3]
        self.totals: list[tuple[int, str]] = []
        self.mark, self.mark_is_evident = decimal_mark(source, numeric, bystanders, decimal)
        self.solvers = {spec: Solver(spec, brief.settings) for spec in brief.specs}
        wins = {spec.name: 0 for spec in brief.specs}
        self.summary = Summary(brief.family.name, wins, place=source.place)

    def parts(self) -> Iterator[Part]:
        """The next chunk is read while this one is solved."""
        unread = map(self._read, self.source.chunks())
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(next, unread, None)
            while cells := coming.result():
                coming = reader.submit(next, unread, None)
                if not self.summary.items:
                    doubt_percentages(cells)
                yield Part(cells, self._plan(cells))
        doubt_totals(self.totals, self.source.place)

    def _read(self, chunk: Chunk) -> Cells:
        self.totals += totals_in(chunk, self.labels, limit=3 - len(self.totals))
        for index in (index for index, name in self.brief.old.items() if name == "message"):
            chunk = with_old_faults(chunk, index)
        return Cells(chunk, self.brief.inputs, self.fields, self.mark)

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
        brief, messages = self.brief, Messages(cells.length)
        tables = {
            spec: cells.table(spec, brief.defaults[spec], brief.linked) for spec in brief.specs
        }
        found = self._solve(tables)
        invalid = self._refuse(cells, tables, found, messages)
        specs, ahead = list(found), leaders([result.profit for result in found.values()])
        solved = ahead.any(axis=0)
        first = [leads & ~ahead[:place].any(axis=0) for place, leads in enumerate(ahead)]
        chosen = {spec: np.flatnonzero(mask) for spec, mask in zip(specs, first, strict=True)}

        statuses = np.minimum.reduce([r.status for r in found.values()])
        policies = np.full(cells.length, len(specs), np.uint32)
        names = dict.fromkeys(["profit", "order_quantity", *brief.decisions])
        numbers = {name: np.full(cells.length, math.nan) for name in names}
        for place, (spec, rows) in enumerate(chosen.items()):
            policies[rows], statuses[rows] = place, found[spec].status[rows]
            own = {"profit": found[spec].profit, "order_quantity": found[spec][QUANTITY]}
            for name, column in (own | found[spec].group("decision")).items():
                numbers[name][rows] = column[rows]

        noted = self._remark(cells, tables, found, chosen, messages)
        tied = mention_ties(specs, ahead, messages)
        messages.add(np.flatnonzero(has_status(statuses, Status.NOT_CONVERGED)), UNCONVERGED)
        stuck = np.flatnonzero(has_status(statuses, Status.INFEASIBLE) & ~invalid)
        for spec in specs:
            rows = stuck[has_status(found[spec].status[stuck], Status.INFEASIBLE)]
            messages.add(
                rows, [why_no_result(cells, spec, tables[spec], row) for row in rows.tolist()]
            )
            stuck = np.setdiff1d(stuck, rows)
        for spec in (spec for spec in brief.specs if spec not in found):
            messages.add(np.flatnonzero(~invalid), f"{spec.name} failed and is left out.")

        summary = self.summary
        summary.items += cells.length
        summary.ties += int(tied.sum())
        summary.noted += int(noted.sum())
        summary.total_profit += float(numbers["profit"][solved].sum())
        summary.statuses.update(dict(zip(STATUSES, np.bincount(statuses).tolist(), strict=False)))
        for spec, rows in chosen.items():
            summary.wins[spec.name] += len(rows) - int(tied[rows].sum())

        nothing = np.full(cells.length, math.nan)
        columns = {
            "policy": pl.Series([*(spec.name for spec in specs), None]).gather(policies),
            "status": pl.Series([str(status) for status in STATUSES]).gather(statuses),
            "profit": _series(numbers.pop("profit")),
            **{f"optimal_{name}": _series(values) for name, values in numbers.items()},
            **{
                f"profit_{spec.name}": _series(found[spec].profit if spec in found else nothing)
                for spec in brief.specs
            },
        }
        named = {brief.result_name(name): values for name, values in columns.items()}
        return lambda: pl.DataFrame(named | {brief.result_name("message"): messages.column()})

    def _refuse(
        self,
        cells: Cells,
        tables: Mapping[Spec, Table],
        found: Mapping[Spec, Results],
        messages: Messages,
    ) -> Mask:
        """Blanks the rows that `compare` would refuse. A key of one policy alone may be blank."""
        bad, unusable = {}, np.ones(cells.length, bool)
        lacking = {spec: self._lacking(spec, tables[spec]) for spec in found}
        for spec, result in found.items():
            bad[spec] = has_status(result.status, Status.INVALID)
            unusable &= bad[spec] | (result[MISPLACED] != 0)
            for blank in lacking[spec].values():
                bad[spec] &= ~blank
        invalid: Mask = np.logical_or.reduce([unusable, *bad.values()])
        invalid[list(cells.chunk.faults)] = True
        for spec, blanks in lacking.items():
            for name, blank in blanks.items():
                messages.add(
                    np.flatnonzero(blank & ~invalid), f"{spec.name} is skipped: it needs {name}."
                )
        if len(rows := np.flatnonzero(invalid)):
            reasons = refusals(cells, {spec: bad[spec] | unusable for spec in found}, tables)
            texts = [reasons[row] for row in rows.tolist()]
            messages.add(rows, texts)
            self.summary.add_bad_rows(
                list(zip(cells.chunk.lines[rows].tolist(), texts, strict=True))
            )
            for result in found.values():
                result.refuse(rows)
        return invalid

    def _lacking(self, spec: Spec, table: Table) -> dict[str, Mask]:
        return {
            name: np.isnan(table.values[name])
            for name, field in spec.parameters.items()
            if field.required and field.numeric and name in self.brief.inputs
            if not self.brief.family.named and any(name not in s.fields for s in self.brief.specs)
        }

    def _remark(
        self,
        cells: Cells,
        tables: Mapping[Spec, Table],
        found: Mapping[Spec, Results],
        chosen: Mapping[Spec, NDArray[np.intp]],
        messages: Messages,
    ) -> Mask:
        noted, samples = np.zeros(cells.length, bool), self.summary.sample_notes
        for spec, rows in chosen.items():
            decisions = found[spec].group("decision")
            if len(rows) and not any(self.summary.wins.values()):
                self.summary.earns = _earns(spec, tables[spec], decisions, int(rows[0]))
            for remark in itertools.chain(
                unheeded(self.brief.unheeded[spec], cells, self.brief.entries, rows),
                on_bounds(spec, found[spec], rows),
                table_notes(spec, tables[spec], decisions, rows),
            ):
                messages.add(remark.rows, remark)
                noted[remark.rows] = True
                if len(samples) < 100:
                    line = int(cells.chunk.lines[remark.rows[0]])
                    samples.setdefault(remark.text, (line, next(remark.texts())))
        return noted


def _earns(spec: Spec, table: Table, decisions: Mapping[str, Floats], row: int) -> bool:
    [(_, values)] = groups(spec, table, slice(row, row + 1))
    model = Model(spec, row_of(values or {}, 0))
    return model.earns(row_of(decisions, row))


def _series(values: NDArray[Any]) -> pl.Series:
    return pl.Series(values, nan_to_null=True)
