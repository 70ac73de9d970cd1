"""The search of `rust_core/src/search/` for one formula: a lattice, and climbs from its peaks."""

import contextlib
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..._expression.graph import Traced
from ..._expression.nodes import invariants
from ..native.layout import Found
from ..native.objective import Objective
from ..reductions.closed_form import Axis
from ..ticks import STARTS
from .climbs import CLIMBS, NOISE, each
from .source import Function, Source, packed


def columns_function(inputs: Sequence[Traced], results: Sequence[Traced]) -> Function:
    """From each item's inputs to its results, where those have a closed form."""
    source = Source("closed_form", "items")
    source.write("found = []")
    with source.block(f"for {packed(source.name(inputs))} in items:"):
        source.write(f"found.append({packed(source.compute(results))})")
    source.write("return found")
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
    with contextlib.ExitStack() as loops:
        for i, axis in enumerate(axes):
            if i:
                source.compute(invariants(sampled, sum(later.varies for later in axes[i:])))
            loops.enter_context(source.block(f"for {source.name([axis])[0]} in ticks{i}:"))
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
