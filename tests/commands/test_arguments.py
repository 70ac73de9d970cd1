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


@pytest.mark.parametrize("words", ["inventory model-ii", "item.toml model-ii inventory"])
def test_a_plot_takes_a_policy(cli, words):
    cli("plot", *words.split(), "-o", "own.svg")
    assert "Model II:" in Path("own.svg").read_text()


def test_a_policy_may_be_named_twice(cli_json):
    assert cli_json("solve", "epq", "--policy", "epq")["policy"] == "epq"
    assert cli_json("policies", "--policy", "epq")["policy"] == "epq"


def test_a_check_takes_values(cli):
    refusal = cli("check", "epq", "--set", "production_rate=1", code=2).stderr
    assert "it must be above demand_rate" in refusal


def test_a_batch_takes_a_policy(cli):
    Path("items.csv").write_text("demand,order cost,holding cost,backorder cost\n9000,60,2.4,11\n")
    assert ",eoq,optimal,-1609.96" in cli("batch", "eoq", "items.csv", "-o", "-").stdout
    assert "--scenario" in cli("batch", "items.csv", "item.toml", "-o", "-", code=2).stderr
    assert "--history" in cli("simulate", "item.toml", "items.csv", code=2).stderr


def test_several_policies_are_ranked(cli_json):
    ranked = cli_json("compare", "model-ii", "item.toml", "--policy", "model-iii")["results"]
    assert {result["policy"] for result in ranked} == {"model-ii", "model-iii"}


def test_solve_takes_the_best_policy_unless_told(cli_json):
    assert cli_json("solve", "item.toml")["policy"] == "model-i"


def test_a_file_without_an_extension_is_still_a_scenario(cli_json):
    Path("item.toml").rename("epq")
    assert cli_json("compare", "epq")["family"] == "imperfect-lots"
    assert cli_json("solve", "epq")["policy"] == "epq"


def test_a_file_does_not_hide_a_policy_unseen(cli, cli_json):
    Path("model-ii").write_text(toml(PAPER))
    assert "for the policy, give --policy model-ii" in cli("sensitivity", "model-ii").stderr
    assert "taken as the file" not in cli("compare", "model-i", "model-ii").stderr
    assert [r["policy"] for r in cli_json("compare", "model-ii", "item.toml")["results"]] == [
        "model-ii"
    ]


def test_init_leaves_a_plugin_whole(cli):
    source = "from eoq_framework.default_plugins.eoq import EOQ\nclass Own(EOQ): name = 'own'\n"
    Path("own.py").write_text(source)
    assert "--plugin own.py" in cli("init", "own.py", "--force", code=2).stderr
    refusal = cli("init", "own", "--plugin", "own.py", "-o", "own.py", "--force", code=2).stderr
    assert "also an input" in refusal
    assert Path("own.py").read_text() == source
    assert "add --policy own" in cli("init", "--plugin", "own.py").stderr


def test_a_name_that_misleads_about_the_format_draws_a_warning(cli):
    assert "own.json gets TOML" in cli("init", "own.json").stderr
    assert "warning" not in cli("init", "own.toml").stderr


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
        (["batch", "mine.py", "-o", "plan.csv"], "--plugin mine.py"),
        (["policies", "mine.py"], "load that file with --plugin"),
        (["solve", "credit"], "or load your own with --plugin"),
        (["compare", "credit"], "no such file or policy"),
        (["compare", "uncertain-demand"], "--family uncertain-demand"),
        (["report", "item.toml", "page.html"], "a file to write follows -o"),
        (["report", "eoq", "-o", "page.pdf"], "use .html"),
        (["init", "eoq", "items.xlsx"], "use .toml"),
        (["batch", "item.toml", "-o", "plan.csv"], "eoqf compare item.toml"),
        (["simulate", "items.csv", "--item=A", "-o", "plan.csv"], "--item is for one item"),
    ],
)
def test_mistakes_are_named(cli, arguments, message):
    assert message in cli(*arguments, code=2).stderr
