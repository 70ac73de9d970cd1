import os

import click

from .._errors import InputError
from .._inputs.case import DEFAULT_EXAMPLE
from .._inputs.starter import starter_scenario
from .._policy.registry import load_registry
from ._console import debug_option
from ._options import deliver, output_option, plugin_option


@click.command("init")
@click.argument("file", required=False)
@click.option("--policy", default=DEFAULT_EXAMPLE, metavar="NAME", help="Default: model-i.")
@plugin_option
@output_option("The same as FILE.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@debug_option
def command(
    file: str | None, policy: str, plugins: list[str], output: str | None, force: bool
) -> None:
    """Write a commented scenario to edit.

    It goes to FILE, or without one to standard output.

    \b
    Examples:
      eoqf init item.toml
      eoqf init --policy epq > item.toml
    """
    if file and output:
        raise InputError(f"both {file} and -o {output} name the file; keep one")
    target = file or output
    if target and os.path.isfile(target) and not force:
        raise InputError(f"{target} exists; choose another name, or add --force to replace it")
    deliver(starter_scenario(load_registry(plugins).find(policy)), target)
