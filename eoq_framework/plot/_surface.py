"""Profit over two decisions."""

from typing import Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from .._analysis.window import Vary, view
from .._api.profit_grid import check_size, grid_of
from .._api.solution import measure
from .._errors import InputError
from .._format.numbers import amount, words
from .._format.numbers import figure as number
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item
from .._inputs.options import Settings, SolveOptions
from .._inputs.scenario import Scenario
from .._policy.interface import Policy
from . import _style as style

_POINTS = 81
_STAR: dict[str, Any] = {
    "marker": "*",
    "ms": 13,
    "color": "#D55E00",
    "mec": "white",
    "linestyle": "",
}


def surface(
    policy: str | type[Policy],
    scenario: Scenario | None = None,
    *,
    vary: Vary = (),
    **options: Unpack[SolveOptions],
) -> Figure:
    """The profit over two decisions in three dimensions. Any others stay at their optimum."""
    settings = single_policy(policy, options)
    return draw_surface(read_single(scenario, settings), vary, settings, flat=False)


def contour(
    policy: str | type[Policy],
    scenario: Scenario | None = None,
    *,
    vary: Vary = (),
    **options: Unpack[SolveOptions],
) -> Figure:
    """The same as `surface`, seen from above."""
    settings = single_policy(policy, options)
    return draw_surface(read_single(scenario, settings), vary, settings, flat=True)


@style.without_tex
def draw_surface(item: Item, vary: Vary, settings: Settings, *, flat: bool) -> Figure:
    if len(item.spec.decisions) < 2:
        raise InputError(f"{item.spec.name} has one decision only; draw the profit plot instead")
    item, best, axes = view(item, vary, 2, _POINTS, settings)
    axes = {name: np.unique(values) for name, values in axes.items()}
    if min(map(len, axes.values())) < 2:
        raise InputError("a surface needs at least two values of each decision")
    check_size([len(values) for values in axes.values()], 4_000_000)
    word, sign = measure([best])
    heights = np.ma.masked_invalid(sign * grid_of(item, axes, settings))
    x, y = np.meshgrid(*axes.values(), indexing="ij")
    top = [best.decisions[name] for name in axes]
    labels = [style.label(name, item.spec.decisions[name].unit) for name in axes]
    colours = "viridis" if sign > 0 else "viridis_r"

    held = [f"{words(n)} {number(v, 4)}" for n, v in best.decisions.items() if n not in axes]
    title = f"{item.spec.name}: {word}" + (f" at {', '.join(held)}" if held else "")
    figure = style.new_figure(title, 4.4 if flat else 5.2)
    panel: Any
    if flat:
        panel = style.dress(figure.add_subplot(), labels[0], labels[1], grid=False)
        bands = panel.contourf(x, y, heights, levels=14, cmap=colours)
        panel.contour(bands, colors="white", linewidths=0.4, linestyles="solid")
        bar = figure.colorbar(bands, format=style.full_numbers())
        bar.set_label(style.per_year(word), fontsize=9)
        bar.ax.tick_params(labelsize=8)
    else:
        figure.set_layout_engine("none")  # Automatic layout cannot measure a 3-D panel.
        panel = figure.add_axes((0.0, 0.04, 0.96, 0.94), projection="3d", computed_zorder=False)
        panel.plot_surface(
            x, y, heights, cmap=colours, linewidth=0.1, edgecolor="white", rcount=40, ccount=40
        )
        for axis, text in zip(
            (panel.xaxis, panel.yaxis, panel.zaxis), (*labels, style.per_year(word)), strict=True
        ):
            axis.set_label_text(text, fontsize=9)
            axis.set_major_formatter(style.full_numbers())
            axis.labelpad = 10
        panel.tick_params(labelsize=8)
        panel.locator_params(nbins=6)
        panel.set_box_aspect(None, zoom=0.92)
    if all(values[0] <= at <= values[-1] for values, at in zip(axes.values(), top, strict=True)):
        star = panel.plot(
            *top, *([] if flat else [sign * best.profit]), **_STAR, clip_on=False, zorder=9
        )
        place = ", ".join(f"{words(n)} {number(at, 4)}" for n, at in zip(axes, top, strict=True))
        text = style.plain(f"optimum: {amount(sign * best.profit)} at {place}")
        corner = "lower left" if flat else "upper left"
        panel.legend(
            star,
            [text],
            loc=corner,
            bbox_to_anchor=(0, 1 if flat else 0.95),
            fontsize=8,
            frameon=False,
        )
    return figure
