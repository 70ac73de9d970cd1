"""What a plan says of each row's result: what holds it, and why it has none."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from .._api.display import TIGHT, binds
from .._api.solve import UNCONVERGED
from .._api.solve_many import table_notes
from .._format.numbers import series
from .._inputs.columns import Table, alike, groups
from .._inputs.item_keys import Indices
from .._inputs.notes import why_unbounded
from .._policy import keys
from .._policy.fields import is_share
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.precision import imprecise_rows
from .._problem.problem import ORDER_TERMS
from .._problem.results import (
    CONSTRAINT_FACTS,
    PROVED,
    QUANTITY,
    SIDES,
    Results,
    of_constraint,
    side,
)
from .._problem.rows import Floats, Mask, row_of
from .._problem.status import Status, has_status
from .._solvers.infeasible import why_infeasible
from .column_map import ColumnMap
from .issues import Issue, Level, from_note, worded
from .items import Items
from .ranking import Ranking

IN_DETAIL = 200
"""The infeasible rows of a table whose numbers are quoted, which takes a search for each."""


def notes_on_results(
    items: Items, columns: ColumnMap, tables: Mapping[Spec, Table], ranking: Ranking, in_detail: int
) -> Iterator[Issue]:
    """`in_detail` is the number of infeasible rows whose numbers may still be quoted."""
    yield from _unbounded(tables, ranking)
    for spec, rows in ranking.chosen.items():
        table, found = tables[spec], ranking.results[spec]
        for key, text in columns.ignored[spec.name].items():
            # A default limit holds in a blank cell too, while a blank pin is none.
            is_limit = key in columns.entries and key.startswith(("min_", "max_"))
            having = (
                rows
                if is_limit or key not in columns.inputs
                else rows[~items.cells[key].blank()[rows]]
            )
            yield worded(Level.NOTE, having, f"{text}.", "unused")
        in_demand = rows[_given(table, keys.DEMAND_RATE, rows) != 0]
        optimal = in_demand[has_status(found.status[in_demand], Status.OPTIMAL)]
        for text, flag, holds in _what_binds(spec, table, found, optimal):
            yield worded(Level.NOTE, optimal[holds], text, flag)
        yield from map(from_note, table_notes(spec, table, found.group("decision"), rows))
    yield from _ties(ranking)
    unconverged = has_status(ranking.statuses, Status.NOT_CONVERGED)
    for spec, found in ranking.results.items():
        for cause, rows in imprecise_rows(found):
            unconverged[np.intersect1d(rows, ranking.chosen[spec])] = False
            yield worded(Level.DETAIL, rows, f"{spec.name}: {cause.note}", "not-converged")
    yield worded(Level.DETAIL, np.flatnonzero(unconverged), UNCONVERGED, "not-converged")
    yield from _infeasible(tables, ranking, in_detail)
    for spec in (spec for spec in tables if spec not in ranking.results):
        valid = np.flatnonzero(~has_status(ranking.statuses, Status.INVALID))
        yield worded(Level.DETAIL, valid, f"{spec.name} failed and is left out.", "policy-failed")


def _given(table: Table, key: str, rows: Indices) -> Floats:
    return np.broadcast_to(table.values.get(key, math.nan), table.length)[rows]


def _what_binds(
    spec: Spec, table: Table, found: Results, rows: Indices
) -> list[tuple[str, str, Mask]]:
    """The order terms, constraints and bounds that hold some of the rows' results.

    Each comes with its text and its flag.
    """
    order, notes = found[QUANTITY][rows], []
    free = order > 0
    if given := table.values.keys() & spec.order_keys:
        least, most, pack = (_given(table, k if k in given else "", rows) for k in keys.ORDER_TERMS)
        hair = TIGHT * order
        for text, flag, holds in (
            ("The order is at its minimum.", "at-minimum", order - least <= hair),
            ("The order is at its maximum.", "at-maximum", most - order <= hair),
            ("The order is a single pack.", "one-pack", (pack > 0) & (order - pack <= hair)),
            (
                "The order is the fewest packs that its minimum allows.",
                "at-minimum",
                order - pack < least - hair,
            ),
            (
                "The order is the most packs that its maximum allows.",
                "at-maximum",
                order + pack > most + hair,
            ),
        ):
            notes.append((text, flag, free & holds))
            free = free & ~holds
    # That a service target is met exactly is what was asked for, and no news.
    targets = {goal.replace("_", " ") for goal in keys.GOALS if goal in spec.fields}
    for name in found.group("slack").keys() - {ORDER_TERMS, *targets}:
        facts = {what: found[of_constraint(what, name)][rows] for what in CONSTRAINT_FACTS}
        notes.append((f"The constraint {name!r} binds.", "constraint", binds(facts)))
    notes.sort(key=lambda note: note[0])
    # A share of 0 or 1 is an ordinary answer. Any other decision at its bound deserves a look.
    for name in (name for name, decision in spec.decisions.items() if not is_share(decision)):
        is_explained = (order > 0) & ~free & (found.group("decision")[name][rows] == order)
        sides = np.where(is_explained, 0, found[side(name)][rows])
        notes += [
            (f"{name} is on its {word} bound.", "at-bound", sides == code)
            for code, word in SIDES.items()
        ]
    return notes


def _unbounded(tables: Mapping[Spec, Table], ranking: Ranking) -> Iterator[Issue]:
    """Rows that have the same zeros and run off the same way share a text."""
    explained = np.zeros(ranking.length, bool)
    for spec, found in ranking.results.items():
        if not len(rows := np.flatnonzero(has_status(found.status, Status.UNBOUNDED) & ~explained)):
            continue
        table, sides = tables[spec], found.group("side")
        zeros = [own[rows] == 0 for own in table.values.values() if isinstance(own, np.ndarray)]
        for members in alike(
            [*zeros, *(own[rows] for own in sides.values()), ranking.solved[rows]]
        ):
            first = rows[members][0]
            given = {key: entry.value for key, entry in table.entries(spec, first).items()}
            text = why_unbounded(spec, given, row_of(sides, first))
            if ranking.solved[first]:
                text = f"{spec.name} is not ranked. {text}"
            yield worded(Level.NOTE, rows[members], text, "unbounded")
        explained[rows] = ~ranking.solved[rows]


def _ties(ranking: Ranking) -> Iterator[Issue]:
    rows = np.flatnonzero(ranking.tied)
    for members in alike([leads[rows] for leads in ranking.leads]) if len(rows) else ():
        _, *others = itertools.compress(ranking.results, ranking.leads[:, rows[members][0]])
        yield worded(
            Level.DETAIL, rows[members], f"Tied with {', '.join(s.name for s in others)}.", "tied"
        )


def _infeasible(tables: Mapping[Spec, Table], ranking: Ranking, in_detail: int) -> Iterator[Issue]:
    left = np.flatnonzero(has_status(ranking.statuses, Status.INFEASIBLE))
    detailed = left[:in_detail]
    for spec, found in ranking.results.items():
        table, rows = tables[spec], left[has_status(found.status[left], Status.INFEASIBLE)]
        few, texts = np.intersect1d(rows, detailed), []
        for row in few.tolist():
            [(_, values)] = groups(spec, table, slice(row, row + 1))
            texts.append(why_infeasible(Model(spec, row_of(values or {}, 0)), found, row))
        yield worded(Level.DETAIL, few, texts, "infeasible")
        if len(rest := np.setdiff1d(rows, few)):
            yield from _unmet(spec, table, found, rest)
        left = np.setdiff1d(left, rows)


def _unmet(spec: Spec, table: Table, found: Results, rows: Indices) -> Iterator[Issue]:
    """All that each infeasible row asks for, without the numbers."""
    asked = {key: ~np.isnan(_given(table, key, rows)) for key in (*spec.limits, *spec.pins)}
    if keys.PACK_SIZE in spec.order_terms:
        asked[keys.PACK_SIZE] = _given(table, keys.PACK_SIZE, rows) > 0
    for name, slack in found.group("slack").items():
        if name != ORDER_TERMS:
            asked[f"the constraint {name!r}"] = ~np.isnan(slack[rows])
    proved = found[PROVED][rows] != 0
    for members in alike([*asked.values(), proved]):
        terms = series(
            [name for name, own in asked.items() if own[members][0]] or ["its own bounds"]
        )
        text = f"No point was found that meets {terms} under {spec.name}."
        if proved[members][0]:
            text = f"No decisions that {spec.name} allows meet {terms}."
        yield worded(Level.DETAIL, rows[members], text, "infeasible")
