"""What pinned decisions cost."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._api.solution import Solution
from .._api.solve import solve_item
from .._errors import EoqfError, without_warnings
from .._format.numbers import amount, per
from .._inputs.item import Item, amended
from .._inputs.options import Settings

_MUCH = 0.02
"""The share of the profit from which a pin's cost is worth a note."""


class CostlyPin(NamedTuple):
    name: str
    pinned: Solution
    freed: Solution

    def __str__(self) -> str:
        gain = f"{amount(self.freed.profit - self.pinned.profit)} {per(self.pinned.period)}"
        return (
            f"pinning {self.name} at {self.pinned._figures.text(self.name)} costs {gain} "
            f"(the best is {self.freed._figures.text(self.name, 4)})"
        )


def solve_freed(item: Item, names: Iterable[str], settings: Settings) -> Solution | None:
    """The optimum without those pins; `None` if the scenario cannot do without them."""
    try:
        with without_warnings():
            return solve_item(amended(item, dict.fromkeys(names)), settings)
    except EoqfError:
        return None


def costly_pins(item: Item, solution: Solution, settings: Settings) -> Iterator[CostlyPin]:
    for name in solution.pinned:
        freed = solve_freed(item, [name], settings.proving(False))
        if freed and freed.profit - solution.profit > _MUCH * abs(solution.profit):
            yield CostlyPin(name, solution, freed)
