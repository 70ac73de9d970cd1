"""`Items`: some rows of a table as numbers in each key's own unit, beside their untouched cells."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import Diagnostic, Kind, Option
from .._inputs import forms
from .._inputs.columns import Table
from .._inputs.extras import without_bad
from .._inputs.item import derived
from .._inputs.tier_columns import TierTables
from .._policy import keys
from .._policy.spec import Spec
from .._problem.rows import Mask
from .._tables.table import Chunk
from .cells import Cells, Input, why_refused
from .column_map import ColumnMap, leaving_blank
from .currencies import Signs, read_currencies
from .earlier_plan import still_misshapen
from .issues import SLOT, Issue, Level, error, figures, rows_at, warning, worded

_AGREEMENT = 0.005
"""Two forms agree if they differ by this share, or by the rounding of an amount to cents."""


@dataclass(frozen=True)
class Items:
    chunk: Chunk
    cells: Mapping[str, Cells]
    """By key, each input column, the extras included."""
    values: Mapping[str, Any]
    """By key, the columns on which the optimum rests, before any default fills their blanks."""
    extras: Mapping[str, Any]
    """The extra keys' values with their defaults, and blank wherever they rest on a bad cell."""
    currencies: Signs
    is_item: Mask
    """False for totals, headings and footers."""
    issues: list[Issue]

    def __len__(self) -> int:
        return self.chunk.frame.height


def read_items(chunk: Chunk, columns: ColumnMap, earlier: Iterable[Issue]) -> Items:
    """Reads a chunk's cells. `earlier` has the issues that joins, demand and totals have found."""
    issues = [*_reader_issues(chunk, columns), *earlier]
    cells, values = read_cells(chunk, columns.inputs)
    issues += [found for own in cells.values() for found in own.errors]
    issues += _reconcile_forms(cells, values, columns)
    used, length = columns.used, chunk.frame.height
    currencies, errors = read_currencies((cells[key] for key in cells if key in used), length)
    extra_cells, extras, warnings = _read_extras(chunk, columns)
    issues = [issue for issue in (*issues, *errors, *warnings) if len(issue.rows)]
    is_item = ~rows_at(issues, length, Level.SKIPPED)
    return Items(chunk, cells | extra_cells, values, extras, currencies, is_item, issues)


def read_cells(
    chunk: Chunk, inputs: Mapping[str, Input]
) -> tuple[dict[str, Cells], dict[str, Any]]:
    """Each input's cells, and its values. A cell that holds a distribution gives a spread too."""
    cells = {key: Cells(chunk, given) for key, given in inputs.items()}
    values = {key: own.values for key, own in cells.items()}
    for key, own in cells.items():
        if own.field.sd and own.field.numeric and np.isinf(own.values).any():
            blank = np.full(len(own.values), math.nan)
            values[own.field.sd] = own.read_distributions(values.get(own.field.sd, blank))
            values[key] = own.values
    return cells, values


def policy_table(items: Items, columns: ColumnMap, spec: Spec) -> Table:
    """The items as one policy takes them, with the defaults in their blanks."""
    fields, defaults = forms.input_fields(spec), columns.defaults[spec.name]
    means = columns.spreads_of_defaults
    values: dict[str, Any] = {}
    choices: dict[str, Any] = {}
    defaulted: set[str] = set()

    def is_blank(key: str) -> Mask:
        is_number = key not in items.cells or items.cells[key].choices is None
        return np.isnan(items.values[key]) if is_number else items.cells[key].blank()

    for key, field in fields.items():
        default = defaults.get(key)
        # A default does not apply to a row that gives the same thing in another form.
        rivals = [k for k in items.values if k in forms.rivals(spec, key) or k == means.get(key)]
        if default is not None and rivals and field.numeric:
            unopposed = np.all([is_blank(rival) for rival in rivals], axis=0)
            default = np.where(
                unopposed, default, math.nan if field.default is None else field.default
            )
        if key not in items.values:
            if default is not None:
                values[key] = default
            continue
        if (
            default is None
            and spec.needs_pydantic
            and field.default is not None
            and not field.tiered
        ):
            defaulted.add(key)
        elif default is None:
            default = field.default
        values[key] = items.values[key]
        own = items.cells[key].choices if key in items.cells else None
        if isinstance(own, TierTables):
            choices[key] = own.filled(field, default)
        elif own is not None:
            choices[key] = [default if choice is None else choice for choice in own]
        elif default is not None and key not in spec.pins:
            values[key] = np.where(is_blank(key), default, values[key])
    values |= {key: column for key, column in items.extras.items() if key in fields}
    if keys.PRICE_BREAKS in choices and forms.takes_price_breaks(spec):
        choices[keys.PRICE_BREAKS] = _with_single_prices(choices[keys.PRICE_BREAKS], values)
    return Table(len(items), values, choices, frozenset(defaulted))


def _reader_issues(chunk: Chunk, columns: ColumnMap) -> Iterator[Issue]:
    """The rows whose cells do not line up with the header, or did not in an earlier plan."""
    yield worded(
        Level.BROKEN, chunk.faults, (f.worded(columns.request.spell) for f in chunk.faults.values())
    )
    for index, name in columns.old_results.items():
        if name == "message":
            yield still_misshapen(chunk, index)
    alike: dict[Diagnostic, list[int]] = {}
    for row, doubt in chunk.warnings.items():
        alike.setdefault(doubt._replace(value=None), []).append(row)
    for doubt, rows in alike.items():
        yield warning(np.array(rows), doubt)


def _reconcile_forms(
    cells: Mapping[str, Cells], values: dict[str, Any], columns: ColumnMap
) -> list[Issue]:
    """Where a row has both a holding cost and a rate, they must agree. `values` keeps the cost."""
    spec = columns.specs[0]
    defaults, errors = columns.defaults[spec.name], []
    for form in forms.chosen_forms(spec, cells):
        direct, trigger = form.gives[0], form.triggers[0]
        if len(form.gives) > 1 or direct not in cells or not cells[direct].field.numeric:
            continue
        own = values[direct]
        given = {f.name: values.get(f.name, np.full(len(own), math.nan)) for f in form.fields}
        for key in given.keys() & defaults.keys() - {trigger}:
            given[key] = np.where(np.isnan(given[key]), defaults[key], given[key])
        implied = derived(spec, given, given)[direct]
        slack = _AGREEMENT * np.maximum(own, cells[direct].input.unit.times)
        with np.errstate(invalid="ignore"):
            rows = np.flatnonzero(np.abs(implied - own) > slack * (1 + 1e-9))
        text = (
            f"{cells[direct].input.header} = {SLOT} and {cells[trigger].input.header} = {SLOT} are "
            f"two forms of one thing, and the second gives {SLOT}"
        )
        first, second = (Option("columns", "", key) for key in (direct, trigger))
        hint = "keep one, or leave a column out with ", first, " or ", second
        shown = cells[direct].shown_with_values(rows), cells[trigger].shown(rows)
        conflict = Diagnostic(Kind.CONFLICT, text, hint, direct)
        errors.append(error(rows, conflict, *shown, figures(implied[rows], 6)))
        values[trigger] = np.where(np.isnan(own), values[trigger], math.nan)
    return errors


def _read_extras(
    chunk: Chunk, columns: ColumnMap
) -> tuple[dict[str, Cells], dict[str, Any], list[Issue]]:
    """The extra keys' cells and values, and a warning for each cell that cannot be used."""
    extras, length = columns.extras, chunk.frame.height
    if not extras.with_column:
        return {}, {}, []
    cells, _ = read_cells(chunk, extras.inputs)
    defaults = {key: value for own in columns.defaults.values() for key, value in own.items()}
    values = {key: defaults[key] for key in extras.keys & defaults.keys()}
    values |= {key: np.full(length, math.nan) for key in extras.unreadable}
    bad = {key: np.ones(length, bool) for key in extras.unreadable}
    errors = [found for own in cells.values() for found in own.errors]
    errors += read_currencies(cells.values(), length)[1]
    for key, own in cells.items():
        refused = ~own.blank() & ~own.field.accepts(own.values)
        own_errors = (found for found in errors if found.diagnostic.key == key)
        bad[key] = refused | rows_at(own_errors, length, Level.ERROR)
        if refused.any():
            known = columns.family.vocabulary.fields
            errors += why_refused(own, own.field, np.flatnonzero(refused), known)
        values[key] = (
            np.where(own.blank(), values[key], own.values) if key in values else own.values
        )
    warnings = [
        replace(e, level=Level.WARNING, diagnostic=leaving_blank(e.diagnostic)) for e in errors
    ]
    return cells, without_bad(values, bad), warnings


def _with_single_prices(tables: TierTables, values: Mapping[str, Any]) -> TierTables:
    """An item without price breaks has one price, which a holding cost makes needless."""
    blank = np.flatnonzero(tables.counts == 0)
    price, holding = (
        np.broadcast_to(values.get(key, math.nan), len(tables))[blank]
        for key in (keys.UNIT_COST, keys.HOLDING_COST)
    )
    price = np.where(np.isnan(price) & ~np.isnan(holding), 0.0, price)
    known = ~np.isnan(price)
    pairs = np.column_stack([np.zeros(known.sum()), price[known]])
    return tables.replaced(
        blank[known], TierTables.end_to_end(pairs, np.ones(len(pairs), np.intp), ())
    )
