"""Runs a policy on symbolic numbers, and checks the recording against plain floats."""

import math
import traceback
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import numpy as np

from ..._errors import PolicyError, TraceError, describe_exception
from ..._expression.emission import emit
from ..._expression.graph import Graph, TapeTooLong, Traced, frames_of
from ..._expression.nodes import reachable, substitute
from ..._policy import randomness
from ..._policy.derived import DERIVED
from ..._policy.interface import total
from ..._policy.randomness import Random
from ..._policy.spec import Spec
from ..._policy.tiers import Tiers, numbers_of, of_numbers
from ..._problem.model import Model, Terms
from ..._problem.points import either_side
from ..._problem.precision import TOLERANCE
from ..._problem.problem import Point, Problem
from ..._problem.rows import Floats

T = TypeVar("T")
_UNDEFINED = 3
"""The state of an interval that has no value."""


class Trace:
    """A policy bound to symbolic numbers, and the graph that records what it does with them.

    Every number becomes an input, in tier tables and distributions too. Choices are fixed.
    """

    def __init__(self, spec: Spec, values: Mapping[str, Any]) -> None:
        self.graph = Graph()
        self.inputs = {
            name: self.graph.input()
            for name, field in spec.fields.items()
            if field.traced and values.get(name) is not None
        }
        traced: dict[str, Any] = dict(self.inputs)
        for name in (name for name in spec.fields if type(values.get(name)) is Tiers):
            own = {key: self.graph.input() for key in _inner_numbers({name: values[name]})}
            traced[name] = of_numbers(list(own.values()))
            self.inputs |= own
        for name in (name for name in spec.fields if type(values.get(name)) is Random):
            traced[name] = randomness.traced(self.graph.input)
            self.inputs |= _inner_numbers({name: traced[name]})
        if derived := values.get(DERIVED):
            own = {name: self.graph.input() for name in derived.numbers}
            traced[DERIVED] = derived._replace(numbers=own)
            self.inputs |= own
        self.model = Model(spec, {**values, **traced})
        self.searched: dict[str, Traced] = {}
        self.roots: list[Traced] = []
        self.names: Hashable = ()
        self._ranges: dict[int, tuple[Any, Any]] = {}
        self._values = values
        self._usable: Any = True
        self.graph.greatest, self.graph.typical = self._greatest, self._typical

    def _typical(self, value: Traced) -> Any:
        nodes = reachable([value])
        if len(nodes) > 200 or any(node.op == "root" for node in nodes):
            return 0.0  # It would cost as much again as the phase or the root that it holds.
        ranges = ((n.index, self._ranges[n.index]) for n in nodes if n.index in self._ranges)
        middle = {index: self.graph.lift(0.5 * low + 0.5 * high) for index, (low, high) in ranges}
        return substitute([value], middle)[0]

    def _greatest(self, count: Traced) -> float:
        spec, usable = self.model.spec, self._usable
        spec.has_sums = True
        for name, x in self.inputs.items() if usable is True else ():
            usable = spec.fields[name].accepts(x, usable) if name in spec.fields else usable
        columns = as_columns(self.inputs, self._values)
        return _greatest_count(count, list(self.inputs.values()), columns, self._ranges, usable)

    def variables(self, names: Iterable[str]) -> dict[str, Traced]:
        return {name: self.graph.input(1 << bit) for bit, name in enumerate(names)}

    def sampled(self, points: Mapping[str, Floats]) -> dict[str, Traced]:
        """Variables that will take these values."""
        variables = self.variables(points)
        for x, column in zip(variables.values(), points.values(), strict=True):
            self._ranges[x.index] = (
                np.fmin.reduce(column, initial=math.inf),
                np.fmax.reduce(column, initial=-math.inf),
            )
        return variables

    def call(self, method: Any, point: Mapping[str, Any]) -> Traced:
        return self.graph.lift(self.model.call(method, point))

    def record(self, problem: Problem) -> Problem:
        """Runs the policy on symbols. The problem that it returns reuses that graph."""
        # Shares come first, so that what depends on them alone is hoisted and shared.
        self.searched = point = self.variables(
            sorted(problem.domains, key=lambda name: not problem.domains[name].is_share)
        )
        self._ranges |= {x.index: problem.domains[name][:2] for name, x in point.items()}
        self._usable, lift = problem.refusal == 0, self.graph.lift

        def at(moved: Point, roots: Iterable[Any]) -> list[Traced]:
            changes = {x.index: lift(moved[n]) for n, x in point.items() if moved[n] is not x}
            return (
                substitute(list(map(lift, roots)), changes) if changes else list(map(lift, roots))
            )

        objective, size, earns = problem.objective(point), problem.size(point), problem.earns(point)
        conditions, outputs = problem.constraints(point), problem.outputs(point)
        self.roots = at(point, [objective, size, *outputs.values()])
        self.roots += at(
            point, (x for parts in conditions.values() for x in parts if x is not None)
        )
        self.roots += at(point, (x for d in problem.domains.values() for x in d if x is not None))
        self.graph.limit *= (
            100  # The limit is for the formulas, and not for what follows from them.
        )
        sizes = problem.constraint_sizes(point)
        if order := problem.order:
            quantity = order.quantity(point)
            problem = problem._replace(
                order=order._replace(quantity=lambda moved: at(moved, [quantity])[0])
            )
        self.names = (*outputs, *((name, c.at_least is None) for name, c in conditions.items()))
        return problem._replace(
            objective=lambda moved: at(moved, [objective])[0],
            size=lambda moved: at(moved, [size])[0],
            constraints=lambda moved: {
                name: condition.each(lambda x: at(moved, [x])[0])
                for name, condition in conditions.items()
            },
            outputs=lambda moved: dict(zip(outputs, at(moved, outputs.values()), strict=True)),
            constraint_sizes=lambda moved: dict(zip(sizes, at(moved, sizes.values()), strict=True)),
            earns=lambda _: earns,
        )

    def fingerprint(self, *roots: Any) -> Hashable:
        indices = tuple(self.graph.lift(root).index for root in (*roots, *self.roots))
        return self.model.spec, tuple(self.inputs), self.names, tuple(self.graph.nodes), indices


@contextmanager
def tracing(spec: Spec, values: Mapping[str, Any]) -> Iterator[Trace]:
    trace = Trace(spec, values)
    graph, cause = trace.graph, None
    try:
        yield trace
    except PolicyError as error:
        cause = error.__cause__ or error
        if isinstance(cause, TapeTooLong):
            raise PolicyError(f"{spec.name} is too large: {cause}") from None
        if isinstance(cause, PolicyError) and not graph.misuse:
            raise
    if graph.misuse:
        advice, frames = graph.misuse
    elif cause:
        advice = f"{describe_exception(cause)}; use arithmetic and the functions of eoq_framework"
        frames = frames_of(traceback.walk_tb(cause.__traceback__))
    else:
        graph.limit *= 100  # Derivatives multiply the size of what was recorded.
        # A cached graph must not keep a call's columns alive.
        graph.greatest, graph.typical = Graph().greatest, Graph().typical
        spec.has_rules |= graph.has_integrals
        return
    raise TraceError(f"{spec.name} cannot run in Rust{spec.locate(frames)}: {advice}") from cause


def _inner_numbers(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of tier tables and of random values, each under the name of its input."""
    return {
        f"{name}[{place}]": number
        for name, value in values.items()
        if type(value) in (Tiers, Random)
        for place, number in enumerate(
            numbers_of(value) if type(value) is Tiers else randomness.rule_numbers(value)
        )
    }


def as_columns(names: Collection[str], values: Mapping[str, Any]) -> list[float | Floats]:
    """The named inputs as the core takes them: each a float, or an array with one for each item."""
    if DERIVED in values or not all(map(values.__contains__, names)):
        derived = values[DERIVED].numbers if DERIVED in values else {}
        values = {**values, **_inner_numbers(values), **derived}
    return [x if type(x) is float else _as_column(x) for x in map(values.__getitem__, names)]


def _as_column(value: Any) -> float | Floats:
    if isinstance(value, np.ndarray):
        return np.require(value, np.float64, ["C", "A"])
    return float(value)


def confirm(
    model: Model,
    point: Mapping[str, float],
    profit: float,
    quantity: float | None,
    rounding: float = 1e-9,
) -> tuple[Terms, Terms] | None:
    """Refuses a tape that plain floats contradict, as when the policy tests a value's type.

    `rounding` is the share of its terms by which a number may differ all the same. It returns
    the revenues and costs on plain floats, unless they have no value.
    """
    try:
        terms = revenues, costs = model.revenues_and_costs(point)
        plain = total(revenues.values()) - total(costs.values())
    except PolicyError:
        terms, plain = None, model.profit(point)  # NaN if `math` refused, and else it raises.
    if not (
        _agree(profit, plain, 0.0)
        or _agree(profit, plain, rounding * model.size(point))
        or _agree(profit, plain, TOLERANCE * _change_nearby(model, point, plain))
    ):
        raise _contradiction(model, "profit", profit, plain)
    if quantity is not None:
        plain = model.quantity(point)
        if not _agree(quantity, plain, rounding * abs(plain)):
            raise _contradiction(model, "order quantity", quantity, plain)
    return terms


def _change_nearby(model: Model, point: Mapping[str, float], profit: float) -> float:
    changes = (abs(model.profit(moved) - profit) for moved in either_side(model.spec, point))
    return min(filter(math.isfinite, changes), default=0.0)


def _agree(a: float, b: float, slack: float) -> bool:
    if not (math.isfinite(a) or math.isfinite(b)):
        return True
    return math.isclose(a, b, rel_tol=1e-7, abs_tol=slack if slack < math.inf else 0.0)


def _contradiction(model: Model, what: str, traced: float, plain: float) -> TraceError:
    return TraceError(
        f"{model.spec.name} cannot run in Rust: its {what} is {plain!r} on plain floats but "
        f"{traced!r} as recorded; make it depend on `p` and `d` alone, and not on their types"
    )


def _compiled_in(value: Any) -> Any:
    """What a recording depends on, of a value that is not one number."""
    if type(value) is Random:
        return Random
    return len(value) if type(value) is Tiers else value


class Compiled(Generic[T]):
    """Recent compilations, keyed by what was recorded, so that an edited policy is never stale.

    An installed policy does not change while Python runs, so it is recorded only once for a set of
    keys, and again if plain floats should ever contradict that recording. One with sums is
    recorded for each call, whose values decide how long they are.
    """

    def __init__(self) -> None:
        self._recent: OrderedDict[Hashable, T] = OrderedDict()

    def get(self, fingerprint: Hashable, build: Callable[[], T]) -> T:
        found = self._recent.get(fingerprint)
        if found is None:
            found = self._recent[fingerprint] = build()
            if len(self._recent) > 256:
                self._recent.popitem(last=False)
        return found

    def use(
        self,
        spec: Spec,
        values: Mapping[str, Any],
        record: Callable[[], T],
        run: Callable[[T], None],
        *also: str,
    ) -> None:
        """Calls `run` on the cached recording, or on a new one. `also` adds to the cache's key."""
        if not spec.installed:
            return run(record())
        fixed = [
            (name, _compiled_in(value))
            for name, value in values.items()
            if value is None or name in spec.untraced
        ]
        derived = values[DERIVED].kind if DERIVED in values else None
        key = spec, frozenset(values), repr(fixed), derived, also
        try:
            kept = self.get(key, record)
            return run(record() if spec.has_sums else kept)
        except TraceError:
            if self._recent.pop(key, None) is None:
                raise
        return run(self.get(key, record))


def _greatest_count(
    count: Traced,
    parameters: Sequence[Traced],
    columns: Sequence[float | Floats],
    ranges: Mapping[int, tuple[Any, Any]],
    usable: Any,
) -> float:
    """How large a traced count can get, for the items of a call and within their bounds.

    `columns` has the values of the parameters, and `ranges` each decision's, by node index.
    The ranges, and whether an item is `usable`, may be formulas of the parameters.
    """
    leaves = [node for node in reachable([count]) if node.op == "input"]
    known = {**ranges, **{x.index: (x, x) for x in parameters}}
    spans = (known.get(leaf.index, (-math.inf, math.inf)) for leaf in leaves)
    roots = [count.graph.lift(x) for x in (usable, *(end for span in spans for end in span))]
    found = np.empty((len(roots), max(map(np.size, columns), default=1)))
    by_item = emit(parameters, roots, stages=[1] * len(parameters), unfused=roots)
    by_item.evaluate(columns, list(found), 1)
    ends = found[1:, (found[0] != 0) & ~np.isnan(found).any(axis=0)]
    tape = emit(leaves, [count])

    def over_all(items: Floats) -> float:
        hull = zip(items[::2].min(axis=1).tolist(), items[1::2].max(axis=1).tolist(), strict=True)
        [(_, upper, state)] = tape.enclose(list(hull))
        return 0.0 if state == _UNDEFINED else float(np.ceil(upper))

    return _greatest_by_halves(over_all, ends, 0.0) if ends.shape[1] else 0.0


def _greatest_by_halves(over_all: Callable[[Floats], float], items: Floats, known: float) -> float:
    """One interval for many items would pair one's longest cycle with another's shortest step."""
    bound = over_all(items)
    if bound <= known or items.shape[1] == 1:
        return max(bound, known)
    for half in np.array_split(items, 2, axis=1):
        known = _greatest_by_halves(over_all, half, known)
    return known
