"""A simulated step, sampling included; and the optimisation of a rule against a whole process."""

import importlib.util
import subprocess
from functools import partial

import pytest

import eoq_framework as eoqf
from eoq_framework._simulation.best_possible import best_profit
from support import EOQF
from support.baseline import baseline_of
from support.lost_sales import BaseStock, instance
from support.peers import value_iteration
from support.renewal import ITEM, MinMax, cases

PINNED = ITEM | {"reorder_point": 20, "order_up_to": 93}
EXACT = 879.7512
STEP, OPTIMUM = "a simulated step of min-max", "min-max optimised, against eoqf compare"
RUNS = 64


@pytest.fixture
def steps(size):
    return size(40_000_000, 640_000)


def test_a_step_in_eoqf_and_numba(duel, steps):
    runners = {"eoqf": lambda: eoqf.simulate("min-max", PINNED, years=steps / 52).cost}
    if importlib.util.find_spec("numba"):
        from support.peers.min_max import SIMULATORS, cost

        for sampler, simulate in SIMULATORS.items():
            runners[f"Numba, with {sampler}"] = partial(cost, simulate, PINNED, RUNS, steps // RUNS)
    found = duel(STEP, runners, steps, rounds=9)
    assert found == pytest.approx([EXACT] * len(runners), rel=0.005)


def test_a_step_in_stockpyl(race, size):
    sim = pytest.importorskip("stockpyl.sim")
    from stockpyl.supply_chain_network import single_stage_system

    def cost():
        network = single_stage_system(
            holding_cost=12,
            stockout_cost=150,
            demand_type="P",
            mean=10,
            policy_type="sS",
            reorder_point=20,
            order_up_to_level=93,
            shipment_lead_time=3,
        )
        return sim.simulation(network, steps, 0, progress_bar=False, consistency_checks="N") / steps

    # It charges at the end of a step, and nothing for an order.
    steps, exact = size(3000, 300), MinMax(ITEM).cost_at_step_end(20, 93)
    assert race(STEP, "stockpyl", cost, steps, rounds=2) == pytest.approx(exact, rel=0.15)


def test_compare_as_a_process(race):
    def run():
        return subprocess.run([*EOQF, "compare"], capture_output=True, text=True).stdout

    assert "1,278.10" in race(OPTIMUM, "eoqf compare, whole process", run)


@pytest.mark.parametrize("which", ["weekly steps", "daily steps"])
def test_optimising_min_max(race, which):
    item, exact = (ITEM, EXACT) if which == "weekly steps" else cases()[6][:2]
    levels = race(OPTIMUM, f"min-max, {which}", lambda: eoqf.solve("min-max", item).decisions)
    assert MinMax(item).cost(*levels.values()) == pytest.approx(exact, rel=0.002)


@pytest.mark.parametrize("target", [0.95, 0.999])
def test_optimising_min_max_for_a_service_level(race, size, target):
    item = ITEM | {"backorder_cost": None, "service_level": size(target, 0.95)}
    best = race(OPTIMUM, f"min-max, {target:.1%} service", lambda: eoqf.solve("min-max", item))
    assert 1 - best.outputs["service_level"] == pytest.approx(1 - item["service_level"], rel=0.5)


def test_the_best_possible_against_numpy(duel):
    item = baseline_of("min-max", instance(39, 3))[0]
    runners = {
        "eoqf": lambda: -best_profit([(item.spec, item.values)]) / 52,
        "NumPy": lambda: value_iteration.least_cost(5, 39),
    }
    found = duel("the best possible at a lead time of 3", runners, rounds=15)
    assert found == pytest.approx([10.0385] * 2, abs=1e-4)


def test_a_rule_pays_only_for_what_it_reads(duel, steps):
    class Watchful(BaseStock):
        def order(self, p, d, stock):
            return eoqf.maximum(d.level - stock.net - sum(stock.pipeline), 0)

    item, years = ITEM | {"level": 35}, steps / 52
    runners = {
        "the position": lambda: eoqf.simulate(BaseStock, item, years=years).cost,
        "the pipeline": lambda: eoqf.simulate(Watchful, item, years=years).cost,
    }
    found = duel("a step of base stock, by what it reads", runners, steps)
    assert found == pytest.approx([MinMax(ITEM).cost(34, 35)] * 2, rel=0.005)


def test_lumpy_demand_in_daily_steps(duel, size):
    """A typical item of a gift shop: a unit a day, in rare large orders."""
    item = {"demand_rate": 365, "demand_sd": 110, "ordering_cost": 20, "holding_cost": 1}
    item |= {"lead_time": "14 days", "time_step": "1 day", "service_level": 0.95}
    runners = {
        f"precision {share}": partial(eoqf.solve, "min-max", item, precision=share)
        for share in size(("0.2%", "1%"), ("1%",))
    }
    for found in duel("min-max on lumpy demand", runners, rounds=3):
        assert found.outputs["service_level"] == pytest.approx(0.95, abs=0.02)
