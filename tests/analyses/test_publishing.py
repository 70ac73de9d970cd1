"""The tables, frames and pictures that go into a paper or a notebook."""

import math
import pickle
import re

import pytest
from matplotlib.figure import Figure

import eoq_framework as eoqf

ITEM = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}


@pytest.mark.parametrize("change", [[0.5, 0.25], "25%,50%", "±25%, ±50%"])
def test_sensitivity_gives_the_optimum_at_each_change(change):
    study = eoqf.sensitivity("eoq", {**ITEM, "lead_time": 0.1}, change=change)
    assert [row["change"] for row in study.variations] == [-0.5, -0.25, 0.25, 0.5] * 3
    for row in study.variations:
        item = {**ITEM, row["parameter"]: ITEM[row["parameter"]] * (1 + row["change"])}
        demand, ordering, holding = item.values()
        assert row["value"] == item[row["parameter"]]
        best = math.sqrt(2 * demand * ordering / holding)
        assert row["decisions"]["order_quantity"] == pytest.approx(best)
        assert row["profit"] == pytest.approx(-holding * best)
        assert row["outputs"]["reorder_point"] == pytest.approx(0.1 * demand)
    assert study.effects == eoqf.sensitivity("eoq", ITEM, change=0.5).effects
    assert re.search(r"\+50% +75 +244.95 +120.00 +734.85 +\+22.47%", study.to_text())
    assert study.to_polars().height == 12


def test_a_variation_without_a_result_says_why():
    study = eoqf.sensitivity("epq", change=[0.1, 0.9])
    [row] = [
        r for r in study.variations if (r["parameter"], r["change"]) == ("production_rate", -0.9)
    ]
    assert row["status"] == "invalid"
    assert math.isnan(row["profit"])
    assert row["message"] in study.to_text("markdown")


@pytest.mark.parametrize("change", ["1,5%", "25%,0%", [], [0.1, 2]])
def test_bad_changes_are_refused(change):
    with pytest.raises(eoqf.InputError, match="change = "):
        eoqf.sensitivity("eoq", change=change)


RESULTS = {
    "solution": (lambda: eoqf.solve("eoq", ITEM), "profit", [-600]),
    "comparison": (lambda: eoqf.compare(ITEM), "order_quantity", [200]),
    "explanation": (lambda: eoqf.explain("eoq", ITEM), "cost", [600]),
    "batch": (
        lambda: eoqf.solve_many("eoq", {**ITEM, "demand_rate": [300, -1]}, on_invalid="mark"),
        "profit",
        [-300, math.nan],
    ),
    "sweep": (lambda: eoqf.sweep(ITEM, vary={"D": [300, -1]}), "profit", [-300, math.nan]),
    "sensitivity": (lambda: eoqf.sensitivity("eoq", ITEM, change=0.21), "profit_high", [-660] * 3),
    "trajectory": (lambda: eoqf.trajectory("eoq", ITEM), "level", [200, 0]),
    "simulation": (lambda: eoqf.simulate("eoq", ITEM, years=5), "predicted.profit", [-600]),
    "check": (lambda: eoqf.check("eoq", cases=1), "outcome", ["passed"] * 5),
}


@pytest.mark.parametrize(("make", "column", "expected"), RESULTS.values(), ids=RESULTS)
def test_every_result_becomes_a_frame(make, column, expected):
    result = make()
    pandas, polars = result.to_pandas(), result.to_polars()
    assert list(pandas.columns) == polars.columns
    for frame in pandas, polars.to_pandas():
        assert list(frame[column])[-len(expected) :] == pytest.approx(expected, nan_ok=True)


def test_a_figure_offers_a_notebook_its_picture():
    figure = eoqf.plot.inventory("eoq")
    assert figure._repr_png_().startswith(b"\x89PNG")
    again = pickle.loads(pickle.dumps(figure))
    assert type(again) is Figure
    assert again.axes[0].has_data()


def test_only_a_wide_latex_table_is_shrunk_to_the_page():
    wide = eoqf.sensitivity("epq", change="25%,50%").to_text("latex")
    assert re.search(r"\\resizebox\{.*linewidth.*\}\{!\}\{.*\\begin\{tabular\}", wide)
    assert wide.count("{") == wide.count("}")
    assert "resizebox" not in eoqf.solve("eoq", ITEM).to_text("latex")
