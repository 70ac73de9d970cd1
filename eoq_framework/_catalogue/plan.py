"""`make_plan`: the one way from a table and a request to a `Plan`, for the command and for Python.

It decides all that concerns the table as a whole, and keeps that in a `Planner`. After that the
rows can be planned in chunks of any size, in any order and on any machine.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._inputs.row_filter import filtered, refuse_unmet
from .._inputs.source import Source
from .._tables.table import Chunk, Table
from .added_columns import Step, sum_step
from .checks import Check, choose_checks
from .column_map import ColumnMap, map_columns
from .demand import Demand, FromColumns, month_columns_step
from .gaps import Gaps
from .history import FromHistory, history_step
from .issues import Level, flags, messages
from .items import Items, read_items
from .join import Join, join_step
from .limits import Limits
from .replay import map_columns_for_replay
from .request import Request
from .result_columns import with_earlier_columns
from .result_notes import IN_DETAIL
from .solving import Part, Solve, result_names, solve_items, solver_for
from .summary import Section, Summary
from .suppliers import offer_costs
from .totals import find_non_items

Tell = Callable[[Diagnostic], None]


def make_plan(
    table: Table | None, request: Request, history: Any, joins: Sequence[Any], tell: Tell
) -> "Plan":
    """Decides how to plan a table. `history` and each of `joins` is a path or a frame.

    Without a table, the items are those of the history. `tell` is called with each note on how a
    table was read.
    """
    own, wide, steps, request = _add_columns(table, request, history, joins, tell)

    demand = next((step for step in steps if isinstance(step, Demand)), None)
    months, replay = demand.columns if isinstance(demand, FromColumns) else (), None
    if request.replay:
        columns, replay = map_columns_for_replay(wide, request, months, demand)
    else:
        columns = map_columns(wide, request, months)

    planner = Planner([*steps, find_non_items(wide, columns)], columns, own.row_filter)
    planner = _with_cheapest_suppliers(planner, own)
    sample = planner.read(own.sample)
    sections: list[Section] = [Gaps(sample)] if request.best_possible else []
    sections += [replay] if replay else []
    checks = choose_checks(sample, lambda: map(planner.read, own.chunks()))
    planner = replace(planner, checks=checks, names=result_names(sample), sections=sections)
    if request.limits:
        planner = _under_limits(planner, own)
    for doubt in columns.warnings:
        warn(doubt)
    return Plan(own, planner, Summary(columns, own.table.row_word, planner.sections))


@dataclass(frozen=True)
class Planner:
    """All that was decided for the whole table. It holds no rows, so Dask can send it on."""

    steps: Sequence[Step]
    columns: ColumnMap
    row_filter: Callable[[Chunk], Chunk] | None
    """Takes out the rows that `where` does not want. A `Plan`'s source has been through it."""
    checks: Sequence[Check] = ()
    names: Sequence[str] = ()
    """Of the decisions and outputs that the plan shows."""
    sections: Sequence[Section] = ()
    limits: Limits | None = None

    def read(self, chunk: Chunk) -> Items:
        """Takes some of the table's own rows through the steps, reads them and checks them."""
        issues = []
        for step in self.steps:
            chunk, found = step.apply(chunk)
            issues += found
        items = read_items(chunk, self.columns, issues)
        items.issues.extend(check(items) for check in self.checks)
        items.issues.extend(self.limits.errors(items) if self.limits else ())
        return items

    def solver(self) -> Solve:
        return self.limits.solve if self.limits else solver_for(self.columns)

    def plan(self, chunk: Chunk, solve: Solve, in_detail: int = IN_DETAIL) -> Part:
        """The plan of those rows."""
        part = solve_items(self.read(chunk), solve, self.names, in_detail)
        request = self.columns.request
        proving, length = bool(request.settings.prove), len(part.items)
        results: dict[str, Any] = part.ranking.columns(
            self.columns.specs, part.items.is_item, proving
        )
        for section in self.sections:
            results |= section.measure(part)
        results["flags"] = flags(part.issues, length)
        results["message"] = messages(part.issues, length, request.spell)
        frame = pl.DataFrame(results, nan_to_null=True)
        return replace(part, results=frame.rename(self.columns.result_name))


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
        solve, summary = self.planner.solver(), self.summary
        for chunk in self.source.chunks():
            in_detail = max(IN_DETAIL - summary.statuses["infeasible"], 0)
            summary.add(part := self.planner.plan(chunk, solve, in_detail))
            yield part
        for doubt in summary.remarks(Level.WARNING):
            warn(doubt)


def _add_columns(
    table: Table | None, request: Request, history: Any, joins: Sequence[Any], tell: Tell
) -> tuple[Source, Source, list[Step], Request]:
    """The items as they are; with the columns of joins, sums and demand; and those steps.

    The request comes back without any mapping that a price list has used up.
    """
    steps, told = list[Step](), list[Diagnostic]()

    def say(notes: Sequence[Diagnostic]) -> None:
        for note in notes:
            told.append(note)
            tell(note)

    def add(step: Step | None, items: Source) -> Source:
        if step is None:
            return items
        steps.append(step)
        say(step.notes)
        return step.added_to(items)

    if table is not None:
        own = Source.of("the table", replace(table, notes=()), request.is_input)
        own = filtered(own, request.where, request.dates.date_order)
        say(own.table.notes)
        items = with_earlier_columns(own, request)
    elif history is not None:
        own, step = history_step(None, history, request)
        items = add(step, own)
    else:
        hint = "give a table with a row for each item, or a ", Option("history")
        raise InputError(Diagnostic(Kind.MISSING, "there are no items", hint, "items"))
    for number, other in enumerate(joins, 1):
        name = f"the joined table {number}" if len(joins) > 1 else "the joined table"
        items = add(join := join_step(items, other, name, request), items)
        left = {key: header for key, header in request.columns.items() if key != join.used_mapping}
        request = replace(request, columns=left)
    for header in request.columns.values():
        items = add(sum_step(items, header, request), items)
    if history is None:
        items = add(months := month_columns_step(items, request), items)
        needs = " is not used without ", Option("history")
        for option in () if months else request.dates.given:
            warn(Diagnostic(Kind.UNUSED, (Option(option), *needs)))
        if request.key and not joins:
            warn(Diagnostic(Kind.UNUSED, (Option("key"), *needs, " or ", Option("join"))))
    elif table is not None:
        items = add(history_step(items, history, request)[1], items)
    refuse_unmet(request.where, told)
    return own, items, steps, request


def _with_cheapest_suppliers(planner: Planner, own: Source) -> Planner:
    """Plans each item with several suppliers under each, and keeps the one that costs least."""
    for at, join in enumerate(planner.steps):
        if not isinstance(join, Join) or not (offers := join.offers):
            continue
        before, after = planner.steps[:at], planner.steps[at + 1 :]
        costs, solve, counts = [], planner.solver(), offers.counts
        for chunk in own.chunks():
            items = join.items_of(planner.read(chunk).chunk)
            for nth in range(counts.max()):
                if not (rows := (items >= 0) & (counts[items] > max(nth, 1))).any():
                    break
                tried = offers.with_nth(nth)
                trial = replace(planner, steps=[*before, replace(join, offers=tried), *after])
                part = solve_items(trial.read(chunk.take(rows)), solve)
                costs.append(offer_costs(part, tried.chosen[items[rows]]))
        if costs:
            join = replace(join, offers=offers.with_cheapest(pl.concat(costs)))
            planner = replace(planner, steps=[*before, join, *after])
    return planner


def _under_limits(planner: Planner, own: Source) -> Planner:
    """Limits tie the rows together, so all of them are held and solved to find their prices."""
    columns, limits = planner.columns, Limits.of(planner.columns, planner.names)
    read, solve = replace(planner, limits=limits).read, planner.solver()
    limits = limits.with_prices(solve_items(read(chunk), solve) for chunk in own.chunks())
    counted = {columns.headers.get(name.column, "").strip() for name in limits.names}
    columns = replace(
        columns, unused=[header for header in columns.unused if header not in counted]
    )
    return replace(planner, columns=columns, limits=limits, sections=[*planner.sections, limits])
