"""A run in generated Python, and in the rule's own code, is the run that Rust makes."""

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework._bench.steps import Rerun, mean_loss, run_function
from eoq_framework._bench.timing import Stopwatch
from eoq_framework._simulation.conditions import conditions_of
from eoq_framework._simulation.program import Runs
from eoq_framework._simulation.system import System, Work
from support.baseline import baseline_of
from support.renewal import ITEM, MinMax

SETTINGS = {"min-max": [20, 93], "fixed-quantity": [18, 7], "order-up-to": [70, 2.6 / 52]}
RUNS = Runs((3, 1), range(5, 9), 40, 500, 80)


def rerun_of(policy, scenario, setting, runs=RUNS):
    """The last run of the second of two candidates, with every tally."""
    item, _ = baseline_of(policy, scenario)
    system = System(
        item.spec, item.values, conditions_of(item.spec, item.values), list(item.spec.decisions)
    )
    work = Work(system, system.program(*system.tallies), np.array([[1], [1.0]]) * setting, runs)
    work.candidates[0] *= 2
    return Rerun(work, 2 * len(runs.numbers) - 1, runs.length)


def in_python(rerun):
    function = run_function(rerun.work.program.step, rerun.work.system.now.reviews)
    return rerun.in_python(function, Stopwatch())


def assert_alike(rerun):
    system, program, candidates, runs = rerun.work
    expected = {name: x[-1, 1] for name, x in program.means(candidates, runs, 1).items()}
    assert rerun.in_rust() == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert in_python(rerun) == pytest.approx(expected, rel=1e-9, abs=1e-12)
    weights, draws = [0.0] * runs.warm_up + rerun.weights, rerun.paths(system.now.drawn)
    assert mean_loss(system, rerun.setting, weights, draws) == pytest.approx(expected["loss"], 1e-9)


@pytest.mark.parametrize("policy", SETTINGS)
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"lead_time": 0},
        {"lead_time_sd": 0.03, "demand_sd": 40},
        {"demand_sd": 0},
        {"backorder_fraction": 0.4, "lost_sale_cost": 9, "lead_time": 0.1},
        {"pack_size": 12, "min_order_quantity": 30, "max_order_quantity": 50},
    ],
)
def test_the_built_in_rules(policy, change):
    assert_alike(rerun_of(policy, ITEM | change, SETTINGS[policy]))


def test_generated_python_finds_the_cost_of_renewal_theory():
    rerun = rerun_of("min-max", ITEM, [20, 93], RUNS._replace(steps=100_000))
    assert 52 * in_python(rerun)["loss"] == pytest.approx(MinMax(ITEM).cost(20, 93), rel=0.005)


def stepping(costs):
    def step(_, p, d, now):
        nothing = dict.fromkeys(("demand", "unmet", "ordered", "received", "on_hand", "backlog"), 0)
        return eoqf.Flows(costs={"all": costs(d.level, now)}, revenues={"fee": 0.5}, **nothing)

    return type(
        "Mine", (eoqf.Rule,), {"name": "mine", "decisions": (eoqf.Decision("level"),), "step": step}
    )


def swapping(level, now):
    state = now.state
    state.a, state.b, state.c = state.b + now.demand(300), state.c, 0.5 * state.a - state.b
    return eoqf.maximum(state.a - level, 0) + eoqf.minimum(state.c, 2.0)


def all_or_nothing(level, now):
    first = now.portion(now.demand(520), now.share(0.3, 1.0, 0.1))
    return level * first + now.portion(now.demand(99), 0.5) + now.portion(level, 1)


def calendar(level, now):
    now.state.is_late = (now.state.is_late | now.every(level / 52)) & (now.time < 5)
    return now.state.is_late * now.time + now.every(0.25) + now.every(0)


@pytest.mark.parametrize("costs", [swapping, all_or_nothing, calendar, lambda level, now: level])
def test_a_step_of_ones_own(costs):
    assert_alike(rerun_of(stepping(costs), ITEM, [7.0]))


def test_rust_is_compared_as_python_rounds():
    """Fused, 0.1·3 − 0.3 is half of what it is in two steps."""

    def costs(level, now):
        return 1.0 * (level * (now.demand(520) * 0 + 3) - 0.3 > 4e-17)

    rerun = rerun_of(stepping(costs), ITEM, [0.1])
    assert in_python(rerun)["loss"] == pytest.approx(rerun.in_rust()["loss"]) == 0.5
