"""The arguments that every command takes alike: a policy and a file, in either order."""

import functools
import os
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import click

from .._errors import InputError, nearest
from .._policy.registry import load_registry, slug

Command = Callable[..., None]


def two_arguments(file: str, key: str = "names") -> Callable[[Command], Command]:
    """Both may be left out. Those that are given arrive as a list, under `key`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(first: str | None, second: str | None, **given: Any) -> None:
            command(**{key: [name for name in (first, second) if name is not None]}, **given)

        second = click.argument("second", required=False, metavar=f"[{file}]")(run)
        return click.argument("first", required=False, metavar="[POLICY]")(second)

    return decorate


names_argument = two_arguments("SCENARIO")


def policies_and_file(
    names: Sequence[str], *, policy_first: bool = False
) -> tuple[list[str], str | None]:
    """With `policy_first`, a bare first word is a policy even if a file has that name."""
    policies: list[str] = []
    files: list[str] = []
    for place, name in enumerate(names):
        if name.lower().endswith(".py"):
            raise InputError(f"{name} is code, which runs only if you ask: --plugin {name}")
        is_path = name == "-" or bool(re.search(r"[/\\]|\.(toml|json)$", name, re.I))
        if not is_path and not (policy_first and place == 0):
            exists = os.path.exists(name) and not os.path.isdir(name)
            is_path = exists or bool(re.search(r"\.[a-z]{2,7}$", name, re.I))
        (files if is_path else policies).append(name)
    if len(files) > 1:
        kinds = {bool(re.search(r"\.(toml|json)$", name, re.I)) for name in files}
        other = "; a table's scenario follows --scenario" * (len(kinds) > 1)
        raise InputError(f"both {files[0]} and {files[1]} are files; give one{other}")
    return policies, next(iter(files), None)


def is_like_a_policy(name: str, plugins: Sequence[str]) -> bool:
    with warnings.catch_warnings(action="ignore"):  # The command itself reports a broken plugin.
        registry = load_registry(plugins)
    return bool(registry.failures or nearest(slug(name), map(slug, registry.specs)))


def at_most_one(policies: Sequence[object]) -> None:
    if len(policies) > 1:
        raise InputError(f"both {policies[0]} and {policies[1]} name the policy; keep one")
