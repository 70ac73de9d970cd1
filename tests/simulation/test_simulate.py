"""`simulate` against exact costs, the formulas, and the balance of units."""

import math
import os
import pickle
import pty
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import eoq_framework as eoqf
from support import EOQF, MODELS, PAPER, PAPER_FREE
from support.memory import EOQF_WITH_PEAK
from support.renewal import MinMax, cases

ITEM = {"demand_rate": 520, "ordering_cost": 60, "holding_cost": 12, "backorder_cost": 150}
WEEKLY = ITEM | {"time_step": 1 / 52, "lead_time": 2 / 52, "reorder_point": 20, "order_up_to": 93}
LEVELS = ["--set", "reorder_point=20", "--set", "order_up_to=93"]


def test_about_95_percent_of_intervals_hold_the_exact_cost():
    held = []
    for number, (item, cost, levels) in enumerate(cases()):
        for seed in range(6 * number, 6 * number + 6):
            found = eoqf.simulate("min-max", item | levels, seed=seed, years=1)
            held.append(abs(found.cost - cost) <= found.profit_error)
    assert 0.9 <= np.mean(held) < 0.995


def test_a_long_run_has_no_bias():
    item, cost, levels = cases()[6]
    found = eoqf.simulate("min-max", item | levels, years=50_000)
    assert abs(found.cost - cost) < 1.5 * found.profit_error < 0.001 * cost
    exact = MinMax(item).fill_rate(*levels.values())
    assert abs(found.fill_rate - exact) < 1.5 * found.fill_rate_error


def test_the_spread_between_years():
    """Ordering what was sold in each step, a year's cost is that of a binomial count of orders."""
    item = {"demand_rate": 52, "ordering_cost": 10, "holding_cost": 1e-3, "backorder_cost": 0}
    found = eoqf.simulate(
        "min-max", WEEKLY | item | {"reorder_point": 4, "order_up_to": 5}, years=9000
    )
    orders = stats.binom(52, 1 - math.exp(-1))
    assert found.orders == pytest.approx(orders.mean(), rel=0.003)
    assert found.yearly_sd == pytest.approx(10 * orders.std(), rel=0.06)


def test_lost_sales_follow_erlangs_formula_whatever_the_lead_times_spread():
    item = ITEM | {"demand_rate": 20, "reorder_point": 3, "order_up_to": 4, "time_step": 0.0005}
    item |= {"lead_time": 0.15, "backorder_fraction": 0, "lost_sale_cost": 7}
    blocked = stats.poisson.pmf(4, 3) / stats.poisson.cdf(4, 3)
    for spread in (0, 0.1):
        found = eoqf.simulate("min-max", item | {"lead_time_sd": spread}, years=3000)
        assert 1 - found.fill_rate == pytest.approx(blocked, abs=0.008)
        assert found.cost_terms["lost_sales"] == pytest.approx(7 * 20 * blocked, rel=0.05)


@pytest.mark.parametrize("policy", ["r-q", "periodic-review"])
@pytest.mark.parametrize(
    "demand", [{"demand_rate": 24, "demand_distribution": "poisson"}, {"demand_sd": 0}]
)
def test_a_formula_that_is_exact_is_confirmed(policy, demand):
    found = eoqf.simulate(policy, ITEM | {"lead_time": "30 days", "holding_cost": 40} | demand)
    formula = found.predicted
    assert abs(found.profit - formula["profit"]) < 1.5 * found.profit_error + 0.001 * found.cost
    for measure in ("service_level", "fill_rate"):
        error = getattr(found, f"{measure}_error")
        assert abs(getattr(found, measure) - formula[measure]) < 1.5 * error + 0.002
    assert found.notes == ()


def test_eoq_under_steady_demand_never_runs_out():
    found = eoqf.simulate("eoq", overrides={"demand_sd": 0, "lead_time": "10 days"})
    assert found.cost == pytest.approx(1609.96894, rel=0.001)
    assert (found.service_level, found.fill_rate) == pytest.approx((1, 1))


def test_the_planners_rule_gives_its_service_level():
    keys = {"demand_sd": 100, "lead_time": "21 days", "service_level": 0.9}
    assert eoqf.simulate("eoq", overrides=keys).service_level == pytest.approx(0.9, abs=0.015)


def test_a_coarse_step_is_named_as_the_reason_for_a_difference():
    found = eoqf.simulate("r-q", overrides={"time_step": "1 week"})
    assert found.fill_rate < 0.97
    assert "The formula knows no steps" in found.notes[-1]


STEADY = {"demand_sd": 0, "accounting": "balanced"}


@pytest.mark.parametrize(
    ("scenario", "profits"),
    [
        (PAPER, (1278.09799, 1277.76556, 1277.48605)),
        (PAPER_FREE | {"backorder_fraction": 0.5}, (4365.92249, 4336.76110, 4282.05050)),
        (PAPER_FREE | {"screen_backorders": "yes"}, (4387.65281, 4385.74725, 4382.91648)),
    ],
)
def test_the_models_converge_to_their_balanced_formulas(scenario, profits):
    for policy, profit in zip(MODELS, profits, strict=True):
        found = eoqf.simulate(policy, scenario | STEADY, prove=False)
        assert found.profit == pytest.approx(profit, rel=1e-4)
        assert found.cost_terms == pytest.approx(found.predicted["cost_terms"], rel=0.005, abs=0.01)


def test_model_iii_as_published_is_flattered_by_customers_who_left():
    pins = {"price": 48, "stock_fraction": 0.7, "cycle_length": 0.5, "backorder_fraction": 0.5}
    found = eoqf.simulate("model-iii", PAPER | pins | {"demand_sd": 0})
    left = 0.5 * 0.03 * 0.7 * 220
    gap = found.predicted["profit"] - found.profit
    assert gap == pytest.approx((48 + 0.5 - 40) * left, rel=0.01)
    assert '"balanced"' in found.notes[-1]


def test_each_lot_has_its_own_defects():
    """Replacements cost their square to hold, so the spread shows in the mean."""
    lots = {"defect_fraction": "uniform(0, 0.8)", "price": 48, "stock_fraction": 0.9}
    found = eoqf.simulate("model-i", PAPER | lots | STEADY, years=100)
    held = (5 * (0.36 + 0.64 / 12) + 8 * (0.16 + 0.64 / 12)) * 0.81 * 0.028 * 220 / 2
    assert found.cost_terms["holding"] == pytest.approx(held, rel=0.01)


def amounts(most):
    return st.floats(0.01, most) | st.just(0.0)


@settings(max_examples=25)
@given(
    st.sampled_from(["min-max", "fixed-quantity", "order-up-to", *MODELS]),
    st.fixed_dictionaries({"backorder_fraction": amounts(1)}, optional={"demand_sd": amounts(300)}),
    st.tuples(*[amounts(1)] * 4),
)
def test_units_balance(policy, keys, shares):
    from eoq_framework._analysis.simulation.subject import best_subject, layers_of
    from eoq_framework._inputs.options import Settings
    from eoq_framework._policy.registry import load_registry
    from eoq_framework._simulation.conditions import conditions_of
    from eoq_framework._simulation.program import Runs
    from eoq_framework._simulation.system import UNITS, System

    a, b, c, d = shares
    spec = load_registry().find(policy)
    if policy in MODELS:
        own = PAPER | {"price": 70 * a, "stock_fraction": b, "defect_fraction": f"uniform(0, {c})"}
        own |= {"screen_backorders": "yes" if d > 0.5 else "no", "time_step": 0.003}
    else:
        levels = dict(zip(spec.decisions, (100 * a - 20, 81 + 99 * b), strict=True))
        own = ITEM | levels | {"lost_sale_cost": 1, "lead_time": c / 10, "lead_time_sd": c * d / 10}
        own |= {"review_period": b / 5} if "review_period" in levels else {}
    values = best_subject({spec: layers_of(spec, own | keys, Settings({}))}, Settings({})).values
    system = System(spec, values, conditions_of(spec, values))
    path = system.program(*UNITS).path([], Runs((0, 0), range(1), 0, 2000))

    served = path["demand"] - path["lost"]
    stock = np.cumsum(path["received"] + path["adjusted"] - served)
    np.testing.assert_allclose(path["on_hand"] - path["backlog"], stock, atol=1e-8)
    assert min(path[name].min() for name in UNITS if name != "adjusted") > -1e-9
    assert (path["lost"] <= path["unmet"] + 1e-9).all()
    assert (path["unmet"] <= path["demand"] + 1e-9).all()
    assert np.minimum(path["on_hand"], path["backlog"]).max() < 1e-9
    # Every order arrives, once, and within the longest lead time.
    ordered, received = np.cumsum(path["ordered"]), np.cumsum(path["received"])
    assert (received <= ordered + 1e-8).all()
    assert (received[system.lead :] >= ordered[: max(2000 - system.lead, 0)] - 1e-8).all()


def test_the_seed_alone_fixes_the_result():
    item = WEEKLY | {"demand_sd": 50, "lead_time_sd": 0.01, "backorder_fraction": 0.5}
    runs = [(7, 1), (7, 5), (8, 1)]
    one, same, other = (
        eoqf.simulate("min-max", item | {"lost_sale_cost": 3}, seed=seed, threads=threads, years=9)
        for seed, threads in runs
    )
    assert one.to_dict() == same.to_dict() == pickle.loads(pickle.dumps(one)).to_dict()
    assert b"eoq_framework._" not in pickle.dumps(one)
    assert one.profit != other.profit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("min-max --years 1e12", "the limit is 2e+10"),
        ("min-max --years 0", "must be above 0"),
        ("epq", "no rule by which to simulate epq"),
        ("eoq --set demand_distribution=gamma", "demand_sd is missing"),
        ("eoq --set backorder_fraction=2", "from 0 to 1"),
        ("r-q --set time_step=1e-9", "give a longer time_step"),
        ("min-max --plot stock.bmp", ".png, .svg or .pdf"),
        ("min-max --item A", "--item needs a --history"),
    ],
)
def test_refusals(cli, arguments, message):
    assert message in cli("simulate", *arguments.split(), code=2).stderr


def test_results_are_equal_when_their_seeds_are():
    first, again, other = (eoqf.simulate("r-q", seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_unnamed_it_takes_the_policy_whose_decisions_are_pinned(cli_json):
    pins = ["--set", "reorder_point=5", "--set", "order_quantity=30"]
    assert cli_json("simulate", "--family", "reorder-rules", *pins)["policy"] == "fixed-quantity"


def test_the_command_and_its_figure(cli_json):
    found = cli_json("simulate", "min-max", *LEVELS, "--plot", "stock.svg")
    assert abs(found["cost"] - 879.7512) < 2 * found["profit_error"]
    assert found["decisions"] == {"reorder_point": 20, "order_up_to": 93}
    assert os.path.getsize("stock.svg")

    result = eoqf.simulate("min-max", WEEKLY)
    stock, orders = eoqf.plot.simulation(result).axes
    assert 70 < stock.lines[0].get_ydata().max() <= 93
    assert len(orders.lines[0].get_ydata()) == np.count_nonzero(result.path["ordered"]) > 10


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_does_not_grow_with_length():
    def peak(years):
        command = [sys.executable, "-c", EOQF_WITH_PEAK, "simulate", "min-max", *LEVELS]
        ended = subprocess.run([*command, "--years", years], capture_output=True, text=True)
        assert "cost per year" in ended.stdout
        return int(ended.stderr.split()[-1])

    assert peak("2e5") < peak("1000") + 5e6


def test_a_terminal_shows_progress_and_ctrl_c_ends_a_long_run():
    ours, theirs = pty.openpty()
    command = [*EOQF, "simulate", "min-max", *LEVELS, "--years", "3e7"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=theirs, preexec_fn=restore) as process:
        os.close(theirs)
        shown = b""
        while b"Simulating min-max [" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=10) == 1
    os.close(ours)
