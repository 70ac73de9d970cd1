"""A simulated step, sampling included; and the optimisation of a rule against a whole process."""

import subprocess

import pytest

import eoq_framework as eoqf
from support import EOQF
from support.renewal import ITEM, MinMax, cases

PINNED = ITEM | {"reorder_point": 20, "order_up_to": 93}
EXACT = 879.7512
STEP, OPTIMUM = "a simulated step of min-max", "min-max optimised, against eoqf compare"
RUNS = 64


@pytest.fixture
def steps(size):
    return size(40_000_000, 640_000)


def test_a_step_in_eoqf(race, steps):
    def cost():
        return eoqf.simulate("min-max", PINNED, years=steps / 52).cost

    assert race(STEP, "eoqf", cost, steps, rounds=5) == pytest.approx(EXACT, rel=0.005)


@pytest.mark.parametrize("sampler", ["its own sampler", "a table"])
def test_a_step_in_numba(race, steps, sampler):
    pytest.importorskip("numba")
    from support.peers.min_max import SIMULATORS, cost

    def run():
        return cost(SIMULATORS[sampler], PINNED, RUNS, steps // RUNS)

    found = race(STEP, f"Numba, with {sampler}", run, steps, rounds=3)
    assert found == pytest.approx(EXACT, rel=0.005)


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
