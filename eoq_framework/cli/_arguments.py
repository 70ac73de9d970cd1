"""The arguments that every command takes alike: a policy and a file, in either order."""

import functools
import itertools
import os
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import click

from .._errors import InputError, nearest, warn
from .._policy.registry import Plugin, Registry, load_registry, slug

Command = Callable[..., None]


def two_arguments(file: str, key: str = "names") -> Callable[[Command], Command]:
    """Both may be left out. Those that are given arrive as a list, under `key`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(first: str | None, second: str | None, **given: Any) -> None:
            names = [name for name in (first, second) if name is not None]
            for name in (name for name in names if name.lower().endswith(".py")):
                raise InputError(f"{name} is code, which runs only if you ask: --plugin {name}")
            command(**{key: names}, **given)

        second = click.argument("second", required=False, metavar=f"[{file}]")(run)
        return click.argument("first", required=False, metavar="[POLICY]")(second)

    return decorate


names_argument = two_arguments("SCENARIO")


def leading_words(arguments: Sequence[str]) -> list[str]:
    """Those before the first option."""
    return list(itertools.takewhile(lambda word: not word.startswith("-"), arguments))


def is_scenario_name(name: str) -> bool:
    return name.lower().endswith((".toml", ".json"))


def policies_and_file(
    names: Sequence[str], plugins: Sequence[Plugin], *, policy_first: bool = False
) -> tuple[list[str], str | None]:
    """With `policy_first`, a bare first word is a policy even if a file has that name."""
    policies: list[str] = []
    files: list[str] = []
    for place, name in enumerate(names):
        is_path = name == "-" or is_scenario_name(name) or bool(re.search(r"[/\\]", name))
        if not is_path and not (policy_first and place == 0):
            exists = os.path.exists(name) and not os.path.isdir(name)
            is_path = exists or bool(re.search(r"\.[a-z]{2,7}$", name, re.I))
        (files if is_path else policies).append(name)
    for name in [name for name in files if "." not in name and is_a_policy(name, plugins)]:
        if len(files) > 1:
            files.remove(name)
            policies.append(name)
        elif not policies:
            warn(f"{name} is taken as the file of that name; for the policy, give --policy {name}")
    if len(files) > 1:
        raise InputError(f"both {files[0]} and {files[1]} are files; give one{_for_other(files)}")
    return policies, next(iter(files), None)


def _for_other(files: Sequence[str]) -> str:
    if all(map(is_scenario_name, files)):
        return ""
    if not os.path.exists(files[1]):
        return "; a file to write follows -o"
    taken = {option.name for option in click.get_current_context().command.params}
    places = {"scenario": "a scenario", "history": "sales by date", "join": "a second table"}
    return "".join(f"; for {what}, add --{key}" for key, what in places.items() if key in taken)


def _quiet_registry(plugins: Sequence[Plugin]) -> Registry:
    with warnings.catch_warnings(action="ignore"):  # The command itself reports a broken plugin.
        return load_registry(plugins)


def is_a_policy(name: str, plugins: Sequence[Plugin]) -> bool:
    return slug(name) in map(slug, _quiet_registry(plugins).specs)


def check_lone_word(name: str, plugins: Sequence[Plugin]) -> None:
    """A word that is like no policy or family may as well be a file that is missing."""
    registry = _quiet_registry(plugins)
    known = {own for spec in registry.specs.values() for own in (spec.name, spec.family)}
    if not (registry.failures or nearest(slug(name), map(slug, known))):
        raise InputError(
            f"cannot read {name}: there is no such file or policy; check the path, or load your "
            "policy with --plugin FILE.py"
        )


def at_most_one(policies: Sequence[object]) -> None:
    if len(distinct := list(dict.fromkeys(policies))) > 1:
        raise InputError(f"both {distinct[0]} and {distinct[1]} name the policy; keep one")
