"""Finds the rows of a table that are invalid, and says why."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from .._errors import Diagnostic, Kind, PolicyError
from .._inputs import forms
from .._inputs.columns import Table, explain_refusal, groups, omissible
from .._inputs.values import Entry
from .._policy.fields import Field
from .._policy.interface import Note
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.notes import rows_with
from .._problem.results import MISPLACED, Results
from .._problem.rows import Mask, row_of
from .._problem.status import Status, has_status
from .bad_cells import bad_cells
from .cells import Cells
from .messages import Messages, joined
from .review import Review
from .row_diagnostic import SLOT, RowDiagnostic
from .schema import Schema


def refuse_rows(
    schema: Schema,
    review: Review,
    tables: Mapping[Spec, Table],
    found: Mapping[Spec, Results],
    messages: Messages,
) -> NDArray[np.intp]:
    """Blanks the rows that `compare` would refuse. A key of one policy alone may be blank."""
    cells = review.cells
    bad, unusable = {}, np.ones(cells.length, bool)
    lacking = {spec: _lacking(schema, spec, tables[spec]) for spec in found}
    for spec, result in found.items():
        bad[spec] = has_status(result.status, Status.INVALID)
        unusable &= bad[spec] | (result[MISPLACED] != 0)
        for blank in lacking[spec].values():
            bad[spec] &= ~blank
    invalid: Mask = np.logical_or.reduce([unusable, *bad.values()])
    invalid[list(cells.chunk.faults)] = True
    for fault in cells.faults:
        invalid[fault.rows] = True
    blanked = np.flatnonzero(invalid | ~review.items)
    invalid &= review.items
    for spec, blanks in lacking.items():
        for name, blank in blanks.items():
            skipped = np.flatnonzero(blank & review.items & ~invalid)
            messages.add(skipped, f"{spec.name} is skipped: it needs {name}.")
    if invalid.any():
        refused = {spec: (bad[spec] | unusable) & invalid for spec in found}
        _explain(cells, invalid, refused, tables, messages)
    for result in found.values() if len(blanked) else ():
        result.refuse(blanked)
    return np.flatnonzero(invalid)


def _lacking(schema: Schema, spec: Spec, table: Table) -> dict[str, Mask]:
    return {
        name: np.isnan(table.values[name])
        for name, field in spec.parameters.items()
        if field.required and field.numeric and name in schema.inputs
        if not schema.family.named and any(name not in s.fields for s in schema.specs)
        if name not in omissible(spec, table.values)
    }


def _explain(
    cells: Cells,
    invalid: Mask,
    refused: Mapping[Spec, Mask],
    tables: Mapping[Spec, Table],
    messages: Messages,
) -> None:
    """By column where that can be done. The rows that are left go one by one."""
    unexplained, spell = invalid.copy(), messages.spell
    if misshapen := {row: f for row, f in cells.chunk.faults.items() if invalid[row]}:
        messages.add(np.array(list(misshapen)), [f.worded(spell) for f in misshapen.values()])
        unexplained[list(misshapen)] = False
    sound = unexplained.copy()

    def say(reason: RowDiagnostic) -> None:
        reason = reason.among(sound)
        messages.add(reason.rows, reason.texts(spell), separator="; ")
        unexplained[reason.rows] = False

    for field, mask in _bad_fields(cells, refused, tables).items():
        for reason in bad_cells(cells, field, np.flatnonzero(mask)):
            say(reason)
    for reason in cells.faults:
        say(reason)
    for spec, mask in refused.items():
        for reason in _broken_requirements(
            cells, spec, tables[spec], np.flatnonzero(mask & unexplained)
        ):
            say(reason)
        rows = np.flatnonzero(mask & unexplained)
        texts = (
            explain_refusal(spec, _entries_of(cells, spec, tables[spec], row), spell)
            for row in rows.tolist()
        )
        messages.add(rows, list(map("; ".join, texts)))
        unexplained[rows] = False


def _bad_fields(
    cells: Cells, refused: Mapping[Spec, Mask], tables: Mapping[Spec, Table]
) -> dict[Field, Mask]:
    """The cells that are blank, unreadable or out of range for some policy that refused the row."""
    found: dict[Field, Mask] = {}
    for name in cells.typed:
        taken = np.zeros(cells.length, bool)
        for spec, mask in refused.items():
            if (values := tables[spec].values.get(name)) is None:
                continue
            field = spec.fields.get(name, cells.fields[name])
            bad = mask & ~taken & ~field.accepts(values)
            if name in omissible(spec, tables[spec].values):
                bad &= ~np.isnan(values) | _needed_by_form(spec, tables[spec], name)
            if bad.any():
                found[field] = found.get(field, False) | bad
                taken |= bad
    return found


def _needed_by_form(spec: Spec, table: Table, name: str) -> Mask:
    """A key of a form may be blank only where the row gives the same thing in another way."""
    needed = np.zeros(table.length, bool)
    for form in forms.chosen_forms(spec, table.values):
        if len(form.gives) == 1 and name in (field.name for field in form.fields):
            needed |= np.isnan(table.values.get(form.gives[0], np.nan))
    return needed


def _broken_requirements(
    cells: Cells, spec: Spec, table: Table, rows: NDArray[np.intp]
) -> Iterator[RowDiagnostic]:
    if spec.needs_pydantic:
        return
    for members, values in groups(spec, table, rows):
        if values is None:
            continue
        own = rows[members]
        try:
            with np.errstate(all="ignore"):
                rules = Model(spec, values).requirements()
            first = Model(spec, row_of(values, 0)).requirements()
        except PolicyError:
            continue  # The rules need plain floats, as an `if` does.
        for rule, alone in zip(rules, first, strict=False):
            if rule.parameter not in cells.typed or rule.text != alone.text:
                continue
            broken = Note(rule.text, when=np.logical_not(rule.holds), **rule.values)
            for note in rows_with([broken], len(own)):
                at, name = own[note.rows], rule.parameter
                fault = Diagnostic(
                    Kind.BAD_VALUE, f"{cells.inputs[name].header} = {SLOT}", SLOT, name
                )
                reason = RowDiagnostic(at, fault, [cells.converted(name, at), joined(note)])
                yield reason.among(~np.isnan(cells.typed[name]))


def _entries_of(cells: Cells, spec: Spec, table: Table, row: int) -> dict[str, Entry]:
    """One row as a scenario, whose messages name the table's own headers and cells."""
    entries = table.entries(spec, row)
    for name in entries.keys() & cells.inputs.keys():
        entries[name] = Entry(cells.inputs[name].header, entries[name].value, cells.cell(name, row))
    return entries
