"""What a back end does, and what it declares about itself."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, ClassVar, NamedTuple

from .._inputs.options import Settings
from .._policy.spec import Spec
from .._problem.model import Model, Terms
from .._problem.notes import RowNote, rows_with
from .._problem.points import Formula, Points
from .._problem.results import Results
from .._problem.rows import Floats, row_of
from .unused_keys import unused_key_notes


class Derivatives(NamedTuple):
    """With the points along the first axis."""

    gradients: Floats
    hessians: Floats
    rounding: Floats
    """At each point, the size of the numbers whose digits were lost in finding them."""


class Effort(NamedTuple):
    """How much of each kind of work a back end does in about a moment."""

    profits: int
    hessians: int
    optima: int


class Backend(ABC):
    """A way to find optima. The defaults are those for a policy with a formula."""

    name: ClassVar[str]
    """The language that does the work, as `Solution.backend` gives it."""
    records: ClassVar[bool]
    """Whether it works on the policy's recorded formula, and does not call the policy itself."""
    is_noisy: ClassVar[bool] = False
    """Whether its profits are estimates from random draws, which come with a `profit_error`."""
    derivative_noise: ClassVar[float]
    """Scaled derivatives below this are rounding."""
    affordable: ClassVar[Effort]

    @classmethod
    def accepts(cls, spec: Spec) -> bool:
        """Whether it can solve the policy."""
        return spec.policy.has_formula is not False or spec.rule is None

    @abstractmethod
    def solve(
        self, spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings
    ) -> None:
        """Fills `out`. Each value is an array with an entry for each item, or shared by all."""

    @abstractmethod
    def fill_grid(
        self, model: Model, axes: Mapping[str, Floats], cells: Floats, settings: Settings
    ) -> None:
        """The profit at every combination of the axes. The model pins all other decisions."""

    @abstractmethod
    def values(self, model: Model, points: Points, formula: Formula) -> Floats:
        """The formula at each of the points."""

    @abstractmethod
    def derivatives(self, model: Model, points: Points, formula: Formula) -> Derivatives:
        """The formula's gradient and Hessian at each of the points."""

    def terms(self, model: Model, found: Results) -> tuple[Terms, Terms]:
        """The revenues and the costs of one solved item."""
        return found.terms or model.revenues_and_costs(found.groups_at(0)["decision"])

    def notes(self, spec: Spec, values: Mapping[str, Any], count: int) -> list[RowNote]:
        """Notes beyond the policy's own, on solved items. `values` has their decisions too."""
        if not count:
            return []
        notes = list(unused_key_notes(spec, values))
        if "outputs" in spec.hooks:
            notes += Model(spec, row_of(values, 0)).unreported_outputs({})
        return rows_with(notes, count)

    def whole_decisions(self, model: Model) -> tuple[str, ...]:
        """The decisions that it gives whole values only."""
        return model.integers

    def time_step(self, model: Model) -> float:
        """The years in one simulated step. A formula has no steps, and gives 0."""
        return 0.0

    def reports_mean_order(self, spec: Spec) -> bool:
        """Whether `order_quantity` is a measured mean, which need not be whole packs."""
        return False

    def added_outputs(self, spec: Spec, given: Collection[str] | None) -> tuple[str, ...]:
        """The outputs that it adds to the policy's own, for the `given` keys or else for all."""
        return ()
