import json
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pydantic
import pytest

import eoq_framework as eoqf
from eoq_framework._solvers.native import program
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters

POLICY = "quantity-discounts"
ITEM = {"demand_rate": 1200, "ordering_cost": 50, "holding_rate": 0.2}
PAIRS = [(0, 10), (500, 9)]
AT_THE_BREAK, AT_ONE_PRICE = 11370, 12000 + math.sqrt(2 * 50 * 1200 * 2)
BAD = {
    "0: 10; 500: 9; 400: 8": "the break 400 comes after 500",
    "0: 10; 500: 9; 500: 8": "the break 500 is given twice",
    "-5: 10": "the break -5 is negative",
    "0: 10; 500: -9": "the value from 500 is -9, and must be at least 0",
    "0: 10; 500: 9,5": "'9,5' must be a finite number, with a decimal point",
    "0: 10; 1.000: 9": "the break 1.000 may be 1000 or 1",
    "0: 10; 500: 5%": "take no %",
    "0: 10; inf: 9": "must be a finite number",
    "0: 10, 500: 9": "with semicolons between",
    "0: 10; 500": "break: value",
    "10": "break: value",
    "; ".join(f"{n}: 1" for n in range(51)): "from 1 to 50 tiers",
}


def test_a_table_reads_like_its_formula():
    tiers = eoqf.Tiers("0: 10; 100: 9.5; 600: 9.2")
    assert [tiers.at(q) for q in (0, 99.9, 100, 600)] == [10, 10, 9.5, 9.2]
    assert tiers.total(np.array([50, 100, 700])) == pytest.approx([500, 1000, 1000 + 4750 + 920])
    assert (tiers.first_break, len(tiers), list(tiers)[1]) == (0, 3, (100, 9.5))


@pytest.mark.parametrize(
    "given",
    [
        *("0:10;500:9;", " 0 : 10 | 500 : 9", "0: 10\n500: 9", "[[0, 10], [500, 9]]"),
        *("{0: 10, 500: 9}", PAIRS, dict(PAIRS), np.array(PAIRS), eoqf.Tiers(PAIRS)),
    ],
    ids=repr,
)
def test_each_form_gives_one_table_for_all(given):
    item = {**ITEM, "price_breaks": given}
    assert eoqf.solve(POLICY, item).inputs["price_breaks"] == "0: 10; 500: 9"
    many = eoqf.solve_many(POLICY, {**item, "demand_rate": [1200, 0]})
    assert many.profit == pytest.approx([-AT_THE_BREAK, 0])


@pytest.mark.parametrize(
    "text", ["[price_breaks]\n0 = 10\n500 = 9", "price_breaks = [[0, 10], [500, 9]]"]
)
def test_scenario_files(cli, text):
    scenario = f"demand_rate = 1200\nordering_cost = 50\nholding_rate = 20%\n{text}"
    [found] = json.loads(cli("compare", "-", "--format", "json", stdin=scenario).stdout)["results"]
    assert found["cost"] == pytest.approx(AT_THE_BREAK)
    again = cli("compare", "-", "--format", "json", stdin=json.dumps(found["inputs"]))
    assert json.loads(again.stdout)["results"] == [found]


def test_the_starter_scenario_runs(cli):
    starter = cli("init", "--policy", POLICY, "-").stdout
    assert "90,828.00" in cli("compare", "-", stdin=starter).stdout
    options = "--set", "D=1200", "--set", "K=50", "--set", "holding_rate=20%"
    changed = cli("compare", "-", *options, "--set", "price_breaks=0:10;500:9", stdin=starter)
    assert "11,370.00" in changed.stdout


@pytest.mark.parametrize(("text", "fault"), BAD.items(), ids=BAD.values())
def test_a_bad_table_is_named_with_its_mend(text, fault):
    with pytest.raises(eoqf.InputError, match=f"^price_breaks = '?{text[:20]}.*{fault}"):
        eoqf.solve(POLICY, {**ITEM, "price_breaks": text})


@pytest.mark.parametrize("good", [1, 3000], ids=["few", "many"])
def test_a_column_refuses_what_a_scenario_does(good):
    texts = [*BAD, None, " ", "[[0, 10], [500, 9]]", "0:10|500:9;", *["0: 10; 500: 9"] * good]
    found = eoqf.solve_many(POLICY, {**ITEM, "price_breaks": texts}, on_invalid="mark")
    faults = [*BAD.values(), *["price_breaks is missing"] * 2]
    assert [fault in found.problems[row] for row, fault in enumerate(faults)] == [True] * 14
    assert -found.profit[len(faults) :] == pytest.approx(AT_THE_BREAK)


RAGGED = [[[0.0, 10.0], [500.0, 9.0]], [[0.0, 10.0]]]
COLUMNS = {key: [value] * 2 for key, value in ITEM.items()} | {"price_breaks": RAGGED}


@pytest.mark.parametrize(
    "items",
    [
        COLUMNS,
        {**ITEM, "price_breaks": [dict(PAIRS), "0: 10"]},
        {**ITEM, "price_breaks": np.array([PAIRS, [(0, 10), (np.nan, np.nan)]])},
        pd.DataFrame(COLUMNS, index=[7, 3]),
        pl.DataFrame(COLUMNS),
        pa.table(COLUMNS),
    ],
    ids=["lists", "mixed", "padded array", "pandas", "Polars", "Arrow"],
)
def test_tables_may_differ_in_length(items):
    assert -eoqf.solve_many(POLICY, items).profit == pytest.approx([AT_THE_BREAK, AT_ONE_PRICE])
    if not isinstance(items, dict):
        planned = np.asarray(eoqf.plan(items)["profit"])
        assert -planned == pytest.approx([AT_THE_BREAK, AT_ONE_PRICE])


@pytest.mark.parametrize("values", ["0: 10; 500: 9, 0: 10", RAGGED])
def test_a_sweep_over_tables(values):
    found = eoqf.sweep(ITEM, vary={"price_breaks": values, "ordering_cost": [50]})
    assert found.values["price_breaks"].tolist() == ["0: 10; 500: 9", "0: 10"]
    assert -found.results[POLICY].profit == pytest.approx([AT_THE_BREAK, AT_ONE_PRICE])


class FreightParameters(EOQParameters):
    freight: eoqf.Tiers = eoqf.parameter("charge for an order", default="0: 30", ge=0)


class CheckedParameters(FreightParameters):
    @pydantic.field_validator("freight")
    @classmethod
    def starts_at_zero(cls, tiers):
        if tiers.first_break:
            raise ValueError("it must start at 0")
        return tiers


class Freight(EOQ):
    name = "freight"
    Parameters = FreightParameters

    def costs(self, p, d):
        q = d.order_quantity
        return {**super().costs(p, d), "freight": p.freight.at(q) * p.demand_rate / q}


class CheckedFreight(Freight):
    name = "checked-freight"
    Parameters = CheckedParameters


@pytest.mark.parametrize("policy", [Freight, CheckedFreight])
def test_rows_are_recorded_once_for_each_length(policy, monkeypatch):
    recorded, original = [], program.Recording
    monkeypatch.setattr(program, "Recording", lambda *a: recorded.append(a) or original(*a))
    charges = np.arange(40.0)
    tables = [[(0, charge), (10**6, 0)][: 1 + row % 2] for row, charge in enumerate(charges)]
    found = eoqf.solve_many(policy, {**EOQ.example, "freight": tables})
    assert found.order_quantity == pytest.approx(np.sqrt(2 * (60 + charges) * 9000 / 2.4))
    assert len(recorded) == 2
    assert eoqf.solve(policy).order_quantity == pytest.approx(math.sqrt(2 * 90 * 9000 / 2.4))


def test_validators_see_the_table():
    with pytest.raises(eoqf.InputError, match="freight = 5: 30: it must start at 0"):
        eoqf.solve(CheckedFreight, overrides={"freight": "5: 30"})


class FeeParameters(EOQParameters):
    fees: list[float] = eoqf.parameter("further costs of an order")
    lanes: tuple[tuple[float, float], ...] = eoqf.parameter("trips and their cost", default=())


class Fees(EOQ):
    name = "fees"
    Parameters = FeeParameters

    def costs(self, p, d):
        fee = sum(p.fees) + sum(trips * cost for trips, cost in p.lanes)
        return {**super().costs(p, d), "fees": fee * p.demand_rate / d.order_quantity}


@pytest.mark.parametrize(
    ("given", "fees"),
    [
        ({"fees": [10, 20]}, [30, 30]),
        ({"fees": np.array([10.0, 20.0])}, [30, 30]),
        ({"fees": "10, 20", "lanes": "[(2, 5), (1, 3)]"}, [43, 43]),
        ({"fees": [[10, 20], [5]], "lanes": [(2, 5), (1, 3)]}, [43, 18]),
        ({"fees": np.array([[10, 20], [1, 2]])}, [30, 3]),
        ({"fees": ["[10, 20]", "5"], "lanes": [[(2, 5)], None]}, [40, 5]),
    ],
)
def test_list_parameters(given, fees):
    found = eoqf.solve_many(Fees, {**EOQ.example, "demand_rate": [9000, 9000], **given})
    assert found.order_quantity == pytest.approx(np.sqrt(2 * (60 + np.array(fees)) * 9000 / 2.4))


def test_a_list_in_text_and_in_a_sweep():
    assert eoqf.solve(Fees, {**EOQ.example, "fees": "10,20"}).inputs["fees"] == [10, 20]
    with pytest.raises(eoqf.InputError, match="fees = 'ten': it must be a list of numbers"):
        eoqf.solve(Fees, {**EOQ.example, "fees": "ten"})
    swept = eoqf.sweep(EOQ.example, vary={"fees": "[10, 5], [40, 20]"}, policies=[Fees])
    assert swept.results["fees"].order_quantity == pytest.approx([750, math.sqrt(900_000)])


def test_a_plugin_keeps_its_own_price_breaks():
    class Counted(EOQ):
        name, family = "counted", POLICY

        class Parameters(EOQParameters):
            price_breaks: float

    [found] = eoqf.compare({**EOQ.example, "price_breaks": 3}, plugins=[Counted])
    assert (found.policy, found.inputs["price_breaks"]) == ("counted", 3)


def test_one_item_needs_no_polars():
    code = f"import sys, eoq_framework as e; e.solve({POLICY!r}); print('polars' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
