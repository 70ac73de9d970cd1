"""`eoqf.integral` against closed forms and mpmath."""

import math

import mpmath
import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework import exp, integral
from support.classics import weibull_cost
from support.policies import landscape

both_back_ends = pytest.mark.parametrize("backend", ["rust", "python"])


def density(x):
    return exp(-(x**2) / 2) / math.sqrt(2 * math.pi)


def decay_cost(cycle, alpha, beta):
    def stock(t):
        return 1000 * integral(lambda u: exp(alpha * (u**beta - t**beta)), t, cycle)

    return (250 + 20 * (stock(0) - 1000 * cycle) + 2 * integral(stock, 0, cycle)) / cycle


USUAL = {
    "a long decay": (lambda t: exp(-5 * t), 0, 40, 0.2),
    "growth": (lambda t: exp(3 * t), -1, 10, (math.exp(30) - math.exp(-3)) / 3),
    "a density over 3 sigma": (density, -3, 3, math.erf(3 / math.sqrt(2))),
    "a density over 10 sigma": (density, -10, 10, 1),
    "a tail": (lambda x: x * density(x), 2, 12, density(2.0)),
    "a root at each end": (lambda x: eoqf.sqrt((x - 1) * (3 - x)), 1, 3, math.pi / 2),
    "a logarithm at an end": (lambda x: x * eoqf.log(x), 0, 1, -0.25),
    "backwards": (lambda x: x**2, 3, 1, -26 / 3),
    "back to zero": (lambda x: x**2, 3, 0, -9),
    "no width": (lambda x: x**2, 2, 2, 0),
    "a constant": (lambda x: 4, 1, 3, 8),
}


@pytest.mark.parametrize("name", USUAL)
def test_usual_integrands_on_floats_arrays_and_tapes(name):
    f, a, b, exact = USUAL[name]
    expected = pytest.approx(exact, rel=1e-9)
    assert integral(f, a, b) == expected
    assert list(integral(f, np.full(2, a), np.full(2, b))) == [expected] * 2
    policy = landscape(lambda a, b: integral(f, a, b), a=(-50, 50), b=(-50, 50))
    assert eoqf.solve(policy, {"a": a, "b": b}, backend="rust").profit == expected


@pytest.mark.parametrize(("alpha", "cycle"), [(0.2, 0.32), (0.05, 3), (1, 1), (3, 1)])
def test_nested_weibull_decay(alpha, cycle):
    beta = np.linspace(0.5, 3, 51)
    expected = weibull_cost(1000, 250, 2, 20, alpha, beta, cycle)
    np.testing.assert_allclose(decay_cost(cycle, alpha, beta), expected, rtol=2e-9)


@both_back_ends
@pytest.mark.parametrize("beta", [0.5, 0.7, 1.5, 3])
def test_the_optimum_of_nested_integrals(beta, backend):
    policy = landscape(lambda cycle: -decay_cost(cycle, 0.2, beta), cycle=(0.001, 10))
    found = eoqf.solve(policy, {}, backend=backend, prove=False)
    around = found.decisions["cycle"] * np.array([1, 0.9999, 1.0001])
    cost, *neighbours = weibull_cost(1000, 250, 2, 20, 0.2, beta, around)
    assert found.status == "optimal"
    assert -found.profit == pytest.approx(cost, rel=1e-9)
    assert cost < min(neighbours)


@pytest.mark.parametrize(("scale", "sign"), [(2.5, 1), (-2.5, -1)])
def test_powers_are_shared_whatever_the_sign_of_their_factors(scale, sign):
    def height(x, scale, beta):
        return x - integral(lambda t: (t / scale) ** beta, 0, sign * x) * sign

    policy = landscape(height, x=(0.01, 9), scale=(-5, 5), beta=(0, 3))
    found = eoqf.solve(policy, {"scale": scale, "beta": 1.7})
    assert found.decisions["x"] == pytest.approx(2.5)
    assert found.profit == pytest.approx(2.5 * 1.7 / 2.7, rel=1e-10)
    assert found.proved


def test_two_decisions_with_rival_peaks():
    """Integrals get a coarser lattice, which must still see the higher peak."""

    def hills(x, y):
        return exp(-((x - 2) ** 2) - (y - 7) ** 2) + 1.1 * exp(-((x - 8) ** 2) - (y - 3) ** 2)

    def height(x, y):
        return integral(lambda t: hills(x, y) * exp(t * x) * x, 0, 1) / eoqf.expm1(x)

    found = eoqf.solve_many(landscape(height, x=(1, 10), y=(1, 10)), {})
    assert found.profit == pytest.approx([1.1], rel=1e-9)


def test_three_levels():
    def height(x):
        return integral(lambda t: integral(lambda u: integral(exp, 0, u), 0, t), 0, x)

    found = eoqf.solve(landscape(height, x=(0, 2)), {"x": 2}, backend="rust")
    assert found.profit == pytest.approx(math.exp(2) - 5, rel=1e-12)


def test_derivatives_in_the_limits_and_the_integrand():
    def height(x):
        return integral(lambda t: exp(-x * t**1.5), x / 2, x * x)

    def exact(x):
        return mpmath.quad(lambda t: mpmath.exp(-x * t**1.5), [x / 2, x * x])

    found = eoqf.explain(landscape(height, x=(0.1, 3)), {"x": 1.3}, backend="rust")
    assert found.gradient["x"] == pytest.approx(float(mpmath.diff(exact, 1.3)), rel=1e-9)
    assert found.hessian["x"]["x"] == pytest.approx(float(mpmath.diff(exact, 1.3, 2)), rel=1e-9)


def test_points_stay_between_limits_that_nearly_meet():
    a = np.random.default_rng(0).uniform(1, 10, 200)
    for b in (a, np.nextafter(a, 20)):
        found = integral(lambda t, b=b: eoqf.sqrt(b - t) + eoqf.sqrt(t - a), a, b)
        np.testing.assert_allclose(found, 0, atol=1e-20)


@both_back_ends
def test_an_infinite_limit_is_refused(backend):
    policy = landscape(lambda x: integral(density, x, math.inf), x=(0, 1))
    with pytest.raises(eoqf.PolicyError, match=r"needs finite limits.*standard deviations"):
        eoqf.solve(policy, {}, backend=backend)


def test_an_integrand_that_fails_leaves_no_trace():
    with pytest.raises(ZeroDivisionError):
        integral(lambda t: integral(lambda u: 1 / 0, 0, t), 0, 1)
    assert integral(density, -10, 10) == pytest.approx(1, rel=1e-9)
