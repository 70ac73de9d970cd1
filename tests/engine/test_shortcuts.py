"""What is left out, joined or put off to save time changes no result."""

import itertools
import math

import numpy as np
import pytest

import eoq_framework as eoqf
from eoq_framework import _core
from eoq_framework._expression.operations import OPERATIONS
from eoq_framework._expression.polynomial import Polynomial
from support.exact import in_rust, recorded

EDGES = (-math.inf, -3.0, -0.0, 0.0, 5e-324, 0.1, 1.0, 1.7e308, math.inf, math.nan)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def same_floats(found, expected):
    return list(map(repr, found.tolist())) == list(map(repr, expected.tolist()))


@pytest.mark.parametrize(
    "formula",
    [
        *(lambda x, y, c=c: x / c for c in (2.0, -0.25, 3.0, 0.0, 2.0**1023, 2.0**-1074)),
        *(lambda x, y, c=c: x - c for c in (0.0, -0.0)),
        *(lambda x, y, c=c: (x < y) * c for c in (0.0, -0.0)),
        lambda x, y: x * 0.0,
        lambda x, y: (x < y) * y * 0.0,
        lambda x, y: np.maximum(x < y, 0.0),
        lambda x, y: np.maximum(x + 1, 0.0),
        lambda x, y: (x == 0) == 0,
        lambda x, y: ((x <= y) == 0) == 0,
        lambda x, y: np.where(x, 1.0, 0.0),
        lambda x, y: np.where(x < y, 1.0, 0.0),
        lambda x, y: np.where(x < y, 1.0, -0.0),
        lambda x, y: np.where((x < y) == 0, x, y),
        lambda x, y: np.where(x == 0, x, y),
        lambda x, y: np.where(x, y, y),
    ],
)
def test_identities_hold_to_the_last_bit(formula):
    columns = np.array(list(itertools.product(EDGES, repeat=2))).T.copy()
    assert same_floats(in_rust(*recorded(formula, 2), columns), formula(*columns).astype(float))


def test_constants_are_folded_only_where_nothing_is_rounded():
    lift = recorded("neg", 1)[1].graph.lift
    assert ((lift(3) * 4 - 2).number, (lift(0.1) < 0.2).number) == (10, 1)
    assert (lift(0.1) + 0.2).number is None
    assert (lift(2.0**40 + 1) * (2.0**40 + 1)).number is None


def test_two_instructions_round_alike_together_and_apart():
    """Stages keep them apart. Registers 0 to 7 hold the operands, and 8 both results."""
    rng = np.random.default_rng(0)
    columns = list(
        np.where(rng.random((8, 400)) < 0.4, rng.choice(EDGES, (8, 400)), rng.normal(size=(8, 400)))
    )
    cheap = [op for op in OPERATIONS.values() if op.cost == 1 and "bola" not in op.name]
    for first, second in itertools.product(cheap, repeat=2):
        for places in ({0}, {1}, {2}, {3}, {0, 1}, {0, 2}):
            head = (first.name, 8, [0, 1, 2, 3])
            tail = (second.name, 8, [8 if place in places else 4 + place for place in range(4)])
            found = np.empty((2, 400))
            for stages, row in zip(([[], [head, tail]], [[], [head], [tail]]), found, strict=True):
                _core.Tape(8, [], stages, [8]).evaluate(columns, [row], 1)
            found[np.isnan(found)] = math.nan
            assert found[0].tobytes() == found[1].tobytes(), (first.name, second.name, places)


@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_common_factor_is_multiplied_out_last(power):
    def formula(a, b, x, y):
        common = a - b * x
        return (
            x * common - y * common * a + (1 - y) * common / b - y * y * common**power - b * common
        )

    inputs, _ = recorded(formula, 4)
    inputs[:2] = inputs[0].graph.input(), inputs[0].graph.input()
    polynomial = Polynomial(formula(*inputs))
    columns = np.random.default_rng(0).uniform(0.5, 2, (4, 50))
    found = in_rust(inputs, polynomial.horner(polynomial.terms), columns)
    np.testing.assert_allclose(found, formula(*columns), atol=1e-12)
    assert (polynomial.powers_of(inputs[2]) is not None) == (power < 3)


class PeakParameters(eoqf.Parameters):
    first: float = eoqf.parameter()
    second: float = eoqf.parameter()
    third: float = eoqf.parameter()
    shift: float = eoqf.parameter()


class Peaks(eoqf.Policy):
    """Three peaks, so narrow that the lattice may rank them wrongly."""

    name = "peaks"
    Parameters = PeakParameters
    decisions = (eoqf.Decision("x", lower=1, upper=5),)

    def costs(self, p, d):
        peaks = zip((2, 3, 4), (p.first, p.second, p.third), strict=True)
        return {str(at): -h * eoqf.exp(-(((d.x - at - p.shift) / 0.06) ** 2)) for at, h in peaks}


@pytest.mark.parametrize("method", ["newton", "golden"])
@pytest.mark.parametrize("share", [0.1, 0.7, 1.0])
def test_further_peaks_win_wherever_they_are_climbed(method, share):
    """The share of items that have them decides whether their starts wait for a full block."""
    rng, count = np.random.default_rng(1), 3001
    heights = rng.uniform(1, 1.2, (3, count))
    heights[1:, rng.random(count) > share] = 0
    items = dict(zip(("first", "second", "third"), heights, strict=True))
    items["shift"] = rng.uniform(-0.2, 0.2, count)
    found = eoqf.solve_many(Peaks, items, method=method, threads=2)
    np.testing.assert_allclose(found.profit, heights.max(axis=0), rtol=1e-12)
    np.testing.assert_allclose(found.decisions["x"], 2 + heights.argmax(axis=0) + items["shift"])
    order = rng.permutation(count)[:700]
    some = eoqf.solve_many(Peaks, {k: v[order] for k, v in items.items()}, method=method, threads=1)
    assert some.decisions["x"].tolist() == found.decisions["x"][order].tolist()
