"""One run of `rust_core/src/recurrence/` as two loops: the warm-up, and the steps that count."""

import re
import sys
from collections.abc import Sequence
from typing import NamedTuple

from ...._expression.graph import Traced
from ...._expression.identities import is_truth
from ...._expression.nodes import invariants, reachable, substitute
from ...._simulation.program import RecordedStep, needed_states
from ..climbs import each
from ..source import Function, Source, packed
from .cases import by_cases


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
