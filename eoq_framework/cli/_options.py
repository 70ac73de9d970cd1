"""The arguments and options that the commands share, and the `Job` that they add up to."""

import functools
import itertools
import os
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import click

from .._api.solve import compare_case
from .._errors import InputError, nearest, warn, without_warnings
from .._format.files import check_target, write_file
from .._format.sheets import FORMATS, Presentable, Sheet
from .._inputs.case import Case, read_case
from .._inputs.family import candidate_families
from .._inputs.item import Item
from .._inputs.options import BACKENDS, METHODS, CompareOptions, Settings
from .._policy.registry import Plugin, Registry, load_registry, slug
from ._console import debug_option, note, page_width, progress_bar

Command = Callable[..., None]


def two_arguments(file: str, key: str = "names") -> Callable[[Command], Command]:
    """Adds the optional arguments POLICY and `file`, which arrive as a list under `key`."""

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
    """The arguments before the first option."""
    return list(itertools.takewhile(lambda word: not word.startswith("-"), arguments))


def is_scenario_name(name: str) -> bool:
    return name.lower().endswith((".toml", ".json"))


def policies_and_file(
    names: Sequence[str], plugins: Sequence[Plugin], *, policy_first: bool = False
) -> tuple[list[str], str | None]:
    """Sorts the arguments into policies and a file.

    With `policy_first`, a bare first word is a policy even if a file has that name.
    """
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
    """Refuses a word that is like no policy or family, as a file that is missing."""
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


plugin_option = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE.py", help="Load the policies in this file."
)
set_option = click.option(
    "--set", "overrides", multiple=True, metavar="NAME=VALUE", help="Set or pin a value."
)
vary_option = click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    help="A list (7,8,9), a range with its number of points (7:11:21), or changes from the "
    "scenario's value (-20%,+20% or -20%:+20%:9).",
)
hold_option = click.option(
    "--hold", multiple=True, metavar="NAME", help="Keep a decision at its base optimum."
)
best_possible_option = click.option(
    "--best-possible", is_flag=True, help="Measure reorder rules against the least possible cost."
)
change_option = click.option(
    "--change",
    default="10%",
    metavar="SHARE",
    help="How far each parameter moves; several with commas, as in 25%,50%. Default: 10%.",
)


def format_option(default: str = "table") -> Callable[[Command], Command]:
    text = f"Default: the one that -o's extension names, or {default}."
    return click.option("--format", type=click.Choice(FORMATS, case_sensitive=False), help=text)


def output_option(text: str = "Write to this file.", **rest: Any) -> Callable[[Command], Command]:
    return click.option("-o", "--output", metavar="FILE", help=text, **rest)


_SOLVING = {
    "overrides": set_option,
    "free": click.option(
        "--free", multiple=True, metavar="NAME", help="Optimise a decision that is pinned."
    ),
    "policies": click.option(
        "--policy", "policies", multiple=True, metavar="NAME", help="Use only these policies."
    ),
    "family": click.option(
        "--family", metavar="NAME", help="Run this family. Default: the one that the keys fit best."
    ),
    "method": click.option(
        "--method", type=click.Choice(METHODS), help="The local search. Default: newton."
    ),
    "backend": click.option(
        "--backend", type=click.Choice(BACKENDS), help="Default: rust, wherever it can run."
    ),
    "prove": click.option(
        "--prove/--no-prove", default=None, help="Prove the optimum. Default: for single items."
    ),
    "threads": click.option(
        "--threads", type=click.IntRange(min=1), metavar="N", help="Default: one for each core."
    ),
    "seed": click.option(
        "--seed", type=click.IntRange(min=0), metavar="N", help="Fix the random draws. Default: 0."
    ),
    "precision": click.option(
        "--precision",
        metavar="SHARE",
        help="How closely a simulated cost is found. Default: 0.2%, or 1% in `simulate`.",
    ),
    "plugins": plugin_option,
}
_EXTENSIONS = {".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex", ".txt": "table"}
_NOT_TEXT = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pdf", ".png", ".docx")


def show(
    result: Presentable,
    format: str | None,
    output: str | None,
    sheets: Sequence[Sheet] | None = None,
    default: str = "table",
) -> None:
    """Prints or writes a result. Its notes go to stderr, and also into a document."""
    to_file = output not in (None, "-")
    format = format or _EXTENSIONS.get(os.path.splitext(output or "")[1].lower(), default)
    if format in ("json", "csv"):
        sheets = []
    text = result._render(
        format,
        result._sheets() if sheets is None else sheets,
        with_notes=to_file or format != "table",
        width=80 if to_file else page_width(),
    )
    deliver(text, output)
    for text in result._notes():
        note(text)


def deliver(text: str, output: str | None, extension: str | None = None) -> None:
    """Prints or writes the text. `extension` is that of a text with only one format."""
    if output is None or output == "-":
        return click.echo(text, nl=False)
    suited, own = extension or ", ".join(_EXTENSIONS), os.path.splitext(output)[1].lower()
    if own in _NOT_TEXT:
        raise InputError(f"cannot write {output}: this command writes text; use {suited}")
    if extension and own in _EXTENSIONS.keys() - {".txt"}:
        warn(f"{output} gets {extension[1:].upper()}, whatever its name; use {extension}")
    write_file(output, text)
    return note(f"wrote {output}")


def figure_kind(flag: str, target: str) -> str:
    extension = os.path.splitext(target)[1].lower().removeprefix(".")
    if extension not in ("png", "svg", "pdf"):
        raise InputError(f"{flag} {target}: a figure is written as .png, .svg or .pdf")
    return extension


class Job(NamedTuple):
    """What a command was asked to do: its scenario, options, format and output."""

    scenario: str | None
    options: CompareOptions
    format: str | None
    output: str | None

    @property
    def settings(self) -> Settings:
        return Settings(self.options)

    def case(self) -> Case:
        self.mention_example()
        return read_case(self.scenario, self.settings)

    def item(self) -> Item:
        """The item of a command about one policy: the one that is named, or else the best."""
        case = self.case()
        if len(case.items) == 1 and not case.failed:
            return case.items[0]
        best = compare_case(case, self.settings).best.policy
        note(f"showing {best}, which ranks first; choose another with --policy")
        return case.item_of(best)

    def mention_example(self) -> None:
        """Says so if an example stands in for the scenario."""
        if self.scenario is not None:
            return
        with without_warnings():  # Reading the input gives them.
            specs = [spec for family in candidate_families(self.settings) for spec in family.specs]
        if any(spec.policy.example for spec in specs):
            own = self.options.get("policies") or self.options.get("family")
            example = "the policy's own example" if own else "the bundled paper example"
            note(f"no scenario given, so this is {example}; `eoqf init` writes one to edit")

    def show(self, result: Presentable, **rest: Any) -> None:
        show(result, self.format, self.output, **rest)


def job_options(
    *, without: Sequence[str] = (), policy_first: bool = False
) -> Callable[[Command], Command]:
    """Adds the solving options. With the arguments, format and output they arrive as one `Job`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            options = {key: given.pop(key) for key in _SOLVING if key not in without}
            options["overrides"] = pairs("--set", options["overrides"])
            scenario, format, output = (
                given.pop(k, None) for k in ("scenario", "format", "output")
            )
            if "names" in given:
                names, plugins = given.pop("names"), options["plugins"]
                named, scenario = policies_and_file(names, plugins, policy_first=policy_first)
                if named and not (scenario or policy_first):
                    check_lone_word(named[-1], plugins)
                options["policies"] = [*named, *options["policies"]]
            if output not in (None, "-"):
                check_target(output, [*filter(None, [scenario]), *options["plugins"]])
            with progress_bar():
                command(Job(scenario, cast(CompareOptions, options), format, output), **given)

        decorated = debug_option(run)
        for key, option in reversed(_SOLVING.items()):
            decorated = decorated if key in without else option(decorated)
        return decorated

    return decorate


def pairs(option: str, texts: Sequence[str], *, bare: bool = False) -> dict[str, Any]:
    """The NAME=VALUE texts as a mapping. With `bare`, a name alone has the value `None`."""
    found: dict[str, Any] = {}
    problems = []
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and (equals or bare)):
            problems.append(f"{option} {text}: write it as a name, an equals sign and a value")
        elif name in found:
            problems.append(f"{option} gives {name} twice; keep one")
        found[name] = value if equals else None
    if problems:
        raise InputError(*problems)
    return found
