"""`make_plan`: the one way from a table and a request to a `Plan`, for the command and for Python.

It decides all that concerns the table as a whole, and keeps that in a `Planner`. After that the
rows can be planned in chunks of any size, in any order and on any machine.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._inputs.row_filter import filtered, refuse_unmet
from .._inputs.source import Source
from .._policy.spec import Spec
from .._solvers.solver import Solver
from .._tables.table import Chunk, Table
from .added_columns import Step
from .checks import Check, choose_checks
from .column_map import ColumnMap, map_columns
from .demand import FromColumns, FromHistory, add_history, add_month_columns
from .earlier_plan import with_earlier_columns
from .gaps import GapTotals, check_test_bed, measure_gaps
from .issues import flags, issue_table, messages
from .items import Items, read_items
from .join import Join, join_table
from .limits import Limits
from .replay import SHOWN, Measures, Replay, ReplayTotals, map_columns_for_replay
from .request import Request
from .result_notes import IN_DETAIL
from .solving import Solved, result_names, solve_items
from .summary import Summary, name_column
from .sums import add_sums
from .suppliers import offer_costs
from .totals import NonItems, find_non_items

Tell = Callable[[Diagnostic], None]


@dataclass(frozen=True)
class Part:
    """Some rows of the plan."""

    solved: Solved
    results: pl.DataFrame
    """The columns that follow the table's own, under their headers. The last is the message."""
    issues: pl.DataFrame
    """What that message is made of: a `row`, `key`, `level` and `text` for each issue."""
    replayed: Measures


@dataclass(frozen=True)
class Planner:
    """All that was decided for the whole table. It is plain data, for Dask to send on."""

    steps: Sequence[Step]
    added: Mapping[int, bool]
    """The columns that are not the table's own, and whether each holds numbers."""
    columns: ColumnMap
    non_items: NonItems
    checks: Sequence[Check] = ()
    names: Sequence[str] = ()
    """Of the decisions and outputs that the plan shows."""
    replay: Replay | None = None
    limits: Limits | None = None
    row_filter: Callable[[Chunk], Chunk] | None = None
    """Takes out the rows that `where` does not want. A `Plan`'s source has been through it."""

    def read(self, chunk: Chunk) -> Items:
        """Takes some of the table's own rows through the joins and the demand, and reads them."""
        issues = []
        for step in self.steps:
            chunk, found = step.apply(chunk)
            issues += found
        items = read_items(chunk, self.columns, [*issues, *self.non_items.issues(chunk)])
        items.issues.extend(check(items) for check in self.checks)
        items.issues.extend(self.limits.errors(items) if self.limits else ())
        return items

    def solvers(self) -> dict[Spec, Solver]:
        return {spec: Solver(spec, self.columns.request.settings) for spec in self.columns.specs}

    def plan(
        self, chunk: Chunk, solvers: Mapping[Spec, Solver], in_detail: int = IN_DETAIL
    ) -> Part:
        """The plan of those rows."""
        columns, request = self.columns, self.columns.request
        solve = self.limits.solve if self.limits else None
        solved = solve_items(self.read(chunk), columns, solvers, self.names, in_detail, solve)
        proving = bool(request.settings.prove)
        results = solved.ranking.columns(columns.specs, solved.items.is_item, proving=proving)
        if request.best_possible:
            gaps, refusals = measure_gaps(solved)
            results |= gaps
            solved = replace(solved, issues=[*solved.issues, refusals])
        replayed = self.replay.measure(solved, columns) if self.replay else {}
        for name in SHOWN:
            for side, measures in replayed.items():
                results[f"replay_{side}_{name}"] = pl.Series(measures[name], nan_to_null=True)
        issues = issue_table(solved.issues, request.spell)
        results["flags"] = flags(solved.issues, len(solved.items))
        results["message"] = messages(issues, len(solved.items))
        named = {columns.result_name(name): column for name, column in results.items()}
        return Part(solved, pl.DataFrame(named), issues, replayed)


@dataclass(frozen=True)
class Plan:
    """The plan of a table. Its rows are solved as `parts` is read, so a long one is never held."""

    source: Source
    """The items, without the columns that the planner adds."""
    planner: Planner
    summary: Summary
    """It is complete once all the parts have been read."""

    @property
    def history(self) -> FromHistory | None:
        """The step that looks up each row's item in the history, if there is one."""
        return next((step for step in self.planner.steps if isinstance(step, FromHistory)), None)

    def parts(self) -> Iterator[Part]:
        """Plans the table from the top, a chunk at a time, and then warns of doubtful rows."""
        planner, summary, solvers = self.planner, self.summary, self.planner.solvers()
        totals = ReplayTotals(planner.replay) if planner.replay else None
        summary.sections += [totals] if totals else []
        gaps = GapTotals(planner.columns) if planner.columns.request.best_possible else None
        summary.sections += [gaps] if gaps else []
        summary.sections += [planner.limits] if planner.limits else []
        for chunk in self.source.chunks():
            part = planner.plan(chunk, solvers, max(IN_DETAIL - summary.statuses["infeasible"], 0))
            summary.add(part.solved, part.results.to_series(-1))
            if totals:
                totals.add(part.replayed)
            if gaps:
                gaps.add(part.results)
            yield part
        for doubt in summary.row_warnings(list(planner.columns.warnings)):
            warn(doubt)


def make_plan(
    table: Table | None, request: Request, history: Any, joins: Sequence[Any], tell: Tell
) -> Plan:
    """Decides how to plan a table. `history` and each of `joins` is a path or a frame.

    Without a table, the items are those of the history. `tell` is called with each note on how a
    history or a joined table was read.
    """
    own, items, steps, request = _gather(table, request, history, joins, tell)
    demand = next((step for step in steps if isinstance(step, (FromHistory, FromColumns))), None)
    replay = None
    if not request.replay:
        sales = demand.columns if isinstance(demand, FromColumns) else ()
        columns = map_columns(items, request, sales)
    elif demand:
        columns, replay = map_columns_for_replay(items, request, demand)
    else:
        hint = "give a ", Option("history")
        raise InputError(Diagnostic(Kind.MISSING, "there is no past to replay", hint, "history"))

    added = {index: items.headings[index].has_points for index in items.added}
    reader = Planner(steps, added, columns, find_non_items(items, columns), replay=replay)
    reader = _with_cheapest_suppliers(reader, own)
    sample = reader.read(own.sample)
    if request.best_possible:
        check_test_bed(sample, columns)
    checks = choose_checks(sample, lambda: map(reader.read, own.chunks()), columns)
    planner = replace(
        reader, row_filter=own.row_filter, checks=checks, names=result_names(sample, columns)
    )
    if request.limits:
        planner = _under_limits(planner, own)
    for doubt in columns.warnings:
        warn(doubt)
    summary = Summary(
        family=columns.family.name,
        wins={spec.name: 0 for spec in columns.specs},
        place=own.table.place,
        period=columns.specs[0].policy.objective_period,
        proved=0 if request.settings.prove else None,
        table_notes=[note.worded(request.spell) for note in columns.notes],
        spell=request.spell,
        name_column=name_column(columns),
    )
    return Plan(own, planner, summary)


def _with_cheapest_suppliers(planner: Planner, own: Source) -> Planner:
    """Plans each item with several suppliers under each, and keeps the one that costs least."""
    for at, join in enumerate(planner.steps):
        if not isinstance(join, Join) or not (offers := join.offers):
            continue
        before, after = planner.steps[:at], planner.steps[at + 1 :]
        costs, solvers, counts = [], planner.solvers(), offers.counts
        for chunk in own.chunks():
            items = join.items_of(planner.read(chunk).chunk)
            for nth in range(counts.max()):
                if not (rows := (items >= 0) & (counts[items] > max(nth, 1))).any():
                    break
                tried = offers.with_nth(nth)
                trial = replace(planner, steps=[*before, replace(join, offers=tried), *after])
                solved = solve_items(trial.read(chunk.take(rows)), planner.columns, solvers, (), 0)
                costs.append(offer_costs(solved, tried.chosen[items[rows]]))
        if costs:
            join = replace(join, offers=offers.with_cheapest(pl.concat(costs)))
            planner = replace(planner, steps=[*before, join, *after])
    return planner


def _under_limits(planner: Planner, source: Source) -> Planner:
    """Limits tie the rows together, so all of them are held and solved to find their prices."""
    limits = Limits.of(planner.columns, planner.names, planner.added)
    read, solvers = replace(planner, limits=limits).read, planner.solvers()
    parts = (solve_items(read(c), planner.columns, solvers, (), 0) for c in source.chunks())
    counted = {planner.columns.headers.get(name.column, "").strip() for name in limits.names}
    unused = [header for header in planner.columns.unused if header.strip() not in counted]
    columns = replace(planner.columns, unused=unused)
    return replace(planner, columns=columns, limits=limits.with_prices(parts))


def _gather(
    table: Table | None, request: Request, history: Any, joins: Sequence[Any], tell: Tell
) -> tuple[Source, Source, list[Step], Request]:
    """The items as they are, and with the columns of the joins and the demand; and those steps."""
    steps: list[Step] = []
    told: list[Diagnostic] = []

    def take(step: Step, notes: Sequence[Diagnostic]) -> None:
        steps.append(step)
        told.extend(notes)
        for note in notes:
            tell(note)

    if table is not None:
        own = Source.of("the table", replace(table, notes=()), request.is_input)
        own = filtered(own, request.where, request.dates.date_order)
        for note in own.table.notes:
            tell(note)
        told += own.table.notes
        items = with_earlier_columns(own, request)
    elif history is not None:
        own, (items, step, notes) = add_history(None, history, request)
        take(step, notes)
    else:
        hint = "give a table with a row for each item, or a ", Option("history")
        raise InputError(Diagnostic(Kind.MISSING, "there are no items", hint, "items"))

    for number, other in enumerate(joins, 1):
        name = f"the joined table {number}" if len(joins) > 1 else "the joined table"
        items, join, notes, used = join_table(items, other, name, request)
        request = replace(request, columns={k: h for k, h in request.columns.items() if k != used})
        take(join, notes)

    for wider, total in add_sums(items, request):
        items = wider
        take(total, [])

    demand = None
    if history is None:
        demand = add_month_columns(items, request)
    elif table is not None:
        _, demand = add_history(items, history, request)
    if demand:
        items = demand.items
        take(demand.step, demand.notes)
    elif history is None:
        for name in request.dates.given:
            warn(
                Diagnostic(
                    Kind.UNUSED,
                    (Option(name), " is not used without ", Option("history")),
                    key=name,
                )
            )
    if request.key and history is None and not joins:
        text = Option("key"), " is not used without ", Option("history"), " or ", Option("join")
        warn(Diagnostic(Kind.UNUSED, text, key="key"))
    refuse_unmet(request.where, told)
    return own, items, steps, request
