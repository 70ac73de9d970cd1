"""What each level of service costs."""

from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis.variations import Variations
from .._api.comparison import Comparison
from .._api.solution import measure, merged_notes
from .._api.solve import compare_case
from .._errors import Diagnostic, InputError, Kind, Option
from .._format.numbers import words
from .._inputs.case import Case, read_case
from .._inputs.item import Item
from .._inputs.options import CompareOptions, Settings
from .._inputs.scenario import Scenario
from .._policy import keys
from .._solvers.solver import backend_named
from . import _style as style

_TICKS = (0.5, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999, 0.99999)
_USUAL = 0.8, 0.999
_SIMULATED = 5
"""Points on the curve of a rule, each of which takes seconds."""


def service(scenario: Scenario | None = None, **options: Unpack[CompareOptions]) -> Figure:
    """The optimal cost against each target of service, with the other targets left out.

    Args:
        scenario: The values of an item with a service level or a fill rate, as a mapping or a path.
        **options: As for `eoqf.compare`.

    Example:
        >>> eoqf.plot.service(policies=["r-q"]).savefig("service.png")
    """
    settings = Settings(options)
    return draw_service(read_case(scenario, settings), settings)


@style.without_tex
def draw_service(case: Case, settings: Settings) -> Figure:
    targets = list(dict.fromkeys(name for item in case.items for name in _targets(item)))
    if not targets:
        text = f"the family {case.family.name} does not optimise for a level of service"
        hint: tuple[str | Option, ...] = "draw this with ", Option("family", "uncertain-demand")
        if keys.PRICE_BREAKS in case.entries:
            hint += (", with one unit_cost in place of the price_breaks",)
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "family"))
    ranking = compare_case(case, settings)
    word, _ = measure(ranking.results)
    figure = style.new_figure(f"Optimal {word} against service", 3.6, merged_notes(ranking[:1]))
    panels = figure.subplots(1, len(targets), squeeze=False, sharey=True)[0]
    for axes, name in zip(panels, targets, strict=True):
        money = style.money(word, ranking.best.period) if axes is panels[0] else ""
        style.dress(axes, f"least {style.plain(words(name))}", money)
        _draw_curves(axes, case, ranking, name, settings)
    return figure


def _targets(item: Item) -> list[str]:
    return [name for name, field in item.spec.parameters.items() if field.is_target]


def _draw_curves(
    axes: Axes, case: Case, ranking: Comparison, name: str, settings: Settings
) -> None:
    _, sign = measure(ranking.results)
    reached = np.array([solution.outputs.get(name, np.nan) for solution in ranking])
    shown = np.clip([*_USUAL, *reached[np.isfinite(reached)]], _TICKS[0], _TICKS[-1])
    # Each further nine costs about the same, so the values are even in the logarithm of the odds.
    odds = np.log(shown / (1 - shown))
    count = min(61, backend_named(ranking.best.backend).affordable.optima)
    count = _SIMULATED if ranking.best.profit_error > 0 else count
    values = 1 / (1 + np.exp(-np.linspace(odds.min(), odds.max(), count)))
    handles = {}
    for index, solution in enumerate(ranking):
        item = case.item_of(solution.policy)
        look = sum(other.policy < solution.policy for other in ranking)  # As in the bars of costs.
        if name in _targets(item):
            columns = {own: np.full(count, np.nan) for own in _targets(item)} | {name: values}
            profits = Variations(item, columns).results(settings).profit
            [handles[solution.policy]] = axes.plot(values, sign * profits, **style.stroke(look))
            if shown.min() <= reached[index] <= shown.max():
                point = reached[index], sign * solution.profit
                axes.plot(*point, "o", color=style.colour(look), mec="black")
    [handles["this scenario"]] = axes.plot([], [], "o", color=style.GREY, mec="black")
    axes.set_xscale("logit")
    ticks = [tick for tick in _TICKS if shown.min() <= tick <= shown.max()]
    axes.set_xticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    axes.minorticks_off()
    style.legend(axes, list(handles.values()), handles)
