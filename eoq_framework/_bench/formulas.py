"""Generates the Python for a policy with a formula: its grid, and its search.

The search is the twin of `rust_core/src/search/`: a lattice, and a climb from each of its peaks.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._expression.graph import Traced
from .._expression.nodes import invariants, reachable
from .._expression.operations import OPERATIONS
from .._expression.polynomial import Polynomial
from .._solvers.native.layout import Found
from .._solvers.native.objective import Objective
from .._solvers.reductions.closed_form import Axis
from .._solvers.ticks import STARTS
from .source import Function, Source, each, packed


def regrouped(profit: Traced, inner: Traced) -> Traced:
    """The profit in powers of the last decision, as Rust has it, unless that takes longer."""

    def work(root: Traced) -> int:
        return sum(len(node.args) - 1 or 1 for node in reachable([root]) if is_inner(node))

    def is_inner(node: Traced) -> bool:
        return bool(node.args and node.varies & inner.varies)

    polynomial = Polynomial(profit, inner.varies)
    return min(profit, polynomial.horner(polynomial.terms), key=work)


def grid_function(inputs: Sequence[Traced], axes: Sequence[Traced], profit: Traced) -> Function:
    """From the inputs, each row's outer decisions and the last one's ticks, to a list of rows."""
    source, (*outer, inner) = Source("grid", "inputs", "rows", "ticks"), axes
    source.write(f"{packed(source.name(inputs))} = inputs")
    source.compute(invariants([profit]))
    by_column = [inner]
    if outer:
        by_column = [node for node in invariants([profit], ~inner.varies) if node.varies]
    if by_column and not (len(by_column) == 1 and by_column[0] is inner):
        source.write("columns = []")
        with source.block(f"for {source.name([inner])[0]} in ticks:"):
            source.write(f"columns.append({_joined(source.compute(by_column))})")
        source.write("ticks = columns")
    source.write("table = []")
    with source.block(f"for {packed(source.name(outer))} in rows:"):
        source.compute(invariants([profit], inner.varies))
        loop = f"for {_joined(source.name(by_column or [inner]))} in ticks"
        source.write("row = []")
        start = len(source.lines)
        with source.block(f"{loop}:"):
            [cell] = source.compute([profit])
            body = [line.strip() for line in source.lines[start + 1 :]]
            source.write(f"row.append({cell})")
        if len(body) == 1 and ":=" not in body[0]:
            del source.lines[start - 1 :]
            source.write(f"row = [{body[0].partition(' = ')[2]} {loop}]")
        source.write("table.append(row)")
    source.write("return table")
    return source.function()


def _joined(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else packed(names)


def columns_function(inputs: Sequence[Traced], results: Sequence[Traced]) -> Function:
    """From each item's inputs to its results, where those have a closed form."""
    source = Source("closed_form", "items")
    source.write("found = []")
    with source.block(f"for {packed(source.name(inputs))} in items:"):
        source.write(f"found.append({packed(source.compute(results))})")
    source.write("return found")
    return source.function(len(inputs))


def formula_function(
    inputs: Sequence[Traced], decisions: Sequence[Traced], groups: Sequence[Sequence[Traced]]
) -> Function:
    """From one item's inputs to a function of the decisions for each group of results."""
    source = Source("formula", "inputs")
    source.write(f"{packed(source.name(inputs))} = inputs")
    source.compute(invariants(list(itertools.chain(*groups))))
    for place, results in enumerate(groups):
        with source.block(f"def group{place}({', '.join(source.name(decisions))}):"):
            source.write(f"return {packed(source.compute(results))}")
    source.write(f"return {packed(each('group{i}', len(groups)))}")
    return source.function(len(inputs))


def search_function(
    inputs: Sequence[Traced],
    usable: Any,
    box: Mapping[str, Axis],
    objective: Objective,
    found: Found,
    results: Sequence[Traced],
    method: str,
) -> Function:
    """From each item's inputs to its results."""
    source, scan, lift = Source(method, "items"), objective.scan, objective.value.graph.lift
    axes, count = list(objective.axes.values()), len(objective.axes)
    formulas = [objective.value, scan.value, *scan.slopes, *scan.starts, *scan.cells, scan.unseen]
    if method == "newton":
        formulas += [*objective.gradient, *itertools.chain(*objective.hessian)]
    ticks = [list(map(lift, axis)) for axis in scan.ticks]
    ends = [lift(getattr(box[name], end)) for end in ("lower", "upper") for name in objective.axes]

    source.write("found = []")
    if axes:
        source.write(f"lattice = neighbours({list(map(len, ticks))}, {scan.branching})")
    with source.block(f"for {packed(source.name(inputs))} in items:"):
        prepared = [
            lift(usable),
            *ends,
            *itertools.chain(*ticks),
            *invariants([*formulas, *results]),
        ]
        is_usable = source.compute(prepared)[0]
        if axes:
            source.assign(each("lower{i}", count) + each("upper{i}", count), source.compute(ends))
            source.assign(each("ticks{i}", count), (packed(source.compute(t)) for t in ticks))
            source.write(f"best = {packed([*each('lower{i}', count), '-inf', '0.0', 'False'])}")
            with source.block(f"if {is_usable}:"):
                _scan(source, objective)
                _climb_from_peaks(source, objective, method)
            source.write(f"{packed(source.name([*axes, *found]))} = best")
        else:
            value, unseen = source.compute([objective.value, scan.unseen])
            source.write(f"scale = abs({value}) + ({unseen} if {unseen} < inf else 0.0)")
            source.name(found, [value, "scale", f"(-inf < {value} < inf)"])
        source.write(f"found.append({packed(source.compute(results))})")
    source.write("return found")
    return source.function(len(inputs), _NEIGHBOURS if axes else "")


_LOOKUP = 10
"""About the time that recalling a value takes, in additions."""
_NEIGHBOURS = '''\
def neighbours(counts, branching):
    """Each point of the lattice, with those below and above it on each axis, or -1 for none."""
    table = [[point] for point in range(prod(counts))]
    for axis, count in enumerate(counts[: len(counts) - branching]):
        stride = prod(counts[axis + 1 :])
        for point, row in enumerate(table):
            place = point // stride % count
            row += [point - stride if place else -1, point + stride if place + 1 < count else -1]
    return table
'''


def _scan(source: Source, objective: Objective) -> None:
    """A point is a peak unless, on some axis, the neighbour that its slope points to is higher."""
    scan, axes = objective.scan, list(objective.axes.values())
    rivalled = len(axes) - scan.branching
    sampled = [scan.value, *scan.slopes[:rivalled]]
    source.write("values = []", *each("slopes{i} = []", rivalled))
    repeated = list(_repeated_parts(sampled, axes))
    source.write(*each("known{i} = {{}}", len(repeated)))
    with contextlib.ExitStack() as loops:
        for i, axis in enumerate(axes):
            if i:
                source.compute(invariants(sampled, sum(later.varies for later in axes[i:])))
            loops.enter_context(source.block(f"for {source.name([axis])[0]} in ticks{i}:"))
            for number, (own, results) in enumerate(repeated):
                if own[-1] is axis:
                    key, known = _joined(source.compute(own)), f"known{number}"
                    with source.block(f"if {key} not in {known}:"):
                        source.write(f"{known}[{key}] = {_joined(source.compute(results))}")
                    source.write(f"{_joined(source.name(results))} = {known}[{key}]")
        value, *slopes = source.compute(sampled)
        source.write(f"values.append({value} if -inf < {value} < inf else -inf)")
        source.write(*(f"slopes{i}.append({slope})" for i, slope in enumerate(slopes)))
    source.write("values.append(-inf)", "peaks = []")
    with source.block(
        f"for {packed(['point', *each('below{i}, above{i}', rivalled)])} in lattice:"
    ):
        source.write("here = values[point]")
        for i in range(rivalled):
            source.write(
                f"if values[above{i}] > here and not slopes{i}[point] < 0.0: continue",
                f"if values[below{i}] >= here and not slopes{i}[point] > 0.0: continue",
            )
        source.write("if here > -inf: peaks.append(point)")
    with source.block("if len(peaks) > 1:"):
        source.write(
            "peaks.sort(key=values.__getitem__, reverse=True)",
            f"peaks[1:] = sorted(peaks[1:{STARTS}])",
        )


def _repeated_parts(
    sampled: list[Traced], axes: list[Traced]
) -> Iterator[tuple[list[Traced], list[Traced]]]:
    """What nested loops would compute again and again: some axes, and values of those alone."""
    for chosen in range(1, 1 << len(axes)):
        own = [axis for place, axis in enumerate(axes) if chosen >> place & 1]
        if own[-1] is axes[len(own) - 1]:
            continue  # It skips no axis, so its own loop serves it.
        bits = sum(axis.varies for axis in own)
        results = [n for n in invariants(sampled, ~bits) if n.varies == bits and n.args]
        steps = (n for n in reachable(results) if n.varies == bits and n.args)
        if sum(OPERATIONS[node.op].cost for node in steps) > _LOOKUP + len(results):
            yield own, results


def _climb_from_peaks(source: Source, objective: Objective, method: str) -> None:
    scan, axes = objective.scan, list(objective.axes.values())
    counts, count = list(map(len, scan.ticks)), len(axes)
    with source.block("for point in peaks:"):
        with source.scope():
            places = zip(source.name(axes), source.name(scan.spacings), counts, strict=True)
            for i, (tick, spacing, length) in enumerate(places):
                beside = f"ticks{i}[place + 1 if place < {length - 1} else place - 1]"
                source.write(
                    f"place = point // {math.prod(counts[i + 1 :])} % {length}",
                    f"{tick} = ticks{i}[place]",
                    f"{spacing} = abs({beside} - {tick})",
                )
            *start, unseen = source.compute([*scan.starts, *scan.cells, scan.unseen])
            source.assign(each("x{i}", count) + each("cell{i}", count), start)
            source.write(f"unseen = {unseen} if {unseen} < inf else 0.0")
        CLIMBS[method](source, objective)
        with source.block(f"if point == peaks[0] or value - {NOISE} * scale > best[{count}]:"):
            source.write(f"best = {packed([*each('x{i}', count), 'value', 'scale', 'converged'])}")


# The climbs of `newton.rs` and `golden.rs`, with their loops over the axes written out. Each starts
# from x, cell, lower and upper of each axis, and leaves x, value, scale and converged.
NOISE = 1e-14
_NEWTON_STEPS, _LAST_STEP, _NEAR, _STALLED = 100, 1e-5, 1e-3, 1e9
_SWEEPS, _SECTIONS, _RATIO = 200, 48, (math.sqrt(5) - 1) / 2


def _clipped(name: str, value: str, i: int | str = "{i}") -> str:
    held = f"lower{i} if (z := {value}) < lower{i} else upper{i} if z > upper{i} else z"
    return f"{name} = {held}"


def _newton(source: Source, objective: Objective) -> None:
    n = len(objective.axes)
    source.write(*each("trial{i} = x{i}", n))
    source.write(*each("per_cell{i} = 1.0 / cell{i} if cell{i} > 0.0 else 0.0", n))
    source.write("value = -inf", "scale = 0.0", "tightness = 2.0")
    source.write("pure = True", "last = converged = False")
    with source.block(f"for _ in range({_NEWTON_STEPS + 1}):"):
        source.name(objective.axes.values(), each("trial{i}", n))
        slopes = [*objective.gradient, *itertools.chain(*objective.hessian)]
        height, *found = source.compute([objective.value, *slopes])
        source.write(f"height = {height} if -inf < {height} < inf else -inf")
        with source.block(f"if height > value or pure and height >= value - {NOISE} * scale:"):
            source.assign(each("g{i}", n) + [f"h{i}{j}" for i, j in _triangle(n)], found)
            source.write(*each("x{i} = trial{i}", n), "value = height")
            source.write("if not pure: tightness *= 0.5")
        source.write("elif not last: tightness = 4.0 * max(1.0 / (length or 5e-324), tightness)")
        source.write("if last: break")
        _hold(source, n)
        _solve(source, n)
        _propose(source, n)


def _triangle(n: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(n) for j in range(i + 1)]


def _hold(source: Source, n: int) -> None:
    """Decides which axes a bound holds, and measures the scale."""
    source.write("scale = abs(value) + unseen")
    for i in range(n):
        pressed = f"pull >= (-h{i}{i} * gap if gap > 0.0 else 0.0)"
        source.write(
            f"below = x{i} - lower{i}",
            f"above = upper{i} - x{i}",
            f"room{i} = below if below < above else above",
            f"gap = above if g{i} > 0.0 else below",
            f"pull = abs(g{i})",
            f"held{i} = cell{i} == 0.0 or gap <= {_NEAR} * cell{i} and {pressed}",
            f"reach{i} = cell{i} if cell{i} < room{i} else room{i}",
            f"change = pull * cell{i} + abs(h{i}{i}) * reach{i} * reach{i}",
            "if change < inf: scale += change",
        )


def _solve(source: Source, n: int) -> None:
    """−H·step = gradient on the free axes by LDLᵀ, with pivots raised as needed."""
    source.write(*each("step{i} = 0.0 if held{i} else g{i}", n), "pure = True", "saddle = False")
    for i, j in _triangle(n):
        idle = f"1.0 if held{i}" if i == j else f"0.0 if held{i} or held{j}"
        source.write(f"f{i}{j} = {idle} else -h{i}{j}")
    for j in range(n):
        source.write(f"least = abs(step{j}) * per_cell{j} * tightness", f"pivot = f{j}{j}")
        with source.block("if not pivot >= least:"):
            source.write(
                "pure = False",
                f"if -pivot * cell{j} * cell{j} > 1e-8 * scale: saddle = True",
                "pivot = least if least > abs(pivot) else abs(pivot)",
            )
        source.write("inverse = 0.0 if pivot < 2.2250738585072014e-308 else 1.0 / pivot")
        for i in reversed(range(j + 1, n)):
            source.write(f"ratio = f{i}{j} * inverse")
            source.write(*(f"f{i}{k} -= ratio * f{k}{j}" for k in range(j + 1, i + 1)))
            source.write(f"step{i} -= ratio * step{j}", f"f{i}{j} = ratio")
        source.write(f"step{j} *= inverse")
    for j in reversed(range(n)):
        source.write(*(f"step{j} -= f{i}{j} * step{i}" for i in range(j + 1, n)))


def _propose(source: Source, n: int) -> None:
    """Turns the step into a trial inside the box and the trust region, or ends the climb."""
    source.write("length = gain = 0.0", "short = seated = True")
    for i in range(n):
        with source.block(f"if held{i}:"):
            source.write(f"trial{i} = upper{i} if g{i} > 0.0 else lower{i}")
            source.write(f"if trial{i} != x{i}: seated = False")
        with source.block("else:"):
            source.write(f"trial{i} = x{i} + step{i}", f"gain += g{i} * step{i}")
        source.write(
            f"move = abs(trial{i} - x{i})",
            f"if move * per_cell{i} > length: length = move * per_cell{i}",
            f"if not move <= {_LAST_STEP} * reach{i}: short = False",
        )
    source.write(f"if not -inf < gain < inf or tightness > {_STALLED}: break")
    with source.block("if (excess := length * tightness) > 1.001:"):
        source.write(*each("trial{i} = x{i} + (trial{i} - x{i}) / excess", n), "pure = False")
    source.write(*each(_clipped("trial{i}", "trial{i}"), n))
    level = f"(pure or tightness <= 1e3) and gain <= {NOISE} * scale"
    with source.block(f"if last := seated and (short and pure or {level}):"):
        source.write("converged = not saddle", "if length == 0.0: break")
        with source.block("if short and pure:"):
            source.write(*each("x{i} = trial{i}", n), "value += 0.5 * gain", "break")


def _golden(source: Source, objective: Objective) -> None:
    n = len(objective.axes)
    x, trial = (", ".join(each(name, n)) for name in ("x{i}", "trial{i}"))
    with source.block(f"def height_at({', '.join(each('at{i}', n))}):"):
        source.name(objective.axes.values(), each("at{i}", n))
        [height] = source.compute([objective.value])
        source.write(f"return {height} if -inf < {height} < inf else -inf")

    def offer(share: str) -> None:
        source.write(*each(_clipped("trial{i}", f"from{{i}} + {share} * span{{i}}"), n))
        source.write(f"if (height := height_at({trial})) > value: {x}, value = {trial}, height")

    source.write(f"value = height_at({x})", "scale = abs(value) + unseen")
    for i in range(n):
        beside = ", ".join("probe" if j == i else f"x{j}" for j in range(n))
        source.write("least = inf")
        with source.block(f"for probe in (x{i} - 0.5 * cell{i}, x{i} + 0.5 * cell{i}):"):
            change = f"abs(height_at({beside}) - value)"
            source.write(f"if lower{i} <= probe <= upper{i}: least = min(least, {change})")
        source.write("if least < inf: scale += least")
    with source.block(f"for _ in range({_SWEEPS}):"):
        source.write(*each("start{i} = x{i}", n), "before = value")
        with source.block(f"for line in range({n + (n > 1)}):"):
            source.write(*each("from{i} = to{i} = x{i}", n))
            for i in range(n):
                with source.block(f"if line == {i}:"):
                    source.write(_clipped(f"from{i}", f"x{i} - cell{i}", i))
                    source.write(_clipped(f"to{i}", f"x{i} + cell{i}", i))
            if n > 1:
                with source.block(f"if line == {n}:"):
                    source.write(*each("from{i} = start{i}", n))
                    source.write(*each(_clipped("to{i}", "x{i} + 16.0 * (x{i} - start{i})"), n))
            for end in (", ".join(each(name, n)) for name in ("from{i}", "to{i}")):
                source.write(f"if (height := height_at({end})) > value: {x}, value = {end}, height")
            source.write(*each("span{i} = to{i} - from{i}", n))
            source.write(f"near, inner, far = {packed(map(repr, (0.0, 1 - _RATIO, 1.0)))}")
            offer("inner")
            source.write("top = height")
            with source.block(f"for _ in range({_SECTIONS}):"):
                source.write(f"probe = near + {_RATIO} * (far - near)")
                offer("probe")
                source.write("if height > top: near, inner, top = inner, probe, height")
                source.write("else: near, far = probe, near")
        source.write(f"if converged := value - before <= {NOISE} * scale: break")


CLIMBS = {"newton": _newton, "golden": _golden}
