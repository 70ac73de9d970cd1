"""The Rust kernels against mpmath, over the whole range of floats."""

import itertools
import math
import os

import mpmath as mp
import numpy as np
import pytest

from support.exact import in_rust, recorded, worst_error

COUNT = int(os.environ.get("EOQF_SAMPLES", "400"))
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


ELEMENTARY = {
    "exp": (mp.exp, [np.r_[uniform(-750, 712), around(0)]], 1),
    "expm1": (mp.expm1, [np.r_[uniform(-50, 712), uniform(-2, 2), around(0)]], 2),
    "log": (mp.log, [np.r_[magnitudes(-323, 308), uniform(0.3, 3), around(1)]], 1.5),
    "log1p": (mp.log1p, [np.r_[magnitudes(-323, 308), uniform(-1, 2), around(0)]], 1.5),
    "pow": (mp.power, powers(), 2),
}


@pytest.mark.parametrize("name", ELEMENTARY)
def test_elementary_functions_err_in_the_last_place_alone(name):
    exact, columns, epsilons = ELEMENTARY[name]
    found = in_rust(*recorded(name, len(columns)), columns)
    assert worst_error(found, exact, columns) <= epsilons * EPSILON


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_powers_have_the_special_cases_of_the_c_library():
    sizes = (0.0, 5e-324, 0.5, 1.0, 2.0, 2.5, 3.0, 2.0**53 - 1, 2.0**53, 1e308, math.inf, math.nan)
    values = [sign * size for size in sizes for sign in (1, -1)]
    columns = np.array(list(itertools.product(values, repeat=2))).T.copy()
    found, expected = in_rust(*recorded("pow", 2), columns), np.power(*columns)
    np.testing.assert_allclose(found, expected, rtol=3 * EPSILON)
    assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()
