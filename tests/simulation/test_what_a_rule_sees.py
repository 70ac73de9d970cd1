"""A rule's memory, pipeline and forecasts, today's order, and keys that it never reads."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from support.lost_sales import CASES, BaseStock, Capped, instance
from support.renewal import ITEM, MinMax

LEVELS = {"reorder_point": 20, "order_up_to": 93}


def rule(order, *decisions, name="mine"):
    members = {"name": name, "decisions": tuple(map(eoqf.Decision, decisions))}
    return type("Mine", (eoqf.Rule,), members | {"order": lambda _, p, d, stock: order(d, stock)})


def up_to(level, position):
    return eoqf.maximum(level - position, 0)


def smoothed(d, stock):
    stock.state.net = 0.9 * stock.state.net + 0.1 * stock.last_demand
    return up_to(3 * stock.state.net + d.safety, stock.position)


def projected(d, stock):
    """Orders up to a level for the stock that is expected when the order arrives."""
    left = stock.net
    for steps, units in enumerate(stock.pipeline):
        left = eoqf.maximum(left + units - stock.forecast(steps), 0)
    return up_to(d.level + stock.forecast_sd(0), left)


def demands(path):
    net = path["on_hand"] - path["backlog"]
    return path["received"][1:] - np.diff(net)


@pytest.mark.parametrize(("penalty", "lead", "_", "cost"), CASES[::3])
def test_capped_base_stock_has_its_exact_cost(penalty, lead, _, cost):
    found = eoqf.solve(Capped, instance(penalty, lead))
    assert found.to_dict()["cost_per_step"] == pytest.approx(cost, rel=0.005)
    assert f"{found.cost / 52:.3f}"[:-1] in found.to_text().partition("cost per step")[2]


def test_holding_and_backorders_at_the_end_of_a_step():
    found = eoqf.simulate("min-max", ITEM | LEVELS | {"holding_charge": "end"})
    exact = MinMax(ITEM).cost_at_step_end(20, 93)
    assert found.cost - found.cost_terms["ordering"] == pytest.approx(exact, rel=0.004)


def test_a_plugin_keeps_its_own_holding_charge():
    class Own(BaseStock):
        class Parameters(eoqf.Rule.Parameters):
            holding_charge: str = "end"

    item = ITEM | {"level": 35}
    assert eoqf.solve(Own, item).cost == eoqf.solve(BaseStock, item).cost


@pytest.mark.parametrize("lead", [0, 1, 2, 5])
def test_the_pipeline_adds_up_to_what_is_on_order(lead):
    item = ITEM | {"lead_time": lead / 52, "level": 70, "pack_size": 4}

    def order(d, stock):
        assert type(stock.pipeline) is tuple
        assert len(stock.pipeline) == lead
        return up_to(d.level, stock.net + sum(stock.pipeline))

    assert eoqf.solve(rule(order, "level"), item).cost == eoqf.solve(BaseStock, item).cost


def test_the_first_entry_of_the_pipeline_arrives_in_this_step():
    mine = rule(lambda d, s: up_to(60, s.position - 0.5 * s.pipeline[0] - 0.25 * s.pipeline[2]))
    path = eoqf.simulate(mine, ITEM | {"lead_time": 3 / 52}).path
    ordered, received, net = path["ordered"], path["received"], path["on_hand"] - path["backlog"]
    assert len(ordered) > 10
    for t in range(1, len(ordered) - 2):
        position = net[t - 1] + received[t : t + 3].sum()
        seen = position - 0.5 * received[t] - 0.25 * received[t + 2]
        assert ordered[t] == pytest.approx(max(60 - seen, 0))


def test_a_pipeline_needs_a_fixed_lead_time():
    with pytest.raises(eoqf.InputError, match="leave out lead_time_sd"):
        eoqf.solve(rule(projected, "level"), ITEM | {"lead_time_sd": 0.01})


def test_items_differ_in_their_lead_times():
    mine, leads = rule(projected, "level"), [0, 3 / 52, 1 / 52]
    many = eoqf.solve_many(mine, ITEM | {"lead_time": np.array(leads), "level": 12})
    alone = [eoqf.solve(mine, ITEM | {"lead_time": x, "level": 12}).profit for x in leads]
    assert many.profit.tolist() == alone
    assert len(set(alone)) == 3


def test_the_state_lasts_and_is_apart_from_the_stock():
    """Here `state.net` is the demand two steps back."""

    def order(d, stock):
        earlier, stock.state.net = stock.state.net, stock.last_demand
        return earlier

    path = eoqf.simulate(rule(order), ITEM).path
    assert path["ordered"][3:].tolist() == demands(path)[:-2].tolist()


def test_a_slow_memory_gets_a_long_warm_up():
    """The level creeps up to 35 over thousands of steps, and then this is base stock."""

    def order(d, stock):
        stock.state.level += (35.4 - stock.state.level) / 2000
        return up_to(eoqf.floor(stock.state.level), stock.position)

    assert eoqf.solve(rule(order), ITEM).cost == pytest.approx(MinMax(ITEM).cost(34, 35), 0.002)


@pytest.mark.parametrize(
    ("spread", "sd"),
    [
        ({}, 10**0.5),
        ({"demand_sd": 40}, 40 / 52**0.5),
        ({"demand_sd": 40, "demand_distribution": "negative-binomial"}, 40 / 52**0.5),
    ],
)
def test_the_forecast_is_the_true_mean_and_spread(spread, sd):
    mine = rule(lambda d, s: up_to(3 * s.forecast(2) + 2 * s.forecast_sd(0), s.position))
    twin = eoqf.solve(BaseStock, ITEM | spread | {"level": 30 + 2 * sd})
    assert eoqf.solve(mine, ITEM | spread).cost == pytest.approx(twin.cost, rel=1e-9)


@pytest.mark.parametrize("order", [smoothed, projected])
def test_check_and_bench_take_such_rules(order, cli_json, monkeypatch):
    from eoq_framework._bench import races, timing
    from support.baseline import baseline_of

    mine = rule(order, "safety" if order is smoothed else "level")
    assert {finding.outcome for finding in eoqf.check(mine, cases=2).findings} == {"passed"}
    monkeypatch.setattr(timing, "_RUN", 0.002)
    monkeypatch.setattr(timing, "_PATIENCE", 0.001)
    found = races.benchmark(baseline_of(mine)[0], 1).races
    assert [(race.agrees, race.baseline_agrees) for race in found] == [(True, True)] * 2


def test_a_rule_without_decisions_works_everywhere():
    fixed = rule(lambda d, s: eoqf.where(s.position <= 20, 93 - s.position, 0))
    found = eoqf.solve(fixed, ITEM | {"on_hand": 3})
    assert found.cost == pytest.approx(879.7512, rel=0.002)
    assert (found.decisions, found.outputs["order_now"]) == ({}, 90)
    assert eoqf.simulate(fixed).to_text().startswith("mine, simulated\n")
    assert "mine" in eoqf.compare(ITEM, policies=[fixed, "min-max"]).winners
    assert eoqf.check(fixed, cases=2).cases == 2
    assert eoqf.sensitivity(fixed).effects
    assert "mine" in eoqf.explain(fixed).to_text()
    assert "Use mine" in eoqf.report(ITEM, policies=[fixed])
    assert eoqf.plan(pl.DataFrame(ITEM), policies=[fixed])["profit"][0] == found.profit


def test_a_formula_still_needs_a_decision():
    with pytest.raises(eoqf.PolicyError, match="needs 1 to 8"):
        eoqf.solve(type("Bare", (EOQ,), {"name": "bare", "decisions": ()}))


def test_negative_binomial_demand_gives_the_newsvendors_level():
    item = ITEM | {"demand_distribution": "negative-binomial", "demand_sd": (52 * 60) ** 0.5}
    found = eoqf.solve(BaseStock, item | {"holding_charge": "end", "ordering_cost": 0})
    demand, counts = stats.nbinom(3 * 2, 1 / 6), np.arange(400)

    def cost(level):
        return demand.pmf(counts) @ np.maximum(12 * (level - counts), 150 * (counts - level))

    assert cost(found.decisions["level"]) < 1.002 * cost(demand.ppf(150 / 162))
    assert found.cost == pytest.approx(cost(found.decisions["level"]), rel=0.005)


@pytest.mark.parametrize("policy", ["min-max", "eoq"])
@pytest.mark.parametrize(("sd", "text"), [(None, "demand_sd is missing"), (20, "22.8035 or more")])
def test_a_negative_binomial_needs_its_spread(policy, sd, text):
    item = {key: ITEM[key] for key in ("demand_rate", "ordering_cost", "holding_cost")}
    item |= {"demand_distribution": "negative-binomial", "demand_sd": sd, "backorder_cost": 9}
    with pytest.raises(eoqf.InputError, match=text):
        eoqf.simulate(policy, item)


class Bakery(eoqf.Rule):
    name, decisions = "bakery", (eoqf.Decision("batch"),)

    def rate(self, p, now):
        return p.demand_rate

    def step(self, p, d, now):
        demand = now.demand(self.rate(p, now))
        short = eoqf.maximum(demand - d.batch, 0)
        waste = d.batch - demand + short
        units = {"demand": demand, "unmet": short, "lost": short, "on_hand": 0, "backlog": 0}
        units |= {"ordered": d.batch, "received": d.batch, "adjusted": -waste}
        return eoqf.Flows(costs={"waste": waste, "lost_sales": 4 * short}, **units)


BREAD = {"demand_rate": 3650, "ordering_cost": 0, "holding_cost": 1, "backorder_cost": 0}


class Seasonal(Bakery):
    def rate(self, p, now):
        """Three times as high in the first 146 days of each year."""
        return p.demand_rate * eoqf.where((now.time + 1e-6) % 1 < 0.4, 3, 1)


def test_a_mean_demand_that_varies_with_time():
    counts = np.arange(100)
    chances = 0.4 * stats.poisson.pmf(counts, 30) + 0.6 * stats.poisson.pmf(counts, 10)
    costs = [365 * chances @ np.maximum(b - counts, 4 * (counts - b)) for b in range(60)]
    found = eoqf.solve(Seasonal, BREAD)
    assert costs[int(found.decisions["batch"])] < 1.002 * min(costs)
    assert found.cost == pytest.approx(costs[int(found.decisions["batch"])], rel=0.002)


def test_a_negative_rate_is_named():
    falling = type("Falling", (Bakery,), {"rate": lambda _, p, now: 100 - 400 * now.time})
    with pytest.raises(eoqf.PolicyError, match="negative or undefined rate in step 93"):
        eoqf.solve(falling, BREAD)


@pytest.mark.parametrize(
    ("order", "on_order", "unknown"),
    [
        (lambda d, s: up_to(4 * s.last_demand, s.position), 0, "last_demand"),
        (lambda d, s: up_to(40 + (s.time % 1 < 0.5), s.position), 0, "the time"),
        (smoothed, 0, "its `stock.state` and last_demand"),
        (projected, 5, "when each open order is due"),
    ],
)
def test_no_order_now_from_what_is_not_known_today(order, on_order, unknown):
    mine = rule(order, "level", "safety")
    item = ITEM | {"level": 12, "safety": 5, "on_hand": 0, "on_order": on_order}
    found, plan = eoqf.solve(mine, item), eoqf.plan(pl.DataFrame(item), policies=[mine])
    assert math.isnan(found.outputs["order_now"])
    assert f"There is no order_now: the rule reads {unknown}," in found.notes[0]
    assert plan["order_now"].fill_nan(None)[0] is None
    assert unknown in plan["message"][0]


@pytest.mark.parametrize(("lead", "on_order", "left"), [(2, 0, 5), (1, 4, 19)])
def test_order_now_from_a_pipeline_that_is_known(lead, on_order, left):
    item = ITEM | {"level": 20, "on_hand": 25, "on_order": on_order, "lead_time": lead / 52}
    found = eoqf.solve(rule(projected, "level"), item)
    assert found.outputs["order_now"] == pytest.approx(20 + 10**0.5 - left)


@pytest.mark.parametrize(
    ("terms", "order"),
    [
        ({"pack_size": 18.9, "min_order_quantity": 56.7, "max_order_quantity": 56.7}, 56.7),
        ({"pack_size": 18.1, "max_order_quantity": 54.3}, 54.3),
        ({"pack_size": 24, "max_order_quantity": 80}, 72),
    ],
)
def test_orders_meet_their_terms_to_the_last_digit(terms, order):
    found = eoqf.solve("min-max", ITEM | LEVELS | terms | {"on_hand": 0})
    assert found.outputs["order_now"] == order
    assert "cut to fit max_order_quantity; the rule asks for 93" in found.notes[0]
    assert set(eoqf.simulate("min-max", ITEM | LEVELS | terms).path["ordered"]) == {0, order}


def test_terms_that_no_order_meets():
    off_the_pack = ITEM | {"order_quantity": 100, "pack_size": 24}
    assert eoqf.solve("fixed-quantity", off_the_pack).status == "infeasible"
    narrow = {"pack_size": 24, "min_order_quantity": 100, "max_order_quantity": 110}
    with pytest.raises(eoqf.InputError, match="no order meets min_order_quantity = 100"):
        eoqf.simulate("min-max", ITEM | LEVELS | narrow)


@pytest.mark.parametrize(
    "key",
    [{"pack_size": 50}, {"max_order_quantity": 5}, {"on_hand": 3}, {"lead_time": 0.1},
     {"holding_charge": "end"}],
)  # fmt: skip
def test_a_key_that_a_step_never_reads_is_named(key):
    item, [name] = BREAD | {"batch": 13} | key, key
    assert name in eoqf.solve(Bakery, item).notes[-1].partition("no effect")[0]
    assert name in eoqf.simulate(Bakery, item).notes[-1].partition("no effect")[0]
    assert name in eoqf.plan(pl.DataFrame(item), policies=[Bakery])["message"][0]
    with pytest.warns(eoqf.EoqfWarning, match=f"{name} ha.* no effect"):
        eoqf.solve_many(Bakery, item)


def test_a_key_that_a_subclass_no_longer_reads_is_named():
    class Taxed(EOQ):
        name = "taxed"

        class Parameters(EOQParameters):
            tax: float = 0.0

        def costs(self, p, d):
            return {**super().costs(p, d), "tax": p.tax}

    class Exempt(Taxed):
        def costs(self, p, d):
            return EOQ.costs(self, p, d)

    assert eoqf.solve(Taxed, overrides={"tax": 5}).notes == eoqf.solve(Exempt).notes == ()
    assert eoqf.solve(Exempt, overrides={"tax": 5}).notes[0].startswith("tax has no effect")
