"""The search for a policy that gives a first guess: it goes uphill from there, and nowhere else.

Continuous decisions take Newton steps. Those in whole numbers or packs move to their best
neighbour, with the others optimised for each. What does not converge is left to branch and bound.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from ..._problem.conditions import nearest_multiple
from ..._problem.results import Results
from ..._problem.rows import Floats
from ..reductions.kkt import MOST_UNKNOWNS
from .ascent_tapes import CONVERGED, FAILED, GOING, AscentTapes
from .recording import Items, Recording

_NEWTON_STEPS, _MOVES, _MOST_STEPPED = 30, 300, 3


def can_ascend(recording: Recording) -> bool:
    conditions, domains = recording.conditions.values(), recording.problem.domains.values()
    return (
        bool(recording.guess)
        and len(domains) + sum(len(own.sides()) for own in conditions) <= MOST_UNKNOWNS
        and all(condition.step is None for condition in conditions)
        and sum(domain.step is not None for domain in domains) <= _MOST_STEPPED
    )


def ascend(tapes: AscentTapes, items: Items, out: Results) -> None:
    """A state has a column for each item: its point, its multipliers, and how it stands."""
    *ends, is_open, usable = tapes.box.run(items.columns, items)
    count = len(tapes.point)
    lower, upper, steps = ends[:count], ends[count : 2 * count], ends[2 * count :]
    state = _climb(tapes, items, [*lower, *upper], usable, newton=not tapes.jumps)
    if tapes.stepped:
        rows = np.flatnonzero(usable)
        walk = _Walk(
            tapes, items.at(rows), np.array(ends)[: 2 * count, rows], np.array(steps)[:, rows]
        )
        state[:, rows] = walk.best_near(state[:, rows])
    report = tapes.report if is_open.any() else tapes.closed_report
    report.run([*items.columns, *state], out, items.threads)


def _climb(
    tapes: AscentTapes, items: Items, ends: list[Floats], usable: Floats | float, *, newton: bool
) -> Floats:
    """From the policy's guess for these ranges. An item that has converged moves no more."""
    found = tapes.start.run([*items.columns, *ends, usable], items)
    state, known = found[: tapes.state_size], [*found[tapes.state_size :], *ends]
    rows, part = np.arange(items.length), state
    for _ in range(_NEWTON_STEPS if newton else 0):
        part = tapes.step.run([*known, *part], items._replace(length=len(rows)))
        going = np.flatnonzero(part[-1] == GOING)
        if 2 * len(going) <= len(rows):
            if len(rows) == items.length:
                state = part
            else:
                state[:, rows] = part
            rows, part = rows[going], part.take(going, axis=1)
            if not len(rows):
                break
            known = [column.take(going) for column in known]
    state[:, rows] = part
    return state


class _Walk:
    """Among the whole numbers, or whole packs, of some decisions."""

    def __init__(self, tapes: AscentTapes, items: Items, ends: Floats, steps: Floats) -> None:
        self.tapes, self.items, self.steps = tapes, items, steps
        self.lower, self.upper = np.split(ends, 2)

    def best_near(self, start: Floats) -> Floats:
        places, rows = self.tapes.stepped, np.arange(self.items.length)
        nearest = nearest_multiple(start[places], self.steps)
        state, merit = self._at(rows, np.clip(nearest, self.lower[places], self.upper[places]))
        directions = [d for d in itertools.product((-1, 0, 1), repeat=len(places)) if any(d)]
        for _ in range(_MOVES):
            if not len(rows):
                break
            centre, before, steps = state[places][:, rows], merit[rows], self.steps[:, rows]
            for direction in directions:
                there = nearest_multiple(centre + np.array(direction)[:, None] * steps, steps)
                ends = self.lower[places][:, rows], self.upper[places][:, rows]
                inside = ((ends[0] <= there) & (there <= ends[1])).all(axis=0)
                own = rows[inside]
                found, value = self._at(own, there[:, inside])
                # A neighbour without a sure value may be the better one, so it ends the walk.
                wins = (value > merit[own]) | np.isnan(value)
                state[:, own[wins]], merit[own[wins]] = found[:, wins], value[wins]
            rows = rows[merit[rows] > before]
        merit[rows] = math.nan
        state[-1] = np.where(np.isfinite(merit), CONVERGED, FAILED)
        return state

    def _at(self, rows: NDArray[np.intp], whole: Floats) -> tuple[Floats, Floats]:
        """The best state with those decisions held, and its profit; NaN if that is not sure."""
        tapes, items = self.tapes, self.items.at(rows)
        if len(tapes.stepped) == len(tapes.point):
            state = np.zeros((tapes.state_size, len(rows)))
            state[tapes.stepped], state[-1] = whole, CONVERGED
        else:
            lower, upper = self.lower.take(rows, axis=1), self.upper.take(rows, axis=1)
            lower[tapes.stepped] = upper[tapes.stepped] = whole
            state = _climb(tapes, items, [*lower, *upper], 1.0, newton=True)
        return state, tapes.merit.run([*items.columns, *state], items)[0]
