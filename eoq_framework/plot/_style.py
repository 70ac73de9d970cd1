"""The look that all figures share."""

import functools
import io
import textwrap
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from .._format.escape import printable
from .._format.numbers import figure as number
from .._format.numbers import words

WIDTH = 7.0
"""Inches: the text width of a journal page."""
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000", "#F0E442")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
GREY = "#555555"
_NO_TEX: Any = {"text.usetex": False}
_DRAWING = threading.RLock()
"""Matplotlib's settings and its parser of formulas serve all threads, so we draw one at a time."""
_Arguments = ParamSpec("_Arguments")
_DASHES = ("-", "--", "-.", ":")
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\")


class _NotebookFigure(Figure):
    """A figure that a notebook shows as a picture, even if pyplot was never set up."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=100)

    def __reduce__(self) -> Any:
        """A pickle holds a plain `Figure`, and so names no private class."""
        return object.__new__, (Figure,), self.__getstate__()


def without_tex(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Makes a function draw alone, and without LaTeX, to which % and _ are not text."""

    @functools.wraps(draw)
    def drawn(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        with _DRAWING, mpl.rc_context(_NO_TEX):
            figure = draw(*args, **kwargs)
            figure.findobj()  # Makes the ticks now; those that come later copy them.
        return figure

    return drawn


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def stroke(index: int) -> dict[str, Any]:
    """The look of a line. Its dashes tell it apart in grey print."""
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.6}


def fill(index: int) -> dict[str, Any]:
    """The look of an area. Its hatching tells it apart in grey print."""
    hatch = _HATCHES[index % len(_HATCHES)]
    return {"facecolor": colour(index), "hatch": hatch, "edgecolor": "white", "linewidth": 0}


def plain(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def label(name: str, unit: str = "") -> str:
    return plain(words(name) + (f" ({unit})" if unit not in name else ""))


def money(word: str, period: str) -> str:
    return label(word, f"currency/{period}")


def new_figure(title: str, height: float, notes: Iterable[str] = ()) -> Figure:
    """An empty figure with a title, and with the result's `notes` at its foot."""
    lines = [line for note in notes for line in textwrap.wrap(f"Note: {printable(note)}", 115)]
    figure = _NotebookFigure(figsize=(WIDTH, height + 0.14 * len(lines)), layout="constrained")
    figure.suptitle("\n".join(textwrap.wrap(plain(title), 80)), x=0.01, ha="left", fontsize=11)
    if lines:
        foot = "\n".join(map(plain, lines))
        figure.supxlabel(foot, x=0.01, ha="left", fontsize=7.5, color=GREY)
    return figure


def dress(axes: Axes, x: str = "", y: str = "", grid: bool = True) -> Axes:
    """Gives the axes their labels and the shared look."""
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    if grid:
        axes.grid(color="#e6e6e6", linewidth=0.6)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(full_numbers())
        axis.get_offset_text().set_fontsize(8)
    return axes


def add_days(axes: Axes, span: float) -> None:
    """A second scale below an axis in years, in days or weeks as suits a time of `span`."""
    if span < 2:
        unit, count = ("days", 365) if span < 0.2 else ("weeks", 52)
        both_ways: Any = [functools.partial(np.multiply, factor) for factor in (count, 1 / count)]
        scale = axes.secondary_xaxis("bottom", functions=tuple(both_ways))
        scale.spines["bottom"].set_position(("outward", 34))
        scale.set_xlabel(unit, fontsize=9)
        scale.tick_params(labelsize=8)


def full_numbers() -> ScalarFormatter:
    """A formatter of ticks that uses no offset: +1.278e3 in a corner is easily overlooked."""
    formatter = ScalarFormatter(useOffset=False)
    formatter.set_powerlimits((-4, 9))
    return formatter


def tick_steps(axis: Axis, values: Any, step: float | None, most: int = 9) -> None:
    """Puts the ticks of something that moves in steps on multiples of the step."""
    if step is None:
        return
    first, last = np.ceil(min(values) / step - 1e-9), np.floor(max(values) / step + 1e-9)
    counts = MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]).tick_values(first, last)
    ticks = [step * count for count in counts if first <= count <= last and count % 1 == 0]
    axis.set_ticks(ticks, [number(tick, 12) for tick in ticks])


def legend(
    axes: Axes, handles: Sequence[Any], names: Iterable[str], *, beside: bool = False
) -> None:
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if beside else {}
    axes.legend(handles, [plain(name) for name in names], fontsize=8, frameon=False, **place)


def image(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """The figure as a file's bytes, the same each time. A PDF has fonts that journals accept."""
    file = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with _DRAWING, mpl.rc_context(_NO_TEX | {"svg.hashsalt": "eoqf", "pdf.fonttype": 42}):
        figure.savefig(file, format=kind, dpi=dpi, metadata=undated)
    return file.getvalue()
