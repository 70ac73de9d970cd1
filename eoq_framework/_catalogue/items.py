"""`Items`: some rows of a table as numbers in each key's own unit, beside their untouched cells."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import Diagnostic, Option
from .._inputs import distributions, forms
from .._inputs.columns import PolicyTable, groups
from .._inputs.extras import extra_keys, without_bad
from .._inputs.item import derived
from .._inputs.tier_columns import TierTables
from .._policy import keys
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.rows import Mask, row_of
from .._tables.table import Chunk
from .cells import Cells, Input
from .column_map import ColumnMap, leaving_blank
from .currencies import Signs, read_currencies
from .issues import SLOT, Issue, Level, at_level, by_row, error, figures, rows_of, warning
from .result_columns import still_misshapen

_AGREEMENT = 0.005
"""Two forms agree if they differ by this share, or by the rounding of an amount to cents."""


@dataclass(frozen=True)
class Items:
    columns: ColumnMap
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

    @functools.cached_property
    def tables(self) -> dict[Spec, PolicyTable]:
        """The values as each policy takes them, with the defaults in their blanks."""
        return {spec: _policy_table(self, spec) for spec in self.columns.specs}

    def model(self, spec: Spec, row: int) -> Model | None:
        """The policy with one row's values, unless it cannot take them."""
        [(_, values)] = groups(spec, self.tables[spec], slice(row, row + 1))
        return None if values is None else Model(spec, row_of(values, 0))


def read_items(chunk: Chunk, columns: ColumnMap, earlier: Iterable[Issue]) -> Items:
    """Reads a chunk's cells. `earlier` has the issues that the steps have found."""
    issues = [*_reader_issues(chunk, columns), *earlier]
    cells, values = read_cells(chunk, columns.inputs)
    issues += [issue for column in cells.values() for issue in column.errors]
    issues += _reconcile_forms(cells, values, columns)
    used, length = columns.used, chunk.frame.height
    currencies, errors = read_currencies((cells[key] for key in cells if key in used), length)
    extra_cells, extras, warnings = _read_extras(chunk, columns)
    issues = [issue for issue in (*issues, *errors, *warnings) if len(issue.rows)]
    is_item = ~rows_of(at_level(issues, Level.SKIPPED), length)
    return Items(columns, chunk, cells | extra_cells, values, extras, currencies, is_item, issues)


def _reader_issues(chunk: Chunk, columns: ColumnMap) -> Iterator[Issue]:
    """The rows whose cells do not line up with the header, or did not in an earlier plan."""
    spell = columns.request.spell
    yield by_row(Level.BROKEN, {row: cause.worded(spell) for row, cause in chunk.errors.items()})
    for index, name in columns.old_results.items():
        if name == "message":
            yield still_misshapen(chunk, index)
    alike: dict[Diagnostic, list[int]] = {}
    for row, doubt in chunk.warnings.items():
        alike.setdefault(doubt._replace(value=None), []).append(row)
    yield from (warning(np.array(rows), doubt) for doubt, rows in alike.items())


def read_cells(
    chunk: Chunk, inputs: Mapping[str, Input]
) -> tuple[dict[str, Cells], dict[str, Any]]:
    """Each input's cells, and its values. A cell that holds a distribution gives a spread too."""
    cells = {key: Cells(chunk, input_) for key, input_ in inputs.items()}
    values = {key: column.values for key, column in cells.items()}
    for key, column in cells.items():
        if column.field.sd and column.field.numeric and np.isinf(column.values).any():
            blank = np.full(len(column.values), math.nan)
            values[column.field.sd] = column.read_distributions(values.get(column.field.sd, blank))
            values[key] = column.values
    return cells, values


def _reconcile_forms(
    cells: Mapping[str, Cells], values: dict[str, Any], columns: ColumnMap
) -> Iterator[Issue]:
    """Where a row has both a holding cost and a rate, they must agree. `values` keeps the cost."""
    spec = columns.specs[0]
    defaults = columns.defaults[spec.name]
    for form in forms.chosen_forms(spec, cells):
        direct, trigger = form.gives[0], form.triggers[0]
        if len(form.gives) > 1 or direct not in cells or not cells[direct].field.numeric:
            continue
        stated = values[direct]
        parts = {f.name: values.get(f.name, np.full(len(stated), math.nan)) for f in form.fields}
        for key in parts.keys() & defaults.keys() - {trigger}:
            parts[key] = np.where(np.isnan(parts[key]), defaults[key], parts[key])
        implied = derived(spec, parts, parts)[direct]
        slack = _AGREEMENT * np.maximum(stated, cells[direct].input.multiplier)
        with np.errstate(invalid="ignore"):
            rows = np.abs(implied - stated) > slack * (1 + 1e-9)
        both = " and ".join(f"{cells[key].input.header} = {SLOT}" for key in (direct, trigger))
        text = f"{both} are two forms of one thing, and the second gives {SLOT}"
        first, second = (Option("columns", "", key) for key in (direct, trigger))
        hint = "keep one, or leave a column out with ", first, " or ", second
        shown = cells[direct].shown_with_values(rows), cells[trigger].shown(rows)
        yield error(rows, text, *shown, figures(implied[rows], 6), hint=hint, key=direct)
        values[trigger] = np.where(np.isnan(stated), values[trigger], math.nan)


def _read_extras(
    chunk: Chunk, columns: ColumnMap
) -> tuple[dict[str, Cells], dict[str, Any], list[Issue]]:
    """The extra keys' cells and values, and a warning for each cell that cannot be used."""
    if not (columns.extras or columns.unreadable):
        return {}, {}, []
    cells, _ = read_cells(chunk, columns.extras)
    length = chunk.frame.height
    extra = {key for spec in columns.family.specs for key in extra_keys(spec)}
    values = {k: x for by_key in columns.defaults.values() for k, x in by_key.items() if k in extra}
    values |= {key: np.full(length, math.nan) for key in columns.unreadable}
    bad = {key: np.ones(length, bool) for key in columns.unreadable}
    errors = [issue for column in cells.values() for issue in column.errors]
    errors += read_currencies(cells.values(), length)[1]
    for key, column in cells.items():
        refused = ~column.blank() & ~column.field.accepts(column.values)
        bad[key] = refused | rows_of((e for e in errors if e.diagnostic.key == key), length)
        if len(rows := np.flatnonzero(refused)):
            errors += column.why_refused(column.field, rows, columns.family.vocabulary.fields)
        values[key] = np.where(column.blank(), values.get(key, column.values), column.values)
    warnings = [warning(e.rows, leaving_blank(e.diagnostic), *e.values) for e in errors]
    return cells, without_bad(values, bad), warnings


def _policy_table(items: Items, spec: Spec) -> PolicyTable:
    fields = forms.input_fields(spec)
    values, choices, defaulted = dict[str, Any](), dict[str, Any](), set[str]()
    for key, field in fields.items():
        default = items.columns.defaults[spec.name].get(key)
        if default is not None and field.numeric and (rivals := _rivals(items, spec, key)):
            unopposed = np.all([_is_blank(items, rival) for rival in rivals], axis=0)
            fallback = math.nan if field.default is None else field.default
            default = np.where(unopposed, default, fallback)
        if key not in items.values:
            if default is not None:
                values[key] = default
            continue
        if default is None and field.default is not None:
            if spec.needs_pydantic and not field.tiered:
                defaulted.add(key)
            else:
                default = field.default
        values[key] = items.values[key]
        cell_choices = items.cells[key].choices if key in items.cells else None
        if isinstance(cell_choices, TierTables):
            choices[key] = cell_choices.filled(field, default)
        elif cell_choices is not None:
            choices[key] = [default if choice is None else choice for choice in cell_choices]
        elif default is not None and key not in spec.pins:
            values[key] = np.where(_is_blank(items, key), default, values[key])
    values |= {key: column for key, column in items.extras.items() if key in fields}
    if keys.PRICE_BREAKS in choices and forms.takes_price_breaks(spec):
        choices[keys.PRICE_BREAKS] = _with_single_prices(choices[keys.PRICE_BREAKS], values)
    return PolicyTable(len(items), values, choices, frozenset(defaulted))


def _rivals(items: Items, spec: Spec, key: str) -> set[str]:
    """The columns that give the same thing in another form. A row that fills one takes no default.

    For a default spread that comes from a distribution, that is the column of the mean.
    """
    fields, entries = items.columns.family.vocabulary.fields, items.columns.entries
    means = [mean for mean in entries if fields[mean].sd == key]
    random = {mean for mean in means if distributions.is_distribution(entries[mean].value)}
    return items.values.keys() & (forms.rivals(spec, key) | random)


def _is_blank(items: Items, key: str) -> Mask:
    is_number = key not in items.cells or items.cells[key].choices is None
    return np.isnan(items.values[key]) if is_number else items.cells[key].blank()


def _with_single_prices(tables: TierTables, values: Mapping[str, Any]) -> TierTables:
    """Gives an item without price breaks one tier: its unit cost, or 0 beside a holding cost."""
    price, holding = (values.get(key, math.nan) for key in (keys.UNIT_COST, keys.HOLDING_COST))
    price = np.broadcast_to(np.where(np.isnan(price) & ~np.isnan(holding), 0.0, price), len(tables))
    rows = np.flatnonzero((tables.counts == 0) & ~np.isnan(price))
    pairs = np.column_stack([np.zeros(len(rows)), price[rows]])
    return tables.replaced(rows, TierTables.end_to_end(pairs, np.ones(len(rows), np.intp), ()))
