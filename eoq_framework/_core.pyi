from collections.abc import Sequence
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["Search", "Tape", "fill_grid"]

_Floats = NDArray[np.float64]

@final
class Tape:
    def __new__(
        cls,
        inputs: int,
        constants: Sequence[float],
        stages: Sequence[Sequence[tuple[str, int, Sequence[int]]]],
        outputs: Sequence[int],
    ) -> Self: ...
    def evaluate(
        self, columns: Sequence[float | _Floats], outputs: Sequence[_Floats], threads: int
    ) -> None: ...

@final
class Search:
    def __new__(
        cls,
        tapes: Sequence[Tape],
        ticks: Sequence[int],
        branching: bool,
        coefficients: int,
        starts: int,
        kinked: bool,
    ) -> Self: ...
    def run(
        self,
        method: str,
        columns: Sequence[float | _Floats],
        results: Sequence[_Floats],
        flags: NDArray[np.uint32],
        threads: int,
    ) -> None: ...

def fill_grid(
    tape: Tape | None,
    by_row: Sequence[_Floats],
    by_column: Sequence[_Floats],
    width: int,
    cells: _Floats,
    threads: int,
) -> None: ...
