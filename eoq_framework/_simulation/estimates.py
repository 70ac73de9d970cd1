"""Long-run means of one setting of a policy, with 95% intervals from independent runs."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._errors import Diagnostic, InputError, Kind, Option
from .._policy import keys
from .._problem.rows import Floats
from .program import Program, Runs
from .progress import tell
from .system import System

MOST_STEPS = 20_000_000_000
"""A simulation that is asked for more is refused."""
LONGEST_CYCLE = 20_000
"""Steps. Runs are not lengthened for orders that lie further apart."""

_FEWEST_RUNS, _MOST_RUNS, _LANES = 64, 4096, 32
SHARED_RUNS = 64
"""The runs on which every rule's optimum is priced."""
_MEMORY = 400
"""The further steps of warm-up for a rule's own state, such as a running forecast."""
_LONG_RUN = 1 << 16
_MOMENT = 50_000_000
"""The steps between two reports of progress."""
_ONE_SETTING = np.empty((1, 0))
_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples spread evenly over the fractions."""

REPORTED = ("demand", "unmet", "lost", "received", "adjusted", "orders", "cycles", "short cycles")
"""What a `Sample` reads, beside the loss, the terms, and for its mean order `ordered`."""
SERVICE = {keys.SERVICE_LEVEL: ("short cycles", "cycles"), keys.FILL_RATE: ("unmet", "demand")}
"""The tallies of each measure's failures, and of its chances to fail."""


class Estimate(NamedTuple):
    """A simulated number, and the half-width of its 95% interval."""

    value: float
    error: float


def shortest_runs(system: System, cycle: float, key: tuple[int, int], count: int) -> Runs:
    """Runs that are long enough to forget their empty start, given the steps between orders."""
    cycle = min(cycle, LONGEST_CYCLE)
    warm_up = 2 * system.lead + math.ceil(4 * cycle) + 20
    steps, taper = max(10 * warm_up, 1000), 2 * warm_up
    if system.now.remembered:
        warm_up += _MEMORY
    if system.now.demand_varies:  # All runs start in the same season, and must favour none.
        cycle = _season(system)
        steps = max(steps, 4 * math.ceil(cycle))
        taper = steps // 2
    return _lasting(Runs(key, range(count), warm_up, 0, taper), steps, cycle)


def _season(system: System) -> float:
    """The steps in a year."""
    return min(max(1 / system.conditions.time_step, 1.0), LONGEST_CYCLE)


def _lasting(runs: Runs, steps: float, cycle: float) -> Runs:
    """The runs with about so many steps, in which cycles of that length are weighed evenly."""
    cycles = math.ceil((steps - runs.taper) / cycle)
    return runs._replace(steps=runs.taper + round(cycles * cycle))


def half_width(samples: Floats) -> Any:
    """Half of the 95% interval of the mean along the first axis.

    Student's quantile is by its series, which is good from 16 samples on.
    """
    if len(samples) < 2:
        return np.zeros(samples.shape[1:])
    z, freedom = 1.959964, len(samples) - 1
    quantile = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    return quantile * np.std(samples - samples[0], axis=0, ddof=1) / math.sqrt(len(samples))


def served(means: Mapping[Any, Floats], failures: str, chances: str) -> tuple[Any, Any]:
    """One less the tallies' ratio, and its half-width. With no chances, unmet demand decides."""
    whole = means[chances].mean(axis=0)
    divisor = np.where(whole > 0, whole, 1.0)
    ratio = np.where(whole > 0, means[failures].mean(axis=0) / divisor, means["unmet"].any(axis=0))
    return 1 - ratio, half_width(means[failures] - ratio * means[chances]) / divisor


class Sample(NamedTuple):
    """Each run's mean per step of each tally."""

    means: dict[Any, Floats]
    runs: Runs
    length: float

    @property
    def years(self) -> float:
        return len(self.runs.numbers) * self.runs.steps * self.length

    @property
    def cycle(self) -> float:
        """The steps from one order to the next."""
        orders = float(self.means["orders"].mean())
        return 1 / orders if orders else math.inf

    def level(self, tally: Any, scale: float = 1.0) -> Estimate:
        samples = self.means[tally] * scale
        return Estimate(float(samples.mean()) + 0.0, float(half_width(samples)))

    def yearly(self, tally: Any, sign: int = 1) -> Estimate:
        return self.level(tally, sign / self.length)

    def service(self, measure: str) -> Estimate:
        return Estimate(*map(float, served(self.means, *SERVICE[measure])))

    @property
    def mean_order(self) -> float:
        return float(self.means["ordered"].mean()) * self.cycle if self.cycle < math.inf else 0.0

    @property
    def supply(self) -> float:
        """The units that come in for each that goes out; 1 unless it clearly is not."""
        means = self.means
        out = means["demand"] - means["lost"]
        gap = means["received"] + means["adjusted"] - out
        drifts = abs(gap.mean()) > max(0.005 * out.mean(), 3 * half_width(gap)) and out.any()
        return 1 + float(gap.mean() / out.mean()) if drifts else 1.0


class Sampler:
    """Runs one setting of a policy for as long as its estimates need.

    `key` is the seed and a purpose. The purposes up to ten above it are used as well.
    """

    def __init__(
        self, system: System, program: Program, key: tuple[int, int], threads: int
    ) -> None:
        self.system, self.program, self.key, self.threads = system, program, key, threads
        self.length = system.conditions.time_step
        self._cycle = 1.0

    def pilot(self, cycle: float) -> Sample:
        """Finds the runs that suit the setting: their warm-up, and how noisy they are."""
        while True:
            self._cycle = min(cycle, LONGEST_CYCLE)
            runs = shortest_runs(self.system, cycle, self.key, _LANES)
            sample = self._sample(runs)
            if sample.cycle <= 1.5 * cycle or cycle >= LONGEST_CYCLE or self._is_idle(sample):
                break
            cycle = min(sample.cycle, 16 * cycle)
        if self.system.now.demand_varies:
            self._cycle = _season(self.system)
        return self._settled(sample) if self.system.now.remembered else sample

    def _settled(self, sample: Sample) -> Sample:
        """Lengthens the warm-up while that changes the cost: a rule's memory may be slow."""
        while sample.runs.warm_up < _LONG_RUN:
            later = self._sample(sample.runs._replace(warm_up=8 * sample.runs.warm_up))
            change = later.means["loss"] - sample.means["loss"]
            sample = later
            if abs(change.mean()) <= 1.5 * half_width(change) + 1e-4 * abs(
                later.level("loss").value
            ):
                break
        return sample

    def _is_idle(self, sample: Sample) -> bool:
        return not (any(self.system.now.rates) or sample.means["demand"].any())

    def to_precision(self, pilot: Sample, share: float, least: int, affordable: int) -> Sample:
        """Fresh runs, whose interval is within that share of the profit if the steps allow it.

        They have the `least` steps even so, which sharpens the other estimates.
        """
        sample = pilot
        for attempt in range(1, 4) if self.program.is_random else ():
            value, error = sample.level("loss")
            steps = len(sample.runs.numbers) * sample.runs.steps
            if attempt > 1 and (error <= share * abs(value) or steps >= 0.9 * affordable):
                break
            wanted = steps * (1.2 * error / max(share * abs(value), 1e-100)) ** 2
            wanted = min(max(wanted, least), affordable)
            sample = self._sample(self._longer(pilot, wanted, attempt))
        return sample

    def on_shared_runs(self, pilot: Sample, steps: float, share: float | None) -> Sample:
        """Fresh runs that are the same for every rule, so that results compare run by run.

        They have about so many steps in all, or more if the interval is wider than that `share`.
        """
        if not self.program.is_random:
            return pilot
        key, least = (self.key[0], self.key[1] + 1), pilot.runs
        while True:
            # The warm-up and the taper are generous, so that most rules count the very same steps.
            each = round(steps / SHARED_RUNS)
            warm_up, taper = max(least.warm_up, each // 10), max(least.taper, each // 40)
            runs = Runs(key, range(SHARED_RUNS), warm_up, 0, taper)
            sample = self._sample(_lasting(runs, max(each, least.steps), self._cycle))
            value, error = sample.level("loss")
            if share is None or error <= share * abs(value) or 4 * steps > MOST_STEPS:
                return sample
            steps = 4 * max(steps, SHARED_RUNS * least.steps)

    def over(self, pilot: Sample, years: float) -> Sample:
        """Fresh runs of at least so many years in all."""
        return self._sample(self._longer(pilot, years / self.length, 1))

    def yearly_sd(self, pilot: Sample) -> float:
        """The standard deviation of one year's profit, from runs of a year each.

        Their warm-ups differ, so that a year may start anywhere in a cycle.
        """
        steps, warm_up = round(1 / self.length), pilot.runs.warm_up
        each = _LANES * (2 * warm_up + steps)
        if each > _MOMENT or not steps:
            return math.nan
        blocks = min(max(_MOMENT // (10 * each), 4), 64)
        groups, size = min(blocks, 16), _LANES * max(blocks // 16, 1)
        program, years = self.system.program(), []
        for group in range(groups):
            start = warm_up + round(warm_up * (group * _GOLDEN % 1))
            numbers = range(group * size, (group + 1) * size)
            runs = Runs((self.key[0], self.key[1] + 9), numbers, start, steps)
            found = self.system.means(program, _ONE_SETTING, runs, self.threads)
            years.append(found["loss"] / self.length)
        return float(np.std(np.ravel(years) - years[0][0], ddof=1))

    def _longer(self, pilot: Sample, steps: float, attempt: int) -> Runs:
        count = min(max(steps / max(_LONG_RUN, pilot.runs.steps), _FEWEST_RUNS), _MOST_RUNS)
        count = 1 << math.floor(math.log2(count))  # Threads then get equal shares.
        runs = pilot.runs._replace(key=(self.key[0], self.key[1] + attempt), numbers=range(count))
        return _lasting(runs, max(steps / count, runs.steps), self._cycle)

    def _sample(self, runs: Runs) -> Sample:
        at_once = _LANES * self.threads
        at_once *= max(_MOMENT // (at_once * runs.length), 1)
        parts = []
        for first in runs.numbers[::at_once]:
            some = runs._replace(numbers=runs.numbers[first : first + at_once])
            parts.append(self.system.means(self.program, _ONE_SETTING, some, self.threads))
            if at_once < len(runs.numbers):
                tell(f"Simulating {self.system.spec.name}", some.numbers.stop / len(runs.numbers))
        means = {name: np.concatenate([part[name][:, 0] for part in parts]) for name in parts[0]}
        return Sample(means, runs, self.length)


def check_size(years: float, length: float) -> None:
    """Refuses a simulation of too many steps."""
    if years / length > MOST_STEPS:
        text = (
            Option("years", f"{years:g}"),
            f" is {years / length:.3g} steps, and the limit is {MOST_STEPS:.3g}",
        )
        hint = f"ask for at most {MOST_STEPS * length:.3g} years, or give a longer time_step"
        raise InputError(Diagnostic(Kind.BAD_VALUE, text, hint, "years", years))
