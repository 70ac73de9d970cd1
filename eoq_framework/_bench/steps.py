"""Repeats one of a simulated rule's runs in Python, on the draws that Rust had.

`run_function` generates the twin of `rust_core/src/recurrence/`, and `mean_loss` calls the rule's
own code. A step is recorded without branches, which no one would write so in plain Python, so
`by_cases` puts `if` and `else` back wherever they leave less to compute.
"""

import functools
import itertools
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._expression.graph import Graph, Traced
from .._expression.identities import is_truth
from .._expression.nodes import invariants, reachable, substitute
from .._expression.operations import OPERATIONS
from .._policy.interface import Decisions
from .._policy.stepping import PlainState
from .._problem.model import Model
from .._simulation.conditions import Conditions
from .._simulation.program import RecordedStep, Runs, needed_states
from .._simulation.stock_point import stock_step
from .._simulation.system import System, Work
from .._simulation.tracer import Tracer
from .source import Function, Source, each, packed
from .timing import Stopwatch


class RunFunction(NamedTuple):
    """From a setting, the warm-up's length, the weights and the streams to each tally's mean."""

    function: Function
    streams: list[Traced]
    """What it must be given for each step."""


def run_function(step: RecordedStep, reviews: Sequence[Traced]) -> RunFunction:
    """`reviews` say whether a step is one of review. They are given, like the draws."""
    graph, count = step.sent.graph, len(step.tallies)
    graph.limit = sys.maxsize  # That is for what a policy records, not for its cases.
    flags = {x.index: graph.input(1) for x in reviews}
    formulas = [step.sent, step.lag, *step.tallies, *step.after]
    sent, lag, *rest = substitute(formulas, {at: flag > 0 for at, flag in flags.items()})
    step = _pruned(step._replace(sent=sent, lag=lag, tallies=rest[:count], after=rest[count:]))
    formulas = [sent, lag, *step.tallies, *step.after]
    needed = {node.index for node in reachable(formulas)}
    given = {x.index: (x, x) for x, *_ in step.sources}
    given |= {x.index: (x, flags[x.index]) for x in reviews}
    streams = [(x, own) for x, own in given.values() if own.index in needed]

    source = Source("run", "setting", "warm_up", "weights", "streams")
    names = each("stream{i}", len(streams))
    source.write('"""A stream has an entry for each step: a draw, or 1 for a step of review."""')
    source.write(f"{packed(source.name(step.columns))} = setting")
    source.write(f"{packed(names)} = map(iter, streams)")
    source.compute(invariants(formulas))
    source.write(" = ".join([*source.name(step.states), *each("sum{i}", count), "0.0"]))
    has_line = step.arriving.index in needed
    if has_line and lag.varies:
        source.write(f"line, now = [0.0] * {step.delay}, 0")
    elif has_line:
        source.write(f"line = deque([0.0] * {_steps_on_the_way(source, lag, step.delay)})")
        source.write("receive, send = line.popleft, line.append")
    for name, steps in ("_", "range(warm_up)"), ("weight", "weights"):
        targets = ", ".join([name, *source.name(own for _, own in streams)])
        zipped = f"zip({', '.join([steps, *names])})" if streams else steps
        with source.block(f"for {targets} in {zipped}:"):
            tallies = step.tallies if name == "weight" else []
            _step(source, step._replace(tallies=tallies), has_line=has_line)
    source.write("total = sum(weights)", f"return {packed(each('sum{i} / total', count))}")
    return RunFunction(source.function(), [x for x, _ in streams])


def _pruned(step: RecordedStep) -> RecordedStep:
    """Without the states that nothing but they themselves need."""
    roots = [step.sent, step.lag, *step.tallies]
    kept = needed_states(dict(enumerate(step.states)), step.after.__getitem__, roots)
    states, after = ([own[place] for place in kept] for own in (step.states, step.after))
    return step._replace(states=states, after=after)


def _steps_on_the_way(source: Source, lag: Traced, most: int) -> str:
    if lag.number is not None:
        return str(int(min(max(lag.number, 1), most)))
    [steps] = source.compute([lag])
    return f"({most} if {steps} > {most} else int({steps}) if {steps} > 1.0 else 1)"


def _step(source: Source, step: RecordedStep, *, has_line: bool) -> None:
    [arriving], states = source.name([step.arriving]), source.compute(step.states)
    is_ring = has_line and bool(step.lag.varies)
    if is_ring:
        source.write(f"now = now + 1 if now < {step.delay - 1} else 0")
        source.write(f"{arriving} = line[now]", "line[now] = 0.0")
    elif has_line:
        source.write(f"{arriving} = receive()")

    def finish(roots: list[Traced]) -> None:
        lines, (sent, lag, *rest) = len(source.lines), roots
        source.keep([sent] * is_ring)
        amount, *texts = source.inline([sent, *rest])
        _tally(source, rest[len(states) :], texts[len(states) :])
        if is_ring and sent.number != 0:
            with source.block(f"if {amount}:"):
                place = f"(now + {_steps_on_the_way(source, lag, step.delay)}) % {step.delay}"
                source.write(f"line[{place}] += {amount}")
        elif has_line and not is_ring:
            source.write(f"send({amount})")
        _update(source, dict(zip(states, texts, strict=False)))
        source.write(*["pass"] * (lines == len(source.lines)))

    nothing = step.sent.graph.lift(0.0)
    order = [step.sent, step.lag] if has_line else [nothing, nothing]
    by_cases(source, [*order, *step.after, *step.tallies], finish)


def _tally(source: Source, tallies: list[Traced], texts: list[str]) -> None:
    for i, (tally, text) in enumerate(zip(tallies, texts, strict=True)):
        if tally.number == 1:
            source.write(f"sum{i} += weight")
        elif tally.number is None and is_truth(tally):
            source.write(f"if {text}: sum{i} += weight")
        elif tally.number != 0:
            source.write(f"sum{i} += {text} * weight")


def _update(source: Source, values: dict[str, str]) -> None:
    """One after another, as far as no later value reads an earlier name. The rest go at once."""
    while values:
        read = {x for name, text in values.items() for x in re.findall(r"\w+", text) if x != name}
        names = [name for name in values if name not in read][:1] or list(values)
        source.write(f"{', '.join(names)} = {', '.join(map(values.pop, names))}")


_DEEPEST, _MOST_TRIED = 4, 24


class _Split(NamedTuple):
    condition: Traced
    yes: list[Traced]
    no: list[Traced]

    @property
    def work(self) -> float:
        return 1 + sum(_work([*self.condition.args, *roots]) for roots in (self.yes, self.no)) / 2


def by_cases(
    source: Source, roots: list[Traced], use: Callable[[list[Traced]], None], depth: int = 0
) -> None:
    """Calls `use` in each case, with what the roots come to there."""
    splits = _splits(roots) if depth < _DEEPEST else ()
    best = min(splits, key=lambda split: split.work, default=None)
    if best is None or best.work >= _work(roots):
        return use(roots)
    tested = {node.index for node in reachable(best.condition.args)}
    source.compute(_shared([*best.yes, *best.no], tested))
    [condition] = source.inline([best.condition])
    for header, own in (f"if {condition}:", best.yes), ("else:", best.no):
        with source.block(header):
            by_cases(source, own, use, depth + 1)
    return None


def _shared(roots: list[Traced], tested: set[int]) -> list[Traced]:
    """What the test computes on its way, and the cases need again."""
    operands = (arg for node in reachable(roots) if node.index not in tested for arg in node.args)
    return [node for node in (*roots, *operands) if node.index in tested]


def _work(roots: list[Traced]) -> int:
    """An operation, or the use of a result, counts as one."""
    steps = sum(bool(node.args and node.varies) for node in reachable(roots))
    return steps + sum(root.number is None for root in roots)


def _splits(roots: list[Traced]) -> Iterator[_Split]:
    choices = (choice for node in reachable(roots) if node.varies and (choice := _choice(node)))
    for node, condition, *values in itertools.islice(choices, _MOST_TRIED):
        cases = ({node.index: node.graph.lift(value)} for value in values)
        yield _Split(condition, *(substitute(roots, case, _simplified) for case in cases))


def _choice(node: Any) -> tuple[Traced, Traced, Any, Any] | None:
    """The node, a condition, and what the node is if that holds and if not."""
    if node.args and OPERATIONS[node.op].compares:
        return node, node, 1.0, 0.0
    for bound, x in (node.args, node.args[::-1]) if node.op in ("min", "max") else ():
        if bound.number is not None:
            return node, x <= bound if node.op == "max" else x >= bound, bound, x
    return None


@np.errstate(all="ignore")
def _simplified(op: str, *operands: Traced) -> Traced:
    """It takes x − x and 0·x for zero: a step whose amounts are not finite is refused before."""
    graph, numbers = operands[0].graph, [operand.number for operand in operands]
    if None not in numbers:
        return graph.lift(float(OPERATIONS[op].function(*map(np.float64, numbers))))
    if (op == "sub" and operands[0] is operands[1]) or (op == "mul" and 0 in numbers):
        return graph.lift(0.0)
    if op == "add" and 0 in numbers:
        return operands[1 - numbers.index(0)]
    return graph.apply(op, *operands)


class Rerun:
    """One of the runs that Rust made, with its draws, to be made again in Python."""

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


class _PlainStep(Tracer):
    """A `Step` on plain floats, which is handed its draws."""

    def __init__(self, conditions: Conditions, longest_lead: int) -> None:
        super().__init__(Graph(), conditions, longest_lead)
        self.state, self._count, self._sent = PlainState(), -1, (0.0, 1.0)
        self.memory = PlainState()
        self._on_order: dict[int, float] = {}

    def begin(self, drawn: Iterable[float]) -> None:
        order, lag = self._sent
        due = self._count + int(min(lag, self._delay))
        self._on_order[due] = self._on_order.get(due, 0.0) + order
        self._count += 1
        self._arriving, self._sent = self._on_order.pop(self._count, 0.0), (0.0, 1.0)
        self._numbers, self.rates, self.periods, self.reviews = iter(drawn), [], [], []

    def _pace(self, period: float) -> float:
        return min(self.length / period, 1.0) if period else 1.0

    def _drawn(self, kind: int, distribution: Callable[[], Any]) -> float:
        return next(self._numbers)


def mean_loss(
    system: System,
    candidate: Sequence[float],
    weights: Sequence[float],
    draws: Sequence[Sequence[float]],
) -> float:
    """Each step has a weight, and an entry in each of the `draws`, which are the tracer's."""
    varied = dict(zip(system.varied, candidate, strict=True))
    values, spec = system.values | varied, system.spec
    now = _PlainStep(system.conditions.under(varied), system.lead)
    model = Model(spec, values)
    policy: Any = spec.policy
    d, total = Decisions(**model.pins), 0.0
    rule = spec.rule == "order" and functools.partial(policy.order, model.p, d)
    for weight, *drawn in zip(weights, *draws, strict=True):
        now.begin(drawn)
        flows = stock_step(rule, values, now)[0] if rule else policy.step(model.p, d, now)
        total += weight * (sum(flows.costs.values()) - sum(flows.revenues.values()))
    return total / sum(weights)
