"""Today's orders: their arithmetic, the items that are not ordinary, and what a user may bring."""

import json

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import eoq_framework as eoqf
from eoq_framework.cli import main
from support.sales import WEEKLY, date_of, history_of, items_of, seasonal_sales

STEADY = history_of(np.tile([100, 10, 1000], (60, 1)))
EXACT = WEEKLY | {"safety": -0.967}
"""At these costs the textbook's factor is 0.967, so this leaves no safety stock."""


def order(items, keys=EXACT, history=STEADY, **options):
    return eoqf.order(items, keys, history=history, **options).table


def test_sales_that_will_be_lost_before_the_order_comes_are_not_ordered_for():
    found = order(items_of(3, on_hand=[0, 25, 3500]))
    assert found["forecast"].to_list() == found["demand_to_cover"].to_list() == [100, 10, 1000]
    assert found["stock_on_arrival"].to_list() == [0, 5, 1500]
    assert found["order_now"].to_list() == [100, 5, 0]


def test_customers_who_wait_are():
    keys = {"lead_time": "2 weeks", "holding_cost": 10.4, "backorder_cost": 52, "safety": -0.967}
    found = order(items_of(3, on_hand=[0, 25, 0], backorders=[0, 0, 7]), keys)
    assert found["order_now"].to_list() == [300, 5, 3007]


@pytest.mark.parametrize(
    ("lead", "review", "expected"),
    [
        ("0 days", "1 week", 0),
        ("14 days", "3 weeks", 250),
        ("17 days", "1 week", 93),
        ("3 days", "3 weeks", 93),
        ("2 weeks", "5 days", 21),
    ],
)
def test_it_orders_until_the_next_order_can_arrive(lead, review, expected):
    keys = EXACT | {"lead_time": lead, "review_period": review}
    found = order(items_of(1, on_hand=[250]), keys, history_of(np.full((60, 1), 100)))
    assert found["order_now"][0] == pytest.approx(expected, abs=2)


def test_the_time_before_a_launch_is_not_taken_for_a_season():
    sold = np.tile([3000, 10, 20, 30], (54, 1))
    sold[:25, 0] = 0
    found = order(items_of(4, on_hand=0), EXACT | {"seasonality": 1}, history_of(sold))
    assert found["forecast"].to_list() == pytest.approx([3000, 10, 20, 30], rel=0.01)


def test_zeros_that_all_items_share_are_a_season():
    sold = np.tile([3000, 10, 20, 30], (52, 1))
    sold[:40] = 0
    found = order(items_of(4, on_hand=0), EXACT | {"seasonality": 1}, history_of(sold))
    assert (found["forecast"].to_numpy() < 0.2 * sold[-1]).all()


def open_orders(*rows):
    return pl.DataFrame(rows, ["item", "quantity", "due"], orient="row")


def test_open_orders_count_from_the_day_that_they_are_due():
    today = 60
    coming = open_orders(
        ("item 0", 150, date_of(today + 1)), ("item 1", 25, date_of(today - 3)),
        ("item 2", 400, date_of(today + 2)), ("item 2", 9000, date_of(today + 9)),
    )  # fmt: skip
    found = order(items_of(3, on_hand=0), open_orders=coming)
    assert found["order_now"].to_list() == [50, 5, 600]
    assert found["message"][0] is None
    assert f"25 is overdue since {date_of(today - 3)}" in found["message"][1]
    assert "9000 is due on" in found["message"][2]


@pytest.mark.parametrize(
    "columns",
    [
        {"Qty Ordered": [150, 25, 900], "Qty Received": [None, 30, 500]},
        {"Qty Ordered": [150, 25, 900], "Received": [0, 25, 500], "Outstanding": [150, 0, 400]},
        {"Qty": [150, 0, 400], "Date Received": [None, "2024-01-01", None]},
    ],
)
def test_what_was_received_of_an_order_does_not_come_again(columns):
    coming = pl.DataFrame({"item": ["item 0", "item 1", "item 2"], "due": date_of(62)} | columns)
    assert order(items_of(3, on_hand=0), open_orders=coming)["order_now"].to_list() == [0, 10, 600]


def test_a_closed_line_is_not_on_order():
    coming = open_orders(*[(f"item {i}", 400, date_of(62)) for i in (0, 1, 2, 2)])
    states = pl.Series("PO Status", ["Cancelled", "Received", "Partially received", "Not received"])
    with pytest.warns(UserWarning, match="PO Status = 'Cancelled' and 'Received' do not count"):
        found = order(items_of(3, on_hand=0), open_orders=coming.with_columns(states))
    assert found["order_now"].to_list() == [100, 10, 200]


def test_a_table_of_open_orders_may_be_empty():
    coming = open_orders(("item 0", 400, date_of(62))).clear()
    found = order(items_of(3, on_hand=0), open_orders=coming)
    assert found["order_now"].to_list() == [100, 10, 1000]


def test_stock_on_order_without_a_date_is_spread_over_the_lead_time():
    found = order(items_of(3, on_hand=0, on_order=[260, 0, None]))
    assert found["stock_on_arrival"].to_list() == [60, 0, 0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("item 0", "many", "2024-03-04"), "quantity = 'many'"),
        (("item 0", "5", "soon"), "due = 'soon'"),
    ],
)
def test_an_open_order_that_cannot_be_read_is_refused(row, message):
    with pytest.raises(eoqf.InputError, match=message):
        order(items_of(3, on_hand=0), open_orders=open_orders(row))


def test_lots_come_from_the_formula_policies_at_the_forecast_rate():
    items = items_of(
        3, on_hand=0, ordering_cost=[40, 0, 5], pack_size=[12, 0, 0], min_order_quantity=[0, 45, 0],
        price_breaks=[None, None, "0: 10; 3000: 9"],
    )  # fmt: skip
    keys = {"demand_rate": 5200, "ordering_cost": 40, "holding_cost": 10.4, "pack_size": 12}
    assert order(items)["order_now"].to_list() == [eoqf.solve("eoq", keys).order_quantity, 45, 3000]


def test_orders_are_whole_only_where_sales_are():
    found = order(items_of(2, on_hand=[20.4, 1.1]), history=history_of(np.tile([10, 0.5], (60, 1))))
    assert found["order_now"].to_list() == pytest.approx([10, 0.4], abs=1e-3)


@pytest.fixture(scope="module")
def awkward():
    """Items 0 to 6 are new, dead, never sold, spiked, out of stock, discontinued and stepped up."""
    sold = seasonal_sales(30, 80, swing=0)
    in_stock = np.ones(sold.shape, bool)
    sold[:, :7] = np.random.default_rng(0).poisson(100, (80, 7))
    sold[:, 0] = [0] * 74 + [100] * 6
    sold[70:, 1] = sold[:, 2] = sold[72:, 4] = 0
    sold[78, 3], in_stock[72:, 4], sold[66:, 6] = 5000, False, 400
    items = items_of(31, on_hand=0, discontinued=["yes" if n == 5 else None for n in range(31)])
    with pytest.warns(eoqf.EoqfWarning, match="no history"):
        return order(items, WEEKLY, history_of(sold, in_stock)).rows(named=True)


def test_a_new_item_is_planned_on_what_it_has_sold(awkward):
    assert awkward[0]["forecast"] == pytest.approx(100, rel=0.1)


def test_what_does_not_sell_is_not_ordered(awkward):
    for row, word in (
        (1, "nothing for 10 weeks"),
        (2, "never sold"),
        (5, "discontinued"),
        (30, "never sold"),
    ):
        assert (awkward[row]["order_now"], word in awkward[row]["message"]) == (0, True)


def test_a_spike_and_a_stock_out_leave_the_forecast_and_a_lasting_step_moves_it(awkward):
    assert [awkward[row]["forecast"] for row in (3, 4)] == pytest.approx([100, 100], rel=0.2)
    assert awkward[6]["forecast"] > 200


def test_the_season_is_foreseen():
    sold = seasonal_sales(40, 104, swing=0)
    sold[[2, 54]] *= 3
    found = order(items_of(40, on_hand=0), WEEKLY, history_of(sold))
    assert found["demand_to_cover"].sum() / found["forecast"].sum() == pytest.approx(2.5, abs=0.6)


def test_daily_sales_keep_their_weekdays():
    sold = np.tile([10, 10, 10, 10, 10, 40, 0], 20)[:, None] * [1, 3]
    saturday, week = (
        order(
            items_of(2, on_hand=0),
            WEEKLY | {"lead_time": "5 days", "review_period": review},
            history_of(sold, days=1),
        )
        for review in ("1 day", "7 days")
    )
    assert saturday["demand_to_cover"].to_list() == pytest.approx([40, 120], rel=0.05)
    assert week["demand_to_cover"].to_list() == pytest.approx([90, 270], rel=0.02)


def test_learning_from_its_own_stock_outs_does_not_run_the_stock_down():
    demand = np.random.default_rng(0).poisson(20, (80, 30)).astype(float)
    sold = np.minimum(demand, 20)
    found = order(items_of(30, on_hand=0), WEEKLY, history_of(sold, sold < 20))
    assert sold.mean() < 18.4
    assert found["forecast"].mean() == pytest.approx(20, abs=0.8)


def test_a_goal_out_of_reach_is_said_and_does_not_run_away():
    sold = np.zeros((60, 40))
    sold[:, :10] = np.random.default_rng(0).poisson(5, (60, 10))
    sold[np.arange(30, 60), np.arange(10, 40)] = 30  # Each of these sells once, unannounced.
    found = eoqf.order(
        items_of(40, on_hand=0),
        {"lead_time": "2 weeks", "fill_rate": 0.99},
        history=history_of(sold),
    )
    assert "out of reach" in found.notes[0]
    assert found["order_now"][:10].max() < 5 * 6


def test_some_items_have_their_own_demand():
    found = order(items_of(3, on_hand=0, demand_rate=[None, 52 * 70, 0]))
    assert found["order_now"].to_list() == [100, 70, 0]
    assert "its own demand_rate" in found["message"][1]


def test_a_forecast_in_a_long_table():
    given = pl.DataFrame(
        {
            "unique_id": "item 1",
            "ds": [date_of(60 + k) for k in range(3)],
            "AutoETS": [30.0, 40, 50],
        }
    ).with_columns(pl.lit(1.0).alias("AutoETS-lo-90"))
    found = order(items_of(3, on_hand=[0, 80, 0]), forecast=given)
    assert found["order_now"].to_list() == [100, 40, 1000]
    with pytest.raises(eoqf.InputError, match="forecast_column"):
        order(items_of(3, on_hand=0), forecast=given.with_columns(Naive=1.0))


FORECASTER = """
import numpy as np
import eoq_framework as eoqf

class Doubled(eoqf.Forecaster):
    name = "doubled"

    def forecast(self, sales, steps):
        return np.tile(2 * sales.quantities[-1], (steps, 1))

@eoqf.hookimpl
def eoqf_forecasters():
    return [Doubled]
"""


def test_a_forecaster_is_a_plugin(tmp_path):
    (plugin := tmp_path / "doubled.py").write_text(FORECASTER)
    found = order(items_of(3, on_hand=0), plugins=[plugin], forecaster="doubled")
    assert found["forecast"].to_list() == [200, 20, 2000]


def test_a_faulty_forecaster_is_named():
    class Flat(eoqf.Forecaster):
        name = "flat"

        def forecast(self, sales, steps):
            return sales.quantities.mean(axis=0)

    with pytest.raises(eoqf.PolicyError, match=r"flat failed: .* shape \(steps, items\)"):
        order(items_of(3, on_hand=0), forecaster=Flat)


def test_pinning_the_settings_gives_the_same_orders():
    items, history = items_of(40, on_hand=np.arange(40)), history_of(seasonal_sales(40, 110))
    tuned = eoqf.order(items, WEEKLY | {"ordering_cost": 2}, history=history)
    pinned = eoqf.order(
        items, WEEKLY | {"ordering_cost": 2}, history=history, overrides=tuned.settings
    )
    assert tuned.table.equals(pinned.table)
    assert tuned.record["projected-stock"].profit > tuned.record["static-plan"].profit


@pytest.mark.parametrize(
    ("items", "keys", "message"),
    [
        (items_of(3), WEEKLY, "on_hand is missing"),
        (items_of(3, on_hand=0), {"fill_rate": 0.9}, "lead_time"),
        (items_of(3, on_hand=0), {"lead_time": "1 week"}, "holding_cost.*fill_rate"),
        (items_of(3, on_hand=0), {"lead_time": "1 week", "holding_cost": 1}, "lost_sale_cost"),
        (
            items_of(3, on_hand=0),
            {"lead_time": "1 week", "fill_rate": 0.9, "ordering_cost": 5},
            "holding_cost",
        ),
    ],
)
def test_what_is_missing_is_named(items, keys, message):
    with pytest.raises(eoqf.InputError, match=message):
        order(items, keys)


def test_the_command_orders_for_the_good_rows_and_fails_for_the_bad(tmp_path):
    STEADY.write_csv(sales := tmp_path / "sales.csv")
    items = tmp_path / "stock.csv"
    items.write_text(
        "Item,Name,On hand,Unit cost\nitem 0,=Nut,0,52\nitem 1,Bolt,25,x\nitem 2,Pin,,52\n"
    )
    keys = [
        "--set=lead_time=14 days",
        "--set=holding_rate=20%",
        "--set=lost_sale_cost=1",
        "--set=safety=-0.967",
    ]
    files = [items, "--history", sales, "-o", target := tmp_path / "orders.csv"]
    ended = CliRunner().invoke(main, ["order", *map(str, files), *keys, "--format", "json"])
    summary, found = json.loads(ended.stdout), pl.read_csv(target)
    assert (ended.exit_code, summary["today"], summary["invalid"]) == (2, str(date_of(60)), 2)
    assert found.columns[:4] == ["Item", "Name", "On hand", "Unit cost"]
    assert found["order_now"].to_list() == [100, None, None]
    assert ["'x'" in found["message"][1], "on_hand is blank" in found["message"][2]] == [True, True]


@pytest.fixture
def stock_list(cli, tmp_path):
    """Runs a command on these rows of item, stock on hand and stock on order."""

    def run(command, rows, *options, code):
        (tmp_path / "items.csv").write_text("item,on hand,on order\n" + rows)
        STEADY.write_csv(tmp_path / "sales.csv")
        keys = [f"--set={key}={value}" for key, value in EXACT.items()]
        return cli(command, "items.csv", "--history", "sales.csv", *keys, *options, code=code)

    return run


@pytest.mark.parametrize(("command", "target"), [("order", "o.csv"), ("report", "o.html")])
@pytest.mark.parametrize("cells", [",0", "many,0", "0,n/a"])
def test_a_stock_that_is_unknown_fails_the_command(stock_list, tmp_path, command, target, cells):
    ended = stock_list(command, f"item 0,{cells}\nitem 1,25,0\nitem 2,9,0\n", "-o", target, code=2)
    assert "1 of 3 rows invalid" in ended.stderr
    assert (tmp_path / target).exists()


def test_a_stock_column_that_cannot_be_read_stops_the_orders(stock_list, tmp_path):
    rows = 'item 0,0,0\nitem 2,0,"2,000"\n'
    assert "may be 2000 or 2" in stock_list("order", rows, "-o", "o.csv", code=2).stderr
    assert not (tmp_path / "o.csv").exists()
    stock_list("order", rows, "-o", "o.csv", "--decimal", "point", code=0)
    assert pl.read_csv(tmp_path / "o.csv")["order_now"].to_list() == [100, 1000]


@pytest.mark.parametrize(("growth", "is_said"), [(0, False), (0.02, True)])
@pytest.mark.parametrize("policy", ["eoq", "r-q"])
def test_batch_points_to_order_where_its_plan_would_miss_its_goal(cli, policy, growth, is_said):
    rates = 50 * np.exp(growth * np.arange(90))[:, None] * np.linspace(1, 3, 30)
    history_of(np.random.default_rng(0).poisson(rates)).write_csv("sales.csv")
    keys = "ordering_cost=5", "holding_cost=2", "lead_time=2 weeks", "service_level=95%"
    ended = cli(
        "batch",
        "--policy",
        policy,
        "--history",
        "sales.csv",
        "-o",
        "-",
        *(f"--set={key}" for key in keys),
    )
    assert ("`eoqf order`" in ended.stderr) == is_said


@pytest.mark.parametrize(
    ("header", "options", "expected", "said"),
    [
        ("Status", [], [0, 5], "counts as discontinued, since Status = Discontinued"),
        ("Status", ["--set=discontinued=no"], [100, 5], "though Status = Discontinued"),
        ("Promotion status", [], [100, 5], "though Promotion status = Discontinued"),
    ],
)
def test_only_an_items_own_status_stops_its_order(tmp_path, header, options, expected, said):
    items, sales, orders = (tmp_path / f"{name}.csv" for name in ("items", "sales", "orders"))
    # The first row must not be taken for the header, although it names a key.
    items.write_text(f"item,{header},on hand\nitem 0,Discontinued,0\nitem 1,Active,25\n")
    STEADY.write_csv(sales)
    keys = [f"--set={key}={value}" for key, value in EXACT.items()]
    arguments = ["order", str(items), "--history", str(sales), *keys, *options, "-o", str(orders)]
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == 0, done.output
    assert pl.read_csv(orders)["order_now"].to_list() == expected
    assert said in done.stderr
