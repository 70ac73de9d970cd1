"""What was written against a release still works, and what it stored still opens."""

import shutil
from pathlib import Path

import pytest

from eoq_framework.cli import main
from released import replay, surface
from released.replay import RELEASES, recorded
from released.values import changes, plain, read

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def each(names):
    cases = [(release, name) for release in RELEASES for name in names(release)]
    ids = [f"{release.name}-{name}" for release, name in cases]
    return pytest.mark.parametrize(("release", "name"), cases, ids=ids)


@pytest.fixture
def copy(release, tmp_path, monkeypatch):
    """Works in a copy of the release's folder, since commands write."""
    monkeypatch.chdir(shutil.copytree(release, tmp_path / release.name))


def test_the_releases_are_held():
    assert {"3b30a07", "351415a"} <= {release.name for release in RELEASES}


@every_release
def test_the_python_api_only_grows(release):
    assert list(surface.api_breaks(recorded(release, "api"), surface.public_api())) == []


@every_release
def test_the_commands_only_grow(release):
    now = surface.command_line(main)
    assert list(surface.command_breaks(recorded(release, "options"), now)) == []


@each(lambda release: recorded(release, "program"))
@pytest.mark.usefixtures("copy")
def test_the_program_gives_its_values(release, name):
    now = plain(replay.program(release)[name]())
    assert list(changes(recorded(release, "program")[name], now)) == []


@each(lambda release: recorded(release, "exits"))
@pytest.mark.usefixtures("copy")
def test_a_command_gives_its_output(release, name):
    result, files = replay.run(name)
    assert result.exit_code == recorded(release, "exits")[name], result.output
    for file in files:
        assert file.stat().st_size
        if file.parent.name == "written":
            assert list(changes(read(release / file), read(file))) == [], file


@each(lambda release: sorted(file.name for file in release.glob("written/plan.*")))
@pytest.mark.usefixtures("copy")
def test_a_plan_is_planned_again(release, name):
    def plan(items, options=""):
        target = f"unkept/plan{Path(name).suffix}"
        replay.run(f"eoqf batch {items} --scenario catalogue.toml {options} -o {target}")
        return read(Path(target))

    stored = read(release / "written" / name)
    assert list(changes(stored, plan(f"written/{name}"))) == []

    # With other inputs, an old result that is kept or read as a pin shows.
    dearer = "--set inspection_cost=0.3" if release.name == "3b30a07" else "--set holding_rate=0.3"
    again, afresh = plan(f"written/{name}", dearer), plan("catalogue.csv", dearer)
    assert again[0].keys() == afresh[0].keys()
    assert list(changes(afresh, again)) == []
    assert again[0]["profit"] < stored[0]["profit"]


@every_release
def test_pickles_open_whole_in_a_fresh_process(release):
    now = replay.reopened(release)
    failures = [f"{name}: {found}" for name, found in now.items() if isinstance(found, str)]
    assert not failures, "\n".join(failures)
    assert list(changes(recorded(release, "pickles"), now, stored=True)) == []
