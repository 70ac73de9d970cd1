import math
import re

import pytest

from eoq_framework._analysis import bench
from eoq_framework._solvers.baseline import spelling
from support.policies import plugin_source


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(bench, "_RUN", 0.002)
    monkeypatch.setattr(bench, "_PATIENCE", 0.001)


@pytest.mark.parametrize("policy", ["model-i", "disruptions"])
def test_every_work_is_timed_three_ways_and_checked(cli_json, policy):
    races = cli_json("bench", "--policy", policy, "--threads", 2)["results"]
    assert [race["work"] for race in races] == ["grid", "golden", "newton", "batch", "golden batch"]
    assert races[0]["baseline_count"] == races[0]["rust_count"]
    for race in races:
        assert (race["agrees"], race["baseline_agrees"]) == (True, True)
        assert race["speedup"] == race["python_seconds"] / race["rust_seconds"]
        assert race["baseline_speedup"] == race["baseline_seconds"] / race["rust_seconds"]
        assert race["one_thread_speedup"] == race["baseline_seconds"] / race["one_thread_seconds"]


@pytest.mark.parametrize("policy", ["vendor-buyer", "carbon-cap"])
def test_no_speed_up_is_claimed_over_branch_and_bound(cli, cli_json, policy):
    grid, *searches = cli_json("bench", "--policy", policy)["results"]
    assert grid["baseline_agrees"]
    assert [(race["one_thread_speedup"], race["agrees"]) for race in searches] == [(None, True)] * 3
    assert "branch and bound" in cli("bench", "--policy", policy, "--threads", 1).stdout


def test_it_fails_when_the_policy_as_written_differs(cli, monkeypatch):
    honest = bench.grid_of

    def skewed(item, axes, settings):
        return honest(item, axes, settings) + 100 * (settings.backend == "python")

    monkeypatch.setattr(bench, "grid_of", skewed)
    result = cli("bench", "--policy", "eoq", code=1)
    assert (result.stdout.count("DIFFER"), result.stdout.count("agree")) == (1, 3)
    said = " ".join(result.stderr.split())
    assert re.search(r"grid as written by 0\.0\d+; run `eoqf check eoq`", said)


def test_it_fails_when_the_generated_python_differs(cli, monkeypatch):
    monkeypatch.setitem(spelling.SPELLINGS, "add", spelling.Spelling("({0} + 1.001 * {1})"))
    result = cli("bench", "--policy", "eoq", code=1)
    assert result.stdout.count("DIFFER") == 4
    assert "batch in Python by" in " ".join(result.stderr.split())


def test_an_untraceable_policy_has_nothing_to_time(cli, tmp_path):
    (tmp_path / "mine.py").write_text(plugin_source("max(d.price, 50)"))
    said = " ".join(cli("bench", "--plugin", "mine.py", "--policy", "mine", code=1).stderr.split())
    assert "mine.py:9" in said
    assert "eoqf.maximum" in said
    assert "no speed-up to measure" in said


def test_an_item_whose_decision_cannot_move(cli_json):
    races = cli_json("bench", "--policy", "eoq", "--set", "demand_rate=0")["results"]
    assert {race["baseline_agrees"] for race in races} == {True}


def test_a_simulated_rule_is_refused(cli):
    assert "by simulation" in " ".join(cli("bench", "--policy", "min-max", code=2).stderr.split())


def test_the_source_runs_by_itself(cli):
    functions = {}
    exec(source := cli("bench", "--policy", "eoq", "--source").stdout, functions)
    assert "# each item: ['demand_rate', 'ordering_cost', 'holding_cost']\ndef closed" in source
    assert "# each row: []\n# each tick: 'order_quantity'\ndef grid" in source
    assert functions["grid"]([100.0, 8.0, 4.0], [()], [10.0, 20.0]) == [[-100.0, -80.0]]
    [(profit, quantity, *_)] = functions["closed_form"]([[9000.0, 60.0, 2.4]])
    assert (profit, quantity) == pytest.approx((-math.sqrt(2_592_000), math.sqrt(450_000)))
    assert "leave out --format" in cli("bench", "--source", "--format", "json", code=2).stderr
