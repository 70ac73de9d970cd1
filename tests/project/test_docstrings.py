"""Every public function says what it takes, and the examples in the docstrings run."""

import doctest
import importlib
import inspect
import pkgutil

import pytest

import eoq_framework as eoqf
from eoq_framework import default_plugins

MODULES = {"": eoqf, "plot.": eoqf.plot} | {
    f"{found.name}.": importlib.import_module(f"{default_plugins.__name__}.{found.name}")
    for found in pkgutil.iter_modules(default_plugins.__path__)
    if not found.name.startswith("_")
}
PUBLIC = {
    prefix + name: thing
    for prefix, module in MODULES.items()
    for name in module.__all__
    if inspect.isfunction(thing := getattr(module, name)) or inspect.isclass(thing)
}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_names_its_arguments_and_has_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    arguments = inspect.signature(PUBLIC[name]).parameters
    assert [key for key in arguments if f"{key}:" not in text and f"`{key}`" not in text] == []
    assert ">>>" in text


@pytest.mark.parametrize(
    "name", [name for name, thing in PUBLIC.items() if ">>>" in str(thing.__doc__)]
)
def test_an_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    module = MODULES[name.removesuffix(name.split(".")[-1])]
    names = {"eoqf": eoqf} | {own: getattr(module, own) for own in module.__all__}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
