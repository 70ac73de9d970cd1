from collections.abc import Callable, Sequence
from typing import Self, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Branching",
    "Recurrence",
    "Search",
    "Tape",
    "Xlsx",
    "fill_grid",
    "operations",
]

_Floats = NDArray[np.float64]

@type_check_only
class _ScanCall(TypedDict):
    columns: Sequence[float | _Floats]
    series: Sequence[_Floats]
    outputs: Sequence[_Floats]
    steps: int
    items: int
    every_step: bool
    threads: int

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
        self,
        columns: Sequence[float | _Floats],
        outputs: Sequence[_Floats],
        threads: int,
        codes: Sequence[NDArray[np.int8]] = ...,
    ) -> None: ...
    def scan(self, call: _ScanCall) -> None: ...
    def enclose(self, ends: Sequence[tuple[float, float]]) -> list[tuple[float, float, float]]: ...

@type_check_only
class _SearchLayout(TypedDict):
    setup: Tape
    value: Tape
    slope: Tape
    start: Tape
    curvature: Tape
    finish: Tape
    ticks: Sequence[int]
    branching: bool
    coefficients: int
    starts: int

@final
class Search:
    def __new__(cls, layout: _SearchLayout) -> Self: ...
    def run(
        self,
        *,
        method: str,
        columns: Sequence[float | _Floats],
        numbers: Sequence[_Floats],
        codes: Sequence[NDArray[np.int8]],
        threads: int,
    ) -> None: ...

@type_check_only
class _BranchingLayout(TypedDict):
    setup: Tape
    enclosure: Tape
    whole: Sequence[bool]
    decisions: int
    rows: int

@type_check_only
class _BranchingCall(TypedDict):
    columns: Sequence[float | _Floats]
    lower: Sequence[_Floats]
    upper: Sequence[_Floats]
    incumbent: _Floats
    start: Sequence[_Floats]
    size: _Floats
    boxes: int
    gap: float
    radius: float
    threads: int
    bound: _Floats
    best: Sequence[_Floats]
    promising: Sequence[_Floats]

@final
class Branching:
    def __new__(cls, layout: _BranchingLayout) -> Self: ...
    def run(self, call: _BranchingCall) -> None: ...

@type_check_only
class _RecurrenceCall(TypedDict):
    columns: Sequence[float | _Floats]
    outputs: Sequence[_Floats]
    key: tuple[int, int]
    first: int
    sharing: int
    warm_up: int
    steps: int
    taper: int
    path: bool
    threads: int

@final
class Recurrence:
    def __new__(
        cls, tape: Tape, states: int, sources: Sequence[tuple[str, _Floats, int, int]], delay: int
    ) -> Self: ...
    def run(self, call: _RecurrenceCall) -> None: ...

@final
class Xlsx:
    def __new__(cls, content: bytes) -> Self: ...
    def sheets(self) -> list[tuple[str, bool, bool]]: ...
    def counts_from_1904(self) -> bool: ...
    def formats(self, title: str) -> list[tuple[int, str]]: ...
    def read(self, title: str, last_row: int, put: Callable[..., None]) -> None: ...
    def bare_formulas(self, title: str, or_zero: bool) -> list[tuple[int, int, str]]: ...
    def merged(self, title: str) -> list[list[int]]: ...

def operations() -> dict[str, int]: ...
def fill_grid(
    tape: Tape | None,
    by_row: Sequence[_Floats],
    by_column: Sequence[_Floats],
    width: int,
    cells: _Floats,
    threads: int,
) -> None: ...
