"""Names, for many rows at once, the terms and constraints that hold a result or rule one out."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._api.binding import TIGHT, binds
from .._api.figures import ORDER_KEYS
from .._format.numbers import series
from .._inputs.columns import Table, alike
from .._policy.interface import Note
from .._policy.spec import Spec
from .._policy.units import is_share
from .._problem.notes import RowNote, rows_with
from .._problem.problem import ORDER_TERMS
from .._problem.results import CONSTRAINT_FACTS, QUANTITY, SIDES, Results, of_constraint, side
from .._problem.rows import Floats
from .._problem.status import Status, has_status

Rows = NDArray[np.intp]


def binding_notes(spec: Spec, table: Table, found: Results, rows: Rows) -> Iterator[RowNote]:
    rows = rows[has_status(found.status[rows], Status.OPTIMAL)]
    order, held = found[QUANTITY][rows], np.zeros(len(rows), bool)
    notes = list(_order_notes(spec, table, rows, order))
    for note in notes:
        held |= note.when
    for name in found.group("slack").keys() - {ORDER_TERMS} if len(rows) else ():
        facts = {what: found[of_constraint(what, name)][rows] for what in CONSTRAINT_FACTS}
        notes.append(Note(f"The constraint {name!r} binds.", when=binds(facts)))
    notes.sort(key=lambda note: note.text)
    # A share of 0 or 1 is an ordinary answer. Any other decision at its bound deserves a look.
    for name in (name for name, decision in spec.decisions.items() if not is_share(decision)):
        sides = found[side(name)][rows]
        if held.any():
            sides[held & (found.group("decision")[name][rows] == order)] = 0
        notes += (Note(f"{name} is on its {w} bound.", when=sides == c) for c, w in SIDES.items())
    for own in rows_with(notes, len(rows)):
        yield RowNote(rows[own.rows], own.text, {})


def _order_notes(spec: Spec, table: Table, rows: Rows, order: Floats) -> Iterator[Note]:
    if not (given := table.values.keys() & spec.order_keys):
        return
    least, most, pack = (_given(table, key if key in given else "", rows) for key in ORDER_KEYS)
    packed, hair = pack > 0, TIGHT * order
    left = order > 0
    for text, holds in (
        ("The order is at its minimum.", order - least <= hair),
        ("The order is at its maximum.", most - order <= hair),
        ("The order is a single pack.", packed & (order - pack <= hair)),
        ("The order is the fewest packs that its minimum allows.", order - pack < least - hair),
        ("The order is the most packs that its maximum allows.", order + pack > most + hair),
    ):
        when: Any = left & holds
        yield Note(text, when=when)
        left = left & ~holds


def _given(table: Table, key: str, rows: Rows) -> Floats:
    return np.broadcast_to(table.values.get(key, math.nan), table.length)[rows]


def unmet_notes(spec: Spec, table: Table, found: Results, rows: Rows) -> Iterator[RowNote]:
    """For infeasible rows: all that each one asks for, without the numbers."""
    if not len(rows):
        return
    asked = {key: ~np.isnan(_given(table, key, rows)) for key in (*spec.limits, *spec.pins)}
    if "pack_size" in spec.order_terms:
        asked["pack_size"] = _given(table, "pack_size", rows) > 0
    for name, slack in found.group("slack").items():
        if name != ORDER_TERMS:
            asked[f"the constraint {name!r}"] = ~np.isnan(slack[rows])
    for members in alike([own for own in asked.values() if own.any()]):
        names = [name for name, own in asked.items() if own[members][0]]
        text = f"No decisions that {spec.name} allows meet {series(names or ['its own bounds'])}."
        yield RowNote(rows[members], text, {})
