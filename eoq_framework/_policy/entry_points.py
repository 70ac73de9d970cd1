"""The entry points of installed packages.

To import `importlib.metadata` and ask it takes a tenth of a short command. So packages that are
installed in the ordinary way are read here, and it is asked only if there is any other.
"""

import functools
import importlib
import importlib.machinery
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple


class EntryPoint(NamedTuple):
    name: str
    value: str
    distribution: str
    load: Callable[[], object]


def entry_points(group: str) -> list[EntryPoint]:
    # A program that has imported the library may have told it of more.
    if "importlib.metadata" not in sys.modules:
        try:
            return [point for folder in _metadata_folders() for point in _listed_in(folder, group)]
        except (OSError, ValueError, TypeError):
            pass
    return _from_the_library(group)


def _from_the_library(group: str) -> list[EntryPoint]:
    from importlib import metadata

    name_of = functools.cache(lambda distribution: distribution.name if distribution else "")
    points = metadata.entry_points(group=group)
    return [EntryPoint(p.name, p.value, name_of(p.dist), p.load) for p in points]


def _metadata_folders() -> list[str]:
    """The first on the path for each package."""
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_distributions")]
    if finders != [importlib.machinery.PathFinder]:
        raise ValueError("packages may lie elsewhere than on the path")
    folders: dict[str, str] = {}
    for root in filter(os.path.exists, (entry or "." for entry in sys.path)):
        for child in os.listdir(root):
            if child.lower() == "egg-info":
                raise ValueError("an egg")
            if child.lower().endswith((".dist-info", ".egg-info")):
                package = re.sub(r"[_.]+", "_", child.lower().rpartition(".")[0].partition("-")[0])
                folders.setdefault(package, os.path.join(root, child))
    return list(folders.values())


def _listed_in(folder: str, group: str) -> Iterator[EntryPoint]:
    try:
        text = _text(folder, "entry_points.txt")
    except (FileNotFoundError, NotADirectoryError):
        return
    if group not in text:
        return
    [distribution] = re.findall(r"(?m)^Name: (\S+)$", _text(folder, "METADATA").split("\n\n")[0])
    section = ""
    for line in map(str.strip, text.splitlines()):
        if line.startswith("[") and line.endswith("]"):
            section = line.strip("[]")
        elif section == group and line and not line.startswith("#"):
            name, value = map(str.strip, line.split("=", 1))
            module, *attributes = value.split(":", 1)
            path = [part for attribute in attributes for part in attribute.split(".")]
            if not all(map(str.isidentifier, [*module.split("."), *path])):
                raise ValueError("more than a module and an attribute")
            yield EntryPoint(name, value, distribution, functools.partial(_load, module, path))


def _text(folder: str, name: str) -> str:
    with open(os.path.join(folder, name), encoding="utf-8") as file:
        return file.read()


def _load(module: str, path: list[str]) -> object:
    return functools.reduce(getattr, path, importlib.import_module(module))
