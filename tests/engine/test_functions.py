"""The functions and operators that authors call, on floats, arrays and traced values."""

import itertools
import math
import operator
import statistics
import subprocess
import sys
from math import exp as renamed

import numpy as np
import pytest
from scipy import integrate, special, stats

import eoq_framework as eoqf
from eoq_framework._expression.derivatives import differentiate
from support.exact import in_mpmath, in_rust, mp, recorded
from support.policies import landscape

DEVIATES = [[-math.inf, -37.0, -3.0, -1e-9, 0.0, 0.4, 8.0, 37.0, math.inf, math.nan]]
COUNTS = (-0.5, 0.0, 3.7, 40.0, 1e9, math.inf, math.nan)
MEANS = (-1.0, 0.0, 1e-5, 2.5, 600.0, 1e9 + 1e5, math.inf, math.nan)
POINTS = {
    **dict.fromkeys(["normal_pdf", "normal_cdf", "normal_loss", "normal_second_loss"], DEVIATES),
    **dict.fromkeys(["exprel2", "normal_mills_ratio"], DEVIATES),
    "normal_quantile": [[-0.1, 0.0, 1e-300, 0.2, 0.5, 0.5 + 1e-12, 0.975, 1.0, 1.1, math.nan]],
    "poisson_cdf": list(zip(*itertools.product(COUNTS, MEANS), strict=True)),
}


@pytest.mark.parametrize("name", POINTS)
def test_floats_arrays_and_traced_values_give_the_same(name):
    function, columns = getattr(eoqf, name), np.array(POINTS[name])
    rows = columns.T.tolist()
    expected = [float(in_mpmath(*recorded(name, len(columns)), row)) for row in rows]
    plain = [function(*row) for row in rows]
    assert set(map(type, plain)) == {float}
    for found in plain, function(*columns), in_rust(*recorded(function, len(columns)), columns):
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_arrays_broadcast_whatever_their_type_and_layout():
    counts, means = np.arange(6)[::-2, None], np.array([0.5, 2], np.float32)
    expected = [
        [float(mp.gammainc(k + 1, m, regularized=True)) for m in (0.5, 2)] for k in (5, 3, 1)
    ]
    np.testing.assert_allclose(eoqf.poisson_cdf(counts, means), expected, rtol=1e-13)
    assert eoqf.poisson_cdf(0, 1) == pytest.approx(1 / math.e)
    assert eoqf.normal_loss(np.empty((0, 3))).shape == (0, 3)


@pytest.mark.parametrize("z", [-2, 0.5, 6])
def test_the_losses_are_what_their_definitions_say(z):
    for power, loss in enumerate([eoqf.normal_loss, eoqf.normal_second_loss], 1):
        area = mp.quad(lambda x, n=power: (x - z) ** n * mp.npdf(x) / n, [z, z + 3, z + 20])
        assert loss(z) == pytest.approx(float(area), rel=1e-14, abs=0)


def test_exprel2_has_two_derivatives_through_zero():
    [x], root = recorded(eoqf.exprel2, 1)
    points = np.array([-1e-9, 0.0, 1e-12])
    for at_zero, slope in itertools.pairwise([1 / 2, 1 / 6, 1 / 12, 1 / 20]):
        np.testing.assert_allclose(in_rust([x], root, [points]), at_zero + slope * points, 1e-15)
        if slope != 1 / 20:
            [root] = differentiate([root], x)


@pytest.mark.parametrize("name", ["ndtr", "ndtri", "erf", "erfc", "pdtr"])
def test_scipys_ufuncs_are_recorded(name):
    ufunc, values = getattr(special, name), (-26.0, -0.5, 0.0, 1e-200, 0.3, 1.0, 4.5, 26.0)
    columns = np.array(list(itertools.product(values, repeat=ufunc.nin))).T.copy()
    found = in_rust(*recorded(ufunc, ufunc.nin), columns)
    np.testing.assert_allclose(found, ufunc(*columns), rtol=1e-12)


def test_scipy_is_not_imported():
    code = "import sys, eoq_framework as e; e.poisson_cdf(1, 2); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_newsvendor_orders_the_critical_quantile():
    policy = landscape(lambda z: -9 * eoqf.normal_loss(z) - eoqf.normal_loss(-z), z=(-6, 6))
    expected = float(mp.sqrt(2) * mp.erfinv(0.8))
    assert eoqf.solve(policy, {}, backend="rust").decisions["z"] == pytest.approx(expected)


def test_a_difference_of_losses_that_has_lost_its_digits_is_flagged():
    def backlog(z):
        return (eoqf.normal_second_loss(z) - eoqf.normal_second_loss(z + 1e-14)) / 1e-14

    with pytest.warns(eoqf.EoqfWarning, match="digits"):
        eoqf.solve(landscape(lambda z: -z - 9 * backlog(z), z=(-1, 1)), {})


@pytest.mark.parametrize(
    "function",
    [
        operator.floordiv,
        operator.mod,
        lambda a, b: divmod(a, b)[0] + divmod(7, b)[1],
        lambda a, b: 1 // b + 1 % b,
        lambda a, b: round(a / b),
        lambda a, b: round(a / b, 0),
        lambda a, b: math.floor(a / b),
        lambda a, b: math.ceil(a / b),
        lambda a, b: math.trunc(a / b),
    ],
)
def test_rounding_gives_exactly_what_plain_floats_do(function):
    tenths = [n / 10 for n in range(-60, 61)]
    divisors = [sign * b for b in (0.01, 0.1, 0.2, 0.3, 1 / 3, 2.0, 1e300) for sign in (1, -1)]
    rows = list(itertools.product([*tenths, 1e-300, -1e-300, 1e12], divisors))
    found = in_rust(*recorded(function, 2), np.array(rows).T.copy())
    assert found.tolist() == [function(*row) for row in rows]


def chosen(x):
    if x > 1:
        return 1.0
    return 0.0


FROZEN = stats.norm(3, 2)


@pytest.mark.parametrize(
    ("height", "advice"),
    [
        (lambda x: math.exp(x), "`math.exp` needs plain numbers; write eoqf.exp"),
        (lambda x: math.exp(1) * math.log(x), "`math.log` needs plain numbers; write eoqf.log"),
        (lambda x: math.exp(math.sqrt(x)), "`math.sqrt` needs plain numbers; write eoqf.sqrt"),
        (lambda x: renamed(x), "`renamed` needs plain numbers; write eoqf.exp"),
        (lambda x: math.erf(x), "`math.erf` needs plain numbers; write 2 * eoqf.normal_cdf"),
        (
            lambda x: stats.norm.cdf(x),
            "`stats.norm.cdf` needs plain numbers; write eoqf.normal_cdf",
        ),
        (lambda x: stats.norm(x, 2).pdf(1), "write eoqf.normal_"),
        (lambda x: FROZEN.ppf(x), "write mean + sd * eoqf.normal_quantile"),
        (lambda x: statistics.NormalDist().cdf(x), "write eoqf.normal_cdf"),
        (lambda x: stats.poisson.cdf(2, x), "write eoqf.poisson_cdf"),
        (
            lambda x: integrate.quad(abs, 0, x)[0],
            "`integrate.quad` needs plain numbers; write eoqf.integral",
        ),
        (lambda x: integrate.quad(lambda t: t * x, 0, 1)[0], "write eoqf.integral"),
        (
            lambda x: sum(i for i in range(round(x))),
            "`range` needs plain numbers; write eoqf.sum_over",
        ),
        (lambda x: int(x), "`int` needs plain numbers; write eoqf.floor"),
        (lambda x: float(x), "without `float`"),
        (lambda x: min(x, 1), "`min` needs plain numbers; write eoqf.minimum"),
        (lambda x: max([x, 1]), "`max` needs plain numbers; write eoqf.maximum"),
        (lambda x: max(1, 2) if x else 0, "write eoqf.where"),
        (chosen, "write eoqf.where"),
        (lambda x: round(x, 2), "write round(x * 1e2) / 1e2"),
        (lambda x: math.lgamma(x), "this needs a plain number"),
        (eval("lambda x: math.exp(x)"), "this needs a plain number"),
    ],
)
def test_the_fallback_names_the_cause_and_the_cure(height, advice):
    with pytest.raises(eoqf.TraceError) as refusal:
        eoqf.solve(landscape(height, x=(0.5, 2)), {}, backend="rust")
    assert advice in str(refusal.value)
