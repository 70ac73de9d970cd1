"""Values that carry their unit of time."""

import datetime
import math

import numpy as np
import polars as pl
import pytest

import eoq_framework as eoqf

ITEM = {"demand_rate": 3650, "ordering_cost": 50, "holding_cost": 2}


def read(key, value):
    return eoqf.solve("eoq", {**ITEM, "lead_time": 0.1, key: value}).inputs[key]


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("lead_time", "21 days", 21 / 365),
        ("lead_time", "21d", 21 / 365),
        ("lead_time", "1 day", 1 / 365),
        ("lead_time", "21 calendar days", 21 / 365),
        ("lead_time", "3 Weeks", 3 / 52),
        ("lead_time", "1.5 months", 1.5 / 12),
        ("lead_time", "36 hours", 1.5 / 365),
        ("lead_time", "8.64e4 seconds", 1 / 365),
        ("lead_time", "10 jours", 10 / 365),
        ("lead_time", "2 Wochen", 2 / 52),
        ("lead_time", "5 días", 5 / 365),
        ("lead_time", "14 years", 14),
        ("lead_time", "1 days 12:00:00", 1.5 / 365),
        ("lead_time", "5e-2", 0.05),
        ("lead_time", datetime.timedelta(days=73), 0.2),
        ("demand_sd", "12 per week", 12 * math.sqrt(52)),
        ("demand_sd", "5 units/day", 5 * math.sqrt(365)),
        ("demand_sd", "30 per 4 weeks", 30 * math.sqrt(13)),
        ("demand_sd", 400, 400),
        ("demand_rate", "100 per week", 5200),
        ("demand_rate", "100 a month", 1200),
        ("demand_rate", "10 daily", 3650),
        ("holding_cost", "0.25 per unit per month", 3),
    ],
)
def test_a_unit_is_converted(key, value, expected):
    assert read(key, value) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("lead_time", "10 working days", "calendar days"),
        ("lead_time", "10 Arbeitstage", "calendar days"),
        ("lead_time", "2 m", "21 days"),
        ("lead_time", "3 per week", "21 days"),
        ("lead_time", "2 weeks 3 days", "21 days"),
        ("lead_time", "-2 days", "at least 0"),
        ("lead_time", "1,5 days", "decimal point"),
        ("demand_sd", "12 weeks", "per week"),
        ("demand_rate", "12 per hour", "per week"),
        ("demand_rate", "12 per 0 weeks", "per week"),
        ("ordering_cost", "12 per week", "must be a number"),
    ],
)
def test_an_unsure_unit_is_refused(key, value, advice):
    with pytest.raises(eoqf.InputError, match=f"{key} = .*{advice}"):
        read(key, value)


def test_any_policy_takes_units():
    paper = eoqf.policies()["model-i"].example
    found = eoqf.solve("model-i", {**paper, "cycle_length": "73 days"})
    assert found.decisions["cycle_length"] == pytest.approx(0.2)
    monthly = {"demand_rate": 100, "ordering_cost": 5, "unit_cost": 8, "holding_rate": "2%/month"}
    assert eoqf.solve("eoq", monthly).inputs["holding_cost"] == pytest.approx(8 * 0.24)


def test_a_long_bare_lead_time_is_questioned():
    with pytest.warns(eoqf.EoqfWarning, match='did you mean days.*"14 days"'):
        found = eoqf.solve("eoq", {**ITEM, "lead_time": 14})
    assert found.outputs["reorder_point"] == 14 * 3650
    with pytest.warns(eoqf.EoqfWarning, match="did you mean days"):
        eoqf.sweep(ITEM, vary={"lead_time": "7:21:2"})
    with pytest.warns(eoqf.EoqfWarning, match="did you mean days"):
        eoqf.solve_many("eoq", {**ITEM, "lead_time": [7, 14]})


def test_a_unit_in_the_key_is_pointed_to_the_value():
    with pytest.raises(eoqf.InputError, match='lead_time = "21 days"'):
        eoqf.compare({**ITEM, "lead_time_days": 14})


@pytest.mark.parametrize("values", ["7 days:21 days:3", "7:21 days:3", "7,14,21 days"])
def test_a_sweep_takes_units(cli_json, values):
    found = cli_json("sweep", "--policy", "eoq", "--vary", f"lead_time={values}")["results"]
    points = [row["outputs"]["reorder_point"] for row in found]
    assert points == pytest.approx([9000 * days / 365 for days in (7, 14, 21)])


def test_a_sweep_does_not_mix_bare_numbers_with_units(cli):
    said = cli("sweep", "--policy", "eoq", "--vary", "lead_time=7 days,14", code=2).output
    assert "only some of the values have a unit" in said


@pytest.mark.parametrize(
    "column",
    [
        ["73 days", None, 0.1],
        np.array([0.2, np.nan, 0.1]),
        pl.Series([datetime.timedelta(days=73), None, datetime.timedelta(days=36.5)]),
    ],
    ids=["text", "years", "durations"],
)
def test_many_items_take_units(column):
    found = eoqf.solve_many("eoq", {**ITEM, "lead_time": column})
    assert found.outputs["reorder_point"] == pytest.approx([730, math.nan, 365], nan_ok=True)
