"""What a search returns for each item, and the verdict on it, shared by both back ends."""

import enum
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._fields import LARGEST
from .._math import where, within
from .model import Box, Model
from .ticks import is_share

Floats = NDArray[np.float64]
Rows = slice | NDArray[np.intp]


class Status(enum.StrEnum):
    OPTIMAL = "optimal"
    UNPROFITABLE = "unprofitable"
    """The best profit is zero or less, for a policy with revenue."""
    NOT_CONVERGED = "not_converged"
    INFEASIBLE = "infeasible"
    """The bounds leave no value for some decision."""
    INVALID = "invalid"
    """A row of a table whose input was refused."""


STATUSES = tuple(Status)
OPTIMAL, UNPROFITABLE, NOT_CONVERGED, INFEASIBLE, INVALID = range(5)

# An item's flags: its status in the low bits, two markers, then two bits for each decision.
STATUS_MASK = 0b111
MISPLACED = 1 << 3
IMPRECISE = 1 << 4
_FIRST_BOUND_BIT = 5


def bound_flags(position: int) -> dict[str, int]:
    lower = 1 << (_FIRST_BOUND_BIT + 2 * position)
    return {"lower": lower, "upper": 2 * lower}


@dataclass(frozen=True)
class Outcome:
    numbers: list[Floats]
    """Profit, order quantity, then each decision."""
    flags: NDArray[np.uint32]

    @classmethod
    def empty(cls, decisions: int, items: int) -> Self:
        return cls([np.empty(items) for _ in range(2 + decisions)], np.empty(items, np.uint32))

    def __len__(self) -> int:
        return len(self.flags)

    def view(self, rows: slice) -> Self:
        return type(self)([column[rows] for column in self.numbers], self.flags[rows])

    def put(self, rows: Rows | int, numbers: Iterable[Any], flags: Any) -> None:
        for column, values in zip(self.numbers, numbers, strict=True):
            column[rows] = values
        self.flags[rows] = flags

    def refuse(self, rows: Rows | int, flags: int = INVALID) -> None:
        self.put(rows, [math.nan] * len(self.numbers), flags)


def take(values: Mapping[str, Any], rows: Rows) -> dict[str, Any]:
    def pick(column: NDArray[Any]) -> NDArray[Any]:
        if isinstance(rows, slice) or not column.flags.c_contiguous:
            return column[rows]
        return column.take(rows, mode="clip")  # The rows exist, and this skips a check of each.

    return {k: pick(v) if isinstance(v, np.ndarray) else v for k, v in values.items()}


def row_of(values: Mapping[str, Any], row: int) -> dict[str, Any]:
    return {k: v[row].item() if isinstance(v, np.ndarray) else v for k, v in values.items()}


def obstacle(model: Model, box: Box) -> Any:
    """The flags of an item that cannot be searched, or zero."""
    bounded: Any = True
    for name in model.free:
        bounded = bounded & (box.upper[name] - box.lower[name] <= LARGEST)
    misplaced: Any = False
    for outside in box.outside.values():
        misplaced = misplaced | outside
    found = where(box.empty, INFEASIBLE + MISPLACED * misplaced, where(bounded, 0, INVALID))
    return where(model.valid(), found, INVALID)


def settle(
    model: Model, profit_at: Callable[[dict[str, Any]], Any], point: dict[str, Any], box: Box
) -> tuple[dict[str, Any], Any]:
    """Puts a share that makes no difference at its lower bound, not where rounding left it."""
    profit = profit_at(point)
    for name in (name for name in model.free if is_share(model.spec.decisions[name])):
        at_bound = profit_at({**point, name: box.lower[name]})
        as_good = within(at_bound, profit, LARGEST)
        point = {**point, name: where(as_good, box.lower[name], point[name])}
        profit = where(as_good, at_bound, profit)
    return point, profit


def verdict(model: Model, box: Box, point: Mapping[str, Any], profit: Any, converged: Any) -> Any:
    """The flags of an item that was searched."""
    earns = bool(model.call(model.policy.revenues, point))
    status = where(profit <= 0, UNPROFITABLE, OPTIMAL) if earns else OPTIMAL
    flags = where(converged, status, NOT_CONVERGED)
    for position, name in enumerate(model.spec.decisions):
        if name in model.free:
            bits, x = bound_flags(position), point[name]
            at_upper = bits["upper"] * (x >= box.upper[name])
            flags = flags + where(x <= box.lower[name], bits["lower"], at_upper)
    return flags


def is_finite(value: Any) -> Any:
    return within(value, -LARGEST, LARGEST)


def clear_of_poles(point: Mapping[str, Any]) -> Any:
    """A logarithm grows so slowly that a search ends on the least float, with a modest profit."""
    clear: Any = True
    for x in point.values():
        clear = clear & ((x == 0) | (abs(x) > 1e-300))
    return clear
