"""Every command takes a policy and a scenario in the same way."""

from pathlib import Path

import pytest

from support import PAPER, toml

COMMANDS = {
    "compare": (),
    "solve": (),
    "sensitivity": (),
    "trajectory": (),
    "sweep": ("--vary", "unit_cost=24,25"),
    "grid": ("--vary", "price=45,46"),
    "check": ("--cases", 1),
}


@pytest.fixture(autouse=True)
def scenario(cli):
    Path("item.toml").write_text(toml(PAPER | {"unit_cost": 24}))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_policy_comes_before_or_after_the_file_or_as_an_option(cli, command):
    ways = ["model-ii", "item.toml"], ["item.toml", "model-ii"], ["item.toml", "--policy=model-ii"]
    first, *others = (cli(command, *way, *COMMANDS[command]).stdout for way in ways)
    assert others == [first, first]
    assert first != cli(command, "model-iii", "item.toml", *COMMANDS[command]).stdout


def test_a_plot_takes_a_policy(cli):
    cli("plot", "inventory", "model-ii", "-o", "own.svg")
    assert "Model II:" in Path("own.svg").read_text()


def test_a_batch_takes_a_policy(cli):
    Path("items.csv").write_text("demand,order cost,holding cost,backorder cost\n9000,60,2.4,11\n")
    assert ",eoq,optimal,-1609.96" in cli("batch", "eoq", "items.csv", "-o", "-").stdout
    assert "--scenario" in cli("batch", "items.csv", "item.toml", "-o", "-", code=2).stderr


def test_several_policies_are_ranked(cli_json):
    ranked = cli_json("compare", "model-ii", "item.toml", "--policy", "model-iii")["results"]
    assert {result["policy"] for result in ranked} == {"model-ii", "model-iii"}


def test_solve_takes_the_best_policy_unless_told(cli_json):
    assert cli_json("solve", "item.toml")["policy"] == "model-i"


def test_a_file_without_an_extension_is_still_a_scenario(cli_json):
    Path("item.toml").rename("epq")
    assert cli_json("compare", "epq")["family"] == "imperfect-lots"
    assert cli_json("solve", "epq")["policy"] == "epq"


def test_init_takes_a_policy(cli):
    cli("init", "r-q", "own.toml")
    assert "fill_rate = 0.99" in Path("own.toml").read_text()
    assert "eoqf init epq item.toml" in cli("init", "epq").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "modle-i"], "did you mean model-i"),
        (["compare", "item.toml", "more.toml"], "give one"),
        (["solve", "model-i", "model-ii"], "keep one"),
        (["check", "mine.py"], "--plugin mine.py"),
    ],
)
def test_mistakes_are_named(cli, arguments, message):
    assert message in cli(*arguments, code=2).stderr
