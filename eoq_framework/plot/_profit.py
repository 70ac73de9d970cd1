"""Profit against one decision, with the others optimised."""

import math
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis.views import (
    Vary,
    as_mapping,
    freed_optimum,
    profile,
    region_of,
    spread,
    view,
    windows,
)
from .._api.solution import Solution, measure, merged_notes
from .._api.solve import compare_case
from .._api.ties import beats
from .._format.numbers import words
from .._inputs.case import Case, read_case
from .._inputs.item import Item
from .._inputs.options import CompareOptions, Settings
from .._inputs.scenario import Scenario
from .._inputs.vocabulary import vocabulary_of
from .._problem.rows import Floats
from .._solvers.solver import backend_named
from . import _style as style

_DOTS = "osD^"
_OPTIMUM: dict[str, Any] = {"marker": "o", "ms": 6.5, "mec": "black", "linestyle": "", "zorder": 3}
_BARRED: dict[str, Any] = {"facecolor": "#e9e9e9", "edgecolor": "#aaaaaa", "lw": 0.5, "zorder": 0}


def profit(
    scenario: Scenario | None = None, *, vary: Vary = (), **options: Unpack[CompareOptions]
) -> Figure:
    """Each policy's profit against one decision, with its other decisions optimised.

    Args:
        scenario: The item's values, as a mapping or a path. By default, as for `eoqf.compare`.
        vary: The decision's name, or a mapping of it to its values. By default, the best policy's
            first free decision, around its optimum.
        **options: As for `eoqf.compare`.

    Example:
        >>> eoqf.plot.profit(vary={"price": "40:55"}).savefig("profit.png")
    """
    settings = Settings(options)
    return draw_profit(read_case(scenario, settings), vary, settings)


@style.without_tex
def draw_profit(case: Case, vary: Vary, settings: Settings) -> Figure:
    ranking = compare_case(case, settings)
    items = [case.item_of(s.policy) for s in ranking if np.isfinite(s.profit)] or case.items
    knowing = [i for i in items if all(map(vocabulary_of(i.spec).find, as_mapping(vary)))]
    points = backend_named(ranking.best.backend).affordable.optima
    leader, best, axes = view((knowing or items)[0], vary, 1, points, settings)
    [(name, values)] = axes.items()
    optima = dict(
        (leader, best) if item.spec is leader.spec else freed_optimum(item, [name], settings)
        for item in case.items
        if item in items and name in item.spec.decisions
    )
    region = region_of(leader, best, [name])
    step = region.domains[name].step
    word, _ = measure([best])
    panels = {"": (values, -math.inf)}
    gaps = [best.profit - s.profit for s in optima.values() if beats(best.profit, s.profit)]
    # A close-up takes in as many rivals as it can without losing its magnification.
    for gap in sorted(gaps, reverse=True):
        low, high = windows(region, best, [name], fall=2 * gap)[name]
        if high - low < np.ptp(values) / 3:
            panels["close-up"] = (
                spread(low, high, points, step, best.decisions[name]),
                best.profit - 1.001 * gap,
            )
            break

    others = ", with the other free decisions optimised" if len(best.decisions) > 1 else ""
    subject = leader.spec.name if len(optima) == 1 else case.family.name
    title = f"{subject}: {word} against {words(name)}{others}"
    figure = style.new_figure(title, 3.6, merged_notes([best]))
    for panel, (heading, (shown, least)) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        style.dress(
            panel,
            style.label(name, leader.spec.decisions[name].unit),
            style.money(word, best.period),
        )
        panel.set_title(heading, fontsize=9, loc="left")
        _draw_curves(panel, optima, name, shown, least, settings)
        style.tick_steps(panel.xaxis, shown, step, 9 // len(panels))
    return figure


def _draw_curves(
    axes: Axes,
    optima: Mapping[Item, Solution],
    name: str,
    values: Floats,
    least: float,
    settings: Settings,
) -> None:
    """Leaves out the policies whose optimum is below `least`."""
    lines, names, (_, sign) = [], [], measure(list(optima.values()))
    # With the optima among the values, a curve reaches one that lies on a jump or a constraint.
    edges = [optimum.decisions[name] for optimum in optima.values()]
    values = np.union1d(values, [x for x in edges if values.min() < x < values.max()])
    barred = np.ones(len(values), bool)
    for index, (item, optimum) in enumerate(optima.items()):
        if optimum.profit < least:
            continue
        names.append(item.spec.name)
        curve = profile(item, optimum, name, values, settings)
        look = style.stroke(index)
        if curve.is_dotted:
            look |= {"marker": _DOTS[index % len(_DOTS)], "ms": 3, "linestyle": ""}
        lines += axes.plot(curve.values, sign * curve.profits, **look)
        barred &= not curve.is_dotted and ~np.isin(values, curve.values[np.isfinite(curve.profits)])
        if values.min() <= optimum.decisions[name] <= values.max():
            top = optimum.decisions[name], sign * optimum.profit
            axes.plot(*top, color=style.colour(index), **_OPTIMUM)
    lines += axes.plot([], [], color=style.GREY, **_OPTIMUM)
    keys, names = list[Any](lines), [*names, "optimum"]
    if barred.any():
        # The shade reaches the last allowed value, so that the curve ends on its edge.
        reach = np.convolve(barred, [1, 1, 1])[1:-1] > 0
        height = axes.get_xaxis_transform()
        keys.append(axes.fill_between(values, 0, 1, where=reach, transform=height, **_BARRED))
        names.append("not allowed")
        axes.set_xlim(values[0], values[-1])
    style.legend(axes, keys, names)
