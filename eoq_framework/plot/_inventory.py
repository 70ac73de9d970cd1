"""Inventory over time."""

import itertools
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._analysis.curve import curve_of
from .._api.solve import solved
from .._format.numbers import figure as number
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item
from .._inputs.options import Settings, SolveOptions
from .._inputs.scenario import Scenario
from .._policy.interface import Policy
from .._policy.trajectory import Layer, Trajectory
from .._problem.rows import Floats
from . import _style as style

_CYCLES = 2
_BACKLOG = 3
_SMALL = 0.04
"""A layer that takes less of the cycle or of the height than this gets a close-up."""


def inventory(
    policy: str | type[Policy], scenario: Scenario | None = None, **options: Unpack[SolveOptions]
) -> Figure:
    """Two cycles of stock and backlog at the optimum, with the events marked.

    Args:
        policy: A policy's name or class. It must have a `trajectory` method.
        scenario: The item's values, as a mapping or a path. By default, the policy's example.
        **options: As for `eoqf.solve`.

    Example:
        >>> eoqf.plot.inventory("epq").savefig("stock.png")
    """
    settings = single_policy(policy, options)
    return draw_inventory(read_single(scenario, settings), settings)


@style.without_tex
def draw_inventory(item: Item, settings: Settings) -> Figure:
    curve = curve_of(item, solved(item, settings))
    ends = [*(time for layer in curve.layers for time, _ in layer.points), 0.0, curve.duration]
    corners = np.unique(ends)
    levels = [_levels(layer, corners) for layer in curve.layers]
    span = float(np.ptp([0.0, *(level for layer in curve.layers for _, level in layer.points)]))
    small = [i for i, layer in enumerate(curve.layers) if _is_small(layer, curve.duration, span)][
        :3
    ]

    # A backlog has the same look in every policy's figure.
    stocks = (index for index in itertools.count() if index != _BACKLOG)
    owed = [layer for layer in curve.layers if layer.term == "backorders"][:1]
    named: dict[str, dict[str, Any]] = {}
    for layer in curve.layers:
        if layer.name not in named:  # The phases of one stock share its name, and so its look.
            named[layer.name] = style.fill(_BACKLOG if layer in owed else next(stocks))
    looks = [named[layer.name] for layer in curve.layers]

    notes = [f"{gap.reason}." for gap in curve.gaps]
    figure = style.new_figure(item.spec.title, 5.0 if small else 3.6, dict.fromkeys(notes))
    panels = figure.add_gridspec(
        1 + bool(small), max(len(small), 2), height_ratios=[5, 2][: 1 + bool(small)]
    )
    axes = style.dress(
        figure.add_subplot(panels[0, :]), "time (years)", "inventory (units)", grid=False
    )
    once = np.repeat(corners, 2)[1:-1]
    times = np.concatenate([once + cycle * curve.duration for cycle in range(_CYCLES)])
    above, below = np.zeros((2, len(times)))
    for index, level in enumerate(levels):
        for edge, part in ((above, np.maximum(level, 0)), (below, np.minimum(level, 0))):
            axes.fill_between(times, edge, edge + np.tile(part, _CYCLES), **looks[index])
            edge += np.tile(part, _CYCLES)
    for edge in (above, below):
        axes.plot(times, edge, color="black", linewidth=0.7)
    axes.margins(x=0.02)
    style.add_days(axes, curve.duration)
    _mark_events(axes, curve)
    keys: list[Any] = [Patch(**look) for look in named.values()]
    keys += [
        Line2D([], [], marker=f"${n}$", color="black", mew=0, linestyle="")
        for n in range(1, len(curve.events) + 1)
    ]
    names = [
        *named,
        *sorted(curve.events, key=lambda e: float(f"{curve.events[e]:.9g}")),
    ]
    style.legend(axes, keys, names, beside=True)
    for place, index in enumerate(small):
        _close_up(figure.add_subplot(panels[1, place]), curve.layers[index], looks[index])
    return figure


def _levels(layer: Layer, corners: Floats) -> Floats:
    """The level at the start and at the end of each interval between the corners."""
    levels = np.zeros((max(len(corners) - 1, 0), 2))
    for (t0, y0), (t1, y1) in itertools.pairwise(layer.points):
        inside = np.flatnonzero((corners[:-1] >= t0) & (corners[1:] <= t1))
        levels[inside] = np.interp(corners[np.add.outer(inside, [0, 1])], [t0, t1], [y0, y1])
    return levels.ravel()


def _is_small(layer: Layer, duration: float, span: float) -> bool:
    if not layer.area:
        return False
    width, height = np.ptp(np.array(layer.points), axis=0)
    return bool(width < _SMALL * duration or height < _SMALL * span)


def _mark_events(axes: Axes, curve: Trajectory) -> None:
    """Numbers along the top; events too close to tell apart share a label."""
    groups: list[tuple[float, list[str]]] = []
    for count, time in enumerate(sorted(curve.events.values()), 1):
        axes.axvline(time, color=style.GREY, linewidth=0.7, linestyle=":")
        if not groups or time - groups[-1][0] > 0.07 * curve.duration:
            groups.append((time, []))
        groups[-1][1].append(str(count))
    for time, counts in groups:
        axes.text(
            time,
            1.01,
            ",".join(counts),
            transform=axes.get_xaxis_transform(),
            ha="center",
            va="bottom",
            size=8,
        )


def _close_up(axes: Axes, layer: Layer, look: dict[str, Any]) -> None:
    times, levels = np.array(layer.points).T
    start = times[0]
    style.dress(
        axes, f"years after {number(start, 4)}" if start else "time (years)", "units", grid=False
    )
    axes.fill_between(times - start, levels, **look)
    axes.margins(0.15)
    axes.locator_params(nbins=4)
    axes.set_title(f"close-up: {style.plain(layer.name)}", fontsize=9, loc="left")
