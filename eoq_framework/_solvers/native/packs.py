"""The search for an order in packs, where the profit is smooth and other decisions are free too.

The lattice finds the best order of any size within a range. If that is no whole number of packs,
the range is split around it, and both parts are searched again. A part is dropped once it cannot
beat the best order in whole packs. Three searches are the rule: all sizes, below, and above.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._problem.conditions import multiples_within, nearest_multiple
from ..._problem.problem import Domain
from ..._problem.results import Column, Results, decision
from ..._problem.rows import Floats
from ..._problem.status import CODES, Status, has_converged
from ..reductions.exact_order import ORDER
from .lattice import LatticeSearch
from .objective import simplified
from .recording import Recording, TapeInputs

_MOST_SPLITS = 8
_LOWER, _UPPER, _PACK = Column("lower"), Column("upper"), Column("pack")


def can_split(recording: Recording) -> bool:
    """Whether the order is the one variable in steps, and its best size has a closed form."""
    stepped = [name for name, d in recording.problem.domains.items() if d.step is not None]
    if stepped != [ORDER] or len(recording.axes) == 1 or not recording.is_smooth:
        return False
    return ORDER in simplified(recording.profit, recording.axes).solved


class PackSearch:
    """The search over ranges of the order. It ignores constraints, so its caller tests them."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        domain = recording.problem.domains[ORDER]
        ends = {_LOWER: domain.lower, _UPPER: domain.upper, _PACK: domain.step}
        self._range = recording.compiled(ends)
        variables = recording.variables
        self._outputs = recording.compiled(
            recording.problem.outputs(variables), *variables.values()
        )
        self._lattice = LatticeSearch(_of_any_size(recording))

    def run(self, items: TapeInputs) -> Results:
        """The best point of each item and its profit, or `not_converged` where that is not sure."""
        known, best = items.run(self._range), Results(items.length)
        best.profit[:] = -math.inf
        rows, lower, upper = np.arange(items.length), known[_LOWER], known[_UPPER]
        is_sure = np.ones(items.length, bool)
        for _ in range(_MOST_SPLITS):
            if not len(rows):
                break
            found = self._best_within(items, rows, lower, upper)
            order, pack = found[decision(ORDER)], known[_PACK][rows]
            is_sure[rows[~has_converged(found.status)]] = False
            is_whole = order == nearest_multiple(order, pack)
            np.fmax.at(best.profit, rows[is_whole], found.profit[is_whole])
            wins = is_whole & (found.profit == best.profit[rows])
            for name in self.recording.variables:
                best[decision(name)][rows[wins]] = found[decision(name)][wins]

            split = ~is_whole & (found.profit > best.profit[rows]) & is_sure[rows]
            above, below = multiples_within(order[split], order[split], pack[split])
            rows = np.tile(rows[split], 2)
            lower, upper = np.append(lower[split], above), np.append(below, upper[split])
        is_sure[rows] = False
        is_sure &= np.isfinite(best.profit)
        found = items.run(
            self._outputs, [best[decision(name)] for name in self.recording.variables]
        )
        found.profit[:] = best.profit
        found.status[:] = np.where(is_sure, CODES[Status.OPTIMAL], CODES[Status.NOT_CONVERGED])
        return found

    def _best_within(
        self, items: TapeInputs, rows: NDArray[np.intp], lower: Floats, upper: Floats
    ) -> Results:
        columns = [c.take(rows) if isinstance(c, np.ndarray) else c for c in items.columns]
        found = Results(len(rows))
        self._lattice.run(
            TapeInputs([*columns, lower, upper], len(rows), items.threads), found, "newton"
        )
        return found


def _of_any_size(recording: Recording) -> Recording:
    """The same profit without packs or constraints. Two more inputs are the order's range."""
    lower, upper = recording.graph.input(), recording.graph.input()
    domains = {name: Domain(*domain[:3]) for name, domain in recording.problem.domains.items()}
    domains[ORDER] = Domain(lower, upper, False)
    problem = recording.problem._replace(
        domains=domains,
        constraints=lambda _: {},
        outputs=lambda point: {decision(name): point[name] for name in domains},
        has_quantity=False,
        restore=None,
        original=None,
    )
    relaxed = recording.with_formulation(recording.posed._replace(problem=problem))
    relaxed.inputs = {**recording.inputs, "least order": lower, "most order": upper}
    return relaxed
