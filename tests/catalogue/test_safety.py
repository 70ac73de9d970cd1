"""A run that ends badly leaves no partial plan, and an earlier one untouched."""

import signal
import subprocess
import sys

import pytest

from support import EOQF
from support.tables import CLEAN

KINDS = ["csv", "xlsx", "parquet"]
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and rlimits")
# Signals its own process once a few parts of the plan have been written.
SABOTEUR = """
import os, signal
from eoq_framework._catalogue.read import delimited
from eoq_framework.default_plugins.eoq import EOQ
delimited.CHUNK_ROWS = 100
signal.signal(signal.SIGINT, signal.default_int_handler)

class Saboteur(EOQ):
    name, calls = "saboteur", []

    def notes(self, p, d):
        self.calls.append(1)
        if len(self.calls) == 12:
            os.kill(os.getpid(), {number})
        return ()
"""


def run_over_an_earlier_plan(folder, kind, *options, **process):
    (folder / "items.csv").write_text(
        CLEAN + "".join(f"{n},x,{n},60,2.4\n" for n in range(1, 5000))
    )
    (folder / f"plan.{kind}").write_text("earlier")
    before = set(folder.iterdir())
    command = [*EOQF, "batch", "items.csv", "-o", f"plan.{kind}", *options]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, **process)
    assert (folder / f"plan.{kind}").read_text() == "earlier"
    assert set(folder.iterdir()) == before
    assert "Traceback" not in ended.stderr
    return ended


@posix_only
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("name", "code"), [("SIGKILL", -9), ("SIGINT", 1)])
def test_a_signal(tmp_path, kind, name, code):
    (tmp_path / "saboteur.py").write_text(SABOTEUR.format(number=int(getattr(signal, name))))
    options = "--plugin", "saboteur.py", "--policy", "saboteur"
    assert run_over_an_earlier_plan(tmp_path, kind, *options, timeout=120).returncode == code


@posix_only
@pytest.mark.parametrize("kind", KINDS)
def test_a_full_disk(tmp_path, kind):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    ended = run_over_an_earlier_plan(tmp_path, kind, preexec_fn=limit, timeout=120)
    assert ended.returncode == 1
    culprit = "in the temporary folder" if kind == "xlsx" else f"plan.{kind}"
    assert f"cannot write {culprit}" in ended.stderr


def test_the_input_is_not_overwritten(cli, tmp_path):
    (tmp_path / "items.csv").write_text(CLEAN)
    (tmp_path / "alias.csv").hardlink_to(tmp_path / "items.csv")
    assert "also an input" in cli("batch", "items.csv", "-o", "alias.csv", code=2).stderr
    assert (tmp_path / "items.csv").read_text() == CLEAN
