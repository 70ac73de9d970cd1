"""Runs the examples of each page in order, as a reader would, in a throwaway environment.

A block whose first line is a comment with a file name is saved as that file.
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
BLOCK = re.compile(r"^(<!-- not run: [^\n]*\n)?```(\w+)\n(.*?)^```$", re.M | re.S)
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


def assert_shows(output, expected):
    lines = iter(output.splitlines())
    for line in expected:
        pattern = ".*".join(map(re.escape, line.split("...")))
        assert any(re.fullmatch(pattern, found) for found in lines), f"no {line!r} in\n{output}"


@each_page
def test_examples(page, shell):
    namespace = {"__name__": "page"}
    for excused, language, text in BLOCK.findall(page.read_text()):
        if excused or language == "text":
            continue
        if file := re.match(r"# ([\w-]+\.\w+)\n", text):
            Path(file[1]).write_text(text)
        elif language == "sh":
            shell("-ec", text)
        elif language == "console":
            for command, *expected in map(str.splitlines, re.split(r"(?m)^\$ ", text)[1:]):
                assert_shows(shell("-c", command), expected)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(text, namespace, page.name, None, 0)
            assert doctest.DocTestRunner().run(session, clear_globs=False).failed == 0
            namespace = session.globs
        else:
            assert language == "python"
            exec(text, namespace)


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
