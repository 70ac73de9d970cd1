"""Targets for service, as a search has to judge them: from noisy counts of failures."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._problem.rows import Floats
from .estimates import SERVICE, served

Means = Mapping[Any, Floats]

_CYCLES_SHORT = {"service_level": 1, "fill_rate": 5}
"""About how many times more often a cycle runs short than the measure fails."""


class Targets:
    """`least` has each measure's target, and `scale` is about the cost of a step."""

    def __init__(self, least: Mapping[str, float], scale: float) -> None:
        self.least, self.scale = least, scale
        self.tallies = [name for measure in least for name in (*SERVICE[measure], "unmet")]
        self._prices = {measure: 0.25 * scale / target**3 for measure, target in least.items()}

    def __bool__(self) -> bool:
        return bool(self.least)

    @property
    def cycles_to_fail(self) -> float:
        """For a setting that just meets them, the cycles from one stock-out to the next."""
        return 1 / min(
            (_CYCLES_SHORT[m] * (1 - x) for m, x in self.least.items()), default=math.inf
        )

    def failures(self, means: Means) -> dict[str, tuple[Floats, Floats]]:
        """Each as a multiple of those that are allowed, with its half-width."""
        found = {measure: served(means, *SERVICE[measure]) for measure in self.least}
        return {
            measure: ((1 - value) / (1 - self.least[measure]), error / (1 - self.least[measure]))
            for measure, (value, error) in found.items()
        }

    def excess(self, means: Means, margin: float, orders: Floats | None) -> Floats:
        """How far each candidate is from meeting them by `margin` half-widths.

        A failure that never showed in so many `orders` may still be about as rare as one in them.
        """
        total = np.zeros(means["loss"].shape[1])
        for measure, (failures, error) in self.failures(means).items():
            if orders is not None:
                rare = _CYCLES_SHORT[measure] * (1 - self.least[measure]) * (orders + 1)
                error = np.hypot(error, 2 / rare)
            total += np.maximum(failures - 1 + margin * error, 0.0)
        return total

    def penalty(self, means: Means) -> Any:
        """It is smooth, since a wall at the target would rank candidates by their luck."""
        return sum(self._prices[m] * x**3 / 3 for m, (x, _) in self.failures(means).items())

    def reprice(self, leaders: Means) -> None:
        """Towards the prices at which the best candidates just meet the targets."""
        for measure, (failures, _) in self.failures(leaders).items():
            price = self._prices[measure] * float(np.clip(np.median(failures) ** 2, 0.4, 4))
            self._prices[measure] = max(price, 1e-3 * self.scale)
