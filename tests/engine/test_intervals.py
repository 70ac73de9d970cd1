"""Intervals hold the exact value, tell the truth about jumps and gaps, and are tight.

`mutate_intervals.py` shows that these tests fail when a rule is broken.
"""

import itertools
import math
import os
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eoq_framework as eoqf
from eoq_framework._expression.derivatives import differentiate
from eoq_framework._expression.emission import emit
from eoq_framework._expression.operations import OPERATIONS
from support.exact import Pole, in_mpmath, in_rust, mp, recorded

CONTINUOUS, MAY_JUMP, MAY_BE_UNDEFINED, UNDEFINED = range(4)
EXAMPLES = int(os.environ.get("EOQF_SAMPLES", "25"))
INF = math.inf

# The peaks of curves are the search's own shortcuts, and never part of a formula.
ENCLOSED = [op for op in OPERATIONS.values() if op.name not in ("parabola", "hyperbola")]
each_operation = pytest.mark.parametrize("operation", ENCLOSED, ids=lambda op: op.name)

SIZES = (0.0, 5e-324, 1e-300, 1e-160, 1e-17, 0.1, 0.5, 1 - 2**-53, 1.0, 1 + 2**-52, 2.0, 2.5, 3.0)
SIZES += (38.0, 709.9, 2.0**53, 1e160, sys.float_info.max, INF)
EDGES = sorted(sign * size for size in SIZES for sign in (-1, 1))
FEW_EDGES = [-INF, -3.0, -0.1, 0.0, 5e-324, 1.0, 2.5, 1e200, INF]
NOWHERE = (math.nan, math.nan)

ordinary = st.floats(-4, 4) | st.integers(-4, 12).map(float) | st.floats(0, 60)
anywhere = st.sampled_from(EDGES) | ordinary | st.floats(allow_nan=False)


def sides(numbers):
    narrow = st.tuples(ordinary, st.sampled_from([0, 1e-12, 1e-3, 0.3]))
    return st.tuples(numbers, numbers).map(sorted) | narrow.map(lambda s: (s[0], s[0] + s[1]))


class Formula:
    def __init__(self, formula, arity, differentiable=True):
        self.inputs, self.root = recorded(formula, arity)
        self.slopes = [differentiate([self.root], x)[0] for x in self.inputs if differentiable]
        # Apart, since a product that a slope shares is not fused.
        self.tapes = [emit(self.inputs, [root]) for root in (self.root, *self.slopes)]

    def enclose(self, box):
        """The ends and state of the value, and then of each slope."""
        return [tape.enclose(list(map(tuple, box)))[0] for tape in self.tapes]

    def check(self, box, points):
        (lo, hi, state), *slopes = self.enclose(box)
        assert lo <= hi or state == UNDEFINED
        known = []
        for point in points:
            try:
                value = in_mpmath(self.inputs, self.root, point)
            except Pole:
                assert state >= MAY_BE_UNDEFINED or self.root.op not in ("div", "quotient", "pow")
                continue
            if mp.isnan(value):
                assert state >= MAY_BE_UNDEFINED, (box, point)
            else:
                assert state < UNDEFINED, (box, point)
                assert lo <= value <= hi, (box, point, value)
                known.append((point, value))
        if state == CONTINUOUS and slopes:
            for start, end in itertools.pairwise(known):
                assert_mean_value(slopes, start, end)


def assert_mean_value(slopes, start, end):
    """The rise is one that the slopes allow, as it would not be across a jump."""
    (x, at_x), (y, at_y) = start, end
    if not all(map(math.isfinite, [*x, *y, at_x, at_y])):
        return
    least, most, size = 0, 0, abs(at_x) + abs(at_y)
    for a, b, (lo, hi, state) in zip(x, y, slopes, strict=True):
        if a != b:
            assert state < UNDEFINED, (x, y)
            rises = [mp.fsub(b, a, exact=True) * slope for slope in (lo, hi)]
            least, most = least + min(rises), most + max(rises)
            size += min(map(abs, rises))
    slack = 1e-25 * size + 1e-70  # For the error of mpmath itself.
    assert least - slack <= at_y - at_x <= most + slack, (x, y, slopes)


def of(operation):
    return Formula(operation.name, operation.arity, operation.derivative is not None)


def landmarks(lo, hi):
    """The ends, and the places between them where something may happen."""
    middle = lo / 2 + hi / 2
    inner = [middle, 0.0, 1.0, -1.0, float(np.ceil(lo)), float(np.floor(hi))]
    return list(dict.fromkeys([lo, hi, *(x for x in inner if lo < x < hi)]))


def points_in(box, random, count=8):
    marks = [landmarks(*side) for side in box]
    chosen = [[random.choice(mark) for mark in marks] for _ in range(count)]
    return [[lo for lo, _ in box], *chosen, [hi for _, hi in box]]


@each_operation
def test_every_edge_is_enclosed(operation):
    formula = of(operation)
    edges = {1: EDGES, 2: FEW_EDGES}.get(operation.arity, [-INF, 0.0, 0.1])
    choices = [*itertools.combinations_with_replacement(edges, 2), NOWHERE]
    random = np.random.default_rng(0)
    for box in itertools.product(choices, repeat=operation.arity):
        if operation.arity == 1:
            formula.check(box, [[x] for x in landmarks(*box[0])])
        else:
            formula.check(box, points_in(box, random, 2))


@pytest.mark.parametrize(
    "operation", [op for op in ENCLOSED if op.arity == 2], ids=lambda op: op.name
)
def test_every_pair_of_edges_is_rounded_outward(operation):
    formula = of(operation)
    for point in itertools.product(EDGES, repeat=2):
        formula.check([(x, x) for x in point], [point])


@each_operation
def test_any_box_is_enclosed(operation):
    formula = of(operation)

    @settings(max_examples=EXAMPLES)
    @given(st.tuples(*[sides(anywhere)] * operation.arity), st.randoms(use_true_random=True))
    def holds(box, random):
        formula.check(box, points_in(box, random))

    holds()


@each_operation
def test_a_gap_in_an_operand_is_passed_on(operation):
    for place in range(operation.arity):

        def gapped(*operands, place=place):
            operands = [eoqf.sqrt(x) if i == place else x for i, x in enumerate(operands)]
            return operands[0].graph.apply(operation.name, *operands)

        formula = Formula(gapped, operation.arity, differentiable=False)
        for gap, other in itertools.product([(-1.0, 0.0), (-1.0, 0.25)], [0.0, 1.0, 3.0, -3.0]):
            box = [gap if i == place else (other, other) for i in range(operation.arity)]
            formula.check(box, zip(*box, strict=True))


@each_operation
def test_enclosures_shrink_with_the_box(operation):
    formula, tried = of(operation), 0
    for point in itertools.permutations([-2.3, 0.4, 0.8, 3.6, 7.2], operation.arity):
        value = in_mpmath(formula.inputs, formula.root, point)
        for width in (1e-3, 1e-9):
            found = formula.enclose([(x, x + width) for x in point])
            if mp.isnan(value):
                assert found[0][2] == UNDEFINED
                continue
            tried += 1
            for lo, hi, state in found:
                assert state == CONTINUOUS
                assert hi - lo <= 30 * width * (1 + abs(hi)), point
    assert tried


@pytest.mark.parametrize(
    "operation", [op for op in ENCLOSED if op.arity <= 2], ids=lambda op: op.name
)
def test_a_wide_box_gives_the_range_and_no_more(operation):
    formula = of(operation)
    box = [(0.25, 0.75)] if operation.arity == 1 else [(1.0, 9.0), (2.5, 6.0)]
    grid = itertools.product(*(np.linspace(lo, hi, 9) for lo, hi in box))
    values = [float(in_mpmath(formula.inputs, formula.root, point)) for point in grid]
    lo, hi, _ = formula.enclose(box)[0]
    if operation.name != "eq":  # The grid does not meet the diagonal.
        assert (lo, hi) == pytest.approx((min(values), max(values)), rel=1e-10)


@pytest.mark.parametrize(
    "formula",
    [
        lambda n: eoqf.floor(n + 1),
        lambda n: eoqf.ceil(n * (n - 1) / 2 - n * n),
        lambda n: eoqf.ceil(42 / n) + n % 3,
        lambda n: 2 * n == 12,
        lambda n: eoqf.poisson_cdf(n - 1, 4.0),
    ],
)
def test_whole_numbers_stay_decided(formula):
    lo, hi, state = Formula(formula, 1).enclose([(6.0, 6.0)])[0]
    assert state == CONTINUOUS
    assert (lo, hi) == pytest.approx((float(formula(6.0)),) * 2, rel=1e-10)


@pytest.mark.parametrize(
    ("formula", "side", "expected"),
    [
        (lambda x: x * x + 1, (-1, 2), (1, 5)),
        (lambda x: x * x - 1, (-1, 2), (-1, 3)),
        (lambda x: 1 - x * x, (-1, 2), (-3, 1)),
        (lambda x: 1 / x, (0, 2), (0.5, INF)),
        (lambda x: 1 / (1 - x), (0, 1), (1, INF)),
        (lambda x: 1 / (1 - eoqf.exp(-x)), (0, INF), (1, INF)),
        (lambda x: 1 / eoqf.log(x), (1, math.e), (1, INF)),
    ],
)
def test_signs_are_kept_at_zero(formula, side, expected):
    assert Formula(formula, 1).enclose([side])[0][:2] == pytest.approx(expected)


@pytest.mark.parametrize("exponent", [0.1, 0.3, -0.7, 1.5, 1e-17])
def test_the_slope_of_a_power_allows_for_rounding_its_exponent(exponent):
    for x in (1e-150, 1e250):
        lo, hi, _ = Formula(lambda x: x**exponent, 1).enclose([(x, x)])[1]
        assert lo <= exponent * mp.mpf(x) ** (mp.mpf(exponent) - 1) <= hi


def formulas():
    """Trees of (name, operand, ...), whose leaves are floats or the variables 0 and 1."""
    leaves = st.sampled_from([0, 1, 0, 1, 0, 1, 0.0, 1.0, 2.0, 0.1, -1.5, 3.0, INF])
    usable = [op for op in ENCLOSED if op.derivative]
    usable += [OPERATIONS[name] for name in ("add", "sub", "mul", "div", "where")] * 3

    def grown(operands):
        return st.sampled_from(usable).flatmap(
            lambda op: st.tuples(st.just(op.name), *[operands] * op.arity)
        )

    return grown(grown(grown(leaves) | leaves) | leaves)


def planted(tree, variables):
    if isinstance(tree, tuple):
        return variables[0].graph.apply(tree[0], *(planted(t, variables) for t in tree[1:]))
    return variables[tree] if isinstance(tree, int) else tree


@settings(max_examples=12 * EXAMPLES)
@given(formulas(), sides(ordinary), sides(anywhere), st.randoms(use_true_random=True))
def test_random_formulas_and_their_slopes_are_enclosed(tree, x, y, random):
    formula = Formula(lambda *variables: planted(tree, variables), 2)
    points = points_in([x, y], random)
    formula.check([x, y], points)
    for axis in range(2):
        slope = Formula(lambda *v, i=axis: differentiate([planted(tree, v)], v[i])[0], 2, False)
        slope.check([x, y], points[:4])
    lo, hi, state = formula.enclose([x, y])[0]
    floats = in_rust(formula.inputs, formula.root, np.array(points).T.copy())
    assert state > MAY_JUMP or ((lo <= floats) & (floats <= hi)).all()
