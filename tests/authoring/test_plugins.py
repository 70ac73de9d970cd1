import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import special

import eoq_framework as eoqf
from eoq_framework._policy.registry import Registry
from support import EOQF, PAPER, reference
from support.policies import model_i_with, plugin_source

PINS = {"price": 55, "stock_fraction": 0.5}
PLAIN = reference.profit("model-i", PAPER, 55, 0.5, 0.028)


def test_a_class_is_ranked_beside_the_models():
    ranking = eoqf.compare(PAPER, plugins=[model_i_with(lambda p, d: 1)])
    assert [s.policy for s in ranking] == ["model-i", "model-iii", "variant", "model-ii"]
    assert ranking["variant"].profit == pytest.approx(1277.09799)
    assert ranking["variant"].backend == "rust"
    assert "variant" not in eoqf.policies()


@pytest.mark.parametrize(
    "command",
    [
        "compare",
        "solve mine",
        "policies",
        "init --policy mine",
        "check --cases 2",
        "sweep --vary b=9,10",
        "sensitivity",
        "grid --format json",
        "trajectory --format json",
    ],
)
def test_one_file_works_with_every_command(cli, tmp_path, command):
    (tmp_path / "mine.py").write_text(plugin_source("-1"))
    text = cli(*command.split(), "--plugin", "mine.py").stdout
    assert ("market_potential" if "init" in command else "mine") in text


def swallowing(p, d):
    try:
        return math.exp(d.price / 50)
    except Exception:
        return 0.0


@pytest.mark.parametrize(
    ("cost", "amount", "advice"),
    [
        (lambda p, d: 7 if d.price > 50 else 0, 7, "eoqf.where"),
        (lambda p, d: max(d.price, 50), 55, "eoqf.maximum"),
        (lambda p, d: math.exp(d.price / 55), math.e, "eoqf.exp"),
        (lambda p, d: special.gammaln(d.stock_fraction), math.lgamma(0.5), "cannot be recorded"),
        (lambda p, d: np.interp(d.price, [50, 60], [0, 2]), 1, "cannot be recorded"),
        (lambda p, d: {25: 3}.get(p.unit_cost, 0), 3, "lookup"),
        (lambda p, d: int(d.price / 20), 2, "eoqf.floor"),
        (lambda p, d: 4 if type(d.price) is float else 0, 4, "not on their types"),
        (lambda p, d: 4 if np.isscalar(d.price) and d.price > 54 else 0, 4, "eoqf.where"),
        (swallowing, math.exp(1.1), "eoqf.exp"),
    ],
)
def test_untraceable_code_runs_in_python(cost, amount, advice):
    policy = model_i_with(cost)
    with pytest.warns(eoqf.EoqfWarning, match=advice):
        found = eoqf.solve(policy, PAPER | PINS)
    assert (found.backend, found.profit) == ("python", pytest.approx(PLAIN - amount))
    with pytest.warns(eoqf.EoqfWarning, match=advice):
        grid = eoqf.profit_grid(policy, PAPER, price=[55], stock_fraction=[0.5])
    assert grid[0, 0] == pytest.approx(PLAIN - amount)
    with pytest.raises(eoqf.TraceError, match=advice):
        eoqf.solve(policy, PAPER | PINS, backend="rust")


def test_the_warning_names_the_authors_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text(plugin_source("5 if d.price > 50 else 0"))
    line = "mine.py:9 (`extra = 5 if d.price > 50 else 0`)"
    assert cli("compare", "--plugin", "mine.py").stderr.count(line) == 1
    assert line in cli("compare", "--plugin", "mine.py", "--backend", "rust", code=1).stderr


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import absent_module", "mine.py did not load: ModuleNotFoundError"),
        ("def broken(:", "mine.py did not load: SyntaxError"),
        ("raise SystemExit(3)", "mine.py did not load"),
        ("x = 1", "defines no subclass"),
        (plugin_source("0", name="model-ii"), "the name model-ii is taken"),
        (plugin_source("p.no_such_key"), "mine failed at mine.py:9"),
        (plugin_source("'text'"), "mine failed"),
        (plugin_source("0") + "    decisions = ()", "has 0 decisions"),
    ],
)
def test_a_broken_plugin_leaves_the_others_running(cli, tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    result = cli("compare", "--plugin", "mine.py")
    assert message in result.stderr
    assert all(profit in result.stdout for profit in ("1,278.10", "1,277.80", "1,276.41"))
    assert "Traceback" in cli("compare", "--plugin", "mine.py", "--debug").stderr


def test_a_broken_entry_point_leaves_the_others_running(tmp_path):
    (tmp_path / "bad-1.dist-info").mkdir()
    (tmp_path / "bad-1.dist-info/METADATA").write_text("Name: bad\nVersion: 1\n")
    (tmp_path / "bad-1.dist-info/entry_points.txt").write_text("[eoqf]\naaa = absent_module\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    ended = subprocess.run([*EOQF, "compare"], env=environment, capture_output=True, text=True)
    assert (ended.returncode, "1,278.10" in ended.stdout) == (0, True)
    assert "plugin aaa (bad) did not load" in ended.stderr


def test_the_scaffold_installs_and_passes_its_tests(cli, tmp_path):
    cli("new", "shelf-space")
    install = ["pip", "install", "--quiet", "--no-deps", "--target", "site", "./shelf-space"]
    subprocess.run([sys.executable, "-m", *install], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    for command in (["policies"], ["compare"], ["compare", "shelf-space/example.toml"]):
        assert "shelf-space" in subprocess.check_output(EOQF + command, env=environment, text=True)
    report = subprocess.check_output([sys.executable, "-m", "pytest"], cwd="shelf-space", text=True)
    assert "3 passed" in report


@pytest.mark.parametrize("name", ["model-i", "2fast", "a;b", "taken"])
def test_the_scaffold_refuses_bad_names(cli, tmp_path, name):
    (tmp_path / "taken").mkdir()
    cli("new", name, code=2)
    assert [path.name for path in tmp_path.rglob("*")] == ["taken"]


@pytest.mark.parametrize(("name", "wins"), [("added-later", True), ("epq", False)])
def test_only_the_first_built_in_names_are_reserved(name, wins):
    shipped, own = (type("Named", (model_i_with(lambda p, d: 0),), {"name": name}) for _ in "ab")
    registry = Registry()
    registry.load("wheel", "built in", lambda: shipped)
    registry.load("mine", "mine.py", lambda: own)
    assert registry.find(name).policy_class is (own if wins else shipped)
    assert bool(registry.failures) is not wins
