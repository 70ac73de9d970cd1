"""The back end that calls the policy on plain floats."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ..._inputs.options import Settings
from ..._policy.spec import Spec
from ..._problem.model import Model
from ..._problem.points import Formula, Points
from ..._problem.results import Results
from ..._problem.rows import Floats, row_of
from ..backend import Backend, Derivatives, Effort
from . import sampling, search
from .quick_model import QuickModel


class PythonBackend(Backend):
    name: ClassVar[str] = "python"
    records: ClassVar[bool] = False
    derivative_noise: ClassVar[float] = 1e-6
    affordable: ClassVar[Effort] = Effort(profits=2_000, hessians=400, optima=31)

    def solve(
        self, spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings
    ) -> None:
        for row in range(len(out)):
            out.put(row, search.solve(QuickModel(spec, row_of(values, row)), settings.method))

    def fill_grid(
        self, model: Model, axes: Mapping[str, Floats], cells: Floats, settings: Settings
    ) -> None:
        sampling.fill_cells(QuickModel(model.spec, model.values), axes, cells)

    def values(self, model: Model, points: Points, formula: Formula) -> Floats:
        return sampling.values(model, points, formula)

    def derivatives(self, model: Model, points: Points, formula: Formula) -> Derivatives:
        # Finite differences lose digits in proportion to the value where they are taken.
        return Derivatives(
            *sampling.differences(model, points, formula),
            np.abs(self.values(model, points, formula)),
        )
