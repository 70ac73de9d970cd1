"""Figures of a sweep."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from .._analysis.sweep_result import Sweep
from .._api.solve_many import batch_leaders
from .._errors import Diagnostic, InputError, Kind, Option, suggestion
from .._format.numbers import figure as number
from .._format.numbers import series, words
from .._policy import keys
from .._problem.status import Status
from . import _style as style

_MOST_LINES = 8
_TIE, _NONE = "#d0d0d0", "#ffffff"


@style.without_tex
def sweep(result: Sweep, of: str = "profit") -> Figure:
    """One result against a sweep's first input. A second input gets a line for each value.

    Args:
        result: What `eoqf.sweep` returned.
        of: "profit", "order_quantity", or the name of a decision or an output.

    Example:
        >>> study = eoqf.sweep(vary={"ordering_cost": "20:200"}, policies=["eoq"])
        >>> eoqf.plot.sweep(study, of="order_quantity").savefig("sweep.png")
    """
    (name, x), *second = result.values.items()
    word, sign = result._measure
    is_output = any(of in found.outputs for found in result.results.values())
    of = "profit" if of == word and not is_output else of
    curves = _curves(result, of, sign)
    cases = [f", {words(key)} {number(v)}" for key, values in second for v in values.tolist()] or [
        ""
    ]
    if len(cases) > _MOST_LINES:
        raise InputError(
            f"{second[0][0]} has {len(cases)} values, and each needs a line; give it at most "
            f"{_MOST_LINES}, or draw the best-policy map"
        )
    ranked = of == "profit" and len(curves) > 1
    held = (
        series(words(n) for n in dict.fromkeys(n for p in result.held.values() for n in p))
        if result.held
        else ""
    )
    shown = word if of == "profit" else words(of)
    title = f"Optimal {shown} against {words(name)}" + (f", with {held} held" if held else "")
    notes = [*result._winners_notes(), *result._reason_notes()]
    if any((found.status == Status.NOT_CONVERGED).any() for found in result.results.values()):
        notes.append("Results with the status not_converged are left out.")
    figure = style.new_figure(title, 5.2 if ranked else 3.6, notes)
    panels = figure.subplots(
        1 + ranked, squeeze=False, sharex=True, height_ratios=[3, 2][: 1 + ranked]
    )[:, 0]
    y_label = (
        style.money(word, result._period)
        if of == "profit"
        else style.label(of, result._units.get(of, "units" if of == keys.ORDER_QUANTITY else ""))
    )
    views = [(y_label, curves)]
    if ranked:
        profits = _curves(result, "profit", 1)
        top = np.fmax.reduce([*profits.values()])
        gaps = {policy: top - own for policy, own in profits.items()}
        views.append((style.money("gap to best", result._period), gaps))
    places = x if x.dtype == float else np.arange(len(x))
    order = np.argsort(places)
    for axes, (y_label, values) in zip(panels, views, strict=True):
        style.dress(
            axes, style.label(name, result._units[name]) if axes is panels[-1] else "", y_label
        )
        handles: dict[str, Line2D] = {}
        for index, (policy, y) in enumerate(values.items()):
            for case, text in enumerate(cases):
                look = style.stroke(list(result.results).index(policy) if not second else index)
                look |= {"color": style.colour(case)} if second else {}
                marker = "o" if len(x) <= 25 else ""
                look |= {"drawstyle": "steps-mid"} if of in result._integers else {}
                line = y.reshape(len(x), -1)[order, case]
                [handles[policy + text]] = axes.plot(
                    places[order], line, marker=marker, ms=3, **look
                )
        # Points without a result keep their place on the axis.
        axes.update_datalim([(place, 0) for place in places], updatey=False)
        if not second:
            _mark_switches(axes, result, handles)
        if axes is panels[0]:
            style.legend(axes, list(handles.values()), handles, beside=len(handles) > 5)
        _name_ticks(axes.xaxis, x, name in result._integers)
    if any(name in base._delays for base in result._bases.values()):
        style.add_days(panels[-1], float(x.max()))
    if of in result._integers and np.isfinite(counts := np.concatenate([*curves.values()])).any():
        style.tick_steps(panels[0].yaxis, counts[np.isfinite(counts)], 1.0)
    if ranked:
        _magnify_small_gaps(panels[1], list(gaps.values()))
    return figure


def _magnify_small_gaps(axes: Axes, gaps: list[NDArray[Any]]) -> None:
    """Makes the axis logarithmic if a policy far behind would flatten the rest."""
    widest = [top for gap in gaps if (top := np.nanmax(gap, initial=0)) > 0]
    if widest and max(widest) > 20 * min(widest):
        linear = 10.0 ** np.ceil(np.log10(max(min(widest), max(widest) * 1e-5)))
        axes.set_yscale("symlog", linthresh=linear)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(-0.15 * linear, 1.5 * max(widest))
        axes.set_title(f"logarithmic above {linear:g}", fontsize=8, loc="right")


def _curves(result: Sweep, of: str, sign: int) -> dict[str, NDArray[Any]]:
    known = {
        policy: {
            "profit": sign * found.profit,
            **({keys.ORDER_QUANTITY: found.order_quantity} if result._has_quantity(policy) else {}),
            **found.decisions,
            **found.outputs,
        }
        for policy, found in result.results.items()
    }
    curves = {
        policy: np.where(result.results[policy].status == Status.NOT_CONVERGED, np.nan, columns[of])
        for policy, columns in known.items()
        if of in columns
    }
    if not curves:
        names = dict.fromkeys(name for columns in known.values() for name in columns)
        text = "a sweep has no result to draw for ", Option("of", of)
        raise InputError(Diagnostic(Kind.UNKNOWN, text, suggestion(of, names), "of", of))
    return curves


def _mark_switches(axes: Axes, result: Sweep, handles: dict[str, Line2D]) -> None:
    for switch in result.switches:
        handles["the best policy changes"] = axes.axvline(
            switch.value, color=style.GREY, lw=0.8, ls=":"
        )


def _name_ticks(axis: Any, values: NDArray[Any], whole: bool) -> None:
    style.tick_steps(axis, values, 1.0 if whole else None)
    if values.dtype != float:
        axis.set_ticks(range(len(values)), [style.plain(str(value)) for value in values])


@style.without_tex
def best_policy(result: Sweep) -> Figure:
    """A map of which policy is best at each point of a sweep.

    Args:
        result: What `eoqf.sweep` returned for two inputs.

    Example:
        >>> study = eoqf.sweep(vary={"salvage_price": [10, 24], "backorder_fraction": [0.5, 1]})
        >>> eoqf.plot.best_policy(study).savefig("map.png")
    """
    if len(result.values) != 2 or min(result.shape) < 2:
        raise InputError("a best-policy map needs two varied inputs, with two or more values each")
    ahead = batch_leaders(result.results.values())
    count, winners = len(ahead), ahead.sum(axis=0)
    codes = np.select([winners == 0, winners > 1], [count + 1, count], ahead.argmax(axis=0))
    colours = [*map(style.colour, range(count)), _TIE, _NONE]
    names = [*result.results, "tie", "no result"]

    figure = style.new_figure(
        f"The best policy of the family {result.family}", 4.4, result._winners_notes()
    )
    labels = [style.label(name, result._units[name]) for name in result.values]
    axes = style.dress(figure.add_subplot(), labels[0], labels[1], grid=False)
    x, y = (v if v.dtype == float else np.arange(len(v)) for v in result.values.values())
    (x, across), (y, up) = np.unique(x, return_index=True), np.unique(y, return_index=True)
    cells = codes.reshape(result.shape)[np.ix_(across, up)].T
    axes.pcolormesh(
        x,
        y,
        cells,
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=count + 1.5,
        shading="nearest",
        rasterized=True,
    )
    present = np.unique(codes).tolist()
    for code in present:
        _name_region(axes, x, y, cells == code, names[code])
    handles = [
        Patch(facecolor=colours[code], edgecolor=style.GREY, linewidth=0.4) for code in present
    ]
    style.legend(axes, handles, [names[code] for code in present], beside=True)
    for axis, (name, values) in zip((axes.xaxis, axes.yaxis), result.values.items(), strict=True):
        _name_ticks(axis, values, name in result._integers)
    return figure


def _name_region(
    axes: Axes, x: NDArray[Any], y: NDArray[Any], region: NDArray[np.bool_], name: str
) -> None:
    """Labels a large region at its deepest cell, so that the map also reads in grey."""
    if region.mean() < 0.04:
        return
    while True:
        padded = np.pad(region, 1)
        core = region & padded[2:, 1:-1] & padded[:-2, 1:-1] & padded[1:-1, 2:] & padded[1:-1, :-2]
        if not core.any():
            break
        region = core
    row, column = np.argwhere(region)[region.sum() // 2]
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
    axes.text(x[column], y[row], style.plain(name), ha="center", va="center", size=8, bbox=box)
