"""Runs the examples of each page in order, as a reader would, in a throwaway environment.

A block whose first line is a comment with a file name is saved as that file. The output in a
`console` block may leave out lines, and may cut one short with " ...". A comment above a block
can say:

    <!-- not run: why -->     the block is skipped
    <!-- timings vary -->     its numbers and units of time may be any, and only its words count
    <!-- needs: FILE -->      it runs only if the folder that EOQF_DATA names has these real sales
"""

import doctest
import os
import re
import shutil
import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "plugins" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)^```$", re.M | re.S)
COMMAND = re.compile(r"^\$ ([^\n]*<<END\n.*?^END$|(?:[^\n]*\\\n)*[^\n]*)", re.M | re.S)
DECIMAL = re.compile(r"(\d[\d,]*\.\d+)")
TIMING = re.compile(r"\d[\d,.]*(x| [nµm]?s\b)?")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """What a page installs goes into an environment of its own, which also sees ours."""
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    [site] = home.glob("lib/*/site-packages")
    (site / "ours.pth").write_text(
        f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    )
    for name, module in {"eoqf": "eoq_framework", "pip": "pip", "pytest": "pytest"}.items():
        (home / "bin" / name).write_text(f'#!/bin/sh\nexec python -m {module} "$@"\n')
        (home / "bin" / name).chmod(0o755)
    shutil.copytree(ROOT / "examples", tmp_path / "work" / "examples")
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("PATH", str(home / "bin"), prepend=os.pathsep)

    def run(*script):
        ended = subprocess.run(
            ["bash", *script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        assert ended.returncode == 0, ended.stdout
        return ended.stdout

    return run


def is_shown_as(found, shown):
    """Whether two lines are equal, but for spacing and for rounding in a last decimal place."""
    found, shown = " ".join(found.split()), " ".join(shown.split())
    if shown.endswith(" ..."):
        shown = shown.removesuffix(" ...")
        found = found[: len(shown)]
    ours, theirs = DECIMAL.split(found), DECIMAL.split(shown)
    if ours[::2] != theirs[::2]:
        return False
    return all(map(is_rounded_alike, ours[1::2], theirs[1::2]))


def is_rounded_alike(found, shown):
    """Only a number of five digits or more may be off, and only by one in the last of them."""
    ours, theirs = (int(re.sub(r"\D", "", number)) for number in (found, shown))
    same_places = len(found.partition(".")[2]) == len(shown.partition(".")[2])
    return same_places and abs(ours - theirs) <= (1 if theirs >= 10_000 else 0)


def first_line_not_shown(output, expected, timings_vary=False):
    if timings_vary:
        output, expected = TIMING.sub("#", output), TIMING.sub("#", expected)
    lines = iter(output.splitlines())
    for line in filter(None, expected.splitlines()):
        if not any(is_shown_as(found, line) for found in lines):
            return line
    return None


@pytest.mark.parametrize(
    ("expected", "timings_vary", "passes"),
    [
        ("cost 1,278.11\ngrid 19x 2 ns agree", False, True),
        ("cost 1,278.12", False, False),
        ("cost 127.810", False, False),
        ("rate 0.96", False, False),
        ("grid 19x 2 ns agree\ncost 1,278.10", False, False),
        ("grid 19x ...", False, True),
        ("grid 19x", False, False),
        ("grid 0.5x 3.1 ms agree", False, False),
        ("grid 0.5x 3.1 ms agree", True, True),
        ("grid 0.5x 3.1 ms differ", True, False),
    ],
)
def test_the_comparison_of_output_can_fail(expected, timings_vary, passes):
    output = "cost   1,278.10\nrate 0.95\ngrid 19x  2 ns  agree\n"
    assert (first_line_not_shown(output, expected, timings_vary) is None) == passes


def copy_real_sales(name):
    """Whether the file is at hand."""
    if folder := os.environ.get("EOQF_DATA"):
        shutil.copy(Path(folder, name), name)
    return bool(folder)


@each_page
def test_examples(page, shell):
    namespace, faults = {"__name__": "page"}, []
    for comment, language, text in BLOCK.findall(page.read_text()):
        if comment.startswith("not run: ") or language == "text":
            continue
        if comment.startswith("needs: ") and not copy_real_sales(comment.split()[1]):
            continue
        if file := re.match(r"# ([\w-]+\.\w+)\n", text):
            Path(file[1]).write_text(text)
        elif language == "sh":
            shell("-ec", text)
        elif language == "console":
            _, *parts = COMMAND.split(text)
            for command, expected in zip(parts[::2], parts[1::2], strict=True):
                output = shell("-c", command)
                if line := first_line_not_shown(output, expected, comment == "timings vary"):
                    faults.append(f"$ {command}\nhas no {line!r} in\n{output}")
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(text, namespace, page.name, None, 0)
            assert doctest.DocTestRunner().run(session, clear_globs=False).failed == 0
            namespace = session.globs
        else:
            assert language == "python"
            exec(text, namespace)
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text()))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []
