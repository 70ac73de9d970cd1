"""The tapes of a lifted problem. Each is compiled when it is first needed."""

import functools
from typing import TYPE_CHECKING, Any

from ..._expression.functions import maximum, minimum, sqrt, where
from ..._expression.nodes import substitute
from ..._problem.conditions import nearest_multiple
from ..._problem.results import decision
from ..._problem.rows import Floats
from ..reductions.elimination import as_lifted, with_a_decision_solved
from ..reductions.lifting import Lifted
from .incumbents import Judge
from .layout import CompiledBranching, CompiledColumns
from .recording import Items, Recording, compiled_once

if TYPE_CHECKING:
    from .polish import Polisher


class LiftedTapes:
    """A point has a row for each decision, or for each axis, and a column for each item."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.judge = recording, Judge(recording)
        # On a profit with one peak, a kink left as it is bounds the far boxes much sooner.
        self._lift = functools.partial(
            Lifted,
            recording.problem,
            recording.variables,
            with_kinks="first_guess" not in recording.spec.hooks,
        )
        self.lifted = self._lift()
        inputs = list(recording.inputs.values())
        self._branching = functools.partial(CompiledBranching, recording.compiler, inputs)

    @compiled_once
    def rigorous(self) -> CompiledBranching:
        return self._branching(self.lifted, as_lifted(self.lifted))

    @compiled_once
    def quick(self) -> CompiledBranching:
        """With a decision in closed form, whose bounds are too near the truth to be a proof."""
        lifted = self.lifted
        if lifted.switches:
            lifted = self._lift(minds_nan=False)
        searched = with_a_decision_solved(lifted) if lifted.is_smooth else None
        if searched is None or len(lifted.axes) != len(self.lifted.axes):
            return self.rigorous
        return self._branching(lifted, searched)

    @compiled_once
    def polisher(self) -> "Polisher | None":
        from .polish import Polisher

        continuous = any(not axis.whole for axis in self.lifted.axes)
        return Polisher(self.recording, self.lifted) if continuous else None

    def to_axes(self, items: Items, decisions: Floats) -> Floats:
        """Of the nearest allowed values. NaN stands for the middle of a decision's range."""
        return items.through(self._to_axes, decisions)

    def to_decisions(self, items: Items, point: Floats) -> Floats:
        return items.through(self._to_decisions, point[: len(self.lifted.decisions)])

    @compiled_once
    def _to_axes(self) -> CompiledColumns:
        variables, lift = self.recording.variables, self.recording.graph.lift
        moves = {}
        natural: list[Any] = []
        for name, variable in variables.items():
            x: Any = variable
            lower, upper, _, step, *_ = domain = self.recording.problem.domains[name]
            middle = where(lower > 0, sqrt(lower * upper), (lower + upper) / 2)
            moves[x.index] = value = lift(domain.nearest(where(x == x, x, middle)))
            natural.append(value if step is None else nearest_multiple(value / step, 1.0))
        natural += substitute([lift(switch.natural) for switch in self.lifted.switches], moves)
        results = {
            decision(axis.name): minimum(maximum(where(x == x, x, 0.0), axis.lower), axis.upper)
            for axis, x in zip(self.lifted.axes, natural, strict=True)
        }
        return self.recording.compiled(results, *variables.values())

    @compiled_once
    def _to_decisions(self) -> CompiledColumns:
        results = {decision(name): x for name, x in self.lifted.values.items()}
        return self.recording.compiled(results, *(axis.variable for axis in self.lifted.decisions))
