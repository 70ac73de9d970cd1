"""What pinned decisions cost."""

import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._api.solution import Solution
from .._api.solve import solve_item
from .._errors import EoqfError, EoqfWarning
from .._format.numbers import amount, figure
from .._inputs.item import Item, amended
from .._inputs.options import Settings

_MUCH = 0.02
"""The share of the profit from which a pin's cost is worth a note."""


class CostlyPin(NamedTuple):
    name: str
    value: float
    best: float
    gain: float

    def __str__(self) -> str:
        return (
            f"pinning {self.name} at {figure(self.value)} costs {amount(self.gain)} a year "
            f"(the best is {figure(self.best, 4)})"
        )


def solve_freed(item: Item, names: Iterable[str], settings: Settings) -> Solution | None:
    """The optimum without those pins; `None` if the scenario cannot do without them."""
    try:
        with warnings.catch_warnings(action="ignore", category=EoqfWarning):
            return solve_item(amended(item, dict.fromkeys(names)), settings.proving(False))
    except EoqfError:
        return None


def costly_pins(item: Item, solution: Solution, settings: Settings) -> Iterator[CostlyPin]:
    for name in solution.pinned:
        freed = solve_freed(item, [name], settings)
        if freed and (gain := freed.profit - solution.profit) > _MUCH * abs(solution.profit):
            yield CostlyPin(name, solution.decisions[name], freed.decisions[name], gain)
