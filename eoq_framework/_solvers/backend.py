"""What a back end does, and what it declares about itself."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

from .._inputs.options import Settings
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.points import Formula, Points
from .._problem.results import Results
from .._problem.rows import Floats


class Derivatives(NamedTuple):
    """With the points along the first axis."""

    gradients: Floats
    hessians: Floats
    rounding: Floats
    """At each point, the size of the numbers whose digits were lost in finding them."""


class Backend(Protocol):
    name: ClassVar[str]
    records: ClassVar[bool]
    """Whether it works on the policy's recorded formula, and does not call the policy itself."""
    derivative_noise: ClassVar[float]
    """Scaled derivatives below this are rounding."""
    affordable: ClassVar["Effort"]

    def solve(
        self, spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings
    ) -> None:
        """Fills `out`. Each value is an array with an entry for each item, or shared by all."""

    def fill_grid(
        self, model: Model, axes: Mapping[str, Floats], cells: Floats, settings: Settings
    ) -> None:
        """The profit at every combination of the axes. The model pins all other decisions."""

    def values(self, model: Model, points: Points, formula: Formula) -> Floats: ...

    def derivatives(self, model: Model, points: Points, formula: Formula) -> Derivatives: ...


class Effort(NamedTuple):
    """How much of each kind of work a back end does in about a moment."""

    profits: int
    hessians: int
    optima: int
