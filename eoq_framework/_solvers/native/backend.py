"""The back end that records the policy, and runs it in the Rust core."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ..._inputs.options import Settings
from ..._policy.spec import Spec
from ..._problem.model import Model
from ..._problem.points import Formula, Points
from ..._problem.results import Results
from ..._problem.rows import Floats
from ..backend import Backend, Derivatives, Effort
from . import program


class RustBackend(Backend):
    name: ClassVar[str] = "rust"
    records: ClassVar[bool] = True
    derivative_noise: ClassVar[float] = 1e-13
    affordable: ClassVar[Effort] = Effort(profits=50_000, hessians=20_000, optima=201)

    def solve(
        self, spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings
    ) -> None:
        program.solve(spec, values, out, settings)

    def fill_grid(
        self, model: Model, axes: Mapping[str, Floats], cells: Floats, settings: Settings
    ) -> None:
        from . import grid

        grid.fill_cells(model.spec, model.values, axes, cells, settings.threads)

    def values(self, model: Model, points: Points, formula: Formula) -> Floats:
        from . import sampling

        return sampling.values(model, points, formula)

    def derivatives(self, model: Model, points: Points, formula: Formula) -> Derivatives:
        from . import sampling

        gradients, hessians = sampling.derivatives(model, points, formula)
        return Derivatives(gradients, hessians, np.zeros(len(gradients)))
