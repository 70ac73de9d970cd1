import importlib.resources
import os
import re
import shlex
import string
import tempfile
from pathlib import Path

import click

from .._errors import InputError
from .._inputs.case import DEFAULT_EXAMPLE
from .._inputs.starter import starter_scenario
from .._policy.registry import load_registry, slug
from ._console import debug_option

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "policy.py": "src/$module/__init__.py",
    "test_policy.py": "tests/test_$module.py",
}


@click.command("new")
@click.argument("name")
@debug_option
def command(name: str) -> None:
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
