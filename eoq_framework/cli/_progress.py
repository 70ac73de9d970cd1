"""One line on a terminal that says how far a long simulation has come."""

import contextlib
import sys
import time
from collections.abc import Iterator

import click

from .._format.escape import printable
from .._simulation.progress import LISTENER

_PATIENCE, _REDRAW = 1.0, 0.2
"""Seconds."""
_WIDTH = 20
_CLEAR = "\r\x1b[K"


@contextlib.contextmanager
def simulation_progress() -> Iterator[None]:
    """The line is wiped when its work is done, so that it never mixes with a result."""
    due, is_shown = time.monotonic() + _PATIENCE, False

    def draw(work: str, share: float) -> None:
        nonlocal due, is_shown
        if share >= 1:
            click.echo(_CLEAR * is_shown, err=True, nl=False)
            is_shown = False
        elif time.monotonic() >= due:
            bar = ("#" * int(_WIDTH * share)).ljust(_WIDTH, "-")
            click.echo(f"{_CLEAR}{printable(work)} [{bar}] {share:.0%}", err=True, nl=False)
            due, is_shown = time.monotonic() + _REDRAW, True

    token = LISTENER.set(draw if sys.stderr.isatty() else LISTENER.get())
    try:
        yield
    finally:
        draw("", 1.0)
        LISTENER.reset(token)
