"""The highest point of a function of one number that may jump, bend or move in steps."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence

from .climb import LOOSELY, is_allowed


def search_line(
    height: Callable[[float], float],
    ticks: Sequence[float],
    tolerance: float,
    splits: int,
    step: float | None = None,
    bar: float = -math.inf,
) -> float:
    """Branch and bound, with the slopes seen in a stretch in place of a bound on them."""
    known: dict[float, float] = {}
    stretches: list[tuple[float, float, float, float]] = []
    top, best = -math.inf, ticks[0]

    def between(a: float, b: float) -> float:
        middle = math.sqrt(a) * math.sqrt(b) if 0 < 4 * a < b else 0.5 * a + 0.5 * b
        return min(max(round(middle / step) * step, a), b) if step else middle

    def add(a: float, b: float) -> None:
        nonlocal top, best
        middle = between(a, b)
        points = sorted({a, between(a, middle), middle, between(middle, b), b})
        for x in points:
            if x not in known:
                known[x] = height(x)
                if known[x] > top:
                    top, best = known[x], x
        heights = [known[x] for x in points]
        if len(points) == 5 and (peak := max(heights)) > -math.inf:
            # The greatest change may be a jump, which says nothing of the slope beside it.
            changes = sorted(abs(v - u) if u != v else 0 for u, v in itertools.pairwise(heights))
            heapq.heappush(stretches, (-peak - 2 * changes[-2], a, middle, b))

    for a, b in itertools.pairwise(ticks):
        add(a, b)
    for _ in range(splits):
        lack = LOOSELY * (bar - top) if is_allowed(top) else 0.0
        if not stretches or -stretches[0][0] <= top + max(tolerance, lack):
            break
        _, a, middle, b = heapq.heappop(stretches)
        add(a, middle)
        add(middle, b)
    return best
