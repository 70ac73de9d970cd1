import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eoq_framework as eoqf
from support import MODELS, PAPER_FREE, reference
from support.policies import landscape

FORMULAS = {
    "arithmetic": lambda x, y: (x - y) * (3 + x) / (1 + y) - -x + 2 / x,
    "powers": lambda x, y: x**3 + y**-2 + x**1.7 + 2**y + x**y + y**0.5,
    "eoqf": lambda x, y: eoqf.sqrt(x * y) + eoqf.exp(-x * y) * eoqf.log(x + y),
    "near zero": lambda x, y: eoqf.expm1(x / y) * eoqf.log1p(x * y),
    "ufuncs": lambda x, y: np.sqrt(x) * np.exp(y) + np.log(x) / np.square(y) + np.power(x, y),
    "kinks": lambda x, y: abs(x - 9) * y + eoqf.minimum(x * y, 99) ** 2 + eoqf.maximum(y, 0) ** 3,
    "numpy kinks": lambda x, y: np.abs(-x) * np.minimum(y, 9) * np.maximum(x, 0) + np.clip(y, 0, 9),
    "where": lambda x, y: eoqf.where((x > 0) & (y <= 9), x * y * y, eoqf.log(-x)),
    "numpy where": lambda x, y: np.where((x >= 9) | (y < 0), 0, x * x * y) + (x != 9) * y,
}
positive = st.floats(0.5, 3)


def assert_matches_differences(explained, function):
    point = np.array(list(explained.solution.decisions.values()))
    steps = np.diag(point * 1e-4)

    def slope(f, at, i):
        return (f(at + steps[i]) - f(at - steps[i])) / (2 * steps[i, i])

    def value(at):
        return float(function(*at))

    size, names = 1 + abs(value(point)), list(explained.gradient)
    assert explained.solution.profit == pytest.approx(value(point), rel=1e-12, abs=1e-10)
    for i, name in enumerate(names):
        expected = slope(value, point, i)
        assert explained.gradient[name] == pytest.approx(expected, rel=1e-5, abs=1e-6 * size)
        for j, other in enumerate(names):
            expected = slope(lambda at, j=j: slope(value, at, j), point, i)
            slack = 1e-6 * size / point[i] / point[j]
            assert explained.hessian[name][other] == pytest.approx(expected, rel=1e-4, abs=slack)


POLICIES = {name: landscape(f, x=(0.5, 3), y=(0.5, 3)) for name, f in FORMULAS.items()}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize(("x", "y"), [(0.6, 2.5), (1.0, 1.0), (2.9, 0.7)])
def test_derivatives_of_every_operation(name, x, y):
    explained = eoqf.explain(POLICIES[name], {"x": x, "y": y}, backend="rust")
    assert_matches_differences(explained, FORMULAS[name])


@given(st.sampled_from(MODELS), st.floats(20, 65), st.floats(0.05, 0.95), st.floats(0.1, 3))
def test_derivatives_of_the_models(policy, p, t, cycle):
    explained = eoqf.explain(policy, PAPER_FREE | {"p": p, "t": t, "T": cycle})
    assert_matches_differences(explained, lambda *d: reference.profit(policy, PAPER_FREE, *d))


@pytest.mark.parametrize("name", FORMULAS)
@given(xs=st.lists(positive, min_size=1, max_size=70), width=st.sampled_from([1, 33, 500]))
def test_rust_computes_what_numpy_does(name, xs, width):
    xs, ys = np.array(xs), np.linspace(0.5, 3, width)
    with np.errstate(invalid="ignore"):
        expected = FORMULAS[name](xs[:, None], ys)
    found = eoqf.profit_grid(POLICIES[name], {}, x=xs, y=ys, backend="rust")
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)


def test_a_tape_past_the_limit_is_refused():
    policy = landscape(lambda x: sum(x / (k + 2) for k in range(10**9)), x=(0, 1))
    with pytest.raises(eoqf.PolicyError, match="more than 20,000 operations"):
        eoqf.solve(policy, {})


def test_a_policy_that_changes_is_recorded_again():
    peak = [1.0]
    policy = landscape(lambda x: -((x - peak[0]) ** 2), x=(0, 5))
    for peak[0] in (1.0, 4.0):
        assert eoqf.solve(policy, {}).decisions["x"] == pytest.approx(peak[0])
