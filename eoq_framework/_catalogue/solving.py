"""Solves one chunk's items under each policy, and gives that part of the plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._api.solve import report_failures
from .._api.solve_many import Regrouped, solve_table
from .._errors import EoqfError, Kind, PolicyError, TraceError
from .._inputs.columns import Table, groups
from .._policy import keys
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.results import Results
from .._problem.rows import Mask, row_of, take
from .._solvers.solver import Solver
from .column_map import ColumnMap
from .issues import Issue, Level, warning
from .items import Items, policy_table
from .ranking import Ranking
from .refusals import find_invalid
from .result_names import DAYS_BETWEEN_ORDERS, output_names
from .result_notes import notes_on_results

_VALIDATED_ROWS = 1000


@dataclass(frozen=True)
class Solved:
    """A chunk's items with their results."""

    items: Items
    tables: Mapping[Spec, Table]
    """The values that each policy was given."""
    ranking: Ranking
    invalid: Mask
    issues: Sequence[Issue]
    """All that the plan says of the rows, in the order in which it is said."""


def solve_items(
    items: Items,
    columns: ColumnMap,
    solvers: Mapping[Spec, Solver],
    names: Sequence[str],
    in_detail: int,
    solve: Callable[[Items, Mapping[Spec, Table]], dict[Spec, Results]] | None = None,
) -> Solved:
    """`names` are the plan's decisions and outputs. See `notes_on_results` for `in_detail`.

    `solve` takes the place of the solvers, for a plan under limits.
    """
    tables = {spec: policy_table(items, columns, spec) for spec in solvers}
    results = solve(items, tables) if solve else _solve(tables, solvers)
    invalid, issues = find_invalid(items, columns, tables, results)
    valid = items.is_item & ~invalid
    if not valid.all():
        for found in results.values():
            found.refuse(np.flatnonzero(~valid))
    ranking = Ranking(results, names)
    for issue in (issue for issue in items.issues if issue.level is Level.WARNING):
        # What is missing may be why a row is invalid. Other doubts can wait until it is mended.
        is_cause = issue.diagnostic.kind is Kind.MISSING
        issues.append(issue.among(items.is_item if is_cause else valid))
    issues += [warning(np.flatnonzero(valid), doubt) for doubt in columns.warnings]
    issues += [issue for issue in items.issues if issue.level is Level.SKIPPED]
    issues += [issue.among(valid) for issue in items.issues if issue.level is Level.ROUTINE]
    issues += notes_on_results(items, columns, tables, ranking, in_detail)
    return Solved(items, tables, ranking, invalid, [issue for issue in issues if len(issue.rows)])


def _solve(tables: Mapping[Spec, Table], solvers: Mapping[Spec, Solver]) -> dict[Spec, Results]:
    """A policy whose own code fails is left out with a warning, unless all fail."""
    results, failed, regrouped = {}, {}, Regrouped(tables)
    for spec, solver in solvers.items():
        try:
            results[spec] = regrouped.solve(solver)
        except TraceError:
            raise
        except PolicyError as error:
            failed[spec.name] = error
    report_failures(failed, others=len(results))
    return results


def result_names(sample: Items, columns: ColumnMap) -> list[str]:
    """The order quantity, the decisions and the outputs, in the order of the plan's columns."""
    given = frozenset({*columns.entries, *columns.extras.with_column})
    names = [keys.ORDER_QUANTITY, *(name for spec in columns.specs for name in spec.decisions)]
    names += [name for spec in columns.specs for name in output_names(spec, given)]
    for spec in (spec for spec in columns.specs if "outputs" in spec.hooks):
        names += _outputs_for_rows(spec, policy_table(sample, columns, spec), columns)
    ordered = sorted(dict.fromkeys(names), key=keys.ORDER_NOW.__eq__)
    return [*ordered, DAYS_BETWEEN_ORDERS] if columns.shows_days_between_orders else ordered


def _outputs_for_rows(spec: Spec, table: Table, columns: ColumnMap) -> list[str]:
    """A policy may have further outputs for the keys and choices that the rows give it."""
    count = min(table.length, _VALIDATED_ROWS) if spec.needs_pydantic else table.length
    names: list[str] = []
    for members, values in groups(spec, table, slice(0, count)):
        if values is None:
            continue
        try:
            names += Model(spec, row_of(values, 0)).outputs(dict.fromkeys(spec.decisions, 1.0))
        except EoqfError:  # The outputs have no value there, so a few real optima must show them.
            rows = np.arange(count)[members][:10]
            few = Table(len(rows), take(table.values, rows), table.choices, table.defaulted)
            try:
                names += solve_table(Solver(spec, columns.request.settings), few).group("output")
            except PolicyError:
                break  # The failure is reported when the items are solved.
    return names
