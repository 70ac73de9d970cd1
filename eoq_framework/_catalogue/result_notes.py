"""What a plan says of each row's result: which limits bind, or why there is no result."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._api.display import TIGHT, binds
from .._api.solve import UNCONVERGED
from .._format.numbers import series
from .._inputs.columns import PolicyTable, alike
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
from .._problem.rows import Floats, row_of
from .._problem.status import Status, has_status
from .._solvers.infeasible import why_infeasible
from .._solvers.solver import table_notes
from .issues import Issue, Level, by_row, detail, from_note, note
from .items import Items
from .ranking import Ranking

IN_DETAIL = 200
"""How many of a table's infeasible rows are explained with numbers. Each takes a search."""


def notes_on_results(items: Items, ranking: Ranking, in_detail: int) -> Iterator[Issue]:
    """`in_detail` is the number of infeasible rows whose numbers may still be quoted."""
    columns = items.columns
    yield from _unbounded(items, ranking)
    for spec, rows in ranking.chosen.items():
        table, result = items.tables[spec], ranking.results[spec]
        for key, text in columns.ignored[spec.name].items():
            # A default limit holds in a blank cell too, while a blank pin is none.
            is_limit = key in columns.entries and key.startswith(("min_", "max_"))
            by_cell = key in columns.inputs and not is_limit
            having = rows[~items.cells[key].blank()[rows]] if by_cell else rows
            yield note(having, f"{text}.", flag="unused")
        is_optimal = has_status(result.status[rows], Status.OPTIMAL)
        in_demand = _values_of(table, keys.DEMAND_RATE, rows) != 0
        yield from _what_binds(spec, table, result, rows[is_optimal & in_demand])
        yield from map(from_note, table_notes(spec, table, result.group("decision"), rows))
    tied = np.flatnonzero(ranking.tied)
    if len(tied):
        for members in alike(list(ranking.leads[:, tied])):
            _, *others = itertools.compress(ranking.results, ranking.leads[:, tied[members][0]])
            names = ", ".join(spec.name for spec in others)
            yield detail(tied[members], f"Tied with {names}.", flag="tied")
    unconverged = has_status(ranking.statuses, Status.NOT_CONVERGED)
    for spec, result in ranking.results.items():
        for cause, rows in imprecise_rows(result):
            unconverged[np.intersect1d(rows, ranking.chosen[spec])] = False
            yield detail(rows, f"{spec.name}: {cause.note}", flag="not-converged")
    yield detail(unconverged, UNCONVERGED, flag="not-converged")
    yield from _infeasible(items, ranking, in_detail)
    for spec in (spec for spec in items.tables if spec not in ranking.results):
        valid = ~has_status(ranking.statuses, Status.INVALID)
        yield detail(valid, f"{spec.name} failed and is left out.", flag="policy-failed")


def _values_of(table: PolicyTable, key: str, rows: Indices) -> Floats:
    return np.broadcast_to(table.values.get(key, math.nan), table.length)[rows]


def _what_binds(spec: Spec, table: PolicyTable, result: Results, rows: Indices) -> Iterator[Issue]:
    """The order terms, constraints and bounds that bind in some of the rows' results."""
    # That a service target is met exactly is what was asked for, and no news.
    targets = {goal.replace("_", " ") for goal in keys.GOALS if goal in spec.fields}
    for name in sorted(result.group("slack").keys() - {ORDER_TERMS, *targets}, key=repr):
        facts = {what: result[of_constraint(what, name)][rows] for what in CONSTRAINT_FACTS}
        yield note(rows[binds(facts)], f"The constraint {name!r} binds.", flag="constraint")
    order = result[QUANTITY][rows]
    hair = TIGHT * order
    free = order > 0
    if terms := table.values.keys() & spec.order_keys:
        least, most, pack = (
            _values_of(table, key, rows) if key in terms else math.nan for key in keys.ORDER_TERMS
        )
        for text, flag, holds in (
            ("at its minimum", "at-minimum", order - least <= hair),
            ("at its maximum", "at-maximum", most - order <= hair),
            ("a single pack", "one-pack", (pack > 0) & (order - pack <= hair)),
            ("the fewest packs that its minimum allows", "at-minimum", order - pack < least - hair),
            ("the most packs that its maximum allows", "at-maximum", order + pack > most + hair),
        ):
            yield note(rows[free & holds], f"The order is {text}.", flag=flag)
            free &= ~holds
    # A share of 0 or 1 is an ordinary answer. Any other decision at its bound deserves a look.
    for name in (name for name, decision in spec.decisions.items() if not is_share(decision)):
        is_explained = (order > 0) & ~free & (result.group("decision")[name][rows] == order)
        for code, word in SIDES.items():
            on_it = (result[side(name)][rows] == code) & ~is_explained
            yield note(rows[on_it], f"{name} is on its {word} bound.", flag="at-bound")


def _unbounded(items: Items, ranking: Ranking) -> Iterator[Issue]:
    """Says why rows are unbounded: once for all with the same zero inputs and runaway decisions."""
    explained = np.zeros(ranking.length, bool)
    for spec, result in ranking.results.items():
        rows = np.flatnonzero(has_status(result.status, Status.UNBOUNDED) & ~explained)
        if not len(rows):
            continue
        table, sides = items.tables[spec], result.group("side")
        zeros = [x[rows] == 0 for x in table.values.values() if isinstance(x, np.ndarray)]
        for members in alike([*zeros, *(fact[rows] for fact in (*sides.values(), ranking.solved))]):
            first = rows[members][0]
            values = {key: entry.value for key, entry in table.entries(spec, first).items()}
            lead = f"{spec.name} is not ranked. " if ranking.solved[first] else ""
            text = lead + why_unbounded(spec, values, row_of(sides, first))
            yield note(rows[members], text, flag="unbounded")
        explained[rows] = ~ranking.solved[rows]


def _infeasible(items: Items, ranking: Ranking, in_detail: int) -> Iterator[Issue]:
    left = np.flatnonzero(has_status(ranking.statuses, Status.INFEASIBLE))
    detailed = left[:in_detail]
    for spec, result in ranking.results.items():
        rows = left[has_status(result.status[left], Status.INFEASIBLE)]
        texts = {}
        for row in np.intersect1d(rows, detailed).tolist():
            texts[row] = why_infeasible(items.model(spec, row) or Model(spec, {}), result, row)
        yield by_row(Level.DETAIL, texts, "infeasible")
        if len(rest := np.setdiff1d(rows, detailed)):
            yield from _unmet(spec, items.tables[spec], result, rest)
        left = np.setdiff1d(left, rows)


def _unmet(spec: Spec, table: PolicyTable, result: Results, rows: Indices) -> Iterator[Issue]:
    """Names the limits, pins and constraints of each infeasible row, without their numbers."""
    asked = {key: ~np.isnan(_values_of(table, key, rows)) for key in (*spec.limits, *spec.pins)}
    if keys.PACK_SIZE in spec.order_terms:
        asked[keys.PACK_SIZE] = _values_of(table, keys.PACK_SIZE, rows) > 0
    for name, slack in result.group("slack").items():
        if name != ORDER_TERMS:
            asked[f"the constraint {name!r}"] = ~np.isnan(slack[rows])
    proved = result[PROVED][rows] != 0
    for members in alike([*asked.values(), proved]):
        terms = series([name for name in asked if asked[name][members][0]] or ["its own bounds"])
        text = f"No point was found that meets {terms} under {spec.name}."
        if proved[members][0]:
            text = f"No decisions that {spec.name} allows meet {terms}."
        yield detail(rows[members], text, flag="infeasible")
