"""Shows which points of a figure of two decisions are allowed."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .._analysis.region import Region, mesh, quantity_of
from .._problem.points import Formula
from .._problem.problem import ORDER_TERMS
from .._problem.rows import Floats

_MOST_PACKS = 60
"""More lines than this would hide the figure."""


class Boundary(NamedTuple):
    name: str
    lines: list[Floats]
    """Each has a row for each of its points."""
    margin: Floats | None
    """At each point of the figure, negative beyond the boundary. Packs have none."""


def boundaries(
    region: Region, axes: Mapping[str, Floats], centre: Mapping[str, float]
) -> Iterator[Boundary]:
    """Those in view, with the other decisions held at the centre."""
    points, shape = mesh(axes, centre), [len(values) for values in axes.values()]

    def sampled(formula: Formula) -> Floats:
        return region.values(points, formula).reshape(shape)

    margins = [(side.constraint, sampled(side.margin)) for side, _, _ in region.sides(centre)]
    for name in axes:
        domain, values = region.domains[name], points[name].reshape(shape)
        margins.append(
            (
                f"bounds of {name}",
                np.minimum(values - domain.lower, domain.upper - values) + 1e-12 * np.abs(values),
            )
        )
    for name, margin in margins:
        if (margin < 0).any():
            label = "order terms" if name == ORDER_TERMS else name
            yield Boundary(label, _level_lines(axes, margin, [0.0]), margin)
    if pack := region.pack_across(centre):
        counts = sampled(quantity_of) / pack
        known = counts[region.allows(points, any_order=True).reshape(shape) & np.isfinite(counts)]
        first, last = max(1, math.ceil(known.min(initial=1e18))), math.floor(known.max(initial=0))
        if 0 <= last - first < _MOST_PACKS:
            yield Boundary(
                "whole packs", _level_lines(axes, counts, [*range(first, last + 1)]), None
            )


def _level_lines(axes: Mapping[str, Floats], heights: Floats, levels: list[Any]) -> list[Floats]:
    finite = np.ma.masked_invalid(heights.T)
    if not finite.count() or not finite.min() < levels[-1] or not levels[0] <= finite.max():
        return []
    found = Figure().add_subplot().contour(*axes.values(), finite, levels=levels)
    return [np.asarray(line) for lines in found.allsegs for line in lines if len(line) > 1]
