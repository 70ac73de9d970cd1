"""`batch --limit`: bounds on totals over the items."""

import itertools
import json

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import eoq_framework as eoqf
from eoq_framework.cli import main

ITEMS = pl.DataFrame(
    {
        "sku": ["A", "B", "C"],
        "demand_rate": [1850, 1150, 800],
        "ordering_cost": [100, 150, 50],
        "unit_cost": [50, 350, 85],
        "Floor space": [9, 12, 18],
    }
)
D, K, C, F = (ITEMS[name].to_numpy() for name in ITEMS.columns[1:])
RATE = {"holding_rate": 0.25}
MONEY, SPACE = "unit_cost * order_quantity <= 30000", "floor_space * order_quantity <= 2000"


@pytest.fixture
def batch(tmp_path):
    def run(items, *limits):
        items.write_csv(tmp_path / "items.csv")
        command = ["batch", str(tmp_path / "items.csv"), "-o", str(tmp_path / "plan.csv")]
        command += ["--set=holding_rate=25%", "--format=json", *(f"--limit={x}" for x in limits)]
        result = CliRunner().invoke(main, command)
        assert "not used" not in result.stderr
        return pl.read_csv(tmp_path / "plan.csv"), json.loads(result.stdout)

    return run


def test_two_limits_give_the_reference_case_and_its_shadow_prices(batch):
    plan, summary = batch(ITEMS, MONEY, SPACE, "order_quantity <= 1e6")
    orders = plan["optimal_order_quantity"].to_numpy()
    assert orders == pytest.approx([91.736, 51.624, 30.827], abs=6e-4)
    assert summary["total_profit"] == pytest.approx(-9815.1228, abs=1e-4)
    assert summary["total_profit_bound"] == pytest.approx(-9815.1228, abs=1e-4)
    money, space, idle = summary["limits"]
    assert C @ orders <= 30000
    assert F @ orders <= 2000 + 1e-8
    assert (money["slack"], idle["shadow_price"]) == (
        pytest.approx(30000 - C @ orders, abs=1e-6),
        0,
    )
    holding = 0.25 * C + 2 * (money["shadow_price"] * C + space["shadow_price"] * F)
    assert orders == pytest.approx(np.sqrt(2 * K * D / holding), rel=1e-3)


def test_both_limits_may_bind():
    wanted = np.sqrt(2 * K * D / (0.25 * C + 2 * (0.1 * C + 3 * F)))
    limits = [
        f"unit_cost*order_quantity <= {C @ wanted}",
        f"'Floor space'*order_quantity <= {F @ wanted}",
    ]
    assert eoqf.plan(ITEMS, RATE, limit=limits)[
        "optimal_order_quantity"
    ].to_numpy() == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize(
    "text",
    ["(unit_cost + 2) * order_quantity <= {}", "-order_quantity * (2 - -unit_cost) >= -{}"],
)
def test_a_limit_may_hold_brackets_and_minus_signs(text):
    wanted = np.sqrt(2 * K * D / (0.25 * C + 2 * 0.1 * (C + 2)))
    plan = eoqf.plan(ITEMS, RATE, limit=text.format((C + 2) @ wanted))
    assert plan["optimal_order_quantity"].to_numpy() == pytest.approx(wanted, rel=1e-5)


def test_the_summary_shows_a_limits_total_and_shadow_price(cli, tmp_path):
    total = C @ np.sqrt(2 * K * D / (0.25 * C + 2 * 0.1 * C))
    ITEMS.write_csv(tmp_path / "items.csv")
    limit = f"--limit=unit_cost*order_quantity<={total}"
    shown = cli("batch", "items.csv", "--set=holding_rate=25%", limit, "-o", "plan.csv").stdout
    row = next(line for line in shown.splitlines() if line.startswith("unit_cost*"))
    assert row.split()[1:] == [f"{total:,.2f}", "0.00", "0.1"]


def test_a_limit_on_orders_a_year():
    wanted = np.sqrt(2 * (K + 200) * D / (0.25 * C))
    plan = eoqf.plan(ITEMS, RATE, limit=f"demand_rate / order_quantity <= {(D / wanted).sum()}")
    assert plan["optimal_order_quantity"].to_numpy() == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("times", [1.01, 2, 30])
def test_a_limit_from_below_stretches_every_order_alike(times):
    """The price of such a limit lies just under one at which no item has an optimum."""
    free = np.sqrt(2 * K * D / (0.25 * C))
    plan = eoqf.plan(ITEMS, RATE, limit=f"unit_cost * order_quantity >= {times} * {C @ free}")
    assert plan["optimal_order_quantity"].to_numpy() == pytest.approx(times * free, rel=1e-4)


@pytest.mark.parametrize("space", [1300, 2000, 2700])
def test_with_packs_the_best_plan_lies_between_ours_and_the_bound(batch, space):
    packs = np.array([25, 10, 12])
    plan, summary = batch(
        ITEMS.with_columns(pack_size=packs), MONEY, f"floor_space*order_quantity<={space}"
    )
    every = np.array(list(itertools.product(range(1, 9), repeat=3))) * packs
    every = every[(every @ C <= 30000) & (every @ F <= space)]
    best = -(K * D / every + 0.125 * C * every).sum(axis=1).min()
    assert plan["optimal_order_quantity"].to_list() in every.tolist()
    assert 1.03 * best <= summary["total_profit"] <= best + 1e-6
    assert best <= summary["total_profit_bound"] + 1e-6


def test_a_limit_out_of_reach_says_what_can_be_met():
    items = ITEMS.with_columns(min_order_quantity=np.array([100, 80, 10]))
    with pytest.raises(eoqf.InputError, match=r"unit_cost.*the least .* is 33,?850"):
        eoqf.plan(items, RATE, limit=["order_quantity <= 300", MONEY])
    plan = eoqf.plan(items, RATE, limit="unit_cost * order_quantity <= 33850")
    assert plan["optimal_order_quantity"].to_list() == [100, 80, 10]
    with pytest.raises(eoqf.InputError, match="all the limits at once"):
        eoqf.plan(ITEMS, RATE, limit=["order_quantity <= 100", "order_quantity >= 200"])


def test_money_is_counted_at_the_price_break_that_is_reached():
    items = ITEMS.drop("unit_cost").with_columns(
        price_breaks=pl.Series(["1: 50; 100: 45", "1: 350", "1: 85; 500: 80"])
    )
    plan = eoqf.plan(items, RATE, limit="unit_cost * order_quantity <= 20000")
    first, *rest = plan["optimal_order_quantity"]
    assert first >= 100
    assert 45 * first + np.dot([350, 85], rest) == pytest.approx(20000)


def test_the_papers_models_share_a_limit():
    example = eoqf.compare().best
    scenario = {
        key: x for key, x in example.inputs.items() if x is not None and key != "ordering_cost"
    }
    items = pl.DataFrame(
        {"sku": ["A", "B"], "ordering_cost": np.array([1, 3]) * example.inputs["ordering_cost"]}
    )
    free = eoqf.plan(items, scenario)
    most = 0.7 * free["optimal_order_quantity"].sum()
    plan = eoqf.plan(items, scenario, limit=f"order_quantity <= {most}")
    orders = plan["optimal_order_quantity"].to_numpy()
    assert orders.sum() == pytest.approx(most, rel=1e-6)
    for shift in (0, -0.05 * orders[0], 0.05 * orders[0]):
        capped = eoqf.plan(
            items.with_columns(max_order_quantity=orders + np.array([shift, -shift])), scenario
        )
        gain = capped["profit"].sum() - plan["profit"].sum()
        assert gain < 0 if shift else gain == pytest.approx(0, abs=1e-3)


class Quadratic(eoqf.Policy):
    name = "quadratic"
    decisions = (eoqf.Decision("level", upper=100),)

    class Parameters(eoqf.Parameters):
        ideal: float

    def costs(self, p, d):
        return {"miss": 1 + (d.level - p.ideal) ** 2}


def test_a_strangers_policy_and_a_dask_table():
    items = pl.DataFrame({"sku": list("ABC"), "ideal": [10, 20, 60]})
    plan = eoqf.plan(items, limit="level <= 75", policies=[Quadratic])
    assert plan["optimal_level"].to_list() == pytest.approx([5, 15, 55], abs=1e-5)
    assert plan["profit"].to_list() == pytest.approx([-26] * 3, abs=1e-4)
    parts = pytest.importorskip("dask.dataframe").from_pandas(ITEMS.to_pandas(), npartitions=3)
    orders = eoqf.plan(parts, RATE, limit=SPACE).compute()["optimal_order_quantity"]
    assert F @ orders == pytest.approx(2000)


def test_a_row_that_cannot_be_counted_is_invalid():
    plan = eoqf.plan(
        ITEMS.with_columns(size=pl.Series(["9", "big", None])),
        RATE,
        limit="size * order_quantity <= 90",
    )
    assert plan["optimal_order_quantity"].to_list() == [pytest.approx(10), None, None]
    assert "size = 'big'" in plan["message"][1]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("__import__('os').getcwd() <= 1", "cannot stand there"),
        ("order_quantity.real <= 1", "cannot stand there"),
        ("order_quantity <= 30,000", "no commas"),
        ("order_quantity", "ends too soon"),
        ("(2 * order_quantity <= 5", "'<=' cannot stand there"),
        ("2 * / order_quantity <= 5", "'/' cannot stand there"),
        ("order_quantity <= unit_cost", "must be a number"),
        ("order_quantity <= 9^9^9^9", "no value"),
        ("unit_cost <= 5", "no decision changes it"),
        ("flor_space * order_quantity <= 5", "Floor space"),
        ("(" * 500, "too long"),
    ],
)
def test_a_text_that_is_no_limit_is_refused(text, said):
    with pytest.raises(eoqf.InputError, match=said):
        eoqf.plan(ITEMS, RATE, limit=text)
