"""Solves the policies again as one or two inputs vary, and finds where the best one changes."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from .._api.profit_grid import check_size
from .._api.solution import measure
from .._api.solve import compare_case, report_failures, solve_item
from .._api.solve_many import BatchSolution, batch_leaders
from .._api.ties import Noise, leaders
from .._errors import (
    Diagnostic,
    EoqfError,
    InputError,
    Kind,
    Option,
    PolicyError,
    TraceError,
    diagnostics_of,
    suggestion,
    warn,
)
from .._inputs import forms
from .._inputs.case import Case, Draft, build_case, gather
from .._inputs.extras import standing_notes
from .._inputs.forms import input_fields
from .._inputs.item import Item, amended, read_entries
from .._inputs.options import CompareOptions, Settings, listed
from .._inputs.ranges import MAX_VALUES, read_values
from .._inputs.scenario import Scenario
from .._inputs.values import Entry
from .._policy import keys
from .._problem.status import Status
from .._solvers.solver import backend_for, table_notes
from .region import mesh
from .sweep_result import Sweep, Switch
from .variations import Variations, around
from .views import on_steps


def sweep(
    scenario: Scenario | None = None,
    *,
    vary: Mapping[str, Any],
    hold: str | Sequence[str] = (),
    **options: Unpack[CompareOptions],
) -> Sweep:
    """Solve the policies at every value of one or two inputs.

    Args:
        scenario: The item's values, as a mapping or a path. By default, as for `compare`.
        vary: The values of each input: a sequence, or text such as "7,8,9", "7:11:21" (21 points)
            or "-20%:+20%".
        hold: Decisions that stay at each policy's optimum for the scenario as given.
        **options: As for `compare`.

    Example:
        >>> item = {"ordering_cost": 50, "holding_cost": 3}
        >>> study = eoqf.sweep(item, vary={"demand_rate": [300, 1200]}, policies=["eoq"])
        >>> study.results["eoq"].order_quantity.round(6).tolist()
        [100.0, 200.0]
    """
    return run_sweep(scenario, vary, listed(hold), Settings(options))


def run_sweep(
    scenario: Scenario | None,
    vary: Mapping[str, Any],
    hold: Sequence[str],
    settings: Settings,
    points: int = 11,
) -> Sweep:
    """What `sweep` does. `points` is the length of a range that states none."""
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
        raise InputError(
            Diagnostic(
                Kind.MISSING,
                ("vary one or two inputs, as in ", Option("vary", "20:30", "unit_cost")),
            )
        )
    draft = gather(scenario, settings, list(vary))
    axes = _read_axes(draft, vary, settings, points)
    case = build_case(draft)
    check_size([len(values) for values in axes.values()], MAX_VALUES)
    names = [_held_name(case, key, axes) for key in hold]
    base = compare_case(case, settings)
    held = {s.policy: {n: s.decisions[n] for n in names if n in s.decisions} for s in base}
    items = [_holding(item, held[item.spec.name]) for item in case.items if item.spec.name in held]
    for name in axes:
        if not any(name in forms.input_fields(item.spec) for item in items):
            warn(f"{name} changes nothing: none of the policies that run uses it")
    fields = case.family.vocabulary.fields
    arrays = {n: np.array(v, float if fields[n].numeric else object) for n, v in axes.items()}
    columns = mesh(arrays, {})

    needed = [around(case.item_of(s.policy), s, settings) for s in base]
    asked, settings = settings, max(needed, key=lambda own: bool(own.prove))
    studies, results, failed = [], {}, {}
    for item in items:
        try:
            study = Variations(item, columns)
            results[item.spec.name] = study.solve(settings)
            studies.append((item, study))
        except PolicyError as error:
            if isinstance(error, TraceError):
                raise
            failed[item.spec.name] = error
    report_failures(failed, others=len(results))

    ahead = batch_leaders(results.values())
    notes: dict[str, dict[int, str]] = {name: {} for name in results}
    for (_, study), (name, result), leads in zip(studies, results.items(), ahead, strict=True):
        for note in table_notes(study.spec, study.table, result.decisions, leads.nonzero()[0]):
            for row, text in zip(note.rows.tolist(), note.texts(), strict=True):
                notes[name][row] = f"{notes[name].get(row, '')} {text}".lstrip()
    return Sweep(
        family=case.family.name,
        values=arrays,
        results=results,
        held={name: held[name] for name in results if held[name]},
        switches=find_switches([item for item, _ in studies], arrays, ahead, settings),
        notes=notes,
        skipped=case.skipped,
        _units={name: field.unit for name, field in fields.items()},
        _measure=measure(base.results),
        _bases={
            item.spec.name: dataclasses.replace(
                base[item.spec.name],
                _order_terms=tuple(item.spec.order_keys.keys() & {*item.values, *columns}),
                _proof_wanted=bool(asked.prove),
                _standing=standing_notes(item.spec, {*item.given, *columns}),
            )
            for item, _ in studies
        },
        _reasons=[
            reason
            for item, _ in studies
            for reason in _first_without_result(item, columns, results[item.spec.name], settings)
        ],
    )


def _first_without_result(
    item: Item, columns: Mapping[str, NDArray[Any]], result: BatchSolution, settings: Settings
) -> Iterator[tuple[int, str, str]]:
    """The row, policy and reason of the first infeasible point, and of the first unbounded one."""
    for status in (Status.INFEASIBLE, Status.UNBOUNDED):
        for row in np.flatnonzero(result.status == status)[:1].tolist():
            point = {name: column[row : row + 1].tolist()[0] for name, column in columns.items()}
            with contextlib.suppress(EoqfError):
                again = solve_item(amended(item, point), settings.proving(False))
                if again.status is status:
                    yield row, item.spec.name, again.notes[0]


def _holding(item: Item, pins: Mapping[str, float]) -> Item:
    """The item with these decisions pinned."""
    if any(np.isnan(value) for value in pins.values()):
        raise InputError(f"{item.spec.name} has no optimum in the scenario to hold a decision at")
    return dataclasses.replace(item, given={**item.given, **pins})


def _held_name(case: Case, key: str, axes: Mapping[str, Any]) -> str:
    vocabulary = case.family.vocabulary
    name = vocabulary.find(key)
    if name is None or name not in vocabulary.decisions:
        hint = suggestion(key, vocabulary.decisions)
        text = Option("hold", key), " is not a decision, so it cannot be held"
        raise InputError(Diagnostic(Kind.UNKNOWN, text, hint, "hold", key))
    if name in axes:
        raise InputError(
            Diagnostic(Kind.CONFLICT, f"{name} is both varied and held", "keep one", name)
        )
    return name


def _read_axes(
    draft: Draft, vary: Mapping[str, Any], settings: Settings, points: int
) -> dict[str, list[Any]]:
    """The values of each varied input. If the scenario lacks one, it gains the first of them."""
    vocabulary = draft.family.vocabulary
    known, unknown, problems = vocabulary.sort(Entry(key, value) for key, value in vary.items())
    problems += [vocabulary.unknown(entry.key) for entry in unknown]
    bases = {name: field.default for name, field in vocabulary.fields.items()}
    for spec in draft.family.specs:
        bases.update(read_entries(spec, draft.entries)[0])
    axes = {}
    for name, entry in known.items():
        field = vocabulary.fields[name]
        if name in map(vocabulary.find, settings.free):
            problems.append(
                Diagnostic(Kind.CONFLICT, f"{name} is both varied and freed", "keep one")
            )
        try:
            values = read_values(field, entry, bases[name], points)
            axes[name] = on_steps(entry, values, 1.0 if field.integer else None)
        except InputError as error:
            problems += diagnostics_of(error)
            continue
        is_bound = any(name in spec.pins or name in spec.limits for spec in draft.family.specs)
        if bases[name] is None and name not in draft.entries and not is_bound:
            usable = (value for value in axes[name] if not field.numeric or field.accepts(value))
            draft.entries[name] = Entry(name, next(usable, axes[name][0]))
    if problems:
        raise InputError(*draft.problems, *problems)
    return axes


# Where the best policy changes. A tied policy is still best, so a tie is no change.

_HALVINGS, _NOISY_HALVINGS = 30, 4


class _Walk:
    """Goes up one line of the sweep, keeping the policies that were best since the last change."""

    def __init__(self, values: list[float], ahead: NDArray[np.bool_], at: dict[str, Any]) -> None:
        self.values, self.ahead, self.at = values, ahead, at
        self.index, self.low, self.best = 0, values[0], ahead[0]
        self.changes: list[list[Any]] = []

    def advance(self) -> bool:
        """Stops, with `low` and `values[index]` around a change, or returns False at the end."""
        while self.index < len(self.values):
            here = self.ahead[self.index]
            if self.best.any() and here.any() and not (self.best & here).any():
                return True
            if (self.best & here).any() and self.changes and self.changes[-1][2] is self.best:
                self.changes[-1][2] = self.best = self.best & here
            else:
                self.best = self.best & here if self.best.any() else here
            self.index, self.low = self.index + 1, self.values[self.index]
        return False

    def cross(self, value: float, after: NDArray[np.bool_]) -> None:
        self.changes.append([value, self.best, after])
        self.low, self.best = value, after


def find_switches(
    items: Sequence[Item],
    axes: Mapping[str, NDArray[Any]],
    ahead: NDArray[np.bool_],
    settings: Settings,
) -> tuple[Switch, ...]:
    """The values of the first numeric input at which the best policy changes.

    `ahead` says, for each policy and point, whether that policy is best there.
    """
    numeric = [name for name, values in axes.items() if values.dtype == float and len(values) > 1]
    if len(items) < 2 or not numeric:
        return ()
    name = numeric[0]
    order = np.argsort(axes[name])
    shaped = ahead.T.reshape(*map(len, axes.values()), len(items))
    lines = np.moveaxis(shaped, list(axes).index(name), -2).reshape(-1, len(order), len(items))
    others = [{key: value} for key in axes if key != name for value in axes[key].tolist()] or [{}]
    walks = [
        _Walk(axes[name][order].tolist(), line[order], at)
        for line, at in zip(lines, others, strict=True)
    ]
    while pending := [walk for walk in walks if walk.advance()]:
        _bisect(items, name, pending, settings)
    policies = np.array([item.spec.name for item in items], dtype=object)
    return tuple(
        Switch(name, value, tuple(policies[before]), tuple(policies[after]), walk.at)
        for walk in walks
        for value, before, after in walk.changes
        if after.any()
    )


def _bisect(items: Sequence[Item], name: str, walks: list[_Walk], settings: Settings) -> None:
    """Narrows down the change at which each walk has stopped, for all walks in one batch."""
    low = np.array([walk.low for walk in walks])
    high = np.array([walk.values[walk.index] for walk in walks])
    before = np.array([walk.best for walk in walks])
    after = np.array([walk.ahead[walk.index] for walk in walks])
    columns = {key: np.array([walk.at[key] for walk in walks], object) for key in walks[0].at}
    whole = any(f.integer for i in items for f in input_fields(i.spec).values() if f.name == name)
    # Between two pack sizes the profit is jagged, and half a unit is no pack.
    whole |= name == keys.PACK_SIZE and not (np.array(walks[0].values) % 1).any()
    is_noisy = any(backend_for(item.spec).is_noisy for item in items)
    for _ in range(_NOISY_HALVINGS if is_noisy else _HALVINGS):
        columns[name] = middle = np.floor((low + high) / 2) if whole else (low + high) / 2
        found = [Variations(item, columns).results(settings) for item in items]
        here = leaders([own.profit for own in found], list(map(Noise.of, found))).T
        stays = (here & before).any(axis=1)
        low, high = np.where(stays, middle, low), np.where(stays, high, middle)
        after = np.where(stays[:, None], after, here)
    for walk, value, winners in zip(walks, high.tolist(), after, strict=True):
        walk.cross(value, winners)
