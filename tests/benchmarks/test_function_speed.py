"""Each costly function in the core, beside the same one of NumPy or SciPy."""

import numpy as np
import pytest
from scipy import special

from eoq_framework._expression.operations import kernel

# The peer, and the range of each operand.
FUNCTIONS = {
    "log": (np.log, [(0.01, 100)]),
    "log1p": (np.log1p, [(-0.5, 100)]),
    "pow": (np.power, [(0.01, 100), (-3, 3)]),
    "normal_cdf": (special.ndtr, [(-8, 8)]),
    "normal_quantile": (special.ndtri, [(0, 1)]),
    "poisson_cdf": (special.pdtr, [(0, 60), (0, 60)]),
}


@pytest.mark.parametrize("runner", ["eoqf", "NumPy or SciPy"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_function(race, size, name, runner):
    (peer, ranges), count = FUNCTIONS[name], size(10_000, 100)
    random = np.random.default_rng(0)
    columns = [random.uniform(low, high, count) for low, high in ranges]
    function = kernel(name) if runner == "eoqf" else peer
    found = race(f"{name}, per value", runner, lambda: function(*columns), count, rounds=100)
    np.testing.assert_allclose(found, peer(*columns), rtol=1e-11)
