"""Finds the values of a swept input at which the best policy changes.

A policy that is tied for best is still best, so the start or end of a tie is no change.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._api.ties import Noise, leaders
from .._inputs.forms import input_fields
from .._inputs.item import Item
from .._inputs.options import Settings
from .._solvers.solver import backend_for
from .variations import Variations

_HALVINGS, _NOISY_HALVINGS = 30, 4


class Switch(NamedTuple):
    """As `parameter` rises through `value`, the best policy goes from `before` to `after`."""

    parameter: str
    value: float
    before: tuple[str, ...]
    after: tuple[str, ...]
    at: dict[str, Any]
    """The other varied input, if there is one."""


Switch.__module__ = "eoq_framework"


class _Walk:
    """Goes up one line of the sweep, keeping the policies that were best since the last change."""

    def __init__(self, values: list[float], ahead: NDArray[np.bool_], at: dict[str, Any]) -> None:
        self.values, self.ahead, self.at = values, ahead, at
        self.index, self.low, self.best = 0, values[0], ahead[0]
        self.changes: list[list[Any]] = []

    def advance(self) -> bool:
        """Stops, with `low` and `values[index]` around a change, or returns False at the end."""
        while self.index < len(self.values):
            here = self.ahead[self.index]
            if self.best.any() and here.any() and not (self.best & here).any():
                return True
            if (self.best & here).any() and self.changes and self.changes[-1][2] is self.best:
                self.changes[-1][2] = self.best = self.best & here
            else:
                self.best = self.best & here if self.best.any() else here
            self.index, self.low = self.index + 1, self.values[self.index]
        return False

    def cross(self, value: float, after: NDArray[np.bool_]) -> None:
        self.changes.append([value, self.best, after])
        self.low, self.best = value, after


def find_switches(
    items: Sequence[Item],
    axes: Mapping[str, NDArray[Any]],
    ahead: NDArray[np.bool_],
    settings: Settings,
) -> tuple[Switch, ...]:
    """Along the first numeric input, for each value of the other one."""
    numeric = [name for name, values in axes.items() if values.dtype == float and len(values) > 1]
    if len(items) < 2 or not numeric:
        return ()
    name = numeric[0]
    order = np.argsort(axes[name])
    shaped = ahead.T.reshape(*map(len, axes.values()), len(items))
    lines = np.moveaxis(shaped, list(axes).index(name), -2).reshape(-1, len(order), len(items))
    others = [{key: value} for key in axes if key != name for value in axes[key].tolist()] or [{}]
    walks = [
        _Walk(axes[name][order].tolist(), line[order], at)
        for line, at in zip(lines, others, strict=True)
    ]
    while pending := [walk for walk in walks if walk.advance()]:
        _bisect(items, name, pending, settings)
    policies = np.array([item.spec.name for item in items], dtype=object)
    return tuple(
        Switch(name, value, tuple(policies[before]), tuple(policies[after]), walk.at)
        for walk in walks
        for value, before, after in walk.changes
        if after.any()
    )


def _bisect(items: Sequence[Item], name: str, walks: list[_Walk], settings: Settings) -> None:
    low = np.array([walk.low for walk in walks])
    high = np.array([walk.values[walk.index] for walk in walks])
    before = np.array([walk.best for walk in walks])
    after = np.array([walk.ahead[walk.index] for walk in walks])
    columns = {key: np.array([walk.at[key] for walk in walks], object) for key in walks[0].at}
    whole = any(f.integer for i in items for f in input_fields(i.spec).values() if f.name == name)
    # Between two pack sizes the profit is jagged, and half a unit is no pack.
    whole |= name == "pack_size" and not (np.array(walks[0].values) % 1).any()
    is_noisy = any(backend_for(item.spec).is_noisy for item in items)
    for _ in range(_NOISY_HALVINGS if is_noisy else _HALVINGS):
        columns[name] = middle = np.floor((low + high) / 2) if whole else (low + high) / 2
        found = [Variations(item, columns).results(settings) for item in items]
        here = leaders([own.profit for own in found], list(map(Noise.of, found))).T
        stays = (here & before).any(axis=1)
        low, high = np.where(stays, middle, low), np.where(stays, high, middle)
        after = np.where(stays[:, None], after, here)
    for walk, value, winners in zip(walks, high.tolist(), after, strict=True):
        walk.cross(value, winners)
