import ast
import importlib
import inspect
import pickle
import pkgutil
import re

import pytest

import eoq_framework as eoqf
from eoq_framework.cli import main
from support import ROOT

DOCS = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
CLIENTS = [
    *ROOT.glob("plugins/*/src/**/*.py"),
    *ROOT.glob("eoq_framework/default_plugins/*.py"),
    *ROOT.glob("examples/*.py"),
]


@pytest.mark.parametrize("module", [eoqf, eoqf.plot])
def test_every_public_name_is_documented(module):
    for name in set(module.__all__) - {"hookimpl"}:
        assert inspect.getdoc(getattr(module, name)), name
        assert re.search(rf"[`.]{name}\b", DOCS), name


def test_every_public_name_of_the_built_in_policies_is_documented():
    folder = ROOT / "eoq_framework" / "default_plugins"
    for file in folder.glob("[a-z]*.py"):
        module = importlib.import_module(f"eoq_framework.default_plugins.{file.stem}")
        for name in module.__all__:
            own = vars(getattr(module, name)).items()
            methods = [key for key, value in own if inspect.isfunction(value) and key[0] != "_"]
            assert [n for n in (name, *methods) if not re.search(rf"[`.]{n}\b", DOCS)] == []


def test_every_command_is_documented():
    page = (ROOT / "docs" / "commands.md").read_text()
    assert [name for name in main.list_commands(None) if f"`{name}`" not in page] == []


def test_the_other_modules_are_private():
    names = {module.name for module in pkgutil.iter_modules(eoqf.__path__)}
    assert {name for name in names if name[0] != "_"} == {"cli", "default_plugins", "plot"}


@pytest.mark.parametrize("file", CLIENTS, ids=lambda file: f"{file.parent.name}/{file.name}")
def test_policies_and_examples_use_the_public_api_alone(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            # A package of policies may have private modules of its own.
            assert not re.search(r"(?<!from )[ .]_[a-z]|from \.\.", ast.unparse(node))
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "eoqf":
            assert node.attr in eoqf.__all__


def test_pickles_name_no_private_module():
    results = [
        eoqf.compare(),
        eoqf.explain("model-i"),
        eoqf.sensitivity("eoq"),
        eoqf.sweep(vary={"y": [0.5, 0.95]}, free="T"),
        eoqf.check("eoq", cases=1),
        eoqf.trajectory("model-iii"),
    ]
    with pytest.raises(eoqf.InputError) as refusal:
        eoqf.solve("eoq", {})
    # Once Dask is imported, an exception is pickled with its traceback.
    assert b"eoq_framework._" not in pickle.dumps([*results, refusal.value.__reduce__()])
    classes = [c for name in eoqf.__all__ if isinstance(c := getattr(eoqf, name), type)]
    assert {c.__module__ for c in classes} == {"eoq_framework"}
