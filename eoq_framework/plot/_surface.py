"""The profit over two decisions, as a surface or as contours."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Unpack

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._analysis.region import Region, mesh, quantity_of
from .._analysis.views import Vary, region_of, view
from .._api.profit_grid import check_size, grid_of
from .._api.solution import Solution, measure
from .._errors import InputError
from .._format.numbers import amount, words
from .._format.numbers import figure as number
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item
from .._inputs.options import Settings, SolveOptions
from .._inputs.scenario import Scenario
from .._policy.interface import Policy
from .._problem.points import Formula, profit_of
from .._problem.problem import ORDER_TERMS
from .._problem.rows import Floats
from . import _style as style

_POINTS = 81
_VEIL = (1.0, 1.0, 1.0, 0.72)
_EDGES = ("#000000", "#CC0000", "#7A00CC")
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
    """The profit over two decisions, in three dimensions. Any others stay at their optimum.

    Args:
        policy: A policy's name or class.
        scenario: The item's values, as a mapping or a path. By default, the policy's example.
        vary: The two decisions' names, or a mapping of them to their values. By default, the first
            two that are free, around the optimum.
        **options: As for `eoqf.solve`.

    Example:
        >>> eoqf.plot.surface("eoq-backorders").savefig("surface.png")
    """
    settings = single_policy(policy, options)
    return draw_surface(read_single(scenario, settings), vary, settings, flat=False)


def contour(
    policy: str | type[Policy],
    scenario: Scenario | None = None,
    *,
    vary: Vary = (),
    **options: Unpack[SolveOptions],
) -> Figure:
    """The profit over two decisions, as contour lines. Any others stay at their optimum.

    Args:
        policy: A policy's name or class.
        scenario: The item's values, as a mapping or a path. By default, the policy's example.
        vary: As for `surface`.
        **options: As for `eoqf.solve`.

    Example:
        >>> eoqf.plot.contour("model-i", vary=["price", "cycle_length"]).savefig("contour.png")
    """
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
    landscape = _Landscape(
        region_of(item, best, axes),
        best,
        axes,
        np.ma.masked_invalid(sign * grid_of(item, axes, settings)),
    )
    labels = [style.label(name, item.spec.decisions[name].unit) for name in axes]
    labels.append(style.money(word, best.period))

    def place(names: list[str]) -> str:
        return ", ".join(f"{words(name)} {best._figures.text(name, 4)}" for name in names)

    held = place([name for name in best.decisions if name not in axes])
    title = f"{item.spec.name}: {word}" + (f" at {held}" if held else "")
    packed = landscape.region.pack_across(best.decisions)
    notes = [f"Only orders in whole packs of {number(packed, 10)} are allowed."] if packed else []
    figure = style.new_figure(title, 4.4 if flat else 5.2, notes)
    panel = (landscape.from_above if flat else landscape.in_relief)(figure, labels)
    for axis, (name, values) in zip((panel.xaxis, panel.yaxis), axes.items(), strict=True):
        style.tick_steps(axis, values, landscape.region.domains[name].step, 9 if flat else 6)
    keys = {}
    top = [best.decisions[name] for name in axes]
    if all(values[0] <= at <= values[-1] for values, at in zip(axes.values(), top, strict=True)):
        height = [] if flat else [sign * best.profit]
        text = f"optimum: {amount(sign * best.profit)} at {place(list(axes))}"
        [keys[text]] = panel.plot(*top, *height, **_STAR, clip_on=False, zorder=9)
    if keys := keys | landscape.draw_boundaries(panel, flat=flat):
        panel.legend(
            keys.values(),
            list(map(style.plain, keys)),
            loc="lower left" if flat else "upper left",
            bbox_to_anchor=(0, 1 if flat else 0.95),
            ncols=2 if flat else 1,
            fontsize=8,
            frameon=False,
        )
    return figure


class _Landscape:
    """The heights over two decisions, and what is not allowed among them."""

    def __init__(
        self, region: Region, best: Solution, axes: Mapping[str, Floats], heights: Floats
    ) -> None:
        self.region, self.best, self.axes, self.heights = region, best, axes, heights
        self.x, self.y = np.meshgrid(*axes.values(), indexing="ij")
        self.sign = measure([best])[1]
        self.colours = mpl.colormaps["viridis" if self.sign > 0 else "viridis_r"]
        self.boundaries = list(boundaries(region, axes, best.decisions))
        self.margins = [b.margin for b in self.boundaries if b.margin is not None]
        self.barred = np.any(
            [np.zeros(heights.shape, bool), *(m < 0 for m in self.margins)], axis=0
        )

    def from_above(self, figure: Figure, labels: list[str]) -> Any:
        panel = style.dress(figure.add_subplot(), labels[0], labels[1], grid=False)
        x, y, veil = self.x, self.y, ListedColormap([_VEIL])
        bands: Any
        if any(self.region.domains[name].step is not None for name in self.axes):
            # Contours would suggest values between the steps.
            cells: dict[str, Any] = {"shading": "nearest", "rasterized": True}
            bands = panel.pcolormesh(x, y, self.heights, cmap=self.colours.resampled(20), **cells)
            panel.pcolormesh(x, y, np.ma.masked_equal(self.barred * 1, 0), cmap=veil, **cells)
        else:
            bands = panel.contourf(x, y, self.heights, levels=14, cmap=self.colours)
            panel.contour(bands, colors="white", linewidths=0.4, linestyles="solid")
            for margin in map(np.ma.masked_invalid, self.margins):
                panel.contourf(x, y, margin, levels=[2 * margin.min(), 0], colors=[_VEIL])
        bar = figure.colorbar(bands, format=style.full_numbers())
        bar.set_label(labels[2], fontsize=9)
        bar.ax.tick_params(labelsize=8)
        return panel

    def in_relief(self, figure: Figure, labels: list[str]) -> Any:
        figure.set_layout_engine("none")  # Automatic layout cannot measure a 3-D panel.
        panel: Any = figure.add_axes(
            (0.0, 0.04, 0.96, 0.94), projection="3d", computed_zorder=False
        )
        faces = self.colours(Normalize()(self.heights))
        faces[self.barred, :3] += _VEIL[3] * (1 - faces[self.barred, :3])
        count = _POINTS if self.barred.any() else 40
        panel.plot_surface(
            self.x,
            self.y,
            self.heights,
            facecolors=faces,
            shade=False,
            linewidth=0.1,
            rcount=count,
            ccount=count,
        ).set_edgecolor("face" if self.barred.any() else "white")
        for axis, text in zip((panel.xaxis, panel.yaxis, panel.zaxis), labels, strict=True):
            axis.set_label_text(text, fontsize=9)
            axis.set_major_formatter(style.full_numbers())
            axis.labelpad = 10
        panel.tick_params(labelsize=8)
        panel.locator_params(nbins=6)
        panel.set_box_aspect(None, zoom=0.92)
        return panel

    def draw_boundaries(self, panel: Any, *, flat: bool) -> dict[str, Any]:
        """Draws the constraints, and returns their keys for the legend."""
        keys: dict[str, Any] = {}
        names = list(dict.fromkeys(boundary.name for boundary in self.boundaries))
        for name, lines, margin in self.boundaries:
            look: dict[str, Any] = {"color": _EDGES[names.index(name) % len(_EDGES)], "lw": 1.4}
            look |= {"color": "black", "lw": 0.6, "ls": "--"} if margin is None else {}
            for line in lines:
                [keys[name]] = panel.plot(*line.T, *([] if flat else [self._along(line)]), **look)
        if self.barred.any():
            keys["pale: not allowed"] = Patch(facecolor="#cfe4e2", edgecolor=style.GREY, lw=0.4)
        return keys

    def _along(self, line: Floats) -> Floats:
        points = {name: np.full(len(line), x) for name, x in self.best.decisions.items()}
        for name, values in zip(self.axes, line.T, strict=True):
            whole = name in self.best._integers
            points[name] = np.round(values) if whole else np.ascontiguousarray(values)
        return self.sign * self.region.values(points, profit_of)


# Which points of the figure are allowed.

_MOST_PACKS = 60
"""More lines than this would hide the figure."""


class Boundary(NamedTuple):
    """The edge of what one constraint allows."""

    name: str
    lines: list[Floats]
    """Each has a row for each of its points."""
    margin: Floats | None
    """At each point of the figure, negative beyond the boundary. Packs have none."""


def boundaries(
    region: Region, axes: Mapping[str, Floats], centre: Mapping[str, float]
) -> Iterator[Boundary]:
    """The boundaries that are in view, with the other decisions held at the centre."""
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
