import math

import pytest

import eoq_framework as eoqf
from support import PAPER, reference
from support.constrained import CarbonCap, TwoItems, VendorBuyer, vendor_buyer_cost
from support.policies import landscape
from support.tables import column, rows_of


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize(
    ("height", "verdict"),
    [
        (lambda x, y: 1 - x**2 - y**2, "strict_maximum"),
        (lambda x, y: 1 - x**2 + y**2 + y, "strict_maximum"),
        (lambda x, y: (x + 0.1) ** 2 + (y + 0.1) ** 2, "corner_maximum"),
        (lambda x, y: 1 - (x - y) ** 2, "inconclusive"),
    ],
)
def test_second_order_verdicts_mind_the_bounds(height, verdict, backend):
    policy = landscape(height, x=(-1, 1), y=(-1, 1))
    assert eoqf.explain(policy, {}, backend=backend).second_order == verdict


def test_the_concave_share():
    explained = eoqf.explain(landscape(lambda x, y: x**3 - y**2, x=(-1, 3), y=(-1, 1)), {})
    assert explained.concave_share == pytest.approx(0.25, abs=0.01)


def test_service_figures():
    service = eoqf.explain("model-ii", PAPER | {"t": 0.5}).service
    out = 1 - 0.97 * 0.5
    shares = service.from_stock, service.backordered, service.lost
    assert shares == pytest.approx((1 - out, 0.97 * out, 0.03 * out))


def test_todays_practice_is_priced(cli, cli_json):
    command = "solve model-i --set p=50 --set t=1 --set T=0.25".split()
    gain = 4429.60050 - reference.profit("model-i", PAPER, 50, 1, 0.25)
    assert cli_json(*command)["gain"] == pytest.approx(gain, abs=1e-4)
    assert f"would gain {gain:.2f} a year" in " ".join(cli(*command).stdout.split())


def test_grid_as_data(cli):
    rows = rows_of(cli("grid", "--vary", "p=45,50", "--vary", "t=0:1:3").stdout)
    points = list(zip(column(rows, "price"), column(rows, "stock_fraction"), strict=True))
    assert points == [(p, t) for p in (45, 50) for t in (0, 0.5, 1)]
    expected = [reference.profit("model-i", PAPER, p, t, 0.028) for p, t in points]
    assert column(rows, "profit") == pytest.approx(expected)


def test_trajectory_as_data(cli):
    rows, quantity = rows_of(cli("trajectory", "--policy", "eoq").stdout), math.sqrt(450_000)
    assert column(rows, "level") == pytest.approx([quantity, 0])
    assert column(rows, "time") == pytest.approx([0, quantity / 9000])


def test_a_grid_and_a_trajectory_as_tables(cli):
    keys = "--policy=eoq --set=demand_rate=9000 --set=ordering_cost=60 --set=holding_cost=3"
    options = [*keys.split(), "--format=table"]
    grid = cli("grid", *options, "--vary=order_quantity=100,200").stdout
    assert grid.split()[-4:] == ["100", "-5,550.00", "200", "-3,000.00"]
    curve = cli("trajectory", *options).stdout
    assert ["stock", "0", "600"] in [line.split() for line in curve.splitlines()]


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize(
    ("policy", "overrides", "verdict", "slopes"),
    [
        (VendorBuyer, {}, "strict_maximum", ["q"]),
        (VendorBuyer, {"pack_size": 25}, "discrete", []),
        (VendorBuyer, {"min_order_quantity": 200}, "corner_maximum", ["q"]),
        (VendorBuyer, {"n": 2, "q": 100}, "pinned", ["q"]),
        (CarbonCap, {}, "constrained_maximum", ["order_quantity"]),
        (CarbonCap, {"cap": 2000}, "strict_maximum", ["order_quantity"]),
        # The profit is linear, so only the constraint's curvature makes this maximum strict.
        (TwoItems, {}, "constrained_maximum", ["x", "y"]),
        (TwoItems, {"max_x": 2}, "constrained_maximum", ["x", "y"]),
        (
            "eoq-backorders",
            {"pack_size": 100},
            "constrained_maximum",
            ["cycle_length", "stock_fraction"],
        ),
    ],
)
def test_verdicts_mind_steps_and_constraints(policy, overrides, verdict, slopes, backend):
    explained = eoqf.explain(policy, overrides=overrides, backend=backend)
    assert (explained.second_order, sorted(explained.gradient)) == (verdict, slopes)


def test_a_line_of_optima_along_a_constraint_is_no_strict_maximum():
    class Flat(TwoItems):
        def constraints(self, p, d):
            yield eoqf.Constraint("shelf", 3 * d.x + 4 * d.y, at_most=p.room)

    assert eoqf.explain(Flat, overrides={"min_x": -1}).second_order == "inconclusive"


def test_a_pinned_whole_number_is_priced():
    gain = vendor_buyer_cost(20) - 1903.28663
    assert eoqf.explain(VendorBuyer, overrides={"n": 20}).gain == pytest.approx(gain)
    assert f"costs {gain:.2f} a year (the best is 5)" in eoqf.report(
        policies=[VendorBuyer], overrides={"n": 20}
    )


def test_a_pin_that_breaks_a_constraint_is_shown_beside_the_optimum():
    explained = eoqf.explain(CarbonCap, overrides={"order_quantity": 500})
    assert math.isnan(explained.gain)
    assert "order quantity 500 130.888" in " ".join(str(explained).split())
