"""Solves one policy for many items at once."""

import functools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, warn
from .._format.sheets import Tabular
from .._inputs import forms
from .._inputs.case import merge_layers, single_policy
from .._inputs.columns import PolicyTable, explain_refusal, groups, omissible, to_array
from .._inputs.extras import without_bad
from .._inputs.family import Family, candidate_families
from .._inputs.item import missing, read_entries
from .._inputs.options import SolveOptions
from .._inputs.scenario import read_entries as read_scenario
from .._inputs.values import Entry, is_column, unit_question
from .._policy.interface import Policy
from .._policy.spec import Spec
from .._problem.precision import imprecise_rows
from .._problem.results import BOUND, PROVED, QUANTITY, Results, side
from .._problem.rows import Floats, take
from .._problem.status import STATUSES
from .._solvers.solver import Solver
from .._solvers.unused_keys import unused_key_notes
from .ties import Noise, leaders


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchSolution(Tabular):
    """What `solve_many` returns: one policy's optimum for each item, as arrays.

    A number is NaN where an item has none.

    Example:
        >>> items = {"demand_rate": [300, 1200], "ordering_cost": 50, "holding_cost": 3}
        >>> found = eoqf.solve_many("eoq", items)
        >>> len(found), found.profit.round(6).tolist(), list(found.to_dict())
        (2, [-300.0, -600.0], ['status', 'profit', 'order_quantity'])
    """

    __module__ = "eoq_framework"

    policy: str
    profit: Floats
    order_quantity: Floats
    decisions: dict[str, Floats]
    problems: dict[int, str]
    """What is wrong with each invalid or unreliable row, by position."""
    outputs: dict[str, Floats]
    """The policy's further results."""
    proved: NDArray[np.bool_]
    profit_bound: Floats
    """As in a `Solution`. A proof is tried only if `prove=True` asks for it."""
    profit_error: Floats
    """The half-width of a simulated profit's 95% interval. A formula has none."""
    _codes: NDArray[np.int8] = field(repr=False)
    _sides: dict[str, NDArray[np.int8]] = field(repr=False)
    _paired: tuple[Floats, ...] = field(default=(), repr=False)
    """The runs and the margin of a simulated rule's `Noise`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (flags := state.pop("_flags", None)) is not None:
            # Version 0.1 kept a status in three bits, and from bit 5 on two for each decision.
            state["_codes"] = (flags & 7).astype(np.int8)
            state["_sides"] = {
                name: np.array([0, -1, 1], np.int8)[flags >> (5 + 2 * position) & 3]
                for position, name in enumerate(state["decisions"])
            }
            state |= {"outputs": {}, **_no_proof(len(flags))}
        vars(self).update({"profit_error": np.broadcast_to(0.0, len(state["profit"]))} | state)

    def __len__(self) -> int:
        return len(self.profit)

    @functools.cached_property
    def status(self) -> NDArray[np.object_]:
        """Each item's `Status`."""
        return np.array(STATUSES, dtype=object).take(self._codes)

    @functools.cached_property
    def on_bound(self) -> dict[str, NDArray[np.bool_]]:
        """For each decision, whether it was optimised and sits on a bound."""
        return {name: sides != 0 for name, sides in self._sides.items()}

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns, ready for a DataFrame."""
        numbers: dict[str, NDArray[Any]]
        numbers = {
            "profit": self.profit,
            "order_quantity": self.order_quantity,
            **self.decisions,
            **self.outputs,
        }
        if self.profit_error.any():
            numbers["profit_error"] = self.profit_error
        if not np.isnan(self.profit_bound).all():
            numbers |= {"proved": self.proved, "profit_bound": self.profit_bound}
        return {"status": self.status.astype(str), **numbers}

    def _columns(self) -> Mapping[str, Any]:
        return self.to_dict()

    def __repr__(self) -> str:
        counts = np.bincount(self._codes)
        tally = [f"{n:,} {status}" for n, status in zip(counts, STATUSES, strict=False) if n]
        return f"<BatchSolution of {self.policy}: {', '.join(tally) or 'no items'}>"


def batch_leaders(results: Collection[BatchSolution]) -> NDArray[np.bool_]:
    """For each policy and item, whether that policy is best or tied for best."""
    return leaders(
        [own.profit for own in results], [Noise(own.profit_error, *own._paired) for own in results]
    )


def _no_proof(count: int) -> dict[str, Any]:
    """The columns of a batch that was not proved. They take no memory."""
    return {"proved": np.broadcast_to(False, count), "profit_bound": np.broadcast_to(np.nan, count)}


def batch_solution(spec: Spec, found: Results, problems: dict[int, str]) -> BatchSolution:
    """The public form of the results. `problems` says what is wrong with each bad row."""
    found.refuse(np.fromiter(problems, np.intp, len(problems)))
    for cause, rows in imprecise_rows(found):
        problems = problems | dict.fromkeys(rows.tolist(), cause.note)
    proof = _no_proof(len(found))
    if BOUND in found.columns:
        proof = {"proved": found[PROVED] != 0, "profit_bound": found[BOUND]}
    return BatchSolution(
        policy=spec.name,
        profit=found.profit,
        order_quantity=found[QUANTITY],
        decisions=found.group("decision"),
        problems=problems,
        outputs={name: x for name, x in found.group("output").items() if name != QUANTITY.name},
        **proof,
        profit_error=found.error,
        _codes=found.status,
        _paired=Noise.of(found)[1:] if found.group("run") else (),
        _sides={name: found[side(name)] for name in spec.decisions},
    )


_ROWS_NAMED = 5


def solve_many(
    policy: str | type[Policy],
    columns: Any,
    *,
    on_invalid: Literal["raise", "mark"] = "raise",
    **options: Unpack[SolveOptions],
) -> BatchSolution:
    """Solve one policy for many items at once. It is the fastest way in.

    Unlike `plan`, it reads no units in headers, and gives no notes.

    Args:
        policy: A policy's name or class.
        columns: A pandas, Polars or Arrow table, or a mapping of keys to arrays and to single
            values that hold for all items. NaN for a decision leaves it free in that row.
        on_invalid: "raise" refuses a bad row. "mark" gives it the status `invalid`, and solves
            the others.
        **options: As for `solve`.

    Example:
        >>> items = {"demand_rate": [300, 1200, -5], "ordering_cost": 50, "holding_cost": 3}
        >>> found = eoqf.solve_many("eoq", items, on_invalid="mark")
        >>> found.order_quantity.round(6).tolist(), list(found.problems)
        ([100.0, 200.0, nan], [2])
    """
    if on_invalid not in ("raise", "mark"):
        raise InputError(f"on_invalid = {on_invalid!r}: choose from raise, mark")
    settings = single_policy(policy, options)
    [family] = candidate_families(settings)
    [spec] = family.specs
    layers = [_entries(family, columns), read_scenario(settings.overrides)]
    entries, problems = merge_layers(family, layers, settings.free)
    table = _table(spec, entries, problems)
    found = Solver(spec, settings).solve_table(table)

    refused = found.refused_rows()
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


def _mention_unused_keys(spec: Spec, table: PolicyTable, found: Results) -> None:
    """A `BatchSolution` has no notes, so this is a warning. The first solved row decides."""
    if len(found) and math.isfinite(found.profit[row := _first_solved(found)]):
        for _, values in groups(spec, table, np.array([row])):
            point = take(found.group("decision"), slice(row, row + 1))
            for note in unused_key_notes(spec, (values or {}) | point):
                warn(note.text.removesuffix("."))


def _first_solved(found: Results) -> int:
    return 0 if math.isfinite(found.profit[0]) else int(np.argmax(np.isfinite(found.profit)))


def _entries(family: Family, columns: Any) -> list[Entry]:
    """The columns as entries. Labels and unrelated columns are left out, but a typo is kept."""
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


def _table(spec: Spec, entries: Mapping[str, Entry], problems: list[Diagnostic]) -> PolicyTable:
    """The entries as a table of numbers. It raises their problems, with those found before."""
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
    return PolicyTable(next(iter(lengths), 1), values, choices)


def _usable_supplement(
    spec: Spec, values: Mapping[str, Any], columns: Mapping[str, Entry]
) -> dict[str, Any]:
    """The optional columns, such as the lead time, with NaN for each bad cell.

    A table may have such a column for its own ends, so a bad cell costs only a warning.
    """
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
                warn(question._replace(text=f"row {above[0]}, for one: {question.text}"))
    return without_bad({name: values[name] for name in spec.supplement if name in values}, bad)


def _cell(column: Any, row: int) -> Any:
    return getattr(column, "iloc", column)[row]


def _as_given(
    spec: Spec, table: PolicyTable, given: Mapping[str, Entry], row: int
) -> dict[str, Entry]:
    """A row's entries, with unreadable cells as the caller wrote them."""
    entries = table.entries(spec, row)
    for name, entry in entries.items():
        if isinstance(entry.value, float) and entry.value == np.inf:
            entries[name] = Entry(name, _cell(given[name].value, row))
    return entries
