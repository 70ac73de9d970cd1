"""Solves one chunk's items under each policy, and gives that `Part` of the plan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from .._api.solve import report_failures
from .._errors import EoqfError, Kind, PolicyError, TraceError
from .._inputs.columns import PolicyTable, groups
from .._policy import keys
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.results import Results
from .._problem.rows import Mask, row_of, take
from .._solvers.solver import Solver
from .column_map import ColumnMap
from .issues import Issue, Level, at_level, warning
from .items import Items
from .ranking import Ranking
from .refusals import find_invalid
from .result_columns import DAYS_BETWEEN_ORDERS, output_names
from .result_notes import notes_on_results

Solve = Callable[[Items], dict[Spec, Results]]
_VALIDATED_ROWS = 1000


@dataclass(frozen=True)
class Part:
    """Some rows of the plan."""

    items: Items
    ranking: Ranking
    invalid: Mask
    issues: list[Issue]
    """All that the plan says of the rows, in the order in which it is said."""
    results: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The columns that follow the table's own, under their headers. The last is the message."""


def solver_for(columns: ColumnMap) -> Solve:
    """Solves under each policy. One whose code fails is left out with a warning, unless all do."""
    solvers = {spec: Solver(spec, columns.request.settings) for spec in columns.specs}

    def solve(items: Items) -> dict[Spec, Results]:
        results, failed = {}, {}
        for spec, solver in solvers.items():
            try:
                results[spec] = solver.solve_table(items.tables[spec])
            except TraceError:
                raise
            except PolicyError as error:
                failed[spec.name] = error
        report_failures(failed, others=len(results))
        return results

    return solve


def solve_items(items: Items, solve: Solve, names: Sequence[str] = (), in_detail: int = 0) -> Part:
    """Solves the items, marks the invalid ones, ranks the policies and collects the issues.

    `names` are the plan's decisions and outputs. See `notes_on_results` for `in_detail`.
    """
    results = solve(items)
    invalid, issues = find_invalid(items, results)
    if not (valid := items.is_item & ~invalid).all():
        for found in results.values():
            found.refuse(np.flatnonzero(~valid))
    ranking = Ranking(results, names)
    for issue in at_level(items.issues, Level.WARNING):
        # What is missing may be why a row is invalid. Other doubts can wait until it is mended.
        issues.append(
            issue.among(items.is_item if issue.diagnostic.kind is Kind.MISSING else valid)
        )
    issues += [warning(valid, doubt) for doubt in items.columns.warnings]
    issues += at_level(items.issues, Level.SKIPPED)
    issues += [issue.among(valid) for issue in at_level(items.issues, Level.ROUTINE)]
    issues += notes_on_results(items, ranking, in_detail)
    return Part(items, ranking, invalid, [issue for issue in issues if len(issue.rows)])


def result_names(sample: Items) -> list[str]:
    """The order quantity, the decisions and the outputs, in the order of the plan's columns.

    They are named before any row is solved, since a plan's header comes first.
    """
    columns, specs = sample.columns, sample.columns.specs
    given = frozenset({*columns.entries, *columns.extras, *columns.unreadable})
    names = [keys.ORDER_QUANTITY, *(name for spec in specs for name in spec.decisions)]
    names += [name for spec in specs for name in output_names(spec, given)]
    names += [name for spec in specs if "outputs" in spec.hooks for name in _outputs(spec, sample)]
    ordered = sorted(dict.fromkeys(names), key=keys.ORDER_NOW.__eq__)
    return [*ordered, DAYS_BETWEEN_ORDERS] if columns.shows_days_between_orders else ordered


def _outputs(spec: Spec, sample: Items) -> list[str]:
    """A policy may have further outputs for the keys and choices that the rows give it."""
    table, settings, names = sample.tables[spec], sample.columns.request.settings, list[str]()
    count = min(table.length, _VALIDATED_ROWS) if spec.needs_pydantic else table.length
    for members, values in groups(spec, table, slice(0, count)):
        if values is None:
            continue
        try:
            names += Model(spec, row_of(values, 0)).outputs(dict.fromkeys(spec.decisions, 1.0))
        except EoqfError:  # The outputs have no value there, so a few real optima must show them.
            rows = np.arange(count)[members][:10]
            few = PolicyTable(len(rows), take(table.values, rows), table.choices, table.defaulted)
            try:
                names += Solver(spec, settings).solve_table(few).group("output")
            except PolicyError:
                break  # The failure is reported when the items are solved.
    return names
