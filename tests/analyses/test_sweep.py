import numpy as np
import pytest
from scipy import optimize

import eoq_framework as eoqf
from support import MODELS, PAPER, PAPER_FREE, read_rows, reference


@pytest.mark.parametrize(
    ("table", "key", "options"),
    [
        ("2", "cycle_length", "--policy model-i --vary T=0.022,0.025,0.042,0.045,0.048,0.05"),
        ("3", "price_sensitivity", "--vary b=7:11:5"),
    ],
)
def test_a_table_of_the_paper_is_one_command(cli_json, table, key, options):
    results = cli_json("sweep", *options.split())["results"]
    found = {(row["policy"], row["point"][key]): row["profit"] for row in results}
    for row in read_rows("published.csv"):
        if (row["table"], row["is_optimum"]) == (table, "yes"):
            expected = pytest.approx(float(row["profit"]), abs=0.01)
            assert found[row["policy"], float(row[key])] == expected


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("20,25", [20, 25]),
        ("20:30:3", [20, 25, 30]),
        ("-20%,0,+20%", [20, 25, 30]),
        ("±20%:3", [20, 25, 30]),
        (np.array([1, 2]), [1, 2]),
    ],
)
def test_ways_to_give_values(given, values):
    assert eoqf.sweep(PAPER, vary={"c_u": given}).values["unit_cost"].tolist() == values


def test_two_inputs_with_decisions_held():
    vary = {"salvage_price": [10, 15, 24], "holding_cost": [1, 9]}
    found = eoqf.sweep(PAPER, vary=vary, hold=["price", "t"])
    changed = {"salvage_price": np.repeat([10, 15, 24], 2), "holding_cost": np.tile([1, 9], 3)}
    expected = reference.profit("model-ii", PAPER | changed, 47.69160, 0.14150, 0.028)
    assert found.shape == (3, 2)
    np.testing.assert_allclose(found.results["model-ii"].profit, expected, atol=1e-3)


def test_the_switch_is_where_the_profits_cross():
    def lead(y):
        items = {k: np.array([v]) for k, v in (PAPER_FREE | {"backorder_fraction": y}).items()}
        return (
            reference.brute_force("model-i", items) - reference.brute_force("model-iii", items)
        )[0]

    [switch] = eoqf.sweep(PAPER_FREE, vary={"y": "0.5:0.95:4"}).switches
    assert (switch.before, switch.after) == (("model-iii",), ("model-i",))
    assert switch.value == pytest.approx(optimize.brentq(lead, 0.5, 0.95), abs=1e-5)


def test_an_invalid_point_is_marked(cli):
    result = cli("sweep", "--vary", "y=0.97,1.2", "--policy", "model-i")
    assert "1,278.10" in result.stdout
    assert "invalid" in result.stdout
    assert "backorder_fraction = 1.2" in result.stderr


def test_a_choice_can_vary():
    found = eoqf.sweep(PAPER, vary={"accounting": "published,balanced"}, policies=MODELS)
    assert found.results["model-ii"].profit == pytest.approx([1276.41299, 1277.76556])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "vary one or two"),
        ("--vary b=1:2:0.5", "FIRST:LAST:POINTS"),
        ("--vary unit_cots=1,2", "did you mean unit_cost"),
        ("--vary b=10%", "write +10%"),
        ("--vary b=1,2 --hold b", "not a decision"),
        ("--vary b=1:2:2000 --vary a=1:2:2000", "over the limit"),
    ],
)
def test_refusals(cli, options, message):
    assert message in cli("sweep", *options.split(), code=2).stderr


def test_sensitivity_follows_the_square_root_law():
    found = eoqf.sensitivity("eoq", change="25%")
    for effect in found.effects:
        expected = [-1609.96894 * share**0.5 for share in (0.75, 1.25)]
        assert [effect.profit_low, effect.profit_high] == pytest.approx(expected)
    assert len(found.effects) == 3


def test_sensitivity_is_ranked_and_keeps_to_ranges(cli_json):
    effects = {row["parameter"]: row for row in cli_json("sensitivity")["results"]}
    assert list(effects)[:2] == ["market_potential", "price_sensitivity"]
    slope, waiting = effects["price_sensitivity"], effects["backorder_fraction"]
    assert (slope["profit_low"], slope["profit_high"]) == pytest.approx((2451.49, 350.14), abs=0.01)
    assert (waiting["high"], waiting["profit_high"]) == pytest.approx((1, 1428.26743))
    assert "nearest allowed" in waiting["message"]
