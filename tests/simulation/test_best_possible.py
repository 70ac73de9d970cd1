"""The least cost of any rule, against published values, renewal theory and a linear program."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize, sparse, stats

import eoq_framework as eoqf
from eoq_framework._simulation import best_possible
from support.baseline import baseline_of
from support.lost_sales import CASES, BaseStock, Capped, instance
from support.renewal import ITEM, cases


def least(item):
    """Per year, without the search for any rule."""
    read = baseline_of("min-max", item)[0]
    return -best_possible.best_profit([(read.spec, read.values)])


@pytest.mark.parametrize(("penalty", "lead", "cost", "_"), CASES)
def test_the_test_bed(penalty, lead, cost, _):
    assert least(instance(penalty, lead)) / 52 == pytest.approx(cost, abs=6e-5)


@pytest.mark.parametrize(("penalty", "lead", "cost"), [(4, 1, 9.82), (19, 2, 20.89)])
def test_geometric_demand(penalty, lead, cost):
    demand = {"demand_distribution": "negative-binomial", "demand_sd": math.sqrt(30 * 52)}
    assert least(instance(penalty, lead, **demand)) / 52 == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize(("item", "cost", "_"), cases())
def test_with_backorders_it_is_the_best_min_max(item, cost, _):
    assert least(item) == pytest.approx(cost, rel=1e-9)


def by_linear_program(demand, lead, ordering, penalty, charge, top):
    """Lost sales with h = 1: the greatest g with g + v(s) ≤ cost + E v(next) for every order."""
    tuples = itertools.product(range(top + 1), repeat=max(lead, 1))
    states = {state: place for place, state in enumerate(s for s in tuples if sum(s) <= top)}
    counts, entries, costs = np.arange(300), [], []
    chances = demand.pmf(counts)
    for state, place in states.items():
        for order in range(top + 1 - sum(state)):
            stock, arrival, *later = (*state, order) if lead else (state[0] + order, 0)
            left = np.maximum(stock - counts, 0)
            held = left if charge == "end" else (left + stock) / 2
            entries += [(len(costs), len(states), 1.0), (len(costs), place, 1.0)]
            for units, chance in enumerate(np.bincount(left, chances)):
                entries.append((len(costs), states[units + arrival, *later], -chance))
            costs.append(
                ordering * (order > 0) + chances @ (held + penalty * (counts - stock + left))
            )
    rows, columns, numbers = zip(*entries, strict=True)
    matrix, aim = sparse.coo_array((numbers, (rows, columns))), -np.eye(len(states) + 1)[-1]
    bounds = [(0, 0), *[(None, None)] * len(states)]
    return -optimize.linprog(aim, matrix, costs, bounds=bounds).fun


@pytest.mark.parametrize("charge", ["end", "mean"])
@pytest.mark.parametrize(
    ("variance", "lead", "ordering", "penalty", "top"),
    [
        (1.5, 0, 0, 9, 20),
        (4, 0, 25, 12, 30),
        (1.5, 0, 90, 3, 30),
        (1.5, 0, 0, 0.2, 9),
        (4, 1, 25, 12, 30),
        (1.5, 1, 90, 3, 25),
        (1.5, 2, 6, 9, 18),
        (1.5, 3, 0, 2, 10),
    ],
)
def test_lost_sales_against_a_linear_program(variance, lead, ordering, penalty, top, charge):
    size = 1.5**2 / (variance - 1.5) if variance > 1.5 else None
    demand = stats.nbinom(size, 1.5 / variance) if size else stats.poisson(1.5)
    item = instance(penalty, lead, demand_rate=78, ordering_cost=ordering, holding_charge=charge)
    item |= {"demand_distribution": "negative-binomial", "demand_sd": math.sqrt(52 * variance)}
    exact = by_linear_program(demand, lead, ordering, penalty, charge, top)
    assert least(item) / 52 == pytest.approx(exact, rel=3e-6)


def test_a_higher_cut_off_changes_nothing():
    random = np.random.default_rng(0)
    for _ in range(20):
        mean, lead = random.uniform(0.3, 4), int(random.integers(1, 3))
        ordering, penalty = random.choice([0, 0.5, 5, 15]), random.uniform(8, 60)
        variance = mean * random.choice([1, 4])
        problem = best_possible.Instance(mean, variance, lead, ordering, 1, penalty, True, True, 1)
        highest = best_possible._highest_position(problem)
        never, found, high = (
            best_possible.value_iteration(problem, n) for n in (0, highest, highest + 15)
        )
        assert found == pytest.approx(high, rel=2e-6)
        assert never == pytest.approx(penalty * mean)


def test_compare_gives_each_rules_gap():
    found = eoqf.compare(instance(4, 3), policies=[BaseStock, Capped], best_possible=True)
    assert found.best_possible == pytest.approx(-52 * 4.5987, abs=0.003)
    capped, plain = found.to_dict()["results"]
    assert capped["gap_percent"] == pytest.approx(100 * (4.6308 / 4.5987 - 1), abs=0.15)
    assert plain["gap_percent"] == pytest.approx(100 * (plain["cost"] / 52 / 4.5987 - 1), abs=0.01)
    assert "No rule can cost less than 239.13 a year, or 4.5987" in found.to_text()
    assert eoqf.compare(instance(4, 1), policies=[BaseStock]).best_possible is None


def test_the_command(cli_json):
    found = cli_json("compare", "min-max", "--best-possible")
    assert found["best_possible"] == pytest.approx(-879.7512, abs=1e-4)
    assert abs(found["results"][0]["gap_percent"]) < 0.1


def test_no_demand_costs_nothing():
    found = eoqf.compare(ITEM | {"demand_rate": 0}, policies="min-max", best_possible=True)
    assert (found.best_possible, found.to_dict()["results"][0]["gap_percent"]) == (0, 0)


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        (instance(39, 9), "lead time of 9 steps and positions up to 64 have too many states"),
        (instance(39, 0, lead_time="100 weeks"), "too many states"),
        (instance(39, 2, ordering_cost=1e6), "too many states"),
        (ITEM | {"demand_rate": 1e9}, "larger units"),
        (ITEM | {"demand_rate": 4e6, "ordering_cost": 9e4, "lead_time": 0}, "levels of stock"),
        (ITEM | {"demand_sd": 40}, "whole demand, and this is gamma"),
        (ITEM | {"lead_time_sd": 0.01}, "leave out lead_time_sd"),
        (instance(4, 1, backorder_fraction=0.5, backorder_cost=9), "backorder_fraction to 1 or 0"),
        (ITEM | {"fill_rate": 0.9}, "leave out fill_rate"),
        (ITEM | {"backorder_cost": 0}, "backorder_cost above 0"),
        (ITEM | {"pack_size": 6}, "leave out pack_size"),
        (ITEM | {"max_order_quantity": 60}, "leave out max_order_quantity"),
        ({"demand_rate": 9, "ordering_cost": 1, "holding_cost": 1}, "eoq has a formula"),
    ],
)
def test_a_refusal_comes_before_any_search(item, reason, monkeypatch):
    monkeypatch.setattr("eoq_framework._api.solve.solve_item", None)
    monkeypatch.setattr(best_possible, "least_cost", None)
    with pytest.raises(eoqf.InputError, match=f"the best possible cannot be found: .*{reason}"):
        eoqf.compare(item, best_possible=True)


def test_rules_that_face_another_model_are_refused():
    class Late(BaseStock):
        name = "late"

        class Parameters(eoqf.Rule.Parameters):
            lead_time: float = 0.1

    item = {key: value for key, value in ITEM.items() if key != "lead_time"}
    with pytest.raises(eoqf.InputError, match="different items"):
        eoqf.compare(item, policies=[Late, "min-max"], best_possible=True)
    own = type("Own", (BaseStock,), {"name": "own", "step": lambda self, p, d, now: None})
    with pytest.raises(eoqf.InputError, match="own has a `step` of its own"):
        eoqf.compare(ITEM, policies=[own, "min-max"], best_possible=True)
