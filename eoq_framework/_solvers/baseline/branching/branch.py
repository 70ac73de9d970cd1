"""The branch and bound of `rust_core/src/branch/` for one formula: each item's queue of boxes.

Rust takes them in waves, to fill its lanes. Here they come one at a time, which wastes none.
"""

from collections.abc import Mapping

from ...native.layout import Enclosure
from ..climbs import each
from ..source import Function, Source, packed
from .examination import Examination
from .foresight import Sure

_THRESHOLD = "incumbent + gap * (size if -size < incumbent < size else abs(incumbent))"


def branch_function(enclosure: Enclosure, sure: Mapping[int, Sure]) -> Function:
    """From each item's inputs, box, start, incumbent and size to the outputs of `Branching.run`."""
    source, n = Source("branch", "items", "most", "gap", "radius"), len(enclosure.box)
    given = [*each("lower{i}", n), *each("upper{i}", n), *each("x{i}", n), "incumbent", "size"]
    source.write('"""For items whose values have the same signs as those that it was made for."""')
    source.write("found = []")
    with source.block(f"for {packed([*source.name(enclosure.inputs), *given])} in items:"):
        _Queue(source, enclosure, Examination(source, enclosure, sure)).write()
    source.write("return found")
    return source.function(len(enclosure.inputs) + len(given))


class _Queue:
    """A box leaves out the axes that are solved in closed form, whose x stays as it is given."""

    def __init__(self, source: Source, enclosure: Enclosure, examination: Examination) -> None:
        self.source, self.axes, self.examination = source, enclosure.box, examination

    def _each(self, template: str) -> list[str]:
        return [template.format(i=i) for i in self.examination.moving]

    def write(self) -> None:
        source, count = self.source, len(self.axes)
        window, nowhere = packed(self._each("near{i}, far{i}")), packed(["nan"] * count)
        exists = " and ".join(each("lower{i} <= upper{i}", count)) or "True"
        self.examination.prepare()
        source.write(
            f"queue = [{packed(['-inf', *self._each('lower{i}, upper{i}')])}] if {exists} else []",
            f"nearby, stuck, best, inside = [], [], {nowhere}, {nowhere}",
            f"threshold = {_THRESHOLD} if incumbent > -1e300 else -1e300",
        )
        self._move_window()
        with source.block("for _ in range(most):"):
            self._take_a_box()
            self._examine_it()
        source.write("if stuck: queue.append(min(stuck))")
        whole = packed(str(self.axes[i].whole) for i in self.examination.moving)
        with source.block(f"if queue and (box := boxes.promising(queue, threshold, {window})):"):
            source.write(
                f"{packed(self._each('x{i}'))} = map(boxes.middle, box[1::2], box[2::2], {whole})"
            )
            source.write(f"inside = {packed(each('x{i}', count))}")
        # No box that was dropped had a higher bound.
        source.write("if queue or nearby: threshold = max(threshold, -min(queue + nearby)[0])")
        source.write("found.append((threshold, *best, *inside))")

    def _move_window(self) -> None:
        """Within it a climb from the point x will do."""
        for i in self.examination.moving:
            if self.axes[i].whole:
                self.source.write(f"near{i} = far{i} = x{i} if radius else nan")
                continue
            is_relative = f"z < width and (lower{i} > 0.0 or 0.0 < 1e3 * z < width)"
            self.source.write(
                f"z, width = x{i} if x{i} > 0.0 else -x{i}, upper{i} - lower{i}",
                f"z = radius * (z if {is_relative} else width) if radius else nan",
                f"near{i}, far{i} = x{i} - z, x{i} + z",
            )

    def _take_a_box(self) -> None:
        is_near = " and ".join(self._each("lo{i} >= near{i} and hi{i} <= far{i}")) or "radius"
        sides = self._each("lo{i}, hi{i}")
        with self.source.block("while queue:"):
            self.source.write(
                f"{packed(['bound', *sides])} = heappop(queue)",
                "bound = -bound",
                "if bound <= threshold: queue.clear()",
                f"elif {is_near}: nearby.append({self._box()})",
                "else: break",
            )
        self.source.write("else: break")

    def _examine_it(self) -> None:
        source, examination = self.source, self.examination
        examination.bound()
        with source.block("if reached > incumbent and -1e300 < reached < 1e300:"):
            source.write(f"incumbent, best = reached, {packed(each('x{i}', len(self.axes)))}")
            source.write(f"threshold = {_THRESHOLD}", "while nearby: heappush(queue, nearby.pop())")
            self._move_window()
            source.write("if bound <= threshold: continue")
        splits = examination.splits()
        for place, (i, is_chosen) in enumerate(splits.items()):
            above = f"middle{i}{' + 1.0' * self.axes[i].whole}"
            with source.block(f"{'el' * bool(place)}if {is_chosen}:"):
                for half in f"lo{i}, middle{i}", f"{above}, hi{i}":
                    source.write(f"heappush(queue, {self._box(i, half)})")
        source.write(f"{'el' * bool(splits)}if shrunk: heappush(queue, {self._box()})")
        source.write(f"else: stuck.append({self._box()})")

    def _box(self, axis: int = -1, half: str = "") -> str:
        sides = (half if i == axis else f"lo{i}, hi{i}" for i in self.examination.moving)
        return packed(["-bound", *sides])
