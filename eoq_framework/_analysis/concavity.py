"""Second-order conditions at a point, and concavity over the box."""

import itertools
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .._problem.rows import Floats

SECOND_ORDER_TEXTS = {
    "strict_maximum": "A strict local maximum: the profit is flat along every decision that is "
    "free to move, and its Hessian there is negative definite.",
    "corner_maximum": "A strict local maximum in a corner: the profit falls on leaving each bound, "
    "so curvature does not matter.",
    "constrained_maximum": "A strict local maximum on a constraint: the slope is not zero, but the "
    "profit falls in every direction that is allowed.",
    "inconclusive": "The second-order test is inconclusive: some direction has no curvature, or a "
    "bound or a constraint holds without any pressure on it.",
    "not_stationary": "The slope is not zero here, as at a kink, a jump or the edge of a formula's "
    "domain, so the second-order test does not apply.",
    "not_a_maximum": "Not a local maximum: the profit curves upward in a feasible direction.",
    "undefined": "The derivatives are not finite here, so the second-order test does not apply.",
    "discrete": "Every optimised decision moves in steps, so there are no slopes to test.",
    "pinned": "No decision is optimised, so there are no conditions to test.",
}
_STATIONARY = 1e-4


def second_order(gradient: Floats, hessian: Floats, sides: Floats, noise: float) -> str:
    """The derivatives are scaled to be of order one; `sides` is ±1 on a bound and 0 inside."""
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


def constrained_second_order(
    gradient: Floats, hessian: Floats, sides: Floats, normals: Floats, bends: Floats, noise: float
) -> str | None:
    """The Karush-Kuhn-Tucker test; `None` if no constraint presses on the point.

    `normals` and `bends` are the gradients and Hessians of the margins that are zero there.
    """
    if not all(np.isfinite(part).all() for part in (gradient, hessian, normals, bends)):
        return "undefined"
    lengths = np.linalg.norm(normals, axis=1)
    moves = lengths > 0
    normals, bends = (
        normals[moves] / lengths[moves, None],
        bends[moves] / lengths[moves, None, None],
    )
    walls = np.vstack([normals, -np.diag(sides)[sides != 0]])
    pressures = _pressures(walls, gradient)
    presses = pressures > max(noise, 1e-9)
    if not presses[: len(normals)].any():
        return None
    curvature = hessian + np.tensordot(pressures[: len(normals)], bends, 1)
    if (
        np.abs(gradient + pressures @ walls) > _STATIONARY * (1 + np.abs(np.diag(curvature)))
    ).any():
        return "not_stationary"
    _, sizes, directions = np.linalg.svd(walls[presses])
    along = directions[(sizes > 1e-8).sum() :]
    top = _top_curvature((along @ curvature @ along.T)[None], noise)[0] if len(along) else -1.0
    if top < -1e-7:
        return "constrained_maximum"
    return "not_a_maximum" if top > 1e-4 and presses.all() else "inconclusive"


def _pressures(walls: Floats, gradient: Floats) -> Floats:
    """The multipliers, none negative, that best balance the slope. There are few to try."""
    best = np.zeros(len(walls))
    for count in range(1, min(walls.shape) + 1):
        for chosen in map(list, itertools.combinations(range(len(walls)), count)):
            trial = np.zeros(len(walls))
            trial[chosen] = np.linalg.lstsq(walls[chosen].T, -gradient)[0]
            left, before = (np.linalg.norm(gradient + x @ walls) for x in (trial, best))
            if trial.min() >= 0 and left < before - 1e-14:
                best = trial
    return best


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
