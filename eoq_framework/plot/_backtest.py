"""How each rule of a backtest fared over time."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._ordering.results import Backtest
from . import _style as style

_MOST_POINTS = 120
"""Beyond this many periods, the fill rate is shown for several at a time."""


@style.without_tex
def backtest(result: Backtest) -> Figure:
    """Each rule's cost so far beyond the first rule's, its stock, and its fill rate.

    Args:
        result: What `eoqf.backtest` returned. Without costs, the first panel is left out.

    Example:
        >>> import polars as pl
        >>> import eoq_framework as eoqf
        >>> sales = pl.DataFrame({"item": "A", "week": range(1, 49), "quantity": range(10, 58)})
        >>> keys = {"lead_time": "2 weeks", "holding_cost": 10, "lost_sale_cost": 5}
        >>> len(eoqf.plot.backtest(eoqf.backtest(None, keys, history=sales)).axes)
        3
    """
    names = [record.policy for record in result.results]
    tables = [result.periods.filter(policy=name) for name in names]
    labels, has_costs = tables[0]["period"].to_list(), "cost" in result.periods.columns
    figure = style.new_figure(
        f"Out of sample, from {result.first} to {result.last}", 4.2 + 2 * has_costs, result.notes
    )
    panels = figure.subplots(2 + has_costs, sharex=True)
    if has_costs:
        style.dress(panels[0], "", "extra cost so far")
    stock, served = (
        style.dress(panels[-2], "", "stock (units)"),
        style.dress(panels[-1], "", "fill rate"),
    )
    starts, lines = np.arange(0, len(labels), 7 if len(labels) > _MOST_POINTS else 1), []
    for index, table in enumerate(tables):
        look = style.stroke(index)
        if has_costs:
            panels[0].plot((table["cost"] - tables[0]["cost"]).cum_sum(), **look)
        lines += stock.plot(table["stock"], **look)
        unmet, demand = (
            np.add.reduceat(table[name].to_numpy(), starts) for name in ("unmet", "demand")
        )
        served.plot(starts, 1 - unmet / np.where(demand > 0, demand, np.nan), **look)
    stock.set_ylim(bottom=0)
    served.yaxis.set_major_formatter(PercentFormatter(1))
    ticks = [
        int(x)
        for x in MaxNLocator(5, integer=True).tick_values(0, len(labels) - 1)
        if 0 <= x < len(labels)
    ]
    served.set_xticks(ticks, [style.plain(labels[tick]) for tick in ticks])
    style.legend(panels[0], lines, names, beside=True)
    return figure
