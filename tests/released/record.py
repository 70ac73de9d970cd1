"""Records what the installed eoqf gives for a new release's folder. See README.md."""

import importlib.metadata
import json
import os
import pickle
import runpy
import shutil
import sys
from pathlib import Path

from eoq_framework.cli import main

from . import reopen, replay, surface
from .values import plain


def hide_other_packages():
    """What else is installed is no part of the release."""
    points = importlib.metadata.entry_points

    def own(**selection):
        found = points(**selection)
        if selection.get("group") != "eoqf":
            return found
        return importlib.metadata.EntryPoints(p for p in found if p.dist.name == "eoqf")

    importlib.metadata.entry_points = own


def save(name, entries):
    """An entry to a line, so that the files are small and can be searched."""
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in entries.items()
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    Path("recorded", f"{name}.json").write_text(text, "utf-8", newline="\n")


def record(release):
    os.chdir(release)
    if Path("recorded").exists():
        sys.exit(f"{release.name} is recorded already, and a release is recorded only once")
    hide_other_packages()
    Path("recorded").mkdir()
    save("api", surface.public_api())
    save("options", surface.command_line(main))
    save("exits", {line: replay.run(line)[0].exit_code for line in replay.commands(release)})
    shutil.rmtree("unkept", ignore_errors=True)
    save("program", {name: plain(step()) for name, step in replay.program(release).items()})

    Path("pickles").mkdir()
    contents = {}
    for name, thing in runpy.run_path("results.py")["results"]():
        Path("pickles", f"{name}.pickle").write_bytes(pickle.dumps(thing))
        contents[name] = reopen.contents(thing)
    save("pickles", contents)


if __name__ == "__main__":
    record(replay.HERE / sys.argv[1])
