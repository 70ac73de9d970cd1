import numpy as np
import pytest

import eoq_framework as eoqf
from support import MODELS, PAPER, PAPER_FREE, reference
from support.policies import landscape

PRICES, FRACTIONS = np.linspace(0, 70, 101), np.linspace(0, 1, 77)


@pytest.mark.parametrize("backend", ["rust", "python"])
@pytest.mark.parametrize("policy", MODELS)
def test_equals_the_formula(policy, backend):
    found = eoqf.profit_grid(policy, PAPER, price=PRICES, stock_fraction=FRACTIONS, backend=backend)
    expected = reference.profit(policy, PAPER, PRICES[:, None], FRACTIONS, 0.028)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-9)


def test_axes_follow_the_keywords():
    cycles = np.array([0.1, 0.5, 2])
    found = eoqf.profit_grid("model-ii", PAPER_FREE, T=cycles, t=FRACTIONS[::-2], p=list(PRICES))
    t, cycle = FRACTIONS[::-2, None], cycles[:, None, None]
    expected = reference.profit("model-ii", PAPER, PRICES, t, cycle)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-9)


def test_other_decisions_stay_at_their_optimum():
    expected = reference.profit("model-i", PAPER, PRICES, 0.20669, 0.028)
    np.testing.assert_allclose(
        eoqf.profit_grid("model-i", PAPER, price=PRICES), expected, atol=0.01
    )


@pytest.mark.parametrize("shape", [(3, 70_000), (70_000, 3), (0, 5)])
def test_any_shape(shape):
    p, t = np.linspace(0, 70, shape[0]), np.linspace(0, 1, shape[1])
    expected = reference.profit("model-i", PAPER, p[:, None], t, 0.028)
    np.testing.assert_allclose(eoqf.profit_grid("model-i", PAPER, p=p, t=t), expected, atol=1e-8)


def test_regrouping_loses_no_digits():
    policy = landscape(lambda x, y: (y - 1e7 - x) ** 4, x=(0, 1), y=(1e7, 1e7 + 1))
    x, y = np.linspace(0, 1, 100), 1e7 + np.linspace(0, 1, 100)
    expected = (y - 1e7 - x[:, None]) ** 4
    np.testing.assert_allclose(eoqf.profit_grid(policy, {}, x=x, y=y), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"p": np.zeros(10**5), "t": np.zeros(10**5)}, "over the limit of 250,000,000"),
        ({"prise": [1]}, "did you mean price"),
        ({"price": [np.nan]}, "finite"),
        ({"price": [[1, 2]]}, "one row of values"),
        ({}, "at least one of price"),
    ],
)
def test_refusals(axes, message):
    with pytest.raises(eoqf.InputError, match=message):
        eoqf.profit_grid("model-i", PAPER, **axes)


def test_warns_beyond_the_bounds():
    with pytest.warns(eoqf.EoqfWarning, match="holds only from 0 to 70"):
        eoqf.profit_grid("model-i", PAPER, price=[50, 90])


@pytest.mark.parametrize("degree", range(1, 7))
@pytest.mark.parametrize("shape", [(7, 9), (66, 2051), (403, 131)])
def test_any_number_of_products(degree, shape):
    def height(x, y):
        return sum((x + power) ** power * y**power for power in range(degree + 1))

    x, y = np.linspace(0, 1, shape[0]), np.linspace(0, 1, shape[1])
    found = eoqf.profit_grid(landscape(height, x=(0, 1), y=(0, 1)), {}, x=x, y=y)
    np.testing.assert_allclose(found, height(x[:, None], y), rtol=1e-12)
