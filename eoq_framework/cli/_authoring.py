"""The commands for authors of policies: new and check."""

import importlib.resources
import os
import re
import shlex
import string
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from .._analysis.check import CheckReport, Finding, check_item
from .._errors import CheckError, EoqfError, InputError
from .._format.files import check_target
from .._format.sheets import Presentable, Sheet
from .._inputs.case import DEFAULT_EXAMPLE, read_single, single_policy
from .._inputs.scenario import starter_scenario
from .._policy.registry import load_registry, slug
from ._console import debug_option
from ._options import (
    format_option,
    names_argument,
    output_option,
    pairs,
    plugin_option,
    policies_and_file,
    set_option,
    show,
)

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "policy.py": "src/$module/__init__.py",
    "test_policy.py": "tests/test_$module.py",
}


@click.command("new")
@click.argument("name")
@debug_option
def new_command(name: str) -> None:
    """Start a plugin package with a working policy and tests.

    It makes the folder NAME, whose last part also names the policy.

    \b
    Examples:
      eoqf new my-policy && pip install -e ./my-policy && eoqf compare
    """
    folder, registry = Path(name), load_registry()
    policy = slug(folder.name)
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", policy):
        raise InputError(
            f"{name!r} cannot name a package; start with a letter, and use letters, digits and "
            "hyphens, as in my-policy"
        )
    if policy in map(slug, registry.specs):
        raise InputError(f"there is a policy called {policy} already; choose another name")
    if os.path.lexists(folder) or not folder.parent.is_dir():
        raise InputError(
            f"{folder} must be a new folder inside an existing one; choose another name"
        )
    bare = policy.removeprefix("eoqf-")
    names = {
        "policy": policy,
        "package": f"eoqf-{bare}",
        "module": f"eoqf_{bare.replace('-', '_')}",
        "Class": policy.title().replace("-", "").removesuffix("Policy") + "Policy",
    }
    templates = importlib.resources.files(__package__) / "_scaffold"
    texts = {
        path: (templates / f"{source}.txt").read_text("utf-8") for source, path in _FILES.items()
    }
    texts["example.toml"] = starter_scenario(registry.find(DEFAULT_EXAMPLE))
    texts["example.toml"] += f"\n# This key belongs to {policy} alone.\nstorage_fee = 0.4\n"
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".eoqf-") as scratch:
        for path, text in texts.items():
            file = Path(scratch, "draft", string.Template(path).substitute(names))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(string.Template(text).safe_substitute(names), "utf-8")
        os.rename(Path(scratch, "draft"), folder)
    place = shlex.quote(str(folder) if folder.is_absolute() else f"./{folder}")
    click.echo(
        f"Made {folder}. Next:\n\n  pip install -e {place} pytest\n"
        f"  eoqf compare {place}/example.toml\n"
        f"  pytest {place}\n\nThen edit {folder}/src/{names['module']}/__init__.py."
    )


@click.command("check")
@names_argument
@click.option("--policy", "policies", multiple=True, metavar="NAME", help="The same as POLICY.")
@set_option
@plugin_option
@click.option(
    "--cases", type=click.IntRange(1, 10_000), default=25, metavar="N", help="Default: 25."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Default: 0.")
@format_option()
@output_option()
@debug_option
def check_command(
    names: Sequence[str],
    policies: Sequence[str],
    overrides: Sequence[str],
    plugins: Sequence[str],
    cases: int,
    seed: int,
    format: str | None,
    output: str | None,
) -> None:
    """Test a policy on seeded variations of its example.

    Without POLICY it tests those of the --plugin files, or else all. A SCENARIO takes the place of
    the example. The exit code is 1 if a check fails.

    \b
    Examples:
      eoqf check model-iii
      eoqf check --plugin my_policy.py --cases 200
    """
    named, scenario = policies_and_file(names, plugins, policy_first=True)
    named += policies
    if output not in (None, "-"):
        check_target(output, [*filter(None, [scenario]), *plugins])
    registry = load_registry(plugins)
    unnamed = registry.explicit if plugins else registry.specs.values()
    specs = list(map(registry.find, named)) or unnamed
    options, reports = {"plugins": plugins, "overrides": pairs("--set", overrides)}, []
    for spec in specs:
        try:
            item = read_single(scenario, single_policy(spec.policy_class, options))
            reports.append(check_item(item, cases, seed))
        except EoqfError as error:
            if named:
                raise
            finding = Finding("the example can be solved", "failed", str(error))
            reports.append(CheckReport(policy=spec.name, cases=0, findings=(finding,)))
    if reports:
        show(_Reports(reports), format, output)
    if failed := [report.policy for report in reports if report._failures()]:
        raise CheckError(f"{', '.join(failed)} did not pass")
    if registry.failures:
        raise CheckError("a plugin did not load, so it was not checked")


@dataclass(repr=False)
class _Reports(Presentable):
    reports: Sequence[CheckReport]

    def to_dict(self) -> dict[str, Any]:
        return {"results": [row for r in self.reports for row in r.to_dict()["results"]]}

    def _sheets(self) -> list[Sheet]:
        return [sheet for report in self.reports for sheet in report._sheets()]
