"""The Rust kernels against mpmath, over the whole range of floats.

Set EOQF_SAMPLES for a closer look.
"""

import itertools
import math
import os

import numpy as np
import pytest

from eoq_framework._expression.emission import emit
from support.exact import in_rust, recorded, worst_error

COUNT = int(os.environ.get("EOQF_SAMPLES", "100"))
EPSILON = 2.0**-52


def uniform(low, high, seed=0):
    return np.random.default_rng(seed).uniform(low, high, COUNT)


def magnitudes(low, high, seed=0):
    return 10.0 ** uniform(low, high, seed)


def around(centre):
    """Points on both sides of `centre`, from very near it to 1 away."""
    return np.r_[centre - magnitudes(-17, 0), centre + magnitudes(-17, 0, 1)]


def powers():
    """Results of every size, most of them from a large product of exponent and logarithm."""
    bases = np.r_[magnitudes(-320, 308), uniform(0.5, 2), uniform(1.39, 1.43), around(1)]
    bases = bases[bases != 1]
    return bases, np.resize(uniform(-745, 709, 2), bases.size) / np.log(bases)


def counts_and_means():
    """Means up to 40 deviations from counts of every size, and on each seam between methods."""
    few, many = np.floor(uniform(0, 14)), np.floor(magnitudes(0.5, 3.9))
    vast = np.floor(magnitudes(4, 24))[: COUNT // 8]
    deviations = np.r_[uniform(-38, 38, 1)[::2], uniform(-1, 1)[::2] ** 5][::8][: vast.size]
    pairs = [
        (few, magnitudes(-3, 2.9, 1)),
        (few, magnitudes(-320, 0, 1)),
        (few, (few + 1) * uniform(0.2, 3, 1)),
        (many, many * magnitudes(-1, 1, 1)),
        (many, many * np.resize([0.3, 0.71, 1, 1.41, 2.7], COUNT) * uniform(0.99, 1.01, 1)),
        (many, np.abs(many + np.sqrt(many) * uniform(-10, 45, 1))),
        (vast, vast + np.sqrt(vast) * deviations),
    ]
    return [np.concatenate(column) for column in zip(*pairs, strict=True)]


DEVIATES = [np.r_[uniform(-40, 40), uniform(-4, 4), around(0), -magnitudes(1, 160)]]
EXPONENTS = [np.r_[uniform(-730, 730), uniform(-4, 4), around(0), -magnitudes(1, 300)]]
SHARES = [np.r_[magnitudes(-323, 0), 1 - magnitudes(-16, 0), uniform(0, 1), 0.5 + around(0) / 2.1]]
# The points, and the relative error that is allowed.
KERNELS = {
    "exp": ([np.r_[uniform(-750, 712), around(0)]], EPSILON),
    "expm1": ([np.r_[uniform(-50, 712), uniform(-2, 2), around(0)]], 1.5 * EPSILON),
    "log": ([np.r_[magnitudes(-323, 308), uniform(0.3, 3), around(1)]], EPSILON),
    "log1p": ([np.r_[magnitudes(-323, 308), uniform(-1, 2), around(0)]], EPSILON),
    "pow": (powers(), 1.5 * EPSILON),
    "exprel2": (EXPONENTS, 5e-15),
    "exprel2_slope": (EXPONENTS, 5e-15),
    "exprel2_curvature": (EXPONENTS, 5e-15),
    "erf": (DEVIATES, 2e-15),
    "normal_pdf": (DEVIATES, 2e-15),
    "normal_cdf": (DEVIATES, 2e-15),
    "normal_loss": (DEVIATES, 2e-15),
    "normal_second_loss": (DEVIATES, 2e-15),
    "normal_mills_ratio": ([np.r_[uniform(-37, 80), around(0), magnitudes(1, 160)]], 2e-15),
    "normal_quantile": (SHARES, 1.5e-14),
    "poisson_cdf": (counts_and_means(), 5e-13),
    "poisson_pmf": (counts_and_means(), 5e-13),
}


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_are_accurate(name):
    columns, allowed = KERNELS[name]
    assert worst_error(in_rust(*recorded(name, len(columns)), columns), name, columns) <= allowed


@pytest.mark.parametrize("name", KERNELS)
def test_intervals_allow_for_ten_times_that_error(name):
    columns, allowed = KERNELS[name]
    inputs, root = recorded(name, len(columns))
    [(lo, hi, _)] = emit(inputs, [root]).enclose([(0.7, 0.7)] * len(inputs))
    assert (hi - lo) / 2 >= 10 * allowed * max(abs(lo), abs(hi))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_powers_have_the_special_cases_of_the_c_library():
    sizes = (0.0, 5e-324, 0.5, 1.0, 2.0, 2.5, 3.0, 2.0**53 - 1, 2.0**53, 1e308, math.inf, math.nan)
    values = [sign * size for size in sizes for sign in (1, -1)]
    columns = np.array(list(itertools.product(values, repeat=2))).T.copy()
    found, expected = in_rust(*recorded("pow", 2), columns), np.power(*columns)
    np.testing.assert_allclose(found, expected, rtol=3 * EPSILON)
    assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()
