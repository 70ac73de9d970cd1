"""Runs a release's program and commands, in the same way for recording and for testing."""

import json
import os
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from eoq_framework.cli import main

HERE = Path(__file__).parent
RELEASES = sorted(file.parent for file in HERE.glob("*/program.py"))


def recorded(release, name):
    return json.loads((release / "recorded" / f"{name}.json").read_text("utf-8"))


def program(release):
    """The program's steps by name. They read files from the current folder."""
    return {step.__name__: step for step in runpy.run_path(str(release / "program.py"))["STEPS"]}


def commands(release):
    lines = (release / "commands.txt").read_text("utf-8").splitlines()
    return [line for line in lines if line.startswith("eoqf ")]


def run(line):
    """Runs a line in the current folder. Returns click's result, and the files that it names."""
    words = shlex.split(line)[1:]
    files = [Path(words[i + 1]) for i, word in enumerate(words) if word in ("-o", ">")]
    files = [file for file in files if file.name != "-"]
    for file in files:
        file.parent.mkdir(exist_ok=True)
        file.unlink(missing_ok=True)
    redirected = ">" in words
    result = CliRunner().invoke(main, words[:-2] if redirected else words, catch_exceptions=False)
    if redirected:
        files[-1].write_bytes(result.stdout_bytes)
    return result, files


def reopened(release):
    """By name, each pickle's contents, or the traceback of its failure."""
    paths = filter(None, [str(HERE.parent), os.environ.get("PYTHONPATH")])
    done = subprocess.run(
        [sys.executable, "-m", "released.reopen", "pickles"],
        cwd=release,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)
