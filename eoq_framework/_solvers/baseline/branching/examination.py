"""What `branch/examine.rs` does with a box, with its loops over the axes and rows written out.

A box is dropped as soon as it is known to be of no use, which Rust's lanes cannot do.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...._expression.functions import where
from ...._expression.graph import Traced
from ...._problem.conditions import ROUNDING
from ...native.layout import Enclosure
from ..climbs import each
from ..source import Source
from .foresight import Sure
from .span import Span, both
from .spans import Spans

_ROW_WEIGHT = 0.3
_DROP = "if bound <= threshold: continue"

_Slopes = dict[int, tuple[str, str]]


class _Function(NamedTuple):
    """The objective, or a row."""

    range: Span
    slopes: _Slopes
    """By axis. A row has none that is plainly zero."""


def _side_of(row: Traced) -> Traced:
    """One of the two that it compares, and a constant one if there is one."""
    while row.varies and row.op == "where":
        row = row.args[1]
    sides = row.args if row.varies and row.op in ("add", "sub") else [row]
    return min(sides, key=lambda x: bool(x.varies))


class Examination:
    """Axis i has lo, hi, middle and x, and row r is `open` if it may fail."""

    def __init__(self, source: Source, enclosure: Enclosure, sure: Mapping[int, Sure]) -> None:
        searched = enclosure.searched
        self.source, self.enclosure = source, enclosure
        self.whole = [axis.whole for axis in enclosure.box]
        self.spans = Spans(source, searched.functions[0].graph, sure)
        self.moving = [i for i, axis in enumerate(enclosure.box) if axis not in searched.solved]

    def prepare(self) -> None:
        """What is the same for all of an item's boxes."""
        rows = [row for row in self.enclosure.searched.functions[1:] if not _side_of(row).varies]
        self.source.compute([*self.enclosure.shared, *map(self._least_slack, rows)])

    def bound(self) -> None:
        """Shrinks the box and lowers `bound`, and finds what is `reached` at the point x."""
        for i in self.moving:
            self.spans.side(self.enclosure.box[i].variable, f"lo{i}", f"hi{i}")
        self.objective, *rows = self._enclose()
        self.rows = dict(enumerate(rows, 1))
        self._narrow()
        self._choose_point()
        self._tighten()
        self.source.write(_DROP)

    def _enclose(self) -> Iterator[_Function]:
        source, searched, lift = self.source, self.enclosure.searched, self.spans.graph.lift
        objective, *rows = searched.functions
        self.spans.expect(searched.on_boxes)
        [value] = self.spans.compute([objective])
        if not value.sure.is_finite:
            source.write("if not {} <= {}: continue".format(*self.spans.written(value)))
        source.write("if {0} < bound: bound = {0}".format(*source.compute([lift(value.hi)])))
        source.write(_DROP)
        for r, row in enumerate(rows, 1):
            [slack] = self.spans.compute([row])
            lo, hi = self.spans.written(slack)
            self._drop_if(f"not {hi} >= {{}}", row)
            source.write(f"open{r} = False if {both(f'{lo} >= 0.0', slack.is_defined)} else True")
        self.spans.compute(searched.implied)
        for f, function in enumerate(searched.functions):
            own = {i: searched.slopes[i][f] for i in self.moving}
            slopes = {i: self._usable(x, f, i) for i, x in own.items() if x.number != 0 or f == 0}
            yield _Function(self.spans.of(function), slopes)

    def _least_slack(self, row: Traced) -> Traced:
        """Below zero by the rounding of the row's sides, for which Rust rounds outward."""
        size = abs(self.spans.of(_side_of(row)).hi)
        return self.spans.graph.lift(where(size < math.inf, -ROUNDING * size, 0.0))

    def _drop_if(self, is_below: str, row: Traced) -> None:
        """`is_below` compares a slack with {}."""
        is_known = not _side_of(row).varies
        with self.source.scope() if is_known else self.source.block(f"if {is_below.format(0.0)}:"):
            [least] = self.source.inline([self._least_slack(row)])
            self.source.write(f"if {is_below.format(least)}: continue")

    def _usable(self, node: Traced, function: int, axis: int) -> tuple[str, str]:
        """A slope that is nowhere defined says nothing. The objective's will be added to."""
        [slope] = self.spans.compute([node])
        lo, hi = self.spans.written(slope)
        if slope.sure.is_finite and (function or len(self.enclosure.at_point) == 1):
            return lo, hi
        least, most = f"least{function}_{axis}", f"most{function}_{axis}"
        self.source.write(f"{least}, {most} = {lo}, {hi}")
        if not slope.sure.is_finite:
            self.source.write(f"if not {lo} <= {hi}: {least}, {most} = -inf, inf")
        return least, most

    def _narrow(self) -> None:
        """Each switch keeps the values that the other axes leave possible."""
        source, implied = self.source, list(map(self.spans.of, self.enclosure.searched.implied))
        source.write("shrunk = False")
        pairs = zip(implied[::2], implied[1::2], strict=True)
        for i, (first, last) in enumerate(pairs, self.enclosure.decisions):
            least, most = source.compute(map(self.spans.graph.lift, (first.lo, last.hi)))
            source.write(f"low = {least} if {least} > lo{i} else lo{i}")
            source.write(f"high = {most} if {most} < hi{i} else hi{i}")
            if not first.sure.is_finite:
                source.write(f"if {least} != {least}: high = low")
            with source.block("if low <= high:"):
                source.write(f"if high - low < 0.5 * (hi{i} - lo{i}): shrunk = True")
                source.write(f"lo{i}, hi{i} = low, high")
            source.write(f"elif {first.is_defined}: continue")

    def _choose_point(self) -> None:
        """A box collapses along an axis on which all rises. Else the point is Baumann's."""
        source, value = self.source, self.objective.range
        finite = (
            "True" if value.sure.is_finite else "{1} - {0} < inf".format(*self.spans.written(value))
        )
        self.steady = self._flag("steady", value.is_continuous, finite)
        rough = (r for r, row in self.rows.items() if row.range.bits)
        calm = (f"(not open{r} or {self.rows[r].range.is_continuous})" for r in rough)
        self.smooth = smooth = self._flag("smooth", self.steady, *calm)
        alone = both(smooth, *(f"not open{r}" for r in self.rows))
        alone = self._flag("alone", alone) if len(self.moving) > 1 else alone
        for i, (least, most) in self.objective.slopes.items():
            others = {r: row.slopes[i] for r, row in self.rows.items() if i in row.slopes}
            falls = (f"(not open{r} or {hi} <= 0.0)" for r, (_, hi) in others.items())
            rises = (f"(not open{r} or {lo} >= 0.0)" for r, (lo, _) in others.items())
            point, whole = f"x{i} = middle{i}", self.whole[i]
            source.write(f"if lo{i} == hi{i}: {point} = lo{i}")
            with source.block(f"elif {both(f'{most} <= 0.0', smooth, *falls)}:"):
                source.write(f"{point} = hi{i} = lo{i}", "shrunk = True")
            with source.block(f"elif {both(f'{least} >= 0.0', smooth, *rises)}:"):
                source.write(f"{point} = lo{i} = hi{i}", "shrunk = True")
            with source.block("else:"):
                source.write(f"middle{i} = {self._middle(i)}")
                centre = f"lo{i} + (hi{i} - lo{i}) * ({most} / ({most} - {least}))"
                is_finite = self.spans.of(self.enclosure.searched.slopes[i][0]).sure.is_finite
                is_sound = both(alone, "True" if is_finite else f"{most} - {least} < inf")
                centre = f"round({centre}) + 0.0" if whole else centre
                source.write(
                    f"x{i} = {centre}" + f" if {is_sound} else middle{i}" * (is_sound != "True")
                )

    def _middle(self, i: int) -> str:
        """`boxes.middle`, with its usual cases inline."""
        whole, sure = self.whole[i], self.spans.of(self.enclosure.box[i].variable).sure
        half = f"(lo{i} + hi{i}) {'// 2.0' if whole else '* 0.5'}"
        in_ratio = f"sqrt(lo{i}) * sqrt(hi{i})" + " // 1.0" * whole
        is_narrow = f"hi{i} <= 4.0 * lo{i}"
        if sure.sign > 0 and sure.is_nonzero:
            return f"{half} if {is_narrow} else {in_ratio}"
        rest = f"{in_ratio} if lo{i} > 0.0 else boxes.middle(lo{i}, hi{i}, {whole})"
        return f"{half} if {is_narrow}{f' or hi{i} - lo{i} == 1.0' * whole} else {rest}"

    def _flag(self, name: str, *conditions: str) -> str:
        if (text := both(*conditions)).isidentifier():
            return text
        self.source.write(f"{name} = {text}")
        return name

    def _add_gains(self, total: str, value: str, slopes: _Slopes) -> None:
        """The mean-value form: the value at the point, and what the box may add to it."""
        source = self.source
        for i, (least, most) in slopes.items():
            gains = f"up, down = {most} * (hi{i} - x{i}), {least} * (lo{i} - x{i})"
            along = map(self.spans.of, self.enclosure.searched.slopes[i])
            gained = f"{total} = {f'{value} + ' * (value != '0.0')}(up if up > down else down)"
            # A side without width needs a test only if that is common, or a slope may be infinite.
            if not self.whole[i] and all(slope.sure.is_finite for slope in along):
                source.write(gains, gained)
            else:
                with source.block(f"if lo{i} < hi{i}:"):
                    source.write(gains, gained)
                source.write(*[f"else: {total} = {value}"] * (total != value))
            value = total
        source.write(*[f"{total} = {value}"] * (total != value))

    def _tighten(self) -> None:
        source, enclosure = self.source, self.enclosure
        source.name(enclosure.point, each("x{i}", len(self.whole)))
        [value] = source.compute(enclosure.at_point[:1])
        source.write(f"reached = total = {value}" if self.rows else f"reached = {value}")
        for r, row in self.rows.items():
            with source.block(f"if open{r}:"):
                [slack] = source.compute([enclosure.at_point[r]])
                source.write(f"if not {slack} > 0.0: reached = -inf")
                with source.block(f"if {row.range.is_continuous}:"):
                    self._add_gains("room", slack, row.slopes)
                    self._drop_if("room < {}", enclosure.searched.functions[r])
                    self._add_weighted(row, slack)
        self._add_gains("total", "total" if self.rows else value, self.objective.slopes)
        source.write(f"if {both(self.steady, 'total < bound')}: bound = total")

    def _add_weighted(self, row: _Function, slack: str) -> None:
        """With the weight that lowers the bound most: one at which it cancels some slope."""
        source, own = self.source, {i: self.objective.slopes[i] for i in row.slopes}
        pairs = {i: list(zip(own[i], other, strict=True)) for i, other in row.slopes.items()}
        sums = {
            i: (f"({a} + z * {b})", f"({c} + z * {d})") for i, ((a, b), (c, d)) in pairs.items()
        }
        source.write("weight = 0.0")
        for place, (i, ((a, b), (c, d))) in enumerate(pairs.items()):
            cancels = f"(z := {b} + {d}) and 0.0 < (z := -({a} + {c}) / z) < inf"
            with source.block(f"if lo{i} < hi{i} and {cancels}:"):
                with source.block("if not weight:") if place else source.scope():
                    self._add_gains("lowest", "0.0", own)
                self._add_gains("estimate", f"z * {slack}", sums)
                source.write("if estimate < lowest: lowest, weight = estimate, z")
        with source.block("if weight:"):
            source.write(f"total += weight * {slack}")
            source.write(*(f"{a} += weight * {b}" for ends in pairs.values() for a, b in ends))

    def splits(self) -> dict[int, str]:
        """For each axis, the condition on which the box is split along it."""
        has_room = {
            i: f"middle{i} < hi{i}" + f" and lo{i} < middle{i}" * (not self.whole[i])
            for i in self.moving
        }
        if len(self.moving) < 2:
            return has_room
        self.source.write("split = -1", f"sloped = {self.smooth}")
        self._score_axes()
        for i, room in has_room.items():
            self.source.write(f"if score{i} > highest and {room}: highest, split = score{i}, {i}")
        return {i: f"split == {i}" for i in self.moving}

    def _score_axes(self) -> None:
        """Without slopes the relatively widest is best, or a switch once few of them are open.

        But a box that has shrunk waits, since it may be smooth now.
        """
        source, decisions = self.source, self.enclosure.decisions
        source.write(" = ".join(["highest", *(f"score{i}" for i in self.moving), "0.0"]))
        self._score(self.objective, 1.0)
        for r, row in self.rows.items():
            if row.slopes:
                with source.block(f"if open{r}:"):
                    self._score(row, _ROW_WEIGHT)
        with source.block("if not sloped:"):
            switches = (f"min(hi{i} - lo{i}, 8.0)" for i in range(decisions, len(self.whole)))
            source.write(f"z = {' + '.join(switches) or 0.0}")
            for i in self.moving:
                scale = f"max(hi{i}, -lo{i})"
                if not self.whole[i]:
                    scale = f"({scale} if lower{i} > 0.0 else upper{i} - lower{i})"
                plain = f"(hi{i} - lo{i}) / {scale}" if i < decisions else "1.0 / (z * z)"
                source.write(f"score{i} = {plain} if lo{i} < hi{i} and not shrunk else 0.0")

    def _score(self, function: _Function, weight: float) -> None:
        """Each axis gains its share in the function's variation."""
        write, slopes = self.source.write, function.slopes
        for i, (least, most) in slopes.items():
            steepest = f"({most} if {most} > -{least} else -{least})"
            write(f"share{i} = {steepest} * (hi{i} - lo{i}) if lo{i} < hi{i} else 0.0")
        write(f"if not (z := {' + '.join(f'share{i}' for i in slopes)}) < inf: sloped = False")
        write(f"elif z: z = {weight} / z; {'; '.join(f'score{i} += z * share{i}' for i in slopes)}")
