import math

import numpy as np
import pytest

import eoq_framework as eoqf
from support import MODELS, PAPER, PAPER_FREE, hard_items, hard_optima, item, money_scale, reference
from support.generated import random_items
from support.policies import landscape

HARD = hard_items()
both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])


def assert_optimal(profits, expected, columns):
    np.testing.assert_array_less(np.abs(profits - expected) / money_scale(columns), 1e-9)


@pytest.mark.parametrize("policy", MODELS)
@pytest.mark.parametrize(
    "options", [{}, {"method": "golden"}, {"method": "grid"}, {"backend": "python"}], ids=str
)
def test_hard_cases_in_a_batch(policy, options):
    found = eoqf.solve_many(policy, HARD, **options)
    assert_optimal(found.profit, hard_optima(policy), HARD)
    assert set(found.status) <= {"optimal", "unprofitable"}


@pytest.mark.parametrize("policy", MODELS)
def test_hard_cases_one_by_one(policy):
    profits = [eoqf.solve(policy, item(HARD, row)).profit for row in range(200)]
    assert_optimal(profits, hard_optima(policy), HARD)
    assert profits == eoqf.solve_many(policy, HARD).profit.tolist()


@pytest.mark.parametrize("policy", MODELS)
@pytest.mark.parametrize("pinned", [True, False])
@pytest.mark.parametrize("extreme", [True, False])
def test_generated_items_against_brute_force(policy, pinned, extreme):
    items = random_items(250, seed=7, pinned=pinned, extreme=extreme)
    found = eoqf.solve_many(policy, items)
    assert_optimal(
        np.maximum(reference.brute_force(policy, items), found.profit), found.profit, items
    )
    assert_optimal(found.profit, reference.profit(policy, items, *found.decisions.values()), items)


def well(x, centre, width):
    return eoqf.exp(-(((x - centre) / width) ** 2))


LANDSCAPES = {
    "a lower, wider rival": (
        lambda x: well(x, 2, 2) + 1.5 * well(x, 9, 0.3),
        {"x": (0, 10)},
        1.5 + math.exp(-12.25),
    ),
    "many ripples": (
        lambda x: -((x * (x - 1) * (x - 2) * (x - 3)) ** 2) - (x - 2) ** 2 / 100,
        {"x": (-1, 4)},
        0,
    ),
    "twelve orders of magnitude": (lambda x: -(eoqf.log(x / 3e-4) ** 2), {"x": (1e-6, 1e6)}, 0),
    "a saddle": (lambda x, y: x * y + x / 10, {"x": (-1, 1), "y": (-1, 1)}, 1.1),
    "a flat direction": (
        lambda x, y: 2 - eoqf.expm1(x + y - 1) ** 2,
        {"x": (0, 3), "y": (0, 3)},
        2,
    ),
    "an idle decision": (lambda x, y: x * eoqf.exp(-x), {"x": (0, 9), "y": (0, 3)}, 1 / math.e),
    "a kink": (lambda x: 5 - abs(x - 1.234), {"x": (0, 10)}, 5),
    "a slanted ridge": (
        lambda x, y: eoqf.minimum(x + 2 * y, 6 - x - y) - (x - 2) ** 2 / 2,
        {"x": (0, 5), "y": (0, 5)},
        61 / 18,
    ),
    "a cliff": (lambda x: eoqf.where(x < 7.5, x, x - 6), {"x": (0, 10)}, 7.5),
    "undefined in part": (lambda x: eoqf.log(x - 6) - x, {"x": (0, 10)}, -7),
    "the edge of a domain": (lambda x: -eoqf.sqrt(x - 3.3) - x, {"x": (0, 10)}, -3.3),
    "a curved valley": (
        lambda x, y: -100 * (y - x**2) ** 2 - (1 - x) ** 2,
        {"x": (-2, 2), "y": (-1, 3)},
        0,
    ),
    "four decisions": (
        lambda *v: sum(eoqf.log(x) for x in v) - sum(v) ** 2 / 8,
        dict.fromkeys("wxyz", (0.01, 20)),
        -2,
    ),
    "six decisions": (
        lambda *v: sum(x * eoqf.exp(-x) for x in v),
        dict.fromkeys("uvwxyz", (0, 5)),
        6 / math.e,
    ),
    "digits that cancel": (
        lambda x: -((x - 1e8) ** 2) * (1 + (x - 1e8) ** 2),
        {"x": (1e8 - 3, 1e8 + 5)},
        0,
    ),
}


@both_back_ends
@pytest.mark.parametrize("name", LANDSCAPES)
def test_awkward_landscapes(name, backend):
    height, bounds, peak = LANDSCAPES[name]
    found = eoqf.solve(landscape(height, **bounds), {}, backend=backend)
    assert found.profit == pytest.approx(peak, abs=1e-6)
    assert found.status == "optimal"


@both_back_ends
@pytest.mark.parametrize(
    "height", [lambda x: eoqf.log(-1 - x), lambda x: 1 / abs(x - math.pi)], ids=["NaN", "pole"]
)
def test_what_does_not_converge_says_so(height, backend):
    found = eoqf.solve(landscape(height, x=(0, 10)), {}, backend=backend)
    assert found.status == "not_converged"
    assert found.notes


@pytest.mark.parametrize("policy", MODELS)
@pytest.mark.parametrize(("money", "goods"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)])
def test_units_change_nothing_but_the_unit(policy, money, goods):
    factors = dict.fromkeys(HARD, money / goods)
    factors |= dict.fromkeys(["backorder_fraction", "defect_fraction", "cycle_length"], 1)
    factors |= {"market_potential": goods, "inspection_rate": goods, "ordering_cost": money}
    factors["price_sensitivity"] = goods**2 / money
    base = eoqf.solve_many(policy, HARD)
    found = eoqf.solve_many(policy, {key: HARD[key] * factors[key] for key in HARD})
    assert_optimal(found.profit / money, hard_optima(policy), HARD)
    assert found.status.tolist() == base.status.tolist()
    np.testing.assert_allclose(found.order_quantity / goods, base.order_quantity, rtol=1e-6)


@both_back_ends
def test_limits_narrow_a_decision(backend):
    limits = {"max_price": 45, "min_stock_fraction": 0.9, "max_cycle_length": 0.25}
    found = eoqf.solve("model-i", PAPER_FREE | limits, backend=backend)
    assert found.on_bound == {"price": "upper", "stock_fraction": "lower", "cycle_length": "upper"}
    assert found.profit == pytest.approx(reference.profit("model-i", PAPER, 45, 0.9, 0.25))


@both_back_ends
def test_statuses(backend):
    def solve(**changes):
        return eoqf.solve("model-i", PAPER | changes, backend=backend)

    assert (solve(unit_cost=80).status, solve(unit_cost=80).profit) == (
        "unprofitable",
        -100 / 0.028,
    )
    assert solve(min_price=60, max_price=50).status == "infeasible"
    assert math.isnan(solve(min_price=60, max_price=50).profit)
    assert solve(price_sensitivity=0, max_price=60).decisions["price"] == 60
