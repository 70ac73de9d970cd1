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


def promising(left: list[Box], threshold: float, window: Box) -> Box | None:
    """The highest box that still needs a look."""
    for box in sorted(left):
        sides = zip(box[1::2], box[2::2], window[::2], window[1::2], strict=True)
        is_near = all(lo >= near and hi <= far for lo, hi, near, far in sides)
        if -box[0] > threshold and not is_near:
            return box
    return None
