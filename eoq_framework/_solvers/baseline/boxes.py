"""What generated branch and bound does seldom enough to call a function for it.

A box is a tuple: its bound negated, so that a heap gives the highest first, and each axis's ends.
A window is such ends alone.
"""

from math import copysign, floor, inf, sqrt

Box = tuple[float, ...]


def middle(lo: float, hi: float, whole: bool) -> float:
    """A range of many orders of magnitude is halved in ratio."""
    near, far = (lo, hi) if lo >= 0.0 else sorted((-lo, abs(hi)))
    if whole and near < 1.0:
        near = 1.0
    if far <= 4.0 * near or near == 0.0:
        found = 0.5 * lo + 0.5 * hi
    else:
        found = 0.0 if lo < 0.0 < hi else copysign(sqrt(near) * sqrt(far), lo + hi)
    return floor(found) + 0.0 if whole and -inf < found < inf else found


def _lies_in(box: Box, window: Box) -> bool:
    for at in range(1, len(box), 2):
        if not (box[at] >= window[at - 1] and box[at + 1] <= window[at]):
            return False
    return True


def reopen(queue: list[Box], nearby: list[Box], window: Box) -> bool:
    """Fills the empty queue with the boxes that the best point has moved away from, if any."""
    queue += sorted([box for box in nearby if not _lies_in(box, window)])
    if queue:
        nearby[:] = [box for box in nearby if _lies_in(box, window)]
    return bool(queue)


def promising(left: list[Box], threshold: float, window: Box) -> Box | None:
    """The highest box that still needs a look."""
    return min((b for b in left if -b[0] > threshold and not _lies_in(b, window)), default=None)
