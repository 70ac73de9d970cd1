"""Finds a rule's best setting. Candidates that are compared have met the same customers.

A population evolves, on more runs whenever noise hides the differences in it. Its best members then
race: each round drops the slower ones and gives their runs to the rest.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._problem.rows import Floats
from .candidates import Candidates
from .estimates import SERVICE, half_width, served, shortest_runs
from .system import System
from .tracer import Runs

_FIRST, _POPULATION, _BEST, _RACERS = 256, 64, 12, 32
_GENERATIONS = 40
_CLOSE = 3e-4
"""A difference below this share of the cost is not worth telling."""
_ROUND = 1_500_000
"""The most steps of all candidates in one generation, or in one round of the race."""
_ROUND_OF_RUNS = 250
"""Or else this many runs, where cycles are long; but never more than ten times those steps."""
_PURPOSE = 100


class Trial(NamedTuple):
    """Candidates, and their tallies by run and candidate."""

    points: Floats
    means: dict[Any, Floats]

    def of(self, chosen: NDArray[np.intp]) -> "Trial":
        return Trial(self.points[chosen], {name: x[:, chosen] for name, x in self.means.items()})

    def half(self, first: int) -> "Trial":
        return Trial(self.points, {name: x[first::2] for name, x in self.means.items()})

    def joined(self, more: "Trial") -> "Trial":
        return Trial(self.points, {n: np.vstack([x, more.means[n]]) for n, x in self.means.items()})


class Search:
    """`targets` has the least value of each measure of service."""

    def __init__(
        self,
        system: System,
        candidates: Candidates,
        targets: Mapping[str, float],
        seed: int,
        threads: int,
    ) -> None:
        self.system, self.candidates, self.targets = system, candidates, targets
        self.seed, self.threads, self.trials = seed, threads, 0
        service = [name for measure in targets for name in (*SERVICE[measure], "unmet")]
        self.program = system.program("orders", *service)
        rate, order, _, spread = candidates.scales
        length = system.conditions.time_step
        self.cycle = order / (rate * length) if rate else 1.0
        self.penalty = (system.values.get("holding_cost") or 1.0) * (order + 2 * spread) * length

    def best(self) -> tuple[Floats, bool] | None:
        """The setting, and whether it met the targets. `None` if no candidate is allowed."""
        points = self.candidates.first(_FIRST)
        if not len(points) and not len(points := self.candidates.first(100 * _FIRST)[:_FIRST]):
            return None
        trial = self._raced(self._evolved(points))
        missed = self._shortfall(trial, margin=0.5)
        cheapest = np.lexsort((self._score(trial), missed))[0]
        return trial.points[cheapest], self._shortfall(trial)[cheapest] == 0

    def _evolved(self, points: Floats) -> Floats:
        runs, unchanged, best = 2, 0, points[:1]
        spent = 0
        for generation in range(_GENERATIONS):
            trial = self.tried(points, runs)
            scores = self._score(trial)
            order = np.argsort(scores, kind="stable")
            leaders = trial.of(order[:_BEST])
            unchanged = (unchanged + 1) * np.array_equal(best[0], leaders.points[0])
            best, close = leaders.points, _CLOSE * abs(scores[order[0]])
            if orders := leaders.means["orders"][:, 0].mean():
                self.cycle = float(np.clip(1 / orders, self.cycle / 2, self.cycle * 4))
            if self.targets and self._shortfall(leaders).all():
                self.penalty *= 2
            spread = np.ptp(scores[order[:_BEST]])
            noise = np.std(self._score(leaders.half(0)) - self._score(leaders.half(1))) / 2
            is_blurred = spread <= 3 * noise and noise > close / 3
            spent += runs
            affordable = self._affordable(_POPULATION) * len(best[0]) // 2
            is_done = unchanged >= 4 or spread <= close or spent >= 4 * affordable
            if is_blurred and 4 * runs <= affordable:
                runs *= 2
            elif generation >= 8 and is_done:
                break
            points = self.candidates.following(best, _POPULATION)
        return self.candidates.following(trial.points[order[: _BEST + 4]], _RACERS)

    def _raced(self, points: Floats) -> Trial:
        trial = self.tried(points, 16)
        for _ in range(4):
            scores, costs = self._score(trial), trial.means["loss"]
            order = np.argsort(scores, kind="stable")
            behind = scores - scores[order[0]]
            noise = half_width(costs - costs[:, order[:1]])
            if self.targets:
                # The cheapest to meet a target is not known until the end, so more stay in.
                kept = order[: max(3 * len(order) // 4, 12)]
            else:
                may_gain = noise - behind > _CLOSE * abs(scores[order[0]])
                if not may_gain.any():
                    break
                kept = order[(behind <= 1.5 * noise)[order]][: max(len(order) // 2, 4)]
                kept = kept if len(costs) > 16 else order[(behind <= 1.5 * noise)[order]]
            trial = trial.of(kept)
            trial = trial.joined(self.tried(trial.points, self._affordable(len(kept))))
        return trial

    def _affordable(self, candidates: int) -> int:
        """The runs of a round."""
        runs = self.runs(1)
        each = runs.warm_up + runs.steps
        steps = min(max(_ROUND, _ROUND_OF_RUNS * each), 10 * _ROUND)
        steps *= 3 if self.targets else 1  # Service is noisier than cost.
        return max(steps // (each * candidates) // 2 * 2, 2)

    def runs(self, count: int) -> Runs:
        return shortest_runs(
            self.cycle, self.system.lead, (self.seed, _PURPOSE + self.trials), count
        )

    def tried(self, points: Floats, count: int) -> Trial:
        """On draws that no earlier trial has seen."""
        self.trials += 1
        runs = self.runs(count)
        return Trial(points, self.system.means(self.program, points, runs, self.threads))

    def _shortfall(self, trial: Trial, margin: float = 0.0) -> Floats:
        """As a share of the failures that are allowed. `margin` is in half-widths."""
        missed = np.zeros(len(trial.points))
        for measure, target in self.targets.items():
            value, error = served(trial.means, *SERVICE[measure])
            weight = (1 + 3 * (1 - target) / target) / (1 - target)
            missed += weight * np.maximum(target - value + margin * error, 0.0)
        return missed

    def _score(self, trial: Trial) -> Floats:
        """Among equals the smallest setting wins."""
        size = 1e-12 * np.abs(trial.points).sum(axis=1) / self.candidates.scales.order
        penalties = self.penalty * (self._shortfall(trial) + size)
        return np.asarray(trial.means["loss"].mean(axis=0) + penalties)
