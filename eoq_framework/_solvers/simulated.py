"""The back end for a rule that has no formula. It simulates the rule in the Rust core."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar, NoReturn

import numpy as np

from .._errors import InputError
from .._inputs.options import Settings
from .._policy import keys
from .._policy.spec import Spec
from .._problem.model import Model, Terms
from .._problem.notes import RowNote
from .._problem.points import Formula, Points
from .._problem.results import Results
from .._problem.rows import Floats, row_of
from .backend import Backend, Effort


class SimulationBackend(Backend):
    name: ClassVar[str] = "rust"
    records: ClassVar[bool] = True
    is_noisy: ClassVar[bool] = True
    derivative_noise: ClassVar[float] = 0.0
    affordable: ClassVar[Effort] = Effort(profits=0, hessians=0, optima=7)

    @classmethod
    def accepts(cls, spec: Spec) -> bool:
        return spec.policy.has_formula is False and spec.rule is not None

    def solve(
        self, spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings
    ) -> None:
        from .._simulation import optimum

        optimum.solve(spec, values, out, settings)

    def terms(self, model: Model, found: Results) -> tuple[Terms, Terms]:
        groups = found.groups_at(0)
        return groups["revenue"], groups["cost"]

    def notes(self, spec: Spec, values: Mapping[str, Any], count: int) -> list[RowNote]:
        from .._simulation.optimum import order_now

        rows: dict[str, list[int]] = {}
        for row in range(count):
            if (today := order_now(Model(spec, row_of(values, row)))) and today.note:
                rows.setdefault(today.note, []).append(row)
        own = [RowNote(np.array(chosen), text, {}) for text, chosen in rows.items()]
        return super().notes(spec, values, count) + own

    def whole_decisions(self, model: Model) -> tuple[str, ...]:
        from .._simulation.candidates import whole_decisions
        from .._simulation.conditions import conditions_of

        return whole_decisions(model, conditions_of(model.spec, model.values))

    def time_step(self, model: Model) -> float:
        from .._simulation.conditions import conditions_of

        return conditions_of(model.spec, model.values).time_step

    def reports_mean_order(self, spec: Spec) -> bool:
        return keys.ORDER_QUANTITY not in spec.decisions

    def added_outputs(self, spec: Spec, given: Collection[str] | None) -> tuple[str, ...]:
        if keys.ON_HAND in spec.fields and (given is None or keys.ON_HAND in given):
            return (*keys.GOALS, keys.ORDER_NOW)
        return keys.GOALS

    def fill_grid(
        self, model: Model, axes: Mapping[str, Floats], cells: Floats, settings: Settings
    ) -> NoReturn:
        raise _no_formula(model.spec)

    def values(self, model: Model, points: Points, formula: Formula) -> NoReturn:
        raise _no_formula(model.spec)

    def derivatives(self, model: Model, points: Points, formula: Formula) -> NoReturn:
        raise _no_formula(model.spec)


def _no_formula(spec: Spec) -> InputError:
    return InputError(
        f"{spec.name} is simulated, and has no formula for this to work on; use simulate for "
        "one setting, or sweep to vary a decision"
    )
