"""Fills a grid of profits, on the Rust core."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._expression.emission import emit
from ..._expression.graph import Traced
from ..._expression.nodes import invariants
from ..._expression.polynomial import Polynomial
from ..._policy.spec import Spec
from ..._problem.model import Model
from ..._problem.rows import Floats
from .tracing import Compiled, Trace, as_columns, confirm, tracing

_BAND = 1 << 16
"""The most rows, and the most columns, whose shared values are held at a time."""
_SMALL = 4096
"""Up to this many points, regrouping the formula gains nothing."""


class _Kernel:
    """The profit, split into what depends on the row alone, on the column alone, and on both."""

    def __init__(self, trace: Trace, axes: list[Traced], profit: Traced) -> None:
        self.inputs, inputs = list(trace.inputs), list(trace.inputs.values())
        *outer, inner = axes
        self.pointwise = emit(
            [*inputs, *axes], [profit], stages=[0] * len(inputs) + [1] * len(axes)
        )

        def side(variables: list[Traced], outputs: list[Traced]) -> tuple[Any, int]:
            stages = [0] * len(inputs) + [1] * len(variables)
            return emit([*inputs, *variables], outputs, stages=stages), len(outputs)

        by_row = invariants([profit], inner.varies)
        by_column = [n for n in invariants([profit], ~inner.varies) if n.varies]
        cell = emit([*by_row, *by_column], [profit])
        self.written = cell, side(outer, by_row), side([inner], by_column)
        self.separated = None
        polynomial = Polynomial(profit, inner.varies)
        if all(atom.varies == inner.varies for atom in polynomial.used_atoms()):
            one = profit.graph.lift(1.0)
            terms = {(): (0.0, one), **polynomial.terms}
            weights = [polynomial.horner({(): weight}) for weight in terms.values()]
            factors = [polynomial.horner({monomial: (1.0, one)}) for monomial in terms if monomial]
            self.separated = None, side(outer, weights), side([inner], factors)


_KERNELS: Compiled[_Kernel] = Compiled()


def fill_cells(
    spec: Spec, values: Mapping[str, Any], axes: Mapping[str, Floats], cells: Floats, threads: int
) -> None:
    def record() -> _Kernel:
        with tracing(spec, values) as trace:
            variables = trace.sampled(axes)
            profit = trace.call(spec.policy.profit, variables)
        fingerprint = trace.fingerprint(profit)
        return _KERNELS.get(fingerprint, lambda: _Kernel(trace, list(variables.values()), profit))

    _KERNELS.use(
        spec,
        values,
        record,
        lambda kernel: _run(kernel, Model(spec, values), axes, cells, threads),
        *axes,
    )


def _run(
    kernel: _Kernel, model: Model, axes: Mapping[str, Floats], cells: Floats, threads: int
) -> None:
    columns, ticks = as_columns(kernel.inputs, model.values), list(axes.values())
    if len(ticks) == 1:
        kernel.pointwise.evaluate([*columns, *ticks], [cells], threads)
    elif kernel.separated and cells.size > _SMALL:
        _fill(kernel.separated, columns, ticks, cells, threads)
        if not _keeps_its_digits(kernel, columns, ticks, cells):
            _fill(kernel.written, columns, ticks, cells, threads)
    else:
        _fill(kernel.written, columns, ticks, cells, threads)
    middle = tuple(length // 2 for length in cells.shape)
    point = {name: float(axes[name][index]) for name, index in zip(axes, middle, strict=True)}
    confirm(model, point, float(cells[middle]), None)


def _fill(parts: Any, columns: list[Any], ticks: list[Floats], cells: Floats, threads: int) -> None:
    from ..._core import fill_grid

    def evaluate(side: tuple[Any, int], variables: list[Floats]) -> list[Floats]:
        tape, count = side
        outputs = [np.empty(len(variables[0])) for _ in range(count)]
        tape.evaluate([*columns, *variables], outputs, threads)
        return outputs

    cell, row_side, column_side = parts
    *outer, inner = ticks
    table = cells.reshape(-1, len(inner))
    height = _BAND if len(inner) <= _BAND else 1
    for left in range(0, len(inner), _BAND):
        part = inner[left : left + _BAND]
        by_column = evaluate(column_side, [part])
        for top in range(0, len(table), height):
            band = table[top : top + height, left : left + _BAND]
            by_row = evaluate(row_side, _rows(outer, top, top + len(band)))
            fill_grid(cell, by_row, by_column, len(part), band.reshape(-1), threads)


def _rows(outer: list[Floats], top: int, bottom: int) -> list[Floats]:
    """The outer decisions' values in a band of rows."""
    if len(outer) == 1:
        return [outer[0][top:bottom]]
    places = np.unravel_index(np.arange(top, bottom), [len(axis) for axis in outer])
    return [axis[at] for axis, at in zip(outer, places, strict=True)]


def _keeps_its_digits(
    kernel: _Kernel, columns: list[Any], ticks: list[Floats], cells: Floats
) -> bool:
    """Compares the regrouped formula with the written one, along a line over the whole grid."""
    places = _winding_line(cells.shape)
    written = np.empty(len(places[0]))
    sample = [axis[at] for axis, at in zip(ticks, places, strict=True)]
    kernel.pointwise.evaluate([*columns, *sample], [written], 1)
    exact = written.tolist()
    sizes = sorted(map(abs, filter(math.isfinite, exact)))
    typical = sizes[len(sizes) // 2] if sizes else 0.0
    for a, b in zip(exact, cells[places].tolist(), strict=True):
        if a != b and not abs(a - b) <= 1e-12 * (typical + abs(a)) < math.inf:
            return False
    return True


@functools.lru_cache(maxsize=16)
def _winding_line(shape: tuple[int, ...]) -> tuple[NDArray[np.intp], ...]:
    """Both far corners, then multiples of irrational shares of each axis."""
    shares = np.outer(np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]), np.arange(32)) % 1
    shares[:, 1] = 1
    return tuple((shares[i] * (length - 1)).astype(np.intp) for i, length in enumerate(shape))
