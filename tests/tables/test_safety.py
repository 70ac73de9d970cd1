"""A run that ends badly leaves no partial plan, and an earlier one untouched."""

import errno
import os
import platform
import signal
import subprocess
import sys

import pytest

from eoq_framework._tables import table as tables
from support import EOQF
from support.tables import CLEAN

KINDS = ["csv", "xlsx", "parquet"]
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and rlimits")
# Signals its own process once a few parts of the plan have been written.
SABOTEUR = """
import os, signal
from eoq_framework._tables import table as tables
from eoq_framework.default_plugins.eoq import EOQ
tables.CHUNK_ROWS = 100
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
    (folder / "scratch").mkdir()
    before = set(folder.iterdir())
    process["env"] = os.environ | {"TMPDIR": str(folder / "scratch")}
    command = [*EOQF, "batch", "items.csv", "-o", f"plan.{kind}", *options]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, **process)
    assert (folder / f"plan.{kind}").read_text() == "earlier"
    # Nothing can remove a named scratch file after SIGKILL.
    assert set(folder.glob("*" if ended.returncode == -9 else "**/*")) == before
    assert "Traceback" not in ended.stderr
    return ended


@posix_only
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("name", "code"), [("SIGKILL", -9), ("SIGTERM", -15), ("SIGINT", 1)])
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
    assert f"cannot write plan.{kind}" in ended.stderr


def test_a_disk_that_fails_once_while_the_plan_is_written(cli, monkeypatch, tmp_path):
    """The system reports such a loss to one sync alone, so the last would seem to go well."""
    failures = [OSError(errno.EIO, "Input/output error")]

    def sync(descriptor):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(tables, "CHUNK_ROWS", 100)
    monkeypatch.setattr(os, "fsync", sync)
    (tmp_path / "items.csv").write_text(CLEAN + "A,x,9000,60,2.4\n" * 500)
    (tmp_path / "plan.csv").write_text("earlier")
    assert "Input/output error" in cli("batch", "items.csv", "-o", "plan.csv", code=1).stderr
    assert (tmp_path / "plan.csv").read_text() == "earlier"


def test_the_input_is_not_overwritten(cli, tmp_path):
    (tmp_path / "items.csv").write_text(CLEAN)
    (tmp_path / "alias.csv").hardlink_to(tmp_path / "items.csv")
    assert "also an input" in cli("batch", "items.csv", "-o", "alias.csv", code=2).stderr
    assert (tmp_path / "items.csv").read_text() == CLEAN


@posix_only
@pytest.mark.parametrize("table", [CLEAN.encode() * 1000, CLEAN.encode("utf-16") * 1000], ids=len)
def test_no_room_for_a_copy_of_the_table(tmp_path, table):
    import resource

    (tmp_path / "items.csv").write_bytes(table)
    ended = subprocess.run(
        [*EOQF, "batch", "items.csv" if b"\0" in table else "-", "-o", "plan.csv"],
        input=table,
        cwd=tmp_path,
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
    )
    [said] = ended.stderr.decode().splitlines()
    assert said.startswith("error: cannot write in the temporary folder")
    assert "TMPDIR" in said


@posix_only
@pytest.mark.parametrize("target", ["/dev/stdout", "/dev/fd/1", "link"])
@pytest.mark.parametrize("command", [["batch", "items.csv"], ["compare", "--family", "eoq"]])
def test_a_log_is_appended_to(tmp_path, target, command):
    (tmp_path / "items.csv").write_text(CLEAN)
    (tmp_path / "link").symlink_to("/dev/stdout")
    (tmp_path / "log").write_text("earlier\n")
    with open(tmp_path / "log", "a") as log:
        subprocess.run([*EOQF, *command, "-o", target], cwd=tmp_path, stdout=log, check=True)
    earlier, added = (tmp_path / "log").read_text().split("\n", 1)
    assert (earlier, "policy" in added) == ("earlier", True)


def test_a_read_only_plan_is_not_replaced(cli, tmp_path):
    (tmp_path / "plan.csv").write_text("approved")
    (tmp_path / "plan.csv").chmod(0o444)
    said = cli("batch", "-", "-o", "plan.csv", stdin=CLEAN, code=2).stderr
    assert "plan.csv is read-only; make it writable" in said
    assert (tmp_path / "plan.csv").read_text() == "approved"


# Polars' own check runs, on a processor that is made to report no AVX2.
OLD_PROCESSOR = """
import sys

def tamper(frame, event, _):
    if frame.f_code.co_name == "check_cpu_flags":
        sys.setprofile(None)
        flags = frame.f_globals["_read_cpu_flags"]()
        frame.f_globals["_read_cpu_flags"] = lambda: flags | {"avx2": False}

sys.setprofile(tamper)
from eoq_framework.cli import main
try:
    main(["batch", "-", "-o", "-"])
finally:
    print([name for name in sys.modules if name.endswith("._polars_runtime")])
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only such processors have AVX2")
def test_a_processor_that_polars_cannot_run_on():
    command = [sys.executable, "-c", OLD_PROCESSOR]
    ended = subprocess.run(command, input=CLEAN, capture_output=True, text=True)
    [said] = ended.stderr.splitlines()
    assert (ended.returncode, ended.stdout) == (1, "[]\n")
    assert 'AVX2; run: pip install "polars[rtcompat]"' in said


@pytest.mark.skipif(sys.platform != "linux", reason="writes to /dev/full")
@pytest.mark.parametrize("arguments", [["batch", "-", "-o", "-"], ["compare"]])
def test_a_full_standard_output_is_one_error(monkeypatch, arguments):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    command = [sys.executable, "-m", "eoq_framework", *arguments]
    table = "demand,order cost,holding cost\n9000,60,2.4\n"
    with open("/dev/full", "w") as full:
        ended = subprocess.run(command, input=table, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr.count("No space left")) == (1, 1)
