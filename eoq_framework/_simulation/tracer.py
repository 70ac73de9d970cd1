"""Records the state, the draws and the deliveries of one step, and compiles them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .._expression.emission import emit
from .._expression.functions import floor, minimum, where
from .._expression.graph import Graph, Traced
from .._expression.nodes import reachable
from .._problem.rows import Floats
from . import draws
from .conditions import Conditions

_DEMAND, _LEAD_TIME, _SHARE, _PORTION = range(4)
"""Each kind of draw has its own streams, so that all policies meet the same customers."""


class Runs(NamedTuple):
    """Independent runs, which `key` and their numbers fix. The lengths are in steps."""

    key: tuple[int, int]
    numbers: range
    warm_up: int
    steps: int
    taper: int = 0


def is_plain(value: Any) -> bool:
    return type(value) is not Traced


class _State:
    """Reading an attribute that was not set in this step gives its value from the step before."""

    def __init__(self, graph: Graph, before: dict[str, Traced]) -> None:
        self.__graph, self.__before = graph, before

    def __getattr__(self, name: str) -> Traced:
        if name.startswith("__"):
            raise AttributeError(name)
        vars(self)[name] = self.__before[name] = self.__graph.input(1)
        return self.__before[name]


class Tracer:
    """The `Step` that a policy is given."""

    def __init__(self, graph: Graph, conditions: Conditions, longest_lead: int) -> None:
        self.graph, self.conditions, self.length = graph, conditions, conditions.time_step
        self._before: dict[str, Traced] = {}
        self.state = cast(Any, _State(graph, self._before))
        self._count = self.state._count
        self.state._count = self._count + 1
        self._sources: list[tuple[Traced, draws.Draw, int]] = []
        self._arriving, self._delay = graph.input(1), max(longest_lead, 1)
        self._sent: tuple[Any, Any] = 0.0, 1.0
        self.rates: list[float] = []
        self.periods: list[float] = []
        """The arguments of `demand` and of `every`, by which a step's length can be chosen."""

    @property
    def time(self) -> float:
        time: float = self._count * self.length
        return time

    def every(self, period: float) -> bool:
        self.periods.append(period)
        pace = minimum(self.length / cast(float, self.graph.lift(period)), 1.0)
        return floor((self._count - 0.5) * pace) < floor((self._count + 0.5) * pace)

    def demand(self, rate: float) -> float:
        self.rates.append(rate)
        return self._drawn(draws.demand(rate, self.conditions), _DEMAND)

    def share(self, mean: float, sd: float, period: float) -> float:
        draw = draws.beta(mean, sd)
        if isinstance(draw, draws.Draw):
            draw = draw._replace(hold=max(math.floor(period / self.length + 1e-9), 1))
        return self._drawn(draw, _SHARE)

    def portion(self, units: float, share: float) -> float:
        if is_plain(share) and share in (0, 1):
            return units if share else 0.0
        if self.conditions.distribution != "poisson":
            return share * units
        whole = floor(units)
        return floor(share * whole + self._drawn(draws.UNIFORM, _PORTION)) + share * (units - whole)

    def delivered(self, order: float) -> float:
        """Sends the order on its way, and gives what arrives in this step."""
        mean, sd = self.conditions.lead_time, self.conditions.lead_time_sd
        time = self._drawn(draws.gamma(mean, sd), _LEAD_TIME) if sd else mean
        lag, arriving = floor(time / self.length + 0.5), cast(float, self._arriving)
        if is_plain(lag):
            self._sent = (order, lag) if lag else self._sent
            return arriving if lag else order
        self._sent = where(lag > 0, order, 0.0), lag
        return arriving + where(lag > 0, 0.0, order)

    def _drawn(self, draw: draws.Draw | float, kind: int) -> float:
        if not isinstance(draw, draws.Draw):
            return draw
        earlier = sum(number % 4 == kind for *_, number in self._sources)
        self._sources.append((self.graph.input(1), draw, kind + 4 * earlier))
        return cast(float, self._sources[-1][0])

    def compile(self, columns: Sequence[Traced], tallies: Mapping[Any, Any]) -> "Program":
        """It leaves out the state and the draws that the tallies do not need."""
        from .._core import Recurrence

        graph, states = self.graph, list[str]()
        sums = _as_sums({name: graph.lift(x) for name, x in tallies.items()})
        if not any(sums.values()):
            sums[next(iter(sums))] = [(0.0, graph.lift(0.0))]  # The core wants one at least.
        summed = {x.index: x for terms in sums.values() for _, x in terms}
        ends = [*map(graph.lift, self._sent), *summed.values()]
        while True:
            after = [graph.lift(getattr(self.state, name)) for name in states]
            needed = {node.index for node in reachable([*after, *ends])}
            wanted = [name for name, x in self._before.items() if x.index in needed]
            if wanted == states:
                break
            states = wanted
        # States are overwritten one by one, so none may be read straight from another.
        after = [graph.combine("max", x, x) if x.op == "input" else x for x in after]
        sources = [source for source in self._sources if source[0].index in needed]
        moving = [*map(self._before.__getitem__, states), *(x for x, *_ in sources), self._arriving]
        stages = [0] * len(columns) + [1] * len(moving)
        tape = emit([*columns, *moving], [*after, *ends], stages=stages)
        samplers = [(*draw, number) for _, draw, number in sources]
        place = list(summed).index
        places = {name: [(c, place(x.index)) for c, x in terms] for name, terms in sums.items()}
        return Program(Recurrence(tape, len(states), samplers, self._delay), places, bool(sources))


def _as_sums(tallies: Mapping[Any, Traced]) -> dict[Any, list[tuple[float, Traced]]]:
    """Means are linear, so a multiple of another tally, or a sum of some, needs no work."""

    def terms(x: Traced, factor: float, splits: bool) -> list[tuple[float, Traced]]:
        for scale, rest in (x.args, x.args[::-1]) if x.op == "mul" else ():
            if scale.number is not None:
                return terms(rest, factor * scale.number, False)
        if x.op == "add" and splits:
            return [term for arg in x.args for term in terms(arg, factor, True)]
        return [(factor, x)] if x.number != 0 else []

    whole = {name: terms(x, 1.0, False) for name, x in tallies.items()}
    known = {x.index for own in whole.values() for _, x in own}
    split = {name: terms(x, 1.0, True) for name, x in tallies.items()}
    return {
        name: own if sum(x.index not in known for _, x in own) <= 1 else whole[name]
        for name, own in split.items()
    }


class Program(NamedTuple):
    core: Any
    tallies: dict[Any, list[tuple[float, int]]]
    """Each is a sum of factors times outputs of the core."""
    is_random: bool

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
