"""Analyses and figures of policies that aim at a level of service, and times in days or weeks."""

import re

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework._format.numbers import duration

ITEM = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4, "lead_time": "21 days"}
ITEM |= {"demand_sd": 400, "fill_rate": 0.99}


def test_the_service_curve_passes_through_the_reference_costs():
    by_level, by_fill = eoqf.plot.service(ITEM).axes
    for axes, target, costs in (
        (by_level, 0.95, (1988.98, 2176.75)),
        (by_fill, 0.99, (1857.8, 2062.5)),
    ):
        curves = [line.get_data() for line in axes.lines if len(line.get_xdata()) > 1]
        assert [np.interp(target, *curve) for curve in curves] == pytest.approx(costs, rel=2e-4)


def test_a_family_without_targets_has_no_service_curve(cli):
    assert "--family uncertain-demand" in cli("plot", "service", code=2).stderr


@pytest.mark.parametrize("more", [{}, {"demand_rate": 24, "demand_distribution": "poisson"}])
def test_a_view_of_the_reorder_point_stays_near_the_optimum(more):
    best = eoqf.solve("r-q", ITEM | more)
    low, high = eoqf.plot.contour("r-q", ITEM | more).axes[0].get_xlim()
    assert low < best.decisions["reorder_point"] < high < low + best.order_quantity


def test_sensitivity_moves_what_a_target_falls_short_by():
    found = eoqf.sensitivity("r-q", ITEM)
    [effect] = (effect for effect in found.effects if effect.parameter == "fill_rate")
    assert (effect.low, effect.high) == pytest.approx((0.989, 0.991))
    assert re.search(r"lead_time +21 days", str(found))


def test_the_report_says_when_and_what_to_order():
    page = eoqf.report(ITEM | {"on_hand": 500})
    for text in ("reorder point 618.8 units", "Today, order 722 units.", "21 days", "99%"):
        assert text in page
    assert "level of service would cost" in page


def test_times_are_shown_in_days_or_weeks():
    assert "Under model-i the time between orders is 10.2 days." in str(eoqf.compare())
    assert "The time between orders is 27 days." in str(eoqf.solve("periodic-review", ITEM))
    assert "2 weeks" in str(eoqf.sweep(ITEM, vary={"lead_time": "5 days,2 weeks"}))
    times = {0: "0 days", 1 / 365: "1 day", 90 / 365: "90 days", 0.4926: "25.6 weeks", 3: "3 years"}
    assert {years: duration(years) for years in times} == times
