"""Bar charts: the cost breakdown, and the tornado of a sensitivity ranking."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis.sensitivity import Sensitivity
from .._api.comparison import Comparison
from .._api.solution import Solution, measure, merged_notes
from .._errors import InputError
from .._format.numbers import amount, words
from .._format.numbers import figure as number
from . import _style as style


@style.without_tex
def costs(result: Comparison | Solution) -> Figure:
    """Bars for each cost term of each policy, largest first.

    Args:
        result: What `eoqf.compare` or `eoqf.solve` returned.

    Example:
        >>> eoqf.plot.costs(eoqf.solve("eoq")).savefig("costs.png")
    """
    solutions = [s for s in ([result] if isinstance(result, Solution) else result) if s.cost_terms]
    if not solutions:
        raise InputError("there is no result whose costs could be drawn; `eoqf compare` says why")
    names = dict.fromkeys(term for solution in solutions for term in solution.cost_terms)
    terms = sorted(names, key=lambda term: -solutions[0].cost_terms.get(term, 0))
    height = 1.3 + len(terms) * (0.1 + 0.15 * len(solutions))
    figure = style.new_figure("Where the money goes", height, merged_notes(solutions[:1]))
    axes = style.dress(figure.add_subplot(), style.money("cost", solutions[0].period))
    solutions.sort(key=lambda solution: solution.policy)
    thickness, bars = 0.8 / len(solutions), []
    for index, solution in enumerate(solutions):
        values = [solution.cost_terms.get(term, 0.0) for term in terms]
        places = np.arange(len(terms)) + thickness * (index + 0.5) - 0.4
        bars.append(axes.barh(places, values, thickness, **style.fill(index)))
        axes.bar_label(bars[-1], list(map(amount, values)), padding=3, fontsize=7.5)
    _name_rows(axes, terms)
    names_and_totals = [f"{s.policy}: {amount(s.cost)} in all" for s in solutions]
    style.legend(axes, bars, names_and_totals, beside=True)
    return figure


@style.without_tex
def tornado(result: Sensitivity) -> Figure:
    """Bars for the change in the optimum when each parameter is lowered and raised.

    Args:
        result: What `eoqf.sensitivity` returned.

    Example:
        >>> eoqf.plot.tornado(eoqf.sensitivity("epq")).savefig("tornado.png")
    """
    effects, (word, sign) = result.effects, measure([result.base])
    percent, base = number(100 * result.change), amount(sign * result.base.profit)
    title = f"{result.base.policy}: what moves the optimal {word} of {base}"
    notes = [f"{words(e.parameter)}: {e.message}." for e in effects if e.message]
    figure = style.new_figure(title, 1.4 + 0.3 * len(effects), notes + merged_notes([result.base]))
    axes = style.dress(figure.add_subplot(), style.money(f"change in {word}", result.base.period))
    bars = []
    sides = ([effect.profit_low for effect in effects], [effect.profit_high for effect in effects])
    for index, profits in enumerate(sides):
        changes = sign * (np.array(profits) - result.base.profit)
        places = np.arange(len(effects)) + 0.42 * (index - 0.5)
        bars.append(axes.barh(places, changes, 0.42, **style.fill(index)))
        labels = [
            ("+" if c > 0 else "") + amount(c) if abs(c) > 1e-12 * abs(result.base.profit) else ""
            for c in changes
        ]
        axes.bar_label(bars[-1], labels, padding=3, fontsize=7)
    axes.axvline(0, color="black", linewidth=0.7)
    axes.use_sticky_edges = False
    _name_rows(axes, [effect.parameter for effect in effects])
    style.legend(axes, bars, [f"parameter −{percent}%", f"parameter +{percent}%"])
    return figure


def _name_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), [style.label(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.margins(x=0.17)
    axes.yaxis.grid(False)
    for row in range(1, len(names), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f4f4f4", linewidth=0, zorder=0)
