"""A backtest replays what its rules would have done, on what they could have known."""

import dataclasses
import json
import math
import pickle

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from scipy import stats

import eoq_framework as eoqf
from eoq_framework.cli import main
from support.sales import WEEKLY, date_of, history_of, items_of, replay, seasonal_sales

SOLD = seasonal_sales(40, 130)
HISTORY = history_of(SOLD)


def four_weeks_of_the_mean(sold):
    def wanted(period, position):
        return max(math.floor(4 * sold[period - 13 : period].sum() / 13 - position + 0.5), 0)

    return wanted


def moving_average(items, keys, history=HISTORY, **options):
    return eoqf.backtest(
        items, keys, history=history, policies="moving-average", overrides={"cover": 4}, **options
    )


def test_the_moving_average_against_a_plain_loop():
    in_stock = np.random.default_rng(1).random(SOLD.shape) > 0.05
    found = moving_average(None, WEEKLY, history_of(SOLD, in_stock), start=date_of(78))
    rows = found.items.filter(policy="moving-average")
    for item, sold in enumerate(SOLD.T):
        stock, lost, _ = replay(sold, four_weeks_of_the_mean(sold), 78, 2) * in_stock[78:, item]
        assert -rows["profit"][item] == pytest.approx(0.2 * stock.sum() + lost.sum())
        assert rows["fill_rate"][item] == pytest.approx(
            1 - lost.sum() / (sold * in_stock[:, item])[78:].sum()
        )
    record = found["moving-average"]
    assert (record.profit, record.stock) == pytest.approx(
        (rows["profit"].sum(), rows["stock"].sum())
    )
    assert found.periods.filter(policy="moving-average")["cost"].sum() == pytest.approx(
        -record.profit
    )


def test_items_with_their_own_lead_times_reviews_costs_and_backorders():
    lead, review, waiting = np.arange(40) % 4, 1 + np.arange(40) % 3, np.arange(40) % 2
    fixed = np.arange(40) * 0.01
    items = items_of(
        40,
        lead_time=lead / 52,
        review_period=review / 52,
        backorder_fraction=waiting,
        ordering_cost=fixed,
    )
    items = items.rename({key: f"{key} (years)" for key in ("lead_time", "review_period")})

    class Level(eoqf.Rule):
        name, decisions = "level", ()

        def order(self, p, d, stock):
            return eoqf.maximum(60 - stock.position, 0)

    keys = {key: x for key, x in WEEKLY.items() if key != "lead_time"} | {"backorder_cost": 52}
    found = eoqf.backtest(items, keys, history=HISTORY, start=date_of(78), policies=[Level])
    for item, cost in enumerate(-found.items.filter(policy="level")["profit"]):
        net, unmet, orders = replay(
            SOLD[:, item], lambda _, position: max(60 - position, 0), 78, lead[item],
            warm_up=7, waiting=waiting[item], review=review[item],
        )  # fmt: skip
        shortage = np.maximum(-net, 0) if waiting[item] else unmet
        assert cost == pytest.approx(
            np.sum(0.2 * np.maximum(net, 0) + shortage + fixed[item] * (orders > 0))
        )


def test_the_static_plan_is_a_normal_safety_stock_on_all_of_the_past():
    rows = moving_average(None, WEEKLY, start=date_of(78)).items.filter(policy="static-plan")
    for item, sold in enumerate(SOLD.T[:10]):

        def wanted(period, position, sold=sold):
            spread = sold[:period].std(ddof=1) * math.sqrt(3)
            level = 3 * sold[:period].mean() + stats.norm.ppf(1 / 1.2) * spread
            return max(math.floor(level - position + 0.5), 0)

        stock, lost, _ = replay(sold, wanted, 78, 2)
        assert -rows["profit"][item] == pytest.approx(0.2 * stock.sum() + lost.sum())


def test_the_tables_own_settings():
    low, high = np.arange(40.0) + 5, np.arange(40.0) * 3 + 5
    found = moving_average(
        items_of(40, reorder_point=low, order_up_to=high), WEEKLY, start=date_of(78)
    )
    for item, cost in enumerate(-found.items.filter(policy="own-settings")["profit"]):

        def wanted(_, position, item=item):
            return high[item] - position if position <= low[item] else 0

        stock, lost, _ = replay(SOLD[:, item], wanted, 78, 2)
        assert cost == pytest.approx(0.2 * stock.sum() + lost.sum())


def test_a_delivery_within_a_period_comes_after_part_of_its_demand():
    class Ten(eoqf.Rule):
        name, decisions = "ten", ()

        def order(self, p, d, stock):
            return 10.0

    keys = WEEKLY | {"lead_time": (1 + 3 / 7) / 52}
    found = eoqf.backtest(None, keys, history=history_of(np.full((30, 1), 14)), policies=[Ten])
    # Six of the 14 are asked for before the delivery, and get the two that are left of the last.
    assert (found["ten"].fill_rate, found["ten"].stock) == pytest.approx((10 / 14, 2), 1e-5)


@pytest.mark.parametrize(
    ("seed", "start", "cut", "days", "keys"),
    [
        (0, 78, 100, 7, {}),
        (1, 30, 53, 7, {"ordering_cost": 5, "pack_size": 3}),
        (2, 56, 57, 7, {"fill_rate": 0.95}),
        (3, 100, 110, 7, {"lead_time": "30 weeks"}),
        (4, 60, 100, 1, {"lead_time": "5 days"}),
    ],
)
@pytest.mark.filterwarnings("ignore:the history has only")
def test_changing_the_future_changes_no_earlier_order(seed, start, cut, days, keys):
    """The closing stock shows every order that has arrived, and the settings show the rest."""
    sold, rng = seasonal_sales(12, 130, seed), np.random.default_rng(seed)
    sold[:cut, -1] = 0  # An item that is yet to be launched.
    changed = np.vstack([sold[:cut], rng.gamma(1, 80, sold[cut:].shape)])
    flags = rng.random(sold.shape) > 0.05
    histories = (
        history_of(sold, flags, days),
        history_of(changed, np.vstack([flags[:cut], ~flags[cut:]]), days),
    )
    first, second = (
        eoqf.backtest(None, WEEKLY | keys, history=own, start=date_of(start, days))
        for own in histories
    )
    for record in first.results:
        ours, theirs = (own.periods.filter(policy=record.policy) for own in (first, second))
        assert ours.head(cut - start).equals(theirs.head(cut - start))
        assert ours["ordered"][cut - start] == theirs["ordered"][cut - start]
        assert not ours.equals(theirs)
        assert record.settings == second[record.policy].settings


def test_projected_stock_wins_where_there_is_a_season():
    found = eoqf.backtest(None, WEEKLY, history=HISTORY)
    assert (found.best.policy, found.first) == ("projected-stock", str(date_of(87)))
    assert all(record.gap_to_best > record.gap_error > 0 for record in found.results[1:])
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


@pytest.mark.parametrize(
    ("key", "goal"), [("fill_rate", 0.9), ("fill_rate", 0.98), ("service_level", 0.9)]
)
def test_a_goal_is_met_out_of_sample_without_costs(key, goal):
    history = history_of(seasonal_sales(150, 160, 2))
    found = eoqf.backtest(
        None, {"lead_time": "2 weeks", key: goal}, history=history, policies="projected-stock"
    )
    assert getattr(found["projected-stock"], key) == pytest.approx(goal, abs=0.015)
    assert found.to_dict()["results"][0]["profit"] is None


def test_the_order_of_the_rows_does_not_matter():
    shuffled = HISTORY.sample(fraction=1, shuffle=True, seed=1)
    ours, theirs = (eoqf.backtest(None, WEEKLY, history=own) for own in (HISTORY, shuffled))
    assert [r.profit for r in ours.results] == pytest.approx([r.profit for r in theirs.results])


class Remembers(eoqf.Rule):
    """The moving average once more, as a stranger would write it."""

    name = "remembers"
    decisions = (eoqf.Decision("weeks", upper=10),)

    def order(self, p, d, stock):
        recent = [stock.last_demand, *(getattr(stock.state, f"y{k}") for k in range(12))]
        for k, demand in enumerate(recent[:12]):
            setattr(stock.state, f"y{k}", demand)
        return eoqf.maximum(d.weeks * sum(recent) / 13 - stock.position, 0)


class Negative(eoqf.Rule):
    name, decisions = "negative", ()

    def order(self, p, d, stock):
        return 5 - stock.last_demand


class Branching(Negative):
    name = "branching"

    def order(self, p, d, stock):
        return 5 if stock.position < 3 else 0


def test_a_strangers_rule_is_tuned_and_a_faulty_one_is_skipped():
    rules = [Remembers, Negative, Branching, "moving-average"]
    pinned = eoqf.backtest(
        None, WEEKLY, history=HISTORY, policies=rules, overrides={"weeks": 4, "cover": 4}
    )
    assert pinned["remembers"].profit == pytest.approx(pinned["moving-average"].profit)
    assert "negative or undefined order" in pinned.skipped["negative"]
    assert "eoqf.where" in pinned.skipped["branching"]
    tuned = eoqf.backtest(None, WEEKLY, history=HISTORY, policies=[Remembers])
    assert 2 < tuned["remembers"].settings["weeks"] < 4


def test_a_rule_with_its_own_step():
    class Daily(eoqf.Rule):
        name, decisions = "own-step", ()

        def step(self, p, d, now):
            demand = now.demand(p.demand_rate)
            unmet = eoqf.maximum(demand - 5, 0)
            flows = {"demand": demand, "unmet": unmet, "lost": unmet, "ordered": 5, "received": 5}
            return eoqf.Flows(costs={"lost": unmet}, on_hand=0, backlog=0, **flows)

    found = eoqf.backtest(None, WEEKLY, history=HISTORY, start=date_of(78), policies=[Daily])
    assert -found["own-step"].profit == pytest.approx(np.maximum(SOLD[78:] - 5, 0).sum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2023-01-09"}, "choose from 2023-02-06"),
        ({"start": "soon"}, "write it as 2025-06-23"),
        ({"policies": "eoq"}, "no rule to replay"),
        ({"forecaster": "sesonal"}, "seasonal"),
        ({"overrides": {"smoothing": 2}}, "smoothing = 2"),
        ({"prove": True}, "no option 'prove'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(eoqf.InputError, match=message):
        eoqf.backtest(None, WEEKLY, history=HISTORY, **options)


def test_the_command(tmp_path):
    HISTORY.write_csv(sales := tmp_path / "sales.csv")
    rows, plot = tmp_path / "rows.csv", tmp_path / "record.svg"
    keys = [f"--set={key}={value}" for key, value in WEEKLY.items()]
    files = ["--history", sales, "--rows", rows, "--plot", plot]
    ended = CliRunner().invoke(main, ["backtest", *map(str, files), *keys, "--format", "json"])
    results = json.loads(ended.stdout)["results"]
    assert results[0].keys() >= {"policy", "profit", "fill_rate", "service_level", "stock"}
    by_rule = pl.read_csv(rows).group_by("policy").agg(pl.col("profit").sum())
    assert dict(by_rule.rows()) == pytest.approx({own["policy"]: own["profit"] for own in results})
    assert "<svg" in plot.read_text()


def test_never_ordering_gives_no_service():
    class Never(eoqf.Rule):
        name, decisions = "never", ()

        def order(self, p, d, stock):
            return 0.0

    keys = WEEKLY | {"service_level": 0.9, "ordering_cost": 500}
    found = eoqf.backtest(None, keys, history=HISTORY, policies=[Never, "projected-stock"])
    assert (found["never"].service_level, found["never"].meets_goal) == (0, False)
    assert (found.best.policy, found.best.meets_goal) == ("projected-stock", True)


def test_a_backtest_shorter_than_the_lead_time_keeps_its_goal_and_says_that_it_is_short():
    keys = {"lead_time": "8 weeks", "holding_cost": 2, "ordering_cost": 5e4, "service_level": 0.95}
    found = eoqf.backtest(items_of(2), keys, history=history_of(np.full((18, 2), 10)))
    assert found.goals == {"service_level": pytest.approx(0.95)}
    assert any("figures say little" in note for note in found.notes)


def test_rules_that_both_miss_a_goal_are_not_called_alike():
    sold = np.tile([10.0, 20.0, 40.0, 80.0], (48, 1))
    sold[32:] *= 1.5 ** np.arange(1, 17)[:, None]  # No rule can keep up with this.
    keys = {"lead_time": "2 weeks", "fill_rate": 0.99}
    found = eoqf.backtest(None, keys, history=history_of(sold), policies="projected-stock")
    assert [record.meets_goal for record in found.results] == [False, False]
    text = found.to_text("table")
    assert "cannot tell" not in text
    assert "ranked by how near they came" in text
    assert "The gap is in stock" in text


def test_rules_whose_gap_is_within_its_interval_are_called_alike():
    found = eoqf.backtest(None, WEEKLY, history=HISTORY, policies="moving-average")
    first, second = found.results
    for error, alike in ((2 * second.gap_to_best, True), (second.gap_to_best / 2, False)):
        results = first, dataclasses.replace(second, gap_error=error)
        assert ("cannot tell" in str(dataclasses.replace(found, results=results))) == alike


def test_a_rule_that_branches_on_its_stock_is_told_where():
    class Branches(eoqf.Rule):
        name, decisions = "branches", ()

        def order(self, p, d, stock):
            return 10.0 if stock.position < 5 else 0.0

    with pytest.raises(eoqf.PolicyError, match=r"branches cannot be replayed at .*eoqf\.where"):
        eoqf.backtest(None, WEEKLY, history=HISTORY, policies=[Branches])
