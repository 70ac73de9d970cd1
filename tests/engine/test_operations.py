"""Every operation of the table on every evaluator, on both sides of each kink."""

import itertools
import math

import numpy as np
import pytest

from eoq_framework import _core
from eoq_framework._expression.derivatives import differentiate
from eoq_framework._expression.graph import Graph
from eoq_framework._expression.operations import OPERATIONS
from support import exact
from support.exact import in_rust

ORDINARY = (-2.3, -0.7, 0.4, 1.1, 3.6)
EDGES = (-math.inf, -1.0, -0.0, 0.0, 5e-324, 1.0, 2.0, 800.0, math.inf, math.nan)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def each(chosen=lambda operation: True):
    return pytest.mark.parametrize(
        "operation", [op for op in OPERATIONS.values() if chosen(op)], ids=lambda op: op.name
    )


def operands(operation, values=ORDINARY):
    rows = list(itertools.product(values, repeat=operation.arity))
    if operation.name in ("parabola", "hyperbola"):
        rows = [row for row in rows if 0 < row[2] <= row[3]]
    return np.array(rows).T.copy()


def recorded(operation):
    return exact.recorded(operation.name, operation.arity)


def test_python_and_rust_have_the_same_table():
    assert {name: op.arity for name, op in OPERATIONS.items()} == _core.operations()


@each()
def test_rust_computes_the_function(operation):
    (inputs, root), columns = recorded(operation), operands(operation)
    expected = operation.function(*columns).astype(float)
    np.testing.assert_allclose(in_rust(inputs, root, columns), expected, rtol=1e-12, atol=1e-15)


@each(lambda operation: operation.arity <= 2)
def test_rust_agrees_at_the_edges(operation):
    columns = operands(operation, EDGES)
    expected = operation.function(*columns).astype(float)
    np.testing.assert_allclose(
        in_rust(*recorded(operation), columns), expected, rtol=1e-12, atol=1e-322
    )


@each(lambda operation: operation.plain)
def test_the_plain_function_agrees_or_raises(operation):
    columns = operands(operation, ORDINARY + EDGES)
    for row, expected in zip(columns.T.tolist(), operation.function(*columns), strict=True):
        try:
            found = operation.plain(*row)
        except (ValueError, OverflowError):
            continue
        assert found == pytest.approx(expected, rel=1e-12, nan_ok=True)


@each(lambda operation: operation.derivative)
def test_derivatives_match_differences(operation):
    (inputs, root), columns = recorded(operation), operands(operation, (*ORDINARY, 0.0))
    compared = 0
    for axis, variable in enumerate(inputs):
        step = 1e-6 * np.eye(operation.arity)[axis, :, None]
        below, at, above = (operation.function(*(columns + k * step)) + 0.0 for k in (-1, 0, 1))
        smooth = np.abs(above - 2 * at + below) < 1e-9
        smooth &= (columns != 0).all(axis=0) | (not operation.partial)
        found = in_rust(inputs, differentiate([root], variable)[0], columns)
        expected = (above - below) / 2e-6
        np.testing.assert_allclose(found[smooth], expected[smooth], rtol=1e-6, atol=1e-7)
        compared += smooth.sum()
    assert compared


@each(lambda operation: operation.branch)
def test_the_points_lie_on_both_sides_of_each_kink(operation):
    assert set(operation.branch(*operands(operation)).tolist()) == {False, True}


@each()
def test_only_partial_operations_are_undefined(operation):
    assert np.isnan(operation.function(*operands(operation)) + 0.0).any() == operation.partial


@each(lambda operation: operation.ufuncs)
def test_its_ufuncs_record_it(operation):
    from scipy import special

    inputs, root = recorded(operation)
    for name in operation.ufuncs:
        assert (getattr(np, name, None) or getattr(special, name))(*inputs) is root


def test_an_unknown_operation_raises():
    graph = Graph()
    for count in (1, 2):
        with pytest.raises(LookupError, match="no operation 'sine'"):
            graph.apply("sine", *[graph.input(1)] * count)


@each(lambda operation: not operation.derivative)
def test_a_missing_derivative_raises(operation):
    inputs, root = recorded(operation)
    with pytest.raises(NotImplementedError, match=operation.name):
        differentiate([root], inputs[0])
