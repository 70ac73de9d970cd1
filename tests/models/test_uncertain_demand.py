"""`r-q` and `periodic-review`, against reference optima, stockpyl, quadrature and enumeration."""

import inspect
import math
import re
from pathlib import Path

import numpy as np
import pytest
from stockpyl.rq import r_q_cost, r_q_poisson_exact

import eoq_framework as eoqf
from eoq_framework._problem.rows import row_of
from eoq_framework.default_plugins.r_q import RQ
from support import read_rows, uncertain

BASE = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4, "lead_time": "21 days"}
NORMAL = {**BASE, "demand_sd": 400}
SLOW = {"demand_rate": 24, "ordering_cost": 60, "holding_cost": 40, "lead_time": "30 days"}
SLOW["demand_distribution"] = "poisson"
GOALS = [["backorder_cost"], ["service_level"], ["fill_rate"]]
GOALS.append([goal for [goal] in GOALS])
both = pytest.mark.parametrize("policy", ["r-q", "periodic-review"])
each_goal = pytest.mark.parametrize("goals", GOALS, ids="+".join)


def test_every_reference_optimum_is_found_and_proved():
    for row in read_rows("uncertain_optima.csv"):
        policy, cost, level, size = map(row.pop, ("policy", "cost", "best_level", "best_size"))
        scenario = {key: value for key, value in row.items() if value}
        found = eoqf.solve(policy, scenario)
        assert (found.status, found.proved) == ("optimal", True), scenario
        assert found.cost == pytest.approx(float(cost), rel=1e-9)
        assert eoqf.solve_many(policy, scenario).profit[0] == pytest.approx(-float(cost), rel=1e-9)
        own_level, own_size = found.decisions.values()
        assert own_size == pytest.approx(float(size), rel=1e-4)
        assert own_level == pytest.approx(float(level), abs=1e-4 * found.order_quantity)


@pytest.mark.parametrize(
    ("goal", "r_q", "periodic"),
    [
        ({"backorder_cost": 30}, 1707.43074, 1839.14827),
        ({"service_level": "95%"}, 1988.98428, 2176.74947),
        ({"fill_rate": "99%"}, 1857.80263, 2062.51682),
        ({"fill_rate": 0.99, "lead_time_sd": "5 days"}, 2099.57412, 2259.23114),
    ],
)
def test_a_spread_a_lead_time_and_a_goal_choose_the_family(goal, r_q, periodic):
    ranking = eoqf.compare(NORMAL | goal)
    costs = {solution.policy: solution.cost for solution in ranking}
    assert costs == pytest.approx({"r-q": r_q, "periodic-review": periodic}, abs=1e-5)


def test_costs_are_those_of_stockpyl():
    table = uncertain.items(5, 2, ["backorder_cost"])
    del table["lead_time_sd"]
    for item in (row_of(table, row) for row in range(5)):
        found = eoqf.solve("r-q", item)
        costs = [item[key] for key in ("holding_cost", "backorder_cost", "ordering_cost")]
        demand = [item[key] for key in ("demand_rate", "demand_sd", "lead_time")]
        assert found.cost == pytest.approx(r_q_cost(*found.decisions.values(), *costs, *demand))
    *levels, cost = r_q_poisson_exact(40, 500, 60, 24, 30 / 365)
    found = eoqf.solve("r-q", SLOW | {"backorder_cost": 500})
    assert (list(found.decisions.values()), found.cost) == (levels, pytest.approx(cost))
    assert found.to_dict()["decisions"] == {"reorder_point": 1, "order_quantity": 10}


@each_goal
@pytest.mark.parametrize("terms", [[], ["min_order_quantity"], ["pack_size"]], ids=str)
def test_slow_movers_match_an_enumeration(goals, terms):
    table = uncertain.items(120, 3, goals, poisson=True, packs=True)
    plain = np.sqrt(2 * table["demand_rate"] * table["ordering_cost"] / table["holding_cost"])
    rows = np.flatnonzero(plain < 60)[:25]
    left_out = {"min_order_quantity", "pack_size"} - {*terms}
    table = {k: v if isinstance(v, str) else v[rows] for k, v in table.items() if k not in left_out}
    expected = [uncertain.best_poisson_r_q(row_of(table, row)) for row in range(len(rows))]
    assert -eoqf.solve_many("r-q", table).profit == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("poisson", [False, True])
def test_periodic_review_is_its_integral(poisson):
    table = uncertain.items(4, 4, ["backorder_cost", "fill_rate"], poisson=poisson)
    for item in (row_of(table, row) for row in range(4)):
        found = eoqf.solve("periodic-review", item, prove=False)
        own = found.cost, found.outputs["service_level"], found.outputs["fill_rate"]
        assert own == pytest.approx(uncertain.periodic_review(item, *found.decisions.values()))


@both
@each_goal
@pytest.mark.parametrize("options", [{}, {"packs": True}, {"poisson": True}], ids=str)
def test_the_climb_from_the_first_guess_reaches_the_proved_optimum(policy, goals, options):
    table = uncertain.items(12, 5, goals, **options)
    climbed, proved = (eoqf.solve_many(policy, table, prove=prove) for prove in (False, True))
    assert proved.proved.all()
    assert climbed.profit == pytest.approx(proved.profit, rel=1e-9)


def test_an_item_does_not_depend_on_its_neighbours():
    table = uncertain.items(70, 6, ["fill_rate"], packs=True)
    together = eoqf.solve_many("r-q", table).decisions["reorder_point"]
    alone = [eoqf.solve_many("r-q", row_of(table, row)) for row in range(0, 70, 9)]
    assert [own.decisions["reorder_point"][0] for own in alone] == together[::9].tolist()


def test_a_subclass_with_further_peaks_is_searched_in_full():
    class FreeFreight(RQ):
        name = "free-freight"

        def costs(self, p, d):
            return {**super().costs(p, d), "freight": eoqf.where(d.order_quantity < 2000, 5e3, 0)}

    found = eoqf.solve(FreeFreight, NORMAL | {"backorder_cost": 30}, prove=False)
    assert found.order_quantity == pytest.approx(2000)


@both
@pytest.mark.parametrize("known", [{"demand_sd": 0}, {"demand_sd": 0, "lead_time": 0}], ids=str)
def test_known_demand_gives_the_textbook_orders(policy, known):
    plain = math.sqrt(2 * 9000 * 60 * 2.4)
    for goal, cost in [
        ({"service_level": 0.95}, plain),
        ({"fill_rate": 0.9}, 0.9 * plain),
        ({"backorder_cost": 11}, plain * math.sqrt(11 / 13.4)),
    ]:
        found = eoqf.solve(policy, BASE | known | goal)
        assert (found.status, found.notes) == ("optimal", ())
        assert found.cost == pytest.approx(cost, rel=1e-7)
        if "service_level" in goal:
            assert (found.outputs["safety_stock"], found.outputs["service_level"]) == (0, 1)


def test_without_a_lead_time_a_spread_costs_continuous_review_nothing():
    ranking = eoqf.compare(NORMAL | {"lead_time": 0, "service_level": 0.95})
    assert ranking["r-q"].cost == pytest.approx(math.sqrt(2 * 9000 * 60 * 2.4))
    assert ranking["periodic-review"].outputs["safety_stock"] > 100


@both
@pytest.mark.parametrize(
    "scenario", [NORMAL, BASE | {"demand_sd": 0}, SLOW], ids=["normal", "known", "poisson"]
)
@pytest.mark.parametrize(
    "more", [{"fill_rate": 0.9}, {"service_level": 0.9}, {"service_level": 0.9, "pack_size": 6}]
)
def test_no_demand_needs_no_order(policy, scenario, more):
    found = eoqf.solve(policy, scenario | more | {"demand_rate": 0, "on_hand": 0}, prove=False)
    assert (found.status, found.cost, found.order_quantity) == ("optimal", 0, 0)
    assert found.outputs == {"safety_stock": 0, "service_level": 1, "fill_rate": 1, "order_now": 0}
    assert "no demand" in found.notes[0]


@pytest.mark.parametrize("term", [{"pack_size": 6}, {"max_order_quantity": 5000}])
@pytest.mark.parametrize("demand", [0, 9000])
def test_only_an_item_that_is_ordered_is_told_that_orders_vary(term, demand):
    scenario = NORMAL | term | {"service_level": 0.9, "demand_rate": demand}
    notes = eoqf.solve("periodic-review", scenario, prove=False).notes
    assert any("Orders vary in size" in note for note in notes) == (demand > 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fill_rate": "100%"}, "fill_rate = '?100%'?: .*no stock is enough"),
        ({"service_level": 1}, "service_level = 1: .*no stock is enough"),
        ({}, "give a backorder_cost above 0, a service_level or a fill_rate"),
        ({"backorder_cost": 0}, "backorder_cost = 0: give a backorder_cost above 0"),
        ({"fill_rate": 0.9, "demand_sd": None}, "demand_sd is missing.*poisson"),
        (SLOW | {"fill_rate": 0.9, "lead_time_sd": 0.01}, "Poisson demand needs a fixed lead time"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(eoqf.InputError, match=message):
        eoqf.solve("r-q", NORMAL | change)


@both
def test_lumpy_demand_gets_a_note(policy):
    assert not eoqf.solve(policy, NORMAL | {"fill_rate": 0.99}).notes
    [note] = eoqf.solve(policy, NORMAL | {"fill_rate": 0.99, "demand_sd": 4000}).notes
    assert "too lumpy" in note


def test_what_to_order_now():
    def now(policy, **stock):
        return eoqf.solve(policy, NORMAL | {"backorder_cost": 30, **stock}).outputs["order_now"]

    assert now("r-q", on_hand=400, on_order=100) == 0
    assert now("r-q", on_hand=400, on_order=100, backorders=20) == pytest.approx(741.043)
    assert now("r-q", on_hand=0, backorders=300) == pytest.approx(2 * 741.043)
    assert now("periodic-review", on_hand=1000) == pytest.approx(228.595, abs=1e-3)
    assert now("periodic-review", on_hand=2000, pack_size=50) == 0
    assert now("periodic-review", on_hand=1000, pack_size=50) == 250
    assert now("periodic-review", on_hand=1200, min_order_quantity=300) == 300


@both
def test_a_shadow_price_is_the_slope_of_the_cost_in_its_target(policy):
    low, found, high = (
        eoqf.solve(policy, NORMAL | {"fill_rate": f}) for f in (0.9799, 0.98, 0.9801)
    )
    slope = (high.cost - low.cost) / 0.0002
    assert found.constraints["fill rate"]["shadow_price"] == pytest.approx(slope, rel=1e-4)


def test_pins_price_todays_practice():
    scenario = NORMAL | {"backorder_cost": 30, "reorder_point": 2000, "order_quantity": 9000}
    assert eoqf.solve("r-q", scenario).cost == pytest.approx(60 + 2.4 * (6500 - 9000 * 21 / 365))
    missed = eoqf.solve("r-q", NORMAL | {"service_level": 0.95, "reorder_point": 500})
    assert missed.status == "infeasible"
    assert "service level" in missed.notes[0]


def test_a_pin_far_from_the_guess_gets_the_least_order_that_meets_the_fill_rate():
    points = -np.geomspace(1e3, 9e5, 40)
    found = eoqf.solve_many("r-q", NORMAL | {"fill_rate": 0.99, "reorder_point": points})
    assert found.order_quantity == pytest.approx(100 * (9000 * 21 / 365 - points), rel=1e-4)


def test_a_weekly_review_rounds_todays_order_and_not_the_mean():
    weekly = NORMAL | {"backorder_cost": 30, "review_period": "1 week", "on_hand": 0}
    loose, packed = (eoqf.solve("periodic-review", weekly | t) for t in ({}, {"pack_size": 12}))
    assert packed.cost == pytest.approx(loose.cost)
    assert packed.outputs["order_now"] == 12 * math.ceil(loose.outputs["order_now"] / 12)
    assert "whole packs" in packed.notes[0]
    capped = eoqf.solve("periodic-review", weekly | {"max_order_quantity": 100})
    assert capped.status == "infeasible"


@both
def test_they_pass_the_check(policy):
    assert {finding.outcome for finding in eoqf.check(policy, cases=6).findings} == {"passed"}


def test_a_copy_of_r_q_is_a_plugin_on_public_names(tmp_path):
    source = Path(inspect.getfile(eoqf.policies()["r-q"])).read_text()
    assert not re.search(r"[. ]_[a-z]", source)
    (copy := tmp_path / "my_r_q.py").write_text(source.replace('name = "r-q"', 'name = "mine"'))
    assert eoqf.solve("mine", plugins=[copy]).profit == pytest.approx(eoqf.solve("r-q").profit)
