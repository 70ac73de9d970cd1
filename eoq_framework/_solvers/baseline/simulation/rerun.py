"""One of the runs that Rust made, with its draws, to be made again in Python."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._simulation.program import Runs
from ...._simulation.system import Work
from ..stopwatch import Stopwatch
from .recurrence import RunFunction


class Rerun:
    def __init__(self, work: Work, number: int, length: int) -> None:
        """It is cut or stretched to `length` steps, with its parts in proportion."""
        run, candidate = divmod(number, len(work.candidates))
        self.work, self.setting = work, work.candidates[candidate].tolist()
        key, numbers, *lengths = work.runs
        warm_up, _, taper = (part * length // work.runs.length for part in lengths)
        self.runs = Runs(key, numbers[run : run + 1], warm_up, length - warm_up, taper)
        rise = [(x := (step + 0.5) / taper) * x * (3 - 2 * x) for step in range(taper)]
        self.weights = [*rise, *[1.0] * (self.runs.steps - 2 * taper), *rise[::-1]]
        """Of the steps after the warm-up."""
        self._paths: dict[int, list[float]] = {}

    def paths(self, values: Sequence[Any]) -> list[list[float]]:
        """What Rust has for each of these recorded values, in each step."""
        if missing := {id(x): x for x in values if id(x) not in self._paths}:
            whole = self.runs._replace(warm_up=0, steps=self.runs.length, taper=0)
            found = self.work.system.compile(missing).path(self.setting, whole)
            self._paths |= {key: path.tolist() for key, path in found.items()}
        return [self._paths[id(x)] for x in values]

    def in_python(self, run: RunFunction, watch: Stopwatch) -> dict[Any, float]:
        """Each tally's mean, by the function that was generated from the program's step."""
        program, streams = self.work.program, self.paths(run.streams)
        means = watch.timed(run.function, self.setting, self.runs.warm_up, self.weights, streams)
        return {name: sum(c * means[at] for c, at in own) for name, own in program.tallies.items()}

    def in_rust(self) -> dict[Any, float]:
        """The same. It rounds as Python does, since a last digit may decide whether to order."""
        program = self.work.program
        alike = program._replace(core=program.step.compiled(rounds_as_python=True))
        means = alike.means(np.array([self.setting]), self.runs, 1)
        return {name: mean.item() for name, mean in means.items()}
