"""Stock, orders and stock-outs over some cycles of a simulation."""

import numpy as np
from matplotlib.figure import Figure

from .._analysis.simulation.result import Simulation
from .._format.numbers import figure as number
from .._format.numbers import series, words
from . import _style as style

_BACKLOG = 3


@style.without_tex
def simulation(result: Simulation) -> Figure:
    """One run of a simulation: stock and backlog above, orders and unmet demand below.

    Args:
        result: What `eoqf.simulate` returned.

    Example:
        >>> eoqf.plot.simulation(eoqf.simulate("r-q", years=20)).savefig("run.png")
    """
    path, step = result.path, result.time_step
    unit, scale = ("years", 1) if len(path["time"]) * step > 1 else ("days", 365)
    starts, ends = scale * path["time"], scale * (path["time"] + step)
    each = [f"{words(name)} {number(x, 5)}" for name, x in result.decisions.items()]
    settings = f" with {series(each)}" if each else ""
    title = f"{result.policy}, simulated{settings}"
    figure = style.new_figure(title, 4.6, result.notes)
    above, below = figure.subplots(2, sharex=True, height_ratios=[5, 2])

    # What arrives does so at the start of a step, and demand takes all of it.
    net = path["on_hand"] - path["backlog"]
    times = np.column_stack([starts, ends])[1:].ravel()
    levels = np.column_stack([net[:-1] + path["received"][1:], net[1:]]).ravel()
    style.dress(above, "", "stock (units)", grid=False)
    areas = [
        above.fill_between(times, levels, where=side, interpolate=True, **style.fill(index))
        for index, side in ((0, levels >= 0), (_BACKLOG, levels <= 0))
    ]
    above.plot(times, levels, color="black", linewidth=0.6)
    above.margins(x=0.01)

    style.dress(below, f"time ({unit})", "order (units)", grid=False)
    placed, arrived = path["ordered"] > 0, path["received"] > 0
    below.vlines(starts[placed], 0, path["ordered"][placed], color=style.colour(2), linewidth=1)
    marks = below.plot(starts[placed], path["ordered"][placed], "o", ms=4, color=style.colour(2))
    marks += below.plot(starts[arrived], path["received"][arrived], "v", ms=4, color=style.GREY)
    below.set_ylim(bottom=0, top=1.15 * max(path["ordered"].max(), path["received"].max()) or 1)

    short = np.maximum(path["unmet"], path["backlog"]) > 1e-6 * np.abs(net).max()
    edges = np.flatnonzero(np.diff(short, prepend=False, append=False)).reshape(-1, 2)
    spans = [(starts[first], ends[last - 1] - starts[first]) for first, last in edges]
    for axes in (above, below):
        look = {"color": style.colour(4), "alpha": 0.25, "linewidth": 0.6, "zorder": 0}
        shade = axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **look)
    style.legend(above, [*areas, shade], ["on hand", "backlog", "stock-out"], beside=True)
    style.legend(below, marks, ["ordered", "arrived"], beside=True)
    return figure
