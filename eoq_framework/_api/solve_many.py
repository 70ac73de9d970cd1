"""Solving many items at once."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Unpack

import numpy as np

from .._errors import Diagnostic, InputError, Kind, warn
from .._inputs import forms
from .._inputs.case import merge_layers, single_policy
from .._inputs.columns import Table, explain_refusal, groups, omissible, to_array
from .._inputs.extras import without_bad
from .._inputs.family import Family, candidate_families
from .._inputs.item import read_entries
from .._inputs.options import SolveOptions
from .._inputs.scenario import read_entries as read_scenario
from .._inputs.validation import missing
from .._inputs.values import Entry, is_column, unit_question
from .._policy.interface import Policy
from .._policy.spec import Spec
from .._problem.results import Results
from .._problem.rows import take
from .._solvers.solver import Solver
from .._solvers.unused_keys import unused_key_notes
from .batch_solution import BatchSolution, batch_solution
from .tables import refused_rows, solve_table

_ROWS_NAMED = 5


def solve_many(
    policy: str | type[Policy],
    columns: Any,
    *,
    on_invalid: Literal["raise", "mark"] = "raise",
    **options: Unpack[SolveOptions],
) -> BatchSolution:
    """Solve one policy for many items.

    `columns` is a pandas, Polars or Arrow table, or maps names to arrays and to single values that
    hold for all items. NaN for a decision leaves it free for that item. With `on_invalid="mark"`,
    bad rows get the status `invalid` and the others are solved.
    """
    if on_invalid not in ("raise", "mark"):
        raise InputError(f"on_invalid = {on_invalid!r}: choose from raise, mark")
    settings = single_policy(policy, options)
    [family] = candidate_families(settings)
    [spec] = family.specs
    layers = [_entries(family, columns), read_scenario(settings.overrides)]
    entries, problems = merge_layers(family, layers, settings.free)
    table = _table(spec, entries, problems)
    found = solve_table(Solver(spec, settings), table)

    refused = refused_rows(found)
    explained = {
        row: "; ".join(explain_refusal(spec, _as_given(spec, table, entries, row)))
        for row in (refused if on_invalid == "mark" else refused[:_ROWS_NAMED]).tolist()
    }
    if explained and on_invalid == "raise":
        more = len(refused) - len(explained)
        rest = [f"and {more:,} more rows; on_invalid='mark' solves the others"] if more else []
        raise InputError(*(f"row {row}: {text}" for row, text in explained.items()), *rest)
    _mention_unused_keys(spec, table, found)
    return batch_solution(spec, found, explained)


def _mention_unused_keys(spec: Spec, table: Table, found: Results) -> None:
    """A `BatchSolution` has no notes, so this is a warning. The first solved row decides."""
    if len(found) and math.isfinite(found.profit[row := _first_solved(found)]):
        for _, values in groups(spec, table, np.array([row])):
            point = take(found.group("decision"), slice(row, row + 1))
            for note in unused_key_notes(spec, (values or {}) | point):
                warn(note.text.removesuffix("."))


def _first_solved(found: Results) -> int:
    return 0 if math.isfinite(found.profit[0]) else int(np.argmax(np.isfinite(found.profit)))


def _entries(family: Family, columns: Any) -> list[Entry]:
    """Labels, and a DataFrame's other columns, are passed over; a mistyped key is not."""
    if isinstance(columns, Mapping):
        entries = read_scenario(columns)
    elif hasattr(columns, "collect_schema") and hasattr(columns, "collect"):
        return _entries(family, columns.collect())
    elif hasattr(columns, "column_names") and hasattr(columns, "itercolumns"):
        arrays = (column.to_numpy(zero_copy_only=False) for column in columns.itercolumns())
        entries = list(map(Entry, columns.column_names, arrays))
    elif hasattr(columns, "columns"):
        pairs = columns.items() if hasattr(columns, "items") else columns.to_dict().items()
        entries = [Entry(str(key), column) for key, column in pairs]
    else:
        raise InputError(f"columns must be a mapping or a DataFrame, not {type(columns).__name__}")
    kept = []
    for entry in entries:
        if family.vocabulary.find(entry.key) or not is_column(entry.value):
            kept.append(entry)
            continue
        name = family.vocabulary.nearest(entry.key, 0.8)
        name = None if name in family.vocabulary.supplements else name
        if isinstance(columns, Mapping):
            if name or not isinstance(next(iter(entry.value), None), str):
                kept.append(entry)
        elif name:
            warn(f"the column {entry.key!r} is not used; did you mean {name}?")
    return kept


def _table(spec: Spec, entries: Mapping[str, Entry], problems: list[Diagnostic]) -> Table:
    fields, blanks = forms.input_fields(spec), omissible(spec, entries)
    columns = {
        k: e for k, e in entries.items() if k in fields and is_column(e.value, fields[k].depth)
    }
    singles = {
        name: entry
        for name, entry in entries.items()
        if name in fields and name not in columns
        if name not in blanks or fields[name].depth or entry.value == entry.value
    }
    values, unreadable = read_entries(spec, singles)
    problems += unreadable
    problems += [
        Diagnostic(Kind.CONFLICT, f"{name} is given twice", "keep one", name)
        for name in values.keys() & columns.keys()
    ]
    problems += missing(spec, entries)
    choices = {}
    for name, entry in columns.items():
        try:
            values[name], distinct = to_array(fields[name], entry.key, entry.value)
        except InputError:
            if name not in spec.supplement:
                raise
            values[name], distinct = np.full(len(entry.value), np.inf), None
        if distinct is not None:
            choices[name] = distinct
    lengths = {len(values[name]): name for name in columns}
    if len(lengths) > 1:
        listing = ", ".join(f"{name} has {length:,}" for length, name in lengths.items())
        problems.append(Diagnostic(Kind.CONFLICT, f"the columns differ in length: {listing}"))
    if problems:
        raise InputError(*problems)
    values |= _usable_supplement(spec, values, columns)
    return Table(next(iter(lengths), 1), values, choices)


def _usable_supplement(
    spec: Spec, values: Mapping[str, Any], columns: Mapping[str, Entry]
) -> dict[str, Any]:
    """A table may have such columns for its own ends, so a bad cell costs only a warning."""
    bad = {}
    for name in (name for name in columns if name in spec.supplement):
        field, entry, column = spec.supplement[name], columns[name], values[name]
        bad[name] = ~(field.accepts(column) | np.isnan(column))
        for row in np.flatnonzero(bad[name])[:1].tolist():
            cell = Entry(entry.key, _cell(entry.value, row))
            for problem in read_entries(spec, {name: cell})[1]:
                warn(f"row {row}, for one: {problem}; what rests on it is NaN")
        above = np.flatnonzero(column > 1)
        if field.needs_unit and 2 * len(above) > len(column):
            cell = Entry(entry.key, _cell(entry.value, int(above[0])))
            if question := unit_question(field, cell):
                warn(question._replace(fault=f"row {above[0]}, for one: {question.fault}"))
    return without_bad({name: values[name] for name in spec.supplement if name in values}, bad)


def _cell(column: Any, row: int) -> Any:
    return getattr(column, "iloc", column)[row]


def _as_given(spec: Spec, table: Table, given: Mapping[str, Entry], row: int) -> dict[str, Entry]:
    """A row's entries, with unreadable cells as the caller wrote them."""
    entries = table.entries(spec, row)
    for name, entry in entries.items():
        if isinstance(entry.value, float) and entry.value == np.inf:
            entries[name] = Entry(name, _cell(given[name].value, row))
    return entries
