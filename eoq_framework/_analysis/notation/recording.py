"""Records a policy's formulas as their author states them, and not as the rules that solve them.

`integral`, `sum_over`, `expect`, `root` and `ode` each take a function. Here each has a stand-in,
which calls that function on a bound variable and returns a new input of the graph. A `Block` says
what that input means.
"""

import contextlib
import functools
import inspect
import itertools
import sys
import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from ..._errors import PolicyError, TraceError
from ..._expression.functions import sum_over
from ..._expression.graph import Traced
from ..._expression.nodes import reachable
from ..._expression.quadrature import STAND_INS, set_to
from ..._inputs.item import Item
from ..._policy.ode import Path
from ..._policy.randomness import Random
from ..._problem.conditions import Condition
from ..._problem.model import Model
from ..._problem.points import each_point
from ..._problem.rows import take
from ..._solvers.native.tracing import tracing
from ..._solvers.solver import backend_named
from ..region import Region
from .symbols import as_math, is_letter

Function = Callable[..., Any]

_LIBRARIES = {"eoq_framework", "numpy", "pydantic", *sys.stdlib_module_names}
_SAMPLES = 40
_TIMES, _COUNTERS, _RANDOM = "t u τ v s w", "i j k l m", "X Y Z"


@dataclass(eq=False)
class Block:
    """What an input stands for.

    | kind | is | `limits` |
    |---|---|---|
    | integral | of `body` over its variable | the two ends |
    | sum | of `body`, for its variable from 0 | the count |
    | mean | of `body` over its variables | |
    | root | the value of `symbol` at which `body` is 0 | the two ends |
    | phase | the function whose slope is `body` | t0, y0, and any cumulative decay |
    | level | the value of the phase `body` | the time |
    """

    kind: str
    symbol: Traced
    body: Traced
    limits: Sequence[Traced]
    variables: Sequence[Traced]
    free: list[Traced]
    """The variables of enclosing blocks that it depends on."""
    letter: str = ""
    """What the author's function calls the unknown of a root or a phase."""
    ends: list[tuple[Traced, Hashable]] = field(default_factory=list)
    """For a phase and its integrals: each t1, and where the policy gives it."""


class Statement(NamedTuple):
    """All that a policy says of one point."""

    revenues: Mapping[str, Any]
    costs: Mapping[str, Any]
    outputs: Mapping[str, Any]
    constraints: Mapping[str, Condition]

    @classmethod
    def of(cls, model: Model, point: Mapping[str, Any]) -> "Statement":
        sides = (model.terms(side, point) for side in (model.policy.revenues, model.policy.costs))
        return cls(next(sides), next(sides), model.outputs(point), model.constraints(point))


class Recording:
    """A policy's `statement` for the choices in `values`, its blocks and its author's names."""

    def __init__(self, item: Item, values: Mapping[str, Any], symbols: Mapping[str, str]) -> None:
        spec, self._symbols = item.spec, symbols
        self.region = Region(item, backend_named("python"), varied=spec.decisions)
        self.blocks: dict[int, Block] = {}
        """By the index of its input."""
        self.variables: dict[str, Traced] = {}
        """The bound variables, by their LaTeX."""
        self.distributions: dict[str, str] = {}
        """That of each random variable, by its LaTeX."""
        self.names: dict[int, list[str]] = defaultdict(list)
        """By node, the author's variables that hold it, and then the functions that return it."""
        self._returned: dict[str, set[int]] = defaultdict(set)
        self._found: dict[Hashable, Block] = {}
        self._free: dict[int, list[Traced]] = {}
        self._trials: dict[Hashable, Traced] = {}
        self._depths = Counter[str]()
        self._values = values
        stand_ins: Mapping[str, Function] = {
            "integral": self._integral,
            "sum_over": self._sum,
            "expect": self._mean,
            "root": self._root,
            "ode": self._ode,
        }
        with tracing(spec, {n: x for n, x in values.items() if n not in spec.pins}) as trace:
            self.graph, self._model = trace.graph, trace.model
            domains = self.region.domains
            point = trace.sampled({name: np.array(domains[name][:2]) for name in spec.decisions})
            self.inputs = trace.inputs | point
            with set_to(STAND_INS, stand_ins), _on_each_return(self._note_names):
                self.statement = Statement.of(trace.model, point)
        # A function that returns many things names none of them, unless it is a D(t).
        for name, indices in self._returned.items():
            for index in indices if len(indices) == 1 or is_letter(name) else ():
                self.names[index].append(name)

    def _note_names(self, frame: FrameType, returned: Any) -> None:
        code = frame.f_code
        if code.co_name.startswith("<") or not _is_authors(frame):
            return
        arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        held = {name: x for name, x in frame.f_locals.items() if name not in arguments}
        if code.co_name == "__init__":
            held |= getattr(frame.f_locals.get("self"), "__dict__", {})
        for name, value in held.items():
            node = value.block.symbol if type(value) is _Phase else value
            if type(node) is Traced and name.strip("_"):
                self.names[node.index].append(name)
        if type(returned) is Traced:
            self._returned[code.co_name].add(returned.index)

    # The stand-ins.

    def _integral(self, f: Function, a: Any, b: Any) -> Traced:
        return self._over("integral", f, [a, b], self._letters(f, _TIMES)).symbol

    def _sum(self, n: Any, f: Function) -> Any:
        misuse = self.graph.misuse
        try:
            return self._over("sum", f, [n], self._letters(f, _COUNTERS)).symbol
        except TraceError:
            # The term needs its counter as a plain number, so the sum is written out.
            self.graph.misuse = misuse
        with set_to(STAND_INS, {n: own for n, own in STAND_INS.get().items() if own != self._sum}):
            return sum_over(n, f)

    def _mean(self, f: Function, *values: Any) -> Any:
        random = [value for value in values if type(value) is Random]

        def of_random(*variables: Traced) -> Any:
            given = iter(variables)
            return f(*(next(given) if type(value) is Random else value for value in values))

        if not random:
            return of_random()
        names = {id(value): name for name, value in self._model.values.items()}
        choices, texts = [], []
        for value in random:
            name = names.get(id(value))
            text = str(self._values[name] if name else value)
            letters = _primed(self._symbols[name]) if name else self._letters(None, _RANDOM)
            choices.append([own for own in letters if self.distributions.get(own, text) == text])
            texts.append(text)
        block = self._over("mean", of_random, [], *choices, of=tuple(texts))
        letters_of = {x.index: letter for letter, x in self.variables.items()}
        for variable, text in zip(block.variables, texts, strict=True):
            self.distributions[letters_of[variable.index]] = text
        return block.symbol

    def _root(self, f: Function, lo: Any, hi: Any) -> Traced:
        block, is_new = self._block("root", lambda x: [f(x)], [lo, hi], 1)
        if is_new:
            # In terms of the root itself, a phase in `f` is the one that the policy states later.
            block.body, block.letter = self.graph.lift(f(block.symbol)), _argument(f, 0)
        return block.symbol

    def _ode(self, slope: Function, t0: Any, y0: Any, t1: Any, decay: Function | None) -> "_Phase":
        def sides(t: Traced, y: Traced) -> list[Any]:
            return [slope(t, y), *([decay(t)] if decay else [])]

        block, is_new = self._block("phase", sides, [t0, y0], 2)
        if is_new:
            [t] = block.variables = self._unused([self._letters(slope, _TIMES)], block.free)
            block.body, *decayed = map(self.graph.lift, sides(t, self.level(block, t)))
            block.limits, block.letter = [*block.limits, *decayed], _argument(slope, 1)
        end = self.graph.lift(t1), _call_site(slope)
        if {x.index for x in self._free_in([end[0]])} <= {x.index for x in block.free}:
            block.ends.append(end)
        return _Phase(self, block, end)

    def level(self, phase: Block, time: Any) -> Traced:
        """The value of the phase at that time."""
        return self._block("level", lambda: [phase.symbol], [time], 0)[0].symbol

    def integral_along(self, phase: Block, f: Function, end: tuple[Traced, Hashable]) -> Traced:
        """The integral of f(t, y), between the phase's start and that end."""
        limits, letters = [phase.limits[0], end[0]], self._letters(f, _TIMES)
        block = self._over(
            "integral", lambda t: f(t, self.level(phase, t)), limits, letters, of=phase
        )
        block.ends.append(end)
        return block.symbol

    # What they share.

    def _over(
        self, kind: str, f: Function, limits: list[Any], *letters: list[str], of: Hashable = None
    ) -> Block:
        """A block of `f`, with a choice of `letters` for each of its variables."""
        key = of, *(own[0] for own in letters if kind == "mean")
        block, is_new = self._block(kind, lambda *x: [f(*x)], limits, len(letters), key)
        if is_new:
            block.variables = self._unused(letters, block.free)
            block.body = self.graph.lift(f(*block.variables))
        return block

    def _block(
        self, kind: str, f: Function, limits: list[Any], count: int, key: Hashable = None
    ) -> tuple[Block, bool]:
        """The block that `f` and the limits state, and whether they are the first to do so.

        A policy's methods each state a block again. On the same trial variables, equal functions
        give the same nodes.
        """
        places = [(kind, self._depths[kind], place) for place in range(count)]
        trials = [self._variable(self._trials, place) for place in places]
        self._depths[kind] += 1
        try:
            sides = list(map(self.graph.lift, f(*trials)))
        finally:
            self._depths[kind] -= 1
        ends = list(map(self.graph.lift, limits))
        key = kind, key, *(node.index for node in (*sides, *ends))
        if key in self._found:
            return self._found[key], False
        bound = {x.index for x in trials}
        free = [x for x in self._free_in([*sides, *ends]) if x.index not in bound]
        block = Block(kind, self.graph.input(1), sides[0], ends, [], free)
        self._found[key] = self.blocks[block.symbol.index] = block
        self._free[block.symbol.index] = free
        return block, True

    def _free_in(self, nodes: Iterable[Traced]) -> list[Traced]:
        found = {x.index: x for node in reachable(nodes) for x in self._free.get(node.index, ())}
        return [found[index] for index in sorted(found)]

    def _variable(self, known: dict[Any, Traced], key: Hashable) -> Traced:
        if key not in known:
            known[key] = variable = self.graph.input(1)
            self._free[variable.index] = [variable]
        return known[key]

    def _letters(self, f: Function | None, usual: str) -> list[str]:
        """The author's letter for the function's variable, and then others that are not taken."""
        own = _argument(f, 0)
        letters = [as_math(name) for name in (own, *usual.split()) if name and is_letter(name)]
        letters += _primed(letters[0])[1:]
        return [letter for letter in letters if letter not in self._symbols.values()]

    def _unused(self, choices: Iterable[list[str]], free: Iterable[Traced]) -> list[Traced]:
        """From each choice of letters, the first variable that has no other meaning here."""
        taken, found = {x.index for x in free}, []
        for letters in choices:
            variables = (self._variable(self.variables, letter) for letter in letters)
            found.append(next(x for x in variables if x.index not in taken))
            taken.add(found[-1].index)
        return found

    def direction(self, sites: Iterable[Hashable]) -> int:
        """1 if the phases that are stated there run forwards, -1 if backwards, and else 0."""
        signs = {sign for site in sites for sign in self._directions[site]}
        return signs.pop() if len(signs) == 1 else 0

    @functools.cached_property
    def _directions(self) -> dict[Hashable, set[int]]:
        """By call, the signs of t1 − t0 at a sample of the example's allowed decisions."""
        signs: dict[Hashable, set[int]] = defaultdict(set)

        def ode(slope: Function, t0: float, y0: float, t1: float, decay: Function | None) -> Path:
            if t0 < t1 or t1 < t0:
                signs[_call_site(slope)].add(1 if t0 < t1 else -1)
            return Path(slope, t0, y0, t1, decay)

        with np.errstate(all="ignore"):
            points = self.region.sample(_SAMPLES, np.random.default_rng(0))
            allowed = np.flatnonzero(self.region.allows(points, any_order=True))
            for point in each_point(take(points, allowed) if len(allowed) else points):
                with set_to(STAND_INS, {"ode": ode}), contextlib.suppress(PolicyError):
                    Statement.of(self.region.model, point)
        return signs


class _Phase:
    """What `ode` returns while a policy is recorded here."""

    def __init__(self, recording: Recording, block: Block, end: tuple[Traced, Hashable]) -> None:
        self.block = block
        self.end = recording.level(block, end[0])
        self.integral = lambda f: recording.integral_along(block, f, end)


def _primed(letter: str) -> list[str]:
    return [letter + "'" * count for count in range(4)]


def _argument(f: Function | None, place: int) -> str:
    """The name of one of the function's arguments, if it has one."""
    names = inspect.getargs(f.__code__).args if inspect.isfunction(f) else []
    return names[place] if place < len(names) else ""


def _is_authors(frame: FrameType) -> bool:
    module: str = frame.f_globals.get("__name__", "")
    is_built_in_policy = module.startswith("eoq_framework.default_plugins")
    return is_built_in_policy or module.partition(".")[0] not in _LIBRARIES


def _call_site(slope: Function) -> Hashable:
    """The lines of the policy that have led to this call, whatever numbers it was given."""
    stack = traceback.walk_stack(sys._getframe())
    within = itertools.takewhile(lambda call: call[0].f_code is not Model.call.__code__, stack)
    lines = tuple((frame.f_code, line) for frame, line in within if _is_authors(frame))
    return getattr(slope, "__code__", None), lines


@contextlib.contextmanager
def _on_each_return(note: Callable[[FrameType, Any], None]) -> Iterator[None]:
    """Shows `note` each function as it returns, unless a profiler has that place."""
    if sys.getprofile() is not None:
        yield
        return
    sys.setprofile(lambda frame, event, value: note(frame, value) if event == "return" else None)
    try:
        yield
    finally:
        sys.setprofile(None)
