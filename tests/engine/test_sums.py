"""`eoqf.sum_over` with each kind of count."""

import math

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework import sum_over
from eoq_framework._policy.spec import spec_of
from support.policies import landscape

both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])


class DeliveryParameters(eoqf.Parameters):
    fee: float = eoqf.parameter(gt=0, default=1.0)
    most: float = eoqf.parameter(ge=1, le=1e6, default=40.0)

    def requirements(self):
        yield eoqf.Requirement("most", self.most * self.fee < 1e4, "it is too dear")


class Deliveries(eoqf.Policy):
    """The ith delivery costs (i + 1) fees."""

    name = "deliveries"
    Parameters = DeliveryParameters
    decisions = (eoqf.Decision("n", lower=1, integer=True),)

    def bounds(self, p):
        return {"n": (1, p.most)}

    def costs(self, p, d):
        return {"fees": sum_over(d.n, lambda i: p.fee * (i + 1)), "holding": 1000 / d.n}


def least_cost(fee, most):
    return min(fee * n * (n + 1) / 2 + 1000 / n for n in range(1, int(most) + 1))


def with_cost(cost, **fields):
    parameters = type("Parameters", (eoqf.Parameters,), {"__annotations__": fields})
    members = {"Parameters": parameters, "costs": lambda self, p, d: {"all": cost(p, d)}}
    return type("Summing", (landscape(None, x=(1, 2)),), members)


@pytest.mark.parametrize(("n", "total"), [(4, 14), (4.0, 14), (3.5, 14), (1, 0), (0, 0), (-2, 0)])
def test_a_plain_count(n, total):
    assert sum_over(n, lambda i: [0, 1, 4, 9][i]) == total


def test_an_array_of_counts():
    n = np.array([0, 2, 3, math.nan])
    found = sum_over(n, lambda i: eoqf.log(n - i))
    np.testing.assert_allclose(found, [0, math.log(2), math.log(6), math.nan])
    assert math.isnan(sum_over(math.nan, float))


@both_back_ends
@pytest.mark.parametrize("kind", [int, float])
def test_a_count_that_differs_by_row(kind, backend):
    policy = with_cost(lambda p, d: sum_over(p.n, lambda i: eoqf.log(d.x * (p.n - i))), n=kind)
    found = eoqf.solve_many(policy, {"n": [3, 1, 30, 7]}, backend=backend)
    assert -found.profit == pytest.approx([math.lgamma(n + 1) for n in (3, 1, 30, 7)])


def test_an_integer_decision_as_the_count():
    rng = np.random.default_rng(0)
    fee, most = 10 ** rng.uniform(-3, 2, 200), rng.integers(1, 60, 200)
    found = eoqf.solve_many(Deliveries, {"fee": fee, "most": most}, prove=True, backend="rust")
    assert -found.profit == pytest.approx(list(map(least_cost, fee, most)), rel=1e-12)
    assert found.proved.all()


@both_back_ends
def test_terms_beyond_the_count_may_have_no_value(backend):
    class Rooted(Deliveries):
        decisions = (*Deliveries.decisions, eoqf.Decision("x", lower=0.01, upper=100))

        def costs(self, p, d):
            roots = sum_over(d.n, lambda i: eoqf.sqrt(d.x * (d.n - i)))
            return {"fees": roots, "holding": 1000 / (d.n**3 * d.x), "staff": d.n}

    def least(n):
        roots = sum(map(math.sqrt, range(1, n + 1)))
        x = (2000 / n**3 / roots) ** (2 / 3)
        return roots * math.sqrt(x) + 1000 / (n**3 * x) + n

    found = eoqf.solve(Rooted, {"most": 12}, backend=backend)
    assert (found.status, found.proved) == ("optimal", backend == "rust")
    assert found.cost == pytest.approx(min(map(least, range(1, 13))), rel=1e-9)


@pytest.mark.parametrize("installed", [False, True])
def test_a_later_call_may_need_a_longer_sum(installed, monkeypatch):
    monkeypatch.setattr(spec_of(Deliveries), "installed", installed)
    for most in (5, 300, 20):
        found = eoqf.solve(Deliveries, {"fee": 1e-4, "most": most}, backend="rust")
        assert found.cost == pytest.approx(least_cost(1e-4, most))
        [cell] = eoqf.profit_grid(Deliveries, {"most": 300}, n=[most])
        assert -cell == pytest.approx(most * (most + 1) / 2 + 1000 / most)


def test_a_limit_or_a_pin_shortens_the_sum():
    scenario = {"fee": 1e-4, "most": 1e6}
    with pytest.raises(eoqf.PolicyError, match=r"1,000,000 terms.*narrow the bounds"):
        eoqf.solve(Deliveries, scenario)
    for key in ("max_n", "n"):
        found = eoqf.solve(Deliveries, scenario | {key: 9})
        assert found.cost == pytest.approx(least_cost(1e-4, 9))


def test_an_invalid_row_does_not_lengthen_the_sum():
    found = eoqf.solve_many(Deliveries, {"most": [20, 1e5, 1e9, math.nan]}, on_invalid="mark")
    assert list(found.status) == ["optimal", "invalid", "invalid", "invalid"]
    assert -found.profit[0] == pytest.approx(least_cost(1, 20))


def test_no_term_is_asked_for_that_no_count_reaches():
    class Tabled(Deliveries):
        def costs(self, p, d):
            return {"gain": -sum_over(d.n - 1, lambda i: [5, 3, -1][i])}

    found = eoqf.solve(Tabled, {"most": 4}, backend="rust")
    assert (found.decisions["n"], found.profit) == (3, 8)


def test_each_row_bounds_its_own_count():
    """The longest horizon over the shortest step would be ten million terms."""

    def cost(p, d):
        return sum_over(eoqf.ceil(p.horizon / (p.step * d.x)), lambda i: i) + d.x

    step = np.array([1e-3, 1, 1e3])
    policy = with_cost(cost, horizon=float, step=float)
    found = eoqf.solve_many(policy, {"horizon": 9.5 * step, "step": step}, backend="rust")
    assert -found.profit == pytest.approx([10 + 9.5 / 5] * 3)


def test_the_longest_sum_may_come_last():
    n = np.array([2] * 999 + [50])
    policy = with_cost(lambda p, d: sum_over(p.n, lambda i: i * d.x), n=float)
    assert -eoqf.solve_many(policy, {"n": n}).profit == pytest.approx(n * (n - 1) / 2)


def test_sums_nest():
    def cost(p, d):
        return sum_over(p.n, lambda i: sum_over(p.n - i, lambda j: d.x))

    found = eoqf.solve_many(with_cost(cost, n=float), {"n": [1, 4, 12]}, backend="rust")
    assert -found.profit == pytest.approx([1, 10, 78])


@both_back_ends
def test_a_count_without_end_is_refused(backend):
    policy = landscape(lambda x: -sum_over(1 / x, lambda i: 1.0), x=(0, 1))
    with pytest.raises(eoqf.PolicyError, match=r"sum_over may have .* too many"):
        eoqf.solve(policy, {}, backend=backend)
