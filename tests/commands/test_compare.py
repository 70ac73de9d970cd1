import csv
import subprocess
import sys

import pytest

import eoq_framework as eoqf
from support import PAPER, toml
from support.policies import plugin_source

COMMANDS = "compare solve batch report sweep sensitivity plot grid trajectory init policies new"
HOSTILE = "=1+1 <b>[red]$x$ 50% & _a_ | \x1b[2J"


def test_the_default_run(cli):
    result = cli("compare")
    rows = [line.split() for line in result.stdout.splitlines() if line[:1].isdigit()]
    assert [(row[1], row[-2], row[-1]) for row in rows] == [
        ("model-i", "1,278.10", "0.00"),
        ("model-iii", "1,277.80", "0.29"),
        ("model-ii", "1,276.41", "1.68"),
    ]
    assert "bundled paper example" in result.stderr
    assert "costs 3,151.50 a year" in result.stderr
    assert "--free cycle_length" in result.stderr


def test_free(cli):
    result = cli("compare", "--free", "cycle_length")
    assert "4,429.60" in result.stdout
    assert "--free" not in result.stderr


@pytest.mark.parametrize(
    "options",
    [["--terms"], ["--set", "max_discount=1", "--set", "a=7e11", "--set", "alpha=1e13", "--terms"]],
)
def test_fits_80_columns(cli, options):
    text = cli("compare", *options).stdout
    assert max(map(len, text.splitlines())) <= 80
    assert all(term in text for term in ("sales", "emergency purchase", "lost sales"))


def test_ties_are_shown(cli, cli_json):
    assert "Tied for best: model-i, model-ii and model-iii" in cli("compare", "--set", "y=1").stdout
    assert [row["rank"] for row in cli_json("compare", "--set", "y=1")["results"]] == [1, 1, 1]


def test_json_is_strict_and_precise(cli_json):
    best = cli_json("compare")["results"][0]
    assert best["profit"] == pytest.approx(1278.09798669, abs=1e-8)
    assert list(best["decisions"]) == ["price", "stock_fraction", "cycle_length"]
    nothing = cli_json("compare", "--set", "min_price=90")["results"][0]
    assert (nothing["status"], nothing["profit"]) == ("infeasible", None)


def test_the_extension_chooses_the_format(cli, tmp_path):
    assert cli("compare", "-o", "out.csv").stdout == ""
    with open(tmp_path / "out.csv") as file:
        assert float(next(csv.DictReader(file))["profit"]) == pytest.approx(1278.09798669)


@pytest.mark.parametrize("format", ["table", "json", "csv", "markdown", "latex"])
def test_model_iii_is_never_recommended_without_its_note(cli, tmp_path, format):
    cli("compare", "--set", "y=0.5", "--free", "T", "--format", format, "-o", "out")
    text = " ".join((tmp_path / "out").read_text().split())
    assert "flatters" in text
    assert "balanced" in text


@pytest.mark.parametrize(
    ("format", "inert"),
    [
        ("table", r"<b>[red]$x$ 50% & _a_ | \x1b[2J"),
        ("csv", ",'=1+1 "),
        ("markdown", r"\<b\>\[red\]\$x\$ 50% \& \_a\_ \|"),
        ("latex", r"$<$b$>${[}red{]}\$x\$ 50\% \& \_a\_"),
    ],
)
def test_users_text_stays_text(cli, tmp_path, format, inert):
    (tmp_path / "mine.py").write_text(plugin_source("-1") + f"    title = {HOSTILE!r}\n")
    text = cli("compare", "--plugin", "mine.py", "--format", format).stdout
    assert inert in " ".join(text.split())
    assert "\x1b" not in text


def test_the_scenario_is_not_overwritten(cli, tmp_path):
    (tmp_path / "item.toml").write_text(toml(PAPER))
    assert "also an input" in cli("compare", "item.toml", "-o", "./item.toml", code=2).stderr
    assert (tmp_path / "item.toml").read_text() == toml(PAPER)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compair", "did you mean compare"),
        ("compare --policy model-4", "there is no policy 'model-4'"),
        ("compare --family lots", "there is no family"),
        ("compare --free unit_cost", "not a decision"),
        ("compare --set unit_cost", "equals sign"),
        ("compare --set T=1 --free T", "both set and freed"),
        ("compare -o nowhere/out.txt", "folder does not exist"),
    ],
)
def test_usage_errors(cli, arguments, message):
    assert message in cli(*arguments.split(), code=2).stderr


@pytest.mark.parametrize("command", ["", *COMMANDS.split(), "check", "bench"])
def test_help_has_examples(cli, command):
    assert f"  eoqf {command}" in cli(*command.split(), "--help").stdout.partition("Examples:")[2]


def test_version(cli):
    assert cli("--version").stdout == f"eoqf {eoqf.__version__}\n"


@pytest.mark.parametrize("policy", eoqf.policies())
def test_init_writes_a_scenario_that_runs(cli, cli_json, policy):
    cli("init", "item.toml", "--policy", policy)
    found = {row["policy"]: row for row in cli_json("compare", "item.toml")["results"]}[policy]
    assert found["status"] == "optimal"
    assert found["inputs"].get("accounting", "balanced") == "balanced"
    assert "--force" in cli("init", "item.toml", code=2).stderr


def test_policies(cli, cli_json):
    sources = {row["policy"]: row["source"] for row in cli_json("policies")["results"]}
    assert (sources["model-i"], sources["disruptions"]) == ("built in", "eoqf-supply-risk")
    line = next(x for x in cli("policies", "model-i").stdout.splitlines() if "backorder_cost" in x)
    assert line.split()[:3] == ["backorder_cost", "σ", "currency/unit/year"]


def test_compare_imports_nothing_heavy():
    script = """
import sys
from eoq_framework.cli import main
main(["compare"], standalone_mode=False)
print({"polars", "matplotlib", "jinja2", "openpyxl", "scipy", "pandas"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")
