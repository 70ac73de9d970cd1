"""The climbs of `newton.rs` and `golden.rs`, with their loops over the axes written out.

Each starts from x, cell, lower and upper of each axis, and leaves x, value, scale and converged.
"""

import itertools
import math

from ..native.objective import Objective
from .source import Source, packed

NOISE = 1e-14
_NEWTON_STEPS, _LAST_STEP, _NEAR, _STALLED = 100, 1e-5, 1e-3, 1e9
_SWEEPS, _SECTIONS, _RATIO = 200, 48, (math.sqrt(5) - 1) / 2


def each(template: str, count: int) -> list[str]:
    return [template.format(i=i) for i in range(count)]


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
