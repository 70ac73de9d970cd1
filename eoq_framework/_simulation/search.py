"""Finds a rule's best setting. Candidates that are compared have met the same customers.

A population evolves, on more runs whenever noise hides the differences in it. Its best members then
race: each round drops the slower ones and gives their runs to the rest.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.options import PRECISION, Settings
from .._policy import keys
from .._problem.rows import Floats
from .candidates import Candidates, targets_of
from .estimates import SERVICE, half_width, served, shortest_runs
from .program import Runs
from .system import System

_FIRST, _POPULATION, _BEST, _RACERS = 256, 64, 12, 32
_GENERATIONS = 40
_CLOSE = 3e-4
"""A difference below this share of the cost is not worth telling."""
_ROUND = 1_500_000
"""The most steps of all candidates in one generation, or in one round of the race."""
_ROUND_OF_RUNS = 250
"""Or else this many runs, where cycles are long; but never more than ten times those steps."""
_CLEAR = 1.5
"""The half-widths that make a difference clear."""
_SAFE = 0.005
"""The share of the cost that is worth paying to be sure of the targets."""
_MOST_TO_FAIL = 100_000
"""The most steps that are spent on waiting for one stock-out."""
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
    """The search for one item. The `precision` of the settings scales its effort."""

    def __init__(self, system: System, candidates: Candidates, settings: Settings) -> None:
        self.system, self.candidates = system, candidates
        self.seed, self.threads, self.trials = settings.seed, settings.threads, 0
        self._coarseness = min(max((settings.precision or PRECISION) / PRECISION, 0.25), 10.0)
        self._close = _CLOSE * self._coarseness
        rate, order, _, spread = candidates.scales
        length = system.conditions.time_step
        self.cycle = order / (rate * length) if rate else 1.0
        scale = (system.values.get(keys.HOLDING_COST) or 1.0) * (order + 2 * spread) * length
        self.targets = Targets(targets_of(system.values), scale)
        self.program = system.program("orders", *self.targets.tallies)

    def best(self) -> tuple[Floats, bool] | None:
        """The setting, and whether it met the targets. `None` if no candidate is allowed."""
        points = self.candidates.first(_FIRST)
        if not len(points) and not len(points := self.candidates.first(100 * _FIRST)[:_FIRST]):
            return None
        points = self._evolved(points)
        if self.targets:
            trial = self._raced_to_targets(self._bracketed(points))
            if self._excess(trial, 0.0).all():  # Noise had misplaced the bracket.
                nearest = trial.points[[self._cheapest(trial, 0.0)]]
                trial = self._raced_to_targets(self._bracketed(nearest))
        else:
            trial = self._raced(self.tried(points, max(16, self._runs_to_fail(8))))
        cheapest = self._cheapest(trial, margin=0.5)
        return trial.points[cheapest], self._excess(trial, 0.0)[cheapest] == 0

    def _evolved(self, points: Floats) -> Floats:
        runs, unchanged, best = self._runs_to_fail(2), 0, points[:1]
        spent = 0
        for generation in range(_GENERATIONS):
            trial = self.tried(points, runs)
            scores = self._score(trial)
            order = np.argsort(scores, kind="stable")
            leaders = trial.of(order[:_BEST])
            unchanged = (unchanged + 1) * np.array_equal(best[0], leaders.points[0])
            best, close = leaders.points, self._close * abs(scores[order[0]])
            if orders := leaders.means["orders"][:, 0].mean():
                self.cycle = float(np.clip(1 / orders, self.cycle / 2, self.cycle * 4))
            # Noise moves a target for all candidates alike, so some must stay well clear of it.
            safe = trial.points[self._cheapest(trial, _CLEAR)] if self.targets else None
            self.targets.reprice(leaders.means)
            spread = np.ptp(scores[order[:_BEST]])
            noise = np.std(self._score(leaders.half(0)) - self._score(leaders.half(1))) / 2
            is_blurred = spread <= 3 * noise and noise > close / 3
            spent += runs
            affordable = self._affordable(_POPULATION) * len(best[0]) // 2
            is_done = unchanged >= 4 or spread <= close or spent >= 4 * affordable
            if is_blurred and 4 * runs <= affordable:
                runs *= 2
            elif generation >= (10 if self.targets else 8) and is_done:
                break
            points = self.candidates.following(best, _POPULATION, safe)
        return self.candidates.following(
            trial.points[order[: _BEST + 4]], _RACERS * (1 + bool(self.targets)), safe
        )

    def _raced(self, trial: Trial) -> Trial:
        for round_ in range(4):
            scores, costs = self._score(trial), trial.means["loss"]
            order = np.argsort(scores, kind="stable")
            behind, noise = scores - scores[order[0]], half_width(costs - costs[:, order[:1]])
            if (noise - behind <= self._close * abs(scores[order[0]])).all():
                break
            kept = order[(behind <= _CLEAR * noise)[order]]
            trial = self._continued(trial, kept[: max(len(order) // 2, 4)] if round_ else kept)
        return trial

    def _bracketed(self, points: Floats) -> Trial:
        """A trial of settings that lie close together on both sides of the targets.

        The evolution sees few stock-outs, so all its members may miss a target or overshoot it.
        """
        points = np.vstack([points, self.candidates.shifted(points[0])])
        trial = self.tried(points, max(16, self._runs_to_fail(8)))
        safe, best, risky = (points[self._cheapest(trial, x)] for x in (_CLEAR, 0.0, -_CLEAR))
        # With whole decisions the best setting may lie beside that line.
        count = _RACERS if self.candidates.steps.any() else 4
        leaders = points[np.argsort(self._score(trial), kind="stable")[:count]]
        points = self.candidates.between(risky, safe, np.vstack([best, leaders]))
        return self.tried(points, self._affordable(len(points)))

    def _raced_to_targets(self, trial: Trial) -> Trial:
        """A candidate stays in until it clearly misses, or a cheaper one is clearly safe."""
        for round_ in range(10):
            safe, best = self._cheapest(trial, _CLEAR), self._cheapest(trial, 0.0)
            costs = trial.means["loss"]
            extra, is_sure = costs - costs[:, [safe]], self._excess(trial, _CLEAR)[safe] == 0
            worth = _SAFE * self._coarseness * abs(costs.mean())
            if round_ >= 3 and is_sure and -extra[:, best].mean() <= worth:
                break
            is_cheap = (extra.mean(axis=0) <= half_width(extra)) | (not is_sure)
            kept = np.flatnonzero(is_cheap & (self._excess(trial, -_CLEAR) == 0))
            if len(kept) > _BEST:
                # Of two neighbours in cost the better stays, so the rest still span the targets.
                kept, scores = kept[np.argsort(costs.mean(axis=0)[kept])], self._score(trial)
                pairs = np.array_split(kept, max(len(kept) // 2, _BEST))
                kept = np.array([pair[np.argmin(scores[pair])] for pair in pairs])
            trial = self._continued(trial, np.union1d(kept, [safe, best]))
        return trial

    def _continued(self, trial: Trial, kept: NDArray[np.intp]) -> Trial:
        return trial.of(kept).joined(self.tried(trial.points[kept], self._affordable(len(kept))))

    def _affordable(self, candidates: int) -> int:
        """The runs of a round."""
        each = self.runs(1).length
        steps = min(max(_ROUND, _ROUND_OF_RUNS * each), 10 * _ROUND)
        steps *= 3 if self.targets else 1  # Service is noisier than cost.
        count = max(int(steps / self._coarseness**2) // each, _POPULATION * self._runs_to_fail(16))
        return max(count // candidates // 2 * 2, 2)

    def _runs_to_fail(self, times: int) -> int:
        """The runs in which a setting that just meets the targets runs out that often."""
        steps = times * min(self.cycle * self.targets.cycles_to_fail, _MOST_TO_FAIL)
        return 2 * max(math.ceil(steps / self.runs(1).steps / 2), 1)

    def runs(self, count: int) -> Runs:
        return shortest_runs(self.system, self.cycle, (self.seed, _PURPOSE + self.trials), count)

    def tried(self, points: Floats, count: int) -> Trial:
        """Runs the candidates on draws that no earlier trial has seen."""
        self.trials += 1
        runs = self.runs(count)
        return Trial(points, self.system.means(self.program, points, runs, self.threads))

    def _cheapest(self, trial: Trial, margin: float) -> int:
        """The cheapest that meets the targets with that margin, or else the nearest to it."""
        return int(np.lexsort((self._cost(trial), self._excess(trial, margin)))[0])

    def _excess(self, trial: Trial, margin: float) -> Floats:
        orders = trial.means["orders"].sum(axis=0) * self.runs(1).steps
        return self.targets.excess(trial.means, margin, orders if self.program.is_random else None)

    def _cost(self, trial: Trial) -> Floats:
        """The mean costs, with a tiny addition so that the smallest setting wins a tie."""
        size = np.abs(trial.points).sum(axis=1) / self.candidates.scales.order
        return np.asarray(trial.means["loss"].mean(axis=0) + 1e-12 * self.targets.scale * size)

    def _score(self, trial: Trial) -> Floats:
        return np.asarray(self._cost(trial) + self.targets.penalty(trial.means))


Means = Mapping[Any, Floats]

_CYCLES_SHORT = {keys.SERVICE_LEVEL: 1, keys.FILL_RATE: 5}
"""About how many times more often a cycle runs short than the measure fails."""


class Targets:
    """Targets for service, as a search has to judge them: from noisy counts of failures.

    `least` has each measure's target, and `scale` is about the cost of a step.
    """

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
        """Each measure's failures as a multiple of those allowed, with its half-width."""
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
        """A smooth price on failures. A wall at the target would rank candidates by their luck."""
        return sum(self._prices[m] * x**3 / 3 for m, (x, _) in self.failures(means).items())

    def reprice(self, leaders: Means) -> None:
        """Moves the prices towards those at which the best candidates just meet the targets."""
        for measure, (failures, _) in self.failures(leaders).items():
            price = self._prices[measure] * float(np.clip(np.median(failures) ** 2, 0.4, 4))
            self._prices[measure] = max(price, 1e-3 * self.scale)
