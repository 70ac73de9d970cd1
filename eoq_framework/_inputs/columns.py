"""Takes many items as columns, and splits them into groups that one tape can solve."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import NoneType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Spelling, as_argument, diagnostics_of
from .._policy import keys
from .._policy.derived import DERIVED
from .._policy.fields import Field
from .._policy.randomness import Random, is_stacked, stacked
from .._policy.spec import Spec
from .._policy.tiers import MAX_TIERS, Tiers, numbers_of, of_numbers
from .._problem.rows import PIECE, Rows, row_of, slices, take
from . import forms
from .item import derived, key_problems, read_entries, read_item, validate_parameters
from .tier_columns import TierTables, are_sound, read_column
from .values import Entry, in_years, is_blank, is_duration, read_amount, read_value

Group = tuple[Rows, dict[str, Any] | None]
"""Some rows, and their values with the same keys and choices throughout; `None` if refused."""


@dataclass(frozen=True)
class PolicyTable:
    """Values by name: an array with an entry for each item, or one value for all.

    NaN is a blank, infinity an unreadable cell. An array for a choice, a list or a tier table
    holds positions in `choices[name]`.
    """

    length: int
    values: Mapping[str, Any]
    choices: Mapping[str, Sequence[Any] | TierTables]
    defaulted: frozenset[str] = frozenset()
    """The parameters whose blanks are left for pydantic to fill, so that validators skip them."""

    def omissible(self, spec: Spec) -> set[str]:
        """The numbers for which a blank means that the key is left out."""
        return omissible(spec, self.values) | self.defaulted

    def entries(self, spec: Spec, row: int) -> dict[str, Entry]:
        """One row, as a scenario would give it."""
        entries = {}
        blanks = self.omissible(spec)
        for name, value in row_of(self.values, row).items():
            if name in self.choices:
                value = self.choices[name][int(value)]
            if name not in blanks or name in self.choices or value == value:
                entries[name] = Entry(name, value)
        return entries


def omissible(spec: Spec, given: Mapping[str, Any]) -> set[str]:
    """The numbers for which a blank means that the key is left out."""
    names = {*spec.pins, *spec.limits, *spec.supplement}
    names.update(n for n, f in spec.parameters.items() if not f.required and f.default is None)
    if forms.takes_price_breaks(spec) and keys.UNIT_COST not in spec.fields:
        names.add(keys.UNIT_COST)
    for form in forms.forms_of(spec):
        if any(name in given for name in form.triggers):
            names.update(form.gives, (field.name for field in form.fields))
    return names


def to_array(
    field: Field, key: str, column: Any
) -> tuple[NDArray[Any], list[Any] | TierTables | None]:
    """A column as numbers, or as positions in a list of its distinct choices."""
    if field.tiered:
        return np.arange(len(column)), read_column(field, column)
    if field.depth:
        return _distinct_lists(column)
    try:
        array = np.asarray(column, dtype=object if isinstance(column, (list, tuple)) else None)
    except ValueError as error:
        raise _not_a_column(key, f"is not one column of values ({error})") from error
    if array.ndim != 1:
        raise _not_a_column(key, f"has the shape {array.shape}")
    if field.numeric and array.dtype.kind in "mM":
        array = _lengths_of_time(field, key, array)
    elif array.dtype.kind == "m":
        array = array.astype("timedelta64[us]")  # A finer unit would come out as a bare count.
    if isinstance(column, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(column), math.nan, array)
    if field.numeric and array.dtype.kind in "fiu":
        return array, None
    if field.numeric:
        return np.array([_cell(field, key, cell) for cell in array.tolist()], float), None
    distinct: dict[Any, int] = {}
    cells = (None if is_blank(cell) else cell for cell in array.tolist())
    codes = np.fromiter(
        (distinct.setdefault(c, len(distinct)) for c in cells), np.int32, len(array)
    )
    return codes, list(distinct)


def _lengths_of_time(field: Field, key: str, array: NDArray[Any]) -> Any:
    if field.dimension.duration and is_duration(np.zeros((), array.dtype)[()]):
        return in_years(array)
    text = (
        f"{key} holds {'dates' if array.dtype.kind == 'M' else 'lengths of time'} ({array.dtype})"
    )
    hint = f"pass numbers, in {field.unit}" if field.unit else "pass numbers"
    raise InputError(Diagnostic(Kind.UNREADABLE, text, hint, key))


def _not_a_column(key: str, text: str) -> InputError:
    hint = "pass one value or one column"
    return InputError(Diagnostic(Kind.UNREADABLE, f"{key} {text}", hint, key))


def _distinct_lists(column: Any) -> tuple[NDArray[Any], list[Any]]:
    cells = column.to_list() if hasattr(column, "to_list") else list(column)
    cells = [None if is_blank(cell) else _plain_list(cell) for cell in cells]
    distinct: dict[str, tuple[int, Any]] = {}
    codes = [distinct.setdefault(repr(cell), (len(distinct), cell))[0] for cell in cells]
    return np.array(codes, np.int32), [cell for _, cell in distinct.values()]


def _plain_list(value: Any) -> Any:
    """An array as a list. Durations stay durations, which `tolist` would make counts of."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "mM":
        value = value.astype(f"{value.dtype.kind}8[us]")
    return value.tolist() if hasattr(value, "tolist") else value


def _cell(field: Field, key: str, cell: Any) -> float:
    if type(cell) is float:
        return cell
    try:
        return math.nan if is_blank(cell) else read_amount(field, Entry(key, cell))
    except InputError:
        return math.inf


def groups(spec: Spec, table: PolicyTable, rows: Rows) -> Iterator[Group]:
    """Some rows as the policy's own parameters, in groups with the same blanks and choices.

    A group's positions count among `rows`.
    """
    fields = forms.input_fields(spec)
    values = {name: value for name, value in table.values.items() if name in fields}
    if isinstance(rows, slice):
        count = rows.stop - rows.start
        values = take(values, rows)
    else:
        count = len(rows)
    if not count:
        return
    varying, kinds = _kinds(spec, table, rows)
    tiered = {n: tables for n in kinds if isinstance(tables := table.choices.get(n), TierTables)}
    random = [name for name in kinds if fields[name].random and name in table.choices]
    for members in _in_pieces(alike(list(kinds.values()))):
        first = (members.start or 0) if isinstance(members, slice) else members[0]
        if any(not 0 <= kinds[name][first] <= MAX_TIERS for name in tiered):
            yield members, None
            continue
        group = take(values, members if isinstance(rows, slice) else rows[members])
        group |= take(varying, members)
        for name, kind in kinds.items():
            if name in tiered:
                group[name] = tiered[name].columns(group[name]) if kind[first] else None
            elif name in random:
                group[name] = None if kind[first] else group[name]
            elif name in table.choices:
                group[name] = table.choices[name][kind[first]]
            if group[name] is None or (name not in table.choices and kind[first]):
                del group[name]
        sound = [are_sound(fields[name], group[name]) for name in tiered if name in group]
        for name in random:
            if name not in group:
                continue
            group[name], readable = _distributions(fields[name], table.choices[name], group[name])
            sound.append(readable)
        if not all(mask.all() for mask in sound):
            kept = np.all(sound, axis=0)
            members = np.arange(count)[members]
            yield members[~kept], None
            if not kept.any():
                continue
            group, members = take(group, np.flatnonzero(kept)), members[kept]
        converted = _as_parameters(spec, group)
        if converted is None:
            yield members, None
        elif spec.needs_pydantic:
            yield from _validated(spec, converted, np.arange(count)[members])
        else:
            yield members, converted | validate_parameters(spec, converted)[0]


def _distributions(field: Field, cells: Any, positions: NDArray[Any]) -> tuple[Random, Any]:
    """The distributions of some rows as one value, and whether each could be read."""
    distinct, inverse = np.unique(positions, return_inverse=True)
    values = []
    readable = np.ones(len(distinct), bool)
    for index, position in enumerate(distinct.tolist()):
        try:
            values.append(read_value(field, Entry(field.name, cells[position])))
        except InputError:
            values.append(Random(0))
            readable[index] = False
    return take({field.name: stacked(values)}, inverse)[field.name], readable[inverse]


def _in_pieces(sets: Iterable[Rows]) -> Iterator[Rows]:
    """Cuts up each set of scattered rows, which must be copied. A slice stays whole."""
    for rows in sets:
        if isinstance(rows, slice):
            yield rows
        else:
            yield from (rows[piece] for piece in slices(len(rows), PIECE))


def _kinds(
    spec: Spec, table: PolicyTable, rows: Rows
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The columns that may set the rows apart, and each row's kind by each of them."""
    names = (table.omissible(spec) | table.choices.keys()) & forms.input_fields(spec).keys()
    varying = take(
        {n: x for n, x in table.values.items() if n in names and isinstance(x, np.ndarray)}, rows
    )
    kinds = {}
    for name in varying:
        if name in spec.limits:
            varying[name] = _with_widest(spec.limits[name], varying[name])
        if isinstance(tables := table.choices.get(name), TierTables):
            # Tables of one length share a tape, whatever their numbers.
            kinds[name] = tables.counts.take(varying[name])
        elif tables is not None and forms.input_fields(spec)[name].random:
            # All distributions share a tape, so only a blank sets a row apart.
            kinds[name] = np.array([cell is None for cell in tables]).take(varying[name])
        else:
            kinds[name] = varying[name] if name in table.choices else np.isnan(varying[name])
    return varying, kinds


def _with_widest(limit: Field, column: Any) -> Any:
    """The column with each blank as a limit that never binds, so all rows share a tape."""
    blank = np.isnan(column)
    if blank.all() or not blank.any():
        return column
    least, greatest = limit.closed_range
    return np.where(blank, greatest if limit.name.startswith("max_") else least, column)


def alike(kinds: list[NDArray[Any]]) -> list[Rows]:
    """The rows that agree in all the columns, group by group. Neighbours make a slice."""
    kinds = [kind for kind in kinds if len(kind) and kind.min() != kind.max()]
    if not kinds:
        return [slice(None)]
    order = np.lexsort(kinds)
    in_order = (kind.take(order) for kind in kinds)
    changes = np.any([kind[1:] != kind[:-1] for kind in in_order], axis=0)
    return [
        slice(int(rows[0]), int(rows[-1]) + 1) if rows[-1] - rows[0] < len(rows) else rows
        for rows in np.split(order, np.flatnonzero(changes) + 1)
    ]


def _as_parameters(spec: Spec, group: dict[str, Any]) -> dict[str, Any] | None:
    """The group as the policy's parameters: a holding rate times a cost becomes a holding cost.

    A row whose form is out of range becomes NaN.
    """
    if key_problems(spec, group):
        return None
    # A number is text where another policy of the family takes a distribution for it.
    fields = forms.input_fields(spec)
    texts = {n: Entry(n, x) for n, x in group.items() if type(x) is str and fields[n].numeric}
    numbers, problems = read_entries(spec, texts) if texts else ({}, [])
    if problems:
        return None
    group = group | numbers
    values = {name: value for name, value in group.items() if name in spec.fields}
    values |= derived(spec, group, group)
    try:
        for name, field in spec.parameters.items():
            is_read = type(group.get(name)) in (Tiers, NoneType) or is_stacked(group[name])
            if (field.choices or field.depth or field.random) and not is_read:
                values[name] = read_value(field, Entry(name, values[name]))
    except InputError:
        return None
    return values


def _validated(spec: Spec, values: dict[str, Any], rows: NDArray[np.intp]) -> Iterator[Group]:
    """Runs the policy's own validators on each row, and regroups what they return."""
    accepted: dict[str, dict[int, dict[str, Any]]] = {}
    refused = []
    for position in range(len(rows)):
        parameters, refusals = validate_parameters(spec, row_of(values, position))
        if refusals:
            refused.append(position)
        else:
            kind = repr([_kind(spec, name, value) for name, value in parameters.items()])
            accepted.setdefault(kind, {})[position] = parameters
    if refused:
        yield rows[refused], None
    for members in accepted.values():
        positions, items = np.array(list(members)), list(members.values())
        columns = {name: _stacked(spec, name, [item[name] for item in items]) for name in items[0]}
        yield rows[positions], take(values, positions) | columns


def _is_column(spec: Spec, name: str, value: Any) -> bool:
    """Whether rows that share a tape may differ in it. Not in an `int`, which may count a loop."""
    return type(value) is float and spec.parameters[name].traced


def _kind(spec: Spec, name: str, value: Any) -> Any:
    """What rows must have in common to share a tape."""
    if name == DERIVED:
        return value.kind
    if type(value) is Tiers:
        return Tiers, len(value)
    if type(value) is Random:
        return Random
    return float if _is_column(spec, name, value) else value


def _stacked(spec: Spec, name: str, values: list[Any]) -> Any:
    """The values of rows of one kind, with a column in the place of each number that may differ."""
    first = values[0]
    if name == DERIVED:
        numbers = {key: np.array([state.numbers[key] for state in values]) for key in first.numbers}
        return first._replace(numbers=numbers)
    if type(first) is Tiers:
        return of_numbers(list(np.array([numbers_of(tiers) for tiers in values]).T))
    if type(first) is Random:
        return stacked(values)
    return np.array(values) if _is_column(spec, name, first) else first


def explain_refusal(
    spec: Spec, entries: Mapping[str, Entry], spell: Spelling = as_argument
) -> list[str]:
    """Why a row was refused, in the words that a scenario would get."""
    overflow = Diagnostic(Kind.OTHER, "its values are too large to compute with")
    try:
        problems = tuple(read_item(spec, entries).misplaced) or (overflow,)
    except InputError as error:
        problems = diagnostics_of(error)
    return [problem.worded(spell) for problem in problems]
