"""The Python that `eoqf bench` generates, beside loops written by hand, and beside Rust.

The generated Python should take at most 1.5 times as long as the hand-written.
"""

import json
import re
import statistics
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner

import eoq_framework as eoqf
from eoq_framework.cli import main
from support import PAPER, reference
from support.peers import loops, rule_loops
from support.renewal import ITEM

RISKS = {
    "demand_rate": 9000.0,
    "ordering_cost": 60.0,
    "holding_cost": 2.4,
    "lost_sale_cost": 11.0,
    "disruption_rate": 1.5,
    "recovery_rate": 14.0,
}
LOTS = {key: float(PAPER[key]) for key in (*reference.SYMBOLS, "cycle_length")}
EXAMPLES = {"model-i": LOTS, "disruptions": RISKS}
each_policy = pytest.mark.parametrize("policy", EXAMPLES)


def generated(policy, name):
    functions = {}
    exec(CliRunner().invoke(main, ["bench", "--policy", policy, "--source"]).stdout, functions)
    return functions[name]


def with_defaults(policy, values):
    """The generated functions take every parameter, such as Model I's `defect_fraction_sd`."""
    return [*values[:13], 0.0, *values[13:]] if policy == "model-i" else values


@each_policy
def test_grid(duel, size, policy):
    values, side = list(EXAMPLES[policy].values()), size(700, 20)
    axes = {"order_quantity": np.linspace(100, 10_000, side**2)}
    if policy == "model-i":
        axes = {"price": np.linspace(30, 70, side), "stock_fraction": np.linspace(0, 1, side)}
    *outer, inner = ticks = [axis.tolist() for axis in axes.values()]
    rows, inputs = list(zip(*outer, strict=True)) or [()], with_defaults(policy, values)
    grid, by_hand = generated(policy, "grid"), getattr(loops, f"{policy.replace('-', '_')}_grid")
    runners = {
        "by hand": lambda: by_hand(values, *ticks),
        "generated": lambda: grid(inputs, rows, inner),
        "eoqf on one thread": lambda: eoqf.profit_grid(policy, EXAMPLES[policy], threads=1, **axes),
    }
    expected, *others = duel(f"{policy} grid in plain Python", runners, side**2, rounds=15)
    for found in others:
        np.testing.assert_allclose(np.ravel(found), np.ravel(expected), rtol=1e-11, atol=1e-9)


@each_policy
def test_batch(duel, size, policy):
    count, random = size(5000, 20), np.random.default_rng(0)
    columns = {k: v * random.uniform(0.7, 1, count) for k, v in EXAMPLES[policy].items()}
    items = np.transpose(list(columns.values())).tolist()
    inputs = [with_defaults(policy, item) for item in items]
    newton = generated(policy, "newton")
    by_hand = getattr(loops, f"{policy.replace('-', '_')}_item")
    runners = {
        "by hand": lambda: [row[0] for row in map(by_hand, items)],
        "generated": lambda: [row[0] for row in newton(inputs)],
        "eoqf on one thread": lambda: eoqf.solve_many(policy, columns, threads=1).profit,
    }
    expected, *others = duel(f"{policy} batch in plain Python", runners, count, rounds=15)
    for found in others:
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-8)


@pytest.mark.parametrize("policy", ["min-max", "order-up-to"])
def test_the_speed_up_that_bench_gives(fact, size, policy):
    """Of a search, which is too long to write out by hand."""
    ratios = []
    for _ in range(size(7, 1)):
        shown = CliRunner().invoke(main, ["bench", policy, "--threads", "1", "--format", "json"])
        *_, race = json.loads(shown.stdout)["results"]
        assert race["baseline_agrees"]
        ratios.append(race["one_thread_speedup"])
    fact(f"eoqf bench {policy}, {race['work']}: {statistics.median(ratios):.1f}x")


@pytest.mark.parametrize(
    ("policy", "setting", "by_hand"),
    [
        ("min-max", [20.0, 93.0], partial(rule_loops.min_max, 20.0, 93.0)),
        ("order-up-to", [100.0, 7 / 52], partial(rule_loops.order_up_to, 100.0, 7.0)),
    ],
)
def test_a_run_of_a_rule(duel, size, policy, setting, by_hand):
    """As a search has it: with the setting as an argument, and the cost and the orders to find."""
    steps, functions = size(400_000, 500), {}
    source = CliRunner().invoke(main, ["bench", policy, "--source"]).stdout
    exec(source, functions)
    run = functions[re.search(r"# setting: \['.*\ndef (\w+)", source)[1]]
    demands = np.random.default_rng(0).poisson(10, steps).astype(float).tolist()
    warm_up, weights = steps // 10, np.linspace(0.5, 1, steps - steps // 10).tolist()
    prices = ITEM["ordering_cost"], ITEM["holding_cost"] / 104, ITEM["backorder_cost"] / 104
    streams = [demands, [float(step % 7 == 0) for step in range(steps)]][: 1 + ("up" in policy)]
    runners = {
        "by hand": lambda: by_hand(2, prices, warm_up, weights, demands),
        "generated": lambda: run(setting, warm_up, weights, streams),
    }
    expected, found = duel(f"a run of {policy} in plain Python", runners, steps, rounds=25)
    assert found == pytest.approx(expected, rel=1e-10)
