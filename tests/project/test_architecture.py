"""The architecture page follows one row through the code. These tests hold it to the real calls."""

import re
import subprocess
import sys

import pytest

from support import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text()
CALLS = [
    (dots.count("·"), f"{file}:{name}")
    for dots, name, file in re.findall(r"(?m)^\| ((?:· )*)`([\w.]+)` \| `(\S+\.py)` \|", PAGE)
]
# A process of its own, so that no earlier test has recorded the policy already.
TRACE = """
import sys
from eoq_framework.cli import main

def name(frame):
    return f"{frame.f_code.co_filename.rpartition('eoq_framework/')[2]}:{frame.f_code.co_qualname}"

def log(frame, event, _):
    if event == "call" and name(frame) in wanted:
        stack = []
        while frame:
            stack.insert(0, name(frame))
            frame = frame.f_back
        print("call", *(call for call in stack if call in wanted))

wanted = set(sys.argv[1:])
sys.setprofile(log)
main(["batch", "items.csv", "-o", "plan.csv"])
"""


@pytest.fixture(scope="module")
def stacks(tmp_path_factory):
    """For each call that the page names, as it is made: the named calls that it is within."""
    folder = tmp_path_factory.mktemp("row")
    table = re.search(r"(?s)cat > items.csv <<END\n(.*?)END\n", PAGE)[1].replace("\\$", "$")
    (folder / "items.csv").write_text(table)
    command = [sys.executable, "-c", TRACE, *(call for _, call in CALLS)]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return [line.split()[1:] for line in ended.stdout.splitlines() if line.startswith("call ")]


def as_stacks(calls):
    stack = []
    for depth, call in calls:
        stack = [*stack[:depth], call]
        yield stack


def first_not_made(calls, stacks):
    made = iter(stacks)
    return next((stack for stack in as_stacks(calls) if stack not in made), None)


def test_the_calls_are_made_in_that_order_and_within_each_other(stacks):
    assert len(CALLS) > 20
    assert first_not_made(CALLS, stacks) is None


def test_a_wrong_order_or_depth_is_noticed(stacks):
    *earlier, (depth, last) = CALLS
    assert first_not_made([*earlier, (depth + 1, last)], stacks)
    assert first_not_made([*CALLS, *CALLS[1:3]], stacks)
