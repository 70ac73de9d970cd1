"""Rules meet the same customers, so a tie is judged by their paired difference."""

import math
import pickle

import polars as pl
import pytest

import eoq_framework as eoqf
from support.lost_sales import BaseStock, Capped, instance
from support.renewal import ITEM, MinMax


def base_stock(level):
    def order(self, p, d, stock):
        return eoqf.maximum(level - stock.position, 0)

    return type("Fixed", (eoqf.Rule,), {"name": f"to-{level}", "decisions": (), "order": order})


CLOSE = ITEM | {"ordering_cost": 0}
PAIR = [base_stock(34), base_stock(34.02)]


def test_a_gap_far_within_each_interval_is_no_tie():
    """Between two whole levels the exact cost is a straight line."""
    exact = 0.02 * (MinMax(CLOSE).cost(34, 35) - MinMax(CLOSE).cost(33, 34))
    found = eoqf.compare(CLOSE, policies=PAIR)
    last = found.to_dict()["results"][-1]
    assert abs(exact) < last["profit_error"] / 2
    assert found.winners == ("to-34" if exact > 0 else "to-34.02",)
    assert abs(last["gap_to_best"] - abs(exact)) < 1.5 * last["gap_error"] < abs(exact) / 2
    assert pickle.loads(pickle.dumps(found)).winners == found.winners


def test_a_plan_and_a_sweep_judge_alike():
    [winner] = eoqf.compare(CLOSE, policies=PAIR).winners
    for rules in PAIR, PAIR[::-1]:
        assert eoqf.plan(pl.DataFrame(CLOSE), policies=rules)["policy"][0] == winner
    swept = eoqf.sweep(CLOSE, vary={"holding_cost": [12, 12.01]}, policies=PAIR)
    assert [list(names) for names in swept.winners] == [[winner]] * 2


def test_the_paired_interval_holds_the_exact_gap_about_95_times_in_100():
    exact = MinMax(CLOSE).cost(35, 36) - MinMax(CLOSE).cost(33, 34)
    rules, held = [base_stock(34), base_stock(36)], 0
    for seed in range(100, 200):
        found = eoqf.compare(CLOSE, policies=rules, seed=seed, precision="2%")
        gap, error = found["to-36"].cost - found["to-34"].cost, found.to_dict()["results"][1]
        held += abs(gap - exact) <= error["gap_error"]
    assert 88 <= held <= 98


def test_the_cap_is_worth_a_quarter_of_a_percent():
    found = eoqf.compare(instance(39, 1), policies=[BaseStock, Capped])
    assert found.winners == ("capped",)
    assert (found[1].cost - found[0].cost) / 52 == pytest.approx(7.8626 - 7.8425, abs=0.003)


def test_precision_narrows_both_intervals(cli_json):
    def errors(*more):
        found = cli_json("compare", "--policy", "min-max", "--policy", "order-up-to", *more)[
            "results"
        ][-1]
        return found["profit_error"] / found["cost"], found["gap_error"]

    (own, paired), (finer, finer_paired) = errors(), errors("--precision", "0.05%")
    assert finer <= min(0.0005, own / 2)
    assert finer_paired < paired / 2


def test_precision_in_a_simulation():
    levels = {"reorder_point": 20, "order_up_to": 93}
    found = eoqf.simulate("min-max", ITEM | levels, precision=0.0001)
    assert abs(found.cost - 879.7512) < 1.5 * found.profit_error < 1.5 * 0.088
    with pytest.raises(eoqf.InputError, match="keep one"):
        eoqf.simulate("min-max", ITEM | levels, precision=0.01, years=5)


@pytest.mark.parametrize("precision", [0, -1, 0.5, "tight", math.nan, True])
def test_a_bad_precision_is_refused(precision):
    with pytest.raises(eoqf.InputError, match="precision = "):
        eoqf.compare(ITEM, precision=precision)
