"""`make_plan`: the one way from a table and a request to a `Plan`, for the command and for Python.

It decides all that concerns the table as a whole, and keeps that in a `Planner`. After that the
rows can be planned in chunks of any size, in any order and on any machine.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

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


class PlanInputs(NamedTuple):
    """What a plan is made from."""

    table: Table | None
    """The items. Without it, they are those of the history."""
    request: Request
    history: Any
    """A path or a frame, a list of those, or `None`."""
    joins: Sequence[Any]
    """Paths or frames."""


def make_plan(inputs: PlanInputs, tell: Tell) -> "Plan":
    """Decides how to plan a table; `Plan.parts` does it. `tell` gets each note on its reading."""
    original, extended, steps, request = _add_columns(inputs, tell)

    demand = next((step for step in steps if isinstance(step, Demand)), None)
    months = demand.columns if isinstance(demand, FromColumns) else ()
    if request.replay:
        columns, replay = map_columns_for_replay(extended, request, months, demand)
    else:
        columns, replay = map_columns(extended, request, months), None
    steps.append(find_non_items(extended, columns))

    planner = _with_cheapest_suppliers(Planner(steps, columns, original.row_filter), original)
    sample = planner.read(original.sample)
    sections: list[Section] = []
    if request.best_possible:
        sections.append(Gaps(sample))
    if replay:
        sections.append(replay)
    checks = choose_checks(sample, lambda: map(planner.read, original.chunks()))
    planner = replace(planner, checks=checks, names=result_names(sample), sections=sections)
    if request.limits:
        planner = _under_limits(planner, original)
    for doubt in columns.warnings:
        warn(doubt)
    return Plan(original, planner, Summary(columns, original.table.row_word, planner.sections))


class _Extended(NamedTuple):
    """The items before and after joins, sums and demand have added their columns."""

    original: Source
    extended: Source
    steps: list[Step]
    """They add those columns to a chunk."""
    request: Request
    """Without any mapping that a price list has used up."""


def _add_columns(inputs: PlanInputs, tell: Tell) -> _Extended:
    """Takes a sample of the items, and decides each step that adds columns to them."""
    table, request, history, joins = inputs
    steps: list[Step] = []
    told: list[Diagnostic] = []

    def say(notes: Sequence[Diagnostic]) -> None:
        for note in notes:
            told.append(note)
            tell(note)

    def add(step: Step, items: Source) -> Source:
        steps.append(step)
        say(step.notes)
        return step.added_to(items)

    if table is not None:
        original = Source.of("the table", replace(table, notes=()), request.is_input)
        original = filtered(original, request.where, request.dates.date_order)
        say(original.table.notes)
        items = with_earlier_columns(original, request)
    elif history is not None:
        original, demand = history_step(None, history, request)
        items = add(demand, original)
    else:
        hint = "give a table with a row for each item, or a ", Option("history")
        raise InputError(Diagnostic(Kind.MISSING, "there are no items", hint, "items"))

    for number, other in enumerate(joins, 1):
        name = f"the joined table {number}" if len(joins) > 1 else "the joined table"
        join = join_step(items, other, name, request)
        items = add(join, items)
        left = {key: header for key, header in request.columns.items() if key != join.used_mapping}
        request = replace(request, columns=left)
    for header in request.columns.values():
        if total := sum_step(items, header, request):
            items = add(total, items)

    if history is None:
        needs = " is not used without ", Option("history")
        if months := month_columns_step(items, request):
            items = add(months, items)
        else:
            for option in request.dates.given:
                warn(Diagnostic(Kind.UNUSED, (Option(option), *needs)))
        if request.key and not joins:
            warn(Diagnostic(Kind.UNUSED, (Option("key"), *needs, " or ", Option("join"))))
    elif table is not None:
        _, demand = history_step(items, history, request)
        items = add(demand, items)
    refuse_unmet(request.where, told)
    return _Extended(original, items, steps, request)


@dataclass(frozen=True)
class Plan:
    """The plan of a table. Its rows are solved as `parts` is read, so a long one is never held."""

    source: Source
    """The items, without the columns that the planner adds."""
    planner: "Planner"
    summary: Summary
    """It is complete once all the parts have been read."""

    @property
    def history(self) -> FromHistory | None:
        """The step that looks up each row's item in the history, if there is one."""
        return next((step for step in self.planner.steps if isinstance(step, FromHistory)), None)

    def parts(self) -> Iterator[Part]:
        """Plans the table from the top, a chunk at a time, and then warns of doubtful rows."""
        solve = self.planner.solver()
        for chunk in self.source.chunks():
            in_detail = max(IN_DETAIL - self.summary.statuses["infeasible"], 0)
            part = self.planner.plan(chunk, solve, in_detail)
            self.summary.add(part)
            yield part
        for doubt in self.summary.remarks(Level.WARNING):
            warn(doubt)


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
        if self.limits:
            items.issues.extend(self.limits.errors(items))
        return items

    def solver(self) -> Solve:
        """What solves a chunk's items under each policy."""
        return self.limits.solve if self.limits else solver_for(self.columns)

    def plan(self, chunk: Chunk, solve: Solve, in_detail: int = IN_DETAIL) -> Part:
        """The plan of some rows: reads them, solves them, and lays out the result columns."""
        part = solve_items(self.read(chunk), solve, self.names, in_detail)
        request, length = self.columns.request, len(part.items)
        results: dict[str, Any] = part.ranking.columns(
            self.columns.specs, part.items.is_item, proving=bool(request.settings.prove)
        )
        for section in self.sections:
            results |= section.measure(part)
        results["flags"] = flags(part.issues, length)
        results["message"] = messages(part.issues, length, request.spell)
        frame = pl.DataFrame(results, nan_to_null=True)
        return replace(part, results=frame.rename(self.columns.result_name))


def _with_cheapest_suppliers(planner: Planner, source: Source) -> Planner:
    """Plans each item with several suppliers under each, and keeps the one that costs least."""
    for index, join in enumerate(planner.steps):
        if not isinstance(join, Join) or not (offers := join.offers):
            continue
        before, after = planner.steps[:index], planner.steps[index + 1 :]
        costs, solve, counts = [], planner.solver(), offers.counts
        for chunk in source.chunks():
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


def _under_limits(planner: Planner, source: Source) -> Planner:
    """Limits tie the rows together, so all of them are held and solved to find their prices."""
    columns, limits = planner.columns, Limits.of(planner.columns, planner.names)
    read, solve = replace(planner, limits=limits).read, planner.solver()
    limits = limits.with_prices(solve_items(read(chunk), solve) for chunk in source.chunks())
    counted = {columns.headers.get(name.column, "").strip() for name in limits.names}
    columns = replace(
        columns, unused=[header for header in columns.unused if header not in counted]
    )
    return replace(planner, columns=columns, limits=limits, sections=[*planner.sections, limits])
