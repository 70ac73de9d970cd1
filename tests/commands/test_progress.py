"""The progress bar of `batch`, which only a terminal gets."""

import contextlib
import os
import pty
import subprocess
import sys

AT_ONCE_IN_CHUNKS_OF_ONE = """
from eoq_framework._tables import table
from eoq_framework.cli import _console, main

table.CHUNK_ROWS, _console._PATIENCE, _console._REDRAW = 1, 0, 0
main()
"""
ITEMS = "sku,demand,order cost,holding cost\nA,100,5,1\nB,200,6,2\nC,300,7,3\nD,400,8,4\n"
WIPE = "\r\x1b[K"


def on_a_terminal(tmp_path, target):
    (tmp_path / "items.csv").write_text(ITEMS)
    command = [sys.executable, "-c", AT_ONCE_IN_CHUNKS_OF_ONE, "batch", "items.csv", "-o", target]
    ours, theirs = pty.openpty()
    shown = b""
    with subprocess.Popen(command, cwd=tmp_path, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        with contextlib.suppress(OSError):  # Linux reports the terminal's end so.
            while block := os.read(ours, 1000):
                shown += block
    os.close(ours)
    assert process.returncode == 0
    return shown.decode()


def test_the_bar_advances_and_is_wiped_before_the_summary(tmp_path):
    _, *bars, rest = on_a_terminal(tmp_path, "plan.csv").split(WIPE)
    assert [bar.split()[::2] for bar in bars] == [["Planning", f"{n}%"] for n in (25, 50, 75)]
    assert "Family eoq" in rest


def test_a_plan_that_goes_to_the_terminal_has_no_bar_among_its_rows(tmp_path):
    shown = on_a_terminal(tmp_path, "-")
    assert "D,400,8,4,eoq" in shown
    assert WIPE not in shown
