"""A file that is awkward but holds no more data costs about as much as a clean one."""

import json
import subprocess
import sys

import pytest
from openpyxl.utils import get_column_letter

from support import DATA
from support.memory import EOQF_WITH_PEAK
from support.workbooks import item, with_rows

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads memory use from /proc")


@pytest.fixture
def against_clean(race, fact, tmp_path):
    """Runs eoqf on a file, which may take twice the memory of the clean one at most."""

    def eoqf(content, command, *options):
        (tmp_path / "file").write_bytes(content)
        arguments = [sys.executable, "-c", EOQF_WITH_PEAK, command, "file", *options]
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)

    def run(group, files, name, *arguments):
        ended = race(group, name, lambda: eoqf(files[name], *arguments), rounds=5)
        clean = ended if name == "clean" else eoqf(files["clean"], *arguments)
        peak, usual = (int(process.stderr.split()[-1]) for process in (ended, clean))
        fact(f"{group}, {name}: {peak / 1e6:.0f} MB, {peak / usual:.2f}x")
        assert peak < 2 * usual
        return ended

    return run


def sheet(rows, blanks=(), after=""):
    def styled(line):
        return "".join(f'<c r="{column}{line}" s="1"/>' for column in blanks)

    return with_rows("".join(item(line, styled(line)) for line in range(3, rows + 2)) + after)


@pytest.mark.parametrize("name", ["clean", "a blank far right", "100 to a row", "blank rows"])
def test_styled_blank_cells(against_clean, size, name):
    rows = size(10_000, 300)
    below = range(rows + 2, 20 * rows)
    files = {
        "clean": sheet(rows),
        "a blank far right": sheet(rows, ["XFD"]),
        "100 to a row": sheet(rows, [get_column_letter(column) for column in range(5, 105)]),
        "blank rows": sheet(
            rows, after="".join(f'<row r="{n}"><c r="A{n}" s="1"/></row>' for n in below)
        ),
    }
    options = "-o", "plan.csv", "--format", "json"
    summary = json.loads(against_clean("styled blanks", files, name, "batch", *options).stdout)
    assert summary["total_profit"] == pytest.approx(-rows * (2 * 9000 * 60 * 2.4) ** 0.5)


@pytest.mark.parametrize(
    ("name", "said"),
    [("clean", "1,278.10"), ("a dotted key", "nested deeper"), ("deep JSON", "nested deeper")],
)
def test_nested_scenarios(against_clean, name, said):
    clean = (DATA / "paper.toml").read_bytes()
    files = {
        "clean": clean,
        "a dotted key": clean + b"a." * 20_000 + b"a = 1",
        "deep JSON": b'{"a":' * 190_000,
    }
    ended = against_clean("nested scenarios", files, name, "compare")
    assert said in ended.stdout + ended.stderr
