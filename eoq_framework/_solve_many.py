"""Solving many items at once."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from ._engine import outcome
from ._engine.outcome import Floats, Outcome, take
from ._engine.remarks import Remark, remarks
from ._engine.solver import Solver
from ._errors import InputError, warn
from ._inputs import forms
from ._inputs.case import merge_layers, single_policy
from ._inputs.columns import Table, explain_refusal, groups, omissible, to_array
from ._inputs.family import Lineup, candidate_lineups
from ._inputs.item import missing_problem, read_entries
from ._inputs.scenario import read_entries as read_scenario
from ._inputs.values import Entry
from ._options import SolveOptions
from ._policy import Policy
from ._spec import Spec

_CHUNK = 1 << 18
"""Rows converted and solved at a time, which bounds the working memory."""
_ROWS_NAMED = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchSolution:
    """One policy's optimum for each item. Numbers are NaN where an item has none."""

    policy: str
    profit: Floats
    order_quantity: Floats
    decisions: dict[str, Floats]
    problems: dict[int, str]
    """What is wrong with each invalid row, by position."""
    _flags: NDArray[np.uint32] = field(repr=False)

    def __len__(self) -> int:
        return len(self.profit)

    @functools.cached_property
    def status(self) -> NDArray[np.object_]:
        """Each item's `Status`."""
        return np.array(outcome.STATUSES, dtype=object).take(self._flags & outcome.STATUS_MASK)

    @functools.cached_property
    def on_bound(self) -> dict[str, NDArray[np.bool_]]:
        """For each decision, whether it was optimised and sits on a bound."""
        return {
            name: self._flags & sum(outcome.bound_flags(position).values()) != 0
            for position, name in enumerate(self.decisions)
        }

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns, ready for a DataFrame."""
        numbers = {"profit": self.profit, "order_quantity": self.order_quantity, **self.decisions}
        return {"status": self.status.astype(str), **numbers}

    def __repr__(self) -> str:
        counts = np.bincount(self._flags & outcome.STATUS_MASK)
        tally = [
            f"{n:,} {status}" for n, status in zip(counts, outcome.STATUSES, strict=False) if n
        ]
        return f"<BatchSolution of {self.policy}: {', '.join(tally) or 'no items'}>"


def solve_many(
    policy: str | type[Policy],
    columns: Any,
    *,
    on_invalid: Literal["raise", "mark"] = "raise",
    **options: Unpack[SolveOptions],
) -> BatchSolution:
    """Solve one policy for many items.

    `columns` is a pandas or Polars DataFrame, or maps names to arrays and to single values that
    hold for all items. NaN for a decision leaves it free for that item. With `on_invalid="mark"`,
    bad rows get the status `invalid` and the others are solved.
    """
    if on_invalid not in ("raise", "mark"):
        raise InputError(f"on_invalid = {on_invalid!r}: choose from raise, mark")
    settings = single_policy(policy, options)
    [lineup] = candidate_lineups(settings)
    [spec] = lineup.specs
    layers = [_entries(lineup, columns), read_scenario(settings.overrides)]
    entries, problems = merge_layers(lineup, layers, settings.free)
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
    return batch_solution(spec, found, explained)


def batch_solution(spec: Spec, found: Outcome, problems: dict[int, str]) -> BatchSolution:
    found.refuse(np.fromiter(problems, np.intp, len(problems)))
    profit, quantity, *decisions = found.numbers
    return BatchSolution(
        policy=spec.name,
        profit=profit,
        order_quantity=quantity,
        decisions=dict(zip(spec.decisions, decisions, strict=True)),
        problems=problems,
        _flags=found.flags,
    )


def solve_table(solver: Solver, table: Table) -> Outcome:
    count = len(solver.spec.decisions)
    found = Outcome.empty(count, table.length)
    for start in range(0, table.length, _CHUNK):
        rows = slice(start, min(start + _CHUNK, table.length))
        chunk = found.view(rows)
        for members, values in groups(solver.spec, table, rows):
            if values is None:
                chunk.refuse(members)
            elif isinstance(members, slice):
                solver.solve(values, chunk)
            else:
                part = Outcome.empty(count, len(members))
                solver.solve(values, part)
                chunk.put(members, part.numbers, part.flags)
    return found


def refused_rows(found: Outcome) -> NDArray[np.intp]:
    bits = outcome.INVALID | outcome.MISPLACED
    if not np.bitwise_or.reduce(found.flags) & bits:
        return np.empty(0, np.intp)
    return np.flatnonzero(found.flags & bits)


def _is_column(value: Any) -> bool:
    sized = hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0
    return sized and not isinstance(value, (str, bytes, Mapping))


def _entries(lineup: Lineup, columns: Any) -> list[Entry]:
    """Labels, and a DataFrame's other columns, are passed over; a mistyped key is not."""
    if isinstance(columns, Mapping):
        entries = read_scenario(columns)
    elif hasattr(columns, "columns"):
        pairs = columns.items() if hasattr(columns, "items") else columns.to_dict().items()
        entries = [Entry(str(key), column) for key, column in pairs]
    else:
        raise InputError(f"columns must be a mapping or a DataFrame, not {type(columns).__name__}")
    kept = []
    for entry in entries:
        if lineup.vocabulary.find(entry.key) or not _is_column(entry.value):
            kept.append(entry)
        elif isinstance(columns, Mapping):
            first = next(iter(entry.value), None)
            if lineup.vocabulary.nearest(entry.key, 0.8) or not isinstance(first, str):
                kept.append(entry)
        elif name := lineup.vocabulary.nearest(entry.key, 0.8):
            warn(f"the column {entry.key!r} is not used; did you mean {name}?")
    return kept


def _table(spec: Spec, entries: Mapping[str, Entry], problems: list[str]) -> Table:
    fields, blanks = forms.input_fields(spec), omissible(spec, entries)
    columns = {k: e for k, e in entries.items() if k in fields and _is_column(e.value)}
    singles = {
        name: entry
        for name, entry in entries.items()
        if name in fields and name not in columns
        if name not in blanks or entry.value == entry.value
    }
    values, unreadable = read_entries(spec, singles)
    problems += unreadable
    problems += [f"{name} is given twice; keep one" for name in values.keys() & columns.keys()]
    problems += [missing_problem(spec, name) for name in forms.missing_keys(spec, entries)]
    choices = {}
    for name, entry in columns.items():
        values[name], distinct = to_array(fields[name], entry.key, entry.value)
        if distinct is not None:
            choices[name] = distinct
    lengths = {len(values[name]): name for name in columns}
    if len(lengths) > 1:
        listing = ", ".join(f"{name} has {length:,}" for length, name in lengths.items())
        problems.append(f"the columns differ in length: {listing}")
    if problems:
        raise InputError(*problems)
    return Table(next(iter(lengths), 1), values, choices)


def _as_given(spec: Spec, table: Table, given: Mapping[str, Entry], row: int) -> dict[str, Entry]:
    """A row's entries, with unreadable cells as the caller wrote them."""
    entries = table.entries(spec, row)
    for name, entry in entries.items():
        if entry.value == np.inf:
            column = given[name].value
            entries[name] = Entry(name, getattr(column, "iloc", column)[row])
    return entries


def table_remarks(
    spec: Spec, table: Table, decisions: Mapping[str, Floats], rows: NDArray[np.intp]
) -> Iterator[Remark]:
    """The policy's notes on the solved `rows` of a table."""
    part = Table(len(rows), take(table.values, rows), table.choices)
    for members, values in groups(spec, part, slice(0, len(rows))) if len(rows) else ():
        chosen = rows[members]
        for remark in remarks(spec, (values or {}) | take(decisions, chosen), len(chosen)):
            yield replace(remark, rows=chosen[remark.rows])
