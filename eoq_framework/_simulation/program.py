"""A recorded step, and the core that runs it again and again."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._expression.emission import emit
from .._expression.graph import Traced
from .._expression.nodes import reachable
from .._problem.rows import Floats
from .draws import Draw

K = TypeVar("K")


class Runs(NamedTuple):
    """Independent runs, which `key` and their numbers fix. The lengths are in steps."""

    key: tuple[int, int]
    numbers: range
    warm_up: int
    steps: int
    taper: int = 0

    @property
    def length(self) -> int:
        return self.warm_up + self.steps


def needed_states(
    before: Mapping[K, Traced], after: Callable[[K], Traced], roots: Sequence[Traced]
) -> list[K]:
    """The states that the roots read, in this step or by way of an earlier one."""
    kept: list[K] = []
    while True:
        needed = {node.index for node in reachable([*map(after, kept), *roots])}
        if (wanted := [key for key, x in before.items() if x.index in needed]) == kept:
            return kept
        kept = wanted


class RecordedStep(NamedTuple):
    """The inputs and outputs of `recurrence/mod.rs`."""

    columns: Sequence[Traced]
    states: list[Traced]
    sources: list[tuple[Traced, Draw, int]]
    arriving: Traced
    after: list[Traced]
    """The next states."""
    sent: Traced
    lag: Traced
    tallies: list[Traced]
    delay: int

    def compiled(self, *, rounds_as_python: bool = False) -> Any:
        from .._core import Recurrence

        moving = [*self.states, *(x for x, *_ in self.sources), self.arriving]
        outputs = [*self.after, self.sent, self.lag, *self.tallies]
        stages = [0] * len(self.columns) + [1] * len(moving)
        unfused = outputs if rounds_as_python else ()
        tape = emit([*self.columns, *moving], outputs, stages=stages, unfused=unfused)
        samplers = [(*draw, number) for _, draw, number in self.sources]
        return Recurrence(tape, len(self.states), samplers, self.delay)


class Program(NamedTuple):
    """A compiled step, and the tallies that it sums."""

    core: Any
    tallies: dict[Any, list[tuple[float, int]]]
    """Each is a sum of factors times outputs of the core."""
    step: RecordedStep

    @property
    def is_random(self) -> bool:
        return bool(self.step.sources)

    def means(self, candidates: Floats, runs: Runs, threads: int) -> dict[Any, Floats]:
        """Each tally's mean per step, by run and candidate. A candidate is a row of columns."""
        columns = [np.tile(column, len(runs.numbers)) for column in candidates.T]
        shape = len(runs.numbers), len(candidates)
        return self._run(columns, shape, runs, len(candidates), threads, path=False)

    def means_by_run(self, columns: Sequence[Any], runs: Runs, threads: int) -> dict[Any, Floats]:
        """The same where each run has its own entry in the columns."""
        return self._run(columns, (len(runs.numbers),), runs, 1, threads, path=False)

    def path(self, candidate: Sequence[float], runs: Runs) -> dict[Any, Floats]:
        """Each tally in each step of the first run."""
        return self._run(list(map(float, candidate)), (runs.steps,), runs, 1, 1, path=True)

    def _run(
        self,
        columns: Sequence[Any],
        shape: tuple[int, ...],
        runs: Runs,
        sharing: int,
        threads: int,
        *,
        path: bool,
    ) -> dict[Any, Floats]:
        found = np.empty(
            (1 + max(place for own in self.tallies.values() for _, place in own), *shape)
        )
        outputs = list(found.reshape(len(found), -1))
        call = {"columns": columns, "outputs": outputs, "path": path, "threads": threads}
        self.core.run(call | runs._asdict() | {"first": runs.numbers.start, "sharing": sharing})
        return {
            name: sum((factor * found[place] for factor, place in own), np.zeros(shape))
            for name, own in self.tallies.items()
        }
