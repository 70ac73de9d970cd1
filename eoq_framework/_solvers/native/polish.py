"""Climbs from a given point of a lifted problem to its optimum, with the whole axes held."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ..._expression.derivatives import differentiate, gradient_and_hessian
from ..._expression.functions import is_finite, maximum, where
from ..._expression.graph import Traced
from ..._policy.interface import total
from ..._problem.results import Column, Results, decision
from ..._problem.rows import Floats, Mask
from ..reductions.closed_form import at
from ..reductions.lifting import Lifted
from ..reductions.penalty import MET, STIFFNESSES, Penalty, typical_step
from .layout import Found, Rounding
from .objective import AFTER_SCAN, Objective, Scan
from .recording import Recording, TapeInputs

_RESIDUAL, _CONVERGED = Column("residual"), Column("mark", "converged")


class Polished(NamedTuple):
    point: Floats
    """A row for each axis."""
    converged: Mask
    shadow_prices: dict[str, Floats]


class Polisher:
    """Newton steps on the augmented Lagrangian of `reductions/penalty.py`, in stiffening rounds."""

    def __init__(self, recording: Recording, lifted: Lifted) -> None:
        graph, self.rows = recording.graph, lifted.rows
        starts = {axis: graph.input() for axis in lifted.axes}
        multipliers, stiffness = [graph.input() for _ in lifted.rows], graph.input()
        free = [axis for axis in lifted.axes if not axis.whole]
        self.free = {place: decision(a.name) for place, a in enumerate(lifted.axes) if not a.whole}
        held = {axis: x for axis, x in starts.items() if axis.whole}
        value, *slacks = at(held, [lifted.objective, *(row.slack for row in lifted.rows)])
        steps = [graph.lift(typical_step(starts[a], a.lower, a.upper, a.is_share)) for a in free]

        def variation(function: Traced, lengths: Sequence[Any]) -> Any:
            slopes = at(starts, [differentiate([function], axis.variable)[0] for axis in free])
            changes = (abs(slope * length) for slope, length in zip(slopes, lengths, strict=True))
            return total(where(is_finite(change), change, 0.0) for change in changes)

        size: Any = at(starts, [recording.problem.size(lifted.values)])[0]
        # Beyond an edge that an infinite cost marks, only the lifted problem has a size.
        size = where(is_finite(size), size, abs(cast(float, at(starts, [value])[0])))
        scale = size + variation(value, steps) + 1e-100
        penalties = [
            Penalty.of(
                multiplier,
                stiffness * scale,
                variation(slack, steps),
                at(starts, [row.size])[0] + variation(slack, [starts[axis] for axis in free]),
                row.is_equality,
            )
            for row, slack, multiplier in zip(lifted.rows, slacks, multipliers, strict=True)
        ]
        pairs = list(zip(penalties, slacks, strict=True))
        augmented = value - total(penalty.cost(slack) for penalty, slack in pairs)

        variables, found = [axis.variable for axis in free], Found.inputs(graph)
        spacings, zero = [graph.input(AFTER_SCAN) for _ in free], graph.lift(0.0)
        ticks = [[starts[axis]] for axis in free]
        scan = Scan(ticks, augmented, [zero] * len(free), spacings, variables, steps, size)
        objective = Objective(
            {a.name: a.variable for a in free},
            augmented,
            *gradient_and_hessian(augmented, variables),
            scan,
            False,
            {},
        )
        results: dict[Column, Any] = {decision(axis.name): axis.variable for axis in free}
        results |= {_multiplier(n): p.pressure(slack) for n, (p, slack) in enumerate(pairs)}
        results[_RESIDUAL] = functools.reduce(maximum, (p.residual(s) for p, s in pairs), 0.0)
        results[_CONVERGED] = found.converged
        self._search = recording.compiler.search(
            [*recording.inputs.values(), *starts.values(), *multipliers, stiffness],
            True,
            {axis.name: axis for axis in free},
            objective,
            found,
            results,
            Rounding([], any(operation.partial for operation in recording.operations)),
        )

    def run(self, items: TapeInputs, start: Floats) -> Polished:
        point, multipliers = start.copy(), np.zeros((len(self.rows), items.length))
        converged, rows = np.zeros(items.length, bool), np.arange(items.length)
        estimates, rough = multipliers.copy(), rows
        for done, stiffness in enumerate(STIFFNESSES):
            # The shadow prices come from round 3, which can look level before they are exact.
            for _ in range(2 if done == 3 else 1):
                state = [*np.take(point, rows, 1), *np.take(multipliers, rows, 1), stiffness]
                found = Results(len(rows))
                self._search.run([*items.at(rows).columns, *state], found, "newton", items.threads)
                for place, column in self.free.items():
                    point[place, rows] = found[column]
            for number, values in enumerate(multipliers):
                values[rows] = found[_multiplier(number)]
            # The last rounds only place the point, and their stiffness magnifies rounding.
            estimates[:, rough] = multipliers[:, rough]
            rough = rows[found[_RESIDUAL] > (1e-9 if done > 2 else 0.0)]
            met = found[_RESIDUAL] <= MET
            converged[rows] = met & (found[_CONVERGED] != 0)
            if not len(rows := rows[found[_RESIDUAL] > 0]):
                break
        prices: dict[str, Floats] = {}
        for row, values in zip(self.rows, estimates, strict=True):
            if row.constraint is not None:
                prices[row.constraint] = prices.get(row.constraint, 0.0) + values
        return Polished(point, converged, prices)


def _multiplier(number: int) -> Column:
    return Column("multiplier", str(number))
