"""Records the state, the draws and the deliveries of one step, and compiles them."""

import contextlib
import math
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

from .._errors import InputError, PolicyError, TraceError
from .._expression.functions import floor, minimum, where
from .._expression.graph import Graph, Traced, frames_of
from .._expression.nodes import reachable
from .._policy.spec import Spec
from . import draws
from .conditions import Conditions
from .program import Program, RecordedStep, needed_states

_DEMAND, _LEAD_TIME, _SHARE, _PORTION = range(4)
"""Each kind of draw has its own streams, so that all policies meet the same customers."""
_LONGEST_PIPELINE = 2000
"""Steps. Each is a state of its own."""


def is_plain(value: Any) -> bool:
    return type(value) is not Traced


class State:
    """Reading an attribute that was not set in this step gives its value from the step before."""

    def __init__(self, graph: Graph, before: dict[str, Traced]) -> None:
        self.__graph, self.__before = graph, before

    def __getattr__(self, name: str) -> Traced:
        if name.startswith("__"):
            raise AttributeError(name)
        vars(self)[name] = self.__before[name] = self.__graph.input(1)
        return self.__before[name]


class Tracer:
    """The `Step` that a policy is given. It records what the policy does with it."""

    def __init__(self, graph: Graph, conditions: Conditions, longest_lead: int) -> None:
        self.graph, self.conditions, self.length = graph, conditions, conditions.time_step
        self._before: dict[str, Traced] = {}
        self.state = cast(Any, State(graph, self._before))
        self.remembered: dict[str, Traced] = {}
        """What the rule has read of its `memory`, as it was at the start of the step."""
        self.memory = cast(Any, State(graph, self.remembered))
        """The `stock.state` of a rule that only orders. Its stock point has `state` to itself."""
        self.due: tuple[Any, ...] = ()
        """The pipeline, if the rule has read it."""
        self._count = self.state._count
        self.state._count = self._count + 1
        self._sources: list[tuple[Traced, draws.Draw, int]] = []
        self.drawn: list[float] = []
        """What each call for a draw gave, random or not."""
        self.reviews: list[Any] = []
        """What each call of `every` gave."""
        self._arriving: Any = graph.input(1)
        self._delay = max(longest_lead, 1)
        self._sent: tuple[Any, Any] = 0.0, 1.0
        self.rates: list[float] = []
        self.periods: list[float] = []
        """The arguments of `demand` and of `every`, by which a step's length can be chosen."""
        self.demand_varies = False
        """Whether a mean demand has depended on the time or the state."""

    @property
    def time(self) -> float:
        time: float = self._count * self.length
        return time

    def every(self, period: float) -> bool:
        self.periods.append(period)
        pace = self._pace(period)
        self.reviews.append(floor((self._count - 0.5) * pace) < floor((self._count + 0.5) * pace))
        return cast(bool, self.reviews[-1])

    def _pace(self, period: float) -> float:
        return minimum(self.length / cast(float, self.graph.lift(period)), 1.0)

    def demand(self, rate: float) -> float:
        self.rates.append(rate if is_plain(rate) else self.conditions.demand_rate)
        return self._drawn(_DEMAND, lambda: self._demand(rate))

    def _demand(self, rate: float) -> draws.Draw | float:
        given = self.conditions
        if is_plain(rate) and not rate >= 0:
            raise PolicyError(f"`now.demand` needs a rate of 0 or more, not {rate!r}")
        is_replayed = given.past is not None and given.past.in_order
        draw = draws.demand(rate, given) if is_plain(rate) or is_replayed else None
        return self._varying(rate) if draw is None else draw

    def _varying(self, rate: float) -> float:
        """Demand with a mean that no sampler is made for, computed from draws that have none.

        The spread beyond that of Poisson demand is in proportion to the rate, and is as given at
        the `demand_rate`.
        """
        given, usual = self.conditions, rate
        if not is_plain(rate):
            self.demand_varies |= bool(cast(Traced, rate).varies)
            usual, rate = given.demand_rate, where(rate >= 0, rate, math.nan)
        mean, draw = rate * self.length, cast(draws.Draw | float | None, 1.0)
        if given.distribution not in ("poisson", "steady"):
            if not (is_plain(usual) and usual > 0):
                raise PolicyError(
                    f"{given.distribution} demand can vary only around a parameter demand_rate "
                    "that is above 0"
                )
            if given.is_whole:  # A negative binomial is Poisson with a gamma mean.
                excess = max(given.demand_sd**2 - usual, 0.0)
                draw = draws.gamma(1.0, math.sqrt(excess / self.length) / usual)
            else:
                mean, draw = rate / usual, draws.demand(usual, given)
        mean = mean * self._source(_DEMAND, draw)
        if given.is_whole:
            return draws.poisson_quantile(self._source(_DEMAND, draws.UNIFORM), mean)
        return mean

    def share(self, mean: float, sd: float, period: float) -> float:
        if not all(map(is_plain, (mean, sd, period))):
            raise PolicyError(
                "the arguments of `now.share` cannot depend on the time, the state or an optimised "
                "decision; draw a fixed share, and compute with that"
            )

        def held() -> draws.Draw | float:
            if not isinstance(draw := draws.beta(mean, sd), draws.Draw):
                return draw
            return draw._replace(hold=max(math.floor(period / self.length + 1e-9), 1))

        return self._drawn(_SHARE, held)

    def portion(self, units: float, share: float) -> float:
        is_all_or_none = is_plain(share) and share in (0, 1)
        is_random = self.conditions.is_whole and not is_all_or_none
        chance = self._drawn(_PORTION, lambda: draws.UNIFORM if is_random else 0.0)
        if is_all_or_none:
            return units if share else 0.0
        if not is_random:
            return share * units
        whole = floor(units)
        return floor(share * whole + chance) + share * (units - whole)

    def pipeline(self) -> tuple[float, ...]:
        """What arrives in this step, in the next, and so on through the lead time."""
        given = self.conditions
        if not is_plain(given.lead_time):
            raise PolicyError("`stock.pipeline` needs a lead time that is not optimised")
        if given.lead_time_sd:
            raise InputError("`stock.pipeline` needs a fixed lead time; leave out lead_time_sd")
        if given.longest_lead > _LONGEST_PIPELINE:
            raise InputError(
                f"`stock.pipeline` holds at most {_LONGEST_PIPELINE:,} steps, and the lead time is "
                f"{given.longest_lead:,}; give a longer time_step"
            )
        self.due = tuple(getattr(self.state, f"_due{k}") for k in range(given.longest_lead))
        return self.due

    def delivered(self, order: float) -> float:
        """Sends the order on its way, and gives what arrives in this step."""
        for steps, units in enumerate((*self.due, order)[1:]):
            setattr(self.state, f"_due{steps}", units)
        mean, sd = self.conditions.lead_time, self.conditions.lead_time_sd
        time = self._drawn(_LEAD_TIME, lambda: draws.gamma(mean, sd)) if sd else mean
        lag, arriving = floor(time / self.length + 0.5), cast(float, self._arriving)
        if is_plain(lag) and not sd:
            self._sent = (order, lag) if lag else self._sent
            return arriving if lag else order
        self._sent = where(lag > 0, order, 0.0), lag
        return arriving + where(lag > 0, 0.0, order)

    def _drawn(self, kind: int, distribution: Callable[[], draws.Draw | float]) -> float:
        self.drawn.append(self._source(kind, distribution()))
        return self.drawn[-1]

    def _source(self, kind: int, draw: Any) -> float:
        """The input by which the core hands in a draw. A number stands for itself."""
        if not isinstance(draw, draws.Draw):
            return cast(float, draw)
        earlier = sum(number % 4 == kind for *_, number in self._sources)
        self._sources.append((self.graph.input(1), draw, kind + 4 * earlier))
        return cast(float, self._sources[-1][0])

    def compile(self, columns: Sequence[Traced], tallies: Mapping[Any, Any]) -> Program:
        """The program that sums the tallies, without the state and draws that they do not need."""
        graph = self.graph
        sums = _as_sums({name: graph.lift(x) for name, x in tallies.items()})
        if not any(sums.values()):
            sums[next(iter(sums))] = [(0.0, graph.lift(0.0))]  # The core wants one at least.
        summed = {x.index: x for terms in sums.values() for _, x in terms}
        ends = [*map(graph.lift, self._sent), *summed.values()]
        states = (self.state, self._before), (self.memory, self.remembered)
        before, after = carried_over(graph, states, ends)
        needed = {node.index for node in reachable([*after, *ends])}
        sources = [source for source in self._sources if source[0].index in needed]
        sent, lag, *amounts = ends
        step = RecordedStep(
            columns, before, sources, self._arriving, after, sent, lag, amounts, self._delay
        )
        place = list(summed).index
        places = {name: [(c, place(x.index)) for c, x in terms] for name, terms in sums.items()}
        return Program(step.compiled(), places, step)


def carried_over(
    graph: Graph, states: Iterable[tuple[Any, Mapping[str, Traced]]], roots: Sequence[Traced]
) -> tuple[list[Traced], list[Traced]]:
    """The values before and after a step, of what the roots need it to remember.

    Each of the `states` is the object as the step left it, and the inputs that it started from.
    """
    known = {(state, name): x for state, inputs in states for name, x in inputs.items()}
    kept = needed_states(known, lambda key: graph.lift(getattr(*key)), roots)
    after = [graph.lift(getattr(*key)) for key in kept]
    # States are overwritten one by one, so none may be read straight from another.
    after = [graph.combine("max", x, x) if x.op == "input" else x for x in after]
    return [known[key] for key in kept], after


@contextlib.contextmanager
def recording_a_step(spec: Spec, graph: Graph, purpose: str) -> Iterator[None]:
    """Refuses a rule that misuses a symbol in the block, even if the rule catches the error."""
    try:
        with spec.blamed():
            yield
    except TraceError as error:
        frames = frames_of(traceback.walk_tb(error.__traceback__))
        graph.misuse = graph.misuse or (str(error), frames)
    if graph.misuse:
        advice, frames = graph.misuse
        raise PolicyError(f"{spec.name} cannot be {purpose}{spec.locate(frames)}: {advice}")


def _as_sums(tallies: Mapping[Any, Traced]) -> dict[Any, list[tuple[float, Traced]]]:
    """Each tally as a sum of factors times values.

    Means are linear, so a multiple of another tally, or a sum of some, then needs no work.
    """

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
