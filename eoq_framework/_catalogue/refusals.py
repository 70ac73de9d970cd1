"""Finds the rows that `compare` would refuse, and says why."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._errors import Kind, PolicyError
from .._inputs import forms
from .._inputs.columns import PolicyTable, explain_refusal, groups
from .._inputs.item_keys import Indices
from .._policy.fields import Field
from .._policy.interface import Note
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.notes import rows_with
from .._problem.results import MISPLACED, Results
from .._problem.rows import Mask, row_of
from .._problem.status import Status, has_status
from .issues import (
    INVALID,
    SLOT,
    Issue,
    Level,
    at_level,
    by_row,
    detail,
    error,
    first_for_each_row,
    from_note,
    rows_of,
)
from .items import Items


def find_invalid(items: Items, results: Mapping[Spec, Results]) -> tuple[Mask, list[Issue]]:
    """The invalid items with their errors, and a note for valid ones that skip some policy."""
    refused, skipped = {}, []
    unusable = np.ones(len(items), bool)
    for spec, result in results.items():
        refused[spec] = has_status(result.status, Status.INVALID)
        unusable &= refused[spec] | (result[MISPLACED] != 0)
        for key in _keys_of_its_own(items, spec):
            blank = np.isnan(items.tables[spec].values[key])
            refused[spec] &= ~blank
            skipped.append(detail(blank, f"{spec.name} is skipped: it needs {key}."))
    invalid = rows_of(at_level(items.issues, *INVALID), len(items))
    invalid = np.logical_or.reduce([invalid, unusable, *refused.values()]) & items.is_item
    issues = [issue.among(items.is_item & ~invalid) for issue in skipped]
    refused = {spec: (rows | unusable) & invalid for spec, rows in refused.items()}
    if invalid.any():
        issues += _explain(items, invalid, refused)
    return invalid, issues


def _keys_of_its_own(items: Items, spec: Spec) -> list[str]:
    """The inputs that the policy needs and some other does not. A blank there only skips it."""
    columns, omissible = items.columns, items.tables[spec].omissible(spec)
    return [
        key
        for key, field in spec.parameters.items()
        if field.required and field.numeric and key in columns.inputs and key not in omissible
        if any(key not in other.fields for other in columns.specs) and not columns.family.named
    ]


def _explain(items: Items, invalid: Mask, refused: Mapping[Spec, Mask]) -> list[Issue]:
    """The errors of the invalid rows: by column where that can be done, and else one by one."""
    columns, known = items.columns, items.columns.family.vocabulary.fields
    broken = at_level(items.issues, Level.BROKEN)
    errors = [issue.among(invalid) for issue in first_for_each_row(broken, len(items))]
    whole = invalid & ~rows_of(broken, len(items))
    for field, rows in _refused_cells(items, refused).items():
        errors += items.cells[field.name].why_refused(field, np.flatnonzero(rows & whole), known)
    errors += [issue.among(whole) for issue in at_level(items.issues, Level.ERROR)]

    def unexplained(rows: Mask) -> Indices:
        return np.flatnonzero(rows & ~rows_of(errors, len(items)))

    for spec, rows in refused.items():
        errors += _broken_requirements(items, spec, unexplained(rows))
        texts = {}
        for row in unexplained(rows).tolist():
            entries = items.tables[spec].entries(spec, row)
            for key in entries.keys() & columns.inputs.keys():
                entries[key] = items.cells[key].entry(row, entries[key].value)
            texts[row] = "; ".join(explain_refusal(spec, entries, columns.request.spell))
        errors.append(by_row(Level.ERROR, texts))
    return errors


def _refused_cells(items: Items, refused: Mapping[Spec, Mask]) -> dict[Field, Mask]:
    """The cells that are blank, unreadable or out of range for some policy that refused the row."""
    by_field: dict[Field, Mask] = {}
    for key, column in items.columns.inputs.items():
        taken = np.zeros(len(items), bool)
        for spec, rows in refused.items():
            table, field = items.tables[spec], spec.fields.get(key, column.field)
            if not column.field.numeric or key not in table.values:
                continue
            bad = rows & ~taken & ~field.accepts(table.values[key])
            if key in table.omissible(spec):
                bad &= ~np.isnan(table.values[key]) | _needed_by_form(spec, table, key)
            if bad.any():
                by_field[field] = by_field.get(field, False) | bad
                taken |= bad
    return by_field


def _needed_by_form(spec: Spec, table: PolicyTable, key: str) -> Mask:
    """A key of a form may be blank only where the row gives the same thing in another way."""
    needed = np.zeros(table.length, bool)
    for form in forms.chosen_forms(spec, table.values):
        if len(form.gives) == 1 and key in (field.name for field in form.fields):
            needed |= np.isnan(table.values.get(form.gives[0], np.nan))
    return needed


def _broken_requirements(items: Items, spec: Spec, rows: Indices) -> Iterator[Issue]:
    """The policy's own requirements that the rows break, where those can be tried by column."""
    if spec.needs_pydantic:
        return
    for members, values in groups(spec, items.tables[spec], rows):
        if values is None:
            continue
        try:
            with np.errstate(all="ignore"):
                rules = Model(spec, values).requirements()
            of_one_row = Model(spec, row_of(values, 0)).requirements()
        except PolicyError:
            continue  # The rules need plain floats, as an `if` does.
        for rule, alone in zip(rules, of_one_row, strict=False):
            column = items.columns.inputs.get(rule.parameter)
            if not column or not column.field.numeric or rule.text != alone.text:
                continue
            cells = items.cells[rule.parameter]
            text = f"{column.header} = {SLOT}"
            broken = Note(rule.text, when=np.logical_not(rule.holds), **rule.values)
            for note in rows_with([broken], len(rows[members])):
                failing = rows[members][note.rows]
                slots = cells.shown_with_values(failing), from_note(note).texts()
                issue = error(failing, text, *slots, hint=SLOT, kind=Kind.BAD_VALUE)
                yield issue.among(~cells.blank())
