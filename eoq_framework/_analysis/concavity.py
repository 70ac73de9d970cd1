"""Second-order conditions at a point, and concavity over the box."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .._problem.rows import Floats

SECOND_ORDER_TEXTS = {
    "strict_maximum": "A strict local maximum: the profit is flat along every decision that is "
    "free to move, and its Hessian there is negative definite.",
    "corner_maximum": "A strict local maximum in a corner: the profit falls on leaving each bound, "
    "so curvature does not matter.",
    "inconclusive": "The second-order test is inconclusive: some direction has no curvature, or a "
    "bound holds a decision without any pressure on it.",
    "not_stationary": "The slope is not zero here, as at a kink or the edge of a formula's domain, "
    "so the second-order test does not apply.",
    "not_a_maximum": "Not a local maximum: the profit curves upward in a feasible direction.",
    "undefined": "The derivatives are not finite here, so the second-order test does not apply.",
    "pinned": "No decision is optimised, so there are no conditions to test.",
}
_STATIONARY = 1e-4


def second_order(gradient: Floats, hessian: Floats, sides: Floats, noise: float) -> str:
    """The derivatives are scaled to be of order one; `sides` is ±1 on a bound and 0 inside."""
    if not len(gradient):
        return "pinned"
    if np.isnan(gradient).any():
        return "undefined"
    loose = gradient * sides <= noise
    if not loose.any():
        return "corner_maximum"
    curvature = hessian[np.ix_(loose, loose)]
    if not np.isfinite(curvature).all():
        return "undefined"
    if (np.abs(gradient[loose]) > _STATIONARY * (1 + np.abs(np.diag(curvature)))).any():
        return "not_stationary"
    if _top_curvature(curvature[None], noise)[0] < -1e-7:
        return "strict_maximum"
    inside = hessian[np.ix_(sides == 0, sides == 0)]
    rises = inside.size and _top_curvature(inside[None], noise)[0] > 1e-4
    return "not_a_maximum" if rises else "inconclusive"


def is_concave(hessians: Floats, noise: float) -> NDArray[np.bool_]:
    return _top_curvature(hessians, noise) <= 1e-7


def _top_curvature(hessians: Floats, noise: float) -> Floats:
    """The largest eigenvalue once the diagonal is ±1, which no choice of units can change."""
    hessians = np.where(np.abs(hessians) > noise, hessians, 0.0)
    roots = np.sqrt(np.maximum(np.abs(np.diagonal(hessians, axis1=1, axis2=2)), noise))
    scaled = hessians / roots[:, :, None] / roots[:, None, :]
    return np.asarray(np.linalg.eigvalsh(scaled)[:, -1], np.float64)


def box_sample(bounds: Mapping[str, tuple[float, float]], count: int) -> dict[str, Floats]:
    """Evenly spread points; in equal ratios along a range of more than six orders of magnitude."""
    shares = np.outer(np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]), np.arange(1, count + 1)) % 1
    return {
        name: lower * (upper / lower) ** share
        if 0 < lower < upper * 1e-6
        else lower + (upper - lower) * share
        for (name, (lower, upper)), share in zip(bounds.items(), shares, strict=False)
    }
