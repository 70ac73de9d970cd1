import math

import pytest

import eoq_framework as eoqf
from support import PAPER, reference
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
