import math
import re
import time

import numpy as np
import pytest

from eoq_framework._bench import races as racing
from eoq_framework._bench import timing
from eoq_framework._bench.source import SPELLINGS, Function, Spelling
from support.policies import plugin_source


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(timing, "_RUN", 0.002)
    monkeypatch.setattr(timing, "_PATIENCE", 0.001)


FORMULA = ["grid", "golden", "newton", "batch"]


@pytest.mark.parametrize(
    ("arguments", "works"),
    [
        ("model-i", [*FORMULA, "golden batch"]),
        ("disruptions", [*FORMULA, "golden batch"]),
        ("carbon-cap", FORMULA),
        ("vendor-buyer", FORMULA),
        ("min-max", ["simulation", "search"]),
        ("order-up-to --set order_up_to=99 --set review_period=0.1", ["simulation"]),
    ],
)
def test_every_work_is_timed_three_ways_and_checked(cli_json, arguments, works):
    races = cli_json("bench", *arguments.split(), "--threads", 2)["results"]
    assert [race["work"] for race in races] == works
    for race in races:
        assert race["baseline_count"] == race["rust_count"] or race["work"] != "grid"
        assert (race["agrees"], race["baseline_agrees"]) == (True, True)
        assert race["speedup"] == race["python_seconds"] / race["rust_seconds"]
        assert race["baseline_speedup"] == race["baseline_seconds"] / race["rust_seconds"]
        assert race["one_thread_speedup"] == race["baseline_seconds"] / race["one_thread_seconds"]


LOOSE = """\
from eoq_framework.default_plugins.eoq import EOQ


class Loose(EOQ):
    name = "loose"

    def costs(self, p, d):
        return {**super().costs(p, d), "loose units": 0.5 * (d.order_quantity % 100)}
"""


def test_it_says_when_python_has_another_search(cli, cli_json, tmp_path):
    (tmp_path / "loose.py").write_text(LOOSE)
    found = cli_json("bench", "loose", "--plugin", "loose.py")
    assert found["same_search"] is False
    assert all(race["baseline_agrees"] and race["baseline_seconds"] for race in found["results"])
    assert "another search" in " ".join(cli("bench", "vendor-buyer").stdout.split())
    assert cli_json("bench", "eoq")["same_search"] is True


def test_waiting_counts_for_neither_language():
    def waiting(settings=None):
        time.sleep(0.02)
        return np.zeros(1)

    watch = timing.Stopwatch()
    watch.timed(Function("waiting", "", waiting))
    alone, together = timing.in_rust(waiting, threads=2)
    assert max(watch.seconds, alone.seconds) < 0.02 <= together.seconds


def test_it_fails_when_the_policy_as_written_differs(cli, monkeypatch):
    honest = racing.grid_of

    def skewed(item, axes, settings):
        return honest(item, axes, settings) + 100 * (settings.backend == "python")

    monkeypatch.setattr(racing, "grid_of", skewed)
    result = cli("bench", "--policy", "eoq", code=1)
    assert (result.stdout.count("DIFFER"), result.stdout.count("agree")) == (1, 3)
    said = " ".join(result.stderr.split())
    assert re.search(r"grid as written by 0\.0\d+; run `eoqf check eoq`", said)


def test_it_fails_when_the_generated_python_differs(cli, monkeypatch):
    monkeypatch.setitem(SPELLINGS, "add", Spelling("({0} + 1.001 * {1})"))
    result = cli("bench", "--policy", "eoq", code=1)
    assert result.stdout.count("DIFFER") == 4
    assert "batch in Python by" in " ".join(result.stderr.split())


def test_an_untraceable_policy_has_nothing_to_time(cli, tmp_path):
    (tmp_path / "mine.py").write_text(plugin_source("max(d.price, 50)"))
    said = " ".join(cli("bench", "--plugin", "mine.py", "--policy", "mine", code=1).stderr.split())
    assert "mine.py:9" in said
    assert "eoqf.maximum" in said
    assert "no speed-up to measure" in said


def test_an_item_that_rust_is_unsure_of_is_not_compared():
    rust, other = np.ma.masked_array([1.0, 5.0, 9.0], [False, True, False]), np.array([1.0, 0, 8])
    assert timing.gap(rust, other, money=2.0) == 0.1


def test_an_item_whose_decision_cannot_move(cli_json):
    races = cli_json("bench", "--policy", "eoq", "--set", "demand_rate=0")["results"]
    assert {race["baseline_agrees"] for race in races} == {True}


RULE = """\
import eoq_framework as eoqf


class Mine(eoqf.Rule):
    name = "mine"
    decisions = (eoqf.Decision("level"),)

    def order(self, p, d, stock):
        return eoqf.maximum({} - stock.position, 0.0)
"""


def test_a_rule_that_fails_on_plain_floats_still_gets_its_speed_up(cli, cli_json, tmp_path):
    level = "eoqf.where(stock.last_demand > 0, d.level + 1 / stock.last_demand, d.level)"
    (tmp_path / "mine.py").write_text(RULE.format(level))
    arguments = "bench", "mine", "--plugin", "mine.py", "--set", "level=40"
    [race] = cli_json(*arguments)["results"]
    assert (race["baseline_agrees"], race["python_seconds"], race["agrees"]) == (True, None, None)
    said = " ".join(cli(*arguments).stdout.split())
    assert re.search(r"as written: not timed.* mine\.py:9.*division by zero", said)


def test_it_fails_when_a_rule_as_written_differs(cli, tmp_path):
    (tmp_path / "mine.py").write_text(RULE.format("d.level + (type(stock.net) is float)"))
    result = cli("bench", "mine", "--plugin", "mine.py", "--set", "level=40", code=1)
    assert "costs: simulation as written by" in " ".join(result.stderr.split())


def test_it_fails_when_the_generated_step_differs(cli, monkeypatch):
    monkeypatch.setitem(SPELLINGS, "add", Spelling("({0} + 1.001 * {1})"))
    assert "search in Python by" in " ".join(cli("bench", "min-max", code=1).stderr.split())


@pytest.mark.parametrize("policy", ["truckload", "min-max"])
def test_no_function_of_the_source_hides_another(cli, policy):
    names = re.findall(r"^# .*\ndef (\w+)", source := cli("bench", policy, "--source").stdout, re.M)
    exec(source, functions := {})
    assert len(set(names)) == len(names) > 3
    assert set(names) <= functions.keys()


def test_the_source_runs_by_itself(cli):
    functions = {}
    exec(source := cli("bench", "--policy", "eoq", "--source").stdout, functions)
    assert "# each item: ['demand_rate', 'ordering_cost', 'holding_cost']\ndef closed" in source
    assert "# each row: []\n# each tick: 'order_quantity'\ndef grid" in source
    assert functions["grid"]([100.0, 8.0, 4.0], [()], [10.0, 20.0]) == [[-100.0, -80.0]]
    [(profit, quantity, *_)] = functions["closed_form"]([[9000.0, 60.0, 2.4]])
    assert (profit, quantity) == pytest.approx((-math.sqrt(2_592_000), math.sqrt(450_000)))
    assert "leave out --format" in cli("bench", "--source", "--format", "json", code=2).stderr
