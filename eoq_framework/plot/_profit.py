"""Profit against one decision, with the others optimised."""

import math
from collections.abc import Mapping
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis.variations import Variations
from .._analysis.window import Vary, as_mapping, view, windows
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


def profit(
    scenario: Scenario | None = None, *, vary: Vary = (), **options: Unpack[CompareOptions]
) -> Figure:
    """Each policy's profit against one decision, by default the best policy's first free one."""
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
    optima = {
        item: view(item, [name], 1, 2, settings)[1]
        for item in case.items
        if item in items and name in item.spec.decisions
    }
    word, _ = measure([best])
    panels = {"": (values, -math.inf)}
    gaps = [best.profit - s.profit for s in optima.values() if beats(best.profit, s.profit)]
    # A close-up takes in as many rivals as it can without losing its magnification.
    for gap in sorted(gaps, reverse=True):
        low, high = windows(leader, best, [name], fall=2 * gap)[name]
        if high - low < np.ptp(values) / 3:
            panels["close-up"] = np.linspace(low, high, points), best.profit - 1.001 * gap
            break

    others = ", with the other free decisions optimised" * (len(best.decisions) > 1)
    subject = leader.spec.name if len(optima) == 1 else case.family.name
    title = f"{subject}: {word} against {words(name)}{others}"
    figure = style.new_figure(title, 3.6, merged_notes([best]))
    for panel, (heading, (shown, least)) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        style.dress(
            panel, style.label(name, leader.spec.decisions[name].unit), style.per_year(word)
        )
        panel.set_title(heading, fontsize=9, loc="left")
        _draw_curves(panel, optima, name, shown, least, settings)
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
    for index, (item, optimum) in enumerate(optima.items()):
        if optimum.profit < least:
            continue
        names.append(item.spec.name)
        profits = Variations(item, {name: values}).results(settings).profit
        lines += axes.plot(values, sign * profits, **style.stroke(index))
        if values.min() <= optimum.decisions[name] <= values.max():
            axes.plot(
                optimum.decisions[name], sign * optimum.profit, "o", color=style.colour(index), ms=5
            )
    lines += axes.plot([], [], "o", color=style.GREY, ms=5)
    style.legend(axes, lines, [*names, "optimum"])
