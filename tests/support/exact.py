"""Each operation of the table in mpmath, with IEEE's rules for infinities and NaN."""

import math

import mpmath as mp
import numpy as np

from eoq_framework._expression.emission import emit
from eoq_framework._expression.graph import Graph


def recorded(formula, arity):
    """The inputs and the root of a formula, or of the operation of that name."""
    graph = Graph()
    inputs = [graph.input(1 << bit) for bit in range(arity)]
    return inputs, graph.apply(formula, *inputs) if isinstance(formula, str) else formula(*inputs)


def in_rust(inputs, root, columns):
    found = np.empty(len(columns[0]))
    emit(inputs, [root], stages=[1] * len(inputs)).evaluate(list(columns), [found], 1)
    return found


def worst_error(found, exact, columns):
    """The greatest relative error, with that of a subnormal taken against the least normal."""
    errors = []
    with mp.workprec(200):
        for value, *row in zip(found, *columns, strict=True):
            expected = exact(*(mp.mpf(float(x)) for x in row))
            if math.isinf(expected) and value == float(expected):
                continue
            error = abs(mp.mpf(float(value)) - expected) / max(abs(expected), 2.0**-1022)
            errors.append(math.inf if mp.isnan(error) else float(error))
    return max(errors)
