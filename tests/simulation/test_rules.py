"""Rules that are optimised by simulation, against exact renewal theory."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import eoq_framework as eoqf
from support.renewal import ITEM, MinMax, cases

UNPRICED = {key: value for key, value in ITEM.items() if key != "backorder_cost"}


def rule(order, *decisions):
    members = {"name": "mine", "decisions": decisions or (eoqf.Decision("level"),)}
    return type("Mine", (eoqf.Rule,), members | {"order": lambda _, p, d, stock: order(d, stock)})


@pytest.mark.parametrize(("item", "cost", "levels"), cases())
def test_min_max_reaches_the_exact_optimum(item, cost, levels):
    exact, found = MinMax(item), eoqf.solve("min-max", item)
    assert exact.cost(*levels.values()) == pytest.approx(cost, rel=1e-9)
    assert all(level % 1 == 0 for level in found.decisions.values())
    own = exact.cost(*found.decisions.values())
    assert own <= 1.002 * cost
    assert abs(found.cost - own) < 2 * found.profit_error < 0.01 * cost
    assert (found.status, found.proved, math.isnan(found.profit_bound)) == ("optimal", False, True)


@pytest.mark.parametrize(
    "change",
    [
        {"demand_rate": 20_000, "ordering_cost": 2, "lead_time": 0.5},
        {"demand_rate": 9000, "ordering_cost": 30},
        {"demand_rate": 3, "backorder_cost": 2000},
        {"backorder_cost": 1.5},
        {"ordering_cost": 0},
    ],
)
def test_min_max_far_from_the_usual_scales(change):
    exact = MinMax(ITEM | change)
    levels = eoqf.solve("min-max", ITEM | change).decisions.values()
    assert exact.cost(*levels) <= 1.002 * exact.optimum()[0]


def test_a_fill_rate_is_met_at_about_the_least_cost():
    exact, found = MinMax(UNPRICED), eoqf.solve("min-max", UNPRICED | {"fill_rate": 0.98})
    assert exact.fill_rate(*found.decisions.values()) > 0.9795
    assert found.cost == pytest.approx(exact.optimum(fill_rate=0.98)[0], rel=0.01)
    assert found.outputs["fill_rate"] == pytest.approx(0.98, abs=0.002)


@pytest.mark.parametrize("target", [0.95, 0.999])
def test_a_noisy_target_is_met_though_all_candidates_share_the_noise(target):
    item = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4, "demand_sd": 400}
    item |= {"lead_time": "21 days", "time_step": "1 week", "service_level": target}
    found = eoqf.solve("min-max", item)
    assert found.status == "optimal"
    assert 0.5 < (1 - found.outputs["service_level"]) / (1 - target) < 1.2


@pytest.mark.parametrize(("rate", "sd"), [(389, 200), (665, 160), (997, 330)])
def test_a_target_is_hit_closely_under_very_lumpy_demand(rate, sd):
    item = {"demand_rate": rate, "demand_sd": sd, "ordering_cost": 20, "holding_cost": 1}
    item |= {"lead_time": "14 days", "time_step": "1 day", "service_level": 0.95}
    found = eoqf.solve("min-max", item)
    assert found.status == "optimal"
    assert found.outputs["service_level"] == pytest.approx(0.952, abs=0.006)


def test_a_service_level_gives_the_quantile_of_periodic_review():
    goal = {"service_level": 0.9, "review_period": "6 weeks"}
    found = eoqf.solve("order-up-to", UNPRICED | goal)
    assert found.decisions["order_up_to"] == stats.poisson.ppf(0.9, 80)


def test_order_up_to_finds_the_period_and_level_of_an_enumeration():
    exact, levels = MinMax(ITEM), np.arange(200)

    def cost(weeks, level):
        rates = [MinMax(ITEM | {"lead_time": (2 + k) / 52})._rate(level) for k in range(weeks)]
        return 60 / (weeks * exact.step) + np.mean(rates, axis=0)

    found = eoqf.solve("order-up-to", ITEM).decisions
    weeks = 52 * found["review_period"]
    assert weeks == pytest.approx(round(weeks))
    least = min(cost(n, levels).min() for n in range(2, 16))
    assert cost(round(weeks), found["order_up_to"]) <= 1.002 * least


def test_fixed_quantity_under_steady_demand_is_the_order_quantity_with_backorders():
    steady = {"demand_sd": 0, "time_step": "1 day", "lead_time": 0}
    found = eoqf.solve("fixed-quantity", ITEM | steady)
    assert found.cost == pytest.approx(math.sqrt(2 * 60 * 520 * 12 * 150 / 162), rel=0.002)


def test_a_strangers_rule_needs_no_bounds_and_ties_with_its_twin():
    twin = rule(
        lambda d, s: eoqf.where(s.position <= d.low, d.high - s.position, 0),
        eoqf.Decision("low"),
        eoqf.Decision("high"),
    )
    ranking = eoqf.compare(ITEM, policies=["order-up-to", "min-max", twin], plugins=[twin])
    assert set(ranking.winners) == {"mine", "min-max"}
    assert "nothing is proved" in ranking.to_text()
    assert eoqf.check(twin, cases=3).cases == 3


def test_the_family_runs_only_when_asked_for_or_given_a_time_step():
    plain = {key: ITEM[key] for key in ("demand_rate", "ordering_cost", "holding_cost")}
    assert eoqf.compare(plain | {"backorder_cost": 150, "lead_time": 0.1}).family == "eoq"
    assert eoqf.compare(ITEM).family == "reorder-rules"


@pytest.mark.parametrize("policy", ["min-max", "fixed-quantity"])
def test_order_terms_bind_every_order(policy):
    terms = {"pack_size": 24, "min_order_quantity": 100, "max_order_quantity": 130}
    orders = eoqf.simulate(policy, ITEM | terms).path["ordered"]
    assert set(orders) == {0, 120}


@pytest.mark.parametrize(
    ("change", "status", "note"),
    [
        ({"backorder_cost": 0}, "unbounded", "backorder_cost is 0"),
        ({"reorder_point": 50, "order_up_to": 40}, "infeasible", "maximum above minimum"),
        ({"fill_rate": 0.99, "max_order_up_to": 30}, "infeasible", "'fill rate'"),
        ({"max_order_quantity": 5}, "infeasible", "supply per unit of demand"),
        ({"pack_size": 24, "max_order_quantity": 20}, "infeasible", "pack_size = 24"),
    ],
)
def test_no_result(change, status, note):
    found = eoqf.solve("min-max", ITEM | change)
    assert (found.status, math.isnan(found.profit)) == (status, True)
    assert note in found.notes[0]


@pytest.mark.parametrize("policy", ["min-max", "fixed-quantity", "order-up-to"])
def test_no_demand_costs_nothing(policy):
    found = eoqf.solve(policy, ITEM | {"demand_rate": 0})
    assert (found.status, found.cost, found.outputs["fill_rate"]) == ("optimal", 0, 1)


def test_order_now():
    levels = {"reorder_point": 20, "order_up_to": 93, "on_order": 5, "backorders": 2}
    found = eoqf.solve_many("min-max", ITEM | levels | {"on_hand": np.array([17, 18])})
    assert found.outputs["order_now"].tolist() == [73, 0]


@pytest.mark.parametrize(
    ("order", "text"),
    [
        (lambda d, s: d.level - s.position - 1000, r"the rule mine orders -\d+ at a position of 0"),
        (lambda d, s: eoqf.where(s.position > 5, -1, 20), "the rule mine orders -1 at"),
        (lambda d, s: eoqf.sqrt(s.position - 1), "the rule mine orders nan"),
        (lambda d, s: d.level / s.on_order, "the rule mine orders (inf|nan)"),
        (lambda d, s: 5 if s.position < d.level else 0, "mine cannot be simulated at .*eoqf.where"),
        (lambda d, s: None, "mine: the order is None"),
        (lambda d, s: s.postion, "mine failed at .*postion"),
    ],
)
def test_a_faulty_rule_is_named(order, text):
    for run, pins in (eoqf.solve, {}), (eoqf.simulate, {"level": 50}):
        with pytest.raises(eoqf.PolicyError, match=text):
            run(rule(order), ITEM | pins)


def test_terms_that_would_not_count_are_refused():
    mine = rule(lambda d, s: 0)
    mine.costs = lambda self, p, d: {"trucks": 5.0}
    with pytest.raises(eoqf.PolicyError, match="`costs` and `revenues` would not count"):
        eoqf.solve(mine)


def test_a_step_of_its_own_finds_the_newsvendors_quantile():
    class Bakery(eoqf.Rule):
        name, decisions = "bakery", (eoqf.Decision("batch"),)

        class Parameters(eoqf.Parameters):
            customers: float

        def step(self, p, d, now):
            demand = now.demand(365 * p.customers)
            short = eoqf.maximum(demand - d.batch, 0)
            units = {"demand": demand, "unmet": short, "lost": short, "on_hand": 0, "backlog": 0}
            units |= {"ordered": d.batch, "received": d.batch, "adjusted": demand - short - d.batch}
            return eoqf.Flows(
                revenues={"sales": 5 * (demand - short)}, costs={"dough": d.batch}, **units
            )

    found = eoqf.solve(Bakery, {"customers": 12})
    assert found.decisions == {"batch": stats.poisson.ppf(0.8, 12)}
    sold = stats.poisson.sf(np.arange(15), 12).sum()
    assert found.profit == pytest.approx(365 * (5 * sold - 15), rel=0.004)
    assert "= profit" in found.to_text()
    assert eoqf.check(Bakery, {"customers": 12}, cases=1).findings[2].outcome == "passed"


def test_check_finds_a_negative_order():
    with pytest.raises(eoqf.CheckError, match="never negative: the rule mine orders -1"):
        eoqf.check(rule(lambda d, s: eoqf.where(s.position > d.level, -1, 20)), cases=1)


def test_a_result_depends_on_the_seed_and_on_neither_threads_nor_neighbours():
    def numbers(found, row):
        return [x[row] for x in (found.profit, found.profit_error, *found.decisions.values())]

    item = ITEM | {"demand_sd": 70}
    many = eoqf.solve_many("min-max", item | {"demand_rate": np.array([300, 520])}, threads=3)
    alone = eoqf.solve_many("min-max", item, threads=1)
    assert numbers(many, 1) == numbers(alone, 0)
    assert eoqf.solve_many("min-max", item, seed=1).profit[0] != alone.profit[0]


def test_a_sweep_of_a_level_follows_the_exact_cost():
    levels = {"reorder_point": [10, 20, 30]}
    found = eoqf.sweep(ITEM | {"order_up_to": 93}, vary=levels, policies="min-max")
    result = found.results["min-max"]
    exact = [MinMax(ITEM).cost(low, 93) for low in levels["reorder_point"]]
    assert (abs(result.profit + exact) < 2 * result.profit_error).all()
    assert "±" in found.to_text()


def test_sensitivity_at_pinned_levels():
    found = eoqf.sensitivity("min-max", ITEM | {"reorder_point": 20, "order_up_to": 93})
    effects = {effect.parameter: effect for effect in found.effects}
    exact = MinMax(ITEM | {"holding_cost": 13.2}).cost(20, 93)
    assert -effects["holding_cost"].profit_high == pytest.approx(exact, rel=0.004)
    assert "time_step" not in effects


def test_a_plan_marks_a_bad_row_and_solves_the_rest():
    items = pl.DataFrame({"demand_rate": [520, -1]})
    scenario = {key: value for key, value in ITEM.items() if key != "demand_rate"}
    plan = eoqf.plan(items, scenario, policies="min-max")
    assert plan["status"].to_list() == ["optimal", "invalid"]
    levels = plan["optimal_reorder_point"][0], plan["optimal_order_up_to"][0]
    assert MinMax(ITEM).cost(*levels) < 1.002 * 879.7512


@pytest.mark.parametrize(
    ("work", "text"),
    [
        (lambda: eoqf.profit_grid("min-max", reorder_point=[1], order_up_to=[9]), "no formula"),
        (lambda: eoqf.solve("min-max", backend="python"), "only the Rust back end"),
        (lambda: eoqf.solve_many("min-max", ITEM | {"demand_rate": np.ones(10_001)}), "10,000"),
        (lambda: eoqf.solve("min-max", ITEM | {"time_step": 1e-9}), "100,000 steps"),
        (lambda: eoqf.solve("min-max", ITEM | {"time_step": 1e-9, "lead_time": 0}), "steps apart"),
        (lambda: eoqf.solve("min-max", UNPRICED), "backorder_cost is missing"),
        (lambda: eoqf.solve("min-max", ITEM | {"backorder_fraction": 0.5}), "lost_sale_cost is"),
    ],
)
def test_refusals(work, text):
    with pytest.raises(eoqf.InputError, match=text):
        work()


@pytest.mark.parametrize("period", [None, ""])
def test_a_period_that_is_no_number_is_refused(period):
    mine = rule(lambda d, stock: stock.every(period) * eoqf.maximum(d.level - stock.position, 0))
    with pytest.raises(eoqf.PolicyError, match="is used where one number is needed"):
        eoqf.simulate(mine, ITEM | {"level": 40})
