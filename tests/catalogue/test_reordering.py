"""Tables with a lead time, a spread, a service level and stock."""

import datetime
import io
import math
from statistics import NormalDist

import pandas as pd
import polars as pl
import pytest

import eoq_framework as eoqf
from support import ROOT
from support.tables import column, eoq, quantities, rows_of

Z, NAN = NormalDist().inv_cdf(0.95), math.nan
BASE = {"demand_rate": 3650, "ordering_cost": 50, "holding_cost": 2}
USUAL = {"lead_time": "16 days", "demand_sd": "5 per day", "service_level": 0.95, "on_hand": 190}
RESULTS = "optimal_reorder_point", "optimal_safety_stock", "order_now"
ORDER = math.sqrt(3650 * 50)


def table(headers, *rows):
    lines = [f"sku,annual demand,order cost,holding cost,{headers}"]
    return "\n".join(lines + [f"P{n},3650,50,2,{row}" for n, row in enumerate(rows)]) + "\n"


def near(*values):
    return pytest.approx(list(values), nan_ok=True)


def plan(cells, **options):
    """Of one row, in which the scenario's usual values stand for the keys without a column."""
    return eoqf.plan(pl.DataFrame({**BASE, **{h: [c] for h, c in cells.items()}}), **options)


def test_the_textbook_spreadsheet(batch):
    rows, said = batch((ROOT / "tests/data/tables/reorder-point.csv").read_text())
    assert column(rows, "optimal_safety_stock") == pytest.approx([32.90, 83.75], abs=0.005)
    assert column(rows, "optimal_reorder_point") == pytest.approx([192.90, 263.75], abs=0.005)
    assert column(rows, "order_now") == [eoq(3650), 0]
    assert {row["policy"] for row in rows} == {"eoq"}
    assert "warning" not in said
    assert " ".join(said.split()).count("--family uncertain-demand") == 1
    assert "to order today 1" in " ".join(said.split())


def test_a_table_without_them_gains_no_column():
    added = [
        "policy",
        "status",
        "profit",
        "optimal_order_quantity",
        "profit_eoq",
        "flags",
        "message",
    ]
    assert plan({}).columns[3:] == added
    assert plan({"On hand": "many", "demand_std": 4, "Order": 1}).columns[6:] == added


@pytest.mark.parametrize(
    ("key", "header", "cell"),
    [
        *(
            ("lead_time", header, 16)
            for header in "Lead_Time_Days,LeadTimeDays,Supplier lead time (days),LT (d),lead_days,"
            "Lead times in calendar days,Délai de livraison (jours),Lieferzeit (Tage),"
            "Wiederbeschaffungszeit in Tagen,Tiempo de entrega (días)".split(",")
        ),
        ("lead_time", "avg_lead_time_weeks", 16 * 52 / 365),
        ("lead_time", "Lead time (hours)", 16 * 24),
        ("lead_time", "lead_time_sec", 16 * 86400),
        ("lead_time", "Lead time", "16 days"),
        ("lead_time", "Lead time (weeks)", "16 days"),
        ("lead_time", "Lead time", datetime.timedelta(days=16)),
        ("lead_time", "lead_time", 16 / 365),
        *(
            ("demand_sd", header, 5)
            for header in "Std_Dev_Daily_Demand,daily_demand_std,Demand SD (units/day),"
            "Standard deviation of daily demand,σ daily usage,Écart-type de la demande par jour,"
            "Standardabweichung Tagesbedarf,Desviación estándar de la demanda diaria".split(",")
        ),
        ("demand_sd", "weekly_demand_stdev", 5 * math.sqrt(365 / 52)),
        ("demand_sd", "demand_sd", 5 * math.sqrt(365)),
        ("service_level", "Service_Level", 95),
        ("service_level", "Target service level (%)", 95),
        ("service_level", "Service level %", 0.95),
        ("service_level", "Taux de service", "95%"),
        ("service_level", "Servicegrad", "0,95"),
        ("service_level", "Nivel de servicio", 0.95),
        *(
            ("on_hand", header, 190)
            for header in "Units_On_Hand,current stock,Stock levels,Qty in stock,Inventory_Level,"
            "Current Inventory Quantity,Stock actuel,Lagerbestand,Existencias".split(",")
        ),
    ],
)
def test_headers(key, header, cell):
    scenario = {name: value for name, value in USUAL.items() if name != key}
    found = plan({header: cell}, scenario=scenario, family="eoq")
    assert [found[name][0] for name in RESULTS] == near(160 + 20 * Z, 20 * Z, ORDER)


@pytest.mark.parametrize(
    ("header", "ordered"),
    [
        *((h, 0) for h in ("On order", "In transit", "Open POs", "Bestellbestand", "En commande")),
        *((h, 2) for h in ("Backorders", "Backorder qty", "Rückstand")),
        *((h, 1) for h in ("Average stock", "Stock item", "Safety stock", "Stock value", "Order")),
    ],
)
def test_the_position(header, ordered):
    assert plan({header: 500}, scenario=USUAL, family="eoq")["order_now"][0] == pytest.approx(
        ordered * ORDER
    )


def test_a_flag_is_no_quantity():
    found = plan({"Backorder": "No", "In stock": True}, scenario=USUAL, family="eoq")
    assert found["order_now"][0] == pytest.approx(ORDER)


def test_a_random_lead_time_counts():
    found = plan({"lead_time_std_days": 1.5}, scenario=USUAL, family="eoq")
    assert found["optimal_safety_stock"][0] == pytest.approx(25 * Z)


@pytest.mark.parametrize(
    ("headers", "cells", "advice"),
    [
        ("Lead time", "16", "--unit lead_time=days"),
        ("Lead time", "0.5", "--unit lead_time=days"),
        ("lead_time", "16", "--unit lead_time=days"),
        ("lead_time", "1", "--unit lead_time=days"),
        ("Lead time (business days)", "16", "working days"),
        ("Lead time (days)", "soon", "holds words"),
        ("Lead time (days)", "-3", "at least 0"),
        ("Lead time (days),Lead time (weeks)", "16,3", "--column lead_time=HEADER"),
        ("lead_days,service level,demand_std", "16,95,5", "--unit demand_sd=day"),
        ("lead_days,service level,daily demand sd", "16,100,5", "no stock is enough"),
        ("lead_days,service level,daily demand sd", "16,1.65,5", "below 100%"),
        ("lead_days,service level,lead_time_sd", "16,95,0.5", "--unit lead_time_sd=days"),
        ("Monthly lead time", "16", "--unit lead_time=days"),
        ("lead_days,Stock", "16,$1200", "it is money"),
        ("lead_days,Stock (thousands)", "16,", "--unit on_hand=thousands"),
    ],
)
def test_an_unreadable_column_costs_a_warning_and_a_blank(batch, headers, cells, advice):
    stocked = "Stock" in headers
    [row], said = batch(table(headers + ",on hand" * (not stocked), cells + ",5" * (not stocked)))
    assert (row["status"], quantities([row])) == ("optimal", [eoq(3650)])
    assert row["order_now"] == ""
    assert bool(row["optimal_reorder_point"]) == stocked
    assert said.count("warning:") == 1
    assert advice in said
    assert advice in row["message"]


@pytest.mark.parametrize(
    ("unit", "days"), [("days", 16), ("w", 16 * 365 / 52), ("hours", 16 / 24), ("s", 16 / 86400)]
)
def test_the_unit_can_be_given(batch, unit, days):
    rows, _ = batch(table("Lead time", 16), "--unit", f"lead_time={unit}")
    assert column(rows, "optimal_reorder_point") == near(10 * days)


def test_a_mistyped_unit_is_an_error(batch):
    _, said = batch(table("Lead time", 16), "--unit", "lead_time=working days", code=2)
    assert "calendar time" in said


def test_the_spread_under_its_own_name_follows_no_other_period():
    daily = pl.DataFrame({"daily demand": [10], "demand_sd": [5], "lead_days": [16]})
    with pytest.warns(eoqf.EoqfWarning, match="'demand_sd': 'day'"):
        found = eoqf.plan(daily, {"ordering_cost": 50, "holding_cost": 2, "service_level": 0.95})
    assert found["optimal_safety_stock"][0] is None


def test_units_in_columns_of_their_own(batch):
    text = (
        "demand,demand sd,period,order cost,holding cost,lead time,lead time unit,service level\n"
    )
    rows, _ = batch(text + "10,5,day,50,2,384,hours,95\n100,8,week,50,2,4,weeks,95\n")
    assert column(rows, "optimal_reorder_point") == near(160 + 20 * Z, 400 + 16 * Z)


def test_a_row_of_units_and_decimal_commas(batch):
    text = "Bedarf;Bestellkosten;Lagerkosten;Lieferzeit;Bestand\nStk/Jahr;EUR;EUR;Tage;Stk\n"
    rows, _ = batch(text + "3650;50;2;1,5;1.200\n3650;50;2;16;30\n")
    assert column(rows, "optimal_reorder_point") == near(NAN, 15, 160)
    assert column(rows, "order_now") == near(NAN, 0, ORDER)


def test_a_cell_with_a_unit_has_the_tables_decimal_mark(batch):
    rows, _ = batch("Bedarf;Bestellkosten;Lagerkosten;Lieferzeit\n3650;50;2,5;1,5 Tage\n")
    assert column(rows, "optimal_reorder_point") == near(15)


def test_a_stock_that_may_be_in_thousands_is_questioned(batch):
    _, said = batch(table("lead_days,on hand", "1.5,1.200", "2.5,800"))
    assert "on hand = 1.200 is read as a decimal" in said


def test_rows_differ_in_their_blanks_and_faults(batch):
    headers = "Lead time,daily demand sd,service level,on hand,on order"
    cells = ["16 d,5,95,190,", "16 d,5,95,190,3", "16 d,,95,150,", "16 d,?,,150,", ",5,95,1,"]
    cells += ["16 d,5,95,,", "16 d,5,95,190,n/a", "16 d,?,95,1,", "16,5,95,1,", "0,5,95,0,"]
    rows, _ = batch(table(headers, *cells))
    full = 160 + 20 * Z
    assert quantities(rows) == [eoq(3650)] * len(cells)
    assert column(rows, RESULTS[0]) == near(full, full, 160, 160, NAN, full, full, NAN, NAN, 0)
    assert column(rows, RESULTS[2]) == near(ORDER, 0, ORDER, ORDER, *[NAN] * 5, ORDER)
    assert "no safety stock" in rows[2]["message"]


def test_a_default_fills_blanks_and_not_faults(batch):
    rows, _ = batch(table("lead_days", "", 3, "x", 4), "--set", "lead_time=16 days")
    assert column(rows, "optimal_reorder_point") == near(160, 30, NAN, 40)


def test_a_bare_default_is_questioned_in_every_row(batch):
    [row], said = batch(table("on hand", 5), "--set", "lead_time=14")
    assert said.count("did you mean days") == row["message"].count("did you mean days") == 1


def test_they_change_nothing_else_in_a_table(batch):
    rows, _ = batch("D,K,h,Lead time (days)\n3650,50,2,16\n")
    assert column(rows, "optimal_reorder_point") == near(160)
    _, said = batch("Monthly stock report\n\ndemand,order cost,holding cost,stock\n10,50,2,5\n")
    assert "read as yearly" in said
    text = table("lead_days,on hand", "16,5", "9,8") + "Total,7300,,,,13\n"
    assert [row["status"] for row in batch(text)[0]] == ["optimal", "optimal", ""]


def test_pandas_durations():
    frame = pd.DataFrame({**BASE, "lead_time": pd.to_timedelta([16, None], "D")})
    assert list(eoqf.plan(frame)["optimal_reorder_point"]) == near(160, NAN)


def test_a_plan_is_planned_again(cli, batch):
    text = table("lead_days,on hand,order_now,pack size", "16,5,yes,24")
    first = cli("batch", "-", "-o", "-", stdin=text).stdout
    [before], [after] = rows_of(first), batch(first.replace(",16,5,", ",16,900,"))[0]
    assert list(after) == list(before)
    assert (before["order_now"], before["eoqf_order_now"]) == ("yes", "432")
    assert (after["order_now"], after["eoqf_order_now"]) == ("yes", "0")


def test_the_summary_counts_todays_orders(cli_json):
    text = table("lead_days,on hand", "16,5", "16,500", "16,", "9,0")
    found = cli_json("batch", "-", "-o", "plan.csv", stdin=text)
    assert (found["to_order_today"], found["without_order_now"]) == (2, 1)


def test_the_papers_models_say_how_often_to_order():
    items = pl.read_csv(ROOT / "examples/catalogue.csv", infer_schema=False)
    scenario, stocked = ROOT / "examples/catalogue.toml", {"Lead time": 14, "On hand": 3}
    plain, timed = (eoqf.plan(own, scenario) for own in (items, items.with_columns(**stocked)))
    assert timed.drop(*stocked, "order_every_days").equals(plain)
    days = [365 * years for years in plain["optimal_cycle_length"]]
    assert timed["order_every_days"].to_list() == pytest.approx(days)
    assert eoqf.plan(timed, scenario).equals(timed)


class TestUncertainDemand:
    OPTIONS = "--family", "uncertain-demand", "--policy", "r-q"
    HEADERS = "lead_days,demand_sd,service level,fill rate,backorder cost,demand distribution"

    def test_mixed_rows_and_their_plan(self, cli, batch):
        text = f"demand_rate,order cost,holding cost,{self.HEADERS},on hand,Reorder point\n"
        text += "9000,60,2.4,21,400,,,30,,400,1\n9000,60,2.4,21,400,95,,,normal,700,1\n"
        text += "9000,60,2.4,21,400,,99%,,,low,1\n24,60,40,30,,,,500,Poisson,1,9\n"
        first = cli("batch", "-", "-o", "-", *self.OPTIONS, stdin=text)
        rows = rows_of(first.stdout)
        expected = {
            "profit": [-1707.43074, -1988.98428, -1857.80263, -370.12560],
            "optimal_reorder_point": [488.195, 675.624, 618.835, 1],
            "order_now": [741.043, 0, NAN, 10],
        }
        for name, values in expected.items():
            assert column(rows, name) == pytest.approx(values, rel=2e-6, nan_ok=True)
        assert column(rows, "optimal_fill_rate")[2] == pytest.approx(0.99)
        assert "today's practice" in " ".join(first.stderr.split())
        assert batch(first.stdout, *self.OPTIONS)[0] == rows

    def test_a_mapped_reorder_point_pins(self, batch):
        text = table("lead_days,daily demand sd,backorder cost,ROP", "16,5,30,250")
        rows, _ = batch(text, *self.OPTIONS, "--column", "reorder_point=ROP")
        assert column(rows, "optimal_reorder_point") == [250]

    @pytest.mark.parametrize("header", ["Lead time", "lead_days,Review period"])
    def test_a_time_that_the_family_needs_must_have_a_unit(self, batch, header):
        text = table(f"daily demand sd,fill rate,{header}", "5,99" + ",7" * len(header.split(",")))
        assert "states no unit" in batch(text, *self.OPTIONS[:2], code=2)[1]

    def test_a_fill_rate_that_is_set_is_not_dropped(self):
        items = pl.read_csv(io.StringIO(table("lead_days,daily demand sd", "16,5")))
        with pytest.raises(eoqf.InputError, match="family='uncertain-demand'"):
            eoqf.plan(items, {"fill_rate": 0.99})


def test_simulated_rules_leave_todays_levels_alone(cli, batch):
    text = "demand,order cost,holding cost,backorder cost,lead_weeks,ROP,Order up to,Min,Max,SOH\n"
    options = "--policy", "min-max", "--set", "time_step=1 week"
    options += "--set", "demand_distribution=poisson"
    first = cli(
        "batch", "-", "-o", "-", *options, stdin=text + "520,60,12,150,2,1,2,1,2,5\n"
    ).stdout
    [row] = rows_of(first)
    # Renewal theory gives a least cost of 879.7512, at the levels 20 and 93.
    assert -float(row["profit"]) == pytest.approx(879.7512, rel=0.01)
    assert float(row["order_now"]) == float(row["optimal_order_up_to"]) - 5
    assert 0 < float(row["profit_error"]) < 9
    assert batch(first, *options)[0] == [row]


@pytest.mark.parametrize(
    ("header", "cell", "advice"),
    [
        ("Fill rate", "99%", "the family eoq has no fill_rate"),
        ("Demand distribution", "poisson", "the family eoq has no demand_distribution"),
        ("Outstanding Qty", 500, "if it is on_order"),
        ("Standardabweichung Woche", 30, "if it is demand_sd"),
    ],
)
def test_a_column_that_would_change_the_order_is_not_dropped_unseen(batch, header, cell, advice):
    _, said = batch(table(f"lead time (days),on hand,{header}", f"14,150,{cell}"))
    assert f"warning: the column {header!r} is not used" in said
    assert advice in said


def test_the_cost_says_once_that_it_leaves_out_the_safety_stock(batch):
    text = "The cost leaves out the holding of safety stock."
    headers = "lead time (days),daily demand sd,service level"
    rows, said = batch(table(headers, "16,5,95%", "9,5,99%"))
    assert (" ".join(said.split()).count(text), {row["message"] for row in rows}) == (1, {""})
    assert text not in batch(table(headers, "16,5,95%"), "--family", "uncertain-demand")[1]
    item, options = BASE | USUAL, {"family": "eoq"}
    study = eoqf.sweep(item, vary={"service_level": [0.9]}, **options)
    for shown in eoqf.explain("eoq", item), eoqf.compare(item, **options), study:
        assert text in " ".join(str(shown).split())
    assert text in eoqf.report(item, **options)
    assert text not in str(eoqf.solve("eoq", BASE | {"lead_time": 0.1}))
