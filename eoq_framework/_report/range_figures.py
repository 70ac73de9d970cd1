"""The figures of the page about a range. Users' text stays out of them, in the captions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from .._ordering.trade_off import TradeOff
from .._problem.rows import Floats
from ..plot import _style as style


@style.without_tex
def draw_trade_off(curve: TradeOff, goals: Sequence[float]) -> Figure:
    figure = style.new_figure("Stock against service", 3.4)
    measure = "mean stock, at cost" if curve.in_money else "mean stock, in units"
    axes = style.dress(figure.subplots(), measure, "demand met from stock")
    axes.plot(curve.stock, curve.fill_rate, color=style.colour(0))
    marks = [(curve.stock_for(goal), goal) for goal in goals if curve.stock_for(goal) >= 0]
    for point in marks:
        axes.plot(*point, "o", color=style.colour(0), markersize=4)
        axes.annotate(f"{point[1]:.0%}", point, (4, -11), textcoords="offset points", fontsize=8)
    own = axes.plot(*curve.own, "*", color=style.colour(4), markersize=12)
    style.legend(axes, own, ["the rule as it was tuned"])
    axes.set_xlim(left=0)
    axes.set_ylim(max(curve.fill_rate[0], min(curve.own[1] - 0.1, 0.75)) - 0.01, 1.005)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    return figure


@style.without_tex
def draw_item(sold: Floats, forecast: Floats, stock: Floats, period: str) -> Figure:
    """`stock` starts with today's, and goes on with that at the end of each coming period."""
    figure = style.new_figure("", 2.0)
    axes = style.dress(figure.subplots(), f"{period}s from today", "units")
    past = axes.stairs(sold, np.arange(-len(sold), 1), fill=True, color="#b8c4cc")
    ahead = axes.stairs(forecast, np.arange(len(forecast) + 1), fill=True, color=style.colour(1))
    [line] = axes.plot(stock, color=style.colour(0), marker=".")
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    style.legend(axes, [past, ahead, line], ["sales", "forecast", "expected stock"], beside=True)
    return figure
