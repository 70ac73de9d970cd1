"""Random formulas of two decisions, with kinks, jumps, poles and undefined regions."""

import numpy as np
from hypothesis import strategies as st

import eoq_framework as eoqf
from eoq_framework import Constraint, Decision

from .literature import policy

UNARY = [
    abs, eoqf.exp, eoqf.log, eoqf.sqrt, eoqf.floor, eoqf.ceil, eoqf.expm1, eoqf.log1p,
    eoqf.normal_cdf, eoqf.normal_loss, np.rint, lambda a: a * a, lambda a: np.power(a, 1.5),
]  # fmt: skip
BINARY = [
    np.add, np.subtract, np.multiply, np.divide, eoqf.minimum, eoqf.maximum,
    lambda a, b: eoqf.where(a < b, a, b - 1), lambda a, b: a + (a >= b),
]  # fmt: skip


def _applied(function, *operands):
    return lambda x, y: function(*(operand(x, y) for operand in operands))


def _line(a, b, c):
    return lambda x, y: a * x + b * y + c


WEIGHTS = st.sampled_from([-2.0, -1.0, -0.3, 0.0, 0.5, 1.0, 1.7])
FORMULAS = st.recursive(
    st.builds(_line, WEIGHTS, WEIGHTS, WEIGHTS),
    lambda inner: (
        st.builds(_applied, st.sampled_from(UNARY), inner)
        | st.builds(_applied, st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=6,
)


def random_policy(height, limit, whole):
    return policy(
        "random",
        {},
        (Decision("x", lower=-3, upper=4, integer=whole), Decision("y", lower=-1, upper=2)),
        lambda p, d: {"depth": -height(d.x, d.y), "offset": 0.0},
        constraints=lambda _, p, d: [Constraint("c", limit(d.x, d.y), at_most=1)] if limit else [],
    )
