"""The Python back end's short cuts: that they save calls, and lose no optimum."""

import math

import pytest

import eoq_framework as eoqf
from eoq_framework._solvers.python.line import search_line
from support import classics, read_rows
from support.policies import landscape

UNCERTAIN = read_rows("uncertain_optima.csv")


def solved(height, **bounds):
    """The solution, and each point at which the policy was called."""
    points = []

    def noting(*point):
        points.append(point)
        return height(*point)

    found = eoqf.solve(landscape(noting, **bounds), {}, backend="python")
    return found, [point for point in points if type(point[0]) is float]


def test_a_point_is_tried_once_and_a_plain_slope_is_not_probed():
    found, points = solved(lambda x, y: x * (4 - x - y) + y * (5 - y), x=(1, 9), y=(0.5, 9))
    assert found.profit == pytest.approx(7)
    assert len(points) - len(set(points)) < 15  # The result's own terms and checks.
    assert len(points) < 24 * 24 + 700  # A probe beside each tick would be another 24 × 24.


def test_a_peak_that_shows_only_in_the_slope_is_still_found():
    """It is two widths from the tick (5, 5), which it leaves lower than the next ones."""

    def height(x, y):
        return (x + y) / 2 + 60 * math.exp(-((x - 4.74) ** 2 + (y - 4.74) ** 2) / 0.16**2)

    found, _ = solved(height, x=(-1, 22), y=(-1, 22))
    assert found.profit == pytest.approx(64.74, abs=1e-3)


@pytest.mark.parametrize("foot", [-math.inf, -5.0])
@pytest.mark.parametrize("edge", [1.0001, 2.5, math.pi, 3.9999])
@pytest.mark.parametrize("side", [1, -1])
def test_a_cliff_takes_about_one_call_for_each_binary_digit(side, edge, foot):
    tried = []

    def height(x):
        tried.append(x)
        return 9 + side * x if side * x <= side * edge else foot

    assert search_line(height, [1.0, 4.0], 1e-12, 200) == pytest.approx(edge, abs=2e-12)
    assert len(tried) < 70


def test_a_peak_just_short_of_a_cliff_is_not_taken_for_its_edge():
    def height(x):
        return -((x - 2.4) ** 2) if x < 2.45 else -99.0

    assert search_line(height, [1.0, 4.0], 1e-14, 200, hasty=True) == pytest.approx(2.4, abs=1e-6)


def test_the_best_of_hundreds_of_teeth():
    items = {key: c[[25, 30]] for key, c in classics.cases("truckload", 100, seed=13).items()}
    found = eoqf.solve_many("truckload", items, backend="python")
    assert found.profit == pytest.approx(classics.best_profits("truckload", items), rel=1e-11)


def test_a_narrow_turn_in_a_wide_range_without_a_sign():
    """A newsvendor whose demand has a spread of 2, and whose level may be anything."""

    class Level(eoqf.Policy):
        name = "level"
        decisions = (
            eoqf.Decision("level", lower=-1e8, upper=1e8),
            eoqf.Decision("trips", lower=1, upper=9, integer=True),
        )

        def costs(self, p, d):
            z = (d.level - 40) / 2
            return {"all": 2 * z + 20 * eoqf.normal_loss(z) + d.trips + 9 / d.trips}

    found = eoqf.solve(Level, {}, backend="python")
    assert found.status == "optimal"
    assert found.decisions == pytest.approx({"level": 40 + 2 * 1.2815515655, "trips": 3})


@pytest.mark.parametrize("row", [*UNCERTAIN[::6], *UNCERTAIN[5::70]])
def test_uncertain_demand(row):
    answers = ("policy", "cost", "best_level", "best_size")
    given = {key: value for key, value in row.items() if value and key not in answers}
    found = eoqf.solve(row["policy"], given, backend="python")
    assert (found.status, found.cost) == ("optimal", pytest.approx(float(row["cost"]), rel=1e-9))


@pytest.mark.parametrize(("guess", "most_calls"), [(3.0, 60), (math.nan, math.inf)])
def test_a_first_guess_spares_the_scan_unless_it_fails(guess, most_calls):
    calls = []

    class Guessed(eoqf.Policy):
        name = "guessed"
        decisions = (eoqf.Decision("x", lower=0.1, upper=50),)

        def first_guess(self, p, bounds):
            return {"x": guess}

        def costs(self, p, d):
            calls.append(d.x)
            return {"all": d.x + 16 / d.x}

    found = eoqf.solve(Guessed, {}, backend="python")
    assert (found.status, found.cost) == ("optimal", pytest.approx(8, rel=1e-12))
    assert len(calls) < most_calls
