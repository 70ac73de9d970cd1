"""The `eoqf` command. A subcommand's module is imported only when it is asked for."""

import importlib
import sys

import click

from .._errors import suggestion
from ._console import debug_option, reporting

__all__ = ["main"]

_SECTIONS = {
    "Decide": ("order", "backtest", "compare", "solve", "batch", "report"),
    "Analyse": ("sweep", "sensitivity", "simulate", "plot", "grid", "trajectory"),
    "Get started": ("init", "policies"),
    "Write a policy": ("new", "check", "bench"),
}
_SHARED_MODULES = {
    "._analyses": ("solve", "sweep", "sensitivity", "grid", "trajectory"),
    "._ordering": ("order", "backtest"),
    "._starting": ("init", "policies"),
    "._authoring": ("new", "check"),
}
"""These hold a `NAME_command` for each name. Any other is the `command` of the module `_NAME`."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in _SECTIONS.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in self.list_commands(ctx):
            ctx.fail(f"no command {cmd_name!r}; {suggestion(cmd_name, self.list_commands(ctx))}")
        shared = [home for home, names in _SHARED_MODULES.items() if cmd_name in names]
        module = importlib.import_module(shared[0] if shared else f"._{cmd_name}", __name__)
        command: click.Command = getattr(module, f"{cmd_name}_command" if shared else "command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for section, names in _SECTIONS.items():
            with formatter.section(section):
                formatter.write_dl(
                    [(f"{n:11}", self.get_command(ctx, n).get_short_help_str(63)) for n in names]
                )

    def invoke(self, ctx: click.Context) -> None:
        with reporting(ctx):
            super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="eoqf", prog_name="eoqf", message="%(prog)s %(version)s")
@debug_option
def main() -> None:
    """Work out how much stock to order, when, and at what price.

    \b
    Examples:
      eoqf compare                        rank three policies on an example
      eoqf init -o item.toml              write a scenario to edit
      eoqf compare item.toml              rank the policies for it
      eoqf batch items.xlsx -o plan.xlsx  plan a catalogue with steady demand
      eoqf order stock.csv --history sales.csv -o orders.xlsx
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
