"""What the command line writes on stderr: notes, warnings, progress and errors."""

import contextlib
import errno
import shlex
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

import click

from .._errors import (
    CheckError,
    Diagnostic,
    EoqfError,
    EoqfWarning,
    InputError,
    Option,
    PolicyError,
    describe_exception,
    diagnostics_of,
)
from .._format.escape import printable
from .._simulation import progress

_DEBUG = "eoqf.debug"


def _remember_debug(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    ctx.meta[_DEBUG] = ctx.meta.get(_DEBUG) or wanted


debug_option = click.option(
    "--debug",
    is_flag=True,
    expose_value=False,
    callback=_remember_debug,
    help="Show the traceback behind an error or a plugin's failure.",
)


def page_width() -> int:
    if not sys.stdout.isatty():
        return 80
    import shutil

    return shutil.get_terminal_size().columns


def say(text: str, label: str = "", colour: str | None = None) -> None:
    """One line on stderr, left unbroken so that it can be searched for and copied."""
    progress.tell("", 1.0)  # Wipes any progress bar.
    lead = click.style(f"{label}: ", fg=colour, bold=True) if label else ""
    click.echo(lead + printable(text), err=True)


def note(text: Diagnostic | str) -> None:
    say(text if isinstance(text, str) else text.worded(as_flag), "note", "cyan")


@contextlib.contextmanager
def reporting(ctx: click.Context) -> Iterator[None]:
    """Prints each warning once, and turns errors into a message and an exit code."""
    said = set()

    def tell(text: str, cause: BaseException | None, label: str, colour: str) -> None:
        debug = ctx.meta.get(_DEBUG)
        if cause and debug:
            for line in "".join(traceback.format_exception(cause)).splitlines():
                say(line)
        hint = " (--debug shows the traceback)" if cause and not debug else ""
        say(text + hint, label, colour)

    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            ours = isinstance(message, EoqfWarning)
            text = diagnostics_of(message)[0].worded(as_flag) if ours else str(message)
            tell(text, getattr(message, "__cause__", None), "warning", "yellow")

    with warnings.catch_warnings():
        warnings.simplefilter("always", EoqfWarning)
        warnings.showwarning = show_warning
        try:
            yield
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except InputError as error:
            for problem in diagnostics_of(error):
                say(problem.worded(as_flag), "error", "red")
            ctx.exit(2)
        except EoqfError as error:
            traceable = isinstance(error, PolicyError) and not isinstance(error, CheckError)
            tell(str(error), error if traceable or ctx.meta.get(_DEBUG) else None, "error", "red")
            ctx.exit(1)
        except Exception as error:
            # Polars reports a closed pipe as a plain OSError.
            if isinstance(error, OSError) and "Broken pipe" in str(error):
                raise BrokenPipeError(errno.EPIPE, "Broken pipe") from error
            tell(describe_exception(error), error, "error", "red")
            ctx.exit(1)


_FLAGS = {
    "units": "unit",
    "overrides": "set",
    "columns": "column",
    "history_columns": "history-column",
    "date_order": "date-order",
    "forecast_column": "forecast-column",
    "open_orders": "open-orders",
    "start": "from",
    "policies": "policy",
    "plugins": "plugin",
}
"""The arguments whose flag has another name."""


def as_flag(option: Option) -> str:
    flag = f"--{_FLAGS.get(option.name, option.name)}"
    value = option.value if option.key is None else f"{option.key}={option.value or ''}"
    return flag if value is None else f"{flag} {shlex.quote(value)}"


_PATIENCE, _REDRAW = 1.0, 0.2
"""Seconds."""
_WIDTH = 20
_CLEAR = "\r\x1b[K"


@contextlib.contextmanager
def progress_bar() -> Iterator[None]:
    """Shows long work on a terminal. The line is wiped when it is done, before any result."""
    due, is_shown = time.monotonic() + _PATIENCE, False

    def draw(work: str, share: float) -> None:
        nonlocal due, is_shown
        if share >= 1:
            if is_shown:
                click.echo(_CLEAR, err=True, nl=False)
            is_shown = False
        elif time.monotonic() >= due:
            bar = ("#" * int(_WIDTH * share)).ljust(_WIDTH, "-")
            click.echo(f"{_CLEAR}{printable(work)} [{bar}] {share:.0%}", err=True, nl=False)
            due, is_shown = time.monotonic() + _REDRAW, True

    token = progress.LISTENER.set(draw if sys.stderr.isatty() else progress.LISTENER.get())
    try:
        yield
    finally:
        draw("", 1.0)
        progress.LISTENER.reset(token)
