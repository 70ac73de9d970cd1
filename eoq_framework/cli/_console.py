"""What the command line says on stderr, and how it ends when something goes wrong."""

import contextlib
import errno
import sys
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
    PolicyError,
    describe_exception,
    diagnostics_of,
)
from .._format.escape import printable
from ._flags import as_flag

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
