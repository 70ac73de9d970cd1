import os
from collections.abc import Sequence

import click

from .._errors import InputError, warn
from .._format.files import check_target
from .._inputs.case import DEFAULT_EXAMPLE
from .._inputs.starter import starter_scenario
from .._policy.registry import load_registry
from ._arguments import at_most_one, is_a_policy, policies_and_file, two_arguments
from ._console import debug_option
from ._options import deliver, output_option, plugin_option


@click.command("init")
@two_arguments("FILE")
@click.option(
    "--policy",
    default=DEFAULT_EXAMPLE,
    metavar="NAME",
    help="The same as POLICY. Default: model-i.",
)
@plugin_option
@output_option("The same as FILE.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@debug_option
def command(
    names: Sequence[str], policy: str, plugins: list[str], output: str | None, force: bool
) -> None:
    """Write a commented scenario to edit.

    It goes to FILE, or without one to standard output. A lone argument is the file.

    \b
    Examples:
      eoqf init item.toml
      eoqf init r-q item.toml
      eoqf init --policy epq > item.toml
    """
    registry = load_registry(plugins)
    named: list[str] = []
    file = next(iter(names), None)  # It need not exist, so a lone word is the file.
    if len(names) + bool(output) > 1:
        named, file = policies_and_file(names, plugins, policy_first=True)
    at_most_one(named := [*named, *{policy} - {DEFAULT_EXAMPLE}])
    if not named and file and is_a_policy(file, plugins):
        warn(f"{file} is taken as the file; for that policy run `eoqf init {file} item.toml`")
    elif not named and registry.explicit:
        own = registry.explicit[0].name
        warn(f"this is the scenario of {DEFAULT_EXAMPLE}; for your plugin's, add --policy {own}")
    if file and output:
        raise InputError(f"both {file} and -o {output} name the file; keep one")
    target = file or output
    if target and target != "-":
        check_target(target, plugins)
    if target and os.path.isfile(target) and not force:
        raise InputError(f"{target} exists; choose another name, or add --force to replace it")
    deliver(starter_scenario(registry.find(next(iter(named), DEFAULT_EXAMPLE))), target, ".toml")
