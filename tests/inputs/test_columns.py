import math

import numpy as np
import pandas as pd
import polars as pl
import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ, EOQParameters
from support import DATA, PAPER, hard_items, hard_optima, money_scale


@pytest.mark.parametrize("library", [pd, pl])
def test_dataframes(library):
    found = eoqf.solve_many("model-ii", library.read_csv(DATA / "hard_items.csv"))
    assert (abs(found.profit - hard_optima("model-ii")) < 1e-9 * money_scale(hard_items())).all()


def test_scalars_lists_choices_and_blanks_mix():
    columns = {"cycle_length": [0.028, None, 0.028], "accounting": ["published", None, "Balanced"]}
    found = eoqf.solve_many("model-ii", PAPER | columns)
    assert found.profit == pytest.approx([1276.41299, 4421.95559, 1277.76556], abs=1e-5)


def test_no_items():
    assert len(eoqf.solve_many("model-i", PAPER | {"unit_cost": []})) == 0


def test_bad_rows_raise_or_are_marked():
    columns = PAPER | {"unit_cost": [25, -1, "cheap", math.nan]}
    with pytest.raises(eoqf.InputError, match="row 1: unit_cost = -1"):
        eoqf.solve_many("model-i", columns)
    found = eoqf.solve_many("model-i", columns, on_invalid="mark")
    assert found.status.tolist() == ["optimal", "invalid", "invalid", "invalid"]
    assert np.isnan(found.profit).tolist() == [False, True, True, True]
    assert "'cheap'" in found.problems[2]


def test_columns_must_be_equally_long():
    with pytest.raises(eoqf.InputError, match="differ in length"):
        eoqf.solve_many("model-i", PAPER | {"unit_cost": [1, 2], "holding_cost": [1, 2, 3]})


class Picky(EOQ):
    name = "picky"

    class Parameters(EOQParameters):
        @pydantic.field_validator("demand_rate")
        @classmethod
        def whole(cls, value):
            return float(math.ceil(value))

        @pydantic.model_validator(mode="after")
        def ordered(self):
            if self.holding_cost > self.ordering_cost:
                raise ValueError("holding_cost must not exceed ordering_cost")
            return self


edges = st.sampled_from([-1, -0.0, 0, 1e-9, 0.5, 1, 1 + 1e-15, 69, 71, 97, math.inf, -math.inf])


@pytest.mark.parametrize(
    ("policy", "base"),
    [("model-iii", PAPER | {"price": 50, "defect_fraction_sd": 0.01}), (Picky, dict(EOQ.example))],
)
@given(data=st.data())
def test_columns_and_scenarios_accept_the_same_values(policy, base, data):
    changes = st.dictionaries(st.sampled_from(list(base)), edges, max_size=2)
    rows = [base | change for change in data.draw(st.lists(changes, min_size=1, max_size=5))]
    batch = eoqf.solve_many(policy, pd.DataFrame(rows), on_invalid="mark")
    for row, status, profit in zip(rows, batch.status, batch.profit, strict=True):
        try:
            alone = eoqf.solve(policy, row)
            expected = alone.status, alone.profit
        except eoqf.InputError:
            expected = "invalid", math.nan
        assert status == expected[0]
        assert profit == pytest.approx(expected[1], rel=1e-12, nan_ok=True)


DAYS = np.array([73, "NaT"], "timedelta64[D]")


@pytest.mark.parametrize(
    "column",
    [
        DAYS,
        DAYS.astype("timedelta64[ns]"),
        pd.Series(DAYS),
        pl.Series(DAYS.astype("m8[ms]")),
        DAYS.tolist(),
        list(DAYS),
    ],
)
def test_durations_are_converted_to_years(column):
    found = eoqf.solve_many("model-i", PAPER | {"cycle_length": column})
    assert found.decisions["cycle_length"][0] == 0.2
    assert found.profit[1] == pytest.approx(4429.60050)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("unit_cost", DAYS),
        ("unit_cost", DAYS[0]),
        ("unit_cost", list(DAYS[:1])),
        ("cycle_length", np.array(["2027-01-05"], "datetime64[ns]")),
        ("cycle_length", np.datetime64("2027-01-05", "ns")),
        ("cycle_length", np.array([3], "timedelta64")),
    ],
)
def test_other_times_are_refused(key, value):
    with pytest.raises(eoqf.InputError, match=f"{key} .*(dates|of time)"):
        eoqf.solve_many("model-i", PAPER | {key: value})


def test_a_blank_limit_is_no_limit():
    caps = {"min_order_quantity": [700, None, None], "max_order_quantity": [None, 500, None]}
    found = eoqf.solve_many("eoq", dict(EOQ.example) | caps | {"pack_size": [None, None, 300]})
    assert found.order_quantity == pytest.approx([700, 500, 600])


def test_a_blank_limit_does_not_bound_what_has_no_bound():
    columns = PAPER | {"price_sensitivity": 0, "max_price": [60, None]}
    found = eoqf.solve_many("model-i", columns, on_invalid="mark")
    assert found.decisions["price"][0] == 60
    assert "price has no upper bound" in found.problems[1]


@pytest.mark.parametrize("prove", [False, True])
def test_rows_keep_their_results_across_chunks_and_pieces(monkeypatch, prove):
    """Scattered groups are cut into pieces, and so is any work beyond the lattice."""
    monkeypatch.setattr("eoq_framework._solvers.solver._CHUNK", 40)
    monkeypatch.setattr("eoq_framework._inputs.columns.PIECE", 11)
    monkeypatch.setattr("eoq_framework._solvers.native.program.PIECE", 7)
    demand, pins = np.linspace(100, 5000, 100), np.full(100, np.nan)
    pins[:40:3], demand[57] = 20.0, -1.0
    items = {"demand_rate": demand, "ordering_cost": 50, "holding_cost": 2, "order_quantity": pins}
    found = eoqf.solve_many("eoq", items, on_invalid="mark", prove=prove)

    demand[57] = np.nan
    quantity = np.where(np.isnan(pins), np.sqrt(50 * demand), pins)
    assert found.order_quantity == pytest.approx(quantity, nan_ok=True)
    assert found.profit == pytest.approx(-50 * demand / quantity - quantity, nan_ok=True)
    assert list(found.problems) == [57]
    assert found.proved.sum() == (99 if prove else 0)
