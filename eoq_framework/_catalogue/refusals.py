"""Finds the rows that `compare` would refuse, and says why."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._errors import Diagnostic, Kind, PolicyError
from .._inputs import forms
from .._inputs.columns import Table, explain_refusal, groups
from .._inputs.item_keys import Indices
from .._policy.fields import Field
from .._policy.interface import Note
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.notes import rows_with
from .._problem.results import MISPLACED, Results
from .._problem.rows import Mask, row_of
from .._problem.status import Status, has_status
from .cells import why_refused
from .column_map import ColumnMap
from .issues import SLOT, Issue, Level, error, from_note, rows_at, worded
from .items import Items


def find_invalid(
    items: Items, columns: ColumnMap, tables: Mapping[Spec, Table], results: Mapping[Spec, Results]
) -> tuple[Mask, list[Issue]]:
    """The invalid items with their errors, and a word for those that skip some policy."""
    refused, lacking, unusable = {}, {}, np.ones(len(items), bool)
    for spec, found in results.items():
        refused[spec] = has_status(found.status, Status.INVALID)
        unusable &= refused[spec] | (found[MISPLACED] != 0)
        for key in _keys_of_its_own(spec, tables[spec], columns):
            lacking[spec, key] = np.isnan(tables[spec].values[key])
            refused[spec] &= ~lacking[spec, key]
    invalid = rows_at(items.issues, len(items), Level.BROKEN, Level.ERROR)
    invalid = np.logical_or.reduce([invalid, unusable, *refused.values()]) & items.is_item
    valid = items.is_item & ~invalid
    issues = [
        worded(
            Level.DETAIL, np.flatnonzero(blank & valid), f"{spec.name} is skipped: it needs {key}."
        )
        for (spec, key), blank in lacking.items()
    ]
    if invalid.any():
        refused = {spec: (rows | unusable) & invalid for spec, rows in refused.items()}
        issues += _explain(items, columns, invalid, refused, tables)
    return invalid, issues


def _keys_of_its_own(spec: Spec, table: Table, columns: ColumnMap) -> list[str]:
    """The inputs that the policy needs and some other does not. A blank there only skips it."""
    if columns.family.named:
        return []
    return [
        key
        for key, field in spec.parameters.items()
        if field.required and field.numeric and key in columns.inputs
        if any(key not in other.fields for other in columns.specs)
        if key not in table.omissible(spec)
    ]


def _explain(
    items: Items,
    columns: ColumnMap,
    invalid: Mask,
    refused: Mapping[Spec, Mask],
    tables: Mapping[Spec, Table],
) -> list[Issue]:
    """The errors of the invalid rows: by column where that can be done, and else one by one."""
    errors, whole = [], invalid.copy()
    for issue in (issue for issue in items.issues if issue.level is Level.BROKEN):
        errors.append(issue.among(whole))
        whole[issue.rows] = False
    for field, rows in _refused_cells(items, columns, refused, tables).items():
        known = columns.family.vocabulary.fields
        errors += why_refused(items.cells[field.name], field, np.flatnonzero(rows & whole), known)
    errors += [issue.among(whole) for issue in items.issues if issue.level is Level.ERROR]

    def unexplained(rows: Mask) -> Indices:
        return np.flatnonzero(rows & ~rows_at(errors, len(items), Level.BROKEN, Level.ERROR))

    for spec, rows in refused.items():
        errors += _broken_requirements(items, columns, spec, tables[spec], unexplained(rows))
        texts = []
        for row in (left := unexplained(rows)).tolist():
            entries = tables[spec].entries(spec, row)
            for key in entries.keys() & columns.inputs.keys():
                entries[key] = items.cells[key].entry(row, entries[key].value)
            texts.append("; ".join(explain_refusal(spec, entries, columns.request.spell)))
        errors.append(worded(Level.ERROR, left, texts))
    return errors


def _refused_cells(
    items: Items, columns: ColumnMap, refused: Mapping[Spec, Mask], tables: Mapping[Spec, Table]
) -> dict[Field, Mask]:
    """The cells that are blank, unreadable or out of range for some policy that refused the row."""
    found: dict[Field, Mask] = {}
    for key in (key for key, given in columns.inputs.items() if given.field.numeric):
        taken = np.zeros(len(items), bool)
        for spec, rows in refused.items():
            if (values := tables[spec].values.get(key)) is None:
                continue
            field = spec.fields.get(key, columns.inputs[key].field)
            bad = rows & ~taken & ~field.accepts(values)
            if key in tables[spec].omissible(spec):
                bad &= ~np.isnan(values) | _needed_by_form(spec, tables[spec], key)
            if bad.any():
                found[field] = found.get(field, False) | bad
                taken |= bad
    return found


def _needed_by_form(spec: Spec, table: Table, key: str) -> Mask:
    """A key of a form may be blank only where the row gives the same thing in another way."""
    needed = np.zeros(table.length, bool)
    for form in forms.chosen_forms(spec, table.values):
        if len(form.gives) == 1 and key in (field.name for field in form.fields):
            needed |= np.isnan(table.values.get(form.gives[0], np.nan))
    return needed


def _broken_requirements(
    items: Items, columns: ColumnMap, spec: Spec, table: Table, rows: Indices
) -> Iterator[Issue]:
    for members, values in () if spec.needs_pydantic else groups(spec, table, rows):
        if values is None:
            continue
        try:
            with np.errstate(all="ignore"):
                rules = Model(spec, values).requirements()
            of_one_row = Model(spec, row_of(values, 0)).requirements()
        except PolicyError:
            continue  # The rules need plain floats, as an `if` does.
        for rule, alone in zip(rules, of_one_row, strict=False):
            given = columns.inputs.get(rule.parameter)
            if not given or not given.field.numeric or rule.text != alone.text:
                continue
            cells, broken = items.cells[rule.parameter], np.logical_not(rule.holds)
            for note in rows_with(
                [Note(rule.text, when=broken, **rule.values)], len(rows[members])
            ):
                at, why = rows[members][note.rows], from_note(note).texts(columns.request.spell)
                refusal = Diagnostic(
                    Kind.BAD_VALUE, f"{given.header} = {SLOT}", SLOT, rule.parameter
                )
                yield error(at, refusal, cells.shown_with_values(at), why).among(~cells.blank())
