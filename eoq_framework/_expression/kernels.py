"""The Rust core's kernels as functions of floats and arrays, for operations that NumPy lacks."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .._core import Tape


@functools.cache
def _tape(name: str, arity: int) -> "Tape":
    from .._core import Tape

    operands = [*range(arity), 0, 0, 0][:4]
    # The first stage is empty, as it is not run again for each block of an array.
    return Tape(arity, [], [[], [(name, arity, operands)]], [arity])


def kernel(name: str) -> Callable[..., Any]:
    """It broadcasts as a ufunc does, but always computes in 64 bits."""

    def function(*operands: Any) -> Any:
        columns: list[Any]
        if all(isinstance(x, (float, int)) for x in operands):
            found, columns = np.empty(()), list(map(float, operands))
        else:
            arrays = np.broadcast_arrays(*operands)
            found = np.empty(arrays[0].shape)
            columns = [x.astype(np.float64, order="C", casting="same_kind").ravel() for x in arrays]
        _tape(name, len(columns)).evaluate(columns, [found.reshape(-1)], 1)
        return found[()]

    return function
